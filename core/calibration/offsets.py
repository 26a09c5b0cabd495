"""A logger errs by an offset, which all its readings share, and by noise, which may persist from one to the next.

In units of `CalibrationProblem.usual_error`, the errors are e = Z·b + n. Z has a column for each logger, and b holds
their offsets, each normal with the deviation σ. So Cov(e) = σ²·Z·Zᵀ + s²·I, the one-way random-effects model.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .problem import CalibrationProblem

#: With this many readings, a logger's noise can be told from its offset.
LONG_SERIES = 6


class Noise(NamedTuple):
    size: float
    #: How many readings are worth one independent reading.
    persistence: float = 1.0

    @property
    def effective(self) -> float:
        """The independent noise that would leave a mean as uncertain."""
        return self.size * self.persistence**0.5


class Offsets:
    """Works on the fitted readings, times `scale`: on a vector of them, or a matrix with a row for each."""

    def __init__(self, problem: CalibrationProblem) -> None:
        fitted, times = problem.fitted, np.array([observation.time for observation in problem.observations])
        row = np.cumsum(fitted) - 1
        used = {key: kept for key, places in problem.loggers.items() if len(kept := places[fitted[places]])}
        self.keys = list(used)
        #: The rows of each logger, in order of time.
        self.series = [row[places[np.argsort(times[places], kind="stable")]] for places in used.values()]
        self.is_long = np.array([len(rows) >= LONG_SERIES for rows in self.series])
        self.kinds = np.array([observation.quantity for observation in problem.observations])[fitted]
        logger = np.empty(fitted.sum(), dtype=int)
        for place, rows in enumerate(self.series):
            logger[rows] = place
        shown = (problem.scale * problem.usual_error)[fitted]
        #: Zᵀ.
        self.matrix = sparse.csr_matrix((shown, (logger, np.arange(len(logger)))))
        #: Each logger's number of readings, by weight.
        self.counts = np.bincount(logger, shown**2)

    def means(self, values: np.ndarray) -> np.ndarray:
        return ((self.matrix @ values).T / self.counts).T

    def without(self, values: np.ndarray, share: np.ndarray | float = 1.0) -> np.ndarray:
        """The values, less a share of each logger's mean."""
        return values - self.matrix.T @ (self.means(values).T * share).T

    def whitened(self, values: np.ndarray, noise: float, offset: float) -> np.ndarray:
        """Errors become independent, with the deviation `noise` (Fuller and Battese, 1973).

        Least squares on them is the same as fitting the offsets too, each held to zero by its deviation.
        """
        return self.without(values, 1 - (1 + self.counts * (offset / noise) ** 2) ** -0.5) if offset else values

    def likeliest(self, errors: np.ndarray, noise: float, offset: float) -> np.ndarray:
        """The part of each logger's mean error that is put down to its offset."""
        return self.means(errors) * offset**2 / (offset**2 + noise**2 / self.counts)

    def persistence(self, errors: np.ndarray) -> float:
        """As for a first-order autoregression about each logger's mean: (1 + ρ) / (1 − ρ), and at most all readings."""
        about_mean = self.without(errors)
        series = [about_mean[rows] for rows in self.series if len(rows) >= LONG_SERIES]
        power = sum(float(one[1:] @ one[1:] + one[:-1] @ one[:-1]) / 2 for one in series)
        if sum(map(len, series)) < 10 or power < 1e-18:
            return 1.0
        correlation = min(sum(float(one[1:] @ one[:-1]) for one in series) / power, 1 - 1e-9)
        return float(np.clip((1 + correlation) / (1 - correlation), 1.0, max(map(len, series))))
