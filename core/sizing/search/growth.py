"""A design grown from the cheapest sizes, a few pipes at a time, as the linearised hydraulics advise."""

from __future__ import annotations

import numpy as np

from ..evaluate.judge import Verdict
from ..evaluate.response import Effects, Moves, Response
from ..evaluate.space import Design, Space
from .workspace import Workspace

_MOST_ROUNDS = 250
#: A round enlarges up to this many groups, and that many more for each `_SLOW` rounds that have passed.
_AT_ONCE, _SLOW = 4, 50
#: A round takes moves at least this share as good as its best, until they mend this share of the miss.
_NEAR_BEST, _MENDED = 0.5, 0.5


def grow(workspace: Workspace) -> Verdict:
    """Mends the worst miss, again and again. It takes few solves where most pipes stay at their cheapest size."""
    space = workspace.space
    verdict = workspace.assess(space.cheapest())
    for round_number in range(_MOST_ROUNDS):
        if verdict.feasible:
            verdict = workspace.widen(verdict)
        if verdict.feasible or workspace.budget.over:
            break
        design = _enlarged(space, verdict, _AT_ONCE * (1 + round_number // _SLOW)) if verdict.sound else None
        if design is None and (verdict.ran_dry or not verdict.sound):
            design = space.smallest_enlarged(verdict.design)
        if design is None:
            break
        verdict = workspace.assess(design)
    return workspace.offer(verdict)


def next_sizes(
    space: Space, verdict: Verdict, run: int, constraint: int, groups: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The groups in order of what their next size costs for each gain in one slack, with those prices and gains."""
    cost, rung = space.choices.cost, verdict.design.position[groups]
    moves = Moves(groups, rung, rung + 1, cost[groups, rung + 1] - cost[groups, rung])
    moment = (run, int(verdict.runs[run].slack[:, constraint].argmin()))
    gain = Effects(Response(space, verdict), moves, True).matrix(moment, np.array([constraint]))[0, : len(groups)]
    price = np.where(gain > 0, moves.cost / np.maximum(gain, 1e-30), np.inf)
    order = np.argsort(price, kind="stable")
    return groups[order], price[order], gain[order]


def _enlarged(space: Space, verdict: Verdict, most: int) -> Design | None:
    position = verdict.design.position.copy()
    able = np.flatnonzero(position < space.choices.top)
    if not len(able):
        return None
    run, constraint = verdict.worst
    groups, price, gain = (values[:most] for values in next_sizes(space, verdict, run, constraint, able))
    if np.isinf(price[0]):
        return None
    miss = -verdict.runs[run].least_slack[constraint]
    position[groups[(price * _NEAR_BEST <= max(price[0], 0.0)) & (gain.cumsum() - gain < _MENDED * miss)]] += 1
    return verdict.design._replace(position=position)
