"""Jumps between basins: designs that differ in which pipes carry the flow."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from .judge import Verdict
from .space import Design, Space

_EXCHANGES_TRIED = 6
#: Parts of a network that have this many units and their own source are searched side by side.
_SMALLEST_DISTRICT = 500


class Basin:
    """A design seen as the tree of its main flows, from which nearby basins are drawn."""

    def __init__(self, space: Space, verdict: Verdict, random: np.random.Generator) -> None:
        self.space, self.design, self.random = space, verdict.design, random
        self._graph, self._choices = space.graph, space.choices
        states = [state for run in verdict.runs for state in run.states]
        self._flow = max(states, key=lambda state: np.abs(state.flow).sum()).flow
        self._unit_of_link = np.full(len(self._flow), -1)
        self._unit_of_link[self._choices.pipes] = self._choices.unit_of
        self._diameter = verdict.diameter
        self._length = np.array([pipe.length for pipe in space.network.pipes])

    @cached_property
    def _feeder(self) -> np.ndarray:
        """For each node, its link towards a source in the spanning forest of the greatest flows; -1 at sources."""
        graph = self._graph
        group = list(range(graph.junction_count)) + [graph.junction_count] * (
            graph.node_count - graph.junction_count + 1
        )

        def find(node: int) -> int:
            while group[node] != node:
                group[node] = node = group[group[node]]
            return node

        in_tree = np.zeros(len(self._flow), dtype=bool)
        start, end = graph.start.tolist(), graph.end.tolist()
        for link in np.argsort(-np.abs(self._flow), kind="stable").tolist():  # Kruskal's method
            first, second = find(start[link]), find(end[link])
            if first != second:
                group[min(first, second)], in_tree[link] = max(first, second), True
        sources = np.arange(graph.junction_count, graph.node_count)
        parent = csgraph.dijkstra(graph.adjacency(in_tree), False, sources, True, min_only=True)[1]
        feeder, links = np.full(graph.node_count, -1), np.flatnonzero(in_tree)
        feeder[np.where(parent[graph.end[links]] == graph.start[links], graph.end[links], graph.start[links])] = links
        return feeder

    def _climb(self, node: int) -> list[tuple[int, int]]:
        """The links from a node to its source, each with +1 where that is the link's own direction."""
        path, graph = [], self._graph
        while (link := int(self._feeder[node])) >= 0:
            forward = graph.start[link] == node
            path.append((link, 1 if forward else -1))
            node = graph.end[link] if forward else graph.start[link]
        return path

    def _loop(self, chord: int) -> tuple[np.ndarray, np.ndarray]:
        """The links of the loop that a link outside the tree closes, and their directions around it."""
        onward, back = self._climb(self._graph.end[chord]), self._climb(self._graph.start[chord])
        while onward and back and onward[-1] == back[-1]:
            onward.pop()
            back.pop()
        links, signs = zip((chord, 1), *onward, *((link, -sign) for link, sign in back))
        return np.array(links), np.array(signs)

    @cached_property
    def chords(self) -> np.ndarray:
        """The sized pipes outside the tree: one for each loop that the search can reroute."""
        outside = self._unit_of_link >= 0
        outside[self._feeder[self._feeder >= 0]] = False
        return np.flatnonzero(outside)

    @cached_property
    def _economic_velocity(self) -> float:
        """The usual flow over squared diameter among the pipes that are larger than the smallest."""
        pipes = self._choices.pipes
        flow = np.abs(self._flow[pipes])
        weight = flow * self._length[pipes] + 1e-12
        return float(np.average(flow / self._diameter[pipes] ** 2, weights=weight)) + 1e-12

    def _positions_for(self, units: np.ndarray, flow: np.ndarray) -> np.ndarray:
        """The sizes that would carry these flows at the design's usual velocity."""
        ladder = np.maximum.accumulate(self._choices.diameter[self._choices.first[units]], axis=1)
        wanted = np.sqrt(np.abs(flow) / self._economic_velocity)
        rung = np.clip((ladder <= wanted[:, None]).sum(axis=1) - 1, 0, ladder.shape[1] - 2)
        low, high = ladder[np.arange(len(units)), rung], ladder[np.arange(len(units)), rung + 1]
        return np.clip(rung + np.clip((wanted - low) / (high - low + 1e-12), 0, 1), 0, self._choices.top[units])

    def _exchange(self, position: np.ndarray, within: np.ndarray) -> None:
        """Sends the flow of one pipe the other way round a loop, and resizes the loop to suit."""
        chords = self.chords[within[self._unit_of_link[self.chords]]]
        best = None
        for chord in self.random.choice(chords, _EXCHANGES_TRIED * bool(len(chords))):
            links, signs = self._loop(chord)
            sized = self._unit_of_link[links] >= 0
            links, units, flow = links[sized], self._unit_of_link[links[sized]], (self._flow[links] * signs)[sized]
            before = self._positions_for(units, flow)
            if not (before > 0).any():
                continue
            after = self._positions_for(units, flow - self.random.choice(flow[before > 0]))
            extra = self._choices.relaxed_cost(units, after) - self._choices.relaxed_cost(units, before)
            # The share of the cost moved that is new cost: low for a fair swap, high for a detour.
            detour = extra.sum() / (np.abs(extra).sum() + 1e-12)
            if best is None or detour < best[0]:
                best = (detour, units, after)
        if best:
            position[best[1]] = best[2]

    def _flood(self, position: np.ndarray, within: np.ndarray) -> None:
        """Gives the pipes around a well-used one sizes near its own, so that the flow finds its way afresh."""
        choices, graph = self._choices, self._graph
        weight = (position + 0.05) * within
        centre = self.random.choice(choices.count, p=weight / weight.sum())
        node = graph.start[choices.pipes[choices.first[centre]]]
        steps = csgraph.dijkstra(graph.adjacency(self.random.uniform(0.5, 1.5, len(graph.start))), False, node)
        distance = np.minimum(steps[graph.start], steps[graph.end])[choices.pipes[choices.first]]
        count = int(np.exp(self.random.uniform(np.log(4), np.log(max(5, 0.5 * within.sum())))))
        near = np.argsort(distance, kind="stable")[:count]
        level = max(position[centre], 1.0) * self.random.uniform(0.5, 1.0)
        position[near] = np.clip(level * self.random.uniform(0.7, 1.3, len(near)), 0, choices.top[near])

    def _cut(self, position: np.ndarray, within: np.ndarray) -> None:
        """Shrinks one well-used pipe to the smallest size."""
        weight = (position + 0.01) * within
        position[self.random.choice(len(position), p=weight / weight.sum())] = 0.0

    @cached_property
    def districts(self) -> list[np.ndarray]:
        """The units that each source feeds, as masks. Small districts are joined, up to one for all."""
        graph = self._graph
        in_tree = np.zeros(len(self._flow), dtype=bool)
        in_tree[self._feeder[self._feeder >= 0]] = True
        source = graph.components(in_tree)[graph.start[self._choices.pipes[self._choices.first]]]
        masks = [np.zeros(len(source), dtype=bool)]
        for label in np.unique(source):
            if masks[-1].sum() >= _SMALLEST_DISTRICT:
                masks.append(np.zeros(len(source), dtype=bool))
            masks[-1] |= source == label
        if len(masks) > 1 and masks[-1].sum() < _SMALLEST_DISTRICT:
            masks[-2] |= masks[-1]
            masks.pop()
        return masks

    def jump(self) -> Design:
        """A design in another basin, with one change in each district."""
        position = self.design.position.astype(float)
        for district in self.districts:
            change = self.random.choice([self._exchange, self._cut, self._flood], p=[0.7, 0.15, 0.15])
            change(position, district)
        return self.design._replace(position=position)
