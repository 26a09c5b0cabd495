"""The default method: bounded least squares from several starts, held near the model where the data are silent."""

from __future__ import annotations

import math
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.sparse.linalg import LinearOperator

from ..parallel import Pool, pipeline
from ..search import Budget, Search, StopReason
from .judge import Fit, Judge
from .outcome import Outcome
from .statistics import ASSUMED_NOISE, CAUCHY, cauchy_weights, plausible_noise, typical_error

#: Starts without progress after which the search ends: few where the misfit is smooth, many over time.
_PATIENCE_STEADY, _PATIENCE_OVER_TIME = 2, 30
#: An RMSE, in usual errors, that is more than a logger's noise.
_POOR = 0.6
#: Beyond this many unknowns, steps are found by iteration and not by a dense factorisation.
_MOST_DENSE = 150


class _Descent(NamedTuple):
    objective: float
    #: The logarithm of each group's roughness.
    point: np.ndarray
    rmse: float
    noise: float
    solves: int


class _OutOfTimeError(Exception):
    pass


def auto(judges: Pool[Judge], search: Search, budget: Budget) -> Outcome:
    with judges.borrow() as judge:
        problem = judge.problem
    low, high = np.log(problem.bounds)
    rng, outcome, working = np.random.default_rng(search.seed), Outcome(), budget.share(1.0)
    least_patience = _PATIENCE_OVER_TIME if problem.network.duration and problem.last_time else _PATIENCE_STEADY

    def patience(best: _Descent) -> int:
        """A poor fit may be the wrong valley, so it is given up later."""
        poor = best.noise * math.sqrt(best.objective / problem.fitted.sum()) > _POOR
        return least_patience * (3 if poor else 1)

    def take(found: _Descent, better: bool) -> None:
        outcome.solves += found.solves
        if better and math.isfinite(found.objective):
            outcome.improve(np.clip(np.exp(found.point), *problem.bounds), found.rmse, budget)

    with pipeline(search, working) as tasks:
        tasks.give(_settle, judges, working, np.log(problem.present), ASSUMED_NOISE)
        best = first = tasks.take()
        take(best, True)
        idle, given = 0, count()
        while idle < patience(best) and not (working.over and not tasks):
            while tasks.has_room and idle + len(tasks) < patience(best) and not working.over:
                # Wide starts look for other valleys; near ones step over the ripples that controls make.
                near = best.point + rng.normal(0, problem.spread * rng.uniform(0.05, 0.4), len(best.point))
                wide = next(given) % 2 == 0 and len(best.point) <= _MOST_DENSE
                tasks.give(_descend, judges, working, rng.uniform(low, high, len(near)) if wide else near, first.noise)
            found = tasks.take() if tasks else best
            idle = 0 if found.objective < 0.995 * best.objective else idle + 1
            take(found, found.objective < best.objective)
            best = min(best, found, key=lambda descent: descent.objective)
        if best.objective < 0.99 * first.objective and not working.over:  # A better fit shows less noise.
            tasks.give(_settle, judges, working, best.point, best.noise)
            take(tasks.take(), True)
    outcome.reason = budget.reason(StopReason.STALLED)
    return outcome


def _settle(judges: Pool[Judge], budget: Budget, start: np.ndarray, noise: float) -> _Descent:
    """Descends, estimates the noise from the fit, and descends again until the two agree."""
    found = _descend(judges, budget, start, noise)
    for _ in range(5):
        if budget.over or not math.isfinite(found.objective):
            break
        with judges.borrow() as judge:
            before = judge.solves
            noise = _Objective(judge, budget, found.noise).noise_at(found.point)
            solves = found.solves + judge.solves - before
        if abs(math.log(noise / found.noise)) < 0.3:
            return found._replace(solves=solves)
        found = _descend(judges, budget, found.point, noise)
        found = found._replace(solves=solves + found.solves)
    return found


