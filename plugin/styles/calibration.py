"""How the results of a calibration are drawn."""

from __future__ import annotations

from qgis.core import QgsExpression, QgsVectorLayer

from ...core.network.units import Quantity
from ...core.sheets import Sheet
from ...core.text import exact, tr
from .results import IS_PIPE, device_rules
from .symbols import (
    GREY,
    LOW_TO_HIGH,
    RED,
    THIN_TO_THICK,
    Rule,
    device,
    draw,
    label_with,
    line,
    marker,
    ranges,
    ring,
    shades,
)

#: Up to this many groups, the legend names each.
_MOST_NAMED = 8


def links_by_roughness(layer: QgsVectorLayer, sheet: Sheet) -> None:
    unit = f"({sheet.units.label(Quantity.ROUGHNESS)})"
    groups = {
        group: value
        for group, value, verdict in zip(sheet["group"], sheet["roughness"], sheet["verdict"])
        if verdict == "determined"
    }
    classes = (
        ranges('"roughness"', list(groups.values()), unit)
        if len(groups) > _MOST_NAMED
        else [
            (
                f"{group}: {exact(float(f'{value:.3g}'))} {unit}",
                QgsExpression.createFieldEqualityExpression("group", group),
            )
            for group, value in sorted(groups.items(), key=lambda pair: pair[1])
        ]
    )
    rules = [
        Rule(label, f"\"verdict\" = 'determined' AND {condition}", line(colour, 1.0))
        for (label, condition), colour in zip(classes, shades(THIN_TO_THICK, len(classes)))
    ]
    others = (
        ("undetermined", tr("not determined"), line(GREY, 0.7)),
        ("on bound", tr("on a bound"), line(GREY, 0.7, dashed=True)),
        ("fixed", tr("not calibrated"), line(GREY, 0.25)),
    )
    rules += [
        Rule(label, f"{IS_PIPE} AND \"verdict\" = '{verdict}'", symbol)
        for verdict, label, symbol in others
        if verdict in sheet["verdict"]
    ]
    rules += device_rules(sheet)
    if "loss_coeff" in sheet and any(sheet["loss_coeff"]):
        rules.append(Rule(tr("Throttled or shut"), '"loss_coeff" IS NOT NULL', device(RED, "square")))
    draw(layer, rules)


def loggers_by_residual(layer: QgsVectorLayer, sheet: Sheet) -> None:
    """The classes are in usual errors, so that they hold for every quantity."""
    classes = (
        (tr("Model far too low"), '"score" < -1'),
        (tr("Model too low"), '"score" >= -1 AND "score" < -0.3'),
        (tr("Within 0.15 m, or 1.5% of flow"), 'abs("score") <= 0.3'),
        (tr("Model too high"), '"score" > 0.3 AND "score" <= 1'),
        (tr("Model far too high"), '"score" > 1'),
    )
    colours = (*LOW_TO_HIGH[:2], "white", *LOW_TO_HIGH[3:])
    rules = [
        Rule(label, condition, marker(colour, 4, "diamond")) for (label, condition), colour in zip(classes, colours)
    ]
    draw(layer, [*rules, Rule(tr("Suspect"), '"suspect" = 1', ring(RED, 7))])
    label_with(layer, '"name" || \': \' || format_number("residual", 2)')
