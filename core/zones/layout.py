"""A layout of zones: its PRVs and closed pipes, where they may stand, and the model that has them."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

from ..network.controls import controlled_links
from ..network.elements import Junction, Pipe, Point, Valve
from ..network.graph import Graph
from ..network.model import Network
from ..network.naming import unused_name
from ..network.prv_sites import PREFIX
from ..sizing.problem import SizingProblem

#: A valve is drawn over this share of its pipe's first or last stretch.
_DRAWN_SHARE = 0.1


class Prv(NamedTuple):
    """Indices are those of the network without any new valve. Water runs from `inlet` to `outlet`, the pipe's ends."""

    pipe: int
    inlet: int
    outlet: int
    #: The head that it holds.
    head: float
    #: Whether it stands at the pipe's upstream end, so that the pipe has the reduced pressure.
    upstream: bool = False

    @property
    def node(self) -> int:
        return self.inlet if self.upstream else self.outlet


class Layout(NamedTuple):
    prvs: tuple[Prv, ...] = ()
    closed: tuple[int, ...] = ()

    def cost(self, prv_cost: float, boundary_valve_cost: float) -> float:
        return prv_cost * len(self.prvs) + boundary_valve_cost * len(self.closed)


class Sites:
    """What may be done to each link."""

    def __init__(self, network: Network, graph: Graph, forbidden: Collection[str]) -> None:
        barred = controlled_links(network) | set(forbidden)
        self._graph, self._one_way = graph, [getattr(link, "status", "") == "CV" for link in network.links]
        self._free = [link.kind == "pipe" and link.name not in barred for link in network.links]
        self.closable = [free and not one_way for free, one_way in zip(self._free, self._one_way)]
        for around in graph.neighbours[graph.junction_count :]:
            if len(around) == 1:  # a source's only link
                self.closable[around[0][0]] = False
        # EPANET refuses a PRV that touches a source, or whose end another regulating valve controls (its error 220).
        index, sources = graph.node_index, set(range(graph.junction_count, graph.node_count))
        valves = [valve for valve in network.valves if valve.type in ("PRV", "PSV", "FCV")]
        self._no_inlet = sources | {index[valve.end_node] for valve in valves if valve.type == "PRV"}
        self._no_outlet = sources | {index[valve.start_node] for valve in valves}
        self._no_outlet |= {index[valve.end_node] for valve in valves if valve.type == "PRV"}

    def passes(self, link: int, inlet: int) -> bool:
        return not self._one_way[link] or self._graph.start[link] == inlet

    def ends(self, link: int, inlet: int, outlet: int) -> list[bool]:
        """The values that `Prv.upstream` may have for a valve that passes water this way."""
        if not (self._free[link] and self.passes(link, inlet)):
            return []
        return [False] * (outlet not in self._no_outlet) + [True] * (inlet not in self._no_inlet)


def compatible(prvs: Collection[Prv]) -> bool:
    """EPANET lets no PRV share its outlet with another, or feed one directly."""
    outlets = [prv.outlet for prv in prvs if not prv.upstream]
    return len(set(outlets)) == len(outlets) and not {prv.inlet for prv in prvs if prv.upstream} & set(outlets)


def setting_of(network: Network, head: float, elevation: float) -> float:
    """Rounded down to what a gauge can show, so that it never passes the limit that it was set to."""
    scale = 100 if network.units.pressure_per_head > 0.2 else 1000
    return math.floor((head - elevation) * network.units.pressure_per_head * scale + 1e-6) / scale


def with_layout(network: Network, layout: Layout, twins: Mapping[str, str] | None = None) -> Network:
    """The new junctions and valves come last, in the layout's order. A pipe's twin shares its valve."""
    nodes, elevations, pipes = network.nodes, network.elevations(), list(network.pipes)
    junctions, valves = list(network.junctions), list(network.valves)
    at, link_names = {node.name: node.position for node in nodes}, {link.name for link in network.links}
    places, twins = {pipe.name: index for index, pipe in enumerate(pipes)}, twins or {}
    for prv in layout.prvs:
        pipe, node, elevation = pipes[prv.pipe], nodes[prv.node].name, float(elevations[prv.node])
        joint = unused_name(f"{PREFIX}{'out' if prv.upstream else 'in'}_{pipe.name}", at)
        name, at[joint] = unused_name(PREFIX + pipe.name, link_names), _beside(pipe, node, at)
        link_names.add(name)
        junctions.append(Junction(joint, position=at[joint], elevation=elevation))
        for index in {prv.pipe, places[twins.get(pipe.name, pipe.name)]}:
            moved = {"start_node" if pipe.start_node == node else "end_node": joint}
            pipes[index] = replace(pipes[index], **moved)  # type: ignore[arg-type]
        start, end = (node, joint) if prv.upstream else (joint, node)
        setting = setting_of(network, prv.head, elevation)
        valves.append(Valve(name, start_node=start, end_node=end, diameter=pipe.diameter, type="PRV", setting=setting))
    for index in layout.closed:
        pipes[index] = replace(pipes[index], status="CLOSED")
    return replace(network, junctions=junctions, pipes=pipes, valves=valves)


def _beside(pipe: Pipe, node: str, at: Mapping[str, Point | None]) -> Point | None:
    path = [at[pipe.start_node], *pipe.vertices, at[pipe.end_node]]
    here, towards = path[:2] if pipe.start_node == node else path[:-3:-1]
    if not (here and towards):
        return here
    return here[0] + _DRAWN_SHARE * (towards[0] - here[0]), here[1] + _DRAWN_SHARE * (towards[1] - here[1])


def zoned(sizing: SizingProblem, layout: Layout, bores: Mapping[int, float] | None = None) -> SizingProblem:
    """The problem that is left once the layout is chosen. `bores` are those of the valves' pipes, where known."""
    if not any(layout):
        return sizing
    given = sizing.network
    network = with_layout(given, layout, sizing.twins)
    for place, prv in enumerate(layout.prvs, len(given.valves)):
        bore = (bores or {}).get(prv.pipe, sizing.model.pipes[prv.pipe].diameter)
        network.valves[place] = replace(network.valves[place], diameter=bore)
    borders = frozenset(given.pipes[pipe].name for pipe in layout.closed)
    # Nothing is laid beside a closed pipe, and twins are last among the pipes, so no other index moves.
    twins = {name: twin for name, twin in sizing.twins.items() if name not in borders}
    dropped = set(sizing.twins.values()) - set(twins.values())
    return replace(
        sizing,
        network=replace(network, pipes=[pipe for pipe in network.pipes if pipe.name not in dropped]),
        pipe_names=tuple(sorted(sizing.sized - dropped)) if dropped else sizing.pipe_names,
        twins=twins,
        borders=borders,
    )
