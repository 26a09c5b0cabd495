"""How noisy the readings are, and how far they fix each roughness, from the model linearised at the fit.

Errors are in units of `CalibrationProblem.usual_error`, and the unknowns are logarithms over their usual spreads.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..blas import product
from .offsets import Noise, Offsets

#: The least noise believed in, and the noise assumed where no reading is spare to show it.
LEAST_NOISE, ASSUMED_NOISE = 0.002, 0.2
#: Cauchy's loss at this many times the noise keeps 95% of the efficiency of least squares.
CAUCHY = 2.385
#: An interval lets the model's values count this many times less than the fit does: next to nothing.
_VAGUE = 100.0
_MAD_TO_DEVIATION = 1.4826
#: Beyond this many rows and columns, a matrix is decomposed through its product with itself, which is much faster.
_LARGE = 150


def _decomposed(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The singular value decomposition. Of a large matrix, the values lost in rounding are left out."""
    if min(matrix.shape) <= _LARGE:
        return tuple(np.linalg.svd(matrix, full_matrices=False))  # type: ignore[return-value]
    if len(matrix) < matrix.shape[1]:
        right, singular, left = _decomposed(matrix.T)
        return left.T, singular, right.T
    squares, vectors = np.linalg.eigh(product(matrix.T, matrix))
    kept = squares > 1e-12 * squares[-1]
    singular, vectors = np.sqrt(squares[kept]), vectors[:, kept]
    return product(matrix, vectors) / singular, singular, vectors.T


def plausible_noise(errors: np.ndarray, jacobian: np.ndarray, shift: np.ndarray) -> float:
    """The least noise under which the readings are nearly as likely as under any (MacKay's evidence).

    `shift` is how far each unknown is from the model's value, about which it is standard normal.
    """
    left, singular, _ = _decomposed(jacobian)
    at_model = errors - jacobian @ shift
    explained = left.T @ at_model
    rest, spare = max(at_model @ at_model - explained @ explained, 0.0), len(errors) - len(singular)
    noises = np.geomspace(LEAST_NOISE, 1e3, 300)
    variances = noises[:, None] ** 2 + singular**2
    deviance = (explained**2 / variances + np.log(variances)).sum(axis=1) + rest / noises**2 + spare * np.log(noises**2)
    return float(noises[np.argmax(deviance <= deviance.min() + 3.84)])


def typical_error(errors: np.ndarray) -> float:
    """A standard deviation that a minority of wild errors does not move."""
    return max(_MAD_TO_DEVIATION * float(np.median(np.abs(errors))), LEAST_NOISE)


def cauchy_weights(errors: np.ndarray, noise: float) -> np.ndarray:
    return 1 / (1 + (errors / (CAUCHY * noise)) ** 2)


class Spread(NamedTuple):
    #: Half of each unknown's 95% interval.
    half_width: np.ndarray
    #: How far each reading pulls the fit towards itself, from 0 to 1.
    leverage: np.ndarray
    #: Whether there were too few spare readings to show the noise.
    noise_assumed: bool
    #: The deviation of the loggers' offsets that the errors show, where loggers read often enough.
    offset_shown: float = 0.0


