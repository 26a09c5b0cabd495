"""Proves, without a solve, that closing a pipe leaves every customer its pressure.

Closing a pipe that carries Q sends Q another way from its upper end to its lower. Where each link's flow rises with
the head across it, that change runs in no circle, so no link's flow changes by more than Q, and no head falls further
than at the lower end. Give each pipe the weight of what Q more would add to its loss. A junction's head then falls by
no more than the weight of any detour round the closed pipe, nor than that of any other path to it from a source.
"""

from __future__ import annotations

import math
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..audit.limits import touching
from ..hydraulics.headloss import PipeLaw
from ..hydraulics.state import State
from ..network.graph import Graph
from ..network.model import Network
from ..search import Progress

#: Pipes whose flows are within this factor share one set of weights.
_FLOW_STEP = 1.25
#: Smaller flows than this share of the greatest are taken as that.
_LEAST_FLOW = 1e-5
#: A detour is given up after this many nodes, well before it has cost as much as a solve.
_MOST_VISITED = 2000
#: The weights are raised by this factor, for the rounding of the solved flows and of EPANET's formulas.
_SAFETY = 1.02


def harmless(
    model: Network, graph: Graph, state: State, spare: np.ndarray, pipes: np.ndarray, progress: Progress
) -> np.ndarray:
    """For each of `pipes`, whether that is proved. `spare` is the head that each junction can lose."""
    found = np.zeros(len(pipes), dtype=bool)
    # The flow through these valves follows the head on one side, and not the head across them.
    if any(valve.type in ("PRV", "PSV", "PBV") and valve.status == "ACTIVE" for valve in model.valves):
        return found
    if not len(pipes) or spare.min() <= 0:
        return found
    paths, flows = _Paths(model, graph, state, spare), np.abs(state.flow[pipes])
    steps = np.ceil(np.log(np.maximum(flows, _LEAST_FLOW * flows.max())) / math.log(_FLOW_STEP))
    for step in np.unique(steps):
        weights = paths.weights(_FLOW_STEP**step)
        bearable, listed = paths.bearable_falls(weights), weights.tolist()
        for place in np.flatnonzero(steps == step).tolist():
            progress.check()
            found[place] = paths.has_detour(int(pipes[place]), listed, bearable[pipes[place]])
    return found


class _Paths:
    """The open two-way pipes, each as two arcs. All sources are one node, the last, whose head does not change."""

    def __init__(self, model: Network, graph: Graph, state: State, spare: np.ndarray) -> None:
        self._root = root = graph.junction_count
        self._law, self._flow, self._spare = PipeLaw(model), state.flow, np.append(spare, np.inf)
        self._start, self._end = np.minimum(graph.start, root), np.minimum(graph.end, root)
        touch = 10 * touching(model)
        one_way = {t.name for t in model.tanks if not t.min_level + touch < t.initial_level < t.max_level - touch}
        usable = [p.status == "OPEN" and not {p.start_node, p.end_node} & one_way for p in model.pipes]
        pipes = np.flatnonzero(np.array(usable) & (self._start != self._end)[: len(usable)])
        self._pipes = np.tile(pipes, 2)
        self._tails = np.concatenate([self._start[pipes], self._end[pipes]])
        self._heads = np.concatenate([self._end[pipes], self._start[pipes]])
        self._along = np.concatenate([state.flow[pipes], -state.flow[pipes]])
        self._sizes = np.array([(pipe.diameter, pipe.roughness) for pipe in model.pipes])[self._pipes].T
        self._leaving: list[list[tuple[int, int, int]]] = [[] for _ in range(root + 1)]
        for arc, (tail, head, pipe) in enumerate(np.column_stack([self._tails, self._heads, self._pipes]).tolist()):
            self._leaving[tail].append((arc, head, pipe))

    def weights(self, more: float) -> np.ndarray:
        """What so much more flow along each arc adds to its loss."""
        before, after = (
            np.copysign(self._law.headloss(self._pipes, np.abs(flow) + 1e-12, *self._sizes), flow)
            for flow in (self._along, self._along + more)
        )
        return _SAFETY * (after - before) + 1e-9

    def bearable_falls(self, weights: np.ndarray) -> np.ndarray:
        """For each link, the least spare head of the junctions that their lightest path from a source does not clear.

        That is because it weighs more than they can spare, or because it runs through that link.
        """
        size = self._root + 1
        order = np.argsort(weights, kind="stable")
        pairs, first = np.unique((self._tails * size + self._heads)[order], return_index=True)
        arcs = order[first]
        ends = self._tails[arcs].astype(np.int32), self._heads[arcs].astype(np.int32)
        matrix = sparse.csr_matrix((weights[arcs], ends), (size, size))
        fall, parent = csgraph.dijkstra(matrix, indices=self._root, return_predecessors=True)
        reached = np.flatnonzero(parent >= 0)
        beyond, parents = self._spare.tolist(), parent.tolist()
        for node in reached[np.argsort(-fall[reached])].tolist():
            beyond[parents[node]] = min(beyond[parents[node]], beyond[node])
        bearable = np.full(len(self._flow), self._spare[fall > self._spare].min(initial=np.inf))
        feeds = self._pipes[arcs[np.searchsorted(pairs, parent[reached].astype(np.int64) * size + reached)]]
        bearable[feeds] = np.minimum(bearable[feeds], np.array(beyond)[reached])
        return bearable

    def has_detour(self, closed: int, weights: list[float], most: float) -> bool:
        """Whether a path of at most that weight leads round the pipe.

        The search goes by the number of pipes: by weight, it would run far along the mains before turning a corner.
        """
        upper, lower = (int(self._start[closed]), int(self._end[closed]))[:: 1 if self._flow[closed] > 0 else -1]
        queue, lightest = [(0.0, upper)], {upper: 0.0}
        for weight, node in islice(queue, _MOST_VISITED):
            if weight > lightest[node]:
                continue
            for arc, other, pipe in self._leaving[node]:
                total = weight + weights[arc]
                if pipe != closed and total <= most and total < lightest.get(other, math.inf):
                    if other == lower:
                        return True
                    lightest[other] = total
                    queue.append((total, other))
        return False
