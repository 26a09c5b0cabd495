"""How pressure zones and their valves are drawn."""

from __future__ import annotations

from qgis.core import QgsFillSymbol, QgsVectorLayer
from qgis.PyQt.QtCore import QPointF

from ...core.network.units import Quantity
from ...core.sheets import Sheet
from ...core.text import fixed, tr
from ...core.zones.areas import zone_colours
from ...core.zones.sheets import BOUNDARY, NEW_PRV, OLD_PRV
from .symbols import GREY, INK, RED, Rule, column, draw, label_with, marker, number_text


def zones_by_head(layer: QgsVectorLayer, sheet: Sheet) -> None:
    unit, rules = sheet.units.label(Quantity.LENGTH), []
    for number, head, colour in zip(sheet["zone"], sheet["static_head"], zone_colours(len(sheet))):
        fill = QgsFillSymbol.createSimple({"color": colour, "outline_color": GREY, "outline_width": "0.3"})
        # Pipes and streets show through, in whatever order the layers load.
        fill.setOpacity(0.55)
        label = tr("Zone {number}: head {head} {unit}", number=number, head=fixed(head, 1), unit=unit)
        rules.append(Rule(label, f'"zone" = {number}', fill))
    draw(layer, rules)
    label_with(layer, '"zone"')


def valves_by_kind(layer: QgsVectorLayer, sheet: Sheet) -> None:
    rules = [Rule(tr("Closed border"), f"\"kind\" = '{BOUNDARY}'", marker(RED, 3.4, "cross_fill", "white"))]
    rules[0].symbol.setAngle(45)
    for kind, label, colour in ((NEW_PRV, tr("Pressure-reducing valve"), INK), (OLD_PRV, tr("Existing PRV"), GREY)):
        # A pin above its point, which the nodes can't hide.
        pin = marker(colour, 5.5, "triangle", "white", 0.4)
        pin.setAngle(180)
        pin.symbolLayer(0).setOffset(QPointF(0, 2.8))
        rules += [Rule(label, f"\"kind\" = '{kind}'", pin)] * (kind == NEW_PRV or kind in sheet["kind"])
    draw(layer, rules)
    pressure, flow = sheet.units.label(Quantity.PRESSURE), sheet.units.label(Quantity.FLOW)
    inlet, setting, duty = (number_text(column(layer, name), 1) for name in ("inlet_pressure", "setting", "flow"))
    label_with(layer, f"{inlet} || ' → ' || {setting} || ' {pressure}, ' || {duty} || ' {flow}'")
