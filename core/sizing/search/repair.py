"""Mends a design that just misses its limits, one size at a time, each step tried in EPANET."""

from __future__ import annotations

import numpy as np

from ..evaluate.judge import Verdict
from ..evaluate.response import Effects, Moves, Response, neighbouring_moves
from .workspace import Workspace

_MOST_STEPS, _MOST_TRIED = 30, 24


def repair(workspace: Workspace, verdict: Verdict, within: np.ndarray | None = None) -> Verdict:
    """Takes the move that removes violation at the least cost, until none is left or no move helps."""
    for _ in range(_MOST_STEPS):
        if verdict.feasible or not verdict.sound:
            break
        best, least = None, np.inf
        moves = _likely_moves(workspace, verdict, within)
        for group, target in zip(moves.group, moves.target):
            if workspace.budget.over:
                return verdict
            position = verdict.design.position.copy()
            position[group] = target
            trial = workspace.assess(verdict.design._replace(position=position))
            mended = verdict.violation - trial.violation
            if mended > 0.01 * verdict.violation and (price := (trial.cost - verdict.cost) / mended) < least:
                best, least = trial, price
        if best is None:
            break
        verdict = best
    return verdict


def _likely_moves(workspace: Workspace, verdict: Verdict, within: np.ndarray | None) -> Moves:
    """Those that the linear model favours: fewer of them where a run has many steps."""
    response = Response(workspace.space, verdict)
    moves = neighbouring_moves(workspace.space.choices, verdict.design.position, 1)
    if within is not None:
        moves = moves.subset(within[moves.group])
    if not len(moves.group):
        return moves
    effects, mended = Effects(response, moves, True), np.zeros(len(moves.group))
    for moment, rows in response.tightest(workspace.watched).items():
        slack = response.slack(moment)[rows, None]
        mended += (
            np.minimum(slack + effects.matrix(moment, rows)[:, : len(mended)], 0.0) - np.minimum(slack, 0.0)
        ).sum(axis=0)
    helpful = np.flatnonzero(mended > 0)
    count = max(3, _MOST_TRIED // sum(len(run.states) for run in verdict.runs))
    return moves.subset(
        helpful[
            np.argsort(np.maximum(moves.cost, 0.0)[helpful] / mended[helpful] - 1e-9 * mended[helpful], kind="stable")[
                :count
            ]
        ]
    )
