"""Makes a network from a drawing of mains and the points of its sources."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.network.elements import Junction, Pipe, Point, Reservoir
from ...core.network.findings import Finding, describe, warning
from ...core.network.graph import Graph
from ...core.network.model import Network
from ...core.network.naming import unused_name
from ...core.network.units import Quantity
from ...core.search import Progress
from ...core.text import fixed, tr
from ..reading.features import Frame
from .noding import Noder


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


def build_network(
    base: Network,
    mains: list[Main],
    sources: list[Reservoir],
    frame: Frame,
    tolerance: float,
    reach: float,
    progress: Progress,
) -> Built:
    """Junctions get neither elevation nor demand. `tolerance` and `reach` are in the model's length unit."""
    noder = Noder(
        [main.points for main in mains], max(frame.map_distance(tolerance, mains[0].points[0]), 1e-6), progress
    )
    findings: list[Finding] = []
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
    return Built(network, [runs[place][0].row for place in kept], unconnected, findings + _drawn_twice(network.pipes))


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


def _drawn_twice(pipes: list[Pipe]) -> list[Finding]:
    first: dict[tuple[frozenset[str], float], Pipe] = {}
    return [
        warning(
            "drawn twice",
            pipe,
            tr("It lies on {other}.", other=describe(twin)),
            tr("Remove one, unless there really are two."),
        )
        for pipe in pipes
        if (twin := first.setdefault((frozenset((pipe.start_node, pipe.end_node)), round(pipe.length, 1)), pipe))
        is not pipe
    ]
