"""Simulated annealing by EPANET alone, for small networks with narrow limits.

It may cross designs that miss them, so it needs no feasible one to start from, and no linear model.
"""

from __future__ import annotations

import numpy as np

from ..evaluate.judge import Verdict
from .workspace import Workspace

_MOVES_A_GROUP = 400
#: The first temperature, as a share of the average group's cost, and the share of the cost that a violation of 1 adds.
_HEAT, _PENALTY = 0.2, 0.3


def anneal(workspace: Workspace, verdict: Verdict) -> None:
    """Moves one or two groups by a rung at a time, and offers each feasible design to the workspace."""
    choices, generator = workspace.space.choices, workspace.random
    moves = min(_MOVES_A_GROUP * choices.count, workspace.affordable(verdict, 8))
    heat = _HEAT * verdict.cost / choices.count * np.linspace(1, 0, moves)
    for tolerated in heat * generator.exponential(size=moves):
        if workspace.budget.over:
            return
        position = verdict.design.position.copy()
        for group in generator.integers(choices.count, size=1 + (generator.random() < 0.4)):
            position[group] = min(max(position[group] + (1 if generator.random() < 0.5 else -1), 0), choices.top[group])
        ceiling = _penalised(verdict) + tolerated
        if (position == verdict.design.position).all() or choices.total_cost(position) > ceiling:
            continue
        trial = workspace.assess(verdict.design._replace(position=position))
        trial = workspace.offer(trial)
        if trial.sound and _penalised(trial) < ceiling:
            verdict = trial


def _penalised(verdict: Verdict) -> float:
    return verdict.cost * (1 + _PENALTY * verdict.violation)
