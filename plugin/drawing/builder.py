"""Makes a network from a drawing of mains and the points of its sources."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...core.errors import InputError
from ...core.network.elements import Junction, Pipe, Point, Reservoir
from ...core.network.findings import Finding, describe, warning
from ...core.network.graph import Graph
from ...core.network.model import Network
from ...core.network.naming import unused_name
from ...core.network.splitting import Cut, split_pipes
from ...core.network.units import Quantity
from ...core.search import Progress
from ...core.sheets import middle, shapes
from ...core.text import clipped, fixed, tr
from ..reading.features import Frame
from .crossings import Crossing, bare_crossings, cut_at, shared_vertices
from .noding import Lines, Noder


class Main(NamedTuple):
    """One drawn line. `pipe` holds the values that its pieces get, and `row` is its feature's place."""

    points: list[Point]
    pipe: Pipe
    row: int


@dataclass
class Built:
    network: Network
    #: The feature that each pipe was cut from.
    rows: list[int]
    #: The lines that no source reaches, each with where it came from.
    unconnected: list[tuple[str, list[Point]]]
    findings: list[Finding]
    #: Whether each pipe was added to join a source. Its row is that of the main that it feeds.
    feeds: list[bool]
    #: The greatest number in a junction's name so far.
    numbered: int

    def add_junction(self, point: Point) -> Junction:
        self.numbered += 1
        name = unused_name(f"J{self.numbered}", self._given_names)
        self.network.junctions.append(junction := Junction(name, position=point))
        return junction

    def split(self, cuts: dict[int, list[Cut]]) -> None:
        for place in split_pipes(self.network, cuts):
            self.rows.append(self.rows[place])
            self.feeds.append(self.feeds[place])
        vars(self).pop("_given_names", None)  # Hydrants and devices bring names of their own.

    @cached_property
    def _given_names(self) -> set[str]:
        return {node.name for node in self.network.nodes}


def build_network(
    base: Network,
    mains: list[Main],
    sources: list[Reservoir],
    frame: Frame,
    tolerance: float,
    reach: float,
    progress: Progress,
    join_crossings: bool = False,
) -> Built:
    """Junctions get neither elevation nor demand. `tolerance` and `reach` are in the model's length unit."""
    near, lines = max(frame.map_distance(tolerance, mains[0].points[0]), 1e-6), [main.points for main in mains]
    crossings, drawn = shared_vertices(lines, near, progress), mains
    if join_crossings:
        mains = [mains[line]._replace(points=points) for line, points in cut_at(lines, crossings)]
        crossings = bare_crossings(lines, progress)
    noder = Noder([main.points for main in mains], near, progress)
    findings = _not_joined(crossings, drawn, noder.nodes, near)
    at_node, feeds = _place_sources(noder, sources, frame, tolerance, reach, base, findings)
    pieces = noder.pieces()
    taken = {source.name for source in sources}
    names = [
        at_node[node].name if node in at_node else unused_name(f"J{node + 1}", taken)
        for node in range(len(noder.nodes))
    ]
    runs = [(mains[piece.line], names[piece.start], names[piece.end], piece.points) for piece in pieces]
    runs += [
        (
            mains[line]._replace(
                pipe=replace(mains[line].pipe, name=f"{source.name}_feed", status="OPEN", minor_loss=0.0, street="")
            ),
            source.name,
            names[node],
            [source.position, noder.nodes[node]],  # type: ignore[list-item]
        )
        for source, line, node in feeds
    ]
    pipes = [
        replace(main.pipe, start_node=start, end_node=end, vertices=tuple(points[1:-1]), length=frame.length(points))
        for main, start, end, points in runs
    ]
    _share_minor_losses(pipes, [main.row for main, *_ in runs[: len(pieces)]])
    junctions = [Junction(names[node], position=point) for node, point in enumerate(noder.nodes) if node not in at_node]
    whole = replace(base, junctions=junctions, reservoirs=sources, pipes=pipes)
    graph = Graph(whole)
    cut_off = graph.cut_off(np.ones(len(pipes), dtype=bool))
    kept = np.flatnonzero(~cut_off[graph.start]).tolist()
    network = replace(
        whole,
        junctions=[node for node, off in zip(junctions, cut_off) if not off],
        pipes=[pipes[place] for place in kept],
    )
    _name_pipes(network.pipes)
    unconnected = [(main.pipe.origin, points) for (main, _, _, points), off in zip(runs, cut_off[graph.start]) if off]
    rows, is_feed = [runs[place][0].row for place in kept], [place >= len(pieces) for place in kept]
    return Built(network, rows, unconnected, findings + _drawn_twice(network, near), is_feed, len(noder.nodes))


