"""Finds dead ends that almost touch another link: joins that the drawing shows but the model lacks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from ..text import tr
from .findings import Finding, describe, warning
from .graph import Graph
from .model import Network

#: What counts as near, as a share of the usual link's length on the map.
_NEAR = 0.02
_SEGMENTS_TRIED = 10


def near_misses(network: Network, graph: Graph) -> Iterator[Finding]:
    nodes, links = network.nodes, network.links
    ends = np.flatnonzero(np.bincount(np.concatenate([graph.start, graph.end]), minlength=len(nodes)) <= 1)
    ends = ends[[graph.node_index[nodes[end].name] == end for end in ends]]  # A duplicate is reported as that.
    if not len(ends) or not links or any(node.position is None for node in nodes):
        return
    points = _finite([node.position for node in nodes])
    reach = _NEAR * np.median(np.hypot(*(points[graph.start] - points[graph.end]).T))
    lines = [
        (nodes[start].position, *link.vertices, nodes[end].position)
        for link, start, end in zip(links, graph.start.tolist(), graph.end.tolist())
    ]
    owner = np.repeat(np.arange(len(links)), [len(line) - 1 for line in lines])
    first, second = _finite([p for line in lines for p in line[:-1]]), _finite([p for line in lines for p in line[1:]])
    tried = np.minimum(cKDTree((first + second) / 2).query(points[ends], _SEGMENTS_TRIED)[1], len(owner) - 1)
    along, offset = (second - first)[tried], points[ends, None] - first[tried]
    share = np.clip((offset * along).sum(axis=2) / np.maximum((along**2).sum(axis=2), 1e-300), 0, 1)
    close = np.linalg.norm(offset - share[..., None] * along, axis=2) < reach
    close &= (graph.start[owner[tried]] != ends[:, None]) & (graph.end[owner[tried]] != ends[:, None])
    for row in np.flatnonzero(close.any(axis=1)):
        reached = {int(ends[row])}
        for _ in range(2):
            reached |= {other for node in reached for _, other in graph.neighbours[node]}
        # Short links, as around a valve, are near by nature.
        strangers = [
            link for link in owner[tried[row, close[row]]] if not reached & {graph.start[link], graph.end[link]}
        ]
        if strangers:
            problem = tr("It is a dead end that almost touches {other}.", other=describe(links[strangers[0]]))
            yield warning("near miss", nodes[ends[row]], problem, tr("Join them if they meet on the ground."))


def _finite(points: list) -> np.ndarray:
    return np.clip(np.nan_to_num(np.array(points, dtype=float)), -1e15, 1e15)
