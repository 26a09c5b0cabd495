"""Judges a plan period by period, so that a search need only simulate from the first period that it changes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..hydraulics.library import LinkValue
from ..hydraulics.state import ACTIVE, OPEN
from ..hydraulics.stepper import Stepper
from .plant import Plant

#: A full tank can make EPANET take steps of a second. A period that needs more steps than this is given up.
MOST_STEPS = 150
#: A metre of missing pressure counts as this share of a tank's depth.
_PER_METRE = 0.05
_ABSURD_PRESSURE = 1e5
#: The state and setting of each link that other controls work.
LinkStates = tuple[tuple[float, float], ...]


class Stage(NamedTuple):
    """Where a plan stands at the end of a period. Cost, peaks and violation are for all periods so far."""

    levels: Sequence[float]
    links: LinkStates | None = None
    cost: float = 0.0
    #: In kW, for each band with a demand charge. Empty before the first period.
    peaks: Sequence[float] = ()
    violation: float = 0.0
    #: The least margin of pressure in the period.
    margin: float = math.inf
    #: Whether the period could not be run to its end. If it is still `sound`, its levels are extrapolated.
    stopped: bool = False
    sound: bool = True


class Trial(NamedTuple):
    """Trials sort with the feasible ones first, by cost."""

    violation: float
    cost: float
    plan: np.ndarray
    stages: list[Stage]

    @property
    def turnover(self) -> float:
        """Its cost if what it earns at negative prices were paid instead: a scale that is never negative."""
        costs = [0.0, *(stage.cost for stage in self.stages)]
        return self.cost + 2 * sum(max(before - after, 0.0) for before, after in zip(costs, costs[1:]))

    def beats(self, other: Trial | None) -> bool:
        return other is None or (self.violation, self.cost) < (
            other.violation,
            other.cost * (1 - math.copysign(1e-9, other.cost)),
        )


class Gauges:
    """Reads from a solver what a search needs beside the levels."""

    def __init__(self, plant: Plant, stepper: Stepper) -> None:
        self._stepper, self._switched, model = stepper, plant.switched, plant.model
        self._pumps = range(len(model.pipes), len(model.pipes) + len(model.pumps))
        self._least, self._most = plant.problem.pressure_limits
        # A junction that feeds water in and is cut off has an absurdly high pressure, not a low one.
        if model.inflows():
            self._most = np.minimum(self._most, np.where(np.isfinite(self._least), _ABSURD_PRESSURE, np.inf))
        self._capped = bool(np.isfinite(self._most).any())
        #: The share of a tank's depth that a unit of missing pressure counts as.
        self.per_pressure = _PER_METRE * model.units.metres_per_length / model.units.pressure_per_head

    def margin(self) -> float:
        """The least distance of a pressure from its limits; negative beyond them."""
        pressure = self._stepper.pressure
        margin = float((pressure - self._least).min())
        return min(margin, float((self._most - pressure).min())) if self._capped else margin

    def links(self) -> LinkStates:
        value = self._stepper.link_value
        return tuple([(value(link, LinkValue.STATE), value(link, LinkValue.SETTING)) for link in self._switched])

    def restore(self, links: LinkStates | None) -> None:
        for link, (state, setting) in zip(self._switched, links or ()):
            # States below OPEN − 1 are closures that the hydraulics made, and will make again.
            if link in self._pumps or (link >= self._pumps.stop and (setting or state == ACTIVE)):
                self._stepper.set_setting(link, setting)
            else:
                self._stepper.set_link(link, LinkValue.STATUS, state != OPEN - 1)


class Judge:
    """The judge of every method that plans whole periods. It owns a solver, so each thread needs its own."""

    def __init__(self, plant: Plant) -> None:
        self.plant, problem, model = plant, plant.problem, plant.model
        self.stepper = Stepper(model)
        self.periods_run = 0
        self.warm = False
        first_pump = len(model.pipes)
        self._members = [
            [(first_pump + plant.pumps[column], model.pumps[plant.pumps[column]].speed) for column in members]
            for members in plant.classes
        ]
        self._unscheduled = [first_pump + place for place in range(len(model.pumps)) if place not in plant.pumps]
        self._prices = [dict(enumerate(row, first_pump)) for row in plant.prices.tolist()]
        self._price_step, self._period = model.time("PATTERN TIMESTEP"), problem.period
        self._gauges, charges = Gauges(plant, self.stepper), plant.charges
        meters = [set((first_pump + np.flatnonzero(pumps)).tolist()) for pumps in charges.metered.T]
        #: For each pattern step, the bands in force and the pumps that each counts.
        self._bands = [[(band, meters[band]) for band in np.flatnonzero(row).tolist()] for row in charges.in_force]
        self._tanks = list(zip(*(limits.tolist() for limits in problem.level_limits), plant.depths.tolist()))
        self.origin = Stage(plant.initial_levels)

    def close(self) -> None:
        self.stepper.close()

    def _prepare(self, period: int, stage: Stage, counts: Sequence[int]) -> list[int]:
        """Returns the pumps that may draw power."""
        stepper, running = self.stepper, list(self._unscheduled)
        stepper.restart(period * self._period, stage.levels, self.warm)
        self.warm = True
        for members, count in zip(self._members, counts):
            running += [link for link, _ in members[:count]]
            for link, _ in members[count:]:
                stepper.set_setting(link, 0.0)
        self._gauges.restore(stage.links)
        return running

    def run_period(self, period: int, stage: Stage, counts: Sequence[int]) -> Stage:
        """Stops where a tank passes a limit, and carries its level on past the limit as it was going."""
        self.periods_run += 1
        stepper, running = self.stepper, self._prepare(period, stage, counts)
        time, end = period * self._period, (period + 1) * self._period
        levels, cost, margin, stopped = stage.levels, stage.cost, math.inf, False
        peaks = list(stage.peaks) or [0.0] * len(self.plant.charges.rates)
        for _ in range(MOST_STEPS + self._period // self._price_step + self._period // 300):
            if not stepper.balance():
                break
            margin, prices, rate = min(margin, self._gauges.margin()), self._prices[time // self._price_step], 0.0
            for link in running:
                rate += stepper.power(link) * prices[link]
            for band, metered in self._bands[time // self._price_step]:
                peaks[band] = max(peaks[band], sum(stepper.power(link) for link in running if link in metered))
            before, (seconds, levels) = levels, stepper.next_event()
            if not seconds:
                break
            excess = self._excess(before, levels)
            if excess and time + seconds < end:
                levels = [old + (new - old) * (end - time) / seconds for old, new in zip(before, levels)]
                excess, seconds, stopped = self._excess(before, levels), end - time, True
            cost, time = cost + rate * seconds / 3600, time + seconds
            if time >= end:
                violation = stage.violation + excess + min(max(-margin, 0.0) * self._gauges.per_pressure, 1.0)
                return Stage(levels, self._gauges.links(), cost, peaks, violation, margin, stopped, margin > -1e4)
        return Stage(stage.levels, stage.links, cost, peaks, stage.violation + 1.0, margin, True, False)

    def _excess(self, before: Sequence[float], levels: Sequence[float]) -> float:
        """How far the tanks have gone past their limits, in shares of their depths."""
        total = 0.0
        for old, new, (floor, ceiling, depth) in zip(before, levels, self._tanks):
            if new > ceiling:
                total += (new - ceiling) / depth + 1e-3
            elif new < floor and (old >= floor or new < old - 1e-9 or old < floor - 1e-3):
                total += (floor - new) / depth + 1e-3
        return total

    def judge(self, plan: np.ndarray, like: Trial | None = None, give_up: float = math.inf) -> Trial:
        """`like` lends the periods before the first that differs. The run ends once its violation passes `give_up`."""
        rows, stages = plan.tolist(), []
        if like is not None:
            differs = (plan != like.plan).any(axis=1)
            stages = like.stages[: int(differs.argmax()) if differs.any() else len(plan)]
        stage = stages[-1] if stages else self.origin
        for period in range(len(stages), len(plan)):
            if stage.violation > give_up:
                return Trial(math.inf, math.inf, plan, stages)
            stage = self.run_period(period, stage, rows[period])
            stages.append(stage)
        violation = stage.violation + float(
            np.sum(np.maximum(self.plant.problem.least_end_levels - stage.levels, 0.0) / self.plant.depths)
        )
        if not violation:  # EPANET ends with one more solve, in which the schedule begins again.
            self._prepare(len(plan), stage, rows[0])
            violation = (
                min(max(-self._gauges.margin(), 0.0) * self._gauges.per_pressure, 1.0)
                if self.stepper.balance()
                else 1.0
            )
        return Trial(violation, stage.cost + float(self.plant.charges.rates @ stage.peaks), plan, stages)
