"""Finds the few valves that are not open, by stepwise selection.

A valve is freed only if it explains what roughness, demands and the loggers' offsets can't. The linearised hydraulics
rank the valves, and EPANET tries the first few.
"""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np

from ..blas import product
from .fitting import Fitting
from .unknowns import SHUT

MOST_THROTTLED = 8
#: Where a valve is at stake, a logger whose errors persist may be worth as few readings as this.
WORTH_FOR_VALVES = 12
#: So many are tried, if the linearised hydraulics promise at least this share of the gain to beat.
_TRIED, _PROMISE = 4, 0.7
#: Among n open valves, noise lets the best explain about 2·ln(n) (Foster and George, 1994). One must beat that by this.
_MARGIN = 6.0
#: Shutting a link can do this many times what the linearised hydraulics say.
_BEYOND_LINEAR = 2.0


class Selection:
    """Judges valves at one point, as if the free unknowns and the offsets were fitted again for each."""

    def __init__(self, fitting: Fitting, point: np.ndarray) -> None:
        self._fitting, self._point, self._errors = fitting, point, fitting.errors(point)
        self._stopping = fitting.judge.stopping_coefficients(fitting.fit(point), fitting.judge.valves)
        self._slopes = self._whitened(fitting.free_slopes(point) * fitting.softening(self._errors))
        self._pull = fitting.precision() @ fitting.shift(point)
        self._solve = fitting.precision(self._slopes).solver()
        self._worth = 2 * math.log(len(self._stopping)) + _MARGIN

    def _whitened(self, values: np.ndarray) -> np.ndarray:
        fitting, noise = self._fitting, self._fitting.noise.effective
        return fitting.judge.offsets.whitened(values, noise, fitting.problem.offset) / noise

    def _misfit(self, errors: np.ndarray, held: int | None = None) -> float:
        """What is left after the next step, but for a constant. The free unknown `held` takes no part in it."""
        residuals = self._whitened(self._fitting.softened(errors))
        gradient = self._slopes.T @ residuals + self._pull
        step = self._solve(gradient)
        left = float(residuals @ residuals - gradient @ step)
        return left if held is None else left + step[held] ** 2 / self._solve(np.eye(1, len(step), held)[0])[held]

    def _tried(self, unknown: int, value: float, held: int | None = None) -> float:
        trial = self._point.copy()
        trial[unknown] = value
        return math.inf if self._fitting.fit(trial).failure else self._misfit(self._fitting.errors(trial), held)

    def wanted(self, dropped: Collection[int]) -> tuple[int, float] | None:
        """The open valve that explains most, with its loss coefficient, if it explains enough."""
        fitting, is_valve = self._fitting, self._fitting.problem.is_valve
        waiting = np.flatnonzero(is_valve & ~fitting.free)
        stopping = _BEYOND_LINEAR * self._stopping[~fitting.free[is_valve]]
        columns = self._whitened(fitting.slopes(self._point)[:, waiting] * fitting.softening(self._errors))
        residuals = self._whitened(fitting.softened(self._errors))
        left = residuals - self._slopes @ self._solve(self._slopes.T @ residuals + self._pull)
        shared = product(self._slopes.T, columns)
        own = np.maximum(np.sum(columns**2, axis=0) - np.sum(shared * self._solve(shared), axis=0), 1e-30)
        pull = -columns.T @ left
        added = np.clip(pull / own, 0, stopping)
        gains = added * (2 * pull - added * own) * ~np.isin(waiting, list(dropped))
        now = self._misfit(self._errors)
        best, least = None, now - self._worth
        for place in np.argsort(-gains, kind="stable")[:_TRIED]:
            if gains[place] < _PROMISE * (now - least) or fitting.budget.over:
                break
            # A throttled valve passes less, so it takes a greater coefficient to lose the same head.
            unknown, diverted = int(waiting[place]), added[place] / stopping[place]
            throttled = min(self._point[unknown] + added[place] / max(1 - diverted, 0.2) ** 2, SHUT)
            for value in (throttled, SHUT) if diverted > 0.2 else (throttled,):
                if (misfit := self._tried(unknown, value)) < least:
                    best, least = (unknown, float(value)), misfit
        return best

    def needless(self) -> int | None:
        """The freed valve that explains least, if later ones have taken its place."""
        fitting, problem = self._fitting, self._fitting.problem
        places = np.cumsum(fitting.free) - 1
        misfits = {
            int(unknown): self._tried(unknown, problem.start[unknown], places[unknown])
            for unknown in np.flatnonzero(fitting.free & ~problem.free)
        }
        least = min(misfits, key=misfits.__getitem__, default=None)
        return least if least is not None and misfits[least] < self._misfit(self._errors) + self._worth else None
