"""Sizing by pressure gradient: the LenhsNet method (Gomes and others, 2009)."""

from __future__ import annotations

from contextlib import closing
from typing import NamedTuple

import numpy as np

from ...network.schema import Field
from ...network.units import Quantity
from ...search import Budget, Search, StopReason
from ...text import tr
from ..evaluate.constraints import Limit
from ..evaluate.judge import Judge, Verdict, duties, time_shares
from ..evaluate.response import Effects, Moves, Response
from ..evaluate.space import Space
from ..evaluate.zones import Zone, give_head, pressure_margin, pressure_zones
from .outcome import Candidate, Outcome
from .settings import Settings

_LOG_FIELDS = (
    Field("round", "Round", int),
    Field("critical_node", "Critical node", str),
    Field("pressure", "Pressure", quantity=Quantity.PRESSURE),
    Field("pipe", "Pipe", str),
    Field("diameter", "Diameter", quantity=Quantity.DIAMETER),
    Field("gradient", "Pressure gradient"),
    Field("cost", "Cost of the pipes"),
)
#: Among more groups than this, the linearised hydraulics pick the few whose next size EPANET then tries.
MOST_TRIED, _SHORTLIST = 30, 10
#: A smaller gain is the solver's noise.
_NO_GAIN = 1e-6


class _Enlargement(NamedTuple):
    gradient: float
    group: int
    verdict: Verdict


def gradient(space: Space, search: Search, budget: Budget) -> Outcome:
    """From the smallest sizes, enlarges in each round the pipe that buys pressure at the least cost.

    With boosters the zones are sized apart, each pumping from the head that the one before leaves it.
    """
    with closing(Judge(space)) as judge:
        verdict, log = grow(judge, budget)
        if verdict.feasible:
            budget.improved(verdict.cost)
        advice = tr("The method 'gradient' only enlarges pipes, and could not meet the limits that way. Use 'auto'.")
        return Outcome(
            Candidate.of(verdict),
            budget.reason(StopReason.FINISHED),
            judge.simulator.solves,
            _LOG_FIELDS,
            log,
            advice,
        )


def grow(judge: Judge, budget: Budget) -> tuple[Verdict, list[tuple]]:
    """The design that the method ends on, and a row for each round."""
    method, zones = _Method(judge, budget), pressure_zones(judge.space)
    while True:
        for zone in zones:
            method.meet_pressure(zone)
        method.meet_other_limits(zones)
        if not (method.verdict.ran_dry and method.enlarge_the_smallest()):
            return judge.judge(method.verdict.design), method.log


