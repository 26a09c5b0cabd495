"""The default method, in stages: each freedom that is asked for refines the answer without it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..search import Budget, Search, StopReason
from .auto import auto, varies_every_pump
from .level_search import search_levels
from .models import timed_model
from .operation import Operation
from .outcome import Outcome
from .plant import Plant
from .problem import SchedulingProblem
from .refining import refine
from .timetable import Timetable

#: Dynamic programming is at its best with periods no shorter than this, in seconds.
_COARSE_PERIOD = 3600
#: Its share of the time where it can vary every pump at once, and where it can't and is weak.
_STRONG_SHARE, _WEAK_SHARE = 0.6, 0.15
#: Switching at any minute gains more than it does late in its time, so it has no more than this share then.
_SHARE_IF_FREE = 0.35
#: The share of the time left that refining may take to find a first schedule, where a second search may follow.
_PATIENCE_IF_FULL = 0.3


def in_stages(plant: Plant, search: Search, budget: Budget) -> Outcome:
    problem = plant.problem
    if problem.switching == "levels":
        return search_levels(plant, search, budget)
    simpler = _simpler(problem)
    if simpler == problem:
        return auto(plant, search, budget)
    coarse = Plant(simpler)
    share = _STRONG_SHARE if varies_every_pump(coarse) else _WEAK_SHARE
    share = min(share, _SHARE_IF_FREE) if problem.switching == "free" else share
    # Its costs are no part of the history where its schedules may break the limits that it leaves out.
    own = Budget(budget.remaining, budget.progress) if problem.has_further_limits else budget.share(1.0)
    first = auto(coarse, search, own, share)
    patience = (
        _PATIENCE_IF_FULL
        if first.schedule is None and problem.may_ease_full_tanks and first.reason is StopReason.STALLED
        else 1.0
    )
    outcome = refine(plant, _starts(plant, coarse, first), search, budget.share(1.0, patience))
    if first.schedule is not None and first.cost < outcome.cost:
        # A shorter period shortens EPANET's steps, which can make the same schedule dearer, or just miss a limit.
        settings = np.repeat(first.schedule, simpler.period // 60, axis=0) * coarse.top_speeds
        operation = Operation.of(
            problem, timed_model(replace(simpler, switching=problem.switching), coarse.model, settings)
        )
        if operation.cost < outcome.cost and operation.holds:
            outcome.keep(operation, budget)
    outcome.solves += first.solves
    if outcome.reason is StopReason.STALLED:
        outcome.reason = first.reason
    return outcome


def _simpler(problem: SchedulingProblem) -> SchedulingProblem:
    """What dynamic programming can solve: whole periods, one speed, and the limits that need no memory of the past."""
    if problem.period % 60:
        return problem
    periods = range(problem.period, max(problem.period, _COARSE_PERIOD) + 1, problem.period)
    starts = [problem.max_starts]
    if problem.max_daily_starts is not None:
        starts.append(problem.max_daily_starts * problem.days)
    return replace(
        problem,
        period=max(period for period in periods if not problem.horizon % period),
        max_starts=min((limit for limit in starts if limit is not None), default=None),
        switching="periods",
        variable_speed=(),
        min_speed=None,
        min_run=0,
        max_daily_starts=None,
        demand_margin=0.0,
    )


def _starts(plant: Plant, coarse: Plant, first: Outcome) -> list[Timetable]:
    """The coarse answer, today's operation, and each pump of variable speed running slowly all the time."""
    problem, today = plant.problem, plant.baseline
    speeds = np.tile([plant.speeds.chosen[pump.name] for pump in problem.pumps], (problem.periods, 1))
    speeds = np.clip(speeds, plant.least_speeds, plant.top_speeds)
    middles = np.arange(problem.grain // 2, problem.horizon, problem.grain).repeat(problem.grain // 60)
    settings = today.settings_at(middles)[:, plant.pumps]
    fastest = settings.reshape(problem.periods, -1, len(plant.pumps)).max(axis=1)
    starts = [
        Timetable(settings > 0, np.where(fastest > 0, fastest.clip(plant.least_speeds, plant.top_speeds), speeds))
    ]
    if first.nearest and (schedule := coarse.schedule_of(first.nearest.plan)) is not None:
        starts.insert(0, Timetable(np.repeat(schedule, coarse.problem.period // 60, axis=0), speeds))
    if plant.variable.any():
        slower = np.where(plant.variable, (0.25 * plant.least_speeds + 0.75 * plant.top_speeds).round(3), speeds)
        starts.append(Timetable(starts[0].on | plant.variable, slower.clip(plant.least_speeds, plant.top_speeds)))
    return starts
