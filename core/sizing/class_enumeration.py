"""Tries every design of a small problem whose pipes' pressures depend on their sizes.

That is so between two sources, behind a pump of constant power, and where pipes may be left out. The search then takes
its classes from the pressures of one design, and misses another that gets by with weaker pipe.
"""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np

from ..audit.breaches import TOLERANCE
from ..audit.static import static_pressures
from ..search import Budget, StopReason
from .evaluate.judge import Judge, Verdict
from .evaluate.space import Space
from .finish import applied, audited
from .search.enumeration import by_cost, design_count
from .search.outcome import Candidate, Outcome
from .search.settings import Settings


def try_every_class(weakest: Space, searched: Space, outcome: Outcome, budget: Budget) -> tuple[Space, Outcome]:
    """`weakest` has every size that some design may bear. Gives the search's own answer unless one is cheaper."""
    steps = len(weakest.problem.loadings) * max(len(weakest.times), 1 + weakest.network.duration // 3600)
    work = design_count(weakest.choices) * steps
    if len(weakest.least_lift) or work > 10 * Settings.enumerated_steps or budget.over:
        return searched, outcome
    holds = outcome.best and outcome.feasible and not audited(searched, outcome.best.design).breaches
    record = outcome.best.cost if outcome.best and holds else math.inf
    most = Settings.enumerated_steps // steps if holds else None
    space = Space(weakest.problem, searched.waiver, None, searched.end_levels, weakest.strength)
    with closing(Judge(space)) as judge:
        for cost, position in islice(by_cost(space.choices), most):
            if budget.over or (cost >= record * (1 - 1e-9)):
                break
            verdict = judge.judge(space.design(position), hasty=True)
            cheaper = verdict.feasible and verdict.cost < record * (1 - 1e-9)
            if cheaper and _may_bear(judge, verdict) and not audited(space, verdict.design).breaches:
                searched, record = space, verdict.cost
                outcome = replace(outcome, best=Candidate.of(verdict))
                budget.improved(record)
        solves = outcome.solves + judge.simulator.solves
    return searched, replace(outcome, solves=solves, reason=budget.reason(StopReason.STALLED))


def _may_bear(judge: Judge, verdict: Verdict) -> bool:
    """Rules out most designs that break a rating or the static limit, far sooner than an audit can."""
    space = judge.space
    choices, graph = space.choices, space.graph
    rating = choices.rating[choices.groups, verdict.design.position][choices.group_of]
    bound = np.full(graph.node_count, np.inf)
    for ends in (graph.start, graph.end):
        np.minimum.at(bound, ends[choices.pipes], rating)
    states = [state for run in verdict.runs for state in run.states]
    if any((state.pressure > bound + TOLERANCE)[: graph.junction_count].any() for state in states):
        return False
    at_rest = static_pressures(applied(judge, verdict), graph, np.max([state.head for state in states], axis=0))
    at_rest = np.fmax(at_rest, np.max([state.pressure for state in verdict.runs[0].states], axis=0))
    return not (at_rest > np.minimum(bound, space.problem.limits.static_bounds(space.network)) + TOLERANCE).any()
