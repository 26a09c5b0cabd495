"""Everything that a check may look at."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..conditions.demand import peak_time
from ..conditions.loading import Loading
from ..hydraulics.measures import network_resilience
from ..hydraulics.state import State
from ..network.graph import Graph
from ..network.model import Network
from ..network.units import Quantity
from ..text import clock, fixed, listing, tr
from .brief import Brief
from .replay import Replay
from .static import static_pressures

#: Metres by which a solved head may differ from the exact one.
_NOISE = 0.001


@dataclass
class Case:
    """`network` is the written model, and `replays` its runs, the base case first."""

    network: Network
    brief: Brief
    replays: list[Replay]

    @property
    def base(self) -> Replay:
        return self.replays[0]

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.network)

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.array([pipe.length for pipe in self.network.pipes])

    @cached_property
    def static_pressure(self) -> np.ndarray:
        greatest = np.max([replay.greatest_pressure.value for replay in self.replays], axis=0)
        heads = self.network.elevations() + greatest / self.network.units.pressure_per_head
        at_rest = static_pressures(self.network, self.graph, heads)
        # A bypass or outlet that is open only at times, or water fed in at a junction, gives more in service.
        in_service = self.base.greatest_pressure.value
        unreached = np.isnan(at_rest) & np.isfinite(in_service) & self._draws_water
        return np.where(unreached | (in_service > at_rest + self.pressure_of(_NOISE)), in_service, at_rest)

    @cached_property
    def peak_state(self) -> State | None:
        """The base case at its greatest demand."""
        peak, states = peak_time(self.network), [state for state in self.base.states if state.sound]
        return next((state for state in states if state.time >= peak), states[-1]) if states else None

    @cached_property
    def resilience(self) -> float:
        """Of a design; NaN where it has no meaning."""
        if self.brief.design is None or self.peak_state is None:
            return np.nan
        return network_resilience(self.network, self.graph, self.peak_state, self.pressure_bounds(self.base.loading)[0])

    @property
    def _draws_water(self) -> np.ndarray:
        consumers = self.network.consumers()
        return np.array([node.name in consumers for node in self.network.nodes])

    @cached_property
    def _bounds(self) -> dict[object, tuple[np.ndarray, np.ndarray]]:
        return {}

    def pressure_bounds(self, loading: Loading) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest pressure at each node in a loading; infinite where there is none."""
        limits, graph = self.brief.limits, self.graph
        if limits is None:
            return np.full(graph.node_count, -np.inf), np.full(graph.node_count, np.inf)
        boosters = [graph.link_index[name] for name in (self.brief.design.boosters if self.brief.design else ())]
        served = {*loading.extra_demand, *(self.network.links[pump].start_node for pump in boosters)}
        key = (loading.min_pressure, frozenset(served if limits.demand_only else ()))
        if key not in self._bounds:
            self._bounds[key] = limits.pressure_bounds(self.network, *key)
            self._bounds[key][0][graph.end[boosters]] = -np.inf
        return self._bounds[key]

    def pressure_of(self, metres: float) -> float:
        """A head of water in the model's unit of pressure."""
        return metres / self.network.units.metres_per_length * self.network.units.pressure_per_head

    def amount(self, value: float, quantity: Quantity) -> str:
        return f"{fixed(value)} {self.network.units.label(quantity)}"

    def when(self, replay: Replay, time: int, what: str) -> str:
        """A clause with the time and the scenario, where there is more than one."""
        if time or self.network.duration or len(replay.times) > 1:
            what = tr("at {time}, {what}", time=clock(time), what=what)
        return tr("in scenario '{name}', {what}", name=replay.loading.name, what=what) if self.brief.loadings else what

    def patches(self, excess: np.ndarray) -> Iterator[tuple[int, str]]:
        """The worst node of each group of neighbours whose excess is above zero, and a sentence on the others."""
        graph, inside = self.graph, excess > 0
        if not inside.any():
            return
        labels, nodes = graph.components(inside[graph.start] & inside[graph.end]), self.network.nodes
        groups: dict[int, list[int]] = {}
        for node in sorted(np.flatnonzero(inside).tolist(), key=lambda node: -excess[node]):
            groups.setdefault(labels[node], []).append(node)
        for worst, *others in groups.values():
            names = listing((nodes[node].name for node in others), 5)
            yield worst, " " + tr("Likewise: {others}.", others=names) if others else ""


def sentence(clause: str) -> str:
    return f"{clause[:1].upper()}{clause[1:]}."
