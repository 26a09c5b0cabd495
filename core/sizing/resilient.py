"""Sizing with a least resilience: the cheapest design first, and from it along the front until there is enough."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

import numpy as np

from ..errors import InfeasibleError
from ..search import Budget, CancelledError, Search, StopReason
from ..text import exact, fixed, tr
from .evaluate.judge import Judge
from .evaluate.space import Design, Space
from .finish import audited
from .front.front import SLACK, Front
from .front.search import trace_front
from .front.summit import summit
from .problem import SizingProblem
from .refusal import refusal
from .search.outcome import Candidate, Outcome
from .stages import search_sizes

#: The share of the time in which the cheapest design is sought.
_FIRST_STAGE = 0.25
_MOST_AUDITED = 20
#: Of what a first climb leaves short of an index of 1, the share that a search may still gain.
_HOPE = 0.6


def cheapest_end(problem: SizingProblem, search: Search, budget: Budget) -> tuple[Space, Outcome, Design]:
    """The cheapest design, whatever its resilience, and a space in which the least resilience is a limit again."""
    has_lifts = bool(problem.pumped_sources or problem.boosters)
    if not has_lifts and problem.limits.min_resilience:
        space = Space(problem)
        _refuse_out_of_reach(space, space.least_lift)
    plain = replace(problem, limits=replace(problem.limits, min_resilience=None))
    space, outcome = search_sizes(plain, search, budget.share(_FIRST_STAGE, records=False))
    if not outcome.feasible and outcome.reason is StopReason.TIME_LIMIT:
        space, outcome = search_sizes(plain, search, budget.share(0.7, records=False))
    if outcome.best is None or not outcome.feasible:
        raise refusal(space, outcome)
    space = Space(problem, space.waiver, None, space.end_levels, space.strength)
    if has_lifts and problem.limits.min_resilience:
        _refuse_out_of_reach(space, outcome.best.design.lift)
    return space, outcome, outcome.best.design


def search_resilient(problem: SizingProblem, search: Search, budget: Budget) -> tuple[Space, Outcome]:
    space, outcome, cheapest = cheapest_end(problem, search, budget)
    if outcome.reason is not StopReason.TIME_LIMIT and not audited(space, cheapest).breaches:
        return space, outcome
    front, reason, solves = trace_front(space, cheapest, search.seed, budget, whole=False)
    for place in range(len(front))[front.first_enough :][:_MOST_AUDITED]:
        design = Design(front.positions[place].astype(int), cheapest.lift)
        if not audited(space, design).breaches:
            budget.improved(cost := float(front.costs[place]))
            return space, replace(followed_by(outcome, reason, solves), best=Candidate(0.0, cost, design))
    raise shortfall(front, reason)


def followed_by(first: Outcome, reason: StopReason, solves: int) -> Outcome:
    """Of both stages. If the clock cut the first short, the answer depends on it, however the second ended."""
    cut_short = first.reason is StopReason.TIME_LIMIT and reason is StopReason.STALLED
    return replace(first, reason=first.reason if cut_short else reason, solves=first.solves + solves)


def shortfall(front: Front, reason: StopReason) -> Exception:
    """For a search that has no design to give."""
    if reason is StopReason.CANCELLED:
        return CancelledError()
    if not len(front):
        return InfeasibleError(
            tr(
                "This network has no resilience to measure: at its peak, no power is supplied beyond what the "
                "customers need. Check that it has demands."
            )
        )
    if front.first_enough < len(front):
        return InfeasibleError(
            tr(
                "The resilient designs have more pressure than their pipes' ratings or the static limit allow. Lower "
                "MIN_RESILIENCE, or leave the weakest class out of the catalogue."
            )
        )
    text = tr(
        "No design with a resilience of {least} was found within the other limits. The most was {most}. Lower "
        "MIN_RESILIENCE, or ease the other limits."
    )
    advice = f" {reason.explained()}" * (reason is StopReason.TIME_LIMIT)
    return InfeasibleError(text.format(least=fixed(front.least + SLACK, 6), most=fixed(front.values[-1], 6)) + advice)


def _refuse_out_of_reach(space: Space, lift: np.ndarray) -> None:
    """Beside fixed pipes, or between sources, some smaller ones give more than the largest, so those are tried too."""
    asked = space.problem.limits.min_resilience or 0.0
    least = asked - SLACK
    with closing(Judge(space)) as judge:
        _, most, largest = summit(judge, lift, least)
    if largest < 0:  # Other limits fail first, and say more.
        return
    # The climb stops short of the best, by less than it gained.
    if most + min(most - largest, _HOPE * (1 - most)) < least:
        text = tr(
            "MIN_RESILIENCE is {least}, but with every pipe at its largest the resilience is only {most}. Lower it, or "
            "add larger sizes to the catalogue."
        )
        better = " " + tr("With some pipes smaller, it is {most}.", most=fixed(most, 6))
        raise InfeasibleError(
            text.format(least=exact(asked), most=fixed(largest, 6)) + better * (most > largest + 1e-4)
        )
