"""Judges a design: its cost, and how it stands against every limit in every loading."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...hydraulics.state import State
from .choices import UNBUILT
from .constraints import Limit
from .simulator import Simulator
from .space import Design, RelaxedDesign, Space

_NO_STEPS = np.zeros((2, 0), dtype=int)
#: A break of the telescopic rule counts as much as missing a pressure by this.
_STEP_UP = 0.1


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
    #: The part of `energy_cost` that the model's own pumps use, where that is counted.
    own_energy_cost: float = 0.0
    #: For each pumped source and booster, the run's place and the step at which it draws the most power.
    peaks: list[tuple[int, int]] = field(default_factory=list)
    runs: list[Run] = field(default_factory=list)
    #: The pipes that break the telescopic rule, over those that feed them.
    steps_up: np.ndarray = field(default_factory=lambda: _NO_STEPS)

    @property
    def cost(self) -> float:
        return self.pipe_cost + self.energy_cost + self.station_cost

    @cached_property
    def violation(self) -> float:
        """How far the limits are missed, in all; infinite where the hydraulics can't be trusted."""
        return sum(run.violation for run in self.runs) + _STEP_UP * self.steps_up.shape[1]

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def sound(self) -> bool:
        return self.violation < math.inf

    @cached_property
    def least_slack(self) -> np.ndarray:
        """Of each constraint, in any run."""
        return (
            self.runs[0].least_slack if len(self.runs) == 1 else np.min([run.least_slack for run in self.runs], axis=0)
        )

    @cached_property
    def greatest_flow(self) -> np.ndarray:
        """Of each link, either way, in any state."""
        flows = [np.abs(state.flow) for run in self.runs for state in run.states]
        return flows[0] if len(flows) == 1 else np.max(flows, axis=0)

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

    def __init__(self, space: Space) -> None:
        self.space = space
        self.simulator = Simulator(space)
        self._sized = np.arange(len(space.choices.pipes))
        self._any_optional = bool(space.choices.optional.any())
        self._every_loading = range(len(space.problem.loadings))

    def close(self) -> None:
        self.simulator.close()

    def judge(
        self, design: Design, loadings: Iterable[int] | None = None, warm: bool = False, hasty: bool = False
    ) -> Verdict:
        """Judge under some loadings, the base case first, or by default under all.

        `hasty` ends a run at its first pressure below the minimum, for callers that ask only whether the design holds.
        """
        verdict = self.priced(design)
        for loading in self._every_loading if loadings is None else loadings:
            states = self.simulator.run(
                verdict.diameter, verdict.roughness, verdict.unbuilt, design.lift, loading, warm
            )
            least = self.space.constraints.least_pressure[loading]
            verdict.runs.append(self._run(verdict, loading, _until_short(states, least) if hasty else states))
        telescope, base = self.space.telescope, verdict.runs[0].states
        if telescope and base and not isinstance(design, RelaxedDesign):
            verdict.steps_up = telescope.steps_up(design.position, base)
        return self._with_pumping(verdict)

    def figures(self, design: Design, runs: Iterable[list[State]]) -> Verdict:
        """The verdict on states that were solved elsewhere, for every loading."""
        verdict = self.priced(design)
        verdict.runs = [self._run(verdict, loading, states) for loading, states in enumerate(runs)]
        return self._with_pumping(verdict)

    def priced(self, design: Design) -> Verdict:
        """With its dimensions and the cost of its pipes, but not yet solved."""
        choices = self.space.choices
        position = design.position[choices.group_of]
        diameter, roughness = choices.model_diameter.copy(), choices.model_roughness.copy()
        diameter[choices.pipes], roughness[choices.pipes] = choices.dimensions(self._sized, position)
        unbuilt = choices.pipes[:0]
        if self._any_optional:
            unbuilt = choices.pipes[(position == 0) & (choices.size[choices.group_of, 0] == UNBUILT)]
        if isinstance(design, RelaxedDesign):
            cost = choices.relaxed_cost(choices.groups, design.position).sum()
        else:
            cost = choices.total_cost(design.position)
        return Verdict(design, diameter, roughness, unbuilt, *self.space.constraints.flow_bounds(position), float(cost))

    def _run(self, verdict: Verdict, loading: int, solved: Iterable[State]) -> Run:
        constraints = self.space.constraints
        tanks = constraints.blocks.get(Limit.TANK_LEVEL)
        states: list[State] = []
        failure, dry, wet = None, None, np.zeros(len(constraints.tanks), dtype=bool)
        for state in solved:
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
            if ends := constraints.blocks.get(Limit.TANK_RECOVERY) if loading == 0 else None:
                slack[-1, ends.start + dry[0]] = (constraints.tank_floor - constraints.tank_end)[dry[0]]
        return Run(loading, states, slack, failure, dry)

    def _with_pumping(self, verdict: Verdict) -> Verdict:
        """Energy is that of the base case, but a station must be built for the hardest duty of any loading."""
        space, problem = self.space, self.space.problem
        if problem.counts_own_pumps and verdict.runs[0].states:
            own_work = np.multiply(*own_duties(space, verdict)).sum(axis=1)
            verdict.energy_cost = verdict.own_energy_cost = space.energy_rate * float(
                time_shares(space, verdict) @ own_work
            )
        if not len(verdict.design.lift) or not verdict.runs[0].states:
            return verdict
        moments = [(place, step) for place, run in enumerate(verdict.runs) for step in range(len(run.states))]
        works = [np.multiply(*duties(space, verdict, place)) for place, run in enumerate(verdict.runs) if run.states]
        verdict.energy_cost += space.energy_rate * float(time_shares(space, verdict) @ works[0].sum(axis=1))
        work = np.vstack(works)
        verdict.peaks = [moments[row] for row in work.argmax(axis=0)]
        kilowatts = space.power_rate * float(work[:, len(problem.pumped_sources) :].max(axis=0).sum())
        verdict.station_cost = (
            problem.booster_fixed_cost * len(problem.boosters) + problem.booster_cost_per_kw * kilowatts
        )
        return verdict


def _until_short(states: Iterable[State], least: np.ndarray) -> Iterator[State]:
    for state in states:
        yield state
        if (state.pressure < least).any():
            return


def time_shares(space: Space, verdict: Verdict) -> np.ndarray:
    """The share of the base case's time for which each of its states holds."""
    times = [state.time for state in verdict.runs[0].states]
    spans = np.diff(times, append=times[-1]) if space.network.duration else np.array([space.times[t] for t in times])
    return spans / spans.sum() if spans.any() else np.full(len(spans), 1 / len(spans))


def duties(space: Space, verdict: Verdict, run: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """The flow and head of each pumped source and booster, one row for each state of a run."""
    constraints, graph = space.constraints, space.graph
    states, pumps = verdict.runs[run].states, constraints.boosters
    heads = np.tile(verdict.design.lift, (len(states), 1))
    heads[:, len(constraints.sources) :] = [
        state.head[graph.end[pumps]] - state.head[graph.start[pumps]] for state in states
    ]
    return np.maximum([constraints.lifted_flows(state) for state in states], 0.0), np.maximum(heads, 0.0)


def own_duties(space: Space, verdict: Verdict) -> tuple[np.ndarray, np.ndarray]:
    """The flow and head of each of the model's own pumps, one row for each state of the base case."""
    graph, pumps, states = space.graph, space.constraints.own_pumps, verdict.runs[0].states
    heads = [state.head[graph.end[pumps]] - state.head[graph.start[pumps]] for state in states]
    return np.maximum([state.flow[pumps] for state in states], 0.0), np.maximum(heads, 0.0)
