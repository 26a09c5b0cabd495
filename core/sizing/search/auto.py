"""The default method: a good design at once from prices, then the steps that suit what governs the network.

steps.py says what is done and in what order, and tasks.py how. This file hands the steps out and knows when to stop.
"""

from __future__ import annotations

import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import cycle
from typing import Any, Callable, TypeVar

import numpy as np

from ...network.schema import Field
from ...parallel import Pipeline, Pool, pipeline
from ...search import Budget, Search, StopReason
from ..evaluate.judge import Judge
from ..evaluate.space import Design, Space
from . import steps
from .archive import Archive
from .enumeration import design_count, enumerate_designs
from .exact import is_branched, solve_exactly
from .outcome import Candidate, Outcome
from .settings import Settings
from .steps import Start, Step
from .workspace import Workspace

T = TypeVar("T")

LOG_FIELDS = (Field("task", "Task", int), Field("seconds", "Seconds"), Field("cost", "Cost"))


def auto(space: Space, search: Search, budget: Budget, settings: Settings | None = None) -> Outcome:
    working = budget.share(1.0)
    with closing(Pool(lambda: Judge(space))) as judges:
        with pipeline(search, working, widening=True) as running:
            coordinator = _Coordinator(space, search.seed, working, settings or Settings(), judges, running)
            reason = coordinator.run() or budget.reason(StopReason.TIME_LIMIT)
        solves = sum(judge.simulator.solves for judge in judges.members)
    return Outcome(coordinator.archive.incumbent, reason, solves, LOG_FIELDS, coordinator.log)


