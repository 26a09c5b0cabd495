"""The curvature of what a fit minimises, kept so that a city's pipes never need a matrix of pipes by pipes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..blas import product
from ..search import Budget

Solver = Callable[[np.ndarray], np.ndarray]

#: Up to this many unknowns, or twice the readings, the whole matrix is as quick to factorise as its low-rank form.
_FEW_UNKNOWNS = 150
_MOST_BOUND_ROUNDS = 6


@dataclass(frozen=True)
class Curvature:
    """The positive definite matrix diag(d) − u·uᵀ + Jᵀ·J, where J has a row for each reading."""

    diagonal: np.ndarray
    together: np.ndarray
    slopes: np.ndarray

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        prior = self.diagonal * vector - self.together * (self.together @ vector)
        return prior + self.slopes.T @ (self.slopes @ vector)

    @cached_property
    def _low_rank_part(self) -> np.ndarray:
        return product(self.slopes.T, self.slopes) - np.outer(self.together, self.together)

    def solver(self, loose: np.ndarray | None = None, damping: np.ndarray | float = 0.0) -> Solver:
        """Solves for the `loose` unknowns alone, with `damping` added to the diagonal."""
        loose = np.ones(len(self.diagonal), bool) if loose is None else loose
        diagonal = (self.diagonal + damping)[loose]
        if len(loose) <= max(_FEW_UNKNOWNS, 2 * len(self.slopes)):
            return _by_cholesky(self._low_rank_part[np.ix_(loose, loose)] + np.diag(diagonal))
        together, solve = self.together[loose], _by_readings(diagonal, self.slopes[:, loose])
        spread = solve(together)
        spread /= 1 - together @ spread

        def with_together(side: np.ndarray) -> np.ndarray:
            """The Sherman-Morrison formula."""
            found = solve(side)
            return found + np.multiply.outer(spread, together @ found)

        return with_together

    def bounded_step(
        self, gradient: np.ndarray, damping: np.ndarray, low: np.ndarray, high: np.ndarray, budget: Budget
    ) -> np.ndarray:
        """The least of the damped quadratic within bounds, by the primal-dual active set method."""
        step = np.zeros(len(gradient))
        at_low, at_high = (low > -1e-9) & (gradient > 0), (high < 1e-9) & (gradient < 0)
        for _ in range(_MOST_BOUND_ROUNDS):
            step, loose = np.where(at_low, low, np.where(at_high, high, 0.0)), ~(at_low | at_high)
            if loose.any():
                step[loose] = -self.solver(loose, damping)((gradient + self @ step)[loose])
            push = gradient + self @ step + damping * step
            now = (step < low) | (at_low & (push > 0)), (step > high) | (at_high & (push < 0))
            if np.array_equal(now, (at_low, at_high)) or budget.over:
                break
            at_low, at_high = now
        return np.clip(step, low, high)


def _by_cholesky(matrix: np.ndarray) -> Solver:
    """The diagonal is raised past its rounding errors."""
    factors = cho_factor(matrix + np.diag(1e-12 * np.diag(matrix)), check_finite=False)
    return lambda side: cho_solve(factors, side, check_finite=False)


def _by_readings(diagonal: np.ndarray, slopes: np.ndarray) -> Solver:
    """Solves with diag(d) + Jᵀ·J by Woodbury's identity, which needs only a matrix of readings by readings."""
    scaled = slopes / diagonal
    inner = _by_cholesky(np.eye(len(slopes)) + product(scaled, slopes.T))

    def roughly(side: np.ndarray) -> np.ndarray:
        return (side.T / diagonal).T - product(scaled.T, inner(product(scaled, side)))

    def refined(side: np.ndarray) -> np.ndarray:
        """Precise readings make the identity's two terms nearly cancel, so what it misses is solved for again."""
        found = roughly(side)
        return found + roughly(side - (found.T * diagonal).T - product(slopes.T, product(slopes, found)))

    return refined
