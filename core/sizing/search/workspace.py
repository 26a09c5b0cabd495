"""What the stages of one `auto` task share: a judge, the loadings that matter, and the best design met."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...search import Budget
from ..evaluate.judge import Judge, Verdict
from ..evaluate.response import Effects, Moves, Response
from ..evaluate.space import Design
from .step import PENALTY, Step

_SETTLING_ROUNDS = 8
#: How many violated loadings are taken up at once.
_NEW_LOADINGS = 4


class Candidate(NamedTuple):
    """A design without its hydraulics. Candidates sort with the feasible ones first, by cost."""

    violation: float
    cost: float
    design: Design

    @classmethod
    def of(cls, verdict: Verdict) -> Candidate:
        return cls(verdict.violation, verdict.cost, verdict.design)

    def beats(self, other: Candidate | None) -> bool:
        return other is None or (self.violation, self.cost) < (other.violation, other.cost * (1 - 1e-9))


class Workspace:
    def __init__(self, judge: Judge, budget: Budget, random: np.random.Generator, loadings: frozenset[int]) -> None:
        self.judge, self.space, self.budget, self.random = judge, judge.space, budget, random
        #: The loadings that have been seen to bind. The others are only checked.
        self.loadings = set(loadings) | {0}
        #: The constraints that bound lately, as (loading, constraint), with their prices.
        self.watched: dict[tuple[int, int], float] = {}
        self.best: Candidate | None = None
        #: The designs whose pairs of moves have been tried.
        self.descended: set[bytes] = set()
        #: See `Linearisation.dependence`; NaN where it has not been needed.
        self.dependence = np.full(len(self.space.network.pipes), np.nan)
        self._warm = False

    def assess(self, design: Design) -> Verdict:
        # The first solve is cold, so that no earlier task on this judge can affect this one.
        verdict = self.judge.judge(design, sorted(self.loadings), self._warm)
        self._warm = len(self.space.problem.loadings) == 1 and not self.space.network.duration
        return verdict

    def widen(self, verdict: Verdict) -> Verdict:
        """Takes up the other loadings that this design fails worst."""
        if len(self.loadings) == len(self.space.problem.loadings):
            return verdict
        full = self.judge.judge(verdict.design)
        return self.assess(verdict.design) if self._take_up(full) else verdict

    def _take_up(self, full: Verdict) -> bool:
        failed = sorted(
            (-run.violation, run.loading) for run in full.runs if run.violation and run.loading not in self.loadings
        )
        before, problem = len(self.loadings), self.space.problem
        self.loadings.update(loading for _, loading in failed[:_NEW_LOADINGS])
        if problem.booster_cost_per_kw:  # The loading that sets a station's price binds too.
            self.loadings.update(full.runs[place].loading for place, _ in full.peaks[len(problem.pumped_sources) :])
        return len(self.loadings) > before

    def offer(self, verdict: Verdict) -> Verdict:
        """Keeps a design of catalogue sizes if it is the best yet when judged from cold under all loadings."""
        if not Candidate.of(verdict).beats(self.best):
            return verdict
        full = self.judge.judge(verdict.design)
        if Candidate.of(full).beats(self.best):
            self.best = Candidate.of(full)
        return self.assess(verdict.design) if self._take_up(full) else verdict

    def penalty(self, verdict: Verdict) -> float:
        return PENALTY * max(verdict.cost, self.space.cost_scale * self.space.choices.count)

    def settle(self, verdict: Verdict) -> Verdict:
        """The same pipes with the cheapest pump heads that meet the limits."""
        none = np.zeros(0, dtype=int)
        reach = np.full(len(verdict.design.lift), 1e3)
        best = verdict
        for _ in range(_SETTLING_ROUNDS if len(reach) else 0):
            if not verdict.sound:
                break
            response = Response(self.space, verdict)
            effects = Effects(response, Moves(none, none, none, np.zeros(0)), False)
            step = Step(effects, response.tightest(self.watched), reach, self.penalty(verdict), presolve="off")
            solution = step.solve(self.budget, tolerance=0.0)
            if solution is None or (np.abs(solution.values).max() < 1e-5 and verdict.feasible):
                break
            reach = np.full(len(reach), max(np.abs(solution.values).max() / 2, 1e-4))
            lift = np.maximum(verdict.design.lift + solution.values, self.space.least_lift)
            verdict = self.assess(verdict.design._replace(lift=lift))
            best = verdict if Candidate.of(verdict).beats(Candidate.of(best)) else best
        return best
