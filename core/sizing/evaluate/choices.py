"""Each decision of a sizing problem as a ladder of sizes, from the most resistant to the least.

A group is a pipe by itself, or pipes that get one size. Its position is a rung of its ladder or, while
the search treats sizes as continuous, a fraction between two rungs.
"""

from __future__ import annotations

import math
from enum import IntEnum
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from ...hydraulics.headloss import PipeLaw
from ..problem import SizingProblem

#: Values of `Choices.size` that are not rows of the catalogue.
KEPT, UNBUILT = -1, -2
#: A pipe that is not built is linearised as one of this share of the smallest diameter.
_LATENT = 0.1
_COST_EXPONENT = 1.5
#: A pressure may pass a rating by this, for rounding.
_RATING_NOISE = 1e-4
#: Up to this many designs, no size is left off a ladder: every design can be tried.
_FEW_DESIGNS = 1e5
#: Bores that differ by less than this factor are classes of one size.
_SAME_SIZE = 1.15
#: The price of resistance at which the first and last rungs are wholly chosen, as a logarithm beyond their neighbours'.
_END_MARGIN = 1.2


class Waiver(IntEnum):
    """Which pipes are let off the minimum velocity. Each level adds to the one before."""

    HOPELESS = 0  # dead ends that are too slow at every size
    SMALLEST = 1  # pipes that can't be made any smaller
    BRANCHES = 2  # dead ends and groups, whose size other limits may force


class Dimensions(NamedTuple):
    diameter: np.ndarray
    roughness: np.ndarray


