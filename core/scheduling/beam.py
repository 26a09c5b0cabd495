"""Dynamic programming forward over the periods, on thousands of partial plans at once.

Tank levels are nearly all that one period passes to the next, so of the plans that reach much the same
levels with as many starts, only the cheapest few go on.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from ..search import Budget
from .judge import Judge, Trial
from .surrogate import Surrogate, principal_axes

#: Interpolated levels may pass a limit by this share of the tank's depth: the real run decides.
_DOUBT, _END_DOUBT = 5e-4, 6e-3


class Front(NamedTuple):
    """One row for each partial plan. `first`, `last` and `starts` have a column for each class of pumps."""

    levels: np.ndarray
    links: np.ndarray
    cost: np.ndarray
    peaks: np.ndarray
    first: np.ndarray
    last: np.ndarray
    #: With the start that the next day's first period would need.
    starts: np.ndarray
    parent: np.ndarray

    def subset(self, chosen: np.ndarray) -> Front:
        return Front(*(values[chosen] for values in self))


class Beam:
    """`low` and `high` bound how many pumps of each class run in each period."""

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
        #: What a unit of each tank's level is taken to be worth, when plans in one cell are compared.
        self._worth = water_value * judge.plant.areas * rng.uniform(0.8, 1.2, len(judge.plant.areas))
        self._link_states: dict[tuple | None, int] = {None: 0}
        self._tops = np.array([tank.max_level for tank in judge.plant.model.tanks])

    def plans(self, budget: Budget, count: int, ceiling: float, guide: Trial | None = None) -> list[np.ndarray]:
        """The most promising whole plans that may cost less than `ceiling`, cheapest first.

        With a `guide`, the beam is spent on the plans whose levels stay nearest to its own.
        """
        plant, none = self._plant, np.zeros((1, self._low.shape[1]), dtype=np.int16)
        front = Front(
            np.array([plant.initial_levels]),
            np.zeros(1, int),
            np.zeros(1),
            np.zeros((1, len(plant.charges.rates))),
            none,
            none,
            none,
            np.zeros(1, int),
        )
        history, corridor = [], self._random.uniform(0.15, 0.4)
        for period in range(len(self._low)):
            children = self._children(period, front, budget)
            if not children:
                return []
            front = Front(*map(np.concatenate, zip(*children)))
            # While a negative price is still to come, a plan's cost can fall again.
            later = (period + 1) * plant.problem.period // plant.model.time("PATTERN TIMESTEP")
            if not (plant.prices[later:-1] < 0).any():
                front = front.subset(np.flatnonzero(self._total(front) < ceiling))
            if period < len(self._low) - 1 and len(front.cost) > self._width:
                if guide:
                    apart = np.abs((front.levels - guide.stages[period].levels) / plant.depths).max(axis=1, initial=0.0)
                    front = front.subset(
                        np.flatnonzero(apart <= max(corridor, np.partition(apart, self._width)[self._width]))
                    )
                front = front.subset(self._survivors(front))
            history.append((front.last, front.parent))
        lack = (np.maximum(plant.problem.least_end_levels - front.levels, 0.0) / plant.depths).sum(axis=1)
        # Plans that only just fail come after those that pass, as if they had to pump the rest dearly.
        total = self._total(front)
        rank = total + 2 * lack * np.abs(total) + np.where(lack > _END_DOUBT, 1e15 * lack, 0.0)
        rows = np.argsort(rank, kind="stable")[: int(np.clip((lack <= _END_DOUBT).sum(), 3, count))]
        columns = []
        for last, parent in reversed(history):
            columns.append(last[rows])
            rows = parent[rows]
        return list(np.stack(columns[::-1], axis=1).astype(int))

    def _total(self, front: Front) -> np.ndarray:
        return front.cost + front.peaks @ self._plant.charges.rates

    def _children(self, period: int, front: Front, budget: Budget) -> list[Front]:
        plant, found = self._plant, []
        floor, ceiling = plant.problem.level_limits
        for links in np.unique(front.links):
            rows = np.flatnonzero(front.links == links)
            group = front.subset(rows)
            surrogate = Surrogate(self._judge, period, group.levels, list(self._link_states)[links], self._random)
            doubt = 0.0 if surrogate.exact else _DOUBT * plant.depths
            for counts in product(*(range(low, high + 1) for low, high in zip(self._low[period], self._high[period]))):
                if budget.over:
                    return []
                last = np.broadcast_to(np.array(counts, dtype=np.int16), group.last.shape)
                first, starts = last, group.starts
                if period and plant.limits_starts:
                    first = group.first
                    starts = (
                        starts
                        + np.maximum(last - group.last, 0)
                        + np.maximum(first - last, 0)
                        - np.maximum(first - group.last, 0)
                    )
                if not (allowed := (starts <= plant.most_starts).all(axis=1)).any():
                    continue
                after = surrogate.outcomes(list(counts), self._link_states)
                stays_empty = (group.levels < floor) & (after.levels >= group.levels - 1e-9)
                within = ((after.levels >= floor - doubt) | stays_empty) & (after.levels <= ceiling + doubt)
                kept = np.flatnonzero(
                    allowed & after.sound & within.all(axis=1) & (after.margin >= -0.02 * (not surrogate.exact))
                )
                child = Front(
                    np.minimum(after.levels, self._tops),
                    after.links,
                    group.cost + after.cost,
                    np.maximum(group.peaks, after.peaks),
                    first,
                    last,
                    starts,
                    rows,
                )
                found.append(child.subset(kept))
        return found

    def _survivors(self, front: Front) -> np.ndarray:
        plant, rng = self._plant, self._random
        order = np.argsort(self._total(front) - front.levels @ self._worth, kind="stable")
        front = front.subset(order)
        if not len(plant.depths):
            axes = np.zeros((len(order), 1))
        else:
            axes = principal_axes(front.levels / plant.depths)[0][:, :3]
        identity = front.links + _hashed(np.floor(front.peaks * 20 / (front.peaks.max(initial=0.0) or 1.0)))
        counters = _hashed(np.hstack([front.first, front.last, front.starts])) if plant.limits_starts else 0
        used = front.starts.sum(axis=1)
        # Cells are as fine as leaves room for a few plans in each.
        wanted = self._width / (4 * (np.ptp(used) + 1) if plant.limits_starts else 1.5)
        size, offset, sample = (
            float(np.ptp(axes[:, 0])) / wanted + 1e-9,
            rng.random(axes.shape[1]),
            axes[:: 1 + len(axes) // 30000],
        )
        while len(np.unique(_hashed(np.floor(sample / size + offset)))) > wanted:
            size *= 1.4
        distinct = np.sort(
            np.unique(_hashed(np.floor(axes / size * 3 + offset)) * 31 + counters * 7 + identity, return_index=True)[1]
        )
        cells = (_hashed(np.floor(axes / size + offset)) * 31 + used * 1009 + identity)[distinct]
        by_cell = np.argsort(cells, kind="stable")
        opens = np.flatnonzero(np.diff(cells[by_cell], prepend=cells[by_cell[0]] + 1))
        place = np.arange(len(cells)) - np.repeat(opens, np.diff(opens, append=len(cells)))
        return order[distinct[by_cell[np.argsort(place, kind="stable")[: self._width]]]]


def _hashed(columns: np.ndarray) -> np.ndarray:
    """One number for each row of small whole numbers."""
    return columns.astype(np.int64) @ (np.int64(1_000_003) ** np.arange(1, columns.shape[1] + 1, dtype=np.int64))
