"""Descent among feasible designs, for runs over time, where controls make the response jump.

The linear model only proposes: it picks batches of pipes whose next smaller size fits in the slack, if need be after
one pipe has gone up. EPANET decides, and the pipes of a batch that fails fall under suspicion.
"""

from __future__ import annotations

import numpy as np

from ..evaluate.constraints import Limit
from ..evaluate.judge import Verdict
from ..evaluate.response import Effects, Moment, Response, neighbouring_moves
from ..evaluate.space import Design
from .kicks import NEARLY_FITS
from .workspace import Workspace

#: Linearising a run costs about as much as six runs, so one model serves this many.
_RUNS_A_MODEL = 14
#: The spread of the random factors that vary the order of the moves, and how far suspicion puts a move back.
_NOISE, _SETBACK = 0.5, 4.0
#: How many times its slack a lone move may be expected to use, and still be tried.
_DOUBT = 1.3
#: Where the model sees no move, the slack is taken to be this many times larger, up to the second figure.
_BOLDER, _BOLDEST = 4.0, 1e4
#: The enlargements that are weighed for one trade, and the steps of a run at which pressures are linearised.
_MOST_RISES, _MOST_STEPS = 30, 4
#: After this many failures running, every other trial is a plunge.
_BLOCKED = 3


def descend(workspace: Workspace, verdict: Verdict, runs: int, suspicion: np.ndarray | None = None) -> np.ndarray:
    """From a feasible design, tries that many batches, and offers what holds. Returns each group's suspicion.

    A batch that holds is followed by one twice as large, and one that fails by one half as large.
    """
    suspicion = np.zeros(workspace.space.choices.count) if suspicion is None else suspicion.copy()
    guide, batch, boldness, failures = None, 8, 1.0, 0
    for done in range(runs):
        if workspace.budget.over or boldness > _BOLDEST:
            break
        if guide is None or (done % _RUNS_A_MODEL == 0 and guide.verdict is not verdict):
            guide = _Guide(workspace, verdict)
        if failures >= _BLOCKED and done % 2:
            plunged = workspace.settle(workspace.assess(_plunge(workspace, verdict), hasty=True))
            if plunged.feasible and plunged.cost < verdict.cost:
                verdict, guide = plunged, None
            continue
        position = guide.propose(verdict, batch, suspicion, boldness)
        if position is None:
            guide, boldness = (guide, boldness * _BOLDER) if guide.verdict is verdict else (None, boldness)
            continue
        trial = workspace.settle(workspace.assess(verdict.design._replace(position=position), hasty=True))
        if trial.feasible and trial.cost < verdict.cost:
            verdict, batch, failures = trial, min(2 * batch, len(position)), 0
        else:
            moved, failures = position != verdict.design.position, failures + 1
            suspicion[moved] += 1 / moved.sum()
            batch, boldness = max(min(batch, int(moved.sum())) // 2, 2), max(boldness / 2, 1.0)
    workspace.offer(verdict)
    return suspicion


def _plunge(workspace: Workspace, verdict: Verdict) -> Design:
    """One dear group at a much smaller size. A pump may then run otherwise, where one size less only fails."""
    choices, position = workspace.space.choices, verdict.design.position.copy()
    weight = (choices.cost[choices.groups, position] - choices.cost.min(axis=1)) ** 2 + 1e-12
    group = workspace.random.choice(choices.count, p=weight / weight.sum())
    position[group] = workspace.random.integers(max(position[group] - 1, 1))
    return verdict.design._replace(position=position)


class _Guide:
    """What one rung up or down in each enlarged group does to the tightest limits, near one design."""

    def __init__(self, workspace: Workspace, verdict: Verdict) -> None:
        self._space, self._random, self.verdict = workspace.space, workspace.random, verdict
        moves = neighbouring_moves(self._space.choices, verdict.design.position, 1, cheapest=False)
        self._moves = moves.subset(moves.origin > 0)
        count, response = len(self._moves.group), Response(self._space, verdict)
        effects, tight = Effects(response, self._moves, True), self._tight(response) if count else {}
        self._rows = np.array([row for rows in tight.values() for row in rows], dtype=int)
        matrices = (effects.matrix(moment, np.array(rows))[:, :count] for moment, rows in tight.items())
        self._matrix = np.vstack([np.zeros((0, count)), *matrices])
        # A tank's level at the end depends on where its pump is in its cycle, so half of the guides make light of it.
        ends = self._space.constraints.blocks.get(Limit.TANK_RECOVERY, slice(0, 0))
        self._matrix[(self._rows >= ends.start) & (self._rows < ends.stop)] *= self._random.choice([0.1, 1.0])

    def _tight(self, response: Response) -> dict[Moment, list[int]]:
        """The limits with the least slack, other than those on flows, each at its tightest moment."""
        runs, slack = self.verdict.runs, self.verdict.least_slack.copy()
        for block in self._space.constraints.flow_blocks:
            slack[block] = np.inf
        found: dict[Moment, list[int]] = {}
        for row in response.worst(slack, np.inf).tolist():
            place = min(range(len(runs)), key=lambda place: runs[place].least_slack[row])
            moment = (place, int(runs[place].slack[:, row].argmin()))
            if moment in found or len(found) < _MOST_STEPS + len(self._space.network.tanks):
                found.setdefault(moment, []).append(row)
        return found

    def propose(self, verdict: Verdict, batch: int, suspicion: np.ndarray, boldness: float) -> np.ndarray | None:
        moves, matrix, position = self._moves, self._matrix, verdict.design.position
        slack = boldness * verdict.least_slack[self._rows] + 1e-6
        fits = self._space.constraints.carries(np.maximum(position - 1, 0), verdict.greatest_flow / NEARLY_FITS)
        able = (position[moves.group] == moves.origin) & (suspicion[moves.group] < 1)
        doubt = np.exp(_NOISE * self._random.standard_normal(len(able)) + _SETBACK * suspicion[moves.group])
        down = np.flatnonzero(able & (moves.cost < 0) & fits[moves.group])
        chosen = self._fill(down, slack, batch, doubt)
        if len(chosen) < min(batch, 3):
            up = np.flatnonzero(able & (moves.cost > 0))
            worth = (matrix[:, up] / slack[:, None]).sum(axis=0) / moves.cost[up] / doubt[up] ** 2
            for rise in up[np.argsort(-worth, kind="stable")[:_MOST_RISES]].tolist():
                others = down[moves.group[down] != moves.group[rise]]
                if (left := slack + matrix[:, rise]).min(initial=1.0) > 0:
                    traded = [rise, *self._fill(others, left, batch + 2, doubt)]
                    chosen = traded if moves.cost[traded].sum() < moves.cost[chosen].sum() else chosen
        if not chosen:
            return None
        position = position.copy()
        position[moves.group[chosen]] = moves.target[chosen]
        return position

    def _fill(self, down: np.ndarray, slack: np.ndarray, batch: int, doubt: np.ndarray) -> list[int]:
        """The moves that save most for the share of the slack that they use, while they fit in it together."""
        use = -self._matrix[:, down] / slack[:, None]
        most = use.max(axis=0, initial=0.0)
        order = np.argsort((most + 1e-3) * doubt[down] / -self._moves.cost[down], kind="stable")
        chosen: list[int] = []
        used = np.zeros(len(slack))
        for place in order[most[order] < _DOUBT][: 3 * batch].tolist():
            if len(chosen) < batch and (not chosen or (used + use[:, place]).max(initial=0.0) < 1):
                chosen.append(int(down[place]))
                used += use[:, place]
        return chosen
