"""Figures that sum up one state of a network."""

from __future__ import annotations

import heapq
import math

import numpy as np

from ..network.graph import Graph
from ..network.model import Network
from .state import State


def resilience(network: Network, graph: Graph, state: State, least_pressure: np.ndarray) -> float:
    """Todini's index (2000): of the power supplied beyond what the customers need, the share that reaches them.

    Tanks count as sources. NaN where no power is supplied beyond the need.
    """
    junctions = slice(graph.junction_count)
    pumps = slice(len(network.pipes), len(network.pipes) + len(network.pumps))
    demand, head = state.demand[junctions], state.head[junctions]
    required = np.where(np.isfinite(least_pressure[junctions]), least_pressure[junctions], 0.0)
    needed = demand @ (network.elevations()[junctions] + required / network.units.pressure_per_head)
    supplied = -state.demand[graph.junction_count :] @ state.head[graph.junction_count :]
    supplied += state.flow[pumps] @ (state.head[graph.end[pumps]] - state.head[graph.start[pumps]])
    return float((demand @ head - needed) / (supplied - needed)) if supplied > needed else math.nan


def network_resilience(network: Network, graph: Graph, state: State, least_pressure: np.ndarray) -> float:
    """Prasad and Park's index (2004): as Todini's, but a junction counts by how alike its pipes' bores are.

    That is their mean over the largest, without the pipes that the model closes. Water fed in at a junction is supply.
    """
    count, pumps = graph.junction_count, slice(len(network.pipes), len(network.pipes) + len(network.pumps))
    total, largest, pipes = np.zeros((3, graph.node_count))
    laid = [index for index, pipe in enumerate(network.pipes) if pipe.status != "CLOSED"]
    bores = np.array([network.pipes[index].diameter for index in laid])
    for ends in (graph.start[laid], graph.end[laid]):
        np.add.at(total, ends, bores)
        np.add.at(pipes, ends, 1)
        np.maximum.at(largest, ends, bores)
    uniformity = np.divide(total, pipes * largest, out=np.ones(len(total)), where=pipes > 0)
    required = np.where(np.isfinite(least_pressure), least_pressure, 0.0) / network.units.pressure_per_head
    needed_head = network.elevations() + required
    drawn = np.where(np.arange(graph.node_count) < count, np.maximum(state.demand, 0.0), 0.0)
    supplied = (drawn - state.demand) @ state.head
    supplied += state.flow[pumps] @ (state.head[graph.end[pumps]] - state.head[graph.start[pumps]])
    spare = supplied - drawn @ needed_head
    return float((uniformity * drawn) @ (state.head - needed_head) / spare) if spare > 0 and drawn.any() else math.nan


def supply_path(graph: Graph, state: State, node: int) -> tuple[list[int], list[int]]:
    """The nodes and links by which most water comes from a source to `node`, the source first."""
    flow, is_open = state.flow.tolist(), state.is_open.tolist()
    small = 1e-6 * (max(map(abs, flow)) or 1.0)
    onward: dict[int, tuple[int, int]] = {}
    queue = [(0.0, node, -1, -1)]
    while queue:
        effort, here, link, after = heapq.heappop(queue)
        if here in onward:
            continue
        onward[here] = (link, after)
        if here >= graph.junction_count:
            break
        for link, other in graph.neighbours[here]:
            inflow = flow[link] if graph.end[link] == here else -flow[link]
            resistance = 1 / (max(inflow, 0.0) + small) if is_open[link] else 1e6 / small
            heapq.heappush(queue, (effort + resistance, other, link, here))
    nodes, links = [here], []
    while nodes[-1] != node:
        link, after = onward[nodes[-1]]
        links.append(link)
        nodes.append(after)
    return nodes, links
