"""Judges a model by running it in full: its cost, and the limits that it breaks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..hydraulics.library import LinkValue
from ..hydraulics.solver import Solver
from ..hydraulics.state import State
from ..hydraulics.troubles import describe_state
from ..network.model import Network
from ..network.units import Quantity
from ..text import clock, fixed, tr
from .models import peak_price, price_table
from .problem import SchedulingProblem, count_starts


@dataclass
class Operation:
    """Arrays have a row for each hydraulic step, and a column for each of the model's pumps or tanks."""

    problem: SchedulingProblem
    model: Network
    states: list[State]
    kilowatts: np.ndarray

    @classmethod
    def of(cls, problem: SchedulingProblem, model: Network) -> Operation:
        pumps = range(len(model.pipes), len(model.pipes) + len(model.pumps))
        states, kilowatts = [], []
        with Solver(model) as solver:
            for state in solver.run():
                states.append(state)
                kilowatts.append([solver.link_value(pump, LinkValue.POWER) for pump in pumps])
        return cls(problem, model, states, np.nan_to_num(kilowatts))

    @cached_property
    def times(self) -> np.ndarray:
        return np.array([state.time for state in self.states])

    @property
    def complete(self) -> bool:
        return bool(self.times[-1] >= self.model.duration)

    @cached_property
    def levels(self) -> np.ndarray:
        tanks = self.model.tanks
        return np.array([state.head[len(state.head) - len(tanks) :] for state in self.states]) - [
            tank.elevation for tank in tanks
        ]

    @cached_property
    def hours(self) -> np.ndarray:
        return np.diff(self.times, append=self.times[-1]) / 3600

    @cached_property
    def energy(self) -> np.ndarray:
        """Of each pump, in kWh."""
        return self.hours @ self.kilowatts

    @cached_property
    def costs(self) -> np.ndarray:
        prices = price_table(self.model)
        return self.hours @ (
            self.kilowatts * prices[np.minimum(self.times // self.model.time("PATTERN TIMESTEP"), len(prices) - 1)]
        )

    @property
    def demand_charge(self) -> float:
        return peak_price(self.model) * float(self.kilowatts[self.hours > 0].sum(axis=1).max(initial=0.0))

    @property
    def cost(self) -> float:
        return float(self.costs.sum()) + self.demand_charge

    @cached_property
    def running(self) -> np.ndarray:
        """Whether each pump runs, in each step that lasts."""
        return (self.kilowatts > 1e-9)[self.hours > 0]

    @property
    def water_used(self) -> float:
        """The stored volume that is gone at the end; negative if more is stored."""
        units, tanks = self.model.units, len(self.model.tanks)
        inflow = np.array([state.demand[len(state.demand) - tanks :].sum() for state in self.states])
        return -float(3600 * self.hours @ inflow) / units.flow_per_cfs * units.length_per_foot**3

    def breaches(self, starts: np.ndarray | None = None) -> list[str]:
        """Each limit that is broken, earliest first. By default, `starts` are counted from the run."""
        found = [*self._unsound(), *self._tank_breaches(), *self._pressure_breaches()]
        lines = [
            tr("at {time}, {what}", time=clock(time), what=what)
            for time, what in sorted(found, key=lambda pair: pair[0])
        ]
        if (most := self.problem.max_starts) is not None and len(self.running):
            names = [pump.name for pump in self.model.pumps]
            counted = (
                count_starts(self.running)[[names.index(pump.name) for pump in self.problem.pumps]]
                if starts is None
                else starts
            )
            lines += [
                tr("pump '{name}' starts {count} times", name=pump.name, count=count)
                for pump, count in zip(self.problem.pumps, counted)
                if count > most
            ]
        return lines

    def _unsound(self) -> list[tuple[int, str]]:
        return [(state.time, describe_state(self.model, state)) for state in self.states if not state.sound][:1]

    def _tank_breaches(self) -> list[tuple[int, str]]:
        problem, found, unit = self.problem, [], self.model.units.label(Quantity.LENGTH)
        for tank, levels, floor, ceiling, least in zip(
            self.model.tanks, self.levels.T, *problem.level_limits, problem.least_end_levels
        ):
            # A tank that starts empty has not reached its minimum until it has first left it.
            empty = np.flatnonzero((levels < floor) & (np.maximum.accumulate(levels) >= floor))
            falls = (
                tr("tank '{name}' falls below its reserve")
                if problem.reserve
                else tr("tank '{name}' reaches its minimum level")
            )
            found += [(self.times[step], falls.format(name=tank.name)) for step in empty[:1]]
            found += [
                (self.times[step], tr("tank '{name}' reaches its maximum level", name=tank.name))
                for step in np.flatnonzero(levels > ceiling)[:1]
            ]
            if self.complete and levels[-1] < least:
                text = tr(
                    "tank '{name}' ends {fall} {unit} below its starting level",
                    name=tank.name,
                    fall=fixed(tank.initial_level - levels[-1], 3),
                    unit=unit,
                )
                found.append((self.times[-1], text))
        return found

    def _pressure_breaches(self) -> list[tuple[int, str]]:
        pressures, unit = np.array([state.pressure for state in self.states]), self.model.units.label(Quantity.PRESSURE)
        least, most = self.problem.pressure_limits
        broken = ((pressures < least) | (pressures > most)) & np.array([state.sound for state in self.states])[:, None]
        found = []
        for node in np.flatnonzero(broken.any(axis=0)):
            step = broken[:, node].argmax()
            limit = least[node] if pressures[step, node] < least[node] else most[node]
            text = tr("junction '{name}' gets {value} {unit}, against a limit of {bound}")
            found.append(
                (
                    self.times[step],
                    text.format(
                        name=self.model.junctions[node].name,
                        value=fixed(pressures[step, node], 3),
                        unit=unit,
                        bound=fixed(limit),
                    ),
                )
            )
        return found
