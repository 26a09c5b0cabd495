"""Makes a design of catalogue sizes meet its limits, changing many pipes between one solve and the next."""

from __future__ import annotations

import math

import numpy as np

from ..evaluate.constraints import Limit
from ..evaluate.judge import Verdict
from ..evaluate.response import Effects, Response, neighbouring_moves
from .workspace import Workspace

#: Pipes whose overload is this share of the worst go up a size together. The others may be relieved by that.
_NEARLY_WORST = 0.7
#: So do at least this share of the overloaded pipes, since those of a city are mostly far apart.
_LEAST_RELIEVED = 0.12
#: The linear model is trusted for this share of a miss, and for moves at least this share as good as its best.
_TRUSTED, _NEARLY_BEST = 0.7, 0.5
_MOST_MOVES = 50


def mend(
    workspace: Workspace,
    verdict: Verdict,
    held: int | None = None,
    ceiling: float = math.inf,
    rounds: int = 400,
    settles: bool = True,
) -> Verdict:
    """Enlarges overloaded pipes and, when there are none, makes the moves that buy the missing slack most cheaply.

    The group `held` stays as it is while anything else can help. The result is feasible unless the rounds ran out,
    nothing helped, or the pipes came to cost more than `ceiling`. Unless it `settles`, the pumps keep their heads.
    """
    space, seen = workspace.space, {verdict.design.key}
    for _ in range(rounds):
        if workspace.budget.over:
            break
        position = _relieved(workspace, verdict, held) if verdict.sound else None
        if position is None and space.telescope and verdict.steps_up.size:
            position = space.telescope.mended(verdict.design.position, verdict.steps_up)
        if position is None:
            verdict = workspace.settle(verdict) if settles else verdict
            if verdict.feasible:
                break
            position = _cheapest_gains(workspace, verdict, held) if verdict.sound else None
        design = None if position is None else verdict.design._replace(position=position)
        if design is None and (verdict.ran_dry or not verdict.sound) and math.isinf(ceiling):
            design = space.smallest_enlarged(verdict.design)
        if design is None or design.key in seen or space.choices.total_cost(design.position) > ceiling:
            break
        seen.add(design.key)
        verdict = workspace.assess(design)
    return verdict


def _relieved(workspace: Workspace, verdict: Verdict, held: int | None) -> np.ndarray | None:
    choices, block = workspace.space.choices, workspace.space.constraints.blocks.get(Limit.MAX_FLOW)
    if block is None:
        return None
    position = verdict.design.position
    overload = -choices.least_by_group(verdict.least_slack[block][choices.pipes]) * (position < choices.top)
    over = np.flatnonzero(overload > 0)
    if len(over) > 1 and held is not None:
        over = over[over != held]
    if not len(over):
        return None
    ranked = np.sort(overload[over])
    threshold = min(_NEARLY_WORST * ranked[-1], ranked[-1 - int(_LEAST_RELIEVED * len(over))])
    position = position.copy()
    position[over[overload[over] >= threshold]] += 1
    return position


def _cheapest_gains(workspace: Workspace, verdict: Verdict, held: int | None) -> np.ndarray | None:
    """Takes the missed limits in turn, the worst first, each with what the moves so far have left of its miss."""
    response = Response(workspace.space, verdict)
    moves = neighbouring_moves(workspace.space.choices, verdict.design.position, 1, cheapest=False)
    if not len(moves.group):
        return None
    effects, taken = Effects(response, moves, False), np.zeros(len(moves.group), dtype=bool)
    free = np.arange(workspace.space.choices.count) != held
    pressures = workspace.space.constraints.blocks[Limit.MIN_PRESSURE]
    for moment, rows in response.tightest(()).items():
        slack, matrix = response.slack(moment)[rows], effects.matrix(moment, rows)[:, : len(taken)]
        for row in np.argsort(slack, kind="stable").tolist():
            gain = matrix[row]
            if (miss := -slack[row] - gain[taken].sum()) <= -(1 - _TRUSTED) * slack[row] or slack[row] >= 0:
                continue
            useful = np.flatnonzero((gain > 1e-3 * miss) & free[moves.group])
            if not len(useful):
                useful = np.flatnonzero((gain > 1e-9) & free[moves.group])
            # Throttling a pipe buys pressure on one side for nothing, and takes it from the other.
            if rows[row] < pressures.stop and (enlarging := moves.target[useful] > moves.origin[useful]).any():
                useful = useful[enlarging]
            # What a move gains beyond the miss is wasted, and one that saves money comes first.
            price = np.maximum(moves.cost[useful], 0.0) / np.minimum(gain[useful], miss) - 1e-9 * gain[useful]
            order = np.argsort(price, kind="stable")[:_MOST_MOVES]
            best, price = useful[order], np.maximum(price[order], 0.0)
            chosen = best[(price * _NEARLY_BEST <= price[:1]) & (gain[best].cumsum() - gain[best] < _TRUSTED * miss)]
            taken[chosen], free[moves.group[chosen]] = True, False
    if not taken.any():
        return None
    position = verdict.design.position.copy()
    position[moves.group[taken]] = moves.target[taken]
    return position
