"""What a layout must respect: the band of head at each node, the sources, and the ways between them."""

from __future__ import annotations

import heapq
import math
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..audit.static import static_pressures
from ..conditions.demand import peak_time
from ..conditions.timeline import Timeline
from ..hydraulics.state import State
from ..network.carrying import can_carry
from ..network.graph import Graph
from .layout import Sites
from .problem import ZoneProblem


class Supply(NamedTuple):
    """A source, or the outlet of a pump or of a PRV that is there already."""

    static_head: float
    working_head: float
    #: The cost of lifting a unit of flow by a unit of head, where its head is to be chosen.
    lift_price: float | None = None


class Ground:
    """Heads are by node, and infinite where there is no limit."""

    def __init__(self, problem: ZoneProblem) -> None:
        self.problem, sizing = problem, problem.sizing
        self.network = network = sizing.model
        self.graph = graph = Graph(network)
        self.sites = Sites(network, graph, problem.forbidden)
        self.elevation, per_head, limits = network.elevations(), network.units.pressure_per_head, sizing.limits
        self.metre = 1 / network.units.metres_per_length
        bounds = [
            limits.pressure_bounds(network, least, served)
            for least, served in {(None, frozenset[str]())}
            | {
                (loading.min_pressure, frozenset(loading.extra_demand if limits.demand_only else ()))
                for loading in sizing.scenarios
            }
        ]
        self.need = self.elevation + np.max([least for least, _ in bounds], axis=0) / per_head
        #: The most that the head may be at rest.
        self.cap = self.elevation + np.minimum(limits.static_bounds(network), self._strongest()) / per_head
        #: The most that a valve may let through: a maximum in service holds at the quietest hour too.
        self.ceiling = np.minimum(self.cap, self.elevation + limits.pressure_bounds(network)[1] / per_head)
        self.usable = can_carry(network, sizing.buildable, set(sizing.twins.values()))
        regulates = [
            link.kind == "pump" or (getattr(link, "type", "") == "PRV" and link.status != "OPEN")  # type: ignore[attr-defined]
            for link in network.links
        ]
        #: The pumps and PRVs that the model has, and the links between which the head is level at rest.
        self.devices = np.flatnonzero(self.usable & regulates).tolist()
        self.level = self.usable & ~np.array(regulates) & (graph.start != graph.end)
        self.ways = [[(link, other) for link, other in around if self.level[link]] for around in graph.neighbours]
        self.demand, self.fire = self._flows()
        #: `need`, with what the inlets of those devices need. It guides the search, and proves nothing.
        self.wanted = self.need.copy()
        self.supplies = self._supplies()

    def _strongest(self) -> np.ndarray:
        """The pressure that the strongest pipe of the catalogue bears, at junctions where a pipe must be laid."""
        sizing, graph, most = self.problem.sizing, self.graph, np.full(self.graph.node_count, np.inf)
        laid = [graph.link_index[name] for name in sizing.sized - sizing.existing - sizing.buildable]
        most[graph.start[laid]] = most[graph.end[laid]] = max(
            size.pressure_rating or math.inf for size in sizing.catalog if size.diameter
        )
        most[graph.junction_count :] = np.inf
        return most

    def _flows(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each node: its peak demand in the heaviest loading, and the most that any loading draws on top."""
        network, loadings = self.network, self.problem.sizing.loadings
        tight = replace(
            network,
            junctions=[replace(node, emitter=None) for node in network.junctions],
            pipes=[replace(pipe, leak_area=None, leak_expansion=None) for pipe in network.pipes],
        )
        demand, fire = np.zeros((2, self.graph.node_count))
        demand[: len(network.junctions)] = tight.peak_demands() * max(case.demand_multiplier for case in loadings)
        for loading in loadings:
            for name, flow in loading.extra_demand.items():
                fire[self.graph.node_index[name]] = max(fire[self.graph.node_index[name]], flow)
        return demand, fire

    def _supplies(self) -> dict[int, Supply]:
        network, graph, sizing = self.network, self.graph, self.problem.sizing
        found = {}
        for node, head in enumerate(network.highest_heads(), graph.junction_count):
            source = network.nodes[node]
            working = self.elevation[node] + source.initial_level if source.kind == "tank" else head  # type: ignore[attr-defined]
            pumped = sizing.economics if source.name in sizing.pumped_sources else None
            found[node] = Supply(head, working, pumped.energy_gradient(1.0, network.units) if pumped else None)
        if not self.devices:
            return found
        peak = self._peak()
        static = self.elevation + static_pressures(network, graph, peak.head) / network.units.pressure_per_head
        for link in self.devices:
            inlet, outlet, device = int(graph.start[link]), int(graph.end[link]), network.links[link]
            head = static[outlet] if np.isfinite(static[outlet]) else peak.head[outlet]
            if device.kind == "valve":
                head = min(head, self.elevation[outlet] + (device.setting or 0.0) / network.units.pressure_per_head)  # type: ignore[attr-defined]
            working = peak.head[outlet] if device.kind == "pump" and peak.sound else head
            found.setdefault(outlet, Supply(float(head), float(min(working, head))))
            if inlet < graph.junction_count and peak.sound:
                self.demand[inlet] += max(peak.flow[link], 0.0)
                # A pump passes on whatever its inlet loses, which the ground behind it may be able to spare.
                wanted = peak.head[inlet] - self._spare(outlet, peak) if device.kind == "pump" else head
                self.wanted[inlet] = max(self.wanted[inlet], min(wanted, peak.head[inlet]))
        return found

    def _spare(self, outlet: int, peak: State) -> float:
        labels = self.graph.components(self.level)
        behind = labels == labels[outlet]
        return 0.0 if behind[self.graph.junction_count :].any() else max((peak.head - self.need)[behind].min(), 0.0)

    def _peak(self) -> State:
        """With the model's own pipes or, if those leave junctions short, the largest."""
        sizing, network, time = self.problem.sizing, self.network, peak_time(self.network)
        largest = max(size.diameter for size in sizing.catalog)
        wide = [replace(pipe, diameter=largest) if pipe.name in sizing.sized else pipe for pipe in network.pipes]
        for pipes in (network.pipes, wide):
            with closing(Timeline(replace(network, pipes=pipes), (), time)) as timeline:
                state = timeline.at(time)
            if state.sound and (state.head >= self.need - self.metre).all():
                break
        return state

    def directions(self, link: int) -> list[tuple[int, int]]:
        """Its ends, as inlet and outlet, for each way that water may run."""
        start, end = int(self.graph.start[link]), int(self.graph.end[link])
        return [(inlet, outlet) for inlet, outlet in ((start, end), (end, start)) if self.sites.passes(link, inlet)]

    @property
    def ratings(self) -> list[float]:
        """Those of the catalogue as heads of water, lowest first."""
        sizes, per_head = self.problem.sizing.catalog, self.network.units.pressure_per_head
        return sorted({(size.pressure_rating or math.inf) / per_head for size in sizes if size.diameter})

    def highest_heads(self, starts: Mapping[int, float], cap: np.ndarray) -> tuple[list[float], list[int]]:
        """The most head that can reach each node with none above its cap on the way, and the node that it comes from.

        It is the widest path from any of `starts`. Where nothing reaches, the head is -inf.
        """
        heads, before, caps = [-math.inf] * len(cap), [-1] * len(cap), cap.tolist()
        queue = sorted((-head, 0, node, -1) for node, head in starts.items())
        while queue:
            lowered, steps, node, previous = heapq.heappop(queue)
            if heads[node] == -math.inf and (previous < 0 or node not in starts):
                heads[node], before[node] = -lowered, previous
                for link, other in self.ways[node]:
                    if heads[other] == -math.inf and self.sites.passes(link, node):
                        heapq.heappush(queue, (max(lowered, -caps[other]), steps + 1, other, node))
        return heads, before
