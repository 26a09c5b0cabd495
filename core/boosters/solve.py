"""Sizes the network without boosters and with the most promising ones, and recommends the cheapest."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InfeasibleError
from ..network.findings import warning
from ..search import Budget, Progress, Search, StopReason
from ..sizing.evaluate.judge import Judge
from ..sizing.evaluate.space import Design, Space
from ..sizing.problem import SizingProblem
from ..sizing.refusal import refusal
from ..sizing.result import SizingResult
from ..sizing.search.outcome import Outcome
from ..sizing.solve import finished
from ..sizing.stages import search_sizes
from ..text import tr
from .problem import BoosterProblem
from .screening import all_at_work, screen

#: Shares of the time that is left, for sizing without boosters and then for screening the sites.
_WITHOUT, _SCREENING = 0.4, 0.35
#: The most sets of sites that get a full search, and how much dearer than the best design they may look.
_MOST_SEARCHED, _DOUBT = 3, 1.003


@dataclass
class BoosterResult:
    recommended: SizingResult
    #: None where no design without boosters meets the limits.
    without: SizingResult | None
    #: The designs with boosters, cheapest first.
    boosted: list[SizingResult]
    site_count: int

    @property
    def saving(self) -> float | None:
        return self.without.total_cost - self.recommended.total_cost if self.without else None


def size_boosters(
    problem: BoosterProblem, search: Search | None = None, progress: Progress | None = None
) -> BoosterResult:
    search = search or Search()
    budget = Budget(search.time_limit, progress or Progress())
    if (sizing := problem.sizing.reachable()) is not problem.sizing:
        problem = replace(problem, sizing=sizing)
    worth_trying = bool(problem.sites and problem.max_boosters)
    trials = _Trials(problem.sizing, search, budget)
    without, start = trials.size(problem.sizing, None, _WITHOUT if worth_trying else 1.0)
    boosted, ruled_out = [], False
    if worth_trying and not budget.over:
        screening = budget.share(_SCREENING)
        options = screen(problem, start, _greatest_flows(problem.sizing, start), search, screening)
        trials.hurried |= not screening.remaining
        if options and screening.remaining:
            ruled_out = not trials.hurried or not all_at_work(problem, options[0].sites, options[0].design)
        for place, option in enumerate(options[:_MOST_SEARCHED]):
            cheapest = min((result.total_cost for result in trials.results), default=np.inf)
            if budget.over or (place and option.worth > cheapest * _DOUBT):
                break
            rivals = [other for other in options[place + 1 : _MOST_SEARCHED] if other.worth < option.worth * 1.01]
            result = trials.size(option.problem, option.design, 0.6 if rivals else 1.0)[0]
            ruled_out |= result is not None
            if result and all_at_work(problem, option.sites, result.verdict.design):
                boosted.append(result)
    boosted.sort(key=lambda result: result.total_cost)
    if not without and not boosted:
        raise trials.failures[-1]
    best = min([without, *boosted] if without else boosted, key=lambda result: result.total_cost)
    trials.credit(best)
    notes = best.notes
    if not without:
        notes.append(tr("Without a booster, no design that meets the limits was found."))
    if worth_trying and not boosted and not ruled_out:
        problem_text = tr("No design with a booster was completed, so one may still pay.")
        best.audit.cautions.append(
            warning("starting point", None, problem_text, tr("Allow more time, or name fewer sites."))
        )
    if not problem.sites:
        notes.append(
            tr("No pipe alone feeds a zone, so no booster was tried. To boost a zone, name every pipe that enters it.")
        )
    best.tell(notes)
    return BoosterResult(best, without, boosted, len(problem.sites))


class _Trials:
    """The sizing searches of one run, which share its time."""

    def __init__(self, given: SizingProblem, search: Search, budget: Budget) -> None:
        self._given, self._search, self._budget = given, search, budget
        self.results: list[SizingResult] = []
        self.failures: list[Exception] = []
        self.hurried = False
        self._outcomes: list[Outcome] = []

    def size(self, problem: SizingProblem, hint: Design | None, share: float) -> tuple[SizingResult | None, Design]:
        """The result, if there is one, and a design to go on from in any case."""
        stage = self._budget.share(share)
        try:
            space, outcome = search_sizes(problem, self._search, stage, hint)
        except InfeasibleError as failure:
            self.failures.append(failure)
            return None, Space(problem).largest()
        self._outcomes.append(outcome)
        self.hurried |= outcome.reason is StopReason.TIME_LIMIT
        if outcome.best is None or not outcome.feasible:
            self.failures.append(refusal(space, outcome))
            return None, space.largest()
        try:
            self.results.append(finished(space, outcome, self._search, stage, self._given))
        except InfeasibleError as failure:  # One alternative that fails its replay leaves the others standing.
            self.failures.append(failure)
            return None, space.largest()
        return self.results[-1], outcome.best.design

    def credit(self, best: SizingResult) -> None:
        """Gives the recommended design the record of the whole run. Sites were screened, so nothing is proved."""
        ended = StopReason.STALLED if self._search.method == "auto" else StopReason.FINISHED
        best.outcome.reason = self._budget.reason(StopReason.TIME_LIMIT if self.hurried else ended)
        best.outcome.solves = sum(outcome.solves for outcome in self._outcomes)
        best.history, best.seconds = self._budget.history, self._budget.elapsed


def _greatest_flows(problem: SizingProblem, design: Design) -> np.ndarray:
    """Of each link, with that of its twin."""
    space = Space(problem)
    with closing(Judge(space)) as judge:
        flows = [np.abs(state.flow) for run in judge.judge(space.fitted(design)).runs for state in run.states]
    greatest = np.max(flows, axis=0) if flows else np.ones(len(problem.network.links))
    for pipe, twin in problem.twins.items():
        greatest[space.graph.link_index[pipe]] += greatest[space.graph.link_index[twin]]
    return greatest
