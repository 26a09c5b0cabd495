"""Local search by EPANET alone, for networks so small that a solve costs less than a linear model errs."""

from __future__ import annotations

import numpy as np

from ..evaluate.judge import Verdict
from ..evaluate.response import Effects, Moves, Response, neighbouring_moves
from ..evaluate.space import Design
from ..evaluate.zones import give_head, pressure_zones
from .outcome import Candidate
from .workspace import Workspace

_MOST_TRIED, _MOST_ROWS = 250, 40


def try_pairs(workspace: Workspace, design: Design, solves: int) -> None:
    """Takes any cheaper feasible design that differs in one or two groups, until there is none."""
    judge, choices = workspace.judge, workspace.space.choices
    zones = [zone for zone in pressure_zones(workspace.space) if len(zone.lifts)]
    current, last_solve = workspace.assess(design), judge.simulator.solves + solves
    while True:
        moves = neighbouring_moves(choices, current.design.position, 1 if zones else 2)
        # Each move is paired with itself too, which stands for that move alone.
        cost = np.triu(moves.cost[:, None] + moves.cost) * (moves.group[:, None] != moves.group) + np.diag(moves.cost)
        # Dearer pipes can pay only by saving energy. Pairs that change the cost little are the likeliest.
        first, second = np.nonzero(cost != 0 if zones else cost < 0)
        order = np.argsort(np.abs(cost[first, second]), kind="stable")
        if not zones and current.sound and len(order):
            order = np.lexsort((cost[first, second], _expected_violation(workspace, current, moves, first, second)))[
                :_MOST_TRIED
            ]
        for pair in order:
            if judge.simulator.solves >= last_solve or workspace.budget.over:
                return
            position, both = current.design.position.copy(), [first[pair], second[pair]]
            position[moves.group[both]] = moves.target[both]
            trial = workspace.assess(current.design._replace(position=position))
            for zone in zones:
                trial = give_head(judge, trial, zone)
            if trial.feasible and Candidate.of(trial).beats(Candidate.of(current)):
                current = workspace.offer(workspace.settle(trial))
                break
        else:
            return


def _expected_violation(
    workspace: Workspace, verdict: Verdict, moves: Moves, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """Of each pair, by the linear model at the tightest state. It only decides the order of trying."""
    place = int(np.argmin([run.least_slack.min() for run in verdict.runs]))
    moment = (place, int(verdict.runs[place].slack.min(axis=1).argmin()))
    response = Response(workspace.space, verdict)
    slack = response.slack(moment)
    rows = np.argsort(slack, kind="stable")[: min(_MOST_ROWS, int(np.isfinite(slack).sum()))]
    if not len(rows):
        return np.zeros(len(first))
    matrix = Effects(response, moves, True).matrix(moment, rows).T
    return np.maximum(-(slack[rows] + matrix[first] + matrix[second] * (first != second)[:, None]), 0.0).sum(axis=1)
