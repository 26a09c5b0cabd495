"""How the nodes and links of results are drawn."""

from __future__ import annotations

from qgis.core import QgsExpression, QgsVectorLayer
from qgis.PyQt.QtCore import QPointF

from ...core.network.units import Quantity
from ...core.pricelists.names import Product, product_names
from ...core.sheets import Sheet
from ...core.text import decimal_mark, exact, short, tr
from .symbols import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    Rule,
    column,
    draw,
    graded_lines,
    graded_markers,
    label_with,
    line,
    marker,
    number_text,
    ranges,
    ring,
)

IS_JUNCTION, IS_PIPE = "\"type\" = 'junction'", "\"type\" = 'pipe'"
#: Up to this many diameters each have their own symbol.
_MOST_SIZES = 16
#: And up to this many sizes and classes of a catalogue.
_MOST_PRODUCTS = 40


def values_of(sheet: Sheet, name: str, kind: str) -> list[float | None]:
    return [value for value, its in zip(sheet[name], sheet["type"]) if its == kind]


def source_rules(sheet: Sheet) -> list[Rule]:
    kinds = (
        ("reservoir", tr("Reservoir"), marker(BLUE, 4, "square", "white")),
        ("tank", tr("Tank"), marker(BLUE, 4.4, "pentagon", "white")),
    )
    return [Rule(label, f"\"type\" = '{kind}'", symbol) for kind, label, symbol in kinds if kind in sheet["type"]]


def device_rules(sheet: Sheet) -> list[Rule]:
    kinds = (("pump", tr("Pump"), line(ORANGE, 1.6)), ("valve", tr("Valve"), line(INK, 1.2)))
    return [Rule(label, f"\"type\" = '{kind}'", symbol) for kind, label, symbol in kinds if kind in sheet["type"]]


def nodes_by_pressure(layer: QgsVectorLayer, sheet: Sheet, name: str = "pressure") -> None:
    """Critical junctions, where the sheet has them, are ringed and labelled."""
    pressure, unit = column(layer, name), sheet.units.label(Quantity.PRESSURE)
    size = 2.6 if len(sheet) < 300 else 1.7
    rules = graded_markers(
        ranges(pressure, values_of(sheet, name, "junction"), unit), IS_JUNCTION, size
    ) + source_rules(sheet)
    labelled = f'WHEN NOT {IS_JUNCTION} THEN "name"'
    if "critical" in sheet:
        rules.append(Rule(tr("Critical junction"), '"critical" = 1', ring(RED, size + 2.6)))
        labelled += f" WHEN \"critical\" = 1 THEN \"name\" || ': ' || {number_text(pressure, 1)} || ' {unit}'"
    draw(layer, rules)
    label_with(layer, f"CASE {labelled} END")


def nodes_by_least_pressure(layer: QgsVectorLayer, sheet: Sheet) -> None:
    nodes_by_pressure(layer, sheet, "min_pressure" if "min_pressure" in sheet else "pressure")


def links_by_velocity(layer: QgsVectorLayer, sheet: Sheet, name: str = "velocity") -> None:
    classes = ranges(column(layer, name), values_of(sheet, name, "pipe"), sheet.units.label(Quantity.VELOCITY))
    draw(layer, graded_lines(classes, IS_PIPE, 1.4) + device_rules(sheet))


def diameter_classes(diameters: list[float | None], unit: str) -> list[tuple[str, str]]:
    sizes = sorted({diameter for diameter in diameters if diameter})
    if len(sizes) > _MOST_SIZES:
        return ranges('"diameter"', sizes, unit, 7)
    return [(f"{short(size)} {unit}", f'abs("diameter" - {exact(size)}) < 1e-6') for size in sizes]


def product_classes(layer: QgsVectorLayer, sheet: Sheet) -> list[tuple[str, str]]:
    """A class for each nominal size and class of pipe, as (name, condition)."""
    present = [name for name in Product._fields if name in sheet]
    rows = set(zip(*(values_of(sheet, name, "pipe") for name in present)))
    products: list[Product] = [Product(**dict(zip(present, row))) for row in rows if row[0]]  # type: ignore[arg-type]

    def holds(name: str, value: float | str | None) -> str:
        field = column(layer, name)
        if value is None:
            return f"coalesce({field}, '') = ''"
        if isinstance(value, str):
            return f"{field} = {QgsExpression.quotedString(value)}"
        return f"abs({field} - {exact(value)}) < 1e-6"

    return [
        (label, " AND ".join(holds(name, getattr(product, name)) for name in present))
        for product, label in product_names(products, sheet.units).items()
    ]


def links_by_diameter(layer: QgsVectorLayer, sheet: Sheet) -> None:
    named = classes = product_classes(layer, sheet)
    bores, unit = values_of(sheet, "diameter", "pipe"), sheet.units.label(Quantity.DIAMETER)
    if len(named) > _MOST_PRODUCTS:
        classes = diameter_classes(bores, unit)
    # A glow under the pipes marks what the colours can't.
    rules = (
        [Rule(tr("Boosted zone"), '"zone" > 0', line("#fde3b8", 4.0))]
        if "zone" in sheet and "border" not in sheet and any(sheet["zone"])
        else []
    )
    if "border" in sheet and any(sheet["border"]):
        rules.append(Rule(tr("Closed border"), '"border" = 1', line("#f3b0b0", 2.4)))
    if {"kept", "fixed"} & set(values_of(sheet, "decision", "pipe")):
        rules.append(Rule(tr("New pipe"), "\"decision\" = 'sized'", line("#fff176", 3.2)))
    rules += graded_lines(classes, f'{IS_PIPE} AND "diameter" > 0')
    if "not built" in sheet["decision"]:
        rules.append(Rule(tr("Not built"), "\"decision\" = 'not built'", line(GREY, 0.3, dashed=True)))
    draw(layer, rules + device_rules(sheet))
    listed = named if any(name in sheet and any(sheet[name]) for name in Product._fields[1:]) else []
    cases = "".join(f"WHEN {condition} THEN {QgsExpression.quotedString(label)} " for label, condition in listed)
    bore = f"replace(to_string(round(\"diameter\", 1)), '.', '{decimal_mark()}')"
    label_with(layer, f"CASE WHEN NOT {IS_PIPE} THEN NULL {cases}WHEN \"diameter\" > 0 THEN {bore} || ' {unit}' END")


def boosters_by_duty(layer: QgsVectorLayer, sheet: Sheet) -> None:
    head, flow = sheet.units.label(Quantity.LENGTH), sheet.units.label(Quantity.FLOW)
    # A pin above its point, so that the nodes and pipes can't hide it, in whatever order the layers load.
    pin = marker(ORANGE, 6, "triangle", "white", 0.4)
    pin.setAngle(180)
    pin.symbolLayer(0).setOffset(QPointF(0, 4))
    draw(layer, [Rule(tr("Booster"), "TRUE", pin)])
    gain, duty = number_text('"head"', 1), number_text('"flow"', 1)
    label_with(layer, f"'+' || {gain} || ' {head}, ' || {duty} || ' {flow}'")
