"""The search by whole periods: ever wider beams of dynamic programming, and annealing from the incumbent between."""

from __future__ import annotations

import math
from contextlib import closing
from itertools import count
from typing import NamedTuple

import numpy as np

from ..parallel import Pool, pipeline
from ..search import Budget, Search, StopReason
from .annealing import anneal
from .beam import Beam
from .judge import Judge, Trial
from .outcome import Outcome
from .outlook import Outlook
from .plant import Plant
from .problem import count_starts

#: The partial plans that each beam keeps, for a run of 24 periods. Narrow ones first give a bound for the wide.
_WIDTHS = (300, 2000, 8000, 20000)
#: A beam varies only as many classes of pumps as give this many combinations; the rest keep the best plan's.
_MOST_COMBINATIONS = 16
#: The plans of a beam that are really simulated, and the periods that one annealing simulates.
_MOST_VERIFIED, _ANNEALED_PERIODS = 300, 9000
#: Tasks without a better plan after which the search has stalled, for each class of pumps.
_PATIENCE = 10
#: One task in so many is an annealing. Where a beam can vary every pump at once it is much the stronger.
_TURNS_IF_STRONG, _TURNS_IF_WEAK = 6, 2
#: The share of beams that keep near the incumbent's levels, and the widest beam that varies only some pumps.
_GUIDED_SHARE, _WIDEST_PARTIAL = 0.6, 2000
#: An outlook is used only if it promises to save less than this share of the best plan's cost.
_MOST_HOPED = 0.03
#: A beam's plans are no longer simulated once so many have held without being cheaper.
_MOST_MISSES = 20
#: The share of the time that it may take while no schedule holds, however little it was given.
_SHARE_WITHOUT_SCHEDULE = 0.85


class _Task(NamedTuple):
    seed: tuple[int, int]
    incumbent: Trial
    width: int
    cost_scale: float
    water_value: float
    outlook: Outlook | None


class _Found(NamedTuple):
    #: Each improved on those before it.
    trials: list[Trial]
    outlook: Outlook | None = None


def auto(plant: Plant, search: Search, budget: Budget, share: float = 1.0) -> Outcome:
    """It ends after `share` of the time that is left, unless it has no schedule that holds by then."""
    outcome, enough = Outcome(reason=StopReason.STALLED), budget.elapsed + share * budget.remaining
    with closing(Pool(lambda: Judge(plant))) as judges:
        with judges.borrow() as judge:
            steady = plant.most_running.min(axis=0) + np.zeros_like(plant.most_running)
            trials = [judge.judge(plan) for plan in (plant.most_running, plant.present_plan(), steady, steady * 0)]
        for trial in trials:
            outcome.offer(plant, trial, plant.schedule_of(trial.plan), budget)
        working = budget.share(max(share, _SHARE_WITHOUT_SCHEDULE) if outcome.schedule is None else share)
        cost_scale = max(0.5 * trials[0].turnover, trials[1].turnover, 1e-9)
        patience, last_gain, given = _PATIENCE * max(len(plant.classes), 2), 0, count()
        # Results are taken in order, so the stronger method goes first.
        turns, annealing_turn = (_TURNS_IF_STRONG, 1) if varies_every_pump(plant) else (_TURNS_IF_WEAK, 0)
        outlook = None
        with pipeline(search, working) as tasks:
            for taken in count():
                while tasks.has_room and not working.over:
                    number = next(given)
                    width = _WIDTHS[min(number * 2 // 3, len(_WIDTHS) - 1)] * 24 // max(plant.problem.periods, 24)
                    task = _Task(
                        (search.seed, number),
                        outcome.nearest or trials[-1],
                        width,
                        cost_scale,
                        cost_scale / plant.volume_drawn,
                        outlook,
                    )
                    anneals = number % turns == annealing_turn
                    tasks.give(_anneal if anneals else _run_beam, judges, working, task)
                    # A second beam with the same outlook would find the same plans.
                    outlook = outlook if anneals else None
                if not tasks:
                    outcome.reason = budget.reason(StopReason.TIME_LIMIT)
                    break
                before, found = outcome.nearest, tasks.take()
                outlook = found.outlook or outlook
                for trial in found.trials:
                    if (
                        outcome.offer(plant, trial, plant.schedule_of(trial.plan), budget)
                        and outcome.schedule is not None
                    ):
                        outcome.note(taken, outcome.cost, outcome.schedule)
                if _gained(before, outcome.nearest):
                    last_gain = taken
                if share < 1 and outcome.schedule is not None and budget.elapsed > enough:
                    working.abandon()
                if taken - last_gain >= patience and not working.over:
                    break
        outcome.solves = math.ceil(sum(judge.periods_run for judge in judges.members) / plant.problem.periods)
    return outcome


def varies_every_pump(plant: Plant) -> bool:
    return math.prod(len(members) + 1 for members in plant.classes) <= _MOST_COMBINATIONS


def _gained(before: Trial | None, after: Trial | None) -> bool:
    """While no plan holds, a slightly smaller violation is no gain."""
    return after is not before and (
        not before or not after or not before.violation or after.violation < 0.98 * before.violation
    )


def _run_beam(judges: Pool[Judge], budget: Budget, task: _Task) -> _Found:
    """One beam, whose plans are then simulated for real."""
    with judges.borrow() as judge:
        judge.warm = False
        plant, rng, best = judge.plant, np.random.default_rng(task.seed), task.incumbent
        low, high, combinations = best.plan.copy(), best.plan.copy(), 1
        for kind in rng.permutation(len(plant.classes)):
            if combinations == 1 or combinations * (len(plant.classes[kind]) + 1) <= _MOST_COMBINATIONS:
                combinations *= len(plant.classes[kind]) + 1
                low[:, kind], high[:, kind] = 0, plant.most_running[:, kind]
        whole = not low.any() and (high == plant.most_running).all()
        beam = Beam(
            judge,
            low,
            high,
            task.width if whole else min(task.width, _WIDEST_PARTIAL),
            task.water_value * rng.uniform(0.3, 1.5),
            rng,
        )
        guide = best if not best.violation and rng.random() < _GUIDED_SHARE else None
        found, last, misses = [], None, 0
        ceiling = math.inf if best.violation else best.cost + 0.001 * best.turnover
        for plan in beam.plans(budget, _MOST_VERIFIED, ceiling, task.outlook or guide):
            if budget.over or misses > _MOST_MISSES:
                break
            if (count_starts(plan) <= plant.most_starts).all() and plant.schedule_of(plan) is not None:
                last = judge.judge(plan, last, best.violation)
                misses += not last.violation and not last.beats(best)
                if last.beats(best):
                    found.append(best := last)
        outlook = beam.outlook() if whole and not task.outlook else None
        return _Found(found, outlook if outlook and _is_telling(outlook, best) else None)


def _is_telling(outlook: Outlook, best: Trial) -> bool:
    """Where it matters which tank has the water, an outlook hopes for far too little cost, and ranks plans badly."""
    return not best.violation and abs(best.stages[-1].cost - outlook.whole_run) < _MOST_HOPED * best.turnover


def _anneal(judges: Pool[Judge], budget: Budget, task: _Task) -> _Found:
    with judges.borrow() as judge:
        judge.warm = False
        size = task.incumbent.plan.size
        periods = int(_ANNEALED_PERIODS * min(size / 72, 3.0) * (0.3 if task.seed[1] < 2 else 1.0))
        rng = np.random.default_rng(task.seed)
        return _Found([anneal(judge, task.incumbent, task.cost_scale, periods, rng, budget)])
