"""Traces the front of cost and resilience from the cheapest design.

A sweep raises the price of resilience step by step, each design starting the next. Then designs are drawn along the
front and improved, each at the price that the front's slope has there, until the front stops moving.
"""

from __future__ import annotations

from contextlib import closing
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ...search import Budget, StopReason
from ..evaluate.judge import Judge
from ..evaluate.space import Design, Space
from ..search.enumeration import by_cost, design_count
from ..search.settings import Settings
from ..search.workspace import Workspace
from .explorer import Explorer, Trial
from .front import SLACK, Front, area
from .summit import summit

ROUND = (Explorer.shake, Explorer.combine, Explorer.borrow, Explorer.reroute, Explorer.combine, Explorer.borrow)
#: The sweep's prices run from this share of the cheapest design's cost to this many times the dearest's.
_LOWEST_PRICE, _HIGHEST_PRICE, _SWEEP_PRICES = 0.5, 30.0, 14
#: The most of the time that the sweep takes.
_SWEEP_SHARE = 0.7
#: The shares of the steps that start from the front's first design, and from its last.
_AT_THE_FOOT, _AT_THE_TOP = 0.05, 0.12
#: The search has stalled when as many steps again have gained less than this share, and at least so many steps for
#: each group, or in all.
_LEAST_GAIN, _STEPS_A_GROUP, _LEAST_STEPS = 1e-4, 20, 200


class Traced(NamedTuple):
    front: Front
    reason: StopReason
    solves: int


def trace_front(space: Space, cheapest: Design, seed: int, budget: Budget, whole: bool = True) -> Traced:
    """Unless the `whole` front is wanted, the work goes to the cheapest design that has the least resilience asked."""
    least = space.problem.limits.min_resilience
    front = Front(-np.inf if not least else least - SLACK)
    with closing(Judge(space)) as judge:
        workspace = Workspace(judge, budget, np.random.default_rng(seed))
        explorer = Explorer(workspace, front, cheapest.lift)
        start = explorer.solve(cheapest.position)
        largest = explorer.solve(space.choices.top)
        if least and max(start.value, largest.value) < front.least and not budget.over:
            explorer.solve(summit(judge, cheapest.lift, front.least).position)
        steps = len(space.problem.loadings) * len(start.verdict.runs[0].states)
        # Even a tiny problem is swept, since the time may end while only its cheap designs have been tried.
        if len(front):
            _sweep(explorer, workspace, start, largest, whole)
        if design_count(space.choices) * steps <= Settings.enumerated_steps:
            for _, position in by_cost(space.choices):
                if not budget.over:
                    explorer.solve(position)
        elif len(front):
            _improve(explorer, workspace, whole)
        return Traced(front, budget.reason(StopReason.STALLED), judge.simulator.solves)


def _sweep(explorer: Explorer, workspace: Workspace, start: Trial, largest: Trial, whole: bool) -> None:
    budget, least = workspace.budget, np.inf if whole else explorer.front.least
    lowest, seconds = _LOWEST_PRICE * max(start.verdict.cost, workspace.space.cost_scale), budget.remaining
    prices = np.geomspace(lowest, _HIGHEST_PRICE * max(largest.verdict.cost, lowest), _SWEEP_PRICES)
    for done, price in enumerate(prices, 1):
        # Short of time, it skips prices, so as to reach the end.
        if start.value < least and 1 - budget.remaining / (seconds or 1.0) < _SWEEP_SHARE * done / len(prices):
            start = explorer.climb(start, price, proposals=2)
    # Between sources, the most resilient designs are far from the cheapest, and are reached from above.
    if largest.value < start.value < least:
        for price in prices[: len(prices) // 2 : -1]:
            largest = explorer.climb(largest, price)


def _improve(explorer: Explorer, workspace: Workspace, whole: bool) -> None:
    front, budget = explorer.front, workspace.budget
    patience = max(_LEAST_STEPS, _STEPS_A_GROUP * workspace.space.choices.count)
    record, last_gain = (front.costs, front.values), 0
    for done, step in enumerate(cycle(ROUND)):
        if budget.over or done - last_gain > max(patience, last_gain):
            return
        place = _drawn(front, workspace.random, whole)
        start = explorer.solve(front.positions[place])
        if start.value > -np.inf:
            step(explorer, start, _price_at(front, place, workspace.random))
        if _has_gained(front, *record, whole):
            record, last_gain = (front.costs, front.values), done
        if not whole and front.first_enough < len(front):
            budget.improved(front.costs[front.first_enough])
        budget.tick()


def _has_gained(front: Front, costs: np.ndarray, values: np.ndarray, whole: bool) -> bool:
    before = int(values.searchsorted(front.least))
    if before == len(costs):
        return bool(front.values[-1] > values[-1] + _LEAST_GAIN)
    if not whole:
        return bool(front.costs[front.first_enough] < costs[before] * (1 - _LEAST_GAIN))
    corner = 1.01 * max(front.costs[-1], costs[-1]), values[before] - 0.01
    return area(front.costs, front.values, *corner) > area(costs, values, *corner) * (1 + _LEAST_GAIN)


def _drawn(front: Front, generator: np.random.Generator, whole: bool) -> int:
    """Evenly along the front's length, or else near the cheapest design that is resilient enough."""
    first, last = min(front.first_enough, len(front) - 1), len(front) - 1
    if not whole or first == last or generator.random() < _AT_THE_FOOT:
        distance = (int((1 + len(front) / 4) ** generator.random() ** 2) - 1) * generator.choice([-1, 1])
        return int(np.clip(first - generator.integers(2) + distance, 0, last))
    if generator.random() < _AT_THE_TOP:
        return last
    along = sum((values - values[first]) / (values[last] - values[first]) for values in (front.scale(), front.values))
    return int(np.abs(along - generator.uniform(0, 2)).argmin())


def _price_at(front: Front, place: int, generator: np.random.Generator) -> float:
    """The front's slope over a stretch of random length about a design."""
    span = int((2 + len(front) / 8) ** generator.uniform(0.3, 1.0))
    low, high = max(place - span, 0), min(place + span, len(front) - 1)
    slope = (front.costs[high] - front.costs[low]) / (front.values[high] - front.values[low]) if high > low else 0.0
    if place == len(front) - 1:  # What lies beyond the end is dearer still.
        slope = max(slope, front.costs[place]) * _HIGHEST_PRICE ** generator.random()
    return float((slope or front.costs[place] + 1.0) * np.exp(0.2 * generator.standard_normal()))
