"""Puts the hydrants, valves and pumps that are drawn as points onto a built network."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from ...core.errors import InputError
from ...core.network.elements import HYDRANT, Element, Junction, Link, Point, Valve
from ...core.network.findings import Finding, warning
from ...core.network.graph import Graph
from ...core.network.model import Network
from ...core.network.naming import unused_name
from ...core.network.schema import field_of
from ...core.network.splitting import Cut
from ...core.sheets import shapes
from ...core.tables.headers import match_headers
from ...core.tables.records import cell_text
from ...core.text import listing, short, tr
from ..reading.attributes import read_elements
from ..reading.devices import Devices
from ..reading.dialects import apply_extras, translate
from ..reading.features import Frame
from ..reading.unused import unused_fields
from .builder import Built
from .drawing import Drawing
from .noding import Lines

#: In m: a hydrant stands at the kerb, and its main may be across the street.
_HYDRANT_REACH = 15.0
#: In ft. It matters only to a valve that has a loss coefficient.
_ANY_BORE = 1 / 3


def add_hydrants(built: Built, drawn: Drawing, frame: Frame, tolerance: float) -> None:
    """Each becomes a junction of its own name, with a tag."""
    names, features = drawn.names(), drawn.features
    hydrants = [
        Junction(names[row] or f"H{row + 1}", HYDRANT, origin=features.origin(row), position=parts[0][0])
        for row, parts in enumerate(features.parts)
        if parts
    ]
    reach = max(tolerance, _HYDRANT_REACH / built.network.units.metres_per_length)
    spots: list[Any] = [hydrant.position for hydrant in hydrants]
    renamed = []
    for hydrant, node in zip(hydrants, _junctions_at(built, spots, frame, tolerance, reach)):
        if node is None:
            built.findings.append(_left_out(hydrant, hydrant.position, False, _off_main()))
        elif node.tag != HYDRANT:
            node.tag = HYDRANT
            renamed.append((node, hydrant.name))
    _rename(built.network, renamed)


def add_devices(built: Built, drawn: Drawing, kind: type[Link], frame: Frame, tolerance: float) -> None:
    """Valves or pumps. Each faces away from the nearest source, since streets are drawn in either direction."""
    network, devices = built.network, Devices()
    read = _read(built, drawn, kind, devices)
    nodes = _junctions_at(built, [point for _, point in read], frame, tolerance, tolerance)
    graph = Graph(network)
    lengths = np.array([getattr(link, "length", 0.0) + 1e-6 for link in network.links])
    sources = np.arange(graph.junction_count, graph.node_count)
    distance = csgraph.dijkstra(graph.adjacency(lengths), False, sources, min_only=True)
    bridges, placed = graph.branches(np.ones(len(lengths), dtype=bool)), dict[str, tuple[Junction, Any]]()
    for (device, point), node in zip(read, nodes):
        around = graph.neighbours[graph.node_index[node.name]] if node else []
        is_plain = isinstance(device, Valve) and device.status == "OPEN" and device not in devices.check_valves
        if node is None or node.name in placed or [link < len(network.pipes) for link, _ in around] != [True, True]:
            unclear = tr("It is at an end, a branch or another device, so its pipe is not known. It was left out.")
            built.findings.append(_left_out(device, point, not is_plain, unclear if node else _off_main()))
            continue
        outlet = max(around, key=lambda way: distance[way[1]] + lengths[way[0]])[0]
        devices.outlets[id(device)], placed[node.name] = network.pipes[outlet].name, (node, device)
        if outlet not in bridges and not is_plain and device.status != "CLOSED":
            problem = tr("Water can reach it from both sides. It was made to face away from the nearest source.")
            remedy = tr("If that is wrong, swap its start and end nodes.")
            built.findings.append(warning("direction", device, problem, remedy))
    taken = {element.name for element in (*network.nodes, *network.links)}
    for _, device in placed.values():
        device.name = device.start_node = device.end_node = unused_name(device.name, taken)
        taken.add(device.name)
        network.elements(kind).append(device)
    _rename(network, [(node, device.name) for node, device in placed.values()])
    devices.check_valves = [valve for valve in devices.check_valves if valve in network.valves]
    built.findings += devices.fit(network)
    _give_bores(network)


def _read(built: Built, drawn: Drawing, kind: type[Link], devices: Devices) -> list[tuple[Any, Point]]:
    features, network, names = drawn.features, built.network, drawn.names()
    if kind is Valve and not match_headers(features.headers, [field_of(Valve, "type")]):
        for found in match_headers(features.headers, [field_of(Valve, "setting")]).get("setting", ()):
            for place, row in enumerate(features.rows):
                if any(digit in cell_text(row[found.column]) for digit in "123456789"):
                    text = tr("{feature}: it has a setting but no type. Add a field 'type', with a word such as PRV.")
                    raise InputError(text.format(feature=features.origin(place)))
        features.put("type", ["SOV"] * len(features.rows))
        network.notes.append(tr("{layer} has no field 'type', so all are shut-off valves.", layer=features.source))
    features.put("name", names)
    translate(features, kind, network)
    elements = read_elements(features, kind, network.units, network.notes, built.findings)
    built.findings += apply_extras(features, elements, replace(network, junctions=[]), devices)
    network.cautions += unused_fields(features, elements)
    return [(element, parts[0][0]) for element, parts in zip(elements, features.parts) if parts]


def _junctions_at(
    built: Built, points: list[Point], frame: Frame, tolerance: float, reach: float
) -> list[Junction | None]:
    """The junction on the main nearest to each point, new unless one is within `tolerance`. None beyond `reach`."""
    network = built.network
    lines, junctions = Lines(shapes(network)[1][: len(network.pipes)]), {node.name: node for node in network.junctions}
    cuts, found = dict[int, list[Cut]](), list[Any]()
    for point in points:
        nearest = lines.nearest(point)
        pipe = network.pipes[nearest.line]
        stops = (Cut(0.0, pipe.start_node), Cut(1.0, pipe.end_node), *cuts.get(nearest.line, ()))
        gap, name = min((abs(stop.share - nearest.share) * pipe.length, stop.node) for stop in stops)
        if not frame.length([point, nearest.point]) <= max(reach, 1e-6):
            found.append(None)
        elif gap <= max(tolerance, 1e-6):
            found.append(junctions.get(name))
        else:
            found.append(node := built.add_junction(nearest.point))
            junctions[node.name] = node
            cuts.setdefault(nearest.line, []).append(Cut(nearest.share, node.name))
    built.split(cuts)
    return found


def _rename(network: Network, wanted: list[tuple[Junction, str]]) -> None:
    taken, new = {node.name for node in network.nodes}, {}
    for node, name in wanted:
        new[node.name] = name = unused_name(name, taken)
        node.name = name
        taken.add(name)
    for link in network.links:
        link.start_node, link.end_node = (new.get(end, end) for end in (link.start_node, link.end_node))


def _give_bores(network: Network) -> None:
    """Sizing chooses no valve's diameter, and EPANET needs one."""
    bore = round(_ANY_BORE * network.units.diameter_per_foot, -2 if network.units.si else 0)
    unsized = [
        valve
        for valve in network.valves
        if math.isnan(valve.diameter) and not valve.minor_loss and not (valve.type == "TCV" and valve.setting)
    ]
    for valve in unsized:
        valve.diameter = bore
    if unsized:
        text = tr("These valves have no diameter and were given {value}, which changes no head: {names}.")
        network.notes.append(text.format(value=short(bore), names=listing(valve.name for valve in unsized)))


def _off_main() -> str:
    return tr("It is on no main that was built, or is at a source. It was left out.")


def _left_out(element: Element, point: Point | None, matters: bool, problem: str) -> Finding:
    return Finding(matters, "left out", element, problem, tr("Move it onto its main, between two junctions."), point)
