"""Finds the links that work in one direction and are drawn against the only way that water can come."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..text import clipped, listing, tr
from .carrying import can_carry
from .controls import actions
from .findings import Finding, warning
from .graph import Graph
from .model import Network


def facing_source(network: Network, graph: Graph) -> Iterator[Finding]:
    """Check valves, pumps, PRVs and PSVs shut against reverse flow. An FCV lets it through unlimited."""
    orders, links = actions(network), network.links
    kinds = ["CV" if pipe.status == "CV" else "" for pipe in network.pipes] + ["PUMP"] * len(network.pumps)
    # A valve that is fixed open is a pipe.
    kinds += ["" if "OPEN" in (valve.status, *orders.get(valve.name, ())) else valve.type for valve in network.valves]
    shutting, limiting = np.isin(kinds, ("CV", "PUMP", "PRV", "PSV")), np.isin(kinds, ("FCV",))
    if not (shutting | limiting).any():
        return
    carrying = can_carry(network)
    remedy = tr("Reverse it, by swapping its start and end nodes.")
    blocking = dict(_against(network, graph, carrying, shutting))
    for link, names in blocking.items():
        problem = tr("It faces the only source of these junctions, so no water reaches them: {names}.", names=names)
        yield warning("faces source", links[link], problem, remedy)
    for link, names in _against(network, graph, carrying, shutting | limiting) if limiting.any() else ():
        if limiting[link]:
            problem = tr("It faces the only source of these junctions, so it limits no flow: {names}.", names=names)
            yield warning("reversed valve", links[link], problem, remedy)


def _against(network: Network, graph: Graph, carrying: np.ndarray, one_way: np.ndarray) -> Iterator[tuple[int, str]]:
    """Each one-way link that leads from consumers that no source reaches to a node that one does, with their names."""
    reached = _reached(network, graph, carrying, one_way)
    labels = graph.components(carrying & ~reached[graph.start] & ~reached[graph.end])
    consumers = network.consumers()
    dry: dict[int, list[str]] = {}
    for index in np.flatnonzero(~reached):
        if (name := network.junctions[index].name) in consumers:
            dry.setdefault(labels[index], []).append(clipped(name))
    for link in np.flatnonzero(carrying & one_way & reached[graph.end] & ~reached[graph.start]):
        if names := dry.get(labels[graph.start[link]]):
            yield link, listing(names, 6)


def _reached(network: Network, graph: Graph, carrying: np.ndarray, one_way: np.ndarray) -> np.ndarray:
    """Whether water can come to each node from a reservoir, a tank or a negative demand."""
    feeding = {name for name, pattern in network.patterns.items() if min(pattern.multipliers, default=0) < 0}
    default = network.option("PATTERN", "1")
    demands = [(junction.name, junction.demand, junction.pattern) for junction in network.junctions]
    demands += [(demand.junction, demand.demand, demand.pattern) for demand in network.demands]
    wells = {name for name, flow, pattern in demands if flow and (flow < 0 or (pattern or default) in feeding)}
    root = graph.node_count
    sources = [*range(graph.junction_count, root), *(graph.node_index[name] for name in wells & {*graph.node_index})]
    both_ways = carrying & ~one_way
    tails = np.concatenate([graph.start[carrying], graph.end[both_ways], np.full(len(sources), root)])
    heads = np.concatenate([graph.end[carrying], graph.start[both_ways], sources])
    arcs = sparse.csr_matrix((np.ones(len(tails)), (tails, heads)), (root + 1, root + 1))
    return np.isin(np.arange(root), csgraph.breadth_first_order(arcs, root, return_predecessors=False))
