"""How suspected faults and planned loggers are drawn."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ...core.network.units import Quantity
from ...core.sheets import Sheet
from ...core.text import tr
from .symbols import BLUE, ORANGE, RED, Rule, draw, label_with, line, marker, number_text

_RANKED = "'#' || \"rank\" || ' ' || \"name\""


def suspects_by_kind(layer: QgsVectorLayer, sheet: Sheet) -> None:
    rules = [
        Rule(tr("Leak"), "\"kind\" = 'leak'", marker(BLUE, 5, outline="white", width=0.5)),
        Rule(tr("Throttled or shut"), "\"kind\" = 'closed'", marker(RED, 4.5, "square", "white", 0.5)),
    ]
    draw(layer, rules)
    size = number_text('"size"', 1)
    label_with(layer, f"{_RANKED} || ': ' || {size} || ' {sheet.units.label(Quantity.FLOW)}'")


def areas_by_chance(layer: QgsVectorLayer, sheet: Sheet) -> None:
    rules = [
        Rule(tr("Likely: 10% or more"), '"chance" >= 10', line(ORANGE, 2.4)),
        Rule(tr("Possible"), '"chance" < 10', line("#fdc980", 1.8)),
    ]
    draw(layer, rules)


def sites_by_rank(layer: QgsVectorLayer, sheet: Sheet) -> None:
    draw(layer, [Rule(tr("Site, with its rank and gain"), '"rank" > 0', marker(ORANGE, 4.5, "diamond"))])
    gain = number_text('"gain"', 0)
    label_with(layer, f"{_RANKED} || ': ' || {gain} || '%'")
