"""One descent: what is minimised, and the bounded Levenberg-Marquardt steps that do it.

scipy's `least_squares` takes scores of Jacobians where hundreds of unknowns have bounds; this takes about five.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..search import Budget
from .curvature import Curvature
from .judge import Fit, Judge
from .offsets import Noise
from .statistics import CAUCHY, cauchy_weights, plausible_noise, typical_error
from .unknowns import OFFSETS, VALVES

#: Beyond this many unknowns a step is costly, so a descent ends sooner.
MANY_UNKNOWNS = 150
#: For few and for many unknowns: the most steps of a descent, the most tries at each, and the least share to gain.
_THOROUGH, _BRISK = (60, 5, 1e-5), (6, 3, 5e-3)
#: No step moves an unknown by more than this many of its spreads.
_LONGEST_STEP = 2.5
#: In the fit a logger is worth at least this many readings. Errors that persist mostly return the next day, and a
#: stronger pull towards the model foresees that day worse.
_LEAST_WORTH = 48


class Fitting:
    """Minimises the errors over the noise, and each unknown's distance from its `anchor` over its usual spread.

    A point has a value for every unknown of the problem. Only the `free` ones move, and by their logarithms.
    """

    def __init__(self, judge: Judge, budget: Budget, noise: Noise, anchor: np.ndarray, free: np.ndarray) -> None:
        self.judge, self.problem, self.budget = judge, judge.problem, budget
        self.noise, self.anchor, self.free = noise, anchor.copy(), free.copy()
        self._offset = self.problem.offset if OFFSETS in self.problem.also_fit else 0.0
        self._fits: dict[bytes, Fit] = {}
        self._slopes: tuple[bytes, np.ndarray] | None = None

    def fit(self, point: np.ndarray) -> Fit:
        if (key := point.tobytes()) not in self._fits:
            self._fits = {**dict(list(self._fits.items())[-1:]), key: self.judge.judge(point)}
        return self._fits[key]

    def errors(self, point: np.ndarray) -> np.ndarray:
        problem = self.problem
        return np.nan_to_num((self.fit(point).computed - problem.observed) * problem.scale, nan=1e4)[problem.fitted]

    def slopes(self, point: np.ndarray) -> np.ndarray:
        """Of the errors, for every unknown."""
        if self._slopes is None or self._slopes[0] != point.tobytes():
            found = self.judge.sensitivities(point, self.fit(point))
            self._slopes = (point.tobytes(), (found * self.problem.scale[:, None])[self.problem.fitted])
        return self._slopes[1]

    def free_slopes(self, point: np.ndarray) -> np.ndarray:
        return self.slopes(point)[:, self.free] * np.where(self.problem.is_valve, point, 1.0)[self.free]

    def shift(self, point: np.ndarray) -> np.ndarray:
        return np.log(point[self.free] / self.anchor[self.free])

    def precision(self, slopes: np.ndarray | None = None) -> Curvature:
        """The inverse of the unknowns' covariance: before any reading, or after those whose `slopes` are given.

        Beside valves, all pipes may also be rougher together. Else one valve would be the cheaper way to lose head.
        """
        spreads, groups = self.problem.spreads[self.free], len(self.problem.members)
        together = np.zeros(len(spreads))
        if VALVES in self.problem.also_fit:
            together[:groups] = 1 / (self.problem.spread * math.sqrt(groups + 1))
        return Curvature(spreads**-2.0, together, np.zeros((0, len(spreads))) if slopes is None else slopes)

    def softened(self, errors: np.ndarray) -> np.ndarray:
        """Values whose squares are the loss."""
        if not self.problem.robust:
            return errors
        knee = CAUCHY * self.noise.size
        return np.copysign(knee * np.sqrt(np.log1p((errors / knee) ** 2)), errors)

    def softening(self, errors: np.ndarray) -> Any:
        """The slope of `softened`, as a column."""
        if not self.problem.robust:
            return 1.0
        errors = errors + 1e-12
        return (cauchy_weights(errors, self.noise.size) * errors / self.softened(errors))[:, None]

    def _whitened(self, values: np.ndarray) -> np.ndarray:
        return self.judge.offsets.whitened(values, self.noise.effective, self._offset)

    def _residuals(self, point: np.ndarray) -> np.ndarray:
        return self._whitened(self.softened(self.errors(point))) / self.noise.effective

    def objective(self, point: np.ndarray) -> float:
        if self.fit(point).failure:
            return math.inf
        residuals, shift = self._residuals(point), self.shift(point)
        return float(residuals @ residuals + shift @ (self.precision() @ shift))

    def noise_at(self, point: np.ndarray, least_worth: int = _LEAST_WORTH) -> Noise:
        errors, slopes, offsets = self.errors(point), self.free_slopes(point), self.judge.offsets
        if self.problem.robust:
            root = np.sqrt(cauchy_weights(errors, typical_error(errors)))
            errors, slopes = 1.15 * root * errors, root[:, None] * slopes
        spreads = self.problem.spreads[self.free]
        size = plausible_noise(self._whitened(errors), self._whitened(slopes) * spreads, self.shift(point) / spreads)
        most = max(max(map(len, offsets.series)) / least_worth, 1.0)
        return Noise(size, min(offsets.persistence(errors), most))

    def descend(self, point: np.ndarray, most_steps: int | None = None) -> np.ndarray:
        """The best point that is reached from this one."""
        free, spreads, precision = self.free, self.problem.spreads[self.free], self.precision()
        steps, tries, tolerance = _BRISK if free.sum() > MANY_UNKNOWNS else _THOROUGH
        low, high = (limit[free] for limit in self.problem.limits)
        value, damping = self.objective(point), 0.0
        for _ in range(most_steps or steps):
            if self.budget.over or not math.isfinite(value):
                break
            slopes = self._whitened(self.free_slopes(point) * self.softening(self.errors(point))) / self.noise.effective
            curvature = self.precision(slopes)
            gradient = slopes.T @ self._residuals(point) + precision @ self.shift(point)
            reach = _LONGEST_STEP * spreads
            room = np.maximum(np.log(low / point[free]), -reach), np.minimum(np.log(high / point[free]), reach)
            for _ in range(tries):
                step = curvature.bounded_step(gradient, damping / spreads**2, *room, self.budget)
                along = step @ (curvature @ step)
                promised = -2 * gradient @ step - along
                if self.budget.over or 0 <= promised < tolerance * value:
                    return point
                trial = point.copy()
                trial[free] = np.clip(point[free] * np.exp(step), low, high)
                if (found := self.objective(trial)) < value:
                    break
                # As much again as the curvature along the step, which about halves it.
                damping = 4 * damping + along / max(np.sum((step / spreads) ** 2), 1e-30)
            else:
                break
            point, gain, value, damping = trial, value - found, found, damping / 10
            if gain < tolerance * value:
                break
        return point
