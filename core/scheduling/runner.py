"""Runs pumps that switch at any moment, by a timetable or by rules, and measures how far they miss the limits."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..hydraulics.library import LinkValue, Option, TimeValue
from ..hydraulics.state import SHORT_OF_HEAD
from ..hydraulics.stepper import Stepper
from ..network.model import Network
from ..network.portable import hydraulic_step
from .charges import DemandCharges
from .judge import MOST_STEPS, Gauges, LinkStates
from .plant import Plant

#: The margin of a step that must not happen: EPANET fails, a customer is cut off, or a slowed pump can't lift.
FAILED = -1.0
#: A tank that reaches a limit is put back by this share of its depth.
_SETBACK = 0.1
#: Any miss counts at least this much, so that none is lost in rounding.
_LEAST_MISS = 1e-5


class Trace(NamedTuple):
    """`times` and `levels` have a row for each end of a step, the rest one for each step."""

    times: np.ndarray
    levels: np.ndarray
    #: Of pressure, as `Gauges.margin` weighs it against a tank's depth.
    margins: np.ndarray
    #: Of every pump of the model.
    kilowatts: np.ndarray
    #: Whether each scheduled pump is switched on. Empty where a timetable says so.
    on: np.ndarray
    links: list[LinkStates | None]

    def levels_at(self, times: np.ndarray) -> np.ndarray:
        columns = [np.interp(times, self.times, column) for column in self.levels.T]
        return np.reshape(columns, (len(columns), len(times))).T


class Runner:
    """It owns a solver, so each thread needs its own.

    EPANET shuts a tank that reaches a limit, which hides how badly a plan fails. Where that is not allowed, the tank
    is put back inside its range and its level is carried on here, past the limit.
    """

    def __init__(self, plant: Plant, model: Network) -> None:
        self.plant, self.stepper, self.seconds_run = plant, Stepper(model), 0
        self._gauges = Gauges(plant, self.stepper)
        self._step, self._price_step = hydraulic_step(model), model.time("PATTERN TIMESTEP")
        self._multiplier = float(model.option("DEMAND MULTIPLIER", "1"))
        self._all_pumps = range(len(model.pipes), len(model.pipes) + len(model.pumps))
        self._pumps = [self._all_pumps[place] for place in plant.pumps]
        self._slowed = [(column, float(plant.top_speeds[column])) for column in np.flatnonzero(plant.variable).tolist()]
        self._floors, self._ceilings = plant.problem.level_limits
        self._bottoms = np.array([tank.min_level if tank.diameter else -np.inf for tank in model.tanks])
        self._ranges = list(zip((self._bottoms + 1e-4).tolist(), self._ceilings.tolist(), plant.depths.tolist()))

    def close(self) -> None:
        self.stepper.close()

    def start_cold(self) -> None:
        """Forgets the last flows, so that what follows is the same whichever task had this runner before."""
        self.stepper.start()

    def run(
        self,
        orders: Sequence[tuple[int, Sequence[float]]],
        demand: float = 1.0,
        state: tuple[Sequence[float], LinkStates | None] | None = None,
        by_rules: bool = False,
    ) -> Trace:
        """From the time of the first order to that of the last, with demands multiplied by `demand`.

        Without the levels and links of a `state`, it is a whole run from cold, step for step as in the written model.
        """
        stepper, (time, _), (end, _) = self.stepper, orders[0], orders[-1]
        levels, links = state or (self.plant.initial_levels, None)
        stepper.set_option(Option.DEMAND_MULTIPLIER, self._multiplier * demand)
        held = self._held(levels, levels)
        stepper.restart(time, held, warm=state is not None)
        self._gauges.restore(links)
        self.seconds_run += end - time
        margins: list[float] = []
        times, all_levels, kilowatts, on, all_links = [time], [levels], [], [], []
        settings, due, step = [-1.0] * len(self._pumps), 0, 0
        for _ in range((MOST_STEPS + 60) * (1 + (end - time) // 3600) + (end - time) // self._step):
            if time >= orders[due][0]:
                if not (by_rules and due):
                    for link, old, new in zip(self._pumps, settings, orders[due][1]):
                        if new != old:
                            stepper.set_setting(link, new)
                settings, due = list(orders[due][1]), due + 1
            margin = self._margin(settings) if stepper.balance() else FAILED
            if time >= end:  # EPANET ends with one more solve.
                margins[-1] = min(margins[-1], margin)
                break
            margins.append(margin)
            kilowatts.append([stepper.power(link) for link in self._all_pumps])
            all_links.append(links)
            links = self._gauges.links()
            if by_rules:
                on.append([stepper.link_value(link, LinkValue.SETTING) > 0 for link in self._pumps])
            if step != (step := min(self._step, orders[due][0] - time)):
                stepper.set_time(TimeValue.STEP, step)
            seconds, reached = stepper.next_event()
            before = levels
            levels = reached if held == levels else [new + old - own for new, old, own in zip(reached, levels, held)]
            held = self._held(before, levels)
            if held != reached:
                stepper.set_levels(held)
            time += seconds
            times.append(time)
            all_levels.append(levels)
            if not seconds or (state and time >= end):
                break
        if time < end:
            times[-1], margins[-1] = end, FAILED
        return Trace(
            np.array(times), np.array(all_levels), np.array(margins), np.nan_to_num(kilowatts), np.array(on), all_links
        )

    def _held(self, before: Sequence[float], levels: Sequence[float]) -> list[float]:
        """The levels that EPANET is given. A tank that starts empty is left to stay so."""
        held = list(levels)
        for tank, (old, new, (bottom, ceiling, depth)) in enumerate(zip(before, levels, self._ranges)):
            if new > ceiling:
                held[tank] = ceiling - _SETBACK * depth
            elif new < bottom and not (self.plant.initial_levels[tank] < bottom and bottom - 2e-4 < old < bottom):
                held[tank] = bottom + _SETBACK * depth
        return held

    def _margin(self, settings: Sequence[float]) -> float:
        for column, top in self._slowed:
            if (
                0 < settings[column] < top
                and self.stepper.link_value(self._pumps[column], LinkValue.STATE) == SHORT_OF_HEAD
            ):
                return FAILED
        margin = self._gauges.margin() * self._gauges.per_pressure
        return min(margin, 10.0) if margin > FAILED else FAILED

    def energy_cost(self, trace: Trace) -> float:
        prices = self.plant.prices[trace.times[:-1] // self._price_step]
        return float(np.diff(trace.times) @ (trace.kilowatts * prices).sum(axis=1)) / 3600

    def peaks(self, trace: Trace, charges: DemandCharges) -> np.ndarray:
        return charges.loads(trace.times[:-1] // self._price_step, trace.kilowatts).max(axis=0)

    def demand_charge(self, trace: Trace, charges: DemandCharges) -> float:
        return float(self.peaks(trace, charges) @ charges.rates)

    def cost(self, trace: Trace) -> float:
        return self.energy_cost(trace) + self.demand_charge(trace, self.plant.charges)

    def floors(self, levels: np.ndarray) -> np.ndarray:
        """For each row of levels. A tank that starts empty has not run dry until it has first risen."""
        return np.where(np.maximum.accumulate(levels) >= self._floors, self._floors, self._bottoms - 1e-4)

    def tank_misses(self, trace: Trace, must_recover: bool) -> np.ndarray:
        """By how much each tank misses its limits, in shares of its depth."""
        levels = trace.levels
        misses = [(self.floors(levels) - levels).max(axis=0), levels.max(axis=0) - self._ceilings]
        if must_recover:
            misses.append(self.plant.problem.least_end_levels - levels[-1])
        return np.where(np.array(misses) > 0, misses / self.plant.depths + _LEAST_MISS, 0.0).sum(axis=0)

    def violation(self, trace: Trace, must_recover: bool) -> float:
        """Zero if the tanks and the pressures keep their limits."""
        return float(self.tank_misses(trace, must_recover).sum()) + pressure_miss(trace)


def pressure_miss(trace: Trace) -> float:
    """It counts by the hour, so that a shorter lack is a smaller one."""
    lacking = np.maximum(-trace.margins, 0.0)
    return float(lacking @ np.diff(trace.times) / 3600 + 0.1 * lacking.max() + _LEAST_MISS * lacking.any())
