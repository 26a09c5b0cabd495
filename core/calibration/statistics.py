"""How noisy the readings are, and how far they fix each roughness, from the model linearised at the fit.

Errors are in units of `CalibrationProblem.usual_error`, and the unknowns are logarithms of roughness.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

#: The least noise believed in, and the noise assumed where no reading is spare to show it.
LEAST_NOISE, ASSUMED_NOISE = 0.002, 0.2
#: Cauchy's loss at this many times the noise keeps 95% of the efficiency of least squares.
CAUCHY = 2.385
#: An interval lets the model's values count this many times less than the fit does: next to nothing.
_VAGUE = 100.0
_MAD_TO_DEVIATION = 1.4826


def plausible_noise(errors: np.ndarray, jacobian: np.ndarray, shift: np.ndarray, spread: float) -> float:
    """The least noise under which the readings are nearly as likely as under any (MacKay's evidence).

    `shift` is how far each unknown is from the model's value, about which it has a normal `spread`.
    """
    left, singular, _ = np.linalg.svd(jacobian, full_matrices=False)
    at_model = errors - jacobian @ shift
    explained = left.T @ at_model
    rest, spare = max(at_model @ at_model - explained @ explained, 0.0), len(errors) - len(singular)
    noises = np.geomspace(LEAST_NOISE, 1e3, 300)
    variances = noises[:, None] ** 2 + (spread * singular) ** 2
    deviance = (explained**2 / variances + np.log(variances)).sum(axis=1) + rest / noises**2 + spare * np.log(noises**2)
    return float(noises[np.argmax(deviance <= deviance.min() + 3.84)])


def typical_error(errors: np.ndarray) -> float:
    """A standard deviation that a minority of wild errors does not move."""
    return max(_MAD_TO_DEVIATION * float(np.median(np.abs(errors))), LEAST_NOISE)


def cauchy_weights(errors: np.ndarray, noise: float) -> np.ndarray:
    return 1 / (1 + (errors / (CAUCHY * noise)) ** 2)


def persistence(series: list[np.ndarray]) -> float:
    """How many readings are worth one independent reading, given each logger's errors in order of time.

    A logger's offset or a wrong demand pattern repeats in every reading. The errors are taken as first-order
    autoregressive, and a logger is always worth one reading.
    """
    pairs = sum(len(errors) - 1 for errors in series)
    power = sum(float(errors[1:] @ errors[1:] + errors[:-1] @ errors[:-1]) / 2 for errors in series)
    if pairs < 10 or not power:
        return 1.0
    correlation = min(sum(float(errors[1:] @ errors[:-1]) for errors in series) / power, 1 - 1e-9)
    return float(np.clip((1 + correlation) / (1 - correlation), 1.0, max(map(len, series))))


class Spread(NamedTuple):
    #: Half of each unknown's 95% interval.
    half_width: np.ndarray
    #: How far each reading pulls the fit towards itself, from 0 to 1.
    leverage: np.ndarray
    #: Whether there were too few spare readings to show the noise.
    noise_assumed: bool


def spread_of(errors: np.ndarray, jacobian: np.ndarray, kinds: np.ndarray, spread: float, robust: bool) -> Spread:
    """What the readings alone say. Each of the `kinds` of reading has its own noise, if it has readings to spare."""
    if robust:
        root = np.sqrt(cauchy_weights(errors, typical_error(errors)))
        # Shrinking the errors also shrinks good ones, by this much on average.
        errors, jacobian = 1.15 * root * errors, root[:, None] * jacobian
    left, singular, right = np.linalg.svd(jacobian, full_matrices=False)
    noise = max(float(np.sqrt(np.mean(errors**2))), LEAST_NOISE)
    leverage = left**2 @ (singular**2 / (singular**2 + (noise / spread) ** 2))
    spare = float((1 - leverage).sum())
    assumed = spare < 2
    noise = max(ASSUMED_NOISE, noise) if assumed else max(float(np.sqrt(errors @ errors / spare)), LEAST_NOISE)
    variance = np.full(len(errors), noise**2)
    for kind in () if assumed else np.unique(kinds):
        if (free := (1 - leverage[kinds == kind]).sum()) >= 5:
            variance[kinds == kind] = max(np.sum(errors[kinds == kind] ** 2) / free, LEAST_NOISE**2)
    damping = (noise / (_VAGUE * spread)) ** 2
    gain = right.T * (singular / (singular**2 + damping))
    from_noise = np.einsum("ij,ij->i", gain @ (left.T * variance @ left), gain)
    unseen = np.maximum(1 - right.T**2 @ (1 - (damping / (singular**2 + damping)) ** 2), 0.0)
    quantile = 1.96 if assumed else float(stdtrit(spare, 0.975))
    # Random search, a bound or a cancelled run leaves the values this far short of the best fit.
    short = np.abs(gain @ (left.T @ errors))
    return Spread(short + quantile * np.sqrt(from_noise + unseen * (_VAGUE * spread) ** 2), leverage, assumed)
