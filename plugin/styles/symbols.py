"""The pieces that styles are made of: symbols, rules, classes and labels."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsExpression,
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsSymbolLayerUtils,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ...core.text import decimal_mark, exact, short
from ..compat import ALONG_LINE, LINE_GEOMETRY

#: Ramps that can be told apart with any colour vision.
LOW_TO_HIGH = ("#d7301f", "#fc8d59", "#fee090", "#91bfdb", "#2c6bb3")
THIN_TO_THICK = ("#7ad151", "#22a884", "#2a788e", "#414487", "#440154")
GREY, INK, RED, BLUE, ORANGE = "#9aa5b1", "#1d2733", "#c62828", "#1769aa", "#e08214"


class Rule(NamedTuple):
    label: str
    condition: str
    symbol: QgsSymbol


def column_name(layer: QgsVectorLayer, name: str) -> str:
    """A field's name in this layer: a Shapefile keeps ten letters."""
    return name if layer.fields().lookupField(name) >= 0 else name[:10]


def column(layer: QgsVectorLayer, name: str) -> str:
    return QgsExpression.quotedColumnRef(column_name(layer, name))


def number_text(expression: str, decimals: int) -> str:
    """With the decimal mark of the legends and reports. QGIS's `format_number` takes the system's instead."""
    mark = decimal_mark()
    return f"replace(format_number({expression}, {decimals}, 'en'), array(',', '.'), array('', '{mark}'))"


def line(colour: str, width: float, dashed: bool = False) -> QgsLineSymbol:
    style = "dash" if dashed else "solid"
    return QgsLineSymbol.createSimple(
        {"color": colour, "width": exact(width), "line_style": style, "capstyle": "round", "joinstyle": "round"}
    )


def marker(colour: str, size: float, shape: str = "circle", outline: str = INK, width: float = 0.2) -> QgsMarkerSymbol:
    return QgsMarkerSymbol.createSimple(
        {"name": shape, "color": colour, "size": exact(size), "outline_color": outline, "outline_width": exact(width)}
    )


def device(colour: str, shape: str) -> QgsLineSymbol:
    sign = QgsMarkerLineSymbolLayer.create({"placement": "centralpoint"})
    sign.setSubSymbol(marker(colour, 4, shape, "white"))
    symbol = line(colour, 0.7)
    symbol.appendSymbolLayer(sign)
    return symbol


def ring(colour: str, size: float) -> QgsMarkerSymbol:
    return marker("0,0,0,0", size, outline=colour, width=0.6)


def shades(ramp: Sequence[str], count: int) -> list[str]:
    channels = np.array([QColor(colour).getRgb()[:3] for colour in ramp]).T
    places = np.linspace(0, len(ramp) - 1, count) if count > 1 else [len(ramp) // 2]
    return [
        QColor(*(round(np.interp(place, range(len(ramp)), channel)) for channel in channels)).name() for place in places
    ]


def ranges(expression: str, values: Iterable[float | None], unit: str, count: int = 5) -> list[tuple[str, str]]:
    """Classes with round limits, as (label, condition). Outliers share the classes at the ends."""
    known = [value for value in values if value is not None]
    if not known:
        return []
    low, high = np.percentile(known, [2, 98])
    breaks = (
        [float(f"{limit:.10g}") for limit in QgsSymbolLayerUtils.prettyBreaks(low, high, count)[:-1]]
        if high - low > 1e-9
        else []
    )
    if not breaks:
        return [(f"{short(round(low, 2))} {unit}", f"{expression} IS NOT NULL")]
    inner = [
        (f"{short(a)} – {short(b)} {unit}", f"{expression} >= {exact(a)} AND {expression} < {exact(b)}")
        for a, b in zip(breaks, breaks[1:])
    ]
    return [
        (f"< {short(breaks[0])} {unit}", f"{expression} < {exact(breaks[0])}"),
        *inner,
        (f"≥ {short(breaks[-1])} {unit}", f"{expression} >= {exact(breaks[-1])}"),
    ]


def graded_lines(classes: Sequence[tuple[str, str]], only: str, widest: float = 2.0) -> list[Rule]:
    widths = np.linspace(0.4, widest, len(classes)) if len(classes) > 1 else [0.8]
    colours = shades(THIN_TO_THICK, len(classes))
    return [
        Rule(label, f"{only} AND {condition}", line(colour, width))
        for (label, condition), colour, width in zip(classes, colours, widths)
    ]


def graded_markers(classes: Sequence[tuple[str, str]], only: str, size: float = 2.4) -> list[Rule]:
    colours = shades(LOW_TO_HIGH, len(classes))
    return [
        Rule(label, f"{only} AND {condition}", marker(colour, size))
        for (label, condition), colour in zip(classes, colours)
    ]


def draw(layer: QgsVectorLayer, rules: Iterable[Rule]) -> None:
    root = QgsRuleBasedRenderer.Rule(None)
    for label, condition, symbol in rules:
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, label))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def label_with(layer: QgsVectorLayer, expression: str, placement: Any = ALONG_LINE) -> None:
    halo = QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    halo.setColor(QColor("white"))
    text = QgsTextFormat()
    text.setSize(8)
    text.setColor(QColor(INK))
    text.setBuffer(halo)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression = expression, True
    settings.setFormat(text)
    if layer.geometryType() == LINE_GEOMETRY:
        settings.placement, settings.dist = placement, 0.8
    else:
        settings.dist, settings.priority = 2.5, 9
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