class Choices:
    """Tables by group, or by sized pipe, and rung. Short ladders repeat their top rung."""

    def __init__(self, problem: SizingProblem, pressure: np.ndarray) -> None:
        """`pressure` is what each pipe of the network must be rated for."""
        network = problem.model
        self.law = PipeLaw(network)
        self.catalog = [size for size in problem.catalog if size.diameter]
        self.model_diameter = np.array([pipe.diameter for pipe in network.pipes])
        self.model_roughness = np.array([pipe.roughness for pipe in network.pipes])
        members: dict[tuple[bool, str], list[int]] = {}
        for index, pipe in enumerate(network.pipes):
            if pipe.name in problem.sized:
                grouped = pipe.name in problem.groups
                members.setdefault((grouped, problem.groups[pipe.name] if grouped else pipe.name), []).append(index)
        self.count = len(members)
        #: The sized pipes, group by group, as indices of the network's pipes.
        self.pipes = np.array([index for group in members.values() for index in group])
        self.members = np.array([len(group) for group in members.values()])
        self.first = np.cumsum(self.members) - self.members
        self.group_of = np.repeat(np.arange(self.count), self.members)
        self.groups = np.arange(self.count)
        self._build_ladders(problem, pressure)

    def _build_ladders(self, problem: SizingProblem, pressure: np.ndarray) -> None:
        network, catalog = problem.model, self.catalog
        pipes = [network.pipes[index] for index in self.pipes]
        optional = [pipe.name in problem.buildable for pipe in pipes]
        existing = np.array([pipe.name in problem.existing for pipe in pipes])
        self.optional = np.logical_and.reduceat(optional, self.first)
        allowed = np.ones((self.count, len(catalog) + 2), dtype=bool)
        allowed[:, -2], allowed[:, -1] = self.optional, np.logical_and.reduceat(existing, self.first)
        rating = np.array([*(size.pressure_rating or np.inf for size in catalog), np.inf, np.inf])
        needed = -self.least_by_group(-pressure[self.pipes]) - _RATING_NOISE
        allowed[:, :-2] = rating[:-2] >= needed[:, None]
        #: The groups for which no size is strong enough. They are given the strongest.
        self.too_weak = ~allowed.any(axis=1)
        allowed[self.too_weak, :-2] = rating[:-2] == rating[:-2].max()

        smallest = min(size.diameter for size in catalog)
        own, new = self.model_roughness[self.pipes], np.array([problem.new_roughness(pipe) for pipe in pipes])
        diameter = np.tile([*(size.diameter for size in catalog), _LATENT * smallest, 0.0], (len(pipes), 1))
        diameter[:, -1] = self.model_diameter[self.pipes]
        roughness = np.column_stack(
            [*(np.full_like(own, size.roughness) if size.roughness else new for size in catalog), new, own]
        )
        lengths = self.by_group(np.array([pipe.length for pipe in pipes]))
        cost = np.outer(lengths, [*(size.unit_cost for size in catalog), 0.0, 0.0])
        usual_flow = self.law.flow_at(3 * network.units.length_per_foot, np.median(diameter[0, :-2]))
        resistance = self.by_group(self.law.headloss(self.pipes[:, None], usual_flow, diameter, roughness))

        #: Whether the cheapest design on these ladders is sure to be the cheapest of all, if the flows are fixed.
        self.complete = True
        offered = allowed.sum()
        if np.log(allowed.sum(axis=1)).sum() > math.log(_FEW_DESIGNS):
            self._drop_dominated(problem, allowed, diameter[self.first], resistance, cost)
        #: Whether sizes were left out. In a loop, a narrower and dearer one can pay by turning water away.
        self.thinned = bool(allowed.sum() < offered)
        self.top = allowed.sum(axis=1) - 1
        order = np.argsort(np.where(allowed, -resistance, np.inf), axis=1, kind="stable")
        rungs = np.arange(max(self.top.max(), 1) + 1)
        order = np.take_along_axis(order, np.minimum(rungs, self.top[:, None]), axis=1)
        #: The row of `catalog`, or KEPT or UNBUILT.
        self.size = np.where(order < len(catalog), order, order - len(catalog) + UNBUILT)
        self.rating = rating[self.size]
        self.cost = np.take_along_axis(cost, order, axis=1)
        # The small slope keeps rungs of equal resistance apart.
        self.log_resistance = np.log(np.take_along_axis(resistance, order, axis=1)) - 1e-6 * rungs
        self.diameter = np.take_along_axis(diameter, order[self.group_of], axis=1)
        self.roughness = np.take_along_axis(roughness, order[self.group_of], axis=1)
        self._hull_cost = self._lower_hull()

    def _drop_dominated(
        self,
        problem: SizingProblem,
        allowed: np.ndarray,
        diameter: np.ndarray,
        resistance: np.ndarray,
        cost: np.ndarray,
    ) -> None:
        """Leaves out each size for which a wider and smoother one costs no more, as with the classes of one size.

        Only a maximum pressure or a minimum velocity has a use for a narrow pipe, so then much wider ones don't count.
        """
        limits = problem.limits
        throttles = limits.min_velocity or np.isfinite(limits.pressure_bounds(problem.network)[1]).any()
        fastest = [*(size.max_velocity or np.inf for size in self.catalog), 0.0, np.inf]
        for size, other in product(range(len(self.catalog)), range(len(fastest))):
            alike = other < len(self.catalog) and self.catalog[other].nominal == self.catalog[size].nominal
            if other != size and fastest[other] >= fastest[size] and (alike or not limits.telescopic):
                better = (
                    allowed[:, other]
                    & (cost[:, other] <= cost[:, size])
                    & (resistance[:, other] <= resistance[:, size])
                )
                better &= (wider := diameter[:, other] / diameter[:, size]) >= 1
                if throttles:
                    better &= wider < _SAME_SIZE
                    self.complete &= not (better & allowed[:, size]).any()
                allowed[:, size] &= ~better

    def _lower_hull(self) -> np.ndarray:
        """The least cost of each rung's resistance if a pipe could be part one size and part another."""
        resistance, hull = np.exp(self.log_resistance), self.cost.copy()
        rungs = hull.shape[1]
        for low in range(rungs - 2):
            usable = self.size[:, low] != UNBUILT
            for high in range(low + 2, rungs):
                between = slice(low + 1, high)
                share = (resistance[:, [low]] - resistance[:, between]) / (resistance[:, [low]] - resistance[:, [high]])
                mixed = self.cost[:, [low]] + share * (self.cost[:, [high]] - self.cost[:, [low]])
                hull[usable, between] = np.minimum(hull[:, between], mixed)[usable]
        return hull

    def by_group(self, values: np.ndarray, axis: int = 0) -> np.ndarray:
        return values if len(self.pipes) == self.count else np.add.reduceat(values, self.first, axis=axis)

    def least_by_group(self, values: np.ndarray) -> np.ndarray:
        return values if len(self.pipes) == self.count else np.minimum.reduceat(values, self.first)

    def total_cost(self, position: np.ndarray) -> float:
        return float(self.cost[self.groups, position].sum())

    @cached_property
    def _log_prices(self) -> np.ndarray:
        """The price of resistance at which each rung and the next are equally good, with one more at either end."""
        fall = -np.diff(np.exp(self.log_resistance), axis=1)
        prices = np.log(np.maximum(np.diff(self._hull_cost, axis=1), 1e-12) / fall)
        prices = np.maximum.accumulate(prices, axis=1) + 1e-6 * np.arange(prices.shape[1])
        prices = np.hstack([prices[:, :1] - _END_MARGIN, prices, prices[:, -1:]])
        beyond = np.arange(prices.shape[1]) - self.top[:, None]
        return np.where(beyond > 0, prices[self.groups, self.top, None] + _END_MARGIN * beyond, prices)

    def position_for(self, price: np.ndarray) -> np.ndarray:
        """Where each group's cost, with its resistance at that price, is least; smoothed so that it never jumps."""
        return np.clip(interpolated(self._log_prices, np.log(np.maximum(price, 1e-300))) - 0.5, 0, self.top)

    def expand(self, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sized pipes of these groups, and for each the place of its group in `groups`."""
        if len(self.pipes) == self.count:
            return groups, np.arange(len(groups))
        counts = self.members[groups]
        place = np.repeat(np.arange(len(groups)), counts)
        return self.first[groups][place] + np.arange(len(place)) - (np.cumsum(counts) - counts)[place], place

    def dimensions(self, sized: np.ndarray, position: np.ndarray) -> Dimensions:
        """`sized` indexes `pipes`, and `position` is of the same length."""
        return Dimensions(between(self.diameter, sized, position), between(self.roughness, sized, position))

    def relaxed_cost(self, groups: np.ndarray, position: np.ndarray) -> np.ndarray:
        """The cost at any position: linear in resistance between rungs, as for a pipe of two sizes."""
        rung, fraction = _split(position, self.cost.shape[1])
        step = self.log_resistance[groups, rung + 1] - self.log_resistance[groups, rung]
        share = np.expm1(fraction * step) / np.expm1(step)
        # Below the smallest size, cost falls with a power of the diameter, so that a pipe can dwindle away.
        growth = _LATENT**-_COST_EXPONENT
        share = np.where(self.size[groups, rung] == UNBUILT, (growth**fraction - 1) / (growth - 1), share)
        low = self._hull_cost[groups, rung]
        return low + share * (self._hull_cost[groups, rung + 1] - low)

    def resistance_at(self, groups: np.ndarray, position: np.ndarray) -> np.ndarray:
        """The logarithm of the resistance."""
        rung, fraction = _split(position, self.cost.shape[1])
        low = self.log_resistance[groups, rung]
        return low + fraction * (self.log_resistance[groups, rung + 1] - low)

    def position_of(self, log_resistance: np.ndarray) -> np.ndarray:
        """The inverse of `resistance_at` for all groups. A position very near a rung becomes that rung."""
        table = self.log_resistance
        rung = np.clip((table >= log_resistance[:, None]).sum(axis=1) - 1, 0, table.shape[1] - 2)
        low, high = table[self.groups, rung], table[self.groups, rung + 1]
        position = np.clip(rung + (log_resistance - low) / (high - low), 0, self.top)
        return np.where(np.abs(position - position.round()) < 1e-6, position.round(), position)


def _split(position: np.ndarray, rungs: int) -> tuple[np.ndarray, np.ndarray]:
    rung = np.minimum(position.astype(int), rungs - 2)
    return rung, position - rung


def interpolated(table: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Where each value lies in its rising row of the table, from 0 to the last column."""
    rows = np.arange(len(table))
    column = np.clip((table <= values[:, None]).sum(axis=1) - 1, 0, table.shape[1] - 2)
    low, high = table[rows, column], table[rows, column + 1]
    return column + np.clip((values - low) / np.maximum(high - low, 1e-12), 0, 1)


def between(table: np.ndarray, rows: np.ndarray, position: np.ndarray) -> np.ndarray:
    """A table's positive values at any position: exact on a rung, and geometric between rungs."""
    rung = position.astype(int, copy=False)
    values = table[rows, rung]
    if rung is not position and len(off := (position != rung).nonzero()[0]):
        values[off] *= (table[rows[off], rung[off] + 1] / values[off]) ** (position[off] - rung[off])
    return values
