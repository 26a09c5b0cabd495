"""Sizes as continuous values, by successive linear programs in a trust region."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..evaluate.choices import Choices
from ..evaluate.judge import Verdict
from ..evaluate.response import Effects, Moves, Response
from ..evaluate.space import Design, RelaxedDesign
from .step import Step
from .workspace import Workspace

#: The trust region, as the logarithm of the factor by which a group's resistance may change in a round.
_WIDEST, _NARROWEST = 1.5, 0.01
_MOST_ROUNDS = 40
_LIFT_REACH = 20.0
#: The search ends when three rounds agree to this share of the cost.
_SETTLED = 2e-4
#: The trust region shrinks by this each round.
_DECAY = 0.93
#: How many times its recent gain a search can still be expected to make.
_HOPE = 3
#: A design that is worth this many times its cost is paying a penalty that is no mere rounding.
_STUCK = 1.015
#: Designs that differ nowhere by this many rungs lead to the same optimum.
_SAME_BASIN = 0.5


class Relaxed(NamedTuple):
    """`relaxed_cost` is the cost that the design would have with its last small violations mended."""

    relaxed_cost: float
    verdict: Verdict

    @property
    def stuck(self) -> bool:
        """Whether it misses its limits, and even the linear model saw no way to meet them."""
        return not self.verdict.feasible and self.relaxed_cost > _STUCK * self.verdict.cost


def relax(
    workspace: Workspace,
    design: Design,
    reach: float = _WIDEST,
    rounds: int = _MOST_ROUNDS,
    rival: Relaxed | None = None,
) -> Relaxed:
    """A local optimum near `design`, with sizes between rungs.

    The search is given up once it can't hope to cost less than `rival`, or has come back to it.
    """
    choices = workspace.space.choices
    verdict = workspace.assess(RelaxedDesign(design.position.astype(float), design.lift))
    # A variable's reach grows while it keeps its direction and shrinks when it turns back.
    reaches = np.full(choices.count + len(design.lift), reach)
    previous = np.zeros(len(reaches))
    expected_costs = [math.inf] * 3
    for round_number in range(rounds):
        stepped = _step(workspace, verdict, reaches) if verdict.sound and not workspace.budget.over else None
        if stepped is None:
            break
        design, change, expected = stepped
        trial = workspace.assess(design)
        if _much_worse(trial, verdict):
            reaches *= 0.4
            if reaches.max() < _NARROWEST:
                break
            continue
        trend = change * previous
        reaches = np.minimum(
            reaches * np.select([trend < 0, trend > 0], [0.4, 1.25], 0.9), reach * _DECAY**round_number
        )
        previous = np.where(change != 0, change, previous)
        expected_costs.append(expected)
        drift = max(expected_costs[-3:]) - min(expected_costs[-3:])
        settled = drift < _SETTLED * expected or bool(rival and expected - _HOPE * drift > rival.relaxed_cost)
        if rival and np.abs(design.position - rival.verdict.design.position).max() < _SAME_BASIN:
            return rival
        verdict = workspace.widen(trial) if settled or round_number % 6 == 2 else trial
        if settled and verdict is trial:
            break
    return Relaxed(expected_costs[-1], verdict)


def _much_worse(trial: Verdict, verdict: Verdict) -> bool:
    """Small violations are left for the next round to mend, but a run that ends early teaches nothing."""
    return not trial.sound or (trial.ran_dry and not verdict.ran_dry)


def _step(workspace: Workspace, verdict: Verdict, reach: np.ndarray) -> tuple[Design, np.ndarray, float] | None:
    """The next design, the change in each variable, and the cost that the program expects, with its penalty."""
    space, choices = workspace.space, workspace.space.choices
    position, lift = verdict.design
    moves = _segments(choices, position, reach[: choices.count])
    response = Response(workspace.space, verdict)
    lift_reach = reach[choices.count :] * _LIFT_REACH / space.units.metres_per_length
    if not len(moves.group) + len(lift):
        return None
    step = Step(
        Effects(response, moves, False),
        response.tightest(workspace.watched),
        lift_reach,
        workspace.penalty(verdict),
        presolve="off",
    )
    solution = step.solve(workspace.budget, 3, 1e-2)
    if solution is None:
        return None
    workspace.watched = step.binding(solution)
    taken, lifted = np.split(solution.values, [len(moves.group)])
    now = choices.resistance_at(choices.groups, position)
    origin, target = (
        np.exp(choices.resistance_at(moves.group, end) - now[moves.group]) for end in (moves.origin, moves.target)
    )
    change = np.log(np.maximum(1 + np.bincount(moves.group, taken * (target - origin), choices.count), 1e-3))
    change[np.abs(change) < 1e-9] = 0.0
    design = RelaxedDesign(choices.position_of(now + change), np.maximum(lift + lifted, space.least_lift))
    return design, np.concatenate([change, lifted]), verdict.cost + solution.objective * space.cost_scale


def _segments(choices: Choices, position: np.ndarray, reach: np.ndarray) -> Moves:
    """The pieces of each group's cost curve within its reach: up to two each way, parted at the rungs."""
    now = choices.resistance_at(choices.groups, position)
    highest, lowest = choices.position_of(now - reach), choices.position_of(now + reach)
    up, down = np.floor(position) + 1, np.ceil(position) - 1
    above = [position, np.minimum(up, highest), np.minimum(up + 1, highest)]
    below = [position, np.maximum(down, lowest), np.maximum(down - 1, lowest)]
    origin, target = np.concatenate(above[:2] + below[:2]), np.concatenate(above[1:] + below[1:])
    real = np.abs(target - origin) > 1e-7
    group, origin, target = np.tile(choices.groups, 4)[real], origin[real], target[real]
    return Moves(group, origin, target, choices.relaxed_cost(group, target) - choices.relaxed_cost(group, origin))