class _Method:
    def __init__(self, judge: Judge, budget: Budget) -> None:
        self.judge, self.space, self.budget = judge, judge.space, budget
        self.log: list[tuple] = []
        self.verdict = judge.judge(self.space.cheapest())
        # The smallest sizes may cut customers off, or be more than EPANET can solve.
        while not self.verdict.sound and self.enlarge_the_smallest():
            pass

    def enlarge_the_smallest(self) -> bool:
        design = self.space.smallest_enlarged(self.verdict.design)
        if self.budget.over or design is None:
            return False
        self.verdict = self.judge.judge(design)
        return True

    def meet_pressure(self, zone: Zone) -> None:
        space = self.space
        while True:
            self.verdict = give_head(self.judge, self.verdict, zone)
            if not self.verdict.sound or self.budget.over:
                return
            margin, run, node = pressure_margin(space, self.verdict, zone)
            pumping = bool((self.verdict.design.lift > space.least_lift)[zone.lifts].any())
            if margin >= 0 and not pumping:
                return
            best = self._least_gradient(run, node, zone.groups)
            if best is None or (margin >= 0 and best.gradient >= self._energy_gradient(zone)):
                return
            self._enlarge(best, run, node)

    def _energy_gradient(self, zone: Zone) -> float:
        """Ge, for a unit of pressure."""
        flows = time_shares(self.space, self.verdict) @ duties(self.space, self.verdict)[0]
        return self.space.energy_rate * flows[zone.lifts].sum() / self.space.units.pressure_per_head

    def meet_other_limits(self, zones: list[Zone]) -> None:
        """The paper knows only the minimum pressure; any other limit is treated as its critical node is."""
        every = np.ones(self.space.choices.count, dtype=bool)
        while self.verdict.sound and not self.verdict.feasible and not self.budget.over:
            if self.space.telescope and self.verdict.steps_up.size:
                before = self.verdict.design
                position = np.maximum(
                    before.position, self.space.telescope.mended(before.position, self.verdict.steps_up)
                )
                if (position == before.position).all():
                    return
                self.verdict = self.judge.judge(before._replace(position=position))
                for zone in zones:
                    self.verdict = give_head(self.judge, self.verdict, zone)
                continue
            run, constraint = self.verdict.worst
            best = self._least_gradient(run, constraint, every)
            if best is None:
                return
            self._enlarge(best, run, constraint)
            for zone in zones:
                self.verdict = give_head(self.judge, self.verdict, zone)

    def _least_gradient(self, run: int, constraint: int, within: np.ndarray) -> _Enlargement | None:
        """Tries each group's next size. Gp = (cost after − cost before) / (pressure gained)."""
        design, before = self.verdict.design, self.verdict.runs[run].least_slack[constraint]
        noise = _NO_GAIN * max(1.0, 1e-3 * abs(before), 1e-3 * design.lift.max(initial=0.0))
        best = None
        for tried, group in enumerate(self._in_order(run, constraint, within)):
            if self.budget.over:
                return None
            if best and self.space.choices.count > MOST_TRIED and tried >= _SHORTLIST:
                break
            position = design.position.copy()
            position[group] += 1
            trial = self.judge.judge(design._replace(position=position), [0, run] if run else [0])
            gain = trial.runs[-1].least_slack[constraint] - before
            if trial.sound and trial.ran_dry <= self.verdict.ran_dry and gain > noise:
                ratio = (trial.pipe_cost - self.verdict.pipe_cost) / gain
                best = _Enlargement(ratio, group, trial) if best is None or ratio < best.gradient else best
        self.budget.tick()
        return best

    def _in_order(self, run: int, constraint: int, within: np.ndarray) -> list[int]:
        choices, position = self.space.choices, self.verdict.design.position
        groups = np.flatnonzero(within & (position < choices.top))
        if choices.count <= MOST_TRIED or not len(groups):
            return groups.tolist()
        rung = position[groups]
        moves = Moves(groups, rung, rung + 1, choices.cost[groups, rung + 1] - choices.cost[groups, rung])
        moment = (run, int(self.verdict.runs[run].slack[:, constraint].argmin()))
        # Letting each pipe's flow adjust takes a solve for each pipe, which a large network can't afford.
        effects = Effects(Response(self.space, self.verdict), moves, choices.count <= Settings.program_groups)
        gain = effects.matrix(moment, np.array([constraint]))[0, : len(groups)]
        price = np.where(gain > 0, moves.cost / np.maximum(gain, 1e-30), np.inf)
        return groups[np.argsort(price, kind="stable")].tolist()

    def _enlarge(self, best: _Enlargement, run: int, constraint: int) -> None:
        space, judged = self.space, self.verdict.runs[run]
        name = pressure = None
        if space.constraints.locate(constraint)[0] is Limit.MIN_PRESSURE:
            name = space.network.junctions[constraint].name
            pressure = min(float(state.pressure[constraint]) for state in judged.states)
        single = len(self.verdict.runs) == 1
        self.verdict = best.verdict if single else self.judge.judge(best.verdict.design)
        pipe = space.choices.pipes[space.choices.first[best.group]]
        row = (name, pressure, space.network.pipes[pipe].name, float(self.verdict.diameter[pipe]), float(best.gradient))
        self.log.append((len(self.log) + 1, *row, self.verdict.pipe_cost))
