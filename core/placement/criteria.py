"""What a survey leaves in doubt, as sites are added to it. Rows are in units of their error, and independent."""

from __future__ import annotations

import numpy as np

from ..blas import product

#: The reference leak is the one whose strongest sign is, for the median junction, this many errors.
_CLEAR_SIGN = 6.0


class Intervals:
    """The mean standard deviation of unknowns that are standard normal before any reading.

    It is a Bayesian A-optimal design (Chaloner and Verdinelli, 1995), on deviations in place of variances. Each site's
    rows B are kept as B·Σ, so that no matrix of unknowns by unknowns is needed.
    """

    #: Exchanging a site costs no more than choosing one, so it is worth doing.
    EXCHANGES = 3

    def __init__(self, existing: np.ndarray, blocks: np.ndarray) -> None:
        self._blocks, self._spread, self.variances = blocks, blocks.copy(), np.ones(blocks.shape[2])
        if len(existing):
            self._update(existing, existing, 1)

    def _update(self, rows: np.ndarray, spread: np.ndarray, sign: int) -> None:
        """By Woodbury's identity. A negative sign takes the rows away again."""
        gain = np.linalg.solve(sign * np.eye(len(rows)) + product(rows, spread.T), spread)
        self.variances = self.variances - np.sum(spread * gain, axis=0)
        flat = self._blocks.reshape(-1, spread.shape[1])
        self._spread -= product(product(flat, spread.T), gain).reshape(self._spread.shape)

    def change(self, site: int, sign: int) -> None:
        self._update(self._blocks[site], self._spread[site].copy(), sign)

    @property
    def doubt(self) -> float:
        return float(np.sqrt(np.maximum(self.variances, 0)).mean())

    def with_each(self) -> np.ndarray:
        inner = np.eye(self._blocks.shape[1]) + self._blocks @ self._spread.transpose(0, 2, 1)
        removed = np.einsum("sru,sru->su", self._spread, np.linalg.inv(inner) @ self._spread)
        return np.sqrt(np.maximum(self.variances - removed, 0)).mean(axis=1)


class LeakDistance:
    """The mean distance from a leak to where it would be placed.

    Leak j, at the size that suits it best, misses the signs of leak i by d errors. It is taken for i with a weight of
    exp(−d²/4), the Bhattacharyya bound for two normal distributions.
    """

    EXCHANGES = 0

    def __init__(self, existing: np.ndarray, blocks: np.ndarray, distances: np.ndarray) -> None:
        strongest = np.linalg.norm(blocks, axis=1).max(axis=0)
        self.leak_flow = _CLEAR_SIGN / max(float(np.median(strongest)), 1e-6 * strongest.max(), 1e-30)
        self._blocks, self._distances = blocks * self.leak_flow, distances
        self._products = product(existing.T, existing) * self.leak_flow**2

    def change(self, site: int, sign: int) -> None:
        self._products += sign * self._blocks[site].T @ self._blocks[site]

    def _mean_distance(self, products: np.ndarray) -> float:
        own = np.diag(products)
        # Within a factor of three: a leak that can't be seen is not mistaken for a clear one by being vast.
        size = np.clip(products / (own + 1e-30), 1 / 3, 3)
        weights = np.exp(-np.maximum(own[:, None] - size * (2 * products - size * own), 0) / 4)
        return float(np.mean(np.sum(weights * self._distances, axis=1) / weights.sum(axis=1)))

    @property
    def doubt(self) -> float:
        return self._mean_distance(self._products)

    def with_each(self) -> np.ndarray:
        return np.array([self._mean_distance(self._products + product(rows.T, rows)) for rows in self._blocks])
