"""What a pipe costs for the flow that it carries, and what head it loses when head has a price."""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np

from ...hydraulics.headloss import PipeLaw
from ...network.elements import Pipe
from ...sizing.catalog import Size
from ..ground import Ground

#: A value for each price of head, from none up to one at which every pipe is at its largest.
ByPrice = tuple[float, ...]

#: Flows are told apart in steps of this ratio, down to this share of the whole demand.
_FLOW_STEP, _LEAST_SHARE = 1.05, 1e-5
#: Loops share flow a little, so a pipe's cost is the mean of that for this many steps of flow on either side.
_BLUR = 2
#: The prices of head between none and the highest.
_PRICES = 5
#: A pipe that no size makes adequate costs this many times the dearest size, for each doubling of its flow.
_OVERLOAD = 5.0


class PipePrices:
    """No pipe is taken to lose more than `gradient` (head over length) if a larger one can be had."""

    def __init__(self, ground: Ground, static_head: np.ndarray, gradient: float) -> None:
        self._sizing = sizing = ground.problem.sizing
        network, graph = ground.network, ground.graph
        self._pipes, self._law, self._gradient = network.pipes, PipeLaw(network), gradient
        most = float(ground.demand.sum() + ground.fire.max()) or 1.0
        self._flows = most * _FLOW_STEP ** np.arange(round(math.log(_LEAST_SHARE, _FLOW_STEP)), 2)
        self._edges = self._flows[:-1].tolist()
        self._catalog = [size for size in sizing.catalog if size.diameter]
        self._ratings = sorted({size.pressure_rating or math.inf for size in self._catalog})
        pressure = (static_head - ground.elevation) * network.units.pressure_per_head
        self._pressure = np.maximum(pressure[graph.start], pressure[graph.end]).tolist()
        #: The prices of a unit of head. They span those at which one size gives way to the next.
        self.prices = self._prices()
        self._tables: dict[tuple, tuple[list[float], list[list[float]]]] = {}
        self._known: list[dict[int, tuple[float, ByPrice]]] = [{} for _ in network.links]
        self.dearest = max(size.unit_cost for size in self._catalog)

    def _prices(self) -> list[float]:
        sizes = sorted({(size.unit_cost, size.diameter) for size in self._catalog})
        pipe = self._pipes[0]
        diameter, cost = np.array([size[1] for size in sizes]), np.array([size[0] for size in sizes])
        carried = self._law.flow_for(0, self._gradient * pipe.length, diameter, pipe.roughness)
        dearest = cost[carried >= self._flows[-1]].min(initial=cost[-1])
        least = max(cost[0], 1e-3 * dearest, 1e-9) / self._gradient
        return [0.0, *np.geomspace(1.5 * least, max(10 * dearest / self._gradient, 30 * least), _PRICES).tolist()]

    def carrying(self, link: int, flow: float) -> tuple[float, ByPrice]:
        """The cost of the cheapest adequate size, and the loss of the best size at each price."""
        step, known = bisect_left(self._edges, flow), self._known[link]
        if step not in known:
            known[step] = self.rated(link, flow, self._pressure[link])
        return known[step]

    def rated(self, link: int, flow: float, pressure: float) -> tuple[float, ByPrice]:
        """As `carrying`, for a pipe that must bear this pressure."""
        if link >= len(self._pipes):
            return 0.0, (0.0,) * (_PRICES + 2)
        pipe, sizing, step = self._pipes[link], self._sizing, bisect_left(self._edges, flow)
        rating = self._ratings[min(bisect_left(self._ratings, pressure - 1e-6), len(self._ratings) - 1)]
        bought = pipe.name in sizing.sized or pipe.name in sizing.twins
        kept = pipe.name in sizing.existing or pipe.name not in sizing.sized
        kind = (rating if bought else None, pipe.diameter if kept else None, pipe.roughness)
        if kind not in self._tables:
            sizes = [size for size in self._catalog if bought and (size.pressure_rating or math.inf) >= rating]
            self._tables[kind] = self._table(link, pipe, sizes + [Size(pipe.diameter, 0.0, pipe.roughness)] * kept)
        costs, losses = self._tables[kind]
        return costs[step] * pipe.length, tuple([loss * pipe.length for loss in losses[step]])

    def bears(self, link: int, pressure: float) -> bool:
        return pressure <= self._ratings[-1] or self._pipes[link].name not in self._sizing.sized - self._sizing.existing

    def _table(self, link: int, pipe: Pipe, sizes: list[Size]) -> tuple[list[float], list[list[float]]]:
        """For a unit of length, by step of flow."""
        limits, law, flows = self._sizing.limits, self._law, self._flows[:, None]
        diameter, cost = np.array([[size.diameter, size.unit_cost] for size in sizes]).T
        roughness = np.array([size.roughness or self._sizing.new_roughness(pipe) for size in sizes])
        loss = law.headloss(link, flows, diameter, roughness, False) / pipe.length
        fastest = np.array([min(size.max_velocity or np.inf, limits.max_velocity or np.inf) for size in sizes])
        steepest = (limits.max_unit_headloss or np.inf) / 1000
        load = np.maximum(flows / law.flow_at(fastest, diameter), (loss / steepest) ** (1 / law.exponent))
        allowed = load <= np.maximum(load.min(axis=1, keepdims=True), 1.0)
        gentlest = np.where(allowed, loss, np.inf).min(axis=1, keepdims=True)
        allowed &= (loss <= np.maximum(gentlest, self._gradient)) | (cost == 0)
        offered, steps = np.where(allowed, cost, np.inf), np.arange(len(flows))
        losses = [loss[steps, (offered + (price + 1e-9) * loss).argmin(axis=1)] for price in self.prices]
        costs = offered.min(axis=1) + _OVERLOAD * self.dearest * np.log2(np.maximum(load.min(axis=1), 1.0))
        blurred = np.convolve(np.pad(costs, _BLUR, "edge"), np.full(2 * _BLUR + 1, 1 / (2 * _BLUR + 1)), "valid")
        return blurred.tolist(), np.column_stack([*losses, gentlest[:, 0]]).tolist()
