"""Suggests groups that the readings can determine, after a fit with a roughness for each pipe."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ..blas import one_thread
from ..network.graph import Graph
from ..network.units import Quantity
from ..text import exact, folded, tr
from .problem import CalibrationProblem
from .result import DETERMINED, NARROW, CalibrationResult
from .statistics import LEAST_NOISE

#: More kinds of pipe than this are names, not materials. Sizes and places are cut down to it.
_MOST_GROUPS = 16


class Grouping(NamedTuple):
    #: "material", "size" or "place".
    basis: str
    #: The group of each pipe.
    groups: dict[str, str]
    #: The RMSE to expect with these groups.
    rmse: float


@one_thread()
def suggested_groupings(result: CalibrationResult) -> list[Grouping]:
    """Best first, by Schwarz's criterion. In each, the linearised fit determines every group."""
    problem = result.problem
    if problem.groups is not None or all(estimate.verdict == DETERMINED for estimate in result.estimates):
        return []
    found = [grouping for basis, labels in _bases(problem) if (grouping := _merged(result, basis, labels))]
    count = len(result.offsets.series) + 1  # A logger's readings are far from independent.

    def criterion(grouping: Grouping) -> float:
        return 2 * count * math.log(grouping.rmse + LEAST_NOISE) + len(set(grouping.groups.values())) * math.log(count)

    return sorted(found, key=criterion)


def _bases(problem: CalibrationProblem) -> Iterator[tuple[str, np.ndarray]]:
    """For each way to group them, a label for each pipe that is calibrated."""
    network, chosen = problem.network, [members[0] for members in problem.members.values()]
    pipes = [network.pipes[index] for index in chosen]
    materials = [
        str(next((value for name, value in pipe.attributes if folded(name) == "material" and value), pipe.tag or "?"))
        for pipe in pipes
    ]
    if 1 < len(set(materials)) <= _MOST_GROUPS:
        yield "material", np.array(materials)
    yield "size", np.array([pipe.diameter for pipe in pipes])
    graph = Graph(network)
    gauges = list(dict.fromkeys(graph.node_index[name] for name, quantity in problem.loggers if quantity != "flow"))
    if len(gauges) > 1:
        lengths = graph.adjacency(np.array([getattr(link, "length", 1.0) for link in network.links]))
        gauges = gauges[:: math.ceil(len(gauges) / _MOST_GROUPS)]
        nearest = csgraph.dijkstra(lengths, False, gauges)[:, graph.start[chosen]].argmin(axis=0)
        yield "place", np.array([node.name for node in network.nodes])[gauges][nearest]


def _merged(result: CalibrationResult, basis: str, labels: np.ndarray) -> Grouping | None:
    """Joins the least determined group to the one that acts most like it, until all are determined."""
    problem, pipes = result.problem, len(labels)
    kinds = np.unique(labels)
    parts = [list(part) for part in np.array_split(kinds, min(len(kinds), _MOST_GROUPS))]
    by_pipe, others = result.slopes[:, :pipes], result.slopes[:, pipes:]
    logarithms = np.log(result.values) / problem.spread
    errors = result.errors - by_pipe @ (logarithms - logarithms.mean())
    columns = [by_pipe @ np.isin(labels, part) for part in parts]
    while True:
        slopes = np.column_stack([*columns, others])
        left = errors - slopes @ np.linalg.lstsq(slopes, errors, rcond=None)[0]
        widths = result.spread_for(left, slopes).half_width[: len(parts)]
        if widths[worst := int(widths.argmax())] < NARROW:
            break
        if len(parts) == 1:
            return None
        partners = [i for i in range(len(parts)) if i != worst and (basis != "size" or abs(i - worst) == 1)]
        likeness = [abs(columns[i] @ columns[worst]) / (np.linalg.norm(columns[i]) + 1e-30) for i in partners]
        partner = partners[int(np.argmax(likeness))]
        parts[partner], columns[partner] = parts[partner] + parts[worst], columns[partner] + columns[worst]
        del parts[worst], columns[worst]
    if len(parts) == 1 and basis != "size":
        return None  # One group for all is the same on any basis.
    names = {kind: _name(problem, basis, part) for part in parts for kind in part}
    computed = problem.observed.copy()
    computed[problem.fitted] += left / problem.scale[problem.fitted]
    return Grouping(basis, dict(zip(problem.members, map(names.__getitem__, labels))), problem.rmse(computed))


def _name(problem: CalibrationProblem, basis: str, part: list) -> str:
    if basis == "size":
        ends = dict.fromkeys(map(exact, (min(part), max(part))))
        return f"{'-'.join(ends)} {problem.network.units.label(Quantity.DIAMETER)}"
    return " + ".join(part) if basis == "material" else tr("near {name}", name=part[0])
