"""The default method: a good design at once from prices, then the steps that suit what governs the network."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from enum import Enum
from itertools import chain, cycle
from typing import NamedTuple

import numpy as np

from ...network.schema import Field
from ...parallel import Pipeline, Pool, pipeline
from ...search import Budget, Search, StopReason
from ..evaluate.constraints import Limit
from ..evaluate.judge import Judge, Verdict
from ..evaluate.space import Design, Space
from . import tasks
from .enumeration import design_count, enumerate_designs
from .exact import is_branched, solve_exactly
from .gradient import grow
from .outcome import Candidate, Outcome
from .pricing import Multipliers
from .settings import Settings
from .tasks import Basin, Findings, Order, Task
from .workspace import Workspace


class Start(Enum):
    AFRESH = "from no design"
    INCUMBENT = "from the best design"
    ELITE = "from one of the best basins, the better the likelier"
    EITHER = "from the best design or an elite basin"
    FIRST_LINE = "from where the first independent line of hops stands"
    SECOND_LINE = "from where the second stands"


class Step(NamedTuple):
    heuristic: str
    task: Task
    start: Start


def _by_gradient(workspace: Workspace, order: Order) -> Findings:
    workspace.offer(grow(workspace.judge, workspace.budget)[0])
    return Findings()


PRICE = Step("prices", tasks.price, Start.AFRESH)
REPRICE = Step("prices", tasks.price, Start.INCUMBENT)
ROUTE = Step("rerouting", tasks.reroute, Start.AFRESH)
REROUTE = Step("rerouting", tasks.reroute, Start.INCUMBENT)
KICK = Step("kicks", tasks.kick_mains, Start.INCUMBENT)
DESCEND = Step("descent", tasks.take_sizes_off, Start.INCUMBENT)
ANNEAL = Step("annealing", tasks.anneal_sizes, Start.EITHER)
HOP = Step("programs", tasks.hop, Start.FIRST_LINE)
HOP_AGAIN = Step("programs", tasks.hop, Start.SECOND_LINE)
HOP_FROM_ELITE = Step("programs", tasks.hop, Start.ELITE)
POLISH = Step("polishing", tasks.polish, Start.EITHER)
POLISH_BEST = Step("polishing", tasks.polish, Start.INCUMBENT)
GRADIENT = Step("gradient", _by_gradient, Start.AFRESH)

#: Every search opens with these, and then repeats one of the rounds below.
OPENING = (PRICE, ROUTE)
WHERE_PRESSURE_GOVERNS = (HOP, HOP_AGAIN, POLISH, POLISH, HOP, HOP_AGAIN, HOP_FROM_ELITE, POLISH)
WHERE_FLOWS_GOVERN = (KICK, REROUTE, KICK, KICK, KICK, ROUTE)
WHERE_BOTH_GOVERN = (KICK, HOP, ANNEAL, KICK, POLISH, REROUTE)
OVER_TIME = (DESCEND, REPRICE, POLISH_BEST, DESCEND, PRICE, POLISH_BEST)
TOO_LARGE_FOR_PROGRAMS = (REROUTE, POLISH_BEST, REPRICE, POLISH_BEST)
WITHOUT_A_DESIGN = (HOP, ANNEAL, HOP_AGAIN, POLISH, PRICE, ANNEAL)

#: What `Settings.left_out` may name: the steps above, and three parts of them.
HEURISTICS = (
    *("prices", "rerouting", "shrinking", "kicks", "descent", "annealing"),
    *("programs", "hops", "polishing", "pairs"),
)
_LOG_FIELDS = (Field("task", "Task", int), Field("seconds", "Seconds"), Field("cost", "Cost"))


def auto(space: Space, search: Search, budget: Budget, settings: Settings | None = None) -> Outcome:
    working = budget.share(1.0)
    with closing(Pool(lambda: Judge(space))) as judges:
        with pipeline(search, working, widening=True) as running:
            coordinator = _Coordinator(space, search, working, settings or Settings(), judges, running)
            reason = coordinator.run() or budget.reason(StopReason.TIME_LIMIT)
        solves = sum(judge.simulator.solves for judge in judges.members)
    return Outcome(coordinator.incumbent, reason, solves, _LOG_FIELDS, coordinator.log)


class _Coordinator:
    """Gives out the steps as tasks, and takes their results in the order given, so that timing changes nothing."""

    def __init__(
        self, space: Space, search: Search, budget: Budget, settings: Settings, judges: Pool[Judge], running: Pipeline
    ) -> None:
        self._space, self._search, self._budget, self._settings = space, search, budget, settings
        self._judges, self._running = judges, running
        self._random = np.random.default_rng(search.seed)
        self.incumbent: Candidate | None = None
        self.log: list[tuple[int, float, float]] = []
        self._loadings: set[int] = set()
        self._paired: set[bytes] = set()
        self._multipliers: Multipliers | None = None
        self._elite: list[Basin] = []
        #: Where each independent line of hops stands, and for how many tasks it has not gained.
        self._lines: dict[Start, tuple[Basin, int]] = {}
        if space.hint:
            self._lines[Start.FIRST_LINE] = (Basin(math.inf, space.hint, False), 0)
        self._waiting: deque[tuple[Step, Design | None]] = deque()
        self._given = self._taken = self._last_gain = 0

    def run(self) -> StopReason | None:
        """Why it ended; None if its time did."""
        space, settings = self._space, self._settings
        steps_a_design = self._now(self._try_the_obvious)
        # Pump heads are continuous, so designs that have them can't be counted.
        work = math.inf if len(space.least_lift) else design_count(space.choices) * steps_a_design
        if work <= settings.enumerated_steps and not is_branched(space):
            return self._enumerate()
        self._perform(OPENING)
        if is_branched(space) and space.choices.count <= settings.program_groups and self._now(solve_exactly):
            return StopReason.OPTIMAL
        if not self._feasible:
            self._perform(self._until_stalled(WITHOUT_A_DESIGN if self._suits_programs else (PRICE, ROUTE), True))
        if not self._feasible and work <= 10 * settings.enumerated_steps:
            return self._enumerate()
        if self._feasible:
            self._perform(self._until_stalled(self._now(self._round), False))
        # It is cheap where a search stalls, and so this method is never the dearer.
        self._perform((GRADIENT,))
        return None if self._budget.over else StopReason.STALLED

    @property
    def _feasible(self) -> bool:
        return self.incumbent is not None and not self.incumbent.violation

    @property
    def _suits_programs(self) -> bool:
        return self._space.choices.count <= self._settings.program_groups

    def _try_the_obvious(self, workspace: Workspace) -> int:
        """Offers the largest pipes and the model's own. Returns the hydraulic steps that judging a design takes."""
        for design in (self._space.largest(), self._space.present()):
            verdict = workspace.offer(workspace.settle(workspace.assess(design)))
        return max(sum(len(run.states) for run in verdict.runs), 1 + self._space.network.duration // 3600)

    def _enumerate(self) -> StopReason | None:
        if not self._now(enumerate_designs):
            return None
        return StopReason.OPTIMAL if self._feasible and self._space.choices.complete else StopReason.STALLED

    def _round(self, workspace: Workspace) -> tuple[Step, ...]:
        """The steps that suit what holds the incumbent's cost up."""
        if self.incumbent is None or self._budget.over:
            return ()
        space, verdict = self._space, workspace.assess(self.incumbent.design)
        if _share_held_by_flows(space, verdict) > self._settings.governing_share:
            metre = space.units.pressure_per_head / space.units.metres_per_length
            spare = verdict.least_slack[space.constraints.blocks[Limit.MIN_PRESSURE]].min() > metre
            return WHERE_FLOWS_GOVERN if spare or not self._suits_programs else WHERE_BOTH_GOVERN
        if space.network.duration and space.choices.count > self._settings.few_groups:
            return OVER_TIME
        return WHERE_PRESSURE_GOVERNS if self._suits_programs else TOO_LARGE_FOR_PROGRAMS

    def _until_stalled(self, steps: tuple[Step, ...], until_feasible: bool) -> Iterator[Step]:
        settings, first = self._settings, self._taken
        patience = settings.patience + self._space.choices.count // settings.groups_a_task
        for step in cycle(step for step in steps if settings.uses(step.heuristic)):
            if until_feasible:
                hopeless = all(basin.stuck for basin in self._elite)
                if self._feasible or self._taken - first >= settings.attempts * (1 if hopeless else 4):
                    return
            elif self._taken - max(self._last_gain, first) > max(patience, self._last_gain):
                return
            yield step

    def _perform(self, steps: Iterator[Step] | tuple[Step, ...]) -> None:
        for step in chain(steps):
            if self._budget.over:
                break
            if self._settings.uses(step.heuristic):
                start = self._start(step.start)
                order = Order(start, self._record(), self._multipliers)
                self._give(lambda workspace, task=step.task, order=order: task(workspace, order))
                self._waiting.append((step, start if step.start is Start.INCUMBENT else None))
            while not self._running.has_room:
                self._take(*self._waiting.popleft())
        while self._waiting:
            self._take(*self._waiting.popleft())

    def _now(self, work):  # type: ignore[no-untyped-def]
        """Does one piece of work by itself, and returns its answer."""
        self._give(work)
        return self._collect()[1]

    def _give(self, work) -> None:  # type: ignore[no-untyped-def]
        seed, loadings, paired, incumbent = (
            (self._search.seed, self._given),
            set(self._loadings),
            set(self._paired),
            self.incumbent,
        )
        self._given += 1

        def task() -> tuple[Workspace, object]:
            with self._judges.borrow() as judge:
                workspace = Workspace(judge, self._budget, np.random.default_rng(seed), loadings, self._settings)
                workspace.paired, workspace.incumbent = paired, incumbent
                return workspace, work(workspace)

        self._running.give(task)

    def _collect(self):  # type: ignore[no-untyped-def]
        workspace, answer = self._running.take()
        self._taken += 1
        self._loadings |= workspace.loadings
        self._paired |= workspace.paired
        self._record_gain(workspace.incumbent)
        return workspace, answer

    def _take(self, step: Step, start: Design | None) -> None:
        rival = self.incumbent
        workspace, findings = self._collect()
        if start and rival and workspace.incumbent and not self._budget.over:
            self._combine(start, rival.design, workspace.incumbent.design)
        self._multipliers = findings.multipliers or self._multipliers
        basin, distinct = findings.basin, self._settings.distinct
        if step.start in (Start.FIRST_LINE, Start.SECOND_LINE):
            last, idle = self._lines.pop(step.start, (None, 0))
            idle = (
                0 if basin and (not last or basin.relaxed_cost < last.relaxed_cost * (1 - 5 * distinct)) else idle + 1
            )
            # A line that has stopped gaining starts afresh, the sooner the smaller the network.
            if basin and idle < min(4, 1 + self._space.choices.count // 20):
                self._lines[step.start] = (basin, idle)
        elif basin and step in OPENING:
            self._lines.setdefault(Start.FIRST_LINE if step is ROUTE else Start.SECOND_LINE, (basin, 0))
        if basin and math.isfinite(cost := basin.relaxed_cost):
            others = [other for other in self._elite if abs(other.relaxed_cost - cost) > distinct * abs(cost)]
            self._elite = sorted([*others, basin], key=lambda other: other.relaxed_cost)[: self._settings.elite]

    def _combine(self, start: Design, first: Design, second: Design) -> None:
        """Two tasks that began from one design mostly changed different pipes, and then both gains can be had."""
        ours, theirs = second.position != start.position, first.position != start.position
        if ours.any() and theirs.any() and not (ours & theirs).all(where=ours | theirs):
            with self._judges.borrow() as judge:
                both = judge.judge(first._replace(position=np.where(ours & ~theirs, second.position, first.position)))
            self._record_gain(Candidate.of(both))

    def _record_gain(self, candidate: Candidate | None) -> None:
        if candidate is None or not candidate.beats(self.incumbent):
            return
        if not candidate.violation:
            self._budget.improved(candidate.cost)
            self.log.append((self._taken, round(self._budget.elapsed, 3), candidate.cost))
            # Gains in the last digits don't keep the search going.
            if self.incumbent is None or self.incumbent.violation or candidate.cost < self.incumbent.cost * (1 - 1e-6):
                self._last_gain = self._taken
        self.incumbent = candidate

    def _start(self, start: Start) -> Design | None:
        if start in (Start.FIRST_LINE, Start.SECOND_LINE):
            return self._lines[start][0].design if start in self._lines else None
        if start is Start.AFRESH:
            return None
        if self._elite and (start is Start.ELITE or (start is Start.EITHER and self._random.random() < 0.5)):
            return self._elite[min(self._random.geometric(0.5), len(self._elite)) - 1].design
        return self.incumbent.design if self.incumbent else None

    def _record(self) -> float:
        record = self.incumbent.cost if self.incumbent and self._feasible else math.inf
        if self._elite and self._feasible and self._space.choices.count > self._settings.few_groups:
            # Rounding takes longer than hopping, so it is kept for basins that are near the best.
            lowest = self._elite[0].relaxed_cost
            record = min(record, lowest + 0.4 * (record - lowest))
        return record


def _share_held_by_flows(space: Space, verdict: Verdict) -> float:
    """Of what a size less would save in each pipe, the share that a headloss or velocity limit forbids."""
    choices, position = space.choices, verdict.design.position
    smaller = np.maximum(position - 1, 0)
    saving = np.maximum(choices.cost[choices.groups, position] - choices.cost[choices.groups, smaller], 0.0)
    return float(saving[~space.constraints.carries(smaller, verdict.greatest_flow)].sum() / (saving.sum() or 1.0))
