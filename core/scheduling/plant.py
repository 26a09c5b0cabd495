"""A scheduling problem as the search sees it, worked out once and shared by all threads.

Identical pumps form a class, and a plan says how many of each class run in each period.
"""

from __future__ import annotations

import math
from functools import cached_property
from itertools import combinations

import numpy as np

from ..network.controls import controlled_links
from .charges import DemandCharges
from .models import freed_model, scheduled_model
from .operation import Operation
from .pricing import price_table
from .problem import SchedulingProblem, count_starts
from .speeds import choose_speeds, speed_ranges

_MOST_ASSIGNMENTS, _BUSY_STEPS = 3000, 1000


class Plant:
    def __init__(self, problem: SchedulingProblem) -> None:
        self.problem = problem
        #: Today's operation with every demand delivered, and as the model has it. They differ only under PDA.
        self.baseline = self.present = Operation.of(problem, problem.priced_model())
        if problem.conditions.required_pressure is not None:
            self.present = Operation.of(problem, problem.priced_model(full_demand=False))
        self.speeds = choose_speeds(self.baseline)
        self.model, self.replaced = freed_model(problem, self.baseline.model, self.speeds.chosen)
        self.prices, self.charges = price_table(self.model), DemandCharges.of(self.model, problem.demand_charges)
        self.least_speeds, self.top_speeds = speed_ranges(problem, self.model)
        self.variable = self.least_speeds < self.top_speeds
        #: The scheduled pumps, as indices of the model's pumps.
        self.pumps = [
            place for place, pump in enumerate(self.model.pumps) if any(pump.name == own.name for own in problem.pumps)
        ]
        kinds: dict[object, list[int]] = {}
        watched = " ".join(
            line for section in ("CONTROLS", "RULES") for line in self.model.texts.get(section, [])
        ).split()
        for column, place in enumerate(self.pumps):
            pump, curves = self.model.pumps[place], self.model.curves
            shapes = [curves[name].points if name else None for name in (pump.head_curve, pump.efficiency_curve)]
            likeness = (
                pump.start_node,
                pump.end_node,
                pump.power,
                pump.speed,
                shapes,
                self.prices[:, place].tolist(),
                self.charges.metered[place].tolist(),
                problem.may_run[:, column].tolist(),
            )
            kinds.setdefault(pump.name if pump.name in watched else repr(likeness), []).append(column)
        #: Each class's pumps, as columns of a schedule. The first run most, so those on standby come last.
        standby = [pump.name in self.speeds.standby for pump in problem.pumps]
        self.classes = [sorted(members, key=standby.__getitem__) for members in kinds.values()]
        #: The most pumps of each class that may run in each period, and the most starts of each class.
        self.most_running = np.array([problem.may_run[:, members].sum(axis=1) for members in self.classes]).T
        self.most_starts = np.array(
            [
                len(members) * (problem.periods if problem.max_starts is None else problem.max_starts)
                for members in self.classes
            ]
        )
        self.limits_starts = problem.max_starts is not None
        tanks = self.model.tanks
        self.initial_levels = tuple(tank.initial_level for tank in tanks)
        self.depths = np.array([max(tank.max_level - tank.min_level, 1e-6) for tank in tanks])
        self.top_levels = np.array([tank.max_level for tank in tanks])
        self.areas = np.array([math.pi / 4 * tank.diameter**2 for tank in tanks])
        #: Links that other controls work: their state is carried from period to period with the levels.
        switched = controlled_links(self.model)
        self.switched = [index for index, link in enumerate(self.model.links) if link.name in switched]

    @cached_property
    def cost_scale(self) -> float:
        """About what a run costs, to weigh missed limits against. It is above zero whatever the prices."""
        problem, prices = self.problem, np.abs(self.prices).mean(axis=0)
        # Pumping into full tanks can make EPANET take a step a second, so the first steps stand for all.
        most_steps = len(self.baseline.states) + _BUSY_STEPS
        busy = self.operate(problem.may_run, most_steps)
        energy = busy.energy * problem.horizon / max(busy.times[-1], 1)
        return max(0.5 * (energy @ prices + busy.demand_charge), self.baseline.energy @ prices, 1e-9)

    @cached_property
    def volume_drawn(self) -> float:
        """About what the customers draw in a run, in the unit of the tanks' volumes. It is above zero."""
        units, junctions = self.model.units, len(self.model.junctions)
        demand = np.mean([np.abs(state.demand[:junctions]).sum() for state in self.baseline.states])
        return demand / units.flow_per_cfs * units.length_per_foot**3 * self.problem.horizon + 1e-9

    def operate(self, schedule: np.ndarray, most_steps: int | None = None) -> Operation:
        return Operation.of(self.problem, scheduled_model(self.problem, self.model, schedule), most_steps)

    def plan_of(self, schedule: np.ndarray) -> np.ndarray:
        return np.array([schedule[:, members].sum(axis=1) for members in self.classes]).T

    def present_plan(self) -> np.ndarray:
        """Today's operation, rounded to whole periods."""
        present, problem = self.baseline, self.problem
        hours_run = np.vstack(
            [
                np.zeros(len(self.pumps)),
                np.cumsum(present.hours[:-1, None] * (present.kilowatts[:-1, self.pumps] > 0), axis=0),
            ]
        )
        edges = problem.period * np.arange(problem.periods + 1)
        totals = np.array([np.interp(edges, present.times, column) for column in hours_run.T]).T * 3600 / problem.period
        return np.minimum(self.plan_of(np.diff(totals.round(), axis=0).clip(0, 1).astype(int)), self.most_running)

    def schedule_of(self, plan: np.ndarray) -> np.ndarray | None:
        """Says which pumps of each class run. None if no way was found to keep each within its starts."""
        schedule = np.zeros((len(plan), len(self.pumps)), dtype=bool)
        for members, counts in zip(self.classes, plan.T):
            shared = _share(counts, len(members), self.problem.max_starts)
            if shared is None:
                return None
            schedule[:, members] = shared
        return schedule


def _share(counts: np.ndarray, pumps: int, most_starts: int | None) -> np.ndarray | None:
    """Dynamic programming over each pump's (starts, whether it ran first, whether it runs), with no needless switch."""
    stacked = counts[:, None] > np.arange(pumps)
    if most_starts is None or count_starts(stacked).max() <= most_starts:
        return stacked
    first = tuple((0, on, on) for on in stacked[0].tolist())
    paths = {tuple(sorted(first)): (first, [stacked[0].tolist()])}
    for before, count in zip(counts.tolist(), counts[1:].tolist()):
        following = {}
        for state, rows in list(paths.values())[:_MOST_ASSIGNMENTS]:
            able = [pump for pump, (_, _, on) in enumerate(state) if on == (count < before)]
            for chosen in combinations(able, abs(count - before)):
                after = tuple(
                    (starts + (not on), early, not on) if pump in chosen else (starts, early, on)
                    for pump, (starts, early, on) in enumerate(state)
                )
                if all(starts + (early and not on) <= most_starts for starts, early, on in after):
                    following[tuple(sorted(after))] = (after, [*rows, [on for *_, on in after]])
        paths = following
    return np.array(next(iter(paths.values()))[1]) if paths else None
