"""Random search, as in Costa and Frota's tutorial on the EPANET toolkit."""

from __future__ import annotations

from contextlib import closing

import numpy as np

from ...network.schema import Field
from ...search import Budget, Search, StopReason
from ...text import exact, fixed, tr
from ..evaluate.judge import Judge, Verdict
from ..evaluate.space import Space
from ..evaluate.zones import give_head, pressure_zones
from .outcome import Candidate, Outcome

_LOG_FIELDS = (Field("draw", "Draw", int), Field("cost", "Cost"), Field("diameters", "Diameters", str))


def random_search(space: Space, search: Search, budget: Budget) -> Outcome:
    """Draws every size uniformly, gives the pumps the head that the draw needs, and keeps the cheapest."""
    random, zones = np.random.default_rng(search.seed), pressure_zones(space)
    outcome = Outcome(None, StopReason.FINISHED, 0, _LOG_FIELDS)
    draws = 0
    with closing(Judge(space)) as judge:
        while draws < search.iterations and not budget.over:
            draws += 1
            verdict = judge.judge(space.design(random.integers(space.choices.top + 1)))
            for zone in zones:
                verdict = give_head(judge, verdict, zone)
            if Candidate.of(verdict).beats(outcome.best):
                outcome.best = Candidate.of(verdict)
            if verdict.feasible:
                outcome.log.append((draws, verdict.cost, _diameters(space, verdict)))
                budget.improved(verdict.cost)
            budget.tick(draws / search.iterations)
        outcome.solves = judge.simulator.solves
    if draws < search.iterations:
        outcome.reason = budget.reason(StopReason.TIME_LIMIT)
    outcome.advice = tr(
        "None of the {count} random draws was feasible. Use the method 'auto', which searches with the hydraulics.",
        count=fixed(draws, 0),
    )
    return outcome


def _diameters(space: Space, verdict: Verdict) -> str:
    """Of the sized pipes, in the model's order."""
    diameter = verdict.diameter.copy()
    diameter[verdict.unbuilt] = 0.0
    return " ".join(map(exact, diameter[np.sort(space.choices.pipes)].tolist()))
