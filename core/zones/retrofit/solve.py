"""Adds PRVs district by district: each is tried at a few moments, and the best is run through the whole day."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...audit.brief import Brief
from ...audit.limits import TankLimits
from ...audit.result import SearchResult
from ...audit.verdict import Audit, audit
from ...conditions.demand import run_times
from ...errors import EpanetError, InputError
from ...network.model import Network
from ...search import Budget, Progress, Search, StopReason
from ...text import fixed, tr
from ..layout import Layout, with_layout
from ..zoning import Zoning
from .districts import Districts
from .problem import RetrofitProblem
from .runs import Day, Runs, moments_of
from .tuning import Tuned, tune

#: In m: a setting that leaves a valve wide open, the least fall of mean pressure that is worth a valve, and what each
#: closed pipe must earn.
_WIDE_OPEN, _WORTH_A_VALVE, _WORTH_A_CLOSURE = 2000.0, 0.02, 0.003
#: The layouts with one number of valves that are run through the day, and the runs of each.
_MOST_CONFIRMED, _MOST_CORRECTIONS = 4, 4
#: The share of its depth by which a tank may run lower than it did.
_TANK_SLACK = 0.1
#: The share of the time left for trying districts, or with the last valve for confirming them.
_SHARE = 0.3
#: Kept back for the audit.
_CLOSING = 0.1


class Stage(NamedTuple):
    """The best found with so many valves."""

    layout: Layout
    day: Day


class Outcome(NamedTuple):
    reason: StopReason
    solves: int


@dataclass
class RetrofitResult(SearchResult):
    problem: RetrofitProblem
    search: Search
    #: The model with the valves.
    network: Network
    #: With no new valve, and then with each number that lowered the pressure further. The last is the answer.
    stages: list[Stage]
    outcome: Outcome
    history: list[tuple[float, float]]
    seconds: float
    warnings: list[str]
    audit: Audit = field(default_factory=Audit)

    @cached_property
    def zoning(self) -> Zoning:
        return Zoning(self.audit, self.stages[-1].layout, self.problem.prv_cost, self.problem.boundary_valve_cost)

    @property
    def leakage_saved(self) -> float | None:
        """As a mean flow. None where the model has no emitters or leakage."""
        network = self.network
        leaks = any(node.emitter for node in network.junctions)
        leaks |= any(pipe.leak_area or pipe.leak_expansion for pipe in network.pipes)
        return self.stages[0].day.leakage - self.stages[-1].day.leakage if leaks else None


def lower_pressure(
    problem: RetrofitProblem, search: Search | None = None, progress: Progress | None = None
) -> RetrofitResult:
    """Raises `InfeasibleError` if the network breaks a limit that the valves found don't mend."""
    search = search or Search()
    if search.method != "auto":
        raise InputError(tr("Only the method 'auto' places valves in a built network. Choose it, or give a CATALOG."))
    budget = Budget(search.time_limit * (1 - _CLOSING), progress or Progress())
    model = problem.conditions.model
    found = _audited(problem, model)
    if lasting := [finding for finding in found.breaches if finding.code not in ("high pressure", "static pressure")]:
        heading = tr("The network breaks these limits as it stands, and valves would not mend that:")
        raise Audit(found.network, breaches=lasting).refusal(heading)
    adding = _Adding(problem, budget)
    stages = adding.run()
    if len(stages) > 1:
        found = _audited(problem, model := with_layout(model, stages[-1].layout))
    if found.breaches:
        raise found.refusal(tr("The valves that lower mean pressure most leave these limits broken. Raise MAX_PRVS:"))
    outcome = Outcome(budget.reason(StopReason.TIME_LIMIT if adding.hurried else StopReason.FINISHED), adding.solves)
    result = RetrofitResult(problem, search, model, stages, outcome, budget.history, budget.elapsed, [], found)
    result.tell(problem.warnings)
    return result


def _audited(problem: RetrofitProblem, model: Network) -> Audit:
    brief = Brief(problem.conditions, problem.limits, TankLimits(), problem.scenarios, doubts=tuple(problem.cautions))
    return audit(model, brief, run_times(model).tolist())