def _not_joined(crossings: list[Crossing], mains: list[Main], nodes: list[Point], near: float) -> list[Finding]:
    """One for each place that has no node, however many mains cross there."""
    if not crossings:
        return []
    points, found = [crossing.point for crossing in crossings], []
    repeated = {later for _, later in cKDTree(points).query_pairs(near)}
    for place, (crossing, gap) in enumerate(zip(crossings, cKDTree(nodes).query(points)[0])):
        if gap <= near or place in repeated:
            continue
        first, second = (clipped(mains[line].pipe.street) or mains[line].pipe.origin for line in crossing.lines)
        if crossing.vertices:
            text = tr("{first} and {second} cross at a shared vertex, and were not joined.")
            remedy = tr("Turn on JOIN_CROSSINGS if they meet on the ground.")
        else:
            text = tr("{first} and {second} cross without a shared vertex, as at a bridge, and were not joined.")
            remedy = tr("Give both a vertex there if they meet on the ground.")
        found.append(Finding(False, "crossing", None, text.format(first=first, second=second), remedy, crossing.point))
    return found


def _place_sources(
    noder: Noder,
    sources: list[Reservoir],
    frame: Frame,
    tolerance: float,
    reach: float,
    base: Network,
    findings: list[Finding],
) -> tuple[dict[int, Reservoir], list[tuple[Reservoir, int, int]]]:
    """The sources that lie on a main, by node; and the others, each with the line and node that it will feed."""
    at_node: dict[int, Reservoir] = {}
    feeds, unit = [], base.units.label(Quantity.LENGTH)
    for source in sources:
        if source.position is None:
            raise InputError(tr("The source {name} has no point on the map. Draw it, or delete it.", name=source.name))
        nearest = noder.lines.nearest(source.position)
        gap, node = frame.length([source.position, nearest.point]), noder.node_at(nearest.point)
        if not gap <= max(reach, tolerance):
            text = tr(
                "The {source} is {gap} {unit} from the nearest main. Move it, check its CRS, or raise SOURCE_REACH."
            )
            raise InputError(text.format(source=describe(source), gap=fixed(gap, 1), unit=unit))
        if gap > tolerance:
            feeds.append((source, nearest.line, node))
            problem = tr(
                "It was joined to the nearest main by a new pipe of {gap} {unit}.", gap=fixed(gap, 1), unit=unit
            )
            findings.append(warning("source joined", source, problem, tr("Draw its main if it runs elsewhere.")))
        elif node in at_node:
            raise InputError(
                tr(
                    "The {source} and the {other} are at one point. Remove one.",
                    source=describe(source),
                    other=describe(at_node[node]),
                )
            )
        else:
            at_node[node], source.position = source, noder.nodes[node]
    return at_node, feeds


def _share_minor_losses(pipes: list[Pipe], rows: list[int]) -> None:
    """The pieces of a main share its coefficient by length. `rows` has the feature of each piece."""
    whole: dict[int, float] = {}
    for pipe, row in zip(pipes, rows):
        whole[row] = whole.get(row, 0.0) + pipe.length
    for pipe, row in zip(pipes, rows):
        if pipe.minor_loss and whole[row]:
            pipe.minor_loss *= pipe.length / whole[row]


def _name_pipes(pipes: list[Pipe]) -> None:
    """A main's own name stays, numbered where it was split."""
    uses, counted = Counter(pipe.name for pipe in pipes), Counter[str]()
    taken = {name for name, count in uses.items() if count == 1}
    for number, pipe in enumerate(pipes, 1):
        if not pipe.name or uses[pipe.name] > 1:
            counted[pipe.name] += 1
            pipe.name = unused_name(f"{pipe.name}_{counted[pipe.name]}" if pipe.name else f"P{number}", taken)
            taken.add(pipe.name)


def _drawn_twice(network: Network, near: float) -> list[Finding]:
    """The two halves of a ring have the same ends and length too, but not the same middle."""
    first, found = dict[tuple[frozenset[str], float], tuple[Pipe, list[Point]]](), []
    for pipe, line in zip(network.pipes, shapes(network)[1]):
        twin, its_line = first.setdefault(
            (frozenset((pipe.start_node, pipe.end_node)), round(pipe.length, 1)), (pipe, line)
        )
        if twin is not pipe and Lines([its_line]).nearest(middle(line)).distance <= near:
            problem = tr("It lies on {other}.", other=describe(twin))
            found.append(warning("drawn twice", pipe, problem, tr("Remove one, unless there really are two.")))
    return found
