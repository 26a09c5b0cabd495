"""Traces the front, chooses the designs that show it best, and has each audited."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from ..audit.verdict import Audit
from ..errors import InputError
from ..search import Budget, Progress, Search
from ..sizing.evaluate.judge import Judge
from ..sizing.evaluate.space import Design, Space
from ..sizing.finish import audited, fixed_heads
from ..sizing.front.front import Front, spread
from ..sizing.front.search import trace_front
from ..sizing.problem import SizingProblem
from ..sizing.resilient import cheapest_end, followed_by, shortfall
from ..sizing.result import SizingResult
from ..sizing.search.outcome import Candidate, Outcome
from ..sizing.solve import finished
from ..text import tr
from .result import FrontDesign, TradeoffResult, knee_of, worth_comparing

MOST_DESIGNS = 200
#: The most of the time that is kept for the audits. A network too large for that gets fewer designs, but this many.
_AUDITS_SHARE, _FEWEST = 0.25, 8
#: Audits take longer than the first by about this factor, with the choice of designs and those that are compared.
_SPARE = 1.3


def size_tradeoff(
    problem: SizingProblem, search: Search | None = None, progress: Progress | None = None, designs: int = MOST_DESIGNS
) -> TradeoffResult:
    """At most so many designs. Raises `InfeasibleError` if none meets the limits."""
    if designs < 1:
        raise InputError(tr("DESIGNS must be at least 1."))
    search = search or Search()
    budget = Budget(search.time_limit, progress or Progress())
    space, outcome, cheapest = cheapest_end(problem.reachable(), search, budget)
    started = time.monotonic()
    audited(space, cheapest)
    an_audit = _SPARE * (time.monotonic() - started)
    kept_back = min(designs * an_audit, _AUDITS_SHARE * search.time_limit) / max(budget.remaining, 1e-9)
    budget.progress.say(tr("Tracing the front."))
    front, reason, solves = trace_front(space, cheapest, search.seed, budget.share(max(1 - kept_back, 0.3)))
    # Their time may be overrun by a part, so that a slow first audit loses no design.
    affordable = 0 if budget.progress.cancelled else int((budget.remaining + 0.1 * search.time_limit) / an_audit)
    count = min(designs, max(affordable, _FEWEST))
    chosen = _sound_designs(space, front, cheapest.lift, count)
    if not chosen:
        raise shortfall(front, reason)
    outcome = followed_by(outcome, reason, solves)
    compared = {
        design.number: _in_full(space, outcome, search, budget, design, cheapest.lift)
        for design in worth_comparing(chosen)
    }
    result = TradeoffResult(chosen, knee_of(chosen), compared)
    if count < min(designs, len(front) - front.first_enough):
        text = tr("There was time to audit only {count} designs. For more, raise TIME_LIMIT.", count=len(chosen))
        result.recommended.tell([*result.recommended.notes, text])
    return result


def _sound_designs(space: Space, front: Front, lift: np.ndarray, count: int) -> list[FrontDesign]:
    """One that the audit refuses makes way for another, a few times over."""
    judge, places = Judge(space), np.arange(front.first_enough, len(front))
    passed: dict[int, tuple[float, float, int]] = {}
    chosen: list[int] = []
    for _ in range(3):
        chosen = places[spread(front.costs[places], front.values[places], count)].tolist()
        for place in set(chosen) - set(passed):
            design = Design(front.positions[place].astype(int), lift)
            if not (found := _without_remarks_on_the_search(audited(space, design))).breaches:
                cost = judge.figures(design, (replay.states for replay in found.replays)).cost
                passed[place] = (cost, found.resilience, len(found.cautions))
        if not (refused := [place for place in chosen if place not in passed]):
            break
        places = np.setdiff1d(places, refused)
    designs: list[FrontDesign] = []
    for place in sorted(passed.keys() & set(chosen), key=lambda place: (passed[place][0], -passed[place][1])):
        if not designs or passed[place][1] > designs[-1].resilience:
            designs.append(FrontDesign(len(designs) + 1, *passed[place], front.positions[place].astype(int)))
    return designs


def _without_remarks_on_the_search(found: Audit) -> Audit:
    """On a front, the largest pipes are an answer like any other."""
    found.cautions = [finding for finding in found.cautions if finding.code != "starting point"]
    return found


def _in_full(
    space: Space, outcome: Outcome, search: Search, budget: Budget, design: FrontDesign, lift: np.ndarray
) -> SizingResult:
    best = Candidate(0.0, design.cost, Design(design.position, lift))
    result = finished(space, replace(outcome, best=best), search, budget)
    notes = result.notes
    _without_remarks_on_the_search(result.audit)
    if len(lift) and fixed_heads() not in result.audit.assumptions:
        result.audit.assumptions.append(fixed_heads())
    result.tell(notes)
    return result