class _Adding:
    def __init__(self, problem: RetrofitProblem, budget: Budget) -> None:
        self._problem, self._budget, self._model = problem, budget, problem.conditions.model
        self._elevations, self._districts = self._model.elevations(), Districts(problem)
        self.solves, self.hurried = 0, False
        if (before := self._whole_day(Layout())) is None:
            raise EpanetError(tr("EPANET can't solve the model at every hour. Simulate it to see where."))
        self._before, self._moments = before, moments_of(problem, before)
        # What is short already, as a pump's suction may be, is only kept from getting much worse.
        self._allowance = np.where(before.margins < 0, problem.metre - before.margins, 0.0)
        with closing(Runs(problem, self._moments.network, self._moments)) as runs:
            self._correction = self._corrected(before, runs.day() or before)

    def run(self) -> list[Stage]:
        stages, waiting = [Stage(Layout(), self._before)], list[tuple[float, Layout]]()
        self._announce(stages[0])
        for count in range(1, self._problem.max_prvs + 1):
            share = self._budget.share(_SHARE if count < self._problem.max_prvs else 1 - _SHARE)
            for layout in self._districts.additions(*stages[-1]) if len(stages[-1].layout.prvs) == count - 1 else ():
                if share.over:
                    self.hurried = True
                    break
                if tuned := self._tuned(layout, self._correction):
                    waiting.append((self._worth(layout, tuned.day), self._set(layout, tuned)))
            ready = sorted(entry for entry in waiting if len(entry[1].prvs) == count)[:_MOST_CONFIRMED]
            waiting = [entry for entry in waiting if len(entry[1].prvs) > count]
            stage = next(filter(None, (self._confirmed(layout, stages[-1]) for _, layout in ready)), None)
            if stage:
                stages.append(stage)
                self._announce(stage)
            elif not waiting:
                break
        return stages

    def _announce(self, stage: Stage) -> None:
        mean = stage.day.mean_pressure
        self._budget.improved(mean, tr("Lowest mean pressure so far: {value}", value=fixed(mean)))

    def _worth(self, layout: Layout, day: Day) -> float:
        valves = _WORTH_A_VALVE * len(layout.prvs) + _WORTH_A_CLOSURE * len(layout.closed)
        return day.mean_pressure + valves * self._problem.metre

    def _corrected(self, whole: Day, few: Day) -> np.ndarray:
        """What turns the margins at a few moments into those of the whole day."""
        known = np.isfinite(whole.margins) & np.isfinite(few.margins)
        return np.subtract(whole.margins, few.margins, out=np.zeros(len(known)), where=known) + self._allowance

    def _confirmed(self, layout: Layout, rival: Stage) -> Stage | None:
        """Runs the whole day, and tunes the valves again for what the few moments missed, until the day holds."""
        best, metre = None, self._problem.metre
        for _ in range(_MOST_CORRECTIONS):
            if self._budget.over:
                self.hurried = True
                break
            if (day := self._whole_day(layout)) is None or not self._tanks_keep_up(day):
                break
            holds = (day.margins + self._allowance).min() >= 0
            if holds and self._worth(layout, day) < self._worth(*(best or rival)):
                best = Stage(layout, day)
            with closing(self._few_moments(layout)) as runs:
                few = runs.day()
            if few is None:
                break
            tuned = self._tuned(layout, correction := self._corrected(day, few))
            if tuned is None or (holds and tuned.day.mean_pressure > few.mean_pressure - _WORTH_A_VALVE * metre):
                break
            layout, self._correction = self._set(layout, tuned), correction if holds else self._correction
        return best

    def _tanks_keep_up(self, day: Day) -> bool:
        tanks = self._model.tanks
        if not tanks:
            return True
        before, after = (np.array([s.head[-len(tanks) :] for s in each.states]) for each in (self._before, day))
        slack = _TANK_SLACK * np.array([tank.max_level - tank.min_level for tank in tanks])
        floor = np.array([tank.elevation + tank.min_level for tank in tanks]) + slack / 10
        low = before.min(axis=0)
        if self._model.duration:
            keeps_level = day.weights @ after >= self._before.weights @ before - slack
            return bool((keeps_level & (after.min(axis=0) >= np.maximum(low - slack, np.minimum(low, floor)))).all())
        # A steady model's tanks never empty, so they are only kept from giving much more than they did.
        was, now = (np.array([s.demand[-len(tanks) :] for s in each.states]) for each in (self._before, day))
        return bool((now.mean(axis=0) >= was.mean(axis=0) - _TANK_SLACK * np.abs(was).max() - 1e-6).all())

    def _whole_day(self, layout: Layout) -> Day | None:
        with closing(Runs(self._problem, with_layout(self._model, layout))) as runs:
            day = runs.day()
            self.solves += runs.solves
        return day

    def _few_moments(self, layout: Layout) -> Runs:
        wide = _WIDE_OPEN / self._model.units.metres_per_length
        prvs = tuple(prv._replace(head=min(prv.head, self._elevations[prv.node] + wide)) for prv in layout.prvs)
        return Runs(self._problem, with_layout(self._moments.network, layout._replace(prvs=prvs)), self._moments)

    def _tuned(self, layout: Layout, correction: np.ndarray) -> Tuned | None:
        with closing(self._few_moments(layout)) as runs:
            valves, index = (
                runs.network.valves[-len(layout.prvs) :],
                {n.name: at for at, n in enumerate(runs.network.nodes)},
            )
            start, outlets = np.array([valve.setting for valve in valves]), [index[valve.end_node] for valve in valves]
            tuned = tune(runs, start, outlets, correction, self._problem.metre, self._budget)
            self.solves += runs.solves
        self._budget.tick()
        return tuned

    def _set(self, layout: Layout, tuned: Tuned) -> Layout:
        heads = (
            self._elevations[[prv.node for prv in layout.prvs]] + tuned.settings / self._model.units.pressure_per_head
        )
        return layout._replace(prvs=tuple(prv._replace(head=head) for prv, head in zip(layout.prvs, heads.tolist())))
