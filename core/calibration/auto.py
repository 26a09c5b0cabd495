"""The default method: bounded least squares from several starts, held near the model where the data are silent."""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from ..parallel import Pool, pipeline
from ..search import Budget, Search, StopReason
from .fitting import MANY_UNKNOWNS, Fitting
from .judge import Judge
from .offsets import Noise
from .outcome import Outcome
from .problem import CalibrationProblem
from .statistics import ASSUMED_NOISE
from .valves import MOST_THROTTLED, WORTH_FOR_VALVES, Selection

#: Starts without progress after which the search ends: few where the misfit is smooth, many where controls ripple it.
_PATIENCE_SMOOTH, _PATIENCE_RIPPLED = 2, 30
#: The links times the moments read, summed over fruitless starts, that are worth a few seconds.
_MOST_IDLE_WORK = 150_000
#: An RMSE, in usual errors, that is more than a logger's noise.
_POOR = 0.6
#: Valves are chosen on at most this many of each logger's readings, which makes each trial several times cheaper.
_READINGS_FOR_VALVES = 16


class _Descent(NamedTuple):
    objective: float
    point: np.ndarray
    rmse: float
    noise: Noise
    anchor: np.ndarray
    free: np.ndarray
    solves: int = 0


def auto(judges: Pool[Judge], search: Search, budget: Budget) -> Outcome:
    with judges.borrow() as judge:
        problem = judge.problem
    rng, outcome, working = np.random.default_rng(search.seed), Outcome(), budget.share(1.0)
    groups = len(problem.members)

    def take(found: _Descent, better: bool) -> None:
        outcome.solves += found.solves
        if better and math.isfinite(found.objective):
            outcome.improve(found.point[:groups], found.rmse, budget)
            outcome.others, outcome.noise = found.point[groups:], found.noise

    def start_from(best: _Descent, wide: bool) -> _Descent:
        """Wide starts look for other valleys; near ones step over the ripples that controls make."""
        point, (low, high) = best.point.copy(), np.log(problem.bounds)
        near = np.log(point[:groups]) + rng.normal(0, problem.spread * rng.uniform(0.05, 0.4), groups)
        point[:groups] = np.exp(rng.uniform(low, high, groups) if wide and groups <= MANY_UNKNOWNS else near)
        point[:groups] = np.clip(point[:groups], *problem.bounds)
        return best._replace(point=point)

    with pipeline(search, working) as tasks:
        own = _Descent(math.inf, problem.start, math.inf, Noise(ASSUMED_NOISE), problem.start, problem.free)
        tasks.give(_settle, judges, working, own)
        best = first = tasks.take()
        take(best, True)
        idle, given = 0, count()
        while idle < _patience(problem, best) and not (working.over and not tasks):
            while tasks.has_room and idle + len(tasks) < _patience(problem, best) and not working.over:
                tasks.give(_descend, judges, working, start_from(best, next(given) % 2 == 0))
            found = tasks.take() if tasks else best._replace(solves=0)
            idle = 0 if found.objective < 0.995 * best.objective else idle + 1
            take(found, found.objective < best.objective)
            best = min(best, found, key=lambda descent: descent.objective)
        if best.objective < 0.99 * first.objective and not working.over:  # A better fit shows less noise.
            tasks.give(_settle, judges, working, best)
            take(tasks.take(), True)
    outcome.reason = budget.reason(StopReason.STALLED)
    return outcome


def _patience(problem: CalibrationProblem, best: _Descent) -> int:
    """A poor fit may be the wrong valley, so it is given up later."""
    network = problem.network
    switches = network.tanks or any(network.texts.get(section) for section in ("CONTROLS", "RULES"))
    starts = _PATIENCE_RIPPLED if switches and network.duration and problem.last_time else _PATIENCE_SMOOTH
    poor = best.noise.effective * math.sqrt(best.objective / problem.fitted.sum()) > _POOR
    work = len(network.links) * len({observation.time for observation in problem.observations})
    # With many unknowns the pull towards the model leaves one valley. With few, another start is always worth it.
    affordable = _MOST_IDLE_WORK // (4 * work) if best.free.sum() > MANY_UNKNOWNS else 2 + _MOST_IDLE_WORK // work
    return min(starts * (3 if poor else 1), affordable)


def _descend(judges: Pool[Judge], budget: Budget, start: _Descent) -> _Descent:
    with judges.borrow() as judge:
        fitting, before = Fitting(judge, budget, start.noise, start.anchor, start.free), judge.solves
        return _reached(fitting, fitting.descend(start.point), before)


def _settle(judges: Pool[Judge], budget: Budget, start: _Descent) -> _Descent:
    """Descends, estimates the noise from the fit, and descends again until the two agree."""
    with judges.borrow() as judge:
        fitting, before = Fitting(judge, budget, start.noise, start.anchor, start.free), judge.solves
        point = _choose_valves(fitting, start.point) if len(judge.valves) else fitting.descend(start.point)
        for turn in range(5):
            if budget.over or fitting.fit(point).failure:
                break
            noise = fitting.noise_at(point)
            is_descended = turn or not len(judge.valves)
            if is_descended and abs(math.log(noise.effective / fitting.noise.effective)) < 0.3:
                break
            fitting.noise = noise
            point = fitting.descend(point)
        return _reached(fitting, point, before)


def _choose_valves(fitting: Fitting, point: np.ndarray) -> np.ndarray:
    problem, judge = fitting.problem, fitting.judge
    kept = np.array([bool(observation.extra) for observation in problem.observations]) & problem.fitted
    rows = np.flatnonzero(problem.fitted)
    for series in judge.offsets.series:
        kept[rows[series[:: math.ceil(len(series) / _READINGS_FOR_VALVES)]]] = True
    if kept.sum() > len(rows) / 2:
        return _with_valves(fitting, point)
    fewer = replace(problem, observations=tuple(problem.observations[row] for row in np.flatnonzero(kept)))
    with closing(Judge(fewer, judge.model)) as quick:
        choosing = Fitting(quick, fitting.budget, fitting.noise, fitting.anchor, fitting.free)
        point = _with_valves(choosing, point)
        judge.solves += quick.solves
    fitting.anchor, fitting.free = choosing.anchor, choosing.free
    return point


def _with_valves(fitting: Fitting, point: np.ndarray) -> np.ndarray:
    """Frees one valve at a time. That comes before a whole descent, which would hide a shut valve in roughness."""
    descended = False
    dropped: set[int] = set()
    for _ in range(MOST_THROTTLED + 2):
        if fitting.budget.over or fitting.fit(point).failure:
            break
        fitting.noise = fitting.noise_at(point, WORTH_FOR_VALVES)
        selection, freed = Selection(fitting, point), np.sum(fitting.free & ~fitting.problem.free)
        wanted = selection.wanted(dropped) if freed < MOST_THROTTLED else None
        point = point.copy()
        if wanted:
            unknown, point[wanted[0]] = wanted
            fitting.free[unknown], fitting.anchor[unknown] = True, point[unknown]
            point, descended = fitting.descend(point, 1), False
        elif not descended:
            point, descended = fitting.descend(point, 3), True
        elif (needless := selection.needless()) is not None:
            dropped.add(needless)
            fitting.free[needless], point[needless] = False, fitting.problem.start[needless]
        else:
            break
    return point


def _reached(fitting: Fitting, point: np.ndarray, solves_before: int) -> _Descent:
    objective, rmse = fitting.objective(point), fitting.problem.rmse(fitting.fit(point).computed)
    solves = fitting.judge.solves - solves_before
    return _Descent(objective, point, rmse, fitting.noise, fitting.anchor, fitting.free, solves)
