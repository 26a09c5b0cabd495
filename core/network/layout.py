"""A readable map for nodes that have no coordinates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from .graph import Graph
from .model import Network

_SPACING = 100.0
_PIVOTS = 30
#: Up to this many nodes, the layout is refined with the distances between all pairs.
_MOST_REFINED = 600
_GOLDEN_ANGLE = 2.39996


def with_positions(network: Network) -> Network:
    """The network with every node placed. Nodes that have coordinates keep them."""
    nodes = network.nodes
    known = np.array([node.position is not None for node in nodes])
    if known.all():
        return network
    graph = Graph(network.joined())
    links = graph.adjacency(np.ones(len(graph.start)))
    links = ((links + links.T) > 0).astype(float)
    if known.sum() > 1:
        points = _among_known(links, known, np.array([node.position or (0.0, 0.0) for node in nodes]))
    else:
        points = _SPACING * _from_distances(links)
        for index in np.flatnonzero(known):
            points += nodes[index].position - points[index]
    placed = iter(
        node if node.position else replace(node, position=(x, y)) for node, (x, y) in zip(nodes, points.tolist())
    )
    return replace(
        network,
        **{layer: [next(placed) for _ in getattr(network, layer)] for layer in ("junctions", "reservoirs", "tanks")},  # type: ignore[arg-type]
    )


def _spiral(count: int) -> np.ndarray:
    """Unit steps in well-spread directions, which part nodes that would lie on each other."""
    angles = _GOLDEN_ANGLE * np.arange(count)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _among_known(links: sparse.csr_matrix, known: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each missing node goes to the middle of its neighbours (Tutte, 1963), and a little aside."""
    centre, size = points[known].mean(axis=0), float(np.ptp(points[known], axis=0).max()) or _SPACING
    laplacian = sparse.csr_matrix(csgraph.laplacian(links))[~known]
    anchored = laplacian[:, ~known] + 1e-9 * sparse.identity((~known).sum())
    inner = spsolve(anchored.tocsc(), -laplacian[:, known] @ (points[known] - centre)).reshape(-1, 2)
    points[~known] = centre + inner + _spiral(len(inner)) * 0.2 * size / np.sqrt(len(points))
    return points


def _from_distances(links: sparse.csr_matrix) -> np.ndarray:
    """Pivot MDS (Brandes and Pich, 2006), then stress majorisation for a small network."""
    count = links.shape[0]
    steps = [_steps_from(links, 0)]
    nearest = steps[0]
    for _ in range(min(_PIVOTS, count - 1)):
        steps.append(_steps_from(links, int(nearest.argmax())))
        nearest = np.minimum(nearest, steps[-1])
    squared = np.array(steps).T ** 2
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    points = np.zeros((count, 2))
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1][:, :2]
    points[:, : axes.shape[1]] = centred @ axes
    start, end = links.nonzero()
    usual = np.hypot(*(points[start] - points[end]).T).mean() if len(start) else 0.0
    points = points / (usual or 1.0) + 0.25 * _spiral(count)
    return _majorised(points, _steps_from(links, None)) if 1 < count <= _MOST_REFINED else points


def _steps_from(links: sparse.csr_matrix, node: int | None) -> np.ndarray:
    steps = csgraph.dijkstra(links, False, node, unweighted=True)
    return np.where(np.isfinite(steps), steps, steps[np.isfinite(steps)].max() + 2)


def _majorised(points: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    weight = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    inverse = np.linalg.inv(np.diag(weight.sum(axis=1)) - weight + 1 / len(points))
    for _ in range(100):
        pull = weight * wanted / (np.hypot(*(points.T[:, :, None] - points.T[:, None, :])) + 1e-9)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return points
