"""Where further PRVs might go: districts with pressure to spare, each with its feeds and the pipes to close."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...conditions.demand import peak_time
from ...network.carrying import can_carry
from ...network.graph import Graph
from ..layout import Layout, Prv, Sites, compatible
from .problem import RetrofitProblem
from .runs import Day

#: The contours of spare pressure that are tried, the branches that are ranked, and the districts that are tried.
_CONTOURS, _BRANCHES, _DISTRICTS = 12, 150, 10
#: Districts that share more than this of their junctions are the same one.
_ALIKE = 0.8
_MOST_FEEDS = 4


class Districts:
    def __init__(self, problem: RetrofitProblem) -> None:
        self._problem, network = problem, problem.conditions.model
        self._graph = Graph(network)
        self._sites, self._peak = Sites(network, self._graph, problem.forbidden), peak_time(network)
        self._usable, self._pipes = can_carry(network), np.arange(len(network.links)) < len(network.pipes)
        self._counted = np.isin(np.arange(self._graph.node_count), problem.counted)

    def additions(self, layout: Layout, day: Day) -> list[Layout]:
        """The layout with one more district each. New valves come last, and are wide open."""
        graph, usable = self._graph, self._usable.copy()
        usable[list(layout.closed)] = False
        flow = min(day.states, key=lambda state: abs(state.time - self._peak)).flow[: len(usable)] * usable
        spare = np.append(day.margins[: graph.junction_count], [-np.inf] * (graph.node_count - graph.junction_count))
        free = usable & self._pipes
        free[[prv.pipe for prv in layout.prvs]] = False
        ranked = []
        for inside in (*self._by_contour(spare, free), *self._by_branch(spare, flow)):
            border = np.flatnonzero(free & (inside[graph.start] != inside[graph.end]))
            inflow = flow[border] * np.where(inside[graph.end[border]], 1, -1)
            if len(border) and inflow.max() > 0:
                # The more of its water must find another way, the less of the spare pressure is left.
                gain = (inside & self._counted).sum() * (spare[inside].min() + self._problem.metre)
                order = np.argsort(-inflow, kind="stable")
                ranked.append(
                    (gain * np.sqrt(inflow.max() / np.abs(inflow).sum()), inside, border[order], inflow[order])
                )
        chosen: list[np.ndarray] = []
        found: list[Layout] = []
        for _, inside, border, inflow in sorted(ranked, key=lambda district: -district[0]):
            if len(chosen) < _DISTRICTS and all((inside & one).sum() < _ALIKE * (inside | one).sum() for one in chosen):
                layouts = list(self._fed(layout, inside, border.tolist(), int((inflow > 0).sum()), usable))
                chosen += [inside] * bool(layouts)
                found += layouts
        return list(dict.fromkeys(found))

    def _by_contour(self, spare: np.ndarray, free: np.ndarray) -> Iterator[np.ndarray]:
        """The largest patches that have at least so much pressure to spare."""
        graph = self._graph
        for least in np.unique(np.quantile(spare[: graph.junction_count], np.arange(_CONTOURS) / _CONTOURS)):
            above = spare >= least
            labels = graph.components(free & above[graph.start] & above[graph.end])
            sizes = np.bincount(labels[above])
            for label in np.argsort(-sizes, kind="stable")[: min(3, np.count_nonzero(sizes))]:
                yield labels == label

    def _by_branch(self, spare: np.ndarray, flow: np.ndarray) -> Iterator[np.ndarray]:
        """All that gets most of its water through one link."""
        graph, children = self._graph, [list[int]() for _ in spare]
        inlet, outlet = np.where(flow > 0, [graph.start, graph.end], [graph.end, graph.start])
        feeder = {int(outlet[link]): int(inlet[link]) for link in np.argsort(np.abs(flow), kind="stable") if flow[link]}
        for node, parent in feeder.items():
            if node < graph.junction_count:
                children[parent].append(node)
        order = list(range(graph.junction_count, graph.node_count))
        for node in order:
            order.extend(children[node])
        count, least = self._counted.astype(float), spare.copy()
        for node in reversed(junctions := order[graph.node_count - graph.junction_count :]):
            count[feeder[node]] += count[node]
            least[feeder[node]] = min(least[feeder[node]], least[node])
        for top in sorted(junctions, key=lambda node: -count[node] * (least[node] + self._problem.metre))[:_BRANCHES]:
            nodes, inside = [top], np.zeros(len(spare), dtype=bool)
            for node in nodes:
                nodes.extend(children[node])
            inside[nodes] = True
            yield inside

    def _fed(
        self, layout: Layout, inside: np.ndarray, border: list[int], inflows: int, usable: np.ndarray
    ) -> Iterator[Layout]:
        """With valves on its largest inflows, and its other pipes closed or left open. `border` is in that order."""
        graph, prvs = self._graph, list(layout.prvs)
        for count, link in enumerate(border[: min(inflows, _MOST_FEEDS, self._problem.max_prvs - len(prvs))], 1):
            start, end = int(graph.start[link]), int(graph.end[link])
            way = (start, end) if inside[end] else (end, start)
            options = (Prv(link, *way, np.inf, upstream) for upstream in self._sites.ends(link, *way))
            if (prv := next((prv for prv in options if compatible([*prvs, prv])), None)) is None:
                return
            prvs.append(prv)
            closed = [
                other
                for other in border[count:]
                if self._sites.closable[other] and max(graph.start[other], graph.end[other]) < graph.junction_count
            ]
            is_open = usable.copy()
            is_open[closed] = False
            if (graph.cut_off(is_open) == graph.cut_off(usable)).all():
                yield Layout(tuple(prvs), tuple(sorted([*layout.closed, *closed])))
            if count == 1:
                yield Layout(tuple(prvs), layout.closed)
