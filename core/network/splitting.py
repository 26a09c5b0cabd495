"""Cuts pipes at new nodes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .controls import controlled_links
from .elements import Pipe, Point
from .model import Network
from .naming import unused_name


class Cut(NamedTuple):
    """`share` is the part of the pipe's length before the node."""

    share: float
    node: str


def bends(line: Sequence[Point]) -> np.ndarray:
    """The share of the line before each of its points."""
    runs = np.cumsum([0.0, *map(math.dist, line, line[1:])])
    return runs / (runs[-1] or 1.0)


def split_pipes(network: Network, cuts: Mapping[int, Sequence[Cut]]) -> list[int]:
    """Changes a network that is being read or built. The nodes must be in it already.

    Each pipe, given by its place, becomes its own first piece. The other pieces go after all the pipes, and the place
    of the pipe that each came from is returned.
    """
    at = {node.name: node.position or (0.0, 0.0) for node in network.nodes}
    taken, controlled, parents = {link.name for link in network.links}, controlled_links(network), []
    for place, its_cuts in cuts.items():
        pipe = network.pipes[place]
        shares = bends([at[pipe.start_node], *pipe.vertices, at[pipe.end_node]])[1:-1].tolist()
        stops = [Cut(0.0, pipe.start_node), *sorted(its_cuts), Cut(1.0, pipe.end_node)]
        first, *others = (_piece(pipe, shares, start, end) for start, end in zip(stops, stops[1:]))
        vars(pipe).update(vars(first))
        for number, piece in enumerate(others, 2):
            piece.name = unused_name(f"{pipe.name}_{number}", taken)
            if pipe.name in controlled:  # A control opens only the piece that keeps the name.
                piece.status = "OPEN"
            taken.add(piece.name)
            network.pipes.append(piece)
            parents.append(place)
    return parents


def _piece(pipe: Pipe, shares: list[float], start: Cut, end: Cut) -> Pipe:
    part = end.share - start.share
    return replace(
        pipe,
        start_node=start.node,
        end_node=end.node,
        length=pipe.length * part,
        minor_loss=pipe.minor_loss * part,
        vertices=tuple(at for at, share in zip(pipe.vertices, shares) if start.share + 1e-9 < share < end.share - 1e-9),
        high_points=tuple(
            point._replace(share=(point.share - start.share) / part)
            for point in pipe.high_points
            if start.share < point.share < end.share
        ),
    )
