"""Simulated annealing by EPANET alone, for small networks whose sizes are set by velocity or headloss limits.

Flows answer a change of size far less linearly than heads do, so the integer programs err most there.
"""

from __future__ import annotations

import numpy as np

from .climber import Climber
from .constraints import FLOW_SCALE
from .judge import Verdict

_MOVES_A_UNIT = 400
#: The first temperature, as a share of the average unit's cost, and the share of the cost that a violation of 1 adds.
_HEAT, _PENALTY = 0.2, 0.3
#: A flow is at its limit within this share of it, and this share of the units must be so.
_NEAR = 0.1


def flows_govern(climber: Climber, verdict: Verdict) -> bool:
    space = climber.space
    near = sum(
        int((run.least_slack[block] < _NEAR * FLOW_SCALE).sum())
        for run in verdict.runs
        for block in space.constraints.flow_blocks
    )
    return near >= _NEAR * space.choices.count


def anneal(climber: Climber, verdict: Verdict) -> None:
    """Moves one or two units by a rung at a time, and offers each feasible design to the climber."""
    choices, random = climber.space.choices, climber.random
    moves = _MOVES_A_UNIT * choices.count // max(1, sum(len(run.states) for run in verdict.runs))
    heat = _HEAT * verdict.cost / choices.count * np.linspace(1, 0, moves)
    for tolerated in heat * random.exponential(size=moves):
        if climber.budget.over:
            return
        position = verdict.design.position.copy()
        for unit in random.integers(choices.count, size=1 + (random.random() < 0.4)):
            position[unit] = min(max(position[unit] + (1 if random.random() < 0.5 else -1), 0), choices.top[unit])
        ceiling = _penalised(verdict) + tolerated
        if (position == verdict.design.position).all() or choices.cost[choices.units, position].sum() > ceiling:
            continue
        trial = climber.assess(verdict.design._replace(position=position))
        if trial.feasible:
            trial = climber.offer(trial)
        if trial.sound and _penalised(trial) < ceiling:
            verdict = trial


def _penalised(verdict: Verdict) -> float:
    return verdict.cost * (1 + _PENALTY * verdict.violation)
