"""Tries every design of a small problem, the cheapest first."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator

import numpy as np

from ..evaluate.choices import Choices
from .workspace import Workspace


def enumerate_designs(workspace: Workspace) -> bool:
    """Whether it came to the end, so that the workspace's incumbent is the cheapest or the nearest that there is."""
    space, judge = workspace.space, workspace.judge
    for cost, position in by_cost(space.choices):
        best = workspace.incumbent
        if best and not best.violation and cost >= best.cost * (1 - 1e-12):
            break
        if workspace.budget.over:
            return False
        workspace.offer(judge.judge(space.design(position), sorted(workspace.loadings)))
    return True


def design_count(choices: Choices) -> float:
    return math.exp(min(float(np.log(choices.top + 1).sum()), 100.0))


def by_cost(choices: Choices) -> Iterator[tuple[float, np.ndarray]]:
    """Each design follows from one other, by a dearer size for its last changed group or for a later one."""
    rungs = [np.argsort(cost[: top + 1], kind="stable").tolist() for cost, top in zip(choices.cost, choices.top)]
    costs = [cost[order].tolist() for cost, order in zip(choices.cost, rungs)]
    queue = [(sum(cost[0] for cost in costs), (0,) * choices.count, 0)]
    while queue:
        total, ranks, last = heapq.heappop(queue)
        yield total, np.array([order[rank] for order, rank in zip(rungs, ranks)])
        for group in range(last, choices.count):
            if (rank := ranks[group] + 1) < len(rungs[group]):
                dearer = total + costs[group][rank] - costs[group][rank - 1]
                heapq.heappush(queue, (dearer, (*ranks[:group], rank, *ranks[group + 1 :]), group))
