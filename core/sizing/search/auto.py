"""The default method: basin hopping on linearised hydraulics, with integer programs to choose the sizes."""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import dataclass
from itertools import count

import numpy as np

from ...network.schema import Field
from ...parallel import Pipeline, Pool, pipeline
from ...search import Budget, Search, StopReason
from ..evaluate.judge import Judge
from ..evaluate.space import Design, Space
from .exact import is_branched, solve_exactly
from .outcome import Outcome
from .tasks import BETTER, FEW_UNITS, Found, Order, Report, explore, polish, sprout
from .workspace import Candidate, Workspace

_LOG_FIELDS = (Field("task", "Task", int), Field("seconds", "Seconds"), Field("cost", "Cost"))
_ELITE = 6
#: The least number of tasks without a cheaper design after which the search has stalled.
_PATIENCE = 30
#: Tasks without progress after which a line of search starts afresh, and a search with no feasible design ends.
_RESTART_AFTER, _GIVE_UP_AFTER = 4, 8


def auto(space: Space, search: Search, budget: Budget) -> Outcome:
    with closing(Pool(lambda: Judge(space))) as judges:
        state = _State(space, search, budget)
        with judges.borrow() as judge:
            workspace = Workspace(judge, budget, np.random.default_rng(search.seed), frozenset())
            for design in (space.largest(), space.present()):
                workspace.offer(workspace.settle(workspace.assess(design)))
                state.record(0, workspace.best)
            state.loadings = frozenset(workspace.loadings)
        reason = state.run(judges, is_branched(space))
        return Outcome(
            state.best, reason, sum(judge.simulator.solves for judge in judges.members), _LOG_FIELDS, state.log
        )


@dataclass
class _Line:
    """One of the independent lines of search."""

    basin: Found | None = None
    idle: int = 0


class _State:
    """Gives out tasks in turn: two independent lines, one from the best basins, and one that polishes."""

    def __init__(self, space: Space, search: Search, budget: Budget) -> None:
        self.space, self.search, self.budget = space, search, budget
        self.random = np.random.default_rng(search.seed)
        self.best: Candidate | None = None
        self.loadings: frozenset[int] = frozenset()
        self.descended: frozenset[bytes] = frozenset()
        self.elite: list[Found] = []
        self.lines = [_Line(space.hint and Found(math.inf, space.hint, False)), _Line()]
        self.log: list[tuple[int, float, float]] = []
        self.last_gain = 0

    def run(self, judges: Pool[Judge], branched: bool) -> StopReason:
        working = self.budget.share(1.0)
        with pipeline(self.search, working) as tasks:
            if branched:
                tasks.give(explore, judges, working, self._order(0, None, 0))
                self.record(0, tasks.take().best)
                tasks.give(solve_exactly, judges, working, self.best)
                exact, proved = tasks.take()
                self.record(1, exact)
                if proved:
                    return StopReason.OPTIMAL
            given = count()
            for task in count():
                while tasks.has_room and not working.over:
                    self._give(tasks, judges, working, next(given))
                if not tasks:
                    break
                self._take(task, tasks.take())
                if self._stalled(task) and not working.over:
                    return StopReason.STALLED
        return self.budget.reason(StopReason.TIME_LIMIT)

    def _order(self, task: int, start: Design | None, hops: int | None = None, partner: Design | None = None) -> Order:
        record = self.best.cost if self.best and not self.best.violation else math.inf
        if self.elite and math.isfinite(record) and self.space.choices.count > FEW_UNITS:
            # Rounding takes longer than hopping, so it is kept for basins that are near the best.
            record = min(record, self.elite[0].worth + 0.4 * (record - self.elite[0].worth))
        order = Order((self.search.seed, task), start, self.loadings, record, partner, descended=self.descended)
        return order if hops is None else order._replace(hops=hops)

    def _give(self, tasks: Pipeline[Report], judges: Pool[Judge], budget: Budget, task: int) -> None:
        turn, favourite = task % 4, self._favourite()
        leader = self.elite[0].design if self.elite else None
        if task == 1 and self._solves_are_dear():
            tasks.give(sprout, judges, budget, self._order(task, None))
        elif turn < 2:
            basin = self.lines[turn].basin
            # The first tasks don't hop, so that there is soon a good design.
            tasks.give(
                explore, judges, budget, self._order(task, basin and basin.design, 0 if task < 2 else None, leader)
            )
        elif favourite is None:
            tasks.give(explore, judges, budget, self._order(task, None))
        elif turn == 2 and task % 8 == 2:
            tasks.give(explore, judges, budget, self._order(task, favourite, None, leader))
        else:
            start = self.best.design if self.best and self.random.random() < 0.5 else favourite
            tasks.give(polish, judges, budget, self._order(task, start))

    def _solves_are_dear(self) -> bool:
        """Whether a run over time may leave too few solves for hopping. Growth can't weigh pump heads."""
        space = self.space
        return bool(space.network.duration) and space.choices.count > FEW_UNITS and not len(space.least_lift)

    def _favourite(self) -> Design | None:
        """One of the best basins, the better the likelier."""
        return self.elite[min(self.random.geometric(0.5), len(self.elite)) - 1].design if self.elite else None

    def _take(self, task: int, report: Report) -> None:
        self.loadings |= report.loadings
        self.descended |= report.descended
        self.record(task, report.best)
        found = report.basin
        if task % 4 < 2:
            line = self.lines[task % 4]
            gained = found is not None and (line.basin is None or found.worth < line.basin.worth * (1 - 5 * BETTER))
            line.basin, line.idle = found, 0 if gained else line.idle + 1
            if line.idle >= min(_RESTART_AFTER, 1 + self.space.choices.count // 20):
                self.lines[task % 4] = _Line()
        if found and math.isfinite(found.worth):
            distinct = [other for other in self.elite if abs(other.worth - found.worth) > BETTER * abs(found.worth)]
            self.elite = sorted([*distinct, found], key=lambda basin: basin.worth)[:_ELITE]

    def record(self, task: int, candidate: Candidate | None) -> None:
        if candidate is None or not candidate.beats(self.best):
            return
        if not candidate.violation:
            self.budget.improved(candidate.cost)
            self.log.append((task, round(self.budget.elapsed, 3), candidate.cost))
        # Gains in the last digits, or in a design that is still infeasible, don't keep the search going.
        if not candidate.violation and (
            self.best is None or self.best.violation or candidate.cost < self.best.cost * (1 - 1e-6)
        ):
            self.last_gain = task
        self.best = candidate

    def _stalled(self, task: int) -> bool:
        if self.best is None or self.best.violation:
            hopeless = all(basin.stuck for basin in self.elite)
            return task >= _GIVE_UP_AFTER * (1 if hopeless else 6)
        return task - self.last_gain > max(_PATIENCE + self.space.choices.count // 4, self.last_gain)
