"""One step of the search as a program: the cheapest moves that the linear model says will meet the limits."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...programs import Program, Solution
from ...search import Budget
from ..evaluate.response import Effects, Moment

#: The cost of missing a limit by one unit, as a share of the whole design's cost.
PENALTY = 0.3
#: Programs aim this far inside each limit, to be clear of their own tolerances.
MARGIN = 2e-6
_NEGLIGIBLE, _OVERWHELMING = 1e-6, 1e4
_MOST_ROUNDS = 8


class Step:
    """Only constraints that bind become rows: others are added when a solution would break them.

    Costs are in groups of `Space.cost_scale`. A row may fall short, at a penalty, unless `penalty` is zero.
    """

    def __init__(
        self,
        effects: Effects,
        rows: dict[Moment, np.ndarray],
        lift_reach: np.ndarray,
        penalty: float,
        **options: Any,
    ) -> None:
        self.effects = effects
        response, count = effects.response, len(effects.moves.cost)
        self._penalty = penalty / response.space.cost_scale
        self.cost = effects.costs() / response.space.cost_scale
        lowest = np.maximum(-lift_reach, response.space.least_lift - response.verdict.design.lift)
        highest = np.clip(
            response.space.most_lift - response.verdict.design.lift, lowest, np.maximum(lift_reach, lowest)
        )
        lower, upper = np.concatenate([np.zeros(count), lowest]), np.concatenate([np.ones(count), highest])
        self.program = Program(self.cost, lower, upper, **options)
        self.rows: dict[Moment, np.ndarray] = {}
        self._labels: list[tuple[Moment, int] | None] = []
        self._matrices: list[tuple[int, np.ndarray]] = []
        for moment, chosen in rows.items():
            self._add(moment, chosen)

    def _add(self, moment: Moment, chosen: np.ndarray) -> None:
        matrix = np.clip(self.effects.matrix(moment, chosen), -_OVERWHELMING, _OVERWHELMING)
        matrix[np.abs(matrix) < _NEGLIGIBLE] = 0.0
        self.program.add_rows(matrix, MARGIN - self.effects.response.slack(moment)[chosen], self._penalty)
        self.rows[moment] = np.concatenate([self.rows.get(moment, chosen[:0]), chosen])
        self._matrices.append((len(self._labels), matrix))
        self._labels += [(moment, index) for index in chosen.tolist()]

    def restrict(self, rows: Any, floor: np.ndarray) -> None:
        """Adds rows that are no limits of the design, and must hold."""
        self.program.add_rows(rows, floor)
        self._labels += [None] * len(floor)

    def solve(self, budget: Budget, rounds: int = _MOST_ROUNDS, tolerance: float = 1e-4) -> Solution | None:
        for remaining in reversed(range(rounds)):
            solution = self.program.solve(budget)
            if solution is None or not remaining or not self._add_broken(solution, tolerance):
                break
        return solution

    def _add_broken(self, solution: Solution, tolerance: float) -> bool:
        added = False
        for moment, present in list(self.rows.items()):
            slack = self.effects.predict(moment, solution.values)
            # Where rows already fall short, only what is worse than them is news.
            floor = min(0.0, float(slack[present].min())) - tolerance
            slack[present] = np.inf
            if len(broken := self.effects.response.worst(slack, floor)):
                self._add(moment, broken)
                added = True
        return added

    def reduced_costs(self, solution: Solution) -> np.ndarray:
        """Each variable's cost, less the worth of the slack that it makes."""
        worth = sum(solution.prices[first : first + len(matrix)] @ matrix for first, matrix in self._matrices)
        return self.cost - worth

    def binding(self, solution: Solution) -> dict[tuple[int, int], float]:
        """The constraints that have a price, as (loading, constraint), with what a unit of their slack costs."""
        response, prices = self.effects.response, dict[tuple[int, int], float]()
        for row in np.flatnonzero(solution.prices > 1e-9):
            if label := self._labels[row]:
                key = (response.verdict.runs[label[0][0]].loading, label[1])
                prices[key] = prices.get(key, 0.0) + solution.prices[row] * response.space.cost_scale
        return prices
