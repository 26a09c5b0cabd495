"""Proposes layouts, sizes the promising ones quickly and the best in full, and hands that to the audit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InfeasibleError, InputError
from ..search import Budget, CancelledError, Progress, Search, StopReason
from ..sizing.evaluate.space import Space
from ..sizing.finish import audited
from ..sizing.refusal import refusal, refuse_the_unreachable
from ..sizing.search.auto import auto
from ..sizing.search.outcome import Outcome
from ..sizing.search.settings import Settings
from ..sizing.solve import METHODS, finished, search_sizes, size_pipes
from ..text import tr
from .ground import Ground
from .layout import Layout, zoned
from .problem import ZoneProblem
from .refusal import refuse_the_unservable
from .result import ZoneResult
from .search.enumeration import every_layout
from .search.feeds import heads_at_rest
from .search.lines import propose

#: Shares of the time that is left: for proposing layouts, and then for sizing them quickly.
_PROPOSING, _APPRAISING = 0.55, 0.4
#: Kept back for the audit and the outputs: seconds for each link, but at most this share of the limit.
_SECONDS_A_LINK, _CLOSING = 1.5e-3, 0.08
#: The layouts that are sized quickly have at most this many links between them, and are at least two.
_APPRAISED_LINKS = 4_000
#: Up to this many links, layouts are tried one by one, until so many have been sized.
_FEW_LINKS, _MOST_ENUMERATED = 10, 400
#: The layouts that are sized in full before giving up.
_ATTEMPTS = 3
#: The opening of `auto` alone, which comes within about 2% of what it finds in the end.
_QUICK = Settings(opening_only=True)


class _Trial(NamedTuple):
    layout: Layout
    space: Space
    outcome: Outcome
    #: How far it is from meeting the limits, and its cost with the valves.
    rank: tuple[float, float]


def design_zones(problem: ZoneProblem, search: Search | None = None, progress: Progress | None = None) -> ZoneResult:
    """The cheapest zones and pipes found. Raises `InfeasibleError` if no layout meets the limits."""
    search, progress = search or Search(), progress or Progress()
    search.pick(METHODS)
    closing = min(_CLOSING * search.time_limit, _SECONDS_A_LINK * len(problem.sizing.network.links))
    budget = Budget(search.time_limit - closing, progress)
    problem = replace(problem, sizing=problem.sizing.reachable())
    ground = Ground(problem)
    refuse_the_unservable(ground)
    heads, pumped = heads_at_rest(ground, Layout()), problem.sizing.pumped_sources
    # A valve can pay only by keeping the band, or by letting a pipe be of a weaker class.
    if (heads <= np.minimum(ground.ceiling, ground.elevation + ground.ratings[0]) + 1e-9).all() and not pumped:
        return ZoneResult(problem, Layout(), size_pipes(problem.sizing, search, progress))
    trials = _Trials(ground, search, budget)
    proposals, trials.hurried = propose(ground, search.seed, budget.share(_PROPOSING))
    appraising, links = budget.share(_APPRAISING), int(ground.level.sum())
    layouts = [proposal.layout for proposal in proposals][: max(_APPRAISED_LINKS // max(links, 1), 2)]
    for layout in [*layouts[:1], *[Layout()] * bool((heads <= ground.cap + 1e-9).all()), *layouts[1:]]:
        trials.appraise(layout, appraising)
    if links <= _FEW_LINKS:
        trials.enumerate(budget.share(0.8))
    return trials.finish()


def _is_cheapest(trial: _Trial) -> bool:
    """Whether every pipe is at its cheapest size, and nothing else costs anything."""
    best, space = trial.outcome.best, trial.space
    least = space.choices.cost.min(axis=1).sum() * (1 + 1e-9)
    return best is not None and trial.outcome.feasible and best.cost <= least


class _Trials:
    """The sizing searches of one run, which share its time."""

    def __init__(self, ground: Ground, search: Search, budget: Budget) -> None:
        self._ground, self._problem, self._search, self._budget = ground, ground.problem, search, budget
        self._tried: dict[Layout, _Trial | None] = {}
        self._failure: Exception | None = None
        self._solves = 0
        self.hurried = False

    def _valve_cost(self, layout: Layout) -> float:
        return layout.cost(self._problem.prv_cost, self._problem.boundary_valve_cost)

    def _ranked(self) -> list[_Trial]:
        return sorted(filter(None, self._tried.values()), key=lambda trial: trial.rank)

    def appraise(self, layout: Layout, budget: Budget) -> None:
        if layout in self._tried:
            return
        if budget.over and any(self._tried.values()):
            self.hurried = True
        else:
            self._tried[layout] = self._size(layout, budget, self._ground.level.sum() > _FEW_LINKS)

    def enumerate(self, budget: Budget) -> None:
        """Leaves out only the layouts whose valves, with the cheapest pipes, cost more than the best design."""
        problem, sizing = self._problem, self._problem.sizing
        laid = sum(pipe.length for pipe in sizing.network.pipes if pipe.name in sizing.sized - sizing.existing)
        pipes = 0.0 if sizing.optional else laid * min(size.unit_cost for size in sizing.catalog)

        def could_win(valves: float) -> bool:
            return all((0.0, pipes + valves) < trial.rank for trial in self._ranked()[:1])

        for count in range(1 + min(_FEW_LINKS, _FEW_LINKS if problem.max_prvs is None else problem.max_prvs)):
            for layout in every_layout(self._ground, count) if could_win(count * problem.prv_cost) else ():
                if budget.over or len(self._tried) >= _MOST_ENUMERATED:
                    self.hurried |= budget.over
                    return
                if could_win(self._valve_cost(layout)):
                    self.appraise(layout, budget)

    def _size(self, layout: Layout, budget: Budget, quickly: bool) -> _Trial | None:
        stage = budget.share(1.0)
        valves = stage.fixed_cost = self._valve_cost(layout)
        try:
            problem = zoned(self._problem.sizing, layout)
            if quickly:
                refuse_the_unreachable(space := Space(problem))
                outcome = auto(space, self._search, stage, _QUICK)
            else:
                search = self._search if budget is self._budget else replace(self._search, method="auto")
                space, outcome = search_sizes(problem, search, stage)
        except (InfeasibleError, InputError) as failure:  # One layout that can't be built leaves the others standing.
            self._failure = self._failure or failure
            return None
        self._solves += outcome.solves
        self.hurried |= outcome.reason is StopReason.TIME_LIMIT
        rank = (outcome.best.violation, outcome.best.cost + valves) if outcome.best else (math.inf, math.inf)
        return _Trial(layout, space, outcome, rank)

    def finish(self) -> ZoneResult:
        """Sizes the best layout in full, or the next if that fails."""
        failures = []
        for quick in self._ranked()[:_ATTEMPTS]:
            for trial in self._designs(quick):
                try:
                    return self._audited(trial)
                except InfeasibleError as failure:
                    failures.append(failure)
        raise self._refusal(failures[0] if failures else self._failure)

    def _designs(self, quick: _Trial) -> Iterator[_Trial]:
        """For one layout, the best first. The full search is made only if it is asked for."""
        is_auto = self._search.method == "auto"
        if is_auto and _is_cheapest(quick):
            yield quick
        self.hurried |= self._budget.over
        full = None if self._budget.over else self._size(quick.layout, self._budget, False)
        yield from sorted([*filter(None, [full]), *[quick] * (is_auto or not full)], key=lambda trial: trial.rank)

    def _audited(self, trial: _Trial) -> ZoneResult:
        layout, space, outcome, budget = trial.layout, trial.space, trial.outcome, self._budget
        if outcome.best is None or not outcome.feasible:
            raise refusal(space, outcome)
        if layout.prvs:  # Each valve gets its pipe's bore, which changes no head.
            choices = space.choices
            bores = choices.dimensions(np.arange(len(choices.pipes)), outcome.best.design.position[choices.group_of])
            problem = zoned(self._problem.sizing, layout, dict(zip(choices.pipes.tolist(), bores.diameter.tolist())))
            space = Space(problem, space.waiver, None, space.end_levels, space.strength)
        design = finished(space, outcome, self._search, budget)
        ended = StopReason.STALLED if self._search.method == "auto" else StopReason.FINISHED
        outcome.reason, outcome.solves = budget.reason(StopReason.TIME_LIMIT if self.hurried else ended), self._solves
        return ZoneResult(self._problem, layout, design)

    def _refusal(self, failure: Exception | None) -> Exception:
        if self._budget.progress.cancelled:
            return CancelledError()
        problem, advice = self._problem, [tr("No layout of zones that meets the limits was found.")]
        if problem.max_prvs is not None:
            advice.append(tr("It may take more than {count} PRVs: raise MAX_PRVS.", count=problem.max_prvs))
        if problem.forbidden:
            advice.append(tr("It may need a valve on a pipe where they are forbidden."))
        if any(loading.closed_pipes for loading in problem.sizing.scenarios):
            advice.append(tr("Each zone must keep a feed from higher ground in every outage of SCENARIOS."))
        if self.hurried:
            advice.append(tr("More time may find one."))
        if not isinstance(failure, InfeasibleError):
            try:
                space = Space(problem.sizing)
                failure = audited(space, space.largest()).refusal(tr("Without zones, and with the largest pipes:"))
            except InfeasibleError as refused:
                failure = refused
        return InfeasibleError(" ".join([*advice, str(failure)]), failure.network, failure.findings)
