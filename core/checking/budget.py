"""The budget of a design, in decimal arithmetic, so that its lines multiply and add up as they are printed."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import NamedTuple

from ..network.elements import Valve
from ..network.units import Quantity
from ..pricelists.names import Product, product_names
from ..sizing.catalog import Size
from ..text import fixed, listing, short, tr
from .devices import lifts, new_valves
from .records import same
from .result import CheckResult

_AMPLE = Context(60, ROUND_HALF_UP)


def rounded(value: float | Decimal, decimals: int = 2) -> Decimal:
    """Halves go up, as in spreadsheets."""
    return Decimal(str(value)).quantize(Decimal(10) ** -decimals, context=_AMPLE)


class Item(NamedTuple):
    """Without a price, it is left for the user to fill in."""

    code: str
    description: str
    unit: str
    quantity: Decimal
    price: Decimal | None

    @property
    def amount(self) -> Decimal:
        return rounded(self.quantity * (self.price or 0))


class Budget(NamedTuple):
    pipes: list[Item]
    devices: list[Item]
    trench: Item | None
    #: In percent.
    overhead_rate: Decimal

    @property
    def items(self) -> list[Item]:
        return [*self.pipes, *self.devices, *([self.trench] if self.trench else [])]

    @property
    def subtotal(self) -> Decimal:
        return sum((item.amount for item in self.items), Decimal(0))

    @property
    def overhead(self) -> Decimal:
        return rounded(self.subtotal * self.overhead_rate / 100)

    @property
    def total(self) -> Decimal:
        return self.subtotal + self.overhead


def budget_of(result: CheckResult) -> Budget:
    prices, pipes, trench = result.problem.prices, list(_pipes(result)), None
    if prices.trench_width and pipes:
        section = rounded(prices.trench_width, 4) * rounded(prices.trench_depth, 4)
        volume = rounded(sum(item.quantity for item in pipes) * section)
        trench = Item("", tr("Trench excavation"), result.network.units.label(Quantity.VOLUME), volume, None)
    return Budget(pipes, list(_devices(result)), trench, rounded(prices.overhead_rate, 4))


def _item(description: str, unit: str, quantity: float, price: float, code: str = "") -> Item:
    # A price converted from that of a bar or a foot has endless decimals.
    return Item(code, description, unit, rounded(quantity), rounded(price, 4) if price else None)


def _pipes(result: CheckResult) -> Iterator[Item]:
    units, lengths = result.network.units, {}  # type: ignore[var-annotated]
    for pipe, size in zip(result.network.pipes, result.sizes):
        if size:
            lengths.setdefault(size, []).append(pipe.length)
    names = product_names(map(Product.of, lengths), units)
    order = list(names)

    def rank(size: Size) -> tuple[int, str]:
        return order.index(Product.of(size)), size.code

    for size in sorted(lengths, key=rank):
        description = size.description or tr("Pipe {product}", product=names[Product.of(size)])
        yield _item(description, units.label(Quantity.LENGTH), math.fsum(lengths[size]), size.unit_cost, size.code)


def _pipe_size(valve: Valve, result: CheckResult) -> float | None:
    """The nominal size of a pipe at the valve that has the valve's diameter, as that size or as its bore."""
    graph, pipes = result.case.graph, result.network.pipes
    ends = (graph.node_index[valve.start_node], graph.node_index[valve.end_node])
    sizes = [
        (getattr(result.sizes[link], "nominal", pipes[link].diameter), pipes[link].diameter)
        for node in ends
        for link, _ in graph.neighbours[node]
        if link < len(pipes)
    ]
    return next((size[0] for which in (0, 1) for size in sizes if same(size[which], valve.diameter)), None)


def _devices(result: CheckResult) -> Iterator[Item]:
    prices, each, unit = result.problem.prices, tr("each"), result.network.units.label(Quantity.DIAMETER)
    valves = Counter((valve.type, _pipe_size(valve, result) or valve.diameter) for valve in new_valves(result.problem))
    for (kind, diameter), count in sorted(valves.items()):
        name = tr("Pressure-reducing valve") if kind == "PRV" else f"{tr('Valve')} {kind}"
        yield _item(f"{name}, {short(diameter)} {unit}", each, count, prices.prv_cost * (kind == "PRV"))
    if result.boundary_pipes:
        yield _item(tr("Boundary valve"), each, len(result.boundary_pipes), prices.boundary_valve_cost)
    for station in result.stations:
        if station.is_booster:
            yield _item(tr("Booster station {name}", name=station.name), each, 1, prices.booster_fixed_cost)
            if prices.booster_cost_per_kw:
                description = tr("Booster station {name}, power", name=station.name)
                yield _item(description, "kW", station.kilowatts, prices.booster_cost_per_kw)
    for name in lifts(result.problem):
        yield _item(tr("Pumping station at {name}", name=name), each, 1, 0.0)


def budget_remarks(budget: Budget, result: CheckResult) -> list[str]:
    remarks = [tr("Quantities and amounts are rounded as printed, so the sum can differ slightly from the total cost.")]
    if any(item.price is None for item in budget.items):
        remarks.append(tr("Items without a price are not in the total."))
    if odd := [valve.name for valve in new_valves(result.problem) if _pipe_size(valve, result) is None]:
        text = tr("These valves have another diameter than their pipes. Confirm it before ordering: {names}.")
        remarks.append(text.format(names=listing(odd)))
    if old := sorted({valve.name for valve in result.network.valves} - {v.name for v in new_valves(result.problem)}):
        text = tr("These valves were taken as existing. Set their decision to 'sized' to buy them: {names}.")
        remarks.append(text.format(names=listing(old)))
    if result.energy_cost:
        text = tr("The energy for pumping, {amount} at present cost, is not in the budget.")
        remarks.append(text.format(amount=fixed(result.energy_cost)))
    return [*remarks, tr("Fittings, house connections and paving count only if the unit prices include them.")]
