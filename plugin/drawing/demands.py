"""Gives a drawn network's junctions their demand, from a total or from customers."""

from __future__ import annotations

import math

from ...core.errors import InputError
from ...core.network.elements import Junction, Pipe, Point
from ...core.network.findings import describe
from ...core.network.model import Network
from ...core.search import Progress
from ...core.text import fixed, tr
from ..reading.features import Frame
from .noding import Lines

#: A customer farther than this many metres from every main is pointed out.
_FAR = 200.0


def spread_demand(network: Network, total: float) -> None:
    """Evenly along the pipes' length."""
    junctions = {junction.name: junction for junction in network.junctions}
    length = math.fsum(pipe.length for pipe in network.pipes)
    for pipe in network.pipes:
        _share_demand(pipe, junctions, total * pipe.length / length, 0.5)


def connect_customers(network: Network, customers: list[tuple[Point, float]], frame: Frame, progress: Progress) -> None:
    """Each customer draws from the nearest pipe."""
    at = {node.name: node.position for node in network.nodes}
    junctions = {junction.name: junction for junction in network.junctions}
    lines = Lines([[at[pipe.start_node], *pipe.vertices, at[pipe.end_node]] for pipe in network.pipes])  # type: ignore[list-item]
    far, limit = 0, frame.map_distance(_FAR / network.units.metres_per_length, customers[0][0])
    for point, demand in customers:
        progress.check()
        nearest = lines.nearest(point)
        far += nearest.distance > limit
        _share_demand(network.pipes[nearest.line], junctions, demand, nearest.share)
    if far:
        network.notes.append(
            tr(
                "{count} customers are more than {distance} m from the network. Check them.",
                count=far,
                distance=fixed(_FAR, 0),
            )
        )


def _share_demand(pipe: Pipe, junctions: dict[str, Junction], demand: float, share: float) -> None:
    """Splits a demand that is `share` of the way along a pipe between its ends. A source takes none."""
    ends = [
        (junctions[name], part)
        for name, part in ((pipe.start_node, 1 - share), (pipe.end_node, share))
        if name in junctions
    ]
    if not ends:
        raise InputError(
            tr("The {pipe} joins two sources, so it has no junction for its demand. Split it.", pipe=describe(pipe))
        )
    for junction, part in ends:
        junction.demand += demand * (part if len(ends) == 2 else 1.0)
