"""How much likelier a fault makes the readings: Bayes factors (Kass and Raftery, 1995), on the errors of `offsets`.

A fault is a column: what it adds to each error at a size of one. What else is unknown is summed out:

- how large the loggers' offsets are, over a half-Cauchy prior (Gelman, 2006) whose scale is their accuracy;
- whether the model is right, or is a little off in all its roughness and all its demands;
- where `scatter` is given, whether it is a little or far off, in each pipe's own roughness too;
- the sizes of the faults found so far.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..blas import product
from ..calibration.offsets import Offsets
from ..calibration.statistics import ASSUMED_NOISE, LEAST_NOISE

#: The deviations of the offsets that are tried, in usual errors: from 1 mm to 50 m of head.
_OFFSETS = np.geomspace(LEAST_NOISE, 100, 40)
#: Before the readings, a fault's size is equally likely in each of three decades.
_SIZE_RANGE = math.log(1e3)
#: For a model that is right, a little off and far off: the deviation of the sizes of the loose columns, and how far
#: the effect of a shut link may be from the model's.
_LOOSENESS, _SHUT_DOUBT = np.array([0.0, 1.0, 4.0]), np.array([0.02, 0.15, 0.4])
_COLUMNS_AT_ONCE, _FEWEST_SPARE = 200, 5


class Support(NamedTuple):
    """For each column, the logarithm of its Bayes factor against no further fault, and its likeliest size."""

    score: np.ndarray
    size: np.ndarray


class Evidence:
    """`known` and `loose` are columns whose sizes are standard normal: always, and if the model is a little off.

    The noise is what remains of `errors` beside them and `likely`, the column of the best fault so far.
    """

    def __init__(
        self,
        offsets: Offsets,
        accuracy: float,
        errors: np.ndarray,
        known: np.ndarray,
        loose: np.ndarray,
        likely: np.ndarray | None = None,
        scatter: np.ndarray | None = None,
    ) -> None:
        self._offsets, self._known = offsets, known.shape[1]
        given = np.column_stack([errors, known, loose])
        noise, measured = _noise(offsets, given if likely is None else np.column_stack([given, likely]))
        given, states = (given, 2) if scatter is None else (np.column_stack([given, scatter]), 3)
        self._weights, self._within = noise**-2.0, offsets.without(given)
        of_means = offsets.means(noise**2 * measured) / offsets.counts
        self._means, self._precision = offsets.means(given), 1 / (_OFFSETS[:, None] ** 2 + of_means)
        self._weighted_means = self._precision[:, None, :] * self._means.T
        products = product(self._within.T * self._weights, self._within) + self._weighted_means @ self._means
        # Now the first axis is a hypothesis: each size of offset with a right model, then with one that is off.
        self._states, self._used = states, np.ones((states * len(_OFFSETS), given.shape[1]))
        self._used[:, 1 + self._known :] = np.repeat(_LOOSENESS[:states], len(_OFFSETS))[:, None]
        self._precision = np.tile(self._precision, (states, 1))
        products = np.tile(products, (states, 1, 1)) * self._used[:, :, None] * self._used[:, None, :]
        nuisance = products[:, 1:, 1:] * (1 + 1e-12 * np.eye(given.shape[1] - 1)) + np.eye(given.shape[1] - 1)
        self._inverse = np.linalg.inv(nuisance)
        self._fitted = np.einsum("hij,hj->hi", self._inverse, products[:, 1:, 0])
        left = products[:, 0, 0] - np.sum(self._fitted * products[:, 1:, 0], axis=1)
        scale = max(accuracy, LEAST_NOISE) if measured.all() else math.hypot(accuracy, ASSUMED_NOISE / 2)
        prior = np.tile(np.log(_OFFSETS / (1 + (_OFFSETS / scale) ** 2)), states)
        chance = prior + (np.log(self._precision).sum(axis=1) - np.linalg.slogdet(nuisance)[1] - left) / 2
        self._chance = (chance - logsumexp(chance))[:, None]

    @property
    def corrections(self) -> np.ndarray:
        """The likeliest size of each known column."""
        return -self._fitted[self._chance.argmax(), : self._known]

    def _products(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of each column with itself and with the errors, beyond what the known and loose columns can mimic."""
        means, within = self._offsets.means(columns), self._offsets.without(columns)
        own = self._weights @ within**2 + self._precision @ means**2
        shared = product(self._within.T * self._weights, within) + self._weighted_means @ means
        shared = np.tile(shared, (self._states, 1, 1)) * self._used[:, :, None]
        own -= np.sum(shared[:, 1:] * (self._inverse @ shared[:, 1:]), axis=1)
        return np.maximum(own, 1e-30), shared[:, 0] - np.einsum("hi,hic->hc", self._fitted, shared[:, 1:])

    def of_any_size(self, columns: np.ndarray, most: np.ndarray) -> Support:
        """For sizes from zero to `most`, by Laplace's approximation."""
        score, size = np.empty(len(most)), np.empty(len(most))
        for first in range(0, len(most), _COLUMNS_AT_ONCE):
            some = slice(first, first + _COLUMNS_AT_ONCE)
            own, shared = self._products(columns[:, some])
            best = np.clip(-shared / own, 0, most[some])
            narrowing = np.maximum(best * np.sqrt(own / (2 * math.pi)) * _SIZE_RANGE, 1.0)
            chances = self._chance - best * (shared + best * own / 2) - np.log(narrowing)
            score[some], size[some] = logsumexp(chances, axis=0), best[chances.argmax(axis=0), np.arange(best.shape[1])]
        return Support(score, size)

    def of_full_size(self, columns: np.ndarray) -> np.ndarray:
        """The scores of faults whose size is one."""
        own, shared = self._products(columns)
        doubt = np.repeat(_SHUT_DOUBT[: self._states], len(_OFFSETS))[:, None] ** 2
        # In this form a vast column, as from shutting a branch's only feed, is not lost in rounding.
        loss = (own + 2 * shared - doubt * shared**2) / (1 + doubt * own) + np.log1p(own * doubt)
        return logsumexp(self._chance - loss / 2, axis=0)


def _noise(offsets: Offsets, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each reading's effective noise, from the first column less the others, and whether it could be measured."""
    errors, others = np.split(offsets.without(columns), [1], axis=1)
    others = others / (np.linalg.norm(others, axis=0) + 1e-30)
    left = (errors - others @ np.linalg.lstsq(others, errors, rcond=None)[0])[:, 0]
    free = np.ones(len(left))
    for rows in offsets.series:
        free[rows] -= 1 / len(rows)
    noise, measured = np.full(len(left), ASSUMED_NOISE), np.zeros(len(left), dtype=bool)
    for kind in np.unique(offsets.kinds):
        if (spare := free[own := offsets.kinds == kind].sum() - others.shape[1]) >= _FEWEST_SPARE:
            variance = max(left[own] @ left[own] / spare, LEAST_NOISE**2)
            noise[own], measured[own] = math.sqrt(variance * offsets.persistence(left * own)), True
    return noise, measured
