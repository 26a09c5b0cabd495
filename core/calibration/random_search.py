"""Random search, as in Costa and Frota's tutorial on the EPANET toolkit."""

from __future__ import annotations

import math

import numpy as np

from ..parallel import Pool
from ..search import Budget, Search, StopReason
from .judge import Judge
from .outcome import Outcome


def random_search(judges: Pool[Judge], search: Search, budget: Budget) -> Outcome:
    """Draws every roughness uniformly between the bounds, and logs each draw that improves on the best."""
    outcome, least, rng = Outcome(), math.inf, np.random.default_rng(search.seed)
    with judges.borrow() as judge:
        problem = judge.problem
        while outcome.solves < search.iterations and not budget.over:
            values = rng.uniform(*problem.bounds, len(problem.members))
            fit = judge.judge(values)
            outcome.solves += 1
            if fit.misfit < least:
                least = fit.misfit
                outcome.improve(values, problem.rmse(fit.computed), budget)
            budget.tick(outcome.solves / search.iterations)
    if outcome.solves < search.iterations:
        outcome.reason = budget.reason(StopReason.TIME_LIMIT)
    return outcome
