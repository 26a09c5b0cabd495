"""Random search, as in Costa and Frota's tutorial on the EPANET toolkit."""

from __future__ import annotations

from contextlib import closing

import numpy as np

from ..errors import InputError
from ..search import Budget, Search, StopReason
from ..text import tr
from .judge import Judge
from .outcome import Outcome
from .plant import Plant
from .problem import count_starts


def random_search(plant: Plant, search: Search, budget: Budget) -> Outcome:
    """Draws every pump's state in every period, and logs each feasible schedule with its cost."""
    outcome, rng, problem = Outcome(), np.random.default_rng(search.seed), plant.problem
    if problem.switching != "periods" or problem.variable_speed:
        raise InputError(tr("The method 'random' draws whole periods at one speed. Use the method 'auto'."))
    with closing(Judge(plant)) as judge:
        while outcome.draws < search.iterations and not budget.over:
            outcome.draws += 1
            budget.tick(outcome.draws / search.iterations)
            schedule = (rng.random(problem.may_run.shape) < 0.5) & problem.may_run
            if problem.max_starts is not None and count_starts(schedule).max() > problem.max_starts:
                continue
            outcome.solves += 1
            trial = judge.judge(
                plant.plan_of(schedule), give_up=outcome.nearest.violation if outcome.nearest else np.inf
            )
            outcome.offer(plant, trial, schedule, budget)
            if not trial.violation and (not problem.has_further_limits or plant.operate(schedule).holds):
                outcome.note(outcome.draws, trial.cost, schedule)
    if outcome.draws < search.iterations:
        outcome.reason = budget.reason(StopReason.TIME_LIMIT)
    return outcome
