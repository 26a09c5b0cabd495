"""Sets EPANET up for a design under a loading."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...conditions.loading import with_closed
from ...conditions.timeline import Timeline
from ...hydraulics.library import LinkValue
from ...hydraulics.solver import Solver
from ...hydraulics.state import State
from ...network.controls import controlled_links
from .space import Space

#: A booster's curve as shares of its rated flow and head: the parabola that EPANET fits to one point.
_CURVE_FLOWS = np.array([0.0, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0])
_CURVE_HEADS = (4 - _CURVE_FLOWS**2) / 3


def booster_curve(flow: float, head: float) -> list[tuple[float, float]]:
    return list(zip((flow * _CURVE_FLOWS).tolist(), (head * _CURVE_HEADS).tolist()))


class Simulator:
    """One solver serves all loadings, except outages of pipes that EPANET can't simply be told to close."""

    def __init__(self, space: Space) -> None:
        self._space, self._network, self._loadings = space, space.network, space.problem.loadings
        self._stubborn = controlled_links(self._network) | {p.name for p in self._network.pipes if p.status == "CV"}
        #: By the stubborn pipes that are out: a timeline, and which of its pipes start closed.
        self._timelines: dict[frozenset[str], tuple[Timeline, np.ndarray]] = {}
        self._pipes = np.arange(len(self._network.pipes))
        self._closed = np.array([pipe.status == "CLOSED" for pipe in self._network.pipes])
        self._closed[space.choices.pipes[space.choices.optional[space.choices.group_of]]] = False
        self._mounted: tuple[np.ndarray, frozenset[str]] | None = None

    @property
    def solves(self) -> int:
        return sum(timeline.solver.solves for timeline, _ in self._timelines.values())

    def close(self) -> None:
        for timeline, _ in self._timelines.values():
            timeline.close()

    def run(
        self,
        diameter: np.ndarray,
        roughness: np.ndarray,
        unbuilt: np.ndarray,
        lift: np.ndarray,
        loading: int,
        warm: bool,
    ) -> Iterable[State]:
        """Loadings that are given the same array of diameters in turn share the run up to their moment."""
        case = self._loadings[loading]
        timeline, was_closed = self._timeline(case.closed_pipes & self._stubborn)
        if not self._mounted or self._mounted[0] is not diameter or self._mounted[1] != case.closed_pipes:
            solver, closed = timeline.solver, self._closed.copy()
            closed[unbuilt] = closed[[self._space.graph.link_index[name] for name in case.closed_pipes]] = True
            for pipe in (closed != was_closed).nonzero()[0]:
                solver.set_link(pipe, LinkValue.INITIAL_STATUS, not closed[pipe])
            was_closed[:] = closed
            solver.set_diameters(self._pipes, diameter)
            solver.set_roughness(self._pipes, roughness)
            if len(lift):
                self._set_lifts(solver, lift)
            timeline.restart(warm)
            self._mounted = (diameter, case.closed_pipes)
        return timeline.under(case, self._space.times)

    def _timeline(self, out: frozenset[str]) -> tuple[Timeline, np.ndarray]:
        if out not in self._timelines:
            network = with_closed(self._network, out)
            outlets = {node: None for loading in self._loadings for node in loading.extra_demand}
            until = max(*self._space.times, *(loading.moment or 0 for loading in self._loadings))
            closed = np.array([pipe.status == "CLOSED" for pipe in network.pipes])
            self._timelines[out] = (Timeline(network, outlets, until), closed)
        return self._timelines[out]

    def _set_lifts(self, solver: Solver, lift: np.ndarray) -> None:
        space, network = self._space, self._network
        sources = space.constraints.sources
        for node, head in zip(sources, lift):
            solver.set_level(node, network.reservoirs[node - len(network.junctions)].head + head)
        for booster, link, head in zip(space.problem.boosters, space.constraints.boosters, lift[len(sources) :]):
            curve = network.pumps[link - len(network.pipes)].head_curve
            solver.set_curve(curve, *zip(*booster_curve(booster.rated_flow, head)))
