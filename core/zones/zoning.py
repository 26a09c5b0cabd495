"""The zones and valves of an audited model. Every figure comes from the audit's own runs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..audit.verdict import Audit
from ..network.carrying import can_carry
from ..network.graph import Graph
from ..network.prv_sites import valve_junctions
from .layout import Layout


class Zone(NamedTuple):
    number: int  # type: ignore[assignment]
    #: Without those that only join a valve to its pipe.
    junctions: np.ndarray
    #: The names of its sources, and of the pumps and PRVs that lead into it.
    feeds: list[str]
    static_head: float
    lowest_ground: float
    highest_ground: float
    least_pressure: float
    greatest_pressure: float
    static_pressure: float
    peak_demand: float


class Duty(NamedTuple):
    """What a PRV must do, over all loadings. Its greatest inlet pressure is that at rest."""

    link: int
    name: str
    #: Empty for one that the model had.
    pipe: str
    from_zone: int | None
    to_zone: int | None
    setting: float | None
    least_flow: float
    flow: float
    least_inlet_pressure: float
    inlet_pressure: float

    @property
    def ratio(self) -> float | None:
        return self.inlet_pressure / self.setting if self.setting and self.setting > 0 else None


@dataclass(frozen=True)
class Zoning:
    """The layout's valves are the last of the audited model."""

    audit: Audit
    layout: Layout
    prv_cost: float
    boundary_valve_cost: float

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.audit.network)

    @cached_property
    def _parting(self) -> np.ndarray:
        return np.array(
            [link.kind == "pump" or getattr(link, "type", "") == "PRV" for link in self.audit.network.links]
        )

    @cached_property
    def _pressures(self) -> tuple[np.ndarray, np.ndarray]:
        runs = self.audit.replays
        return np.min([r.least_pressure.value for r in runs], 0), np.max([r.greatest_pressure.value for r in runs], 0)

    @cached_property
    def _members(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each zone's nodes and own junctions, the highest head first. A pump's bare suction is no zone."""
        network, graph, static = self.audit.network, self.graph, self.audit.static_pressure
        labels = graph.components(can_carry(network) & ~self._parting)
        joints, consumers, suctions = (
            valve_junctions(network),
            network.consumers(),
            {p.start_node for p in network.pumps},
        )
        own: dict[int, list[int]] = {}
        for index, junction in enumerate(network.junctions):
            if junction.name not in joints and np.isfinite(static[index]):
                own.setdefault(labels[index], []).append(index)
        names = {label: {network.junctions[node].name for node in nodes} for label, nodes in own.items()}
        found = [
            (labels == label, np.array(nodes))
            for label, nodes in own.items()
            if names[label] & consumers or not names[label] & suctions
        ]
        return sorted(found, key=lambda zone: -round(self._static_heads[zone[1]].max(), 6))

    @cached_property
    def _static_heads(self) -> np.ndarray:
        network = self.audit.network
        return network.elevations() + self.audit.static_pressure / network.units.pressure_per_head

    @cached_property
    def of_nodes(self) -> list[int | None]:
        """Zones are numbered from 1. A source that feeds valves or pumps alone is in none."""
        numbers = np.zeros(self.graph.node_count, dtype=int)
        for number, (inside, _) in enumerate(self._members, 1):
            numbers[inside] = number
        return [number or None for number in numbers.tolist()]

    @cached_property
    def of_links(self) -> list[int | None]:
        """None for a link between two zones."""
        zone = self.of_nodes
        return [zone[a] if zone[a] == zone[b] else None for a, b in zip(self.graph.start, self.graph.end)]

    @cached_property
    def zones(self) -> list[Zone]:
        network, graph, found = self.audit.network, self.graph, []
        nodes, links, ground, (least, most) = network.nodes, network.links, network.elevations(), self._pressures
        demands, devices = np.array([state.demand for state in self.audit.replays[0].states]), self._parting
        devices = devices & can_carry(network)
        for number, (inside, own) in enumerate(self._members, 1):
            feeds = [nodes[node].name for node in np.flatnonzero(inside) if node >= graph.junction_count]
            feeds += [links[link].name for link in np.flatnonzero(devices & inside[graph.end] & ~inside[graph.start])]
            figures = (
                self._static_heads[own].max(),
                ground[own].min(),
                ground[own].max(),
                least[own].min(),
                most[own].max(),
                self.audit.static_pressure[own].max(),
                demands[:, own].sum(axis=1).max(),
            )
            found.append(Zone(number, own, feeds, *map(float, figures)))
        return found

    @cached_property
    def duties(self) -> list[Duty]:
        """Of the model's own PRVs, and then of the new ones."""
        network, graph, (least, most), found = self.audit.network, self.graph, self._pressures, []
        pipes = [""] * (len(network.valves) - len(self.layout.prvs))
        pipes += [network.pipes[prv.pipe].name for prv in self.layout.prvs]
        states = [state for replay in self.audit.replays for state in replay.states]
        for link, (valve, pipe) in enumerate(zip(network.valves, pipes), len(graph.start) - len(network.valves)):
            if valve.type == "PRV":
                inlet, flows = graph.start[link], [float(state.flow[link]) for state in states]
                zones = self.of_nodes[inlet], self.of_nodes[graph.end[link]]
                pressures = float(least[inlet]), float(np.fmax(most[inlet], self.audit.static_pressure[inlet]))
                found.append(Duty(link, valve.name, pipe, *zones, valve.setting, min(flows), max(flows), *pressures))
        return found
