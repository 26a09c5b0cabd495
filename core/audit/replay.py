"""A written model run afresh under each loading, and what the checks need to know of each run."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import closing

import numpy as np

from ..conditions.loading import Loading, with_closed
from ..conditions.timeline import Timeline
from ..hydraulics.library import LinkValue
from ..hydraulics.solver import Solver
from ..hydraulics.state import Condition, State
from ..network.model import Network


class Extreme:
    """Each element's least or greatest value so far, and when it came."""

    def __init__(self, count: int, greatest: bool) -> None:
        self.value, self.time = np.full(count, -np.inf if greatest else np.inf), np.zeros(count, dtype=int)
        self._passes = np.greater if greatest else np.less

    def add(self, time: int, values: np.ndarray) -> None:
        new = self._passes(values, self.value)
        self.value[new], self.time[new] = values[new], time


class Replay:
    """One loading's run, gathered step by step. Nothing is taken from a state that can't be trusted, or after it."""

    def __init__(self, network: Network, loading: Loading, keep_states: bool = True) -> None:
        self.loading = loading
        self.states: list[State] = []
        #: The first state that can't be trusted.
        self.failure: State | None = None
        #: The first state with each of EPANET's other warnings.
        self.warned: dict[Condition, State] = {}
        nodes, pipes = len(network.junctions) + len(network.reservoirs) + len(network.tanks), len(network.pipes)
        self.least_pressure, self.greatest_pressure = Extreme(nodes, False), Extreme(nodes, True)
        #: As `least_pressure`, but only while an open path joins the node to a source.
        self.least_joined_pressure = Extreme(nodes, False)
        self.greatest_velocity, self.greatest_headloss = Extreme(pipes, True), Extreme(pipes, True)
        self.ever_open = np.zeros(pipes, dtype=bool)
        #: A row for each step: of the tanks, of the reservoirs and tanks, and of the pumps.
        self.times: list[int] = []
        self.levels: list[np.ndarray] = []
        self.inflows: list[np.ndarray] = []
        self.pump_flows: list[np.ndarray] = []
        self.pump_gains: list[np.ndarray] = []
        self.pump_statuses: list[np.ndarray] = []
        self.pump_speeds: list[list[float]] = []
        self.kilowatts: list[list[float]] = []
        self._network, self._keep_states = network, keep_states

    def add(self, state: State, solver: Solver) -> None:
        """`solver` has just solved for `state`."""
        if self.failure:
            return
        if self._keep_states:
            self.states.append(state)
        network, graph, time = self._network, solver.graph, state.time
        tanks = slice(graph.node_count - len(network.tanks), None)
        # A tank that has run dry is the cause of many a failure, so its level is kept even then.
        if state.condition is not Condition.UNSOLVABLE:
            self.times.append(time)
            self.levels.append(state.head[tanks] - [tank.elevation for tank in network.tanks])
        if not state.sound:
            self.failure = state
            return
        if state.condition is not Condition.BALANCED:
            self.warned.setdefault(state.condition, state)
        pipes, is_open = slice(len(network.pipes)), state.is_open
        pumps = slice(pipes.stop, pipes.stop + len(network.pumps))
        drop = state.head[graph.start] - state.head[graph.end]
        self.least_pressure.add(time, state.pressure)
        self.greatest_pressure.add(time, state.pressure)
        isolated = graph.cut_off(is_open) if state.pressure.min() < 0 and not is_open.all() else False
        self.least_joined_pressure.add(time, np.where(isolated, np.inf, state.pressure))
        self.greatest_velocity.add(time, state.velocity[pipes])
        self.greatest_headloss.add(time, np.abs(drop[pipes]) * is_open[pipes])
        self.ever_open |= is_open[pipes]
        self.inflows.append(state.demand[graph.junction_count :].copy())
        self.pump_flows.append(state.flow[pumps].copy())
        self.pump_gains.append(-drop[pumps] * is_open[pumps])
        self.pump_statuses.append(state.status[pumps].copy())
        self.pump_speeds.append([solver.link_value(pump, LinkValue.SETTING) for pump in range(pumps.start, pumps.stop)])
        self.kilowatts.append([solver.link_value(pump, LinkValue.POWER) for pump in range(pumps.start, pumps.stop)])

    def slower_than(self, velocity: float) -> list[int]:
        """The pipes that are open at some time, and never reach it."""
        return np.flatnonzero(self.ever_open & (self.greatest_velocity.value < velocity)).tolist()

    @property
    def mean_kilowatts(self) -> np.ndarray:
        """Of each pump, in a run that did not fail."""
        spans = np.diff(self.times, append=self.times[-1]) if self._network.duration else None
        return np.average(self.kilowatts, axis=0, weights=spans if spans is not None and spans.any() else None)


def replays(network: Network, loadings: Sequence[Loading], times: Collection[int] = (0,)) -> list[Replay]:
    """In the order of the loadings. `times` are those at which a model without a duration is solved."""
    found = dict(_by_outage(network, loadings, times))
    return [found[place] for place in range(len(loadings))]


def _by_outage(network: Network, loadings: Sequence[Loading], times: Collection[int]) -> Iterator[tuple[int, Replay]]:
    """Each outage is a model of its own, with its pipes closed in the text."""
    outages: dict[frozenset[str], dict[int, Loading]] = {}
    for place, loading in enumerate(loadings):
        outages.setdefault(loading.closed_pipes, {})[place] = loading
    for closed, chosen in outages.items():
        outlets = {node: None for loading in chosen.values() for node in loading.extra_demand}
        until = max(*times, *(loading.moment or 0 for loading in chosen.values()))
        with closing(Timeline(with_closed(network, closed), outlets, until)) as timeline:
            for place, loading in chosen.items():
                replay = Replay(network, loading)
                for state in timeline.under(loading, times):
                    replay.add(state, timeline.solver)
                    if replay.failure:
                        break
                yield place, replay
