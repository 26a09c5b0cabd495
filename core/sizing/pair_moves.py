"""Local search by EPANET alone, for networks so small that a solve costs less than a linear model errs."""

from __future__ import annotations

import numpy as np

from .climber import Climber
from .rounding import neighbouring_moves
from .space import Design


def descend(climber: Climber, design: Design, solves: int) -> None:
    """Takes any cheaper feasible design that differs in one or two units, until there is none."""
    choices = climber.space.choices
    while True:
        moves = neighbouring_moves(choices, design.position, 2)
        # Each move is paired with itself too, which stands for that move alone.
        cost = np.triu(moves.cost[:, None] + moves.cost) * (moves.unit[:, None] != moves.unit) + np.diag(moves.cost)
        first, second = np.nonzero(cost < 0)
        # Pairs that save little are the likeliest to be feasible.
        for pair in np.argsort(-cost[first, second], kind="stable"):
            solves -= 1
            if solves < 0 or climber.budget.over:
                return
            position, both = design.position.copy(), [first[pair], second[pair]]
            position[moves.unit[both]] = moves.target[both]
            verdict = climber.assess(design._replace(position=position))
            if verdict.feasible and climber.offer(verdict).feasible:
                design = verdict.design
                break
        else:
            return
