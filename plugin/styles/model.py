"""How a model's own layers are drawn and edited."""

from __future__ import annotations

from qgis.core import (
    QgsDefaultValue,
    QgsEditorWidgetSetup,
    QgsExpression,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ...core.checking.records import AS_WRITTEN, DECISION, PRODUCT_FIELDS, UNBUILT
from ...core.network.elements import HYDRANT
from ...core.network.high_points import HOLLOW, SUMMIT
from ...core.network.schema import Field
from ...core.network.units import Quantity
from ...core.sheets import TYPE, Sheet
from ...core.text import tr
from .results import diameter_classes, product_classes
from .symbols import BLUE, GREY, INK, ORANGE, RED, Rule, device, draw, graded_lines, label_with, line, marker, ring

_PREFIXES = {"junctions": "J", "reservoirs": "R", "tanks": "T", "pipes": "P", "pumps": "PU", "valves": "V"}
#: Required in a model, but read from the drawing or chosen by sizing where they are left empty.
_DRAWN = ("start_node", "end_node", "length")


def dress_model_layer(layer: QgsVectorLayer, name: str, sheet: Sheet) -> None:
    for field in sheet.columns:
        _prepare_field(layer, field, sheet, name)
    layer.setEditorWidgetSetup(layer.fields().lookupField("fid"), QgsEditorWidgetSetup("Hidden", {}))
    if AS_WRITTEN in sheet.columns:
        _dress_design(layer, sheet)
    elif name == "pipes":
        classes = diameter_classes(sheet["diameter"], sheet.units.label(Quantity.DIAMETER))
        unsized = [Rule(tr("To be sized"), '"diameter" IS NULL', line(BLUE, 0.5))] if None in sheet["diameter"] else []
        draw(layer, [*graded_lines(classes, "TRUE", 1.6), *unsized, Rule(tr("Other"), "ELSE", line(GREY, 0.5))])
    elif name == "junctions" and (marked := _marked_junctions(sheet)):
        draw(layer, [*marked, Rule(tr("Junction"), "ELSE", marker("white", 1.8 if len(sheet) < 1000 else 1.0))])
    elif name in _PREFIXES:
        symbols = {
            "junctions": marker("white", 1.8 if len(sheet) < 1000 else 1.0),
            "reservoirs": marker(BLUE, 4, "square", "white"),
            "tanks": marker(BLUE, 4.4, "pentagon", "white"),
            "pumps": device(ORANGE, "filled_arrowhead"),
            "valves": device(INK, "diamond"),
        }
        layer.setRenderer(QgsSingleSymbolRenderer(symbols[name]))
    if name in ("reservoirs", "tanks"):
        label_with(layer, '"name"')


def _marked_junctions(sheet: Sheet) -> list[Rule]:
    hollow = marker(BLUE, 2.8, "triangle", "white")
    hollow.setAngle(180)
    kinds = (
        (SUMMIT, tr("High point"), marker(ORANGE, 2.8, "triangle", "white")),
        (HOLLOW, tr("Low point"), hollow),
        (HYDRANT, tr("Hydrant"), marker(RED, 2.6, "circle", "white")),
    )
    return [Rule(label, f"\"tag\" = '{tag}'", symbol) for tag, label, symbol in kinds if tag in sheet["tag"]]


def _dress_design(layer: QgsVectorLayer, sheet: Sheet) -> None:
    """Pipes by the product that they were written as, so that one whose size or class was edited stands out."""
    layer.setEditorWidgetSetup(layer.fields().lookupField(AS_WRITTEN.name), QgsEditorWidgetSetup("Hidden", {}))
    ours = {
        field: sheet.columns[field] for field in sheet.columns if field in PRODUCT_FIELDS or field.name == "diameter"
    }
    named = product_classes(layer, Sheet(sheet.units, columns={**ours, TYPE: ["pipe"] * len(sheet)}))
    built = f"coalesce(\"decision\", '') != '{UNBUILT}'"
    rules = graded_lines(named, built, 1.6)
    if UNBUILT in sheet[DECISION.name]:
        rules.append(Rule(tr("Not built"), f"NOT ({built})", line(GREY, 0.3, dashed=True)))
    draw(layer, [*rules, Rule(tr("Edited"), "ELSE", line(ORANGE, 1.0))])


def _prepare_field(layer: QgsVectorLayer, field: Field, sheet: Sheet, name: str) -> None:
    index, alias = layer.fields().lookupField(field.name), field.alias(sheet.units)
    layer.setFieldAlias(index, tr("{field}; empty follows the drawing", field=alias) if field.name in _DRAWN else alias)
    if field.choices:
        options = [{choice: choice} for choice in field.choices]
        empty = (
            [] if field.required or field.default else [{"": "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"}]
        )  # QGIS's NULL
        layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("ValueMap", {"map": empty + options}))
    default = field.default if field.default == field.default else None  # NaN is no default
    if field.name == "name" and name in _PREFIXES:
        number = f"to_int(nullif(regexp_substr(\"name\", '^{_PREFIXES[name]}([0-9]{{1,9}})$'), ''))"
        layer.setDefaultValueDefinition(
            index, QgsDefaultValue(f"'{_PREFIXES[name]}' || (coalesce(maximum({number}), 0) + 1)")
        )
    elif field.name == "roughness" and len(sheet):
        layer.setDefaultValueDefinition(index, QgsDefaultValue(QgsExpression.quotedValue(sheet["roughness"][-1])))
    elif default not in (None, ""):
        layer.setDefaultValueDefinition(index, QgsDefaultValue(QgsExpression.quotedValue(default)))


def findings_by_severity(layer: QgsVectorLayer, sheet: Sheet) -> None:
    errors = Rule(tr("Error"), "\"severity\" = 'error'", ring(RED, 6))
    draw(layer, [errors, Rule(tr("Warning"), "\"severity\" = 'warning'", ring(ORANGE, 4.5))])
    # The field "check" is a keyword, in English. Many sentences would hide the map.
    label_with(layer, 'wordwrap("problem", 40)' if len(sheet) <= 10 else '"name"')
    layer.setDisplayExpression('"problem"')


def unconnected_mains(layer: QgsVectorLayer, sheet: Sheet) -> None:
    draw(layer, [Rule(tr("Not connected"), "TRUE", line(RED, 0.9, dashed=True))])
