"""EPANET kept open in memory: change values, solve, and read the results as arrays."""

from __future__ import annotations

import math
import weakref
from collections.abc import Iterator, Sequence
from ctypes import byref, c_double, c_int, c_long
from itertools import repeat
from typing import Any

import numpy as np

from ..errors import EpanetError
from ..network.graph import Graph
from ..network.model import Network
from .library import LinkValue, NodeValue, Option, TimeValue, load_library
from .project import FIRST_ERROR, close_project, error_text, open_project
from .state import OPEN, Condition, State

_FRESH_FLOWS = 10  # EN_INITFLOW
_MOST_REMEMBERED = 256
#: A loss of head (m or ft) that only demand forced through a flow control valve can cause.
_FORCED = 1e4
_CONDITIONS = {condition.value: condition for condition in Condition}


class Solver:
    """One EPANET project. Use it from one thread at a time; it releases the GIL while it solves.

    Indices count from zero, in the order of `Network.nodes` and `Network.links`.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.solves = 0
        self._releasing, self._holding, _ = load_library()
        self._project = open_project(network)
        self._finalizer = weakref.finalize(self, close_project, self._project)
        self.graph = Graph(network)
        self._diameter = np.array([pipe.diameter for pipe in network.pipes])
        self._roughness = np.array([pipe.roughness for pipe in network.pipes])
        self._minor_loss = np.array([pipe.minor_loss for pipe in network.pipes])
        self._any_minor_loss = bool(self._minor_loss.any())
        self._flow_valves = [self.graph.link_index[valve.name] for valve in network.valves if valve.type == "FCV"]
        self._trials = self.option(Option.TRIALS)
        self._time = c_long()
        self._must_start_cold = True
        self._cut_off: dict[bytes, np.ndarray] = {}

        nodes, links = self.graph.node_count, len(self.graph.start)
        self._results = np.zeros(3 * nodes + 3 * links)
        edges = np.cumsum([0, nodes, nodes, nodes, links, links, links]).tolist()
        self._parts = [slice(first, last) for first, last in zip(edges, edges[1:])]
        getters = [self._holding.EN_getnodevalues] * 3 + [self._holding.EN_getlinkvalues] * 3
        values = (
            NodeValue.HEAD,
            NodeValue.PRESSURE,
            NodeValue.DEMAND,
            LinkValue.FLOW,
            LinkValue.VELOCITY,
            LinkValue.STATE,
        )
        self._reads = [
            (getter, int(value), pointer_to(self._results[part]))
            for getter, value, part in zip(getters, values, self._parts)
        ]

    def __enter__(self) -> Solver:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def close(self) -> None:
        self._finalizer()
        # A call through a freed handle would crash QGIS; through these it raises.
        self._releasing = self._holding = None

    def set_diameters(self, pipes: np.ndarray, diameters: np.ndarray) -> None:
        changed = self._set_pipes(LinkValue.DIAMETER, self._diameter, pipes, diameters)
        if self._any_minor_loss:
            # EPANET rescales the coefficient on each change, and the rounding would add up.
            lossy = changed[self._minor_loss[changed] > 0]
            self._set_links(LinkValue.MINOR_LOSS, lossy, self._minor_loss[lossy])

    def set_roughness(self, pipes: np.ndarray, roughness: np.ndarray) -> None:
        self._set_pipes(LinkValue.ROUGHNESS, self._roughness, pipes, roughness)

    def _set_pipes(self, value: LinkValue, held: np.ndarray, pipes: np.ndarray, new: np.ndarray) -> np.ndarray:
        differs = held[pipes] != new
        changed, new = pipes[differs], new[differs]
        held[changed] = new
        self._set_links(value, changed, new)
        return changed

    def _set_links(self, value: LinkValue, links: np.ndarray, values: np.ndarray) -> None:
        # EPANET has no setter for many links. `map` at least keeps the loop out of Python.
        arguments = repeat(self._project), (links + 1).tolist(), repeat(int(value)), map(c_double, values.tolist())
        if code := max(map(self._holding.EN_setlinkvalue, *arguments), default=0):
            raise EpanetError(error_text(code), code)

    def set_link(self, link: int, value: LinkValue, number: float) -> None:
        self._call("EN_setlinkvalue", int(link) + 1, value, c_double(number))

    def set_level(self, node: int, level: float) -> None:
        """A tank's level, now and at the start of later runs, or a reservoir's head."""
        self._call("EN_setnodevalue", int(node) + 1, NodeValue.LEVEL, c_double(level))

    def set_last_demand(self, junction: int, demand: float) -> None:
        """The base value of the junction's last demand category."""
        count = c_int()
        self._call("EN_getnumdemands", int(junction) + 1, byref(count))
        self._call("EN_setbasedemand", int(junction) + 1, count, c_double(demand))

    def base_demands(self, junction: int) -> list[float]:
        count, base, found = c_int(), c_double(), []
        self._call("EN_getnumdemands", int(junction) + 1, byref(count))
        for category in range(count.value):
            self._call("EN_getbasedemand", int(junction) + 1, category + 1, byref(base))
            found.append(base.value)
        return found

    def set_base_demand(self, junction: int, category: int, demand: float) -> None:
        self._call("EN_setbasedemand", int(junction) + 1, category + 1, c_double(demand))

    def set_emitter(self, junction: int, coefficient: float) -> None:
        self._call("EN_setnodevalue", int(junction) + 1, NodeValue.EMITTER, c_double(coefficient))

    def set_curve(self, name: str, x: Sequence[float], y: Sequence[float]) -> None:
        points = np.array([x, y], dtype=float)
        index = list(self.network.curves).index(name) + 1
        self._call("EN_setcurve", index, pointer_to(points[0]), pointer_to(points[1]), len(x))

    def set_time(self, value: TimeValue, seconds: int) -> None:
        self._call("EN_settimeparam", value, c_long(seconds))

    def set_option(self, option: Option, number: float) -> None:
        self._call("EN_setoption", option, c_double(number))

    def option(self, option: Option) -> float:
        number = c_double()
        self._call("EN_getoption", option, byref(number))
        return number.value

    def node_values(self, value: NodeValue) -> np.ndarray:
        values = np.empty(self.graph.node_count)
        self._call("EN_getnodevalues", value, pointer_to(values))
        return values

    def link_value(self, link: int, value: LinkValue) -> float:
        number = c_double()
        self._call("EN_getlinkvalue", int(link) + 1, value, byref(number))
        return number.value

    def _call(self, function: str, *arguments: Any) -> None:
        if (code := getattr(self._holding, function)(self._project, *arguments)) > FIRST_ERROR:
            raise EpanetError(error_text(code), code)

    def start(self, warm: bool = False) -> None:
        """Go back to time zero. `warm` keeps the last flows as the first guess, which is faster."""
        self.solves += 1
        self._holding.EN_initH(self._project, 0 if warm and not self._must_start_cold else _FRESH_FLOWS)

    def step(self) -> State:
        """Solve at the present time."""
        code = self._releasing.EN_runH(self._project, byref(self._time))
        for getter, value, pointer in self._reads:
            getter(self._project, value, pointer)
        results = self._results.copy()
        head, pressure, demand, flow, velocity, status = [results[part] for part in self._parts]
        condition = self._condition(code) if math.isfinite(head.sum()) else Condition.UNSOLVABLE
        throttled = self._flow_valves and condition is not Condition.UNSOLVABLE
        passing = self._without_forced_valves(status, head) if throttled else status
        cut_off = self._consumers_cut_off(passing) if passing.min() < OPEN else ()
        if cut_off:
            condition = Condition.DISCONNECTED
        state = State(self._time.value, condition, head, pressure, demand, flow, velocity, status, cut_off)
        self._must_start_cold = not state.sound
        return state

    def advance(self) -> int:
        """Move on to the next event and return the seconds to it: zero at the end of the run."""
        seconds = c_long()
        self._call("EN_nextH", byref(seconds))
        return seconds.value

    def solve(self, warm: bool = False) -> State:
        """The state at time zero."""
        self.start(warm)
        return self.step()

    def run(self, warm: bool = False) -> Iterator[State]:
        """The state at every hydraulic step, until the model's duration or until EPANET halts."""
        self.start(warm)
        while True:
            state = self.step()
            yield state
            if state.condition is Condition.UNSOLVABLE or not self.advance():
                return

    def _condition(self, code: int) -> Condition:
        if code > FIRST_ERROR and code != Condition.UNSOLVABLE:
            raise EpanetError(error_text(code), code)
        if Condition.UNSTABLE < code < FIRST_ERROR:
            # EPANET returns only its last warning, which can hide that it ran out of trials.
            iterations = c_double()
            self._call("EN_getstatistic", 0, byref(iterations))
            if iterations.value > self._trials:
                return Condition.UNSTABLE
        return _CONDITIONS[code]

    def _without_forced_valves(self, status: np.ndarray, head: np.ndarray) -> np.ndarray:
        """Where demand exceeds a valve's set flow, EPANET forces the rest through it as through a closed link."""
        start, end = self.graph.start, self.graph.end
        forced = [valve for valve in self._flow_valves if head[start[valve]] - head[end[valve]] >= _FORCED]
        passing = status.copy() if forced else status
        for valve in forced:
            passing[valve] = 0
        return passing

    def _consumers_cut_off(self, status: np.ndarray) -> tuple[int, ...]:
        """EPANET never returns its own warning for this: it feeds such junctions through the closed links."""
        is_open = status >= OPEN
        key = np.packbits(is_open).tobytes()
        if key not in self._cut_off:
            if len(self._cut_off) >= _MOST_REMEMBERED:
                self._cut_off.clear()
            self._cut_off[key] = np.flatnonzero(self.graph.cut_off(is_open))
        nodes = self._cut_off[key]
        if not len(nodes):
            return ()
        return tuple(nodes[self.node_values(NodeValue.FULL_DEMAND)[nodes] != 0].tolist())


def pointer_to(array: np.ndarray) -> Any:
    return (c_double * len(array)).from_buffer(array)
