"""Beam search: dynamic programming forward over the periods, on thousands of partial plans at once.

Tank levels are nearly all that one period passes to the next. So of two partial plans that reach much the same levels
with as many starts, the dearer can be dropped (Bellman's principle, with the states merged into cells). Each period:

1. `_extended` adds every allowed choice of pumps to every partial plan, and drops those that break a limit.
2. Plans that already cost more than the best whole plan are dropped.
3. If more than the beam's width are left, `_thinned` keeps the cheapest few of each cell of levels.

The optimum often just reaches a limit, and then a cell can hide it behind a cheaper neighbour that just misses. So a
beam may instead be given the `Outlook` of an earlier one. `_hopeful` then keeps the plans whose whole run promises to
cost least, however close together they are.

Outcomes are interpolated (surrogate.py), so the plans returned are only promising. The caller simulates them.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from ..search import Budget
from .judge import Judge, LinkStates, Stage, Trial
from .outlook import Outlook, Steps
from .surrogate import Surrogate, principal_axes

#: Interpolated levels may pass a limit by these shares of the tank's depth, in the run and at its end, and
#: interpolated pressures by this much in their unit. The real run decides.
_LEVEL_TOLERANCE, _END_TOLERANCE, _PRESSURE_TOLERANCE = 5e-4, 6e-3, 0.02
#: A guided beam keeps within a share of each tank's depth, drawn between these, of its guide's levels.
_CORRIDORS = (0.15, 0.4)
#: Cells divide the levels along so many principal axes, and each peak of power into so many classes.
_CELL_AXES, _PEAK_CLASSES = 3, 20
#: Plans to a cell: for each count of starts used, or in all where starts are not limited.
_PLANS_A_COUNT, _PLANS_A_CELL = 4, 1.5
#: Plans alike in their starts are duplicates if their levels agree to this part of a cell.
_PARTS_OF_CELL = 3
#: The size of the cells is found on so many plans, growing by this factor.
_SIZING_SAMPLE, _CELL_GROWTH = 30_000, 1.4
#: However few end with enough water, so many plans are returned: annealing may repair them.
_FEWEST_PLANS = 3
#: The steps of each period and choice of pumps from which an outlook is made.
_MOST_NOTED = 4000
#: With an outlook, plans alike in their starts are duplicates if their levels agree to this share of the depths.
_SAME_LEVEL = 1e-3


class PartialPlans(NamedTuple):
    """One row for each plan, as it stands at the end of a period."""

    levels: np.ndarray
    #: Numbers the states of the links that other controls work.
    links: np.ndarray
    cost: np.ndarray
    #: In kW, of each band with a demand charge.
    peaks: np.ndarray
    #: How many pumps of each class run in the first period, and in the latest.
    first: np.ndarray
    last: np.ndarray
    #: Of each class, with the start that the next day's first period would need.
    starts: np.ndarray
    #: Its row in the period before.
    parent: np.ndarray

    def subset(self, chosen: np.ndarray) -> PartialPlans:
        return PartialPlans(*(values.take(chosen, axis=0) for values in self))


class Beam:
    """`low` and `high` bound how many pumps of each class run in each period.

    `water_value` is about what a unit of volume costs to pump. It lets plans with more and less water be compared.
    """

    def __init__(
        self,
        judge: Judge,
        low: np.ndarray,
        high: np.ndarray,
        width: int,
        water_value: float,
        rng: np.random.Generator,
    ) -> None:
        self._judge, self._plant, self._low, self._high = judge, judge.plant, low, high
        self._width, self._random = width, rng
        # Each beam values the tanks a little differently, so that beams don't all drop the same plans.
        self._level_values = water_value * judge.plant.areas * rng.uniform(0.8, 1.2, len(judge.plant.areas))
        self._link_states: dict[LinkStates | None, int] = {None: 0}
        self._steps: list[list[Steps]] = [[] for _ in low]

    def plans(
        self, budget: Budget, count: int, ceiling: float, guide: Trial | Outlook | None = None
    ) -> list[np.ndarray]:
        """The most promising whole plans that may cost less than `ceiling`, cheapest first.

        With a trial as its `guide`, the beam is spent on the plans whose levels stay nearest to its own.
        """
        plant, partial, history = self._plant, self._empty_plan(), []
        corridor = self._random.uniform(*_CORRIDORS)
        for period in range(len(self._low)):
            if not (extended := self._extended(period, partial, budget)):
                return []
            partial = PartialPlans(*map(np.concatenate, zip(*extended)))
            # While a negative price is still to come, a plan's cost can fall again.
            later = (period + 1) * plant.problem.period // plant.model.time("PATTERN TIMESTEP")
            if not (plant.prices[later:-1] < 0).any():
                partial = partial.subset(np.flatnonzero(self._total_cost(partial) < ceiling))
            if period < len(self._low) - 1 and len(partial.cost) > self._width:
                if isinstance(guide, Outlook):
                    partial = self._hopeful(partial, guide.rest(period + 1, partial.levels @ plant.areas))
                else:
                    partial = self._thinned(self._near(partial, guide.stages[period], corridor) if guide else partial)
            history.append((partial.last, partial.parent))
        rows, periods = self._most_promising(partial, count), []
        for running, parent in reversed(history):
            periods.append(running[rows])
            rows = parent[rows]
        return list(np.stack(periods[::-1], axis=1).astype(int))

    def outlook(self) -> Outlook | None:
        """From the steps that `plans` tried. None if it did not come to the end."""
        if not self._steps[-1]:
            return None
        return Outlook([Steps(*map(np.concatenate, zip(*steps))) for steps in self._steps])

    def _empty_plan(self) -> PartialPlans:
        plant, no_pumps, index = self._plant, np.zeros((1, self._low.shape[1]), dtype=np.int16), np.zeros(1, int)
        no_peaks = np.zeros((1, len(plant.charges.rates)))
        return PartialPlans(
            np.array([plant.initial_levels]), index, np.zeros(1), no_peaks, no_pumps, no_pumps, no_pumps, index
        )

    def _total_cost(self, partial: PartialPlans) -> np.ndarray:
        return partial.cost + partial.peaks @ self._plant.charges.rates

    def _most_promising(self, whole: PartialPlans, count: int) -> np.ndarray:
        """By cost, with water that is just lacking at the end priced dearly. Those that lack more come last."""
        cost, lack = self._total_cost(whole), self._lack(whole.levels)
        recovers = lack <= _END_TOLERANCE
        order = np.lexsort((cost + 2 * lack * np.abs(cost), np.where(recovers, 0.0, lack)))
        return order[: int(np.clip(recovers.sum(), _FEWEST_PLANS, count))]

    def _extended(self, period: int, partial: PartialPlans, budget: Budget) -> list[PartialPlans]:
        """The plans one period longer that keep the limits, in a batch for each state of links and choice of pumps."""
        plant, found = self._plant, []
        floor, ceiling = plant.problem.level_limits
        for links in np.unique(partial.links):
            rows = np.flatnonzero(partial.links == links)
            group = partial.subset(rows)
            surrogate = Surrogate(self._judge, period, group.levels, list(self._link_states)[links], self._random)
            leeway = 0.0 if surrogate.exact else _LEVEL_TOLERANCE * plant.depths
            for counts in product(*(range(low, high + 1) for low, high in zip(self._low[period], self._high[period]))):
                if budget.over:
                    return []
                last = np.broadcast_to(np.array(counts, dtype=np.int16), group.last.shape)
                first, starts = last, group.starts
                if period and plant.limits_starts:
                    first = group.first
                    # The starts made now, and the change in those needed to begin the next day.
                    starts = (
                        starts + (last - group.last).clip(0) + (first - last).clip(0) - (first - group.last).clip(0)
                    )
                if not (allowed := (starts <= plant.most_starts).all(axis=1)).any():
                    continue
                after = surrogate.outcomes(list(counts), self._link_states)
                stays_empty = (group.levels < floor) & (after.levels >= group.levels - 1e-9)
                within = ((after.levels >= floor - leeway) | stays_empty) & (after.levels <= ceiling + leeway)
                has_pressure = after.margin >= -_PRESSURE_TOLERANCE * (not surrogate.exact)
                levels, peaks = np.minimum(after.levels, plant.top_levels), np.maximum(group.peaks, after.peaks)
                longer = PartialPlans(levels, after.links, group.cost + after.cost, peaks, first, last, starts, rows)
                holds = after.sound & within.all(axis=1) & has_pressure
                found.append(longer.subset(np.flatnonzero(allowed & holds)))
                self._note(period, group.levels, levels, np.where(holds, after.cost, np.inf))
        return found

    def _note(self, period: int, before: np.ndarray, after: np.ndarray, cost: np.ndarray) -> None:
        if period == len(self._low) - 1:
            cost = np.where(self._lack(after) <= _END_TOLERANCE, cost, np.inf)
        some, areas = slice(None, None, 1 + len(cost) // _MOST_NOTED), self._plant.areas
        self._steps[period].append(Steps(before[some] @ areas, after[some] @ areas, cost[some].copy()))

    def _lack(self, levels: np.ndarray) -> np.ndarray:
        return (np.maximum(self._plant.problem.least_end_levels - levels, 0.0) / self._plant.depths).sum(axis=1)

    def _near(self, partial: PartialPlans, stage: Stage, corridor: float) -> PartialPlans:
        """The corridor is widened until it holds enough to fill the beam."""
        apart = np.abs((partial.levels - stage.levels) / self._plant.depths).max(axis=1, initial=0.0)
        return partial.subset(np.flatnonzero(apart <= max(corridor, np.partition(apart, self._width)[self._width])))

    def _hopeful(self, partial: PartialPlans, rest: np.ndarray) -> PartialPlans:
        """An outlook knows nothing of starts and peaks, so plans compete only with those that are alike in them."""
        cost = self._total_cost(partial)
        partial = partial.subset(np.lexsort((cost, cost + rest)))
        levels = np.floor(partial.levels / self._plant.depths / _SAME_LEVEL)
        return self._best_of_each(partial, levels, np.zeros(len(cost)))

    def _thinned(self, partial: PartialPlans) -> PartialPlans:
        """The best plan of a cell costs least, less the value of its water."""
        plant = self._plant
        partial = partial.subset(
            np.argsort(self._total_cost(partial) - partial.levels @ self._level_values, kind="stable")
        )
        plans_a_cell = (
            _PLANS_A_COUNT * (np.ptp(partial.starts.sum(axis=1)) + 1) if plant.limits_starts else _PLANS_A_CELL
        )
        positions, offset = self._in_cells(partial.levels, self._width / plans_a_cell)
        return self._best_of_each(partial, np.floor(positions * _PARTS_OF_CELL + offset), np.floor(positions + offset))

    def _best_of_each(self, partial: PartialPlans, fine: np.ndarray, coarse: np.ndarray) -> PartialPlans:
        """The first plan of every cell, then the second of every cell, and so on until the beam is full.

        A cell holds plans with the same `coarse` levels, much the same peaks, the same state of links, and as many
        starts used. Of those with the same `fine` levels and switching, only the first counts.
        """
        peaks = np.floor(partial.peaks * _PEAK_CLASSES / (partial.peaks.max(initial=0.0) or 1.0))
        switching = (partial.first, partial.last, partial.starts) if self._plant.limits_starts else ()
        likeness = _keys(fine, partial.links, peaks, *switching)
        distinct = np.sort(np.unique(likeness, return_index=True)[1])
        cells = _keys(coarse, partial.starts.sum(axis=1), partial.links, peaks)[distinct]
        by_cell = np.argsort(cells, kind="stable")
        firsts = np.flatnonzero(np.diff(cells[by_cell], prepend=cells[by_cell[0]] + 1))
        rank_in_cell = np.arange(len(cells)) - np.repeat(firsts, np.diff(firsts, append=len(cells)))
        return partial.subset(distinct[by_cell[np.argsort(rank_in_cell, kind="stable")[: self._width]]])

    def _in_cells(self, levels: np.ndarray, most_cells: float) -> tuple[np.ndarray, np.ndarray]:
        """Levels measured in the finest cells of which they fill no more than so many, and the grid's random offset.

        Tanks mostly rise and fall together, so the grid follows the principal axes of their levels.
        """
        depths = self._plant.depths
        points = principal_axes(levels / depths)[0][:, :_CELL_AXES] if len(depths) else np.zeros((len(levels), 1))
        size, offset = float(np.ptp(points[:, 0])) / most_cells + 1e-9, self._random.random(points.shape[1])
        sample = points[:: 1 + len(points) // _SIZING_SAMPLE]
        while len(np.unique(_keys(np.floor(sample / size + offset)))) > most_cells:
            size *= _CELL_GROWTH
        return points / size, offset


def _keys(*columns: np.ndarray) -> np.ndarray:
    """A number for each row of small whole numbers, by a polynomial hash. It sorts far faster than the rows would.

    Two rows that get one number by chance only cost the beam a plan.
    """
    rows = np.column_stack(columns).astype(np.int64)
    return rows @ (np.int64(1_000_003) ** np.arange(1, rows.shape[1] + 1, dtype=np.int64))
