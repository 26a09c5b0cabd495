"""What the stages of one `auto` task share: a judge, the loadings that matter, and the best design met."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ...search import Budget
from ..evaluate.judge import Judge, Verdict
from ..evaluate.response import Effects, Moves, Response
from ..evaluate.space import Design
from .outcome import Candidate
from .settings import Settings
from .step import PENALTY, Step

_SETTLING_ROUNDS = 8
#: How many violated loadings are taken up at once.
_NEW_LOADINGS = 4
#: However dear a run is, a task that tried fewer designs would get nowhere.
_LEAST_TRIALS = 25


class Workspace:
    def __init__(
        self,
        judge: Judge,
        budget: Budget,
        random: np.random.Generator,
        loadings: Collection[int] = (),
        settings: Settings | None = None,
    ) -> None:
        self.settings = settings or Settings()
        self.judge, self.space, self.budget, self.random = judge, judge.space, budget, random
        #: The loadings that have been seen to bind. The others are only checked.
        self.loadings = set(loadings) | {0}
        #: The constraints that bound lately, as (loading, constraint), with their prices.
        self.watched: dict[tuple[int, int], float] = {}
        self.incumbent: Candidate | None = None
        self.met_incumbent = False
        #: What has been tried from which design, here or in an earlier task.
        self.tried: set[tuple[str, bytes]] = set()
        self._warm = False

    @property
    def solves(self) -> int:
        return self.judge.simulator.solves

    def is_new(self, work: str, design: Design) -> bool:
        """True only the first time."""
        known = (work, design.key) in self.tried
        self.tried.add((work, design.key))
        return not known

    def affordable(self, verdict: Verdict, tasks: int = 1) -> int:
        """How many designs can be judged like this one in the work of so many tasks."""
        steps = max(sum(len(run.states) for run in verdict.runs), 1)
        work = steps * (self.space.linear.link_count + self.settings.solve_overhead)
        return tasks * max(self.settings.task_work // work, _LEAST_TRIALS)

    def assess(self, design: Design, hasty: bool = False) -> Verdict:
        # The first solve is cold, so that no earlier task on this judge can affect this one.
        verdict = self.judge.judge(design, sorted(self.loadings), self._warm, hasty)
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
        if not Candidate.of(verdict).beats(self.incumbent):
            if self.incumbent and verdict.feasible and verdict.design.key == self.incumbent.design.key:
                self.met_incumbent = True
            return verdict
        was_full = len(verdict.runs) == len(self.space.problem.loadings) and self.space.network.duration
        full = verdict if was_full and verdict.feasible else self.judge.judge(verdict.design)
        if Candidate.of(full).beats(self.incumbent):
            self.incumbent = Candidate.of(full)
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
