"""Sizes from prices: Lagrangian relaxation, with the multipliers updated as in optimality-criteria methods.

Each limit has a price. One adjoint solve turns those into a price on each pipe's resistance, and each pipe then takes
by itself the size at which its cost and that price balance. A price rises while its limit is missed and falls while
it has slack. A round costs one run and one factorisation, whatever the size of the network, and a few dozen rounds
come within a percent or two of the optimum. The sizes are continuous, and the limits are only nearly met.
"""

from __future__ import annotations

import numpy as np

from ..evaluate.constraints import Limit
from ..evaluate.judge import Verdict
from ..evaluate.response import Response
from ..evaluate.space import Design, RelaxedDesign
from ..evaluate.zones import give_head, pressure_zones
from .mending import mend
from .workspace import Workspace

#: By loading, what a unit of each constraint's slack is worth.
Multipliers = dict[int, np.ndarray]

#: A price follows the head lost, over the head that may be lost, to this power. It changes at most threefold a round.
_STIFFNESS, _MOST_CHANGE = 3.0, 3.0
#: No price falls below this share of the highest, so that it can come back.
_LEAST_PRICE = 1e-6
#: The share of the way to its balance that a pipe goes in a round.
_DAMPING = 0.7
#: At first the limits are together taken to be worth this share of the cost, and the tanks' limits the second.
_FIRST_WORTH, _FIRST_TANK_WORTH = 0.3, 0.1
#: In a loop, a pipe that is a little too small sheds flow to its neighbours, so it is sized for this share of its flow.
_SHED = 0.8
#: A run over time is linearised only at the steps that have the highest prices.
_MOST_STEPS = 4
#: Rounds between looks at the other loadings, and between offers of a safe design in case the time runs out.
_LOOK_EVERY, _FIRST_OFFER = 10, 4
#: That design's pipes carry this many times their flows.
_ROOM = 1.5
#: In m. Where the head that may be lost has to be guessed, it is at least this.
_LEAST_ROOM = 10.0


