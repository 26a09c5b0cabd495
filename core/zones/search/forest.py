"""A layout as a forest of flows from the supplies, with PRVs on some links, and an estimate of its cost.

With the flows known, each node sums up all that lies behind it: the flow, the lowest ceiling in its zone, and the
head that it needs at each of a few prices of head. Where a zone's ceiling is below the head needed at no price, the
lack is bought at those prices, which is exact for a chain of pipes that may be part one size and part another. A change
touches only the nodes between it and the supply, so thousands can be tried in a second.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from operator import add
from typing import Any, NamedTuple

from ...audit.cavitation import SAFE_RATIO
from ..ground import Ground, Supply
from .prices import ByPrice, PipePrices

#: Flow, fire flow, need and ceiling as the node's parent sees them; its cost; and need and ceiling at the node itself.
Summary = tuple[float, float, ByPrice, float, float, ByPrice, float]
#: Flows are whole multiples of this power of two of the demand, so that sums in any order agree to the last bit.
_GRAIN = 2.0**-30
#: The share of its price that is held against a PRV that may cavitate.
_TRIM = 0.15


class Terms(NamedTuple):
    """The assumptions under which layouts are compared. Each line of search has its own."""

    supplies: Mapping[int, Supply]
    #: By supply. Those that stay joined share a label.
    labels: Mapping[int, int]
    need: list[float]
    ceiling: list[float]
    pipes: PipePrices
    #: The price of head between each two prices of `pipes`, and last of head that no pipe can give.
    head_prices: list[float]
    #: The cost of a rule broken.
    penalty: float


class Shape(NamedTuple):
    """By node: where its water comes from (-1 at a supply), by which link, and whether through a PRV."""

    parent: list[int]
    link: list[int]
    reduced: list[bool]


class Forest:
    """Changes are tried with `toggle` and `regraft`, then kept with `keep` or taken back with `undo`."""

    def __init__(self, ground: Ground, terms: Terms, shape: Shape) -> None:
        self.ground, self.terms, problem = ground, terms, ground.problem
        self.parent, self.link, self.reduced = shape.parent.copy(), shape.link.copy(), shape.reduced.copy()
        count, grain = len(self.parent), _GRAIN * 2.0 ** math.ceil(math.log2(ground.demand.sum() or 1.0))
        self._demand, self._fire = ((ground.demand / grain).round() * grain).tolist(), ground.fire.tolist()
        self._need = [(need,) * len(terms.head_prices) for need in terms.need]
        self._border = [problem.boundary_valve_cost if able else terms.penalty for able in ground.sites.closable]
        self._most_prvs = count if problem.max_prvs is None else problem.max_prvs
        self._carrying, self._ceiling = terms.pipes.carrying, terms.ceiling
        self._elevation, self._strongest = ground.elevation.tolist(), ground.ratings[-1]
        self._top = max(supply.static_head for supply in terms.supplies.values())
        self._idle = [terms.pipes.carrying(link, 0.0)[0] for link in range(len(self._border))]
        self.children: list[tuple[int, ...]] = [()] * count
        for node, parent in enumerate(self.parent):
            if parent >= 0:
                self.children[parent] += (node,)
        #: The nodes that a supply reaches, each after its parent.
        order = list(terms.supplies)
        for node in order:
            order.extend(self.children[node])
        self.zone, self._labels = [-1] * count, 2 * count
        for node in order:
            inherited = terms.labels[node] if self.parent[node] < 0 else self.zone[self.parent[node]]
            self.zone[node] = count + node if self.reduced[node] else inherited
        self.summary: list[Summary] = [(0.0, 0.0, (), 0.0, 0.0, (), 0.0)] * count
        for node in reversed(order):
            self.summary[node] = self._summarise(node)
        self.prv_count = sum(self.reduced)
        self._sum = sum(self._idle) + sum(summary[4] for summary in self.summary)
        self._sum += sum(self._border[link] for link in self.crossings())
        self._journal: list[tuple[list[Any], int, Any]] = []
        self._kept = (self._sum, self.prv_count)

    @property
    def cost(self) -> float:
        return self._sum + self.terms.penalty * max(self.prv_count - self._most_prvs, 0)

    def shape(self) -> Shape:
        return Shape(self.parent.copy(), self.link.copy(), self.reduced.copy())

    def crossings(self) -> list[int]:
        """The links between two zones: each is closed, or has a PRV."""
        zone, ways = self.zone, self.ground.ways
        return [link for node in range(len(zone)) for link, other in ways[node] if 0 <= zone[other] < zone[node]]

    def head_of(self, node: int) -> int:
        """The first node of its zone."""
        parent, reduced = self.parent, self.reduced
        while parent[node] >= 0 and not reduced[node]:
            node = parent[node]
        return node

    def keep(self) -> None:
        self._journal.clear()
        self._kept = (self._sum, self.prv_count)

    def undo(self) -> None:
        for values, index, value in reversed(self._journal):
            values[index] = value
        self._journal.clear()
        self._sum, self.prv_count = self._kept

    def toggle(self, node: int) -> None:
        """Puts a PRV on the node's link, or takes it off."""
        reduced = not self.reduced[node]
        self._relabel(node, None if reduced else self.zone[self.parent[node]])
        self._set(self.reduced, node, reduced)
        self.prv_count += 1 if reduced else -1
        self._refresh(node)

    def regraft(self, own: list[int], cut: int, others: list[int], link: int, source: int, reduced: bool) -> None:
        """Feeds `own[0]` from `source` by `link`, and `own[: cut + 1]` in turn from it.

        `own` and `others` are the nodes from each end of the link up to where the two ways meet.
        """
        parent, children, top = self.parent, self.children, own[cut]
        if not (reduced and self.reduced[top]):
            self._relabel(top, None if reduced else self.zone[source])
        self.prv_count += reduced - self.reduced[top]
        meeting = parent[own[-1]]
        for node in own[: cut + 1]:
            before, by = parent[node], self.link[node]
            self._set(children, before, tuple([child for child in children[before] if child != node]))
            self._set(children, source, (*children[source], node))
            self._set(parent, node, source)
            self._set(self.link, node, link)
            self._set(self.reduced, node, reduced)
            source, link, reduced = node, by, False
        summary, journal, summarise = self.summary, self._journal, self._summarise
        for node in (*own[cut + 1 :], *own[cut::-1], *others):
            old, summary[node] = summary[node], summarise(node)
            journal.append((summary, node, old))
            self._sum += summary[node][4] - old[4]
        self._refresh(meeting)

    def lack_cost(self, need: ByPrice, head: float) -> float:
        """Of making do with this head."""
        cost = 0.0
        for price, higher, lower in zip(self.terms.head_prices, need, (*need[1:], head)):
            if lower <= head:
                return cost + price * max(higher - head, 0.0)
            cost += price * (higher - lower)
        return cost

    def cavitation_cost(self, node: int, inlet_head: float, outlet_head: float) -> float:
        """Of two sites that cost much the same, the one that spares the valve is chosen."""
        ground = self._elevation[node]
        inlet = min(inlet_head, self._top) - ground
        return _TRIM * self.ground.problem.prv_cost if inlet > SAFE_RATIO * (outlet_head - ground) else 0.0

    def _is_cliff(self, node: int, ceiling: float) -> bool:
        """Whether a PRV on its link would leave a vacuum if at the top, and burst the pipe if at the foot."""
        parent, ground = self.parent[node], self._elevation
        above = min(self._ceiling[parent], self._top)
        return ceiling < ground[parent] and above - ground[node] > self._strongest

    def _set(self, values: list[Any], index: int, value: Any) -> None:
        self._journal.append((values, index, values[index]))
        values[index] = value

    def _relabel(self, top: int, label: int | None) -> None:
        """Moves a node, and all behind it in its zone, to another zone or a new one."""
        zone, reduced, children, border = self.zone, self.reduced, self.children, self._border
        if label is None:
            label = self._labels = self._labels + 1
        if (old := zone[top]) == label:
            return
        piece, change = [top], 0.0
        for node in piece:
            self._journal.append((zone, node, old))
            zone[node] = label
            for link, other in self.ground.ways[node]:
                if zone[other] == old:
                    change += border[link]
                elif zone[other] == label:
                    change -= border[link]
            for child in children[node]:
                if not reduced[child]:
                    piece.append(child)
        self._sum += change

    def _refresh(self, node: int) -> None:
        summary = self.summary
        while node >= 0:
            old, new = summary[node], self._summarise(node)
            self._journal.append((summary, node, old))
            summary[node] = new
            self._sum += new[4] - old[4]
            if new[:4] == old[:4]:
                return
            node = self.parent[node]

    def _summarise(self, node: int) -> Summary:
        flow, fire, need, ceiling = self._demand[node], self._fire[node], self._need[node], self._ceiling[node]
        for child in self.children[node]:
            its_flow, its_fire, its_need, its_ceiling, _, _, _ = self.summary[child]
            flow += its_flow
            if its_fire > fire:
                fire = its_fire
            if its_ceiling < ceiling:
                ceiling = its_ceiling
            if its_need[-1] >= need[0]:
                need = its_need
            elif its_need[0] > need[-1]:
                need = tuple([a if a > b else b for a, b in zip(need, its_need)])
        if (link := self.link[node]) < 0:
            return flow, fire, need, ceiling, self._supply_cost(node, flow, need, ceiling), need, ceiling
        cost, loss = self._carrying(link, flow + fire)
        cost -= self._idle[link]
        if not self.reduced[node]:
            return flow, fire, tuple(map(add, need, loss)), ceiling, cost, need, ceiling
        cost += self.ground.problem.prv_cost - self._border[link]
        if not self.ground.sites.ends(link, self.parent[node], node):
            cost += self.terms.penalty
        cost += self.cavitation_cost(node, self._ceiling[self.parent[node]], ceiling)
        if self._is_cliff(node, ceiling):
            cost += self.terms.penalty
        passed = need
        if need[0] > ceiling:
            cost += self.lack_cost(need, ceiling)
            passed = tuple([a if a < ceiling else ceiling for a in need])
        return flow, fire, tuple(map(add, passed, loss)), math.inf, cost, need, ceiling

    def _supply_cost(self, node: int, flow: float, need: ByPrice, ceiling: float) -> float:
        static, working, lift_price = self.terms.supplies[node]
        excess = static - ceiling
        cost = self.terms.penalty + self.terms.head_prices[-1] * excess if excess > 1e-6 else 0.0
        if lift_price is None:
            return cost + self.lack_cost(need, working)
        heads = (max(min(head, ceiling), working) for head in need)
        return cost + min(self.lack_cost(need, head) + lift_price * flow * (head - working) for head in heads)
