"""Whether pipes can bear the pressure in them."""

from __future__ import annotations

import numpy as np

from .case import Case


def greatest_by_pipe(case: Case) -> np.ndarray:
    """The pressure at either end, in any loading or at rest. At a pumped source it is the pump's head."""
    network, graph, design = case.network, case.graph, case.brief.design
    in_service = np.max([replay.greatest_pressure.value for replay in case.replays], axis=0)
    at_node = np.fmax(in_service, case.static_pressure)
    for name, lift in design.lifts.items() if design else ():
        at_node[graph.node_index[name]] = lift * network.units.pressure_per_head
    return np.fmax(at_node[graph.start], at_node[graph.end])[: len(network.pipes)]


def rated_nodes(case: Case) -> np.ndarray:
    """Whether each node has pipes, all of a known rating."""
    graph, known = case.graph, np.isfinite(pipe_ratings(case))
    ends = np.array([graph.start, graph.end])[:, : len(known)]
    nodes = np.arange(graph.node_count)
    return np.isin(nodes, ends[:, known]) & ~np.isin(nodes, ends[:, ~known])


def pipe_ratings(case: Case) -> np.ndarray:
    """Of each pipe; infinite where it is not known."""
    ratings = case.brief.design.ratings if case.brief.design else {}
    return np.array([ratings.get(pipe.name, np.inf) for pipe in case.network.pipes])
