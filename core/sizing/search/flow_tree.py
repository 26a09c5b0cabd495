"""A network's flows seen as a forest that grows from its sources, and the loops that the other links close."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.sparse import csgraph

from ...network.graph import Graph
from ...search import Budget

_MOST_SWEEPS = 6
#: A loop is tried open at no more than this many pipes: those with the least flow.
_MOST_OPENINGS = 40


class FlowTree:
    """The spanning forest of the greatest flows."""

    def __init__(self, graph: Graph, flow: np.ndarray) -> None:
        self._graph, self.flow = graph, flow.copy()
        self._start, self._end = graph.start.tolist(), graph.end.tolist()
        taken = _heaviest_forest(graph, np.abs(flow))
        sources = np.arange(graph.junction_count, graph.node_count)
        parent = csgraph.dijkstra(graph.adjacency(taken), False, sources, True, min_only=True)[1]
        links = np.flatnonzero(taken)
        start, end = graph.start[links], graph.end[links]
        #: For each junction, its link towards a source.
        self._feeder: dict[int, int] = dict(zip(np.where(parent[end] == start, end, start).tolist(), links.tolist()))

    @property
    def members(self) -> np.ndarray:
        """Whether each link is in the forest."""
        inside = np.zeros(len(self.flow), dtype=bool)
        inside[list(self._feeder.values())] = True
        return inside

    def loop(self, chord: int) -> tuple[np.ndarray, np.ndarray]:
        """The links of the loop that a link outside the forest closes, itself first, and their directions around it."""
        onward, back = self._sides(chord)
        links, signs = zip((chord, 1), *onward, *((link, -sign) for link, sign in back))
        return np.array(links), np.array(signs)

    def reroute(
        self, chords: np.ndarray, length: np.ndarray, price: Callable[[np.ndarray], np.ndarray], budget: Budget
    ) -> None:
        """Opens each loop at the pipe that leaves its flows cheapest to carry, until none gains.

        `price` is the cost of a unit of length for a flow. A link whose `length` is 0 stays in the forest.
        """
        chords = chords.copy()
        for _ in range(_MOST_SWEEPS if len(chords) else 0):
            before = chords.copy()
            for place, chord in enumerate(before):
                if budget.over:
                    return
                links, signs = self.loop(chord)
                around, sized = self.flow[links] * signs, np.flatnonzero(length[links])
                tried = sized[np.argsort(np.abs(around[sized]), kind="stable")[:_MOST_OPENINGS]]
                idle = tried[(price(np.abs(around[sized] - around[tried, None])) @ length[links[sized]]).argmin()]
                self.flow[links] -= signs * around[idle]
                if idle:
                    self._swap(int(chord), int(links[idle]))
                chords[place] = links[idle]
            if (chords != before).mean() < 0.005:
                break

    def _sides(self, chord: int) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
        """The links from each end of a chord until they meet or reach a source, with +1 along a link's direction.

        Both ends climb in turn, so the work is that of the loop and not of the way to the source.
        """
        start, end, feeder = self._start, self._end, self._feeder
        nodes, paths = [end[chord], start[chord]], ([], [])  # type: ignore[var-annotated]
        reached = [{nodes[0]: 0}, {nodes[1]: 0}]
        while nodes[0] in feeder or nodes[1] in feeder:
            for side in (0, 1):
                if (link := feeder.get(nodes[side])) is not None:
                    forward = start[link] == nodes[side]
                    paths[side].append((link, 1 if forward else -1))
                    node = nodes[side] = end[link] if forward else start[link]
                    if node in reached[1 - side]:
                        del paths[1 - side][reached[1 - side][node] :]
                        return paths
                    reached[side][node] = len(paths[side])
        return paths

    def _swap(self, entering: int, leaving: int) -> None:
        """The nodes between the two links are fed from the other side."""
        start, end = self._start, self._end
        node = end[entering] if any(link == leaving for link, _ in self._sides(entering)[0]) else start[entering]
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