def _descend(judges: Pool[Judge], budget: Budget, start: np.ndarray, noise: float) -> _Descent:
    with judges.borrow() as judge:
        objective, before = _Objective(judge, budget, noise), judge.solves
        low, high = np.log(judge.problem.bounds)
        inside = np.clip(start, low + 1e-3 * (high - low), high - 1e-3 * (high - low))
        # scipy sizes its first step by the distance from zero, so the unknowns are counted from one below the start.
        origin = inside - judge.problem.spread / math.sqrt(min(len(start), 25))
        with suppress(_OutOfTimeError):
            least_squares(
                lambda x: objective.residuals(origin + x),
                inside - origin,
                lambda x: objective.jacobian(origin + x),
                (low - origin, high - origin),
                ftol=1e-5,
                xtol=1e-5,
                max_nfev=80,
                tr_solver="exact" if len(start) <= _MOST_DENSE else "lsmr",
                tr_options={} if len(start) <= _MOST_DENSE else {"atol": 1e-8, "btol": 1e-8, "maxiter": 400},
            )
        return objective.best._replace(solves=judge.solves - before)


class _Objective:
    """Errors over the noise, then each unknown's distance from the model's value over its usual spread."""

    def __init__(self, judge: Judge, budget: Budget, noise: float) -> None:
        self._judge, self._problem, self._budget, self._noise = judge, judge.problem, budget, noise
        self._anchor = np.log(np.clip(self._problem.present, *self._problem.bounds))
        self._last: tuple[np.ndarray, Fit] | None = None
        self.best = _Descent(math.inf, self._anchor, math.inf, noise, 0)

    def _fit(self, point: np.ndarray) -> Fit:
        if self._last is None or not np.array_equal(self._last[0], point):
            self._last = (point, self._judge.judge(np.exp(point)))
        return self._last[1]

    def _errors(self, point: np.ndarray) -> np.ndarray:
        problem = self._problem
        return np.nan_to_num((self._fit(point).computed - problem.observed) * problem.scale, nan=1e4)[problem.fitted]

    def _slopes(self, point: np.ndarray) -> np.ndarray:
        problem, fit = self._problem, self._fit(point)
        if fit.failure:
            return np.zeros((problem.fitted.sum(), len(point)))
        return (self._judge.sensitivities(np.exp(point), fit) * problem.scale[:, None])[problem.fitted]

    def _softened(self, errors: np.ndarray) -> np.ndarray:
        """Values whose squares are the loss."""
        scaled = errors / self._noise
        return (
            np.copysign(CAUCHY * np.sqrt(np.log1p((scaled / CAUCHY) ** 2)), scaled) if self._problem.robust else scaled
        )

    def residuals(self, point: np.ndarray) -> np.ndarray:
        if self._budget.over and math.isfinite(self.best.objective):
            raise _OutOfTimeError
        values = np.concatenate([self._softened(self._errors(point)), (point - self._anchor) / self._problem.spread])
        if values @ values < self.best.objective and not self._fit(point).failure:
            self.best = _Descent(
                float(values @ values), point, self._problem.rmse(self._fit(point).computed), self._noise, 0
            )
        return values

    def jacobian(self, point: np.ndarray) -> Any:
        if self._budget.over:
            raise _OutOfTimeError
        slopes, spread = self._slopes(point) / self._noise, self._problem.spread
        if self._problem.robust:
            errors = self._errors(point) + 1e-12
            slopes *= (cauchy_weights(errors, self._noise) * errors / self._noise / self._softened(errors))[:, None]
        if len(point) <= _MOST_DENSE:
            return np.vstack([slopes, np.eye(len(point)) / spread])
        return LinearOperator(
            (len(slopes) + len(point), len(point)),
            lambda step: np.concatenate([slopes @ step.ravel(), step.ravel() / spread]),
            lambda values: values.ravel()[: len(slopes)] @ slopes + values.ravel()[len(slopes) :] / spread,
            dtype=float,
        )

    def noise_at(self, point: np.ndarray) -> float:
        errors, slopes = self._errors(point), self._slopes(point)
        if self._problem.robust:
            root = np.sqrt(cauchy_weights(errors, typical_error(errors)))
            errors, slopes = 1.15 * root * errors, root[:, None] * slopes
        return plausible_noise(errors, slopes, point - self._anchor, self._problem.spread)
