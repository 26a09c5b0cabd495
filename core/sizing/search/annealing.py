"""Simulated annealing by EPANET alone, for small networks whose sizes are set by velocity or headloss limits.

Flows answer a change of size far less linearly than heads do, so the integer programs err most there.
"""

from __future__ import annotations

import numpy as np

from ..evaluate.constraints import FLOW_SCALE
from ..evaluate.judge import Verdict
from .workspace import Workspace

_MOVES_A_UNIT = 400
#: The first temperature, as a share of the average group's cost, and the share of the cost that a violation of 1 adds.
_HEAT, _PENALTY = 0.2, 0.3
#: A flow is at its limit within this share of it, and this share of the groups must be so.
_NEAR = 0.1


def flows_govern(workspace: Workspace, verdict: Verdict) -> bool:
    space = workspace.space
    near = sum(
        int((run.least_slack[block] < _NEAR * FLOW_SCALE).sum())
        for run in verdict.runs
        for block in space.constraints.flow_blocks
    )
    return near >= _NEAR * space.choices.count


def anneal(workspace: Workspace, verdict: Verdict) -> None:
    """Moves one or two groups by a rung at a time, and offers each feasible design to the workspace."""
    choices, random = workspace.space.choices, workspace.random
    moves = _MOVES_A_UNIT * choices.count // max(1, sum(len(run.states) for run in verdict.runs))
    heat = _HEAT * verdict.cost / choices.count * np.linspace(1, 0, moves)
    for tolerated in heat * random.exponential(size=moves):
        if workspace.budget.over:
            return
        position = verdict.design.position.copy()
        for group in random.integers(choices.count, size=1 + (random.random() < 0.4)):
            position[group] = min(max(position[group] + (1 if random.random() < 0.5 else -1), 0), choices.top[group])
        ceiling = _penalised(verdict) + tolerated
        if (position == verdict.design.position).all() or choices.cost[choices.groups, position].sum() > ceiling:
            continue
        trial = workspace.assess(verdict.design._replace(position=position))
        if trial.feasible:
            trial = workspace.offer(trial)
        if trial.sound and _penalised(trial) < ceiling:
            verdict = trial


def _penalised(verdict: Verdict) -> float:
    return verdict.cost * (1 + _PENALTY * verdict.violation)
