"""Jumps between basins: designs that differ in which pipes carry the flow."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...search import Budget
from ..evaluate.judge import Verdict
from ..evaluate.space import Design, RelaxedDesign, Space
from .flow_tree import FlowTree

_EXCHANGES_TRIED = 6
#: The factors by which the flow that each size is taken to carry is drawn, to vary the routes.
_CAPACITY_FACTORS = (0.55, 1.0)
#: The spread of the random factors on the pipes' lengths that shake routes which are already good.
_SHAKE = 0.35


class Neighbourhood:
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

    def _exchange(self, position: np.ndarray) -> None:
        """Sends the flow of one pipe the other way round a loop, and resizes the loop to suit."""
        chords = self.chords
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

    def _flood(self, position: np.ndarray) -> None:
        """Gives the pipes around a well-used one sizes near its own, so that the flow finds its way afresh."""
        choices, weight = self._choices, position + 0.05
        centre = self.random.choice(choices.count, p=weight / weight.sum())
        count = int(np.exp(self.random.uniform(np.log(4), np.log(max(5, 0.5 * choices.count)))))
        near = self.space.groups_near(centre, count, self.random)
        level = max(position[centre], 1.0) * self.random.uniform(0.5, 1.0)
        position[near] = np.clip(level * self.random.uniform(0.7, 1.3, len(near)), 0, choices.top[near])

    def _cut(self, position: np.ndarray) -> None:
        """Shrinks one well-used pipe to the smallest size."""
        weight = position + 0.01
        position[self.random.choice(len(position), p=weight / weight.sum())] = 0.0

    def jump(self) -> Design:
        """A design in another basin."""
        position = self.design.position.astype(float)
        self.random.choice([self._exchange, self._cut, self._flood], p=[0.7, 0.15, 0.15])(position)
        return RelaxedDesign(position, self.design.lift)

    def rerouted(self, budget: Budget, shaken: bool = False) -> Design:
        """The design whose flows take the tree that is cheapest to carry them, whatever the pressures.

        A size carries what the design's usual velocity gives it or, if that is less, what the limits allow.
        """
        choices, constraints, tree = self._choices, self.space.constraints, FlowTree(self._graph, self._flow)
        typical = int(choices.top.argmax())
        pipe, rungs = choices.first[typical], slice(choices.top[typical] + 1)
        unit_cost = choices.cost[typical, rungs] / choices.by_group(self._length[choices.pipes])[typical]
        capacity = self._economic_velocity * choices.diameter[pipe, rungs] ** 2
        allowed = constraints.capacity[pipe, rungs] * self.random.uniform(*_CAPACITY_FACTORS)
        limited = bool(np.median(allowed / capacity) < 1.5)
        capacity = np.maximum.accumulate(allowed if limited else capacity)
        length = np.zeros(len(self._flow))
        length[choices.pipes] = self._length[choices.pipes]
        lengths = [length * np.exp(_SHAKE * self.random.standard_normal(len(length)))] * shaken + [length]
        for weights in lengths:
            chords = self.random.permutation(np.flatnonzero((length > 0) & ~tree.members))
            tree.reroute(chords, weights, lambda flow: np.interp(flow, capacity, unit_cost), budget)
        flow = np.abs(tree.flow)
        if limited:
            return RelaxedDesign(constraints.position_to_carry(flow), self.design.lift)
        greatest = np.maximum.reduceat(flow[choices.pipes], choices.first)
        return RelaxedDesign(self._positions_for(choices.groups, greatest), self.design.lift)
