"""Sizes layouts, quickly or in full, and hands the best to the audit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import InfeasibleError, InputError
from ..search import Budget, CancelledError, Search, StopReason
from ..sizing.evaluate.space import Space
from ..sizing.finish import audited
from ..sizing.refusal import refusal, refuse_the_unreachable
from ..sizing.search.outcome import Outcome
from ..sizing.solve import finished
from ..sizing.stages import search_sizes
from ..text import bullets, listing, tr
from .ground import Ground
from .layout import Layout, zoned
from .quick import size_quickly
from .result import ZoneResult
from .search.enumeration import every_layout

#: Up to this many links, layouts are tried one by one, until so many have been, or so many solves made.
FEW_LINKS, _MOST_ENUMERATED, _MOST_SOLVES = 10, 2000, 100_000
#: The layouts that are sized in full before giving up.
_ATTEMPTS = 3
#: Sizing quickly is the opening of `auto` alone, which comes within about this ratio of what it finds in the end.
_DOUBT = 1.1
#: The most layouts of a small network that are sized in full to tell them apart.
_MOST_REFINED = 8


class _Trial(NamedTuple):
    layout: Layout
    space: Space
    outcome: Outcome
    #: How far it is from meeting the limits, and its cost with the valves.
    rank: tuple[float, float]


def _is_cheapest(trial: _Trial) -> bool:
    """Whether that is proved, or every pipe is at its cheapest size and nothing else costs anything."""
    best, space = trial.outcome.best, trial.space
    least = space.choices.cost.min(axis=1).sum() * (1 + 1e-9)
    proved = trial.outcome.reason is StopReason.OPTIMAL and space.strength.is_certain
    return best is not None and trial.outcome.feasible and (proved or best.cost <= least)


def _crowded(ground: Ground) -> list[str]:
    """The pipes from a source that need a PRV, and have room for it at neither end."""
    links, forbidden = ground.network.links, ground.problem.forbidden
    return [
        links[link].name
        for source, supply in ground.supplies.items()
        for link, node in ground.ways[source]
        if supply.static_head > ground.cap[node] and links[link].name not in forbidden
        if links[link].kind == "pipe" and not ground.sites.ends(link, source, node)
    ]


class Trials:
    """The sizing searches of one run, which share its time."""

    def __init__(self, ground: Ground, search: Search, budget: Budget) -> None:
        self._ground, self._problem, self._search, self._budget = ground, ground.problem, search, budget
        self._tried: dict[Layout, _Trial | None] = {}
        self._failure: Exception | None = None
        self._sized_in_full: set[Layout] = set()
        self._solves = 0
        self.hurried = False

    def _valve_cost(self, layout: Layout) -> float:
        return layout.cost(self._problem.prv_cost, self._problem.boundary_valve_cost)

    def _ranked(self) -> list[_Trial]:
        return sorted(filter(None, self._tried.values()), key=lambda trial: trial.rank)

    def _could_win(self, cost: float) -> bool:
        return all((0.0, cost) < trial.rank for trial in self._tried.values() if trial)

    def refine(self, budget: Budget) -> None:
        """Sizes in full the layouts that are too close to tell apart."""
        ranked = self._ranked()[:_MOST_REFINED]
        for trial in ranked if len(ranked) > 1 and self._search.method == "auto" else ():
            is_close = trial.outcome.feasible and self._could_win(trial.rank[1] / _DOUBT)
            if is_close and not _is_cheapest(trial):
                if budget.over:
                    self.hurried = True
                    return
                full = self._size(trial.layout, budget.share(0.3), False)
                self._tried[trial.layout] = full if full and full.rank <= trial.rank else trial
                self._sized_in_full.add(trial.layout)

    def appraise(self, layout: Layout, budget: Budget) -> None:
        if layout in self._tried:
            return
        if budget.over and any(self._tried.values()):
            self.hurried = True
        else:
            self._tried[layout] = self._size(layout, budget, True)

    def enumerate(self, budget: Budget) -> None:
        """Leaves out only the layouts whose valves, with the cheapest pipes, cost more than the best design."""
        problem, sizing = self._problem, self._problem.sizing
        laid = sum(pipe.length for pipe in sizing.network.pipes if pipe.name in sizing.sized - sizing.existing)
        pipes = 0.0 if sizing.optional else laid * min(size.unit_cost for size in sizing.catalog)

        for count in range(1 + min(FEW_LINKS, FEW_LINKS if problem.max_prvs is None else problem.max_prvs)):
            for layout in (
                every_layout(self._ground, count) if self._could_win(pipes + count * problem.prv_cost) else ()
            ):
                if budget.over or len(self._tried) >= _MOST_ENUMERATED or self._solves >= _MOST_SOLVES:
                    self.hurried |= budget.over
                    return
                if self._could_win(pipes + self._valve_cost(layout)):
                    self.appraise(layout, budget)

    def _size(self, layout: Layout, budget: Budget, quickly: bool) -> _Trial | None:
        stage = budget.share(1.0)
        valves = stage.fixed_cost = self._valve_cost(layout)
        try:
            problem = zoned(self._problem.sizing, layout)
            if quickly:
                space = Space(problem)
                if not self._could_win(valves + space.choices.cost.min(axis=1).sum()):
                    return None
                refuse_the_unreachable(space)
                space, outcome = size_quickly(space, self._search, stage)
            else:
                space, outcome = search_sizes(problem, self._search, stage)
        except (InfeasibleError, InputError) as failure:  # One layout that can't be built leaves the others standing.
            self._failure = self._failure or failure
            return None
        self._solves += outcome.solves
        self.hurried |= outcome.reason is StopReason.TIME_LIMIT
        rank = (outcome.best.violation, outcome.best.cost + valves) if outcome.best else (math.inf, math.inf)
        return _Trial(layout, space, outcome, rank)

    def finish(self) -> ZoneResult:
        """Sizes the best layout in full, and the next if that fails or turns out dearer than the next seemed."""
        failures, best = [], None
        for quick in self._ranked()[:_ATTEMPTS]:
            if best and quick.rank >= (0.0, best.total_cost * (1 - 1e-9)):
                break
            for trial in self._designs(quick):
                try:
                    found = self._audited(trial)
                except InfeasibleError as failure:
                    failures.append(failure)
                else:
                    best = best if best and best.total_cost <= found.total_cost else found
                    break
        if best is None:
            raise self._refusal(failures[0] if failures else self._failure)
        return best

    def _designs(self, quick: _Trial) -> Iterator[_Trial]:
        """For one layout, the best first. The full search is made only if it is asked for."""
        is_auto = self._search.method == "auto"
        if is_auto and (_is_cheapest(quick) or quick.layout in self._sized_in_full):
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
        if crowded := _crowded(self._ground):
            text = tr("EPANET allows no PRV between a source and a valve. Put a junction in these pipes: {names}.")
            advice.append(text.format(names=listing(crowded)))
        elif self.hurried:
            advice.append(tr("More time may find one."))
        if not isinstance(failure, InfeasibleError):
            try:
                space = Space(problem.sizing)
                failure = audited(space, space.largest()).refusal(tr("Without zones, and with the largest pipes:"))
            except InfeasibleError as refused:
                failure = refused
        elif (breaches := [f for f in failure.findings if f.is_error]) and all(f.code != "tank" for f in breaches):
            # Sizing's own advice is to make zones, or to turn up a valve that the user never placed.
            remedy = tr("Ease the limits, or add larger or stronger sizes. In the nearest design:")
            text = bullets(remedy, [finding.problem for finding in breaches])
            failure = InfeasibleError(text, failure.network, failure.findings)
        return InfeasibleError(" ".join([*advice, str(failure)]), failure.network, failure.findings)
