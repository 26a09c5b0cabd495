"""Every limit as one vector of slacks, which are at or above zero where the limit is met."""

from __future__ import annotations

from enum import Enum
from functools import cached_property

import numpy as np

from ...audit.limits import TankLimits, touching
from ...hydraulics.state import OPEN, State
from ...network.carrying import can_carry
from ...network.graph import Graph
from ..problem import SizingProblem
from .choices import UNBUILT, Choices, Waiver, between, interpolated

#: The slack of a flow is its relative margin times this, which puts it on the scale of pressures.
FLOW_SCALE = 10.0
#: A least flow that stands for "none", being above zero so that margins can be relative to it.
NO_FLOOR = 1e-30
#: In ft/s. Where only some sizes have a limit, the others get this, which no pipe reaches. It is of the order of
#: real limits, or a linear model of the margins would lose those in rounding.
_UNLIMITED_VELOCITY = 300.0
_HEAD_NOISE = 1e-4
#: EPANET holds a PRV's outlet only this nearly at its setting, which may be just what a limit allows.
_SETTING_NOISE = 1e-5


class Limit(Enum):
    MIN_PRESSURE = "min_pressure"  # by node
    MAX_PRESSURE = "max_pressure"  # by node
    MAX_FLOW = "max_flow"  # by pipe: the lesser of what its velocity and headloss limits allow
    MIN_FLOW = "min_flow"  # by pipe: its minimum velocity
    TANK_LEVEL = "tank_level"  # by tank
    TANK_RECOVERY = "tank_recovery"  # by tank: its level at the end of the base case
    FORWARD_FLOW = "forward_flow"  # by pumped source or booster
    PUMP_GAIN = "pump_gain"  # by pump: past the end of its curve, EPANET would have it take head away


