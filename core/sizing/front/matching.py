"""Chooses all the pipes' sizes at once, where each junction charges for the differences between its pipes.

Uniformity ties neighbours together, so that a run of pipes can gain by a change that loses in any one of them. But once
the largest bore at each junction is named, every pipe can choose by itself. The junctions' largest bores and the pipes'
sizes are found together by min-sum belief propagation (Pearl, 1988), which is exact on a tree and good on streets.
"""

from __future__ import annotations

from functools import reduce

import numpy as np

_SWEEPS = 8
_FORBIDDEN = 1e30


def matched(ends: np.ndarray, bores: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each pipe's option, for the least sum of the scores and of each node's weight times its lack of uniformity.

    `ends` has the pipes' start nodes over their end nodes. `bores` and `scores` have a row for each option, and the
    middle row is the present design. A bore of 0 is no pipe.
    """
    nodes, count = ends.ravel(), ends.shape[1]
    at_ends = np.tile(bores, 2)
    largest = _candidates(nodes, at_ends, len(weights))
    largest[:, weights <= 0] = np.inf
    pipes = np.maximum(np.bincount(nodes, at_ends[len(bores) // 2] > 0, len(weights)), 1)
    # Single precision halves the time. The tables are by option, largest bore and end of a pipe.
    ratio = at_ends.astype(np.float32)[:, None] / largest.astype(np.float32).take(nodes, axis=1)
    charges = (1 - ratio) * ((at_ends > 0) * (weights / pipes)[nodes]).astype(np.float32)[:, None]
    charges[ratio > 1] = _FORBIDDEN
    scores, from_nodes = np.tile(scores, 2).astype(np.float32), np.zeros(at_ends.shape, dtype=np.float32)
    for _ in range(_SWEEPS):
        from_pipes = _least_sum(charges, scores + np.roll(from_nodes, count, axis=1))
        from_pipes -= from_pipes.min(axis=0)
        beliefs = np.array([np.bincount(nodes, row, len(weights)) for row in from_pipes], dtype=np.float32)
        from_nodes = _least_sum(charges.swapaxes(0, 1), beliefs.take(nodes, axis=1) - from_pipes)
    chosen = charges[:, beliefs.argmin(axis=0)[nodes], np.arange(2 * count)]
    return (scores[:, :count] + chosen[:, :count] + chosen[:, count:]).argmin(axis=0)


def _least_sum(tables: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return reduce(np.minimum, (table + row for table, row in zip(tables, rows)))


def _candidates(nodes: np.ndarray, bores: np.ndarray, node_count: int) -> np.ndarray:
    """For each node, what its largest bore may become: the present one, and the nearest each way. Some repeat."""
    values, rank = np.unique(bores, return_inverse=True)
    rank, reach = rank.reshape(bores.shape), len(bores) // 2
    lowest, present = np.zeros((2, node_count), dtype=int)
    np.maximum.at(lowest, nodes, rank.min(axis=0))
    np.maximum.at(present, nodes, rank[reach])
    first = np.arange(node_count) * len(values)
    offered = np.union1d((first[nodes] + rank)[rank >= lowest[nodes]], first + present)
    places = np.searchsorted(offered, first + present) + np.arange(-reach, reach + 1)[:, None]
    places = np.clip(places, np.searchsorted(offered, first), np.searchsorted(offered, first + len(values)) - 1)
    return np.maximum(values[offered[places] - first], 1e-9)
