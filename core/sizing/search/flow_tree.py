"""A network's flows seen as a forest that grows from its sources, and the loops that the other links close."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import csgraph

from ...network.graph import Graph
from ...search import Budget

_MOST_SWEEPS = 6


class FlowTree:
    """The spanning forest of the greatest flows."""

    def __init__(self, graph: Graph, flow: np.ndarray) -> None:
        self._graph, self.flow = graph, flow.copy()
        #: For each node, its link towards a source; -1 at sources.
        self._feeder = np.full(graph.node_count, -1)
        taken = _heaviest_forest(graph, np.abs(flow))
        sources = np.arange(graph.junction_count, graph.node_count)
        parent = csgraph.dijkstra(graph.adjacency(taken), False, sources, True, min_only=True)[1]
        links = np.flatnonzero(taken)
        start, end = graph.start[links], graph.end[links]
        self._feeder[np.where(parent[end] == start, end, start)] = links

    @property
    def members(self) -> np.ndarray:
        """Whether each link is in the forest."""
        inside = np.zeros(len(self.flow), dtype=bool)
        inside[self._feeder[self._feeder >= 0]] = True
        return inside

    def loop(self, chord: int) -> tuple[np.ndarray, np.ndarray]:
        """The links of the loop that a link outside the forest closes, itself first, and their directions around it."""
        onward, back = self._climb(self._graph.end[chord]), self._climb(self._graph.start[chord])
        while onward and back and onward[-1] == back[-1]:
            onward.pop()
            back.pop()
        links, signs = zip((chord, 1), *onward, *((link, -sign) for link, sign in back))
        return np.array(links), np.array(signs)

    def reroute(
        self, chords: np.ndarray, length: np.ndarray, price: Callable[[np.ndarray], np.ndarray], budget: Budget
    ) -> None:
        """Opens each loop at the pipe that leaves its flows cheapest to carry, until none gains.

        `price` is the cost of a unit of length for a flow. A link whose `length` is 0 stays in the forest.
        """
        chords = chords.copy()
        for _ in range(_MOST_SWEEPS):
            before = chords.copy()
            for place, chord in enumerate(before):
                if budget.over:
                    return
                links, signs = self.loop(chord)
                around, sized = self.flow[links] * signs, np.flatnonzero(length[links])
                cost = price(np.abs(around[sized] - around[sized, None])) @ length[links[sized]]
                idle = sized[cost.argmin()]
                self.flow[links] -= signs * around[idle]
                self._swap(chord, links[idle])
                chords[place] = links[idle]
            if (chords == before).all():
                break

    def _climb(self, node: int) -> list[tuple[int, int]]:
        """The links from a node to its source, each with +1 where that is the link's own direction."""
        path, graph = [], self._graph
        while (link := int(self._feeder[node])) >= 0:
            forward = graph.start[link] == node
            path.append((link, 1 if forward else -1))
            node = graph.end[link] if forward else graph.start[link]
        return path

    def _swap(self, entering: int, leaving: int) -> None:
        """The nodes between the two links are fed from the other side."""
        start, end = self._graph.start, self._graph.end
        node = end[entering] if any(link == leaving for link, _ in self._climb(end[entering])) else start[entering]
        link = entering
        while link != leaving:
            self._feeder[node], link = link, self._feeder[node]
            node = start[link] + end[link] - node


def _heaviest_forest(graph: Graph, weight: np.ndarray) -> np.ndarray:
    """Kruskal's method, with all the sources as one node."""
    group = [min(node, graph.junction_count) for node in range(graph.node_count + 1)]

    def find(node: int) -> int:
        while group[node] != node:
            group[node] = node = group[group[node]]
        return node

    taken = np.zeros(len(weight), dtype=bool)
    start, end = graph.start.tolist(), graph.end.tolist()
    for link in np.argsort(-weight, kind="stable").tolist():
        first, second = find(start[link]), find(end[link])
        if first != second:
            group[min(first, second)], taken[link] = max(first, second), True
    return taken