class Constraints:
    """The layout of the vector, in `blocks`, and the bounds behind it. Limits that are not set have no block."""

    def __init__(
        self, problem: SizingProblem, choices: Choices, graph: Graph, waiver: Waiver, end_levels: np.ndarray
    ) -> None:
        network, limits = problem.model, problem.limits
        self.graph = graph
        self._choices = choices
        self._pipe_count = len(network.pipes)
        self.least_pressure, self.most_pressure = self._pressure_bounds(problem)
        held = [graph.node_index[valve.end_node] for valve in network.valves if valve.type == "PRV"]
        self._noise = _SETTING_NOISE * np.isin(np.arange(graph.node_count), held)
        self.sources = np.array([graph.node_index[name] for name in problem.pumped_sources], dtype=int)
        self.boosters = np.array([graph.link_index[booster.pump] for booster in problem.boosters], dtype=int)
        self.pumps = self._pipe_count + np.arange(len(network.pumps))
        self.own_pumps = np.setdiff1d(self.pumps, self.boosters)
        self.tanks = np.arange(graph.node_count - len(network.tanks), graph.node_count)
        bottoms = np.array([tank.elevation for tank in network.tanks])
        #: Heads, a touch inside what the audit allows.
        self.tank_floor = bottoms + TankLimits().level_bounds(network)[0] + touching(network)
        self.tank_end = bottoms + end_levels
        self.limits_flows = bool(
            limits.max_velocity or limits.max_unit_headloss or any(s.max_velocity for s in choices.catalog)
        )
        self.tank_depth = np.array([tank.max_level - tank.min_level for tank in network.tanks])
        self.total_demand = sum(abs(junction.demand) for junction in network.junctions) or 1.0
        self._flow_limits(problem, waiver)

        sizes = {
            Limit.MIN_PRESSURE: graph.node_count,
            Limit.MAX_PRESSURE: graph.node_count * bool(np.isfinite(self.most_pressure).any()),
            Limit.MAX_FLOW: self._pipe_count * self.limits_flows,
            Limit.MIN_FLOW: self._pipe_count * bool(limits.min_velocity),
            Limit.TANK_LEVEL: len(self.tanks) * bool(network.duration),
            Limit.TANK_RECOVERY: len(self.tanks) * bool(network.duration and np.isfinite(end_levels).any()),
            Limit.FORWARD_FLOW: len(self.sources) + len(self.boosters),
            Limit.PUMP_GAIN: len(self.pumps),
        }
        edges = np.cumsum([0, *sizes.values()]).tolist()
        self.blocks = {limit: slice(low, high) for limit, low, high in zip(sizes, edges, edges[1:]) if high > low}
        self.flow_blocks = [self.blocks[limit] for limit in (Limit.MAX_FLOW, Limit.MIN_FLOW) if limit in self.blocks]
        self.count = edges[-1]

    def _pressure_bounds(self, problem: SizingProblem) -> tuple[list[np.ndarray], np.ndarray]:
        network, limits, graph = problem.model, problem.limits, self.graph
        base, most = limits.pressure_bounds(network)
        # A booster's own outlet has no customers; its inlet keeps the minimum even if it has none either.
        pumps = [graph.link_index[booster.pump] for booster in problem.boosters]
        inlets = frozenset(network.links[pump].start_node for pump in pumps)
        shared: dict[tuple[float | None, frozenset[str]], np.ndarray] = {}
        least = []
        for loading in problem.loadings:
            key = (
                loading.min_pressure,
                inlets | frozenset(loading.extra_demand) if limits.demand_only else frozenset(),
            )
            if key not in shared:
                shared[key] = base if key == (None, frozenset()) else limits.pressure_bounds(network, *key)[0]
                shared[key][graph.end[pumps]] = -np.inf
            least.append(shared[key])
        return least, most

    def _flow_limits(self, problem: SizingProblem, waiver: Waiver) -> None:
        """`capacity` and `floor` are by sized pipe and rung; the `_own` ones are for pipes as they are."""
        choices, limits, law = self._choices, problem.limits, self._choices.law
        lengths = np.array([pipe.length for pipe in problem.model.pipes])
        unlimited = _UNLIMITED_VELOCITY * problem.model.units.length_per_foot

        def capacity(
            pipes: np.ndarray, diameter: np.ndarray, roughness: np.ndarray, velocity: np.ndarray
        ) -> np.ndarray:
            most = law.flow_at(np.minimum(velocity, limits.max_velocity or unlimited), diameter)
            if limits.max_unit_headloss:
                loss = limits.max_unit_headloss * lengths[pipes] / 1000
                most = np.minimum(most, law.flow_for(pipes, loss, diameter, roughness))
            return most

        size = choices.size[choices.group_of]
        by_size = np.array([*(item.max_velocity or np.inf for item in choices.catalog), np.inf, np.inf])
        every = np.arange(self._pipe_count)
        self._own_capacity = capacity(every, choices.model_diameter, choices.model_roughness, by_size[-1:])
        self.capacity = capacity(choices.pipes[:, None], choices.diameter, choices.roughness, by_size[size])
        self.capacity[:, 0] = np.where(size[:, 0] == UNBUILT, self.capacity[:, 1], self.capacity[:, 0])

        velocity = limits.min_velocity or 0.0
        self._own_floor = np.maximum(law.flow_at(velocity, choices.model_diameter), NO_FLOOR)
        self.floor = np.where(size == UNBUILT, NO_FLOOR, np.maximum(law.flow_at(velocity, choices.diameter), NO_FLOOR))
        if velocity:
            self._waive(problem, waiver, size)

    def _waive(self, problem: SizingProblem, waiver: Waiver, size: np.ndarray) -> None:
        network, choices = problem.model, self._choices
        usable = can_carry(network, problem.buildable)
        peak = network.peak_demands()
        most_flow = np.where(usable[: self._pipe_count], np.inf, 0.0)
        for link, behind in self.graph.branches(usable).items():
            if link < self._pipe_count:
                most_flow[link] = peak[behind].sum()
        smallest = np.where(size == UNBUILT, np.inf, self.floor).min(axis=1)
        self._own_floor[(most_flow < self._own_floor) | (waiver >= Waiver.SMALLEST)] = NO_FLOOR
        waived = np.broadcast_to((most_flow[choices.pipes] < smallest)[:, None], self.floor.shape)
        if waiver >= Waiver.SMALLEST:
            waived = waived | (self.floor <= smallest[:, None])
        if waiver >= Waiver.BRANCHES:
            waived = waived | (np.isfinite(most_flow[choices.pipes]) | (choices.members[choices.group_of] > 1))[:, None]
        self.floor[waived] = NO_FLOOR

    def flow_bounds(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest flow of every pipe, given the position of each sized one."""
        floor, capacity, choices = self._own_floor, self._own_capacity, self._choices
        if Limit.MAX_FLOW in self.blocks:
            capacity = capacity.copy()
            capacity[choices.pipes] = between(self.capacity, np.arange(len(position)), position)
        if Limit.MIN_FLOW in self.blocks:
            floor = floor.copy()
            floor[choices.pipes] = self.floor_at(np.arange(len(position)), position)
        return floor, capacity

    def carries(self, position: np.ndarray, flow: np.ndarray) -> np.ndarray:
        """Whether each group, on these rungs, carries its pipes' flows. `flow` is of every link."""
        choices = self._choices
        capacity = self.capacity[np.arange(len(choices.pipes)), position[choices.group_of]]
        return choices.least_by_group(capacity - flow[choices.pipes]) >= 0

    def position_to_carry(self, flow: np.ndarray) -> np.ndarray:
        """The lowest position of each group that carries its pipes' flows."""
        choices = self._choices
        if not self.limits_flows:
            return np.zeros(choices.count)
        position = interpolated(self._log_capacity, np.log(flow[choices.pipes] + 1e-12))
        return np.minimum(-choices.least_by_group(-position), choices.top)

    @cached_property
    def _log_capacity(self) -> np.ndarray:
        return np.log(np.maximum.accumulate(self.capacity, axis=1))

    def floor_at(self, sized: np.ndarray, position: np.ndarray) -> np.ndarray:
        """Linear between rungs, because a waived rung has no floor at all."""
        rung = np.minimum(position.astype(int), self.floor.shape[1] - 2)
        low = self.floor[sized, rung]
        return np.maximum(low + (position - rung) * (self.floor[sized, rung + 1] - low), NO_FLOOR)

    def lifted_flows(self, state: State) -> np.ndarray:
        """The flow out of each pumped source, then through each booster."""
        return np.concatenate([-state.demand[self.sources], state.flow[self.boosters]])

    def slacks(self, loading: int, states: list[State], floor: np.ndarray, capacity: np.ndarray) -> np.ndarray:
        """One row for each state of a run."""
        blocks = self.blocks
        slack = np.empty((len(states), self.count))
        pressure = np.array([state.pressure for state in states])
        slack[:, blocks[Limit.MIN_PRESSURE]] = pressure - self.least_pressure[loading] + self._noise
        if Limit.MAX_PRESSURE in blocks:
            slack[:, blocks[Limit.MAX_PRESSURE]] = self.most_pressure - pressure + self._noise
        if self.flow_blocks:
            flows = np.abs([state.flow[: self._pipe_count] for state in states])
        if Limit.MAX_FLOW in blocks:
            slack[:, blocks[Limit.MAX_FLOW]] = FLOW_SCALE - flows * (FLOW_SCALE / capacity)
        if Limit.FORWARD_FLOW in blocks:
            lifted = np.array([self.lifted_flows(state) for state in states])
            slack[:, blocks[Limit.FORWARD_FLOW]] = lifted * (FLOW_SCALE / self.total_demand) + 1e-5
        if Limit.PUMP_GAIN in blocks or Limit.TANK_LEVEL in blocks:
            head = np.array([state.head for state in states])
        if Limit.PUMP_GAIN in blocks:
            gain = head[:, self.graph.end[self.pumps]] - head[:, self.graph.start[self.pumps]]
            running = np.array([state.status[self.pumps] for state in states]) >= OPEN
            slack[:, blocks[Limit.PUMP_GAIN]] = np.where(running, gain + _HEAD_NOISE, np.inf)
        if Limit.MIN_FLOW in blocks:
            # The minimum velocity flushes a pipe, so it need only be reached once in the base case.
            slack[:, blocks[Limit.MIN_FLOW]] = np.inf
            if loading == 0:
                pipes = np.flatnonzero(floor > NO_FLOOR)
                margin = FLOW_SCALE * (flows.max(axis=0)[pipes] / floor[pipes] - 1)
                slack[flows.argmax(axis=0)[pipes], blocks[Limit.MIN_FLOW].start + pipes] = margin
        if Limit.TANK_LEVEL in blocks:
            # A tank that starts empty has not run dry.
            levels = slack[:, blocks[Limit.TANK_LEVEL]]
            levels[:] = head[:, self.tanks] - self.tank_floor
            levels[np.maximum.accumulate(levels, axis=0) <= 0] = np.inf
            levels[0] = np.inf
        if Limit.TANK_RECOVERY in blocks:
            slack[:, blocks[Limit.TANK_RECOVERY]] = np.inf
            if loading == 0:
                slack[-1, blocks[Limit.TANK_RECOVERY]] = states[-1].head[self.tanks] - self.tank_end
        return slack

    def locate(self, constraint: int) -> tuple[Limit, int]:
        """The limit that an entry of the vector stands for, and the index of its element."""
        return next(
            (limit, constraint - block.start) for limit, block in self.blocks.items() if constraint < block.stop
        )

    def deepest(self, slack: np.ndarray) -> np.ndarray:
        """Which entries have less slack than those at neighbouring nodes. The others seldom bind."""
        chosen = np.ones(self.count, dtype=bool)
        start, end = self.graph.start, self.graph.end
        for limit in (Limit.MIN_PRESSURE, Limit.MAX_PRESSURE):
            if limit in self.blocks:
                values, keep = slack[self.blocks[limit]], chosen[self.blocks[limit]]
                keep[np.where(values[start] > values[end], start, end)] = False
        return chosen