class Pricing:
    """`multipliers` from an earlier run save the rounds that finding them takes."""

    def __init__(self, workspace: Workspace, multipliers: Multipliers | None = None) -> None:
        self._workspace, self._space = workspace, workspace.space
        self.multipliers = dict(multipliers or {})
        self._zones = [zone for zone in pressure_zones(self._space) if len(zone.lifts)] if self._pumped else []
        self._room: np.ndarray | None = None

    @property
    def _pumped(self) -> bool:
        return bool(len(self._space.least_lift))

    def _spare_slack(self, verdict: Verdict) -> np.ndarray:
        """The slack of each priced constraint if the pipes lost nothing; NaN for the others."""
        space, constraints = self._space, self._space.constraints
        metre = space.units.pressure_per_head / space.units.metres_per_length
        room, pressures = np.full(constraints.count, np.nan), constraints.blocks[Limit.MIN_PRESSURE]
        if space.has_storage:
            # Wide pipes would drain one tank into another, so the quietest hour stands in for them.
            slack = np.maximum(verdict.runs[0].slack[:, pressures].max(axis=0), _LEAST_ROOM * metre)
        else:
            slack = self._workspace.judge.judge(space.largest(), [0]).runs[0].least_slack[pressures]
        room[pressures] = np.nan_to_num(slack, posinf=20 * metre)
        for limit, block in constraints.blocks.items():
            if limit in (Limit.TANK_LEVEL, Limit.TANK_RECOVERY):
                room[block] = np.maximum(constraints.tank_depth, 1e-3)
            elif limit is Limit.PUMP_GAIN:
                room[block] = 10 / space.units.metres_per_length
        return room

    def balance(self, design: Design, rounds: int) -> Verdict:
        """The verdict after that many rounds from `design`, or fewer if more than half of the time has gone."""
        workspace = self._workspace
        verdict = self._assess(RelaxedDesign(design.position.astype(float), design.lift))
        hurry = workspace.budget.remaining / 2
        reach, previous = np.ones(len(design.position)), np.zeros(len(design.position))
        for done in range(1, rounds + 1):
            if not verdict.sound or workspace.budget.over or workspace.budget.remaining < hurry:
                break
            position = verdict.design.position
            step = _DAMPING * (self._balanced(verdict) - position)
            # A pipe that turns back takes shorter steps, or parallel mains would take the flow by turns.
            reach = np.clip(reach * np.where(step * previous < 0, 0.6, 1.2), 0.05, 1.0)
            previous = step = np.clip(step, -reach, reach)
            for share in (1.0, 0.3):
                trial = self._assess(verdict.design._replace(position=position + share * step))
                if trial.sound:
                    verdict = trial
                    break
            if done % _LOOK_EVERY == 0:
                verdict = workspace.widen(verdict)
            if done % _LOOK_EVERY == 0 or done == _FIRST_OFFER:
                self._offer_with_room(verdict)
        return verdict

    def _offer_with_room(self, verdict: Verdict) -> None:
        workspace, incumbent = self._workspace, self._workspace.incumbent
        carrying = self._space.constraints.position_to_carry(_ROOM * verdict.greatest_flow)
        design = verdict.design._replace(position=np.maximum(verdict.design.position, carrying)).rounded(0.0)
        if incumbent is None or incumbent.violation or workspace.judge.priced(design).cost < incumbent.cost:
            rounds = _FIRST_OFFER * self._space.constraints.limits_flows
            workspace.offer(mend(workspace, workspace.assess(design), rounds=rounds))

    def _assess(self, design: Design) -> Verdict:
        verdict = self._workspace.assess(design)
        for zone in self._zones:
            verdict = give_head(self._workspace.judge, verdict, zone)
        return verdict

    def _balanced(self, verdict: Verdict) -> np.ndarray:
        """The position at which each group's cost balances the prices, or at which it carries its flow if higher."""
        choices, response = self._space.choices, Response(self._space, verdict)
        self._update(verdict)
        worth = self._worth(response)
        for zone in self._zones:
            self._match_pumping(response, worth, zone.nodes, zone.lifts)
            worth = self._worth(response)
        # Resistance costs what the limits lose by it, and the energy of the model's own pumps.
        harm = choices.by_group((response.own_energy - worth)[choices.pipes])
        position = choices.position_for(harm / np.exp(choices.resistance_at(choices.groups, verdict.design.position)))
        return np.maximum(position, self._space.constraints.position_to_carry(_SHED * verdict.greatest_flow))

    def _update(self, verdict: Verdict) -> None:
        space, least = self._space, self._space.constraints.least_pressure
        pressures, metre = space.constraints.blocks[Limit.MIN_PRESSURE], 1 / space.units.metres_per_length
        if self._room is None:
            self._room = self._spare_slack(verdict)
        for run in verdict.runs:
            room, limited = self._room.copy(), np.isfinite(least[0]) & np.isfinite(least[run.loading])
            room[pressures][limited] += least[0][limited] - least[run.loading][limited]
            room[pressures] += verdict.design.lift.sum() * space.units.pressure_per_head
            room[pressures] = np.maximum(room[pressures], 0.5 * metre * space.units.pressure_per_head)
            priced = np.isfinite(room) & np.isfinite(run.least_slack)
            room, slack = np.where(priced, room, 1.0), np.where(priced, run.least_slack, 0.0)
            first = _FIRST_WORTH * verdict.cost / max(priced.sum(), 1) / room
            for limit in (Limit.TANK_LEVEL, Limit.TANK_RECOVERY):
                if block := space.constraints.blocks.get(limit):
                    first[block] = _FIRST_TANK_WORTH * verdict.cost / len(room[block]) / room[block]
            change = np.maximum(1 - slack / room, 1e-3) ** _STIFFNESS
            # A run that a dry tank cut short has not shown which limits have slack.
            change = np.maximum(change, 1.0) if run.dry else change
            prices = self.multipliers.get(run.loading, first) * np.clip(change, 1 / _MOST_CHANGE, _MOST_CHANGE)
            self.multipliers[run.loading] = priced * np.clip(
                prices, _LEAST_PRICE * max(prices.max(), first.max()), 1e18
            )

    def _worth(self, response: Response) -> np.ndarray:
        """The priced gain in slack for each cause of `Linearisation`."""
        worth = np.zeros(self._space.linear.cause_count)
        for place, run in enumerate(response.verdict.runs):
            prices, steps = self.multipliers[run.loading], run.slack.argmin(axis=0)
            totals = np.bincount(steps, prices)
            for step in np.argsort(-totals, kind="stable")[: min(_MOST_STEPS, np.count_nonzero(totals))].tolist():
                worth += response.weighted((place, step), prices * (steps == step))
        return worth

    def _match_pumping(self, response: Response, worth: np.ndarray, nodes: np.ndarray, lifts: np.ndarray) -> None:
        """In a pumped zone head is worth just what pumping it costs, as far as the pumps' head is free to move."""
        causes, scale = response.lift_causes[lifts], response.lift_scale[lifts]
        cost = sum(row[causes] @ scale for _, row in response.pumping)
        ratio = float(np.clip(cost / max(worth[causes] @ scale, 1e-30), 1e-3, 1e3))
        space, lift = self._space, response.verdict.design.lift
        if (lift < space.most_lift if ratio < 1 else lift > space.least_lift)[lifts].any():
            for loading, prices in self.multipliers.items():
                factor = np.ones(len(prices))
                factor[: len(nodes)][nodes] = ratio
                self.multipliers[loading] = prices * factor
