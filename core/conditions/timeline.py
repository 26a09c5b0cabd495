"""The state of a model at a given time, with or without an extra flow drawn: fires and hydrant tests."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..hydraulics.library import Option, TimeValue
from ..hydraulics.solver import Solver
from ..hydraulics.state import OPEN, SHORT_OF_HEAD, Condition, State
from ..network.controls import references
from ..network.elements import Junction, Valve
from ..network.model import Demand, Network, Pattern
from ..network.naming import unused_name
from .loading import Loading

#: EPANET refuses a demand multiplier of zero.
_LEAST_MULTIPLIER = 1e-9
#: Water slower than this (m/s or ft/s) in every link is at rest.
_STILL = 1e-4
#: A tank this many times as wide keeps its level, and its controls still see that level.
_VAST = 1e3
#: An outlet this far below the ground always has the pressure for its whole flow.
_DEEP = 1e4


class Timeline:
    """Runs a model as EPANET does, stops it at any time, and draws extra flows at `outlets` without disturbing it.

    A model without a duration can be taken on to the time `until`; its tanks then keep their initial levels.
    Where demands depend on pressure, `solver.network` has a last junction and valve more for each outlet.
    After changing the model through `solver`, call `restart`.
    """

    def __init__(self, network: Network, outlets: Iterable[str] = (), until: int = 0) -> None:
        self._steady = not network.duration
        model, self._taps = _with_outlets(_held(network, until) if self._steady and until else network, outlets)
        # It is for the caller to end a run that does not converge.
        self.solver = Solver(model.with_settings("OPTIONS", {"UNBALANCED": _continuing(model)}))
        #: Every step so far, without the flows that were drawn for a moment.
        self.states: list[State] = []
        statements = list(references(network))
        junctions = {junction.name for junction in network.junctions}
        self._has_switches = any(statement.is_node and statement.name in junctions for statement in statements)
        self._has_memory = bool(statements or (network.tanks and not self._steady))
        self._step = network.time("HYDRAULIC TIMESTEP") or 3600
        tanks = enumerate(network.tanks, self.solver.graph.node_count - len(network.tanks))
        self._held_levels = [(node, tank.initial_level) for node, tank in tanks if tank.diameter and self._steady]
        self._own_multiplier, self._multiplier = float(network.option("DEMAND MULTIPLIER", "1")), 1.0
        self._standing: Mapping[str, float] = {}
        self._drawn: Mapping[str, float] = {}
        self._disturbed = self._warm = False

    def close(self) -> None:
        self.solver.close()

    def restart(self, warm: bool = False) -> None:
        """The next state is solved from the start of the run. `warm` keeps the last flows as the first guess."""
        self.states, self._warm = [], warm

    def under(self, loading: Loading, times: Collection[int] = (0,)) -> Iterator[State]:
        """The states of a loading, whose pipes the caller has closed. `times` are for a model without a duration."""
        self._load(loading.demand_multiplier, loading.extra_demand if loading.moment is None else {})
        if loading.moment is not None:
            state = self.at(loading.moment)
            yield self.drawing(loading.extra_demand) if state.sound else state
        elif self._steady:
            yield from map(self.at, times)
        else:
            self._draw(self._standing)
            self.states = []
            yield from map(self._at_rest, self.solver.run(self._warm))

    def at(self, time: int) -> State:
        """The state at that time, or an earlier one if the run could not be trusted that far."""
        solver = self.solver
        if self.states and self.states[-1].time > time:
            self.states = []
        if self.states and self.states[-1].time < time:
            self._recover()
        if not self.states:
            self._draw(self._standing)
            self._disturbed = False
            solver.start(self._warm)
            solver.set_time(TimeValue.NOW, 0 if self._has_memory else time)
            self.states.append(self._at_rest(solver.step()))
        while self.states[-1].time < time and self.states[-1].sound:
            if not self._has_memory:
                solver.set_time(TimeValue.NOW, time)
            elif not self._advance(time - self.states[-1].time):
                break
            self.states.append(self._at_rest(solver.step()))
        return self.states[-1]

    def drawing(self, extra: Mapping[str, float]) -> State:
        """The last state with these flows drawn in full. They drain no tank, and leave no control switched."""
        time = self.states[-1].time
        if self._has_switches:
            self._recover()
            self.at(time)
        self._draw(extra)
        self._disturbed = True
        self.solver.solves += 1
        return self._at_rest(self.solver.step())

    def _advance(self, most: int) -> int:
        """The step is cut short so that EPANET stops at the time wanted."""
        self.solver.set_time(TimeValue.STEP, min(self._step, most))
        seconds = self.solver.advance()
        self.solver.set_time(TimeValue.STEP, self._step)
        # Even a vast tank moves a little, and EPANET would then no longer take it as full or empty.
        for node, level in self._held_levels:
            self.solver.set_level(node, level)
        return seconds

    def _recover(self) -> None:
        """Shuts the outlets. If their flow threw a pressure switch, only a new run puts it back."""
        if self._disturbed:
            self._draw(self._standing)
            self._disturbed = False
            if self._has_memory and not _alike(self.solver.step(), self.states[-1]):
                times, self.states = [state.time for state in self.states], []
                for time in times:
                    self.at(time)

    def _load(self, multiplier: float, standing: Mapping[str, float]) -> None:
        if multiplier != self._multiplier or standing != self._standing:
            self._draw({})
            self._multiplier, self._standing, self.states = multiplier, standing, []
            self.solver.set_option(Option.DEMAND_MULTIPLIER, self._scale)

    @property
    def _scale(self) -> float:
        return self._own_multiplier * max(self._multiplier, _LEAST_MULTIPLIER)

    def _draw(self, extra: Mapping[str, float]) -> None:
        if extra != self._drawn:
            for node, flow in {**dict.fromkeys(self._drawn, 0.0), **extra}.items():
                self.solver.set_last_demand(self.solver.graph.node_index[self._taps[node]], flow / self._scale)
            self._drawn = extra

    def _at_rest(self, state: State) -> State:
        """In still water the flows are rounding noise.

        EPANET's relative test of convergence may then never be met, and a running pump whose noise is negative is
        reported as shut, although it holds its zone at its shut-off head.
        """
        if self._multiplier or state.condition is Condition.UNSOLVABLE or not state.velocity.max() < _STILL:
            return state
        status = state.status
        if state.cut_off:
            status = np.where(status == SHORT_OF_HEAD, OPEN, status)
            if self.solver.graph.cut_off(status >= OPEN)[list(state.cut_off)].any():
                return state
        none = np.zeros_like(state.flow)
        return State(state.time, Condition.BALANCED, state.head, state.pressure, 0 * state.demand, none, none, status)


def _alike(state: State, other: State) -> bool:
    """A link that carries little now can be switched without moving any head."""
    return np.array_equal(state.is_open, other.is_open) and np.allclose(state.head, other.head, 0, 1e-2)


def _continuing(network: Network) -> str:
    own = network.option("UNBALANCED")
    return own if own.upper().startswith("CONT") else "CONTINUE"


def _held(network: Network, until: int) -> Network:
    tanks = [replace(tank, diameter=tank.diameter * _VAST, volume_curve="", min_volume=0.0) for tank in network.tanks]
    return replace(network, tanks=tanks).with_settings("TIMES", {"DURATION": f"{until} SEC"})


def _with_outlets(network: Network, outlets: Iterable[str]) -> tuple[Network, dict[str, str]]:
    """The model with a last, constant demand of zero for each outlet, and the junction that has that demand."""
    taps = {name: name for name in outlets}
    if not taps:
        return network, taps
    if network.option("DEMAND MODEL") == "PDA":
        network = replace(network, junctions=list(network.junctions), valves=list(network.valves))
        taken = {element.name for element in (*network.nodes, *network.links)}
        for name in taps:
            taps[name] = tap = unused_name(f"outlet_{len(taken)}", taken)
            taken.add(tap)
            network.junctions.append(Junction(tap, elevation=-_DEEP))
            network.valves.append(
                Valve(tap, start_node=name, end_node=tap, diameter=1000.0, type="TCV", setting=0.0, status="OPEN")
            )
    constant = unused_name("constant", {*network.patterns, network.option("PATTERN", "1")})
    added = [Demand(tap, 0.0, constant) for tap in taps.values()]
    patterns = {**network.patterns, constant: Pattern([1.0])}
    return replace(network, patterns=patterns, demands=[*network.demands, *added]), taps
