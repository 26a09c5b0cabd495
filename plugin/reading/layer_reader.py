"""Reads a network from up to six layers."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext
from scipy.spatial import cKDTree

from ...core.network.elements import ELEMENT_KINDS, LINK_KINDS, NODE_KINDS, Element, HighPoint, Link, Pipe, Point
from ...core.network.findings import Finding, error, warning
from ...core.network.high_points import HIGH_POINTS, parse_spots, projected
from ...core.network.model import Network
from ...core.network.schema import fields_of
from ...core.search import Progress
from ...core.tables.records import cell_text
from ...core.text import listing, tr
from .attributes import read_elements
from .bores import take_bores
from .carried import take_attributes, take_streets
from .devices import Devices
from .dialects import apply_extras, translate
from .features import Features, Frame, crs_of, read_features
from .lengths import stale_lengths
from .on_pipes import split_at_points
from .records import read_records, stale_bores
from .redrawn import follow_redrawn
from .unused import unused_fields

#: How near, in metres, a link's end must be to a node to join it.
_REACH = 0.1
#: How far, in metres, a pipe may be moved from a high point and still cross that ground.
_SAME_GROUND = 5.0
#: Fields of our own results that look like inputs.
_OUR_RESULTS = (
    "pipe_class",
    "pressure_rating",
    *(f"{which}_{name}" for which in ("min", "max", "mean") for name in ("demand", "flow")),
)


@dataclass
class MappedNetwork:
    """A network with what only the GIS knows of it."""

    network: Network
    crs: QgsCoordinateReferenceSystem
    #: The sources that it was read from, by layer name. Their features are in the elements' order.
    layers: dict[str, Any] = field(default_factory=dict)
    #: The problems that only the geometry shows.
    findings: list[Finding] = field(default_factory=list)
    #: The drawn points of links, by the `id` of each.
    drawn: dict[int, list[Point]] = field(default_factory=dict)
    #: What `read_records` found: by layer, then by element's name, then by field.
    records: dict[str, dict[str, dict[str, Any]]] = field(default_factory=dict)
    #: The pipes that have no feature of their own, by name, with the name of the pipe that each was cut from.
    pieces: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, network: Network) -> MappedNetwork:
        return cls(network, QgsCoordinateReferenceSystem(network.crs))


def read_layers(
    layers: dict[str, Any], base: Network, context: QgsCoordinateTransformContext, progress: Progress
) -> MappedNetwork:
    """`base` has the options and tables that go with the layers, and no elements."""
    systems = [crs_of(layers[kind.layer]) for kind in ELEMENT_KINDS if kind.layer in layers]
    crs = next((system for system in systems if system.isValid()), QgsCoordinateReferenceSystem())
    network = replace(
        base,
        crs=crs.authid(),
        notes=list(base.notes),
        cautions=list(base.cautions),
        demands=list(base.demands),
        patterns=dict(base.patterns),
        curves=dict(base.curves),
    )
    frame = Frame(crs, context, network.units.metres_per_length)
    mapped = MappedNetwork(network, crs, layers)
    spots: list[tuple[Pipe, np.ndarray]] = []
    devices, lengths, from_model = Devices(), [], False
    for kind in ELEMENT_KINDS:
        elements = []
        if kind.layer in layers:
            features = read_features(layers[kind.layer], frame, progress)
            ours = _is_ours(features, kind)
            translate(features, kind, network)
            if kind is Pipe and not ours:
                take_bores(features, network)
            elements = read_elements(features, kind, network.units, network.notes, mapped.findings)
            mapped.findings += apply_extras(features, elements, network, devices)
            mapped.records[kind.layer] = read_records(features, kind, elements)
            if kind is Pipe:
                network.cautions += stale_bores(elements, mapped.records[kind.layer])
                take_streets(features, elements)
                if not features.has("unit_headloss"):  # The results of an earlier run would pass for this one's.
                    take_attributes(features, elements, sorted(features.used))
            if ours:
                features.used.update(features.columns(*_OUR_RESULTS))
            network.cautions += unused_fields(features, elements)
            if kind is Pipe:
                from_model = ours or features.has("nodefrom")  # The latter is ImportEpanetInpFiles's.
                # Giswater's custom length is there to differ from the drawing.
                lengths = [] if features.has("custom_length") else [pipe for pipe in elements if pipe.length > 0]
                spots = _read_spots(features, elements, network.cautions)
            for element, parts in zip(elements, features.parts):
                if len(parts) > 1:
                    remedy = tr("Join them, or use 'Multipart to singleparts'.")
                    mapped.findings.append(
                        error("broken line", element, tr("Its line has parts that don't touch."), remedy)
                    )
                if parts and kind in NODE_KINDS:
                    element.position = parts[0][0]
                elif parts:
                    mapped.drawn[id(element)] = [point for part in parts for point in part]
        setattr(network, kind.layer, elements)
    records = mapped.records.get(Pipe.layer, {})
    follow_redrawn(network, mapped.drawn, records, frame, _REACH / network.units.metres_per_length)
    _join_links(mapped, frame)
    drawn = [(pipe, frame.length(line)) for pipe in lengths if len(line := mapped.drawn.get(id(pipe), ())) > 1]
    network.cautions += stale_lengths(drawn, network.units, from_model)
    _measure_pipes(mapped, frame)
    spots += _split_at_points(mapped, devices, spots, frame)
    mapped.findings += devices.fit(network)
    _place_high_points(mapped, spots, frame)
    return mapped


def _is_ours(features: Features, kind: type[Element]) -> bool:
    """Whether it is a layer of our GeoPackage or of our results, or a copy of one."""
    results = ("name", "type", "head", "pressure") if kind in NODE_KINDS else ("name", "start_node", "unit_headloss")
    return any(all(map(features.has, names)) for names in (results, [field.name for field in fields_of(kind)]))


def _join_links(mapped: MappedNetwork, frame: Frame) -> None:
    network = mapped.network
    # Nodes that share a name are all kept, so that their links are not reported as loose as well.
    spots = [
        (node.name, node.position) for node in network.nodes if node.position and all(map(math.isfinite, node.position))
    ]
    placed = dict(reversed(spots))
    links = [link for kind in LINK_KINDS for link in network.elements(kind) if len(mapped.drawn.get(id(link), ())) > 1]
    if not placed or not links:
        return
    names, points = [*(name for name, _ in spots), ""], np.array([point for _, point in spots])
    reach = frame.map_distance(_REACH / network.units.metres_per_length, tuple(points[0]))
    ends = np.nan_to_num([(mapped.drawn[id(link)][0], mapped.drawn[id(link)][-1]) for link in links])
    distances, nearest = cKDTree(points).query(ends, 2, distance_upper_bound=reach)
    for link, apart, near in zip(links, distances.tolist(), nearest.tolist()):
        line, under = mapped.drawn[id(link)], [names[end[0]] for end in near]
        if link.start_node and link.end_node:
            network.cautions += _stale_ends(link, line, under, placed, reach)
        else:
            if link.start_node == under[1] != "" or link.end_node == under[0] != "":
                under.reverse()
            link.start_node, link.end_node = link.start_node or under[0], link.end_node or under[1]
            for (first, second), end in zip(apart, near):
                if second < reach and second - first < 1e-3 * reach:
                    problem = tr(
                        "One of its ends is at two nodes: {names}.", names=listing(names[node] for node in end)
                    )
                    mapped.findings.append(
                        error(
                            "loose end", link, problem, tr("Remove one, or name its ends in start_node and end_node.")
                        )
                    )
        start, end = placed.get(link.start_node, line[0]), placed.get(link.end_node, line[-1])
        backwards = math.dist(line[0], start) + math.dist(line[-1], end) > math.dist(line[0], end) + math.dist(
            line[-1], start
        )
        link.vertices = tuple(line[-2:0:-1] if backwards else line[1:-1])


def _split_at_points(
    mapped: MappedNetwork, devices: Devices, spots: list[tuple[Pipe, np.ndarray]], frame: Frame
) -> list[tuple[Pipe, np.ndarray]]:
    """Returns the new pieces that may have high points."""
    network, count = mapped.network, len(mapped.network.pipes)
    near = next((node.position for node in network.junctions if node.position), (0.0, 0.0))
    reach = frame.map_distance(_REACH / network.units.metres_per_length, near)
    wholes = [network.pipes[place] for place in split_at_points(network, devices, reach, mapped.findings)]
    pieces, rows = list(zip(network.pipes[count:], wholes)), {id(pipe): its for pipe, its in spots}
    for whole in wholes:
        mapped.drawn.pop(id(whole), None)
    mapped.pieces = {piece.name: whole.name for piece, whole in pieces}
    records = mapped.records.get(Pipe.layer, {})
    records.update({piece: records[whole] for piece, whole in mapped.pieces.items() if whole in records})
    return [(piece, rows[id(whole)]) for piece, whole in pieces if id(whole) in rows]


def _stale_ends(
    link: Link, line: list[Point], under: list[str], placed: dict[str, Point], reach: float
) -> list[Finding]:
    """A line that was moved to another node while its fields still name the old one."""
    named = [placed.get(name) for name in (link.start_node, link.end_node)]
    for point, other in zip((line[0], line[-1]), under):
        if other and all(position and math.dist(point, position) > reach for position in named):
            problem = tr(
                "It is drawn to '{other}', but its fields join it to '{start}' and '{end}'.",
                other=other,
                start=link.start_node,
                end=link.end_node,
            )
            return [warning("stale ends", link, problem, tr("The fields were used. Clear them to follow the drawing."))]
    return []


def _read_spots(features: Features, pipes: list[Pipe], findings: list[Finding]) -> list[tuple[Pipe, np.ndarray]]:
    """The pipes that have high points, each with their x, y and level."""
    names = (HIGH_POINTS.name, HIGH_POINTS.name[:10])  # The second is a Shapefile's.
    column = next((place for place, header in enumerate(features.headers) if header.lower() in names), None)
    if column is None:
        return []
    spots = []
    for pipe, row in zip(pipes, features.rows):
        try:
            if text := cell_text(row[column]):
                spots.append((pipe, parse_spots(text)))
        except ValueError:
            problem = tr("Its high points can't be read, so the pressure between its ends is not checked.")
            remedy = tr("Write each as x, y and level with spaces between them, and a semicolon before the next.")
            findings.append(warning("bad high points", pipe, problem, remedy))
    return spots


def _place_high_points(mapped: MappedNetwork, spots: list[tuple[Pipe, np.ndarray]], frame: Frame) -> None:
    """Both halves of a split pipe hold all its points, so a point is lost only if no pipe crosses it."""
    network = mapped.network
    at = {node.name: node.position for node in network.nodes}
    for pipe, rows in spots:
        start, end = at.get(pipe.start_node), at.get(pipe.end_node)
        if start and end:
            shares, gaps = projected([start, *pipe.vertices, end], rows[:, :2])
            near = gaps <= frame.map_distance(_SAME_GROUND / network.units.metres_per_length, start)
            points = zip(shares[near].tolist(), rows[near].tolist())
            pipe.high_points = tuple(sorted(HighPoint(share, level, (x, y)) for share, (x, y, level) in points))
    crossed = {point.position for pipe, _ in spots for point in pipe.high_points}
    for pipe, rows in spots:
        if any((x, y) not in crossed for x, y, _ in rows.tolist()):
            problem = tr("It does not pass through all its high points, and those off its line are not checked.")
            remedy = tr("If it was moved or reprojected, build the network again, or clear its high_points.")
            network.cautions.append(warning("stale high points", pipe, problem, remedy))


def _measure_pipes(mapped: MappedNetwork, frame: Frame) -> None:
    network = mapped.network
    unmeasured = [pipe for pipe in network.pipes if math.isnan(pipe.length) and len(mapped.drawn.get(id(pipe), ())) > 1]
    for pipe in unmeasured:
        pipe.length = frame.length(mapped.drawn[id(pipe)])
    if unmeasured and not frame.crs.isValid():
        network.notes.append(
            tr(
                "The layers have no CRS, so missing lengths were measured with one map unit as one {unit}.",
                unit="m" if network.units.si else "ft",
            )
        )
