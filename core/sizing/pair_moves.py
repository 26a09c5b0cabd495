"""Local search by EPANET alone, for networks so small that a solve costs less than a linear model errs."""

from __future__ import annotations

import numpy as np

from .climber import Candidate, Climber
from .judge import Verdict
from .response import Effects, Moves, Response, neighbouring_moves
from .space import Design
from .zones import give_head, pressure_zones

_MOST_TRIED, _MOST_ROWS = 250, 40


def descend(climber: Climber, design: Design, solves: int) -> None:
    """Takes any cheaper feasible design that differs in one or two units, until there is none."""
    judge, choices = climber.judge, climber.space.choices
    zones = [zone for zone in pressure_zones(climber.space) if len(zone.lifts)]
    current, last_solve = climber.assess(design), judge.rig.solves + solves
    while True:
        moves = neighbouring_moves(choices, current.design.position, 1 if zones else 2)
        # Each move is paired with itself too, which stands for that move alone.
        cost = np.triu(moves.cost[:, None] + moves.cost) * (moves.unit[:, None] != moves.unit) + np.diag(moves.cost)
        # Dearer pipes can pay only by saving energy. Pairs that change the cost little are the likeliest.
        first, second = np.nonzero(cost != 0 if zones else cost < 0)
        order = np.argsort(np.abs(cost[first, second]), kind="stable")
        if not zones and current.sound and len(order):
            order = np.lexsort((cost[first, second], _expected_violation(climber, current, moves, first, second)))[
                :_MOST_TRIED
            ]
        for pair in order:
            if judge.rig.solves >= last_solve or climber.budget.over:
                return
            position, both = current.design.position.copy(), [first[pair], second[pair]]
            position[moves.unit[both]] = moves.target[both]
            trial = climber.assess(current.design._replace(position=position))
            for zone in zones:
                trial = give_head(judge, trial, zone)
            if trial.feasible and Candidate.of(trial).beats(Candidate.of(current)):
                current = climber.offer(climber.settle(trial))
                break
        else:
            return


def _expected_violation(
    climber: Climber, verdict: Verdict, moves: Moves, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """Of each pair, by the linear model at the tightest state. It only decides the order of trying."""
    place = int(np.argmin([run.least_slack.min() for run in verdict.runs]))
    moment = (place, int(verdict.runs[place].slack.min(axis=1).argmin()))
    response = Response(climber.space, verdict)
    slack = response.slack(moment)
    rows = np.argsort(slack, kind="stable")[: min(_MOST_ROWS, int(np.isfinite(slack).sum()))]
    if not len(rows):
        return np.zeros(len(first))
    matrix = Effects(response, moves, True).matrix(moment, rows).T
    return np.maximum(-(slack[rows] + matrix[first] + matrix[second] * (first != second)[:, None]), 0.0).sum(axis=1)