class _Coordinator:
    """Gives out the steps as tasks, and takes their results in the order given, so that timing changes nothing."""

    def __init__(
        self, space: Space, seed: int, budget: Budget, settings: Settings, judges: Pool[Judge], running: Pipeline[Any]
    ) -> None:
        self._space, self._seed, self._budget, self._settings = space, seed, budget, settings
        self._judges, self._running = judges, running
        self.archive = Archive(space, settings, seed)
        self.log: list[tuple[int, float, float]] = []
        self._loadings: set[int] = set()
        self._tried: set[tuple[str, bytes]] = set()
        self._waiting: deque[tuple[Step, Design | None]] = deque()
        #: For each step from the incumbent, how many times running it has gained nothing.
        self._failures: Counter[Step] = Counter()
        self._given = self._taken = self._last_gain = self._confirmations = 0

    def run(self) -> StopReason | None:
        """Why it ended; None if its time did."""
        space, settings, archive = self._space, self._settings, self.archive
        steps_a_design = self._now(_try_the_obvious)
        # Pump heads are continuous, so designs that have them can't be counted.
        work = math.inf if len(space.least_lift) else design_count(space.choices) * steps_a_design
        if work <= settings.enumerated_steps and not is_branched(space):
            return self._enumerate()
        self._perform(steps.opening(space))
        if settings.opening_only:
            return StopReason.FINISHED
        if is_branched(space) and space.choices.count <= settings.program_groups and self._now(solve_exactly):
            return StopReason.OPTIMAL
        self._perform(self._until_feasible(steps.seeking(space, settings)))
        if not archive.feasible and work <= 10 * settings.enumerated_steps:
            return self._enumerate()
        if archive.feasible and archive.incumbent and not self._budget.over:
            verdict = self._now(partial(Workspace.assess, design=archive.incumbent.design))
            self._perform(self._until_stalled(steps.improving(space, verdict, settings)))
        # It is cheap where a search stalls, and so this method is never the dearer.
        self._perform([steps.GRADIENT])
        return None if self._budget.over else StopReason.STALLED

    def _enumerate(self) -> StopReason | None:
        if not self._now(enumerate_designs):
            return None
        choices = self._space.choices
        tried_all = choices.complete and (not choices.thinned or is_branched(self._space))
        return StopReason.OPTIMAL if self.archive.feasible and tried_all else StopReason.STALLED

    def _in_turn(self, round_: tuple[Step, ...]) -> Iterator[Step]:
        """The round over and over. A step that keeps failing to improve the incumbent sits out ever more turns."""
        rested: Counter[Step] = Counter()
        for step in cycle(step for step in round_ if self._settings.uses(step.heuristic)):
            rested[step] += 1
            if rested[step] > min(self._failures[step], self._settings.longest_rest):
                rested[step] = 0
                yield step

    def _until_feasible(self, round_: tuple[Step, ...]) -> Iterator[Step]:
        first = self._taken
        for step in self._in_turn(round_):
            hopeless = all(basin.stuck for basin in self.archive.elite)
            if self.archive.feasible or self._taken - first >= self._settings.attempts * (1 if hopeless else 4):
                return
            yield step

    def _until_stalled(self, round_: tuple[Step, ...]) -> Iterator[Step]:
        settings, first = self._settings, self._taken
        choices = self._space.choices
        patience = max(settings.patience, choices.count // settings.groups_a_task)
        patience *= settings.optional_patience if choices.optional.any() else 1
        confirmation = settings.confirmation * (choices.count > settings.few_groups)
        for step in self._in_turn(round_):
            idle = self._taken - max(self._last_gain, first) + confirmation * self._confirmations
            if idle > max(patience, self._last_gain):
                return
            yield step

    def _perform(self, sequence: Iterable[Step]) -> None:
        for step in sequence:
            if self._budget.over:
                break
            if self._settings.uses(step.heuristic):
                order = self.archive.order(step)
                self._give(partial(step.task, order=order))
                self._waiting.append((step, order.start if step.start is Start.INCUMBENT else None))
            while not self._running.has_room:
                self._take(*self._waiting.popleft())
        while self._waiting:
            self._take(*self._waiting.popleft())

    def _now(self, work: Callable[[Workspace], T]) -> T:
        """Does one piece of work by itself, and returns its answer."""
        self._give(work)
        answer: T = self._collect()[1]
        return answer

    def _give(self, work: Callable[[Workspace], object]) -> None:
        random, incumbent = np.random.default_rng((self._seed, self._given)), self.archive.incumbent
        loadings, tried = set(self._loadings), set(self._tried)
        self._given += 1

        def task() -> tuple[Workspace, object]:
            with self._judges.borrow() as judge:
                workspace = Workspace(judge, self._budget, random, loadings, self._settings)
                workspace.tried, workspace.incumbent = tried, incumbent
                return workspace, work(workspace)

        self._running.give(task)

    def _collect(self) -> tuple[Workspace, Any]:
        workspace, answer = self._running.take()
        self._taken += 1
        self._loadings |= workspace.loadings
        self._tried |= workspace.tried
        self._record_gain(workspace.incumbent)
        return workspace, answer

    def _take(self, step: Step, start: Design | None) -> None:
        rival = self.archive.incumbent
        workspace, findings = self._collect()
        self.archive.learn(step, findings)
        if step.start in steps.LINES and workspace.met_incumbent and workspace.incumbent is self.archive.incumbent:
            self._confirmations += 1
        if start and rival and workspace.incumbent and not self._budget.over:
            self._failures[step] = 0 if workspace.incumbent.design is not start else self._failures[step] + 1
            self._combine(start, rival.design, workspace.incumbent.design)

    def _combine(self, start: Design, first: Design, second: Design) -> None:
        """Two tasks that began from one design mostly changed different pipes, and then both gains can be had."""
        ours, theirs = second.position != start.position, first.position != start.position
        if theirs.any() and (ours & ~theirs).any():
            with self._judges.borrow() as judge:
                both = judge.judge(first._replace(position=np.where(ours & ~theirs, second.position, first.position)))
            self._record_gain(Candidate.of(both))

    def _record_gain(self, candidate: Candidate | None) -> None:
        incumbent = self.archive.incumbent
        if candidate is None or not candidate.beats(incumbent):
            return
        if not candidate.violation:
            self._budget.improved(candidate.cost)
            self.log.append((self._taken, round(self._budget.elapsed, 3), candidate.cost))
            # Gains in the last digits don't keep the search going.
            if incumbent is None or incumbent.violation or candidate.cost < incumbent.cost * (1 - 1e-6):
                self._last_gain, self._confirmations = self._taken, 0
        self.archive.incumbent = candidate


def _try_the_obvious(workspace: Workspace) -> int:
    """Offers the model's own pipes, or else the largest. Returns the hydraulic steps that judging a design takes."""
    space = workspace.space
    verdict = workspace.offer(workspace.settle(workspace.assess(space.present())))
    if not verdict.feasible:
        workspace.offer(workspace.settle(workspace.assess(space.largest())))
    return max(sum(len(run.states) for run in verdict.runs), 1 + space.network.duration // 3600)
