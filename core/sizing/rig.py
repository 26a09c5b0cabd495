"""Sets EPANET up for a design under a loading."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..hydraulics.library import LinkValue, Option, TimeValue
from ..hydraulics.solver import Solver
from ..hydraulics.state import OPEN, SHORT_OF_HEAD, Condition, State
from ..network.controls import controlled_links
from ..network.extra_demands import with_extra_demands
from ..network.graph import Graph
from ..network.model import Network
from .loadings import Loading, with_closed
from .space import Space

#: A booster's curve as shares of its rated flow and head: the parabola that EPANET fits to one point.
_CURVE_FLOWS = np.array([0.0, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0])
_CURVE_HEADS = (4 - _CURVE_FLOWS**2) / 3
#: EPANET refuses a demand multiplier of zero.
_LEAST_MULTIPLIER = 1e-9
#: Water slower than this (m/s or ft/s) in every link is at rest.
_STILL = 1e-4


def booster_curve(flow: float, head: float) -> list[tuple[float, float]]:
    return list(zip((flow * _CURVE_FLOWS).tolist(), (head * _CURVE_HEADS).tolist()))


class Rig:
    """One solver serves all loadings, except outages of pipes that EPANET can't simply be told to close.

    Given a `finished` model, the rig solves that as it stands, and sets only the loadings.
    """

    def __init__(self, space: Space, finished: Network | None = None) -> None:
        self._space, self._finished = space, finished
        self._network = network = finished or space.network
        self._loadings = space.problem.loadings
        self._stubborn = controlled_links(network) | {pipe.name for pipe in network.pipes if pipe.status == "CV"}
        self._solvers: dict[frozenset[str], _Mounted] = {}
        self._pipes = np.arange(len(network.pipes))
        self._closed = np.array([pipe.status == "CLOSED" for pipe in network.pipes])
        if not finished:
            self._closed[space.choices.pipes[space.choices.optional[space.choices.unit_of]]] = False
        self._steady = not network.duration

    @property
    def solves(self) -> int:
        return sum(mounted.solver.solves for mounted in self._solvers.values())

    def close(self) -> None:
        for mounted in self._solvers.values():
            mounted.solver.close()

    def run(
        self,
        diameter: np.ndarray,
        roughness: np.ndarray,
        unbuilt: np.ndarray,
        lift: np.ndarray,
        loading: int,
        warm: bool,
    ) -> Iterable[State]:
        case, graph = self._loadings[loading], self._space.graph
        key = case.closed_pipes & self._stubborn
        if key not in self._solvers:
            extra = {node: 0.0 for other in self._loadings for node in other.extra_demand}
            self._solvers[key] = _Mounted(with_extra_demands(with_closed(self._network, key), extra))
        mounted = self._solvers[key]
        solver, closed = mounted.solver, self._closed.copy()
        closed[[graph.link_index[name] for name in case.closed_pipes]] = True
        if not self._finished:
            solver.set_diameters(self._pipes, diameter)
            solver.set_roughness(self._pipes, roughness)
            closed[unbuilt] = True
            if len(lift):
                self._set_lifts(solver, lift)
        mounted.close_pipes(closed)
        mounted.load(case)
        states = [solver.solve(warm)] if self._steady or case.moment is not None else solver.run(warm)
        return states if case.demand_multiplier else (_at_rest(state, graph) for state in states)

    def _set_lifts(self, solver: Solver, lift: np.ndarray) -> None:
        space, network = self._space, self._network
        sources = space.constraints.sources
        for node, head in zip(sources, lift):
            solver.set_level(node, network.reservoirs[node - len(network.junctions)].head + head)
        for booster, link, head in zip(space.problem.boosters, space.constraints.boosters, lift[len(sources) :]):
            curve = network.pumps[link - len(network.pipes)].head_curve
            solver.set_curve(curve, *zip(*booster_curve(booster.rated_flow, head)))


def _at_rest(state: State, graph: Graph) -> State:
    """In still water the flows are rounding noise.

    EPANET's relative test of convergence may then never be met, and a running pump whose noise is negative is
    reported as shut, although it holds its zone at its shut-off head.
    """
    if state.condition is Condition.UNSOLVABLE or not state.velocity.max() < _STILL:
        return state
    status = state.status
    if state.cut_off:
        status = np.where(status == SHORT_OF_HEAD, OPEN, status)
        if graph.cut_off(status >= OPEN)[list(state.cut_off)].any():
            return state
    none = np.zeros_like(state.flow)
    return State(state.time, Condition.BALANCED, state.head, state.pressure, 0 * state.demand, none, none, status)


class _Mounted:
    """A solver, with a record of how it is set so that only changes are passed on."""

    def __init__(self, network: Network) -> None:
        # It is for the judge to end a run that does not converge.
        self.solver = Solver(network.with_settings("OPTIONS", {"UNBALANCED": "CONTINUE"}))
        self._closed = np.array([pipe.status == "CLOSED" for pipe in network.pipes])
        self._loading = Loading("")
        self._multiplier = float(network.option("DEMAND MULTIPLIER", "1"))

    def close_pipes(self, closed: np.ndarray) -> None:
        for pipe in (closed != self._closed).nonzero()[0]:
            self.solver.set_link(pipe, LinkValue.INITIAL_STATUS, not closed[pipe])
        self._closed = closed

    def load(self, loading: Loading) -> None:
        if loading is self._loading:
            return
        solver, network = self.solver, self.solver.network
        multiplier = self._multiplier * max(loading.demand_multiplier, _LEAST_MULTIPLIER)
        solver.set_option(Option.DEMAND_MULTIPLIER, multiplier)
        for node, demand in {**dict.fromkeys(self._loading.extra_demand, 0.0), **loading.extra_demand}.items():
            solver.set_last_demand(solver.graph.node_index[node], demand / multiplier)
        if loading.moment != self._loading.moment:
            moment = loading.moment or 0
            solver.set_time(TimeValue.PATTERN_START, network.time("PATTERN START") + moment)
            solver.set_time(TimeValue.CLOCK_START, (network.time("START CLOCKTIME") + moment) % 86400)
        self._loading = loading
