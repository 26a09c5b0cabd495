"""Local search on real simulations, which repairs and polishes whole plans."""

from __future__ import annotations

import math

import numpy as np

from ..search import Budget
from .judge import Judge, Trial
from .plant import Plant
from .problem import count_starts


def anneal(
    judge: Judge, start: Trial, cost_scale: float, periods: int, rng: np.random.Generator, budget: Budget
) -> Trial:
    """The best plan met in simulated annealing, within about `periods` simulated periods.

    Missing a limit by a tank's whole depth counts as several times `cost_scale`. As the temperature falls to zero the
    penalty grows, so the search ends on plans that hold. The cost that a neighbour must beat is drawn before it is run
    (Metropolis's rule), so that a run can be given up as soon as its violation alone rules it out.
    """
    plant, best, current = judge.plant, start, start
    penalty = cost_scale * (rng.uniform(0.3, 2.0) if not start.violation else 10.0)
    temperature = cost_scale * rng.uniform(0.001, 0.008) + 0.03 * penalty * min(start.violation, 1.0)
    leeway = 0.1 * start.turnover
    began, seen, attempts = judge.periods_run, {start.plan.tobytes()}, 0
    while (done := (judge.periods_run - began + attempts) / periods) < 1 and not budget.over:
        attempts += 1
        plan = _neighbour(plant, current.plan, rng)
        if (
            plan.tobytes() in seen
            or (count_starts(plan) > np.maximum(plant.most_starts, count_starts(current.plan))).any()
        ):
            continue
        seen.add(plan.tobytes())
        weight = penalty * (1 + 4 * done)
        bar = current.cost + weight * current.violation - temperature * (1 - done) * math.log(1 - rng.random())
        trial = judge.judge(plan, current, (bar - current.cost + leeway) / weight)
        if trial.cost + weight * trial.violation < bar:
            current, leeway = trial, 0.1 * trial.turnover
        if trial.beats(best) and plant.schedule_of(plan) is not None:
            best = trial
    return best


def _neighbour(plant: Plant, plan: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Adds, removes or moves a period or two of pumping, mostly at the edge of a run, where it costs no start."""
    plan = plan.copy()
    kind = rng.integers(plan.shape[1])
    for change in ((1,), (-1,), (1, -1), (-1, 1), (1, -1), (1, -1, 1, -1))[rng.integers(6)]:
        if rng.random() < 0.25:
            kind = rng.integers(plan.shape[1])
        counts = plan[:, kind]
        able = counts < plant.most_running[:, kind] if change > 0 else counts > 0
        around = np.concatenate([counts[-1:], counts, counts[:1]])
        edge = able & (((around[:-2] - counts) * change > 0) | ((around[2:] - counts) * change > 0))
        choices = (edge if edge.any() and rng.random() < 0.7 else able).nonzero()[0]
        if len(choices):
            counts[choices[rng.integers(len(choices))]] += change
    return plan
