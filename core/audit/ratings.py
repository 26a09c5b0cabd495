"""Whether pipes can bear the pressure in them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..network.findings import Finding, warning
from ..network.units import Quantity
from ..text import tr
from .case import Case

#: Metres by which a solved head may pass a rating, for rounding.
_NOISE = 0.001


def pipe_ratings(case: Case) -> Iterator[Finding]:
    """A pipe's greatest pressure is that of either end, in any loading or at rest. The worst pipe comes first."""
    graph, pipes, rating = case.graph, case.network.pipes, _ratings(case)
    in_service = np.max([replay.greatest_pressure.value for replay in case.replays], axis=0)
    at_node = np.fmax(in_service, case.static_pressure)
    greatest = np.fmax(at_node[graph.start], at_node[graph.end])[: len(pipes)]
    over = np.flatnonzero(greatest > rating + case.pressure_of(_NOISE))
    for pipe in sorted(over.tolist(), key=lambda pipe: rating[pipe] - greatest[pipe]):
        problem = tr(
            "Pipe '{name}' has a pressure of up to {value}, above its rating of {rating}.",
            name=pipes[pipe].name,
            value=case.amount(greatest[pipe], Quantity.PRESSURE),
            rating=case.amount(rating[pipe], Quantity.PRESSURE),
        )
        yield warning("rating", pipes[pipe], problem, tr("Use a stronger class, or lower the pressure."))


def rated_nodes(case: Case) -> np.ndarray:
    """Whether each node has pipes, all of a known rating."""
    graph, known = case.graph, np.isfinite(_ratings(case))
    ends = np.array([graph.start, graph.end])[:, : len(known)]
    nodes = np.arange(graph.node_count)
    return np.isin(nodes, ends[:, known]) & ~np.isin(nodes, ends[:, ~known])


def _ratings(case: Case) -> np.ndarray:
    """Of each pipe; infinite where it is not known."""
    ratings = case.brief.design.ratings if case.brief.design else {}
    return np.array([ratings.get(pipe.name, np.inf) for pipe in case.network.pipes])
