"""How the results of a pump schedule are drawn and played."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ...core.network.units import Quantity
from ...core.sheets import Sheet
from ...core.text import tr
from ..compat import ANYWHERE_NEAR, FROM_AND_UNTIL
from .results import IS_PIPE, links_by_velocity, nodes_by_pressure
from .symbols import GREY, INK, ORANGE, Rule, device, draw, label_with, line


def pumps_by_cost(layer: QgsVectorLayer, sheet: Sheet) -> None:
    rules = [
        Rule(tr("Pipe"), IS_PIPE, line(GREY, 0.4)),
        Rule(tr("Pump that runs"), '"type" = \'pump\' AND "hours" > 0', device(ORANGE, "filled_arrowhead")),
        Rule(tr("Pump that stays off"), '"type" = \'pump\' AND "hours" = 0', device(GREY, "filled_arrowhead")),
    ]
    draw(layer, rules + [Rule(tr("Valve"), "\"type\" = 'valve'", device(INK, "diamond"))] * ("valve" in sheet["type"]))
    cost, starts = (word.replace("'", "''") for word in (tr("cost"), tr("starts")))
    figures = (
        f'format_number("energy", 0) || \' kWh, {cost} \' || format_number("cost", 2) || \', {starts} \' || "starts"'
    )
    label_with(layer, f"CASE WHEN \"type\" = 'pump' THEN \"name\" || ': ' || {figures} END", placement=ANYWHERE_NEAR)


def tanks_by_range(layer: QgsVectorLayer, sheet: Sheet) -> None:
    nodes_by_pressure(layer, sheet, "min_pressure")
    unit = sheet.units.label(Quantity.LENGTH)
    levels = f"format_number(\"min_level\", 2) || ' – ' || format_number(\"max_level\", 2) || ' {unit}'"
    label_with(
        layer,
        f'CASE WHEN "type" = \'tank\' THEN "name" || \': \' || {levels} WHEN "type" = \'reservoir\' THEN "name" END',
    )


def played_over_time(layer: QgsVectorLayer, sheet: Sheet) -> None:
    (links_by_velocity if sheet.lines else nodes_by_pressure)(layer, sheet)
    timing = layer.temporalProperties()
    timing.setMode(FROM_AND_UNTIL)
    timing.setStartField("begin")
    timing.setEndField("end")
    # Given bare fields, QGIS 3.44 has a GeoPackage compare the times as text, and shows the next period too.
    timing.setStartExpression('to_datetime("begin")')
    timing.setEndExpression('to_datetime("end")')
    timing.setIsActive(True)