def spread_of(
    errors: np.ndarray,
    jacobian: np.ndarray,
    offsets: Offsets,
    offset: float,
    robust: bool,
    fitted_at: Noise | None = None,
) -> Spread:
    """What the readings alone say, if each logger has an offset of the deviation `offset`, or more if they show more.

    Near the fit, errors e move the unknowns by G·e, where G = (JᵀJ)⁻¹·Jᵀ. With the covariance of `offsets`,

        Cov(unknowns) = G·Cov(e)·Gᵀ = s²·τ·G·Gᵀ + σ²·(G·Z)·(G·Z)ᵀ

    (the sandwich formula: Liang and Zeger, 1986), where τ is the noise's persistence. More readings shrink the first
    term but not the second. Nor can σ be left to the errors, since the fit hides the offsets that look like roughness.
    Where the offsets were fitted too, at the noise `fitted_at`, G is that of the whitened errors.
    """
    if robust:
        root = np.sqrt(cauchy_weights(errors, typical_error(errors)))
        # Shrinking the errors also shrinks good ones, by this much on average.
        errors, jacobian = 1.15 * root * errors, root[:, None] * jacobian

    def whitened(values: np.ndarray) -> np.ndarray:
        return offsets.whitened(values, fitted_at.effective, offset) if fitted_at else values

    left, singular, right = _decomposed(whitened(jacobian))
    noise = max(float(np.sqrt(np.mean(whitened(errors) ** 2))), LEAST_NOISE)
    resolved = singular**2 / (singular**2 + noise**2)
    leverage = left**2 @ resolved
    apart = _ApartFromFit(whitened(errors), whitened(offsets.matrix[offsets.is_long].T.toarray()), left, resolved)
    own_noise = errors + apart.misfit
    variance, spare = _variances(offsets.without(own_noise, offsets.is_long), leverage, offsets)
    if assumed := spare < 2:
        variance[:] = max(ASSUMED_NOISE, noise) ** 2
    variance *= offsets.persistence(own_noise)
    shown = apart.deviation(offsets.means(variance)[offsets.is_long])
    shown = math.hypot(shown, offset) if fitted_at else shown
    # The greater of the two, and up to a fifth more where they are alike, since what is shown is only an estimate.
    widened = (offset**4 + shown**4) ** 0.25

    damping = (noise / _VAGUE) ** 2
    gain, seen = right.T * (singular / (singular**2 + damping)), whitened(left)
    from_noise = np.einsum("ij,ij->i", product(gain, product(seen.T * variance, seen)), gain)
    from_offsets = product(gain, (offsets.matrix @ seen).T) ** 2 @ np.where(offsets.is_long, widened, offset) ** 2
    unseen = np.maximum(1 - right.T**2 @ (1 - (damping / (singular**2 + damping)) ** 2), 0.0)
    quantile = 1.96 if assumed else float(stdtrit(spare, 0.975))
    # Random search, a bound or a cancelled run leaves the values this far short of the best fit.
    short = np.abs(gain @ (seen.T @ errors))
    half_width = short + np.sqrt(quantile**2 * from_noise + 1.96**2 * (from_offsets + unseen * _VAGUE**2))
    return Spread(half_width, leverage, bool(assumed), shown)


class _ApartFromFit:
    """What the errors say of the offsets. One that looks like roughness still shows, by not following the demand.

    With P taking out what the fit can mimic, and A = Zᵀ·P·Z, the sums Zᵀ·P·e have the covariance s²·A + σ²·A².
    """

    def __init__(self, errors: np.ndarray, loggers: np.ndarray, left: np.ndarray, resolved: np.ndarray) -> None:
        mimicked = product(left, resolved[:, None] * product(left.T, loggers))
        squares, vectors = np.linalg.eigh(loggers.T @ (loggers - mimicked))
        kept = squares > 1e-6 * np.sum(loggers**2, axis=0).max(initial=0.0)
        self._squares, self._vectors = squares[kept], vectors[:, kept]
        self._sums = self._vectors.T @ ((loggers - mimicked).T @ errors)
        #: What the offsets, by misleading the fit, have taken from the errors.
        self.misfit = mimicked @ (self._vectors @ (self._sums / self._squares))

    def deviation(self, noise: np.ndarray) -> float:
        """The likeliest σ (restricted maximum likelihood), given each logger's variance of noise."""
        tried = np.geomspace(LEAST_NOISE, 1e3, 300)
        variances = self._squares * (noise @ self._vectors**2) + (tried[:, None] * self._squares) ** 2
        best = int(np.sum(self._sums**2 / variances + np.log(variances), axis=1).argmin())
        return float(tried[best]) if best else 0.0


def _variances(errors: np.ndarray, leverage: np.ndarray, offsets: Offsets) -> tuple[np.ndarray, float]:
    """The noise's variance in each reading, and how many are spare. Each quantity with enough spare has its own."""
    free = 1 - leverage
    for rows, is_long in zip(offsets.series, offsets.is_long):
        free[rows] -= is_long / len(rows)
    variance = np.full(len(errors), errors @ errors / max(free.sum(), 1.0))
    for kind in np.unique(offsets.kinds):
        if (spare := free[own := offsets.kinds == kind].sum()) >= 5:
            variance[own] = errors[own] @ errors[own] / spare
    return np.maximum(variance, LEAST_NOISE**2), float(free.sum())
