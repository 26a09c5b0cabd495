"""The designs that no other beats in both cost and resilience."""

from __future__ import annotations

import heapq

import numpy as np

#: A front that grows past the first number is thinned to the second.
_MOST_KEPT, _THINNED = 3000, 2000
#: Differences of resilience below this are the solver's noise.
_NOISE = 1e-7
#: A design may miss a least resilience by this: the rounding of a figure shown with six decimals, and the noise
#: between two solves. The audit allows a little more.
SLACK = 9e-7


class Front:
    """Both `costs` and `values`, the resiliences, rise from each design to the next.

    Thinning spares the cheapest design that reaches `least`.
    """

    def __init__(self, least: float = -np.inf) -> None:
        self.costs, self.values, self.least = np.zeros(0), np.zeros(0), least
        self.positions: list[np.ndarray] = []

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def first_enough(self) -> int:
        """The place of the cheapest design that reaches `least`; the front's length if none does."""
        return int(np.searchsorted(self.values, self.least))

    def best_within(self, cost: np.ndarray) -> np.ndarray:
        """The greatest resilience that each amount buys."""
        return np.append(-np.inf, self.values)[np.searchsorted(self.costs, cost * (1 + 1e-12), "right")]

    def admits(self, cost: float, value: float) -> bool:
        place = int(self.costs.searchsorted(cost * (1 + 1e-12), "right"))
        return value > (self.values[place - 1] + _NOISE if place else -np.inf)

    def add(self, cost: float, value: float, position: np.ndarray) -> None:
        if not self.admits(cost, value):
            return
        first = int(self.costs.searchsorted(cost * (1 - 1e-12)))
        last = max(first, int(self.values.searchsorted(value + _NOISE, "right")))
        self.costs = np.concatenate([self.costs[:first], [cost], self.costs[last:]])
        self.values = np.concatenate([self.values[:first], [value], self.values[last:]])
        self.positions[first:last] = [position.astype(np.int16)]
        if len(self) > _MOST_KEPT:
            kept = np.union1d(spread(self.scale(), self.values, _THINNED), [min(self.first_enough, len(self) - 1)])
            self.costs, self.values = self.costs[kept], self.values[kept]
            self.positions = [self.positions[place] for place in kept]

    def scale(self) -> np.ndarray:
        return cost_scale(self.costs)


def cost_scale(costs: np.ndarray) -> np.ndarray:
    """Rising costs as people weigh them: by their ratio, unless the first is nothing."""
    return np.log(costs) if costs[0] > 0 else costs


def area(costs: np.ndarray, values: np.ndarray, most_cost: float, least_value: float) -> float:
    """What a front dominates, up to a cost and above a resilience: its hypervolume."""
    widths = np.diff(np.minimum(costs, most_cost), append=most_cost)
    return float(widths @ np.maximum(values - least_value, 0.0))


def spread(costs: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The places of so many designs, the two ends among them. The one whose loss costs least area goes each time."""
    if count < 2:
        return np.arange(min(count, len(costs)))
    x, y, last = costs.tolist(), values.tolist(), len(costs) - 1
    before, after, kept = list(range(-1, last)), list(range(1, last + 2)), set(range(last + 1))

    def loss(place: int) -> float:
        return (x[after[place]] - x[place]) * (y[place] - y[before[place]])

    queue = sorted((loss(place), place) for place in range(1, last))
    while len(kept) > count:
        expected, place = heapq.heappop(queue)
        # A loss only grows as neighbours go, so it is brought up to date when its turn comes.
        if (actual := loss(place)) > expected:
            heapq.heappush(queue, (actual, place))
        else:
            kept.remove(place)
            after[before[place]], before[after[place]] = after[place], before[place]
    return np.array(sorted(kept), dtype=int)
