"""Which nodes a network's links join, as arrays, and the questions that this alone answers."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .model import Network


class Graph:
    """Nodes and links by their indices. Nodes from `junction_count` on are sources (reservoirs, tanks)."""

    def __init__(self, network: Network) -> None:
        nodes, links = network.nodes, network.links
        self.node_index = {node.name: index for index, node in enumerate(nodes)}
        self.link_index = {link.name: index for index, link in enumerate(links)}
        self.node_count = len(nodes)
        self.junction_count = len(network.junctions)
        self.start = np.array([self.node_index[link.start_node] for link in links], dtype=int)
        self.end = np.array([self.node_index[link.end_node] for link in links], dtype=int)

    def adjacency(self, weights: np.ndarray) -> sparse.csr_matrix:
        """A node-by-node matrix of the links' weights, without the links whose weight is zero."""
        used = weights != 0
        shape = (self.node_count, self.node_count)
        return sparse.csr_matrix((weights[used].astype(float), (self.start[used], self.end[used])), shape)

    def components(self, is_open: np.ndarray) -> np.ndarray:
        """A label for each node, shared by the nodes that open links join."""
        return csgraph.connected_components(self.adjacency(is_open), directed=False)[1]

    def cut_off(self, is_open: np.ndarray) -> np.ndarray:
        """Whether each node lacks a path of open links to any source."""
        labels = self.components(is_open)
        return ~np.isin(labels, labels[self.junction_count :])

    @cached_property
    def neighbours(self) -> list[list[tuple[int, int]]]:
        """For each node, its links and the nodes at their other ends."""
        found: list[list[tuple[int, int]]] = [[] for _ in range(self.node_count)]
        for link, (start, end) in enumerate(zip(self.start.tolist(), self.end.tolist())):
            found[start].append((link, end))
            found[end].append((link, start))
        return found

    def branches(self, is_open: np.ndarray) -> dict[int, np.ndarray]:
        """The links that alone feed some junctions, each with those junctions, its own end first.

        These are the bridges of the graph in which all sources are one node, found by Tarjan's method.
        """
        root = self.junction_count
        around = [*self.neighbours[:root], [pair for source in self.neighbours[root:] for pair in source]]
        order, entered, lowest = [root], {root: 0}, {root: 0}
        stack = [(root, -1, iter(around[root]))]
        spans = {}
        while stack:
            node, through, rest = stack[-1]
            for link, other in rest:
                other = min(other, root)
                if link == through or not is_open[link]:
                    continue
                if other not in entered:
                    entered[other] = lowest[other] = len(order)
                    order.append(other)
                    stack.append((other, link, iter(around[other])))
                    break
                lowest[node] = min(lowest[node], entered[other])
            else:
                stack.pop()
                if stack:
                    parent = stack[-1][0]
                    lowest[parent] = min(lowest[parent], lowest[node])
                    if lowest[node] > entered[parent]:
                        spans[through] = (entered[node], len(order))
        visited = np.array(order)
        return {link: visited[first:last] for link, (first, last) in spans.items()}
