"""How the demand that a closure loses, and the fire flow that a junction can give, are drawn."""

from __future__ import annotations

import math

from qgis.core import QgsVectorLayer

from ...core.network.units import Quantity
from ...core.outages.sheets import FIRE_FLOW, LOST, fire_classes, lost_classes
from ...core.sheets import Sheet
from ...core.text import exact, tr
from .results import IS_JUNCTION, IS_PIPE, device_rules, source_rules, values_of
from .symbols import GREY, Rule, column, draw, label_with, line, marker, number_text


def links_by_loss(layer: QgsVectorLayer, sheet: Sheet) -> None:
    lost, rules = column(layer, LOST.name), []
    if None in values_of(sheet, LOST.name, "pipe"):
        rules.append(Rule(tr("Closed, or no figure"), f"{IS_PIPE} AND {lost} IS NULL", line(GREY, 0.3, dashed=True)))
    for label, low, high, colour, width in lost_classes():
        rules.append(Rule(label, f"{lost} > {exact(low)} AND {lost} <= {exact(high)}", line(colour, width)))
    draw(layer, rules + device_rules(sheet))
    label_with(layer, f"CASE WHEN {lost} >= 1 THEN {number_text(lost, 1)} || '%' END")


def nodes_by_fire_flow(layer: QgsVectorLayer, sheet: Sheet) -> None:
    flow, unit, few = column(layer, FIRE_FLOW.name), sheet.units.label(Quantity.FLOW), len(sheet) < 300
    flows, rules = values_of(sheet, FIRE_FLOW.name, "junction"), []
    for label, low, high, colour in fire_classes(flows, unit):
        condition = f"{flow} >= {exact(low)}" + (f" AND {flow} < {exact(high)}" if high < math.inf else "")
        rules.append(Rule(label, condition, marker(colour, 2.6 if few else 1.7)))
    if None in flows:
        rules.append(Rule(tr("No figure"), f"{IS_JUNCTION} AND {flow} IS NULL", marker("white", 2.0)))
    draw(layer, rules + source_rules(sheet))
    decimals = 1 if max(filter(None, flows), default=0.0) >= 5 else 3
    each = f"ELSE {number_text(flow, decimals)} " * few
    label_with(layer, f'CASE WHEN NOT {IS_JUNCTION} THEN "name" {each}END')
