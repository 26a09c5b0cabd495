"""Judges a design: its cost, and how it stands against every limit in every loading."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..hydraulics.state import State
from .choices import UNBUILT
from .constraints import Limit
from .rig import Rig
from .space import Design, Space


@dataclass
class Run:
    """A design under one loading. `slack` has a row for each state."""

    loading: int
    states: list[State]
    slack: np.ndarray
    #: The state that ended the run because it can't be trusted.
    failure: State | None = None
    #: The tanks that ended the run by running dry, and when.
    dry: tuple[np.ndarray, int] | None = None

    @cached_property
    def least_slack(self) -> np.ndarray:
        return self.slack[0] if len(self.slack) == 1 else self.slack.min(axis=0, initial=np.inf)

    @cached_property
    def violation(self) -> float:
        return math.inf if self.failure else -float(np.minimum(self.least_slack, 0.0).sum())

    @cached_property
    def weights(self) -> np.ndarray:
        """The share of the run's time for which each state holds."""
        spans = np.diff([state.time for state in self.states], append=self.states[-1].time)
        return spans / spans.sum() if spans.any() else np.ones(len(spans))


@dataclass
class Verdict:
    design: Design
    #: Of every pipe of the network.
    diameter: np.ndarray
    roughness: np.ndarray
    unbuilt: np.ndarray
    floor: np.ndarray
    capacity: np.ndarray
    pipe_cost: float
    energy_cost: float = 0.0
    station_cost: float = 0.0
    runs: list[Run] = field(default_factory=list)

    @property
    def cost(self) -> float:
        return self.pipe_cost + self.energy_cost + self.station_cost

    @cached_property
    def violation(self) -> float:
        """How far the limits are missed, in all; infinite where the hydraulics can't be trusted."""
        return sum(run.violation for run in self.runs)

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def sound(self) -> bool:
        return self.violation < math.inf

    @property
    def worst(self) -> tuple[int, int]:
        """Where the slack is least, as the run's place and the constraint."""
        slack = np.array([run.least_slack for run in self.runs])
        return divmod(int(slack.argmin()), slack.shape[1])

    @property
    def ran_dry(self) -> bool:
        """Whether a tank that emptied cut a run short, so that its later steps are unknown."""
        return any(run.dry for run in self.runs)


class Judge:
    """The one judge of every sizing method. It owns solvers, so each thread needs its own."""

    def __init__(self, space: Space, rig: Rig | None = None) -> None:
        self.space = space
        self.rig = rig or Rig(space)
        self._sized = np.arange(len(space.choices.pipes))
        self._any_optional = bool(space.choices.optional.any())
        self._every_loading = range(len(space.problem.loadings))

    def close(self) -> None:
        self.rig.close()

    def judge(self, design: Design, loadings: Iterable[int] | None = None, warm: bool = False) -> Verdict:
        """Judge under some loadings, the base case first, or by default under all."""
        choices = self.space.choices
        position = design.position[choices.unit_of]
        diameter, roughness = choices.model_diameter.copy(), choices.model_roughness.copy()
        diameter[choices.pipes], roughness[choices.pipes] = choices.dimensions(self._sized, position)
        unbuilt = choices.pipes[:0]
        if self._any_optional:
            unbuilt = choices.pipes[(position == 0) & (choices.size[choices.unit_of, 0] == UNBUILT)]
        if design.position.dtype.kind == "f":
            cost = choices.relaxed_cost(choices.units, design.position).sum()
        else:
            cost = choices.cost[choices.units, design.position].sum()
        verdict = Verdict(
            design, diameter, roughness, unbuilt, *self.space.constraints.flow_bounds(position), float(cost)
        )
        for loading in self._every_loading if loadings is None else loadings:
            verdict.runs.append(self._run(verdict, loading, warm))
        if len(design.lift) and verdict.runs[0].states:
            self._cost_pumping(verdict)
        return verdict

    def _run(self, verdict: Verdict, loading: int, warm: bool) -> Run:
        constraints = self.space.constraints
        tanks = constraints.blocks.get(Limit.TANK_LEVEL)
        states: list[State] = []
        failure, dry, wet = None, None, np.zeros(len(constraints.tanks), dtype=bool)
        for state in self.rig.run(
            verdict.diameter, verdict.roughness, verdict.unbuilt, verdict.design.lift, loading, warm
        ):
            if tanks:
                above = state.head[constraints.tanks] > constraints.tank_floor
                if (wet & ~above).any():
                    dry = (np.flatnonzero(wet & ~above), state.time)
                    break
                wet = above
            if not state.sound:
                failure = state
                break
            states.append(state)
        slack = np.zeros((0, constraints.count))
        if states:
            slack = constraints.slacks(loading, states, verdict.floor, verdict.capacity)
        if tanks and dry:
            # The sooner a tank runs dry, the more water it lacks.
            early = 1 - dry[1] / self.space.network.duration
            slack[-1, tanks.start + dry[0]] = -(0.01 + max(early, 0.0)) * constraints.tank_depth[dry[0]]
        return Run(loading, states, slack, failure, dry)

    def _cost_pumping(self, verdict: Verdict) -> None:
        space, problem = self.space, self.space.problem
        work = np.multiply(*duties(space, verdict))
        verdict.energy_cost = space.energy_rate * float(verdict.runs[0].weights @ work.sum(axis=1))
        kilowatts = space.power_rate * float(work[:, len(problem.pumped_sources) :].max(axis=0).sum())
        verdict.station_cost = (
            problem.booster_fixed_cost * len(problem.boosters) + problem.booster_cost_per_kw * kilowatts
        )


def duties(space: Space, verdict: Verdict) -> tuple[np.ndarray, np.ndarray]:
    """The flow and head of each pumped source and booster, one row for each state of the base case."""
    constraints, graph = space.constraints, space.graph
    states, pumps = verdict.runs[0].states, constraints.boosters
    heads = np.tile(verdict.design.lift, (len(states), 1))
    heads[:, len(constraints.sources) :] = [
        state.head[graph.end[pumps]] - state.head[graph.start[pumps]] for state in states
    ]
    return np.maximum([constraints.lifted_flows(state) for state in states], 0.0), np.maximum(heads, 0.0)
