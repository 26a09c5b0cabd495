"""Iterated local search by EPANET alone, for networks whose sizes are set by a headloss or velocity limit.

There the cost depends on which streets carry the flow, and flows answer a change of size far less linearly than heads
do. So one main is cut down and held, the overloads that follow are mended, and what was relieved is shrunk.
"""

from __future__ import annotations

import numpy as np

from ..evaluate.judge import Verdict
from .mending import mend
from .workspace import Workspace

#: A pipe is tried one size down if that would overload it by no more than this factor.
NEARLY_FITS = 1.1
#: A kick is given up once its mending has cost this many usual steps of size, or taken this many solves.
_MOST_STEPS, _MOST_ROUNDS = 40, 25
#: The first temperature is drawn between these, in usual steps of size.
_HEAT = (0.3, 2.5)


def kick(workspace: Workspace, verdict: Verdict, solves: int) -> None:
    """Anneals from a feasible design for about that many solves, and offers each gain."""
    generator, scale = workspace.random, workspace.space.cheapest_step
    heat, first = scale * generator.uniform(*_HEAT), workspace.solves
    while (done := (workspace.solves - first) / solves) < 1 and not workspace.budget.over:
        position = verdict.design.position.copy()
        if not position.any():
            return
        group = int(generator.choice(np.flatnonzero(position)))
        position[group] = generator.integers(position[group])
        kicked = workspace.assess(verdict.design._replace(position=position))
        trial = mend(workspace, kicked, group, verdict.pipe_cost + _MOST_STEPS * scale, _MOST_ROUNDS)
        if not trial.feasible or np.array_equal(trial.design.position, verdict.design.position):
            continue
        trial = shrink(workspace, trial, 2, verdict)
        if trial.cost < verdict.cost + heat * (1 - done) * generator.exponential():
            trial = workspace.offer(trial)
            verdict = trial if trial.feasible else verdict


def shrink(workspace: Workspace, verdict: Verdict, failures: int, before: Verdict | None = None) -> Verdict:
    """Takes a size off random pipes whose flow nearly fits it, and mends, until that has failed so many times.

    With `before`, only pipes that have grown or been relieved since then are tried.
    """
    space, generator = workspace.space, workspace.random
    while failures and not workspace.budget.over:
        position, flow = verdict.design.position, verdict.greatest_flow
        able = (position > 0) & space.constraints.carries(np.maximum(position - 1, 0), flow / NEARLY_FITS)
        if before:
            relieved = space.choices.least_by_group((0.98 * before.greatest_flow - flow)[space.choices.pipes]) > 0
            able &= relieved | (position > before.design.position)
        if not able.any():
            break
        chosen = generator.permutation(np.flatnonzero(able))
        position = position.copy()
        position[chosen[: 1 + int(len(chosen) * generator.random() ** (1 if before else 2))]] -= 1
        smaller = workspace.assess(verdict.design._replace(position=position))
        trial = mend(workspace, smaller, None, verdict.pipe_cost * (1 - 1e-12), _MOST_ROUNDS)
        if trial.feasible and trial.cost < verdict.cost:
            verdict = trial
        else:
            failures -= 1
    return verdict
