"""What a plan shows, before it has a scale. A point is a complex number: x + iy, in map units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from ..hydraulics.state import State
from ..network.elements import Link, Valve
from ..network.graph import Graph
from ..network.model import Network
from ..network.units import Quantity, Units
from ..pricelists.names import Product, product_names
from ..sheets import shapes
from ..text import clipped, fixed, short, tr

#: Colours that print well, each with the nearest in AutoCAD's index.
_COLOURS = (
    ("#1f6fd0", 150),
    ("#d62728", 1),
    ("#1e9632", 92),
    ("#f08000", 30),
    ("#8a3fc4", 192),
    ("#00a5a5", 132),
    ("#8c5020", 34),
    ("#e0409a", 220),
    ("#8f8f00", 54),
    ("#14286e", 174),
    ("#7d1428", 244),
    ("#145046", 126),
)
_GREY = ("#808080", 8)
#: In mm on paper.
_THINNEST, _THICKEST, _WIDTH_STEP = 0.4, 1.3, 0.15


class Symbol(Enum):
    """A value is a name, and a size on paper in mm."""

    JUNCTION = "junction", 1.4
    RESERVOIR = "reservoir", 5.0
    TANK = "tank", 5.0
    PUMP = "pump", 4.5
    PRV = "prv", 4.5
    VALVE = "valve", 4.5
    CHECK_VALVE = "check valve", 3.0
    CLOSED = "closed", 3.5

    @property
    def size(self) -> float:
        return self.value[1]

    def title(self) -> str:
        return {
            Symbol.JUNCTION: tr("Junction"),
            Symbol.RESERVOIR: tr("Reservoir"),
            Symbol.TANK: tr("Tank"),
            Symbol.PUMP: tr("Pump"),
            Symbol.PRV: tr("Pressure-reducing valve"),
            Symbol.VALVE: tr("Control valve"),
            Symbol.CHECK_VALVE: tr("Check valve"),
            Symbol.CLOSED: tr("Closed pipe"),
        }[self]


class Laying(NamedTuple):
    """What a design says of a pipe. One that is not bought has no `Size`."""

    size: Any = None
    built: bool = True


@dataclass
class Pen:
    """How one size of pipe is drawn, and how much of it there is."""

    name: str
    material: str
    colour: str
    cad_colour: int
    width: float
    length: float = 0.0


class Stroke(NamedTuple):
    """A link. Pumps and valves have no pen."""

    points: np.ndarray
    pen: Pen | None
    caption: tuple[str, ...] = ()
    street: str = ""


class Sign(NamedTuple):
    symbol: Symbol
    point: complex
    #: A unit vector, from inlet to outlet.
    direction: complex = 1
    caption: tuple[str, ...] = ()


@dataclass
class Drawing:
    units: Units
    pens: list[Pen] = field(default_factory=list)
    strokes: list[Stroke] = field(default_factory=list)
    signs: list[Sign] = field(default_factory=list)


def distances(points: np.ndarray) -> np.ndarray:
    """Along a line, to each of its points."""
    return np.concatenate([[0.0], np.cumsum(np.abs(np.diff(points)))])


def heading(step: Any) -> Any:
    """Unit vectors; eastward for a step of no length."""
    return np.exp(1j * np.angle(step))


def segments(drawing: Drawing, longest: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The starts, ends and pens' widths of every link's straight pieces, cut so that none is longer than given."""
    starts = np.concatenate([stroke.points[:-1] for stroke in drawing.strokes])
    steps = np.concatenate([stroke.points[1:] for stroke in drawing.strokes]) - starts
    widths = [stroke.pen.width if stroke.pen else _THINNEST for stroke in drawing.strokes for _ in stroke.points[1:]]
    counts = (np.abs(steps) // longest).astype(int) + 1
    whole = np.repeat(np.arange(len(counts)), counts)
    part, steps = np.arange(len(whole)) - (np.cumsum(counts) - counts)[whole], (steps / counts)[whole]
    return starts[whole] + part * steps, starts[whole] + (part + 1) * steps, np.array(widths)[whole]


def draw_design(network: Network, state: State, layings: Sequence[Laying]) -> Drawing:
    drawing, graph = Drawing(network.units), Graph(network)
    places, lines = ([np.array([complex(*point) for point in shape]) for shape in kind] for kind in shapes(network))
    _add_pipes(drawing, network, state, layings, lines)
    supplied = ~graph.cut_off(state.is_open)
    for index, junction in enumerate(network.junctions):
        pressure = fixed(state.pressure[index]) if supplied[index] and math.isfinite(state.pressure[index]) else "–"
        caption = junction_caption(clipped(junction.name), fixed(junction.elevation), pressure)
        drawing.signs.append(Sign(Symbol.JUNCTION, places[index][0], 1, caption))
    unit = network.units.label(Quantity.LENGTH)
    for index, node in enumerate(network.nodes[graph.junction_count :], graph.junction_count):
        symbol, level = Symbol.RESERVOIR, fixed(state.head[index])
        if node.kind == "tank":
            tank = network.tanks[index - graph.junction_count - len(network.reservoirs)]
            level = f"{fixed(tank.elevation + tank.min_level)} – {fixed(tank.elevation + tank.max_level)}"
            symbol = Symbol.TANK
        caption = (clipped(node.name), tr("Water level {level}", level=f"{level} {unit}"))
        drawing.signs.append(Sign(symbol, places[index][0], 1, caption))
    for index, link in enumerate(network.links[len(network.pipes) :], len(network.pipes)):
        point, direction = _middle(lines[index])
        if not distances(lines[index])[-1]:
            direction = _onward(link, network, lines)
        if isinstance(link, Valve):
            symbol, duty = Symbol.PRV if link.type == "PRV" else Symbol.VALVE, _setting(link, network.units)
        else:
            gain = state.head[graph.end[index]] - state.head[graph.start[index]]
            flow = f"{fixed(state.flow[index])} {network.units.label(Quantity.FLOW)}"
            symbol, duty = Symbol.PUMP, f"{flow}, {fixed(gain)} {unit}" if state.is_open[index] else tr("not running")
        drawing.strokes.append(Stroke(lines[index], None))
        drawing.signs.append(Sign(symbol, point, direction, (clipped(link.name), duty)))
    return drawing


def junction_caption(name: str, ground: str, pressure: str) -> tuple[str, ...]:
    return name, tr("GL={ground}", ground=ground), tr("P={pressure}", pressure=pressure)


def _add_pipes(
    drawing: Drawing, network: Network, state: State, layings: Sequence[Laying], lines: list[np.ndarray]
) -> None:
    bought = {size: Product.of(size) for size, _ in layings if size is not None}
    names = product_names(bought.values(), network.units)
    nominals = sorted({product.nominal for product in names})
    step = min(_WIDTH_STEP, (_THICKEST - _THINNEST) / max(len(nominals) - 1, 1))
    pens = {
        product: Pen(
            name,
            clipped(product.material or ""),
            *_COLOURS[place % len(_COLOURS)],
            _THINNEST + step * nominals.index(product.nominal),
        )
        for place, (product, name) in enumerate(names.items())
    }
    other = Pen(tr("Existing, or not in the budget"), "", *_GREY, _THINNEST)
    length_unit, bore_unit = map(network.units.label, (Quantity.LENGTH, Quantity.DIAMETER))
    for pipe, (size, built), line, is_open in zip(network.pipes, layings, lines, state.is_open):
        if not built:
            continue
        pen = other if size is None else pens[bought[size]]
        pen.length += pipe.length
        name = f"Ø{short(pipe.diameter)} {bore_unit}" if size is None else pen.name
        caption = (f"{clipped(pipe.name)} – {fixed(pipe.length, 1)} {length_unit}", name)
        drawing.strokes.append(Stroke(line, pen, caption, clipped(pipe.street).strip()))
        if pipe.status == "CV":
            drawing.signs.append(Sign(Symbol.CHECK_VALVE, *_middle(line)))
        elif pipe.status == "CLOSED" and not is_open:
            drawing.signs.append(Sign(Symbol.CLOSED, *_middle(line), (Symbol.CLOSED.title(),)))
    drawing.pens = [pen for pen in (*pens.values(), other) if pen.length]


def _middle(line: np.ndarray) -> tuple[complex, complex]:
    along = distances(line)
    before, point, after = np.interp(along[-1] * np.array([0.499, 0.5, 0.501]), along, line)
    return point, heading(after - before)


def _onward(device: Link, network: Network, lines: list[np.ndarray]) -> complex:
    """For a pump or valve whose ends coincide: the direction of a pipe that leaves its outlet."""
    for pipe, line in zip(network.pipes, lines):
        if device.end_node in (pipe.start_node, pipe.end_node):
            return heading(line[1] - line[0] if pipe.start_node == device.end_node else line[-2] - line[-1])
    return 1


def _setting(valve: Valve, units: Units) -> str:
    kind = tr("PRV") if valve.type == "PRV" else valve.type
    if valve.status != "ACTIVE":
        return f"{kind}, {tr('held open') if valve.status == 'OPEN' else tr('held closed')}"
    if valve.setting is None:
        return kind
    quantity = {"FCV": Quantity.FLOW, "TCV": Quantity.NONE, "PCV": Quantity.NONE}.get(valve.type, Quantity.PRESSURE)
    return f"{kind} {fixed(valve.setting)} {'%' if valve.type == 'PCV' else units.label(quantity)}".strip()
