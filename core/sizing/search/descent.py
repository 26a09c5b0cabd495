"""Descent by EPANET alone, for runs over time, where controls make the response jump and linear models mislead."""

from __future__ import annotations

import numpy as np

from ..evaluate.judge import Verdict
from .workspace import Workspace

#: The spread of the random factors that vary the order from one task to the next.
_NOISE = 0.7


def descend(workspace: Workspace, verdict: Verdict, runs: int) -> None:
    """From a feasible design, takes a size off batches of pipes for that many runs, and offers what holds.

    The pipes that save most for the power that they would waste go first. A batch that holds is followed by one twice
    as large. One that fails is followed by one half as large, and its pipes wait for the next pass.
    """
    waiting, batch = np.zeros(0, dtype=int), 4
    for _ in range(runs):
        if not len(waiting):
            waiting = _in_order(workspace, verdict)
        if workspace.budget.over or not len(waiting):
            break
        position = verdict.design.position.copy()
        position[waiting[:batch]] -= 1
        waiting = waiting[batch:]
        trial = workspace.settle(workspace.assess(verdict.design._replace(position=position), hasty=True))
        if trial.feasible and trial.cost < verdict.cost:
            verdict, batch = trial, 2 * batch
        else:
            batch = max(batch // 2, 1)
    workspace.offer(verdict)


def _in_order(workspace: Workspace, verdict: Verdict) -> np.ndarray:
    choices, position = workspace.space.choices, verdict.design.position
    smaller, flow = np.maximum(position - 1, 0), verdict.greatest_flow
    saving = choices.cost[choices.groups, position] - choices.cost[choices.groups, smaller]
    added = np.exp(choices.log_resistance[choices.groups, smaller]) - np.exp(
        choices.log_resistance[choices.groups, position]
    )
    wasted = added * choices.by_group(flow[choices.pipes] ** (1 + choices.law.exponent))
    able = np.flatnonzero((saving > 0) & workspace.space.constraints.carries(smaller, flow / 1.1))
    noise = np.exp(_NOISE * workspace.random.standard_normal(len(able)))
    return able[np.argsort(wasted[able] / saving[able] * noise, kind="stable")]
