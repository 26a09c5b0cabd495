"""Jumps between basins: designs that differ in which pipes carry the flow."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from ...search import Budget
from ..evaluate.judge import Verdict
from ..evaluate.space import Design, Space
from .flow_tree import FlowTree

_EXCHANGES_TRIED = 6
#: Parts of a network that have this many groups and their own source are searched side by side.
_SMALLEST_DISTRICT = 500


class Basin:
    """A design seen as the tree of its main flows, from which nearby basins are drawn."""

    def __init__(self, space: Space, verdict: Verdict, random: np.random.Generator) -> None:
        self.space, self.design, self.random = space, verdict.design, random
        self._graph, self._choices = space.graph, space.choices
        states = [state for run in verdict.runs for state in run.states]
        self._flow = max(states, key=lambda state: np.abs(state.flow).sum()).flow
        self._group_of_link = np.full(len(self._flow), -1)
        self._group_of_link[self._choices.pipes] = self._choices.group_of
        self._diameter = verdict.diameter
        self._length = np.array([pipe.length for pipe in space.network.pipes])

    @cached_property
    def _tree(self) -> FlowTree:
        return FlowTree(self._graph, self._flow)

    @cached_property
    def chords(self) -> np.ndarray:
        """The sized pipes outside the tree: one for each loop that the search can reroute."""
        return np.flatnonzero((self._group_of_link >= 0) & ~self._tree.members)

    @cached_property
    def _economic_velocity(self) -> float:
        """The usual flow over squared diameter among the pipes that are larger than the smallest."""
        pipes = self._choices.pipes
        flow = np.abs(self._flow[pipes])
        weight = flow * self._length[pipes] + 1e-12
        return float(np.average(flow / self._diameter[pipes] ** 2, weights=weight)) + 1e-12

    def _positions_for(self, groups: np.ndarray, flow: np.ndarray) -> np.ndarray:
        """The sizes that would carry these flows at the design's usual velocity."""
        ladder = np.maximum.accumulate(self._choices.diameter[self._choices.first[groups]], axis=1)
        wanted = np.sqrt(np.abs(flow) / self._economic_velocity)
        rung = np.clip((ladder <= wanted[:, None]).sum(axis=1) - 1, 0, ladder.shape[1] - 2)
        low, high = ladder[np.arange(len(groups)), rung], ladder[np.arange(len(groups)), rung + 1]
        return np.clip(rung + np.clip((wanted - low) / (high - low + 1e-12), 0, 1), 0, self._choices.top[groups])

    def _exchange(self, position: np.ndarray, within: np.ndarray) -> None:
        """Sends the flow of one pipe the other way round a loop, and resizes the loop to suit."""
        chords = self.chords[within[self._group_of_link[self.chords]]]
        best = None
        for chord in self.random.choice(chords, _EXCHANGES_TRIED * bool(len(chords))):
            links, signs = self._tree.loop(chord)
            sized = self._group_of_link[links] >= 0
            links, groups, flow = links[sized], self._group_of_link[links[sized]], (self._flow[links] * signs)[sized]
            before = self._positions_for(groups, flow)
            if not (before > 0).any():
                continue
            after = self._positions_for(groups, flow - self.random.choice(flow[before > 0]))
            extra = self._choices.relaxed_cost(groups, after) - self._choices.relaxed_cost(groups, before)
            # The share of the cost moved that is new cost: low for a fair swap, high for a detour.
            detour = extra.sum() / (np.abs(extra).sum() + 1e-12)
            if best is None or detour < best[0]:
                best = (detour, groups, after)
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
        """The groups that each source feeds, as masks. Small districts are joined, up to one for all."""
        graph = self._graph
        source = graph.components(self._tree.members)[graph.start[self._choices.pipes[self._choices.first]]]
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

    def rerouted(self, budget: Budget) -> Design:
        """The design whose flows take the tree that is cheapest at the usual velocity, whatever the pressures."""
        choices, tree = self._choices, FlowTree(self._graph, self._flow)
        diameter, unit_cost = np.array(sorted((size.diameter, size.unit_cost) for size in choices.catalog)).T
        capacity = self._economic_velocity * diameter**2
        length = np.zeros(len(self._flow))
        length[choices.pipes] = self._length[choices.pipes]
        chords = self.random.permutation(self.chords)
        tree.reroute(chords, length, lambda flow: np.interp(flow, capacity, unit_cost), budget)
        greatest = np.maximum.reduceat(np.abs(tree.flow[choices.pipes]), choices.first)
        return self.design._replace(position=self._positions_for(choices.groups, greatest))
