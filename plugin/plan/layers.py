"""The layers that a plan's maps show. They have no CRS: all is in the coordinates of the plan's site."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFillSymbol,
    QgsGeometry,
    QgsLineString,
    QgsPolygon,
    QgsRendererCategory,
    QgsSymbol,
    QgsTextFormat,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ...core.plan.drawing import Sign
from ...core.plan.lettering import Label
from ...core.plan.outlines import OUTLINES
from ...core.plan.paging import Paging
from ..styles.symbols import GREY, line
from .plan import Plan, plan_font

POINTS_PER_MM = 72 / 25.4
BLACK = "#000000"


def fill(colour: str, outline: str = BLACK, width: float = 0.2) -> QgsFillSymbol:
    return QgsFillSymbol.createSimple({"color": colour, "outline_color": outline, "outline_width": str(width)})


def text_format(size: float, bold: bool = False, colour: str = BLACK) -> QgsTextFormat:
    """`size` is in mm."""
    found = QgsTextFormat()
    found.setFont(plan_font(bold))
    found.setSize(size * POINTS_PER_MM)
    found.setColor(QColor(colour))
    return found


def _line(points: Any) -> QgsLineString:
    return QgsLineString(np.real(points).tolist(), np.imag(points).tolist())


def _polygon(points: Any) -> QgsPolygon:
    polygon = QgsPolygon()
    polygon.setExteriorRing(_line(np.append(points, points[0])))
    return polygon


def _layer(kind: str, fields: str, rows: Iterable[Sequence[Any]]) -> QgsVectorLayer:
    """Each row is a geometry, then its attributes."""
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layer, features = QgsVectorLayer(f"{kind}?{fields}", "plan", "memory", options), []
    for geometry, *values in rows:
        features.append(QgsFeature())
        features[-1].setGeometry(QgsGeometry(geometry))
        features[-1].setAttributes(values)
    layer.setCrs(QgsCoordinateReferenceSystem())
    layer.dataProvider().addFeatures(features)
    return layer


def _drawn(kind: str, symbols: Sequence[QgsSymbol], rows: Iterable[tuple[Any, int]]) -> QgsVectorLayer:
    """Each row is a geometry and the index of its symbol."""
    layer = _layer(kind, "field=symbol:integer", rows)
    categories = [QgsRendererCategory(index, symbol, "") for index, symbol in enumerate(symbols)]
    layer.setRenderer(QgsCategorizedSymbolRenderer("symbol", categories))
    return layer


def pipe_layer(plan: Plan, thinning: float = 1.0) -> QgsVectorLayer:
    pens = plan.drawing.pens
    index = {id(pen): place for place, pen in enumerate(pens)}
    symbols = [*(line(pen.colour, pen.width * thinning) for pen in pens), line(BLACK, 0.35)]
    rows = ((_line(stroke.points), index.get(id(stroke.pen), len(pens))) for stroke in plan.drawing.strokes)
    return _drawn("LineString", symbols, rows)


def sign_layer(signs: Iterable[Sign], unit: float) -> QgsVectorLayer:
    """`unit` is the map units in a millimetre."""
    rows = (
        (_polygon(sign.point + sign.direction * sign.symbol.size * unit * np.array(outline.points)), int(outline.solid))
        for sign in signs
        for outline in OUTLINES[sign.symbol]
    )
    return _drawn("Polygon", [fill("white"), fill(BLACK)], rows)


def leader_layer(labels: Iterable[Label]) -> QgsVectorLayer:
    return _drawn("LineString", [line("#404040", 0.13)], ((_line(label.leader), 0) for label in labels if label.leader))


def _corners(paging: Paging, tile: tuple[int, int]) -> np.ndarray:
    width, height = paging.step
    return (
        paging.centre(tile) + np.array([-1, 1, 1, -1, -1]) * width / 2 + np.array([1j, 1j, -1j, -1j, 1j]) * height / 2
    )


def match_line_layer(paging: Paging) -> QgsVectorLayer:
    """The sides that two sheets share."""
    rows = [
        (_line(_corners(paging, (row, column))[side]), 0)
        for row, column in paging.tiles
        for other, side in (((row, column + 1), slice(1, 3)), ((row + 1, column), slice(2, 4)))
        if other in paging.tiles
    ]
    return _drawn("LineString", [line(GREY, 0.35, dashed=True)], rows)


def tile_layer(paging: Paging, tiles: Iterable[tuple[int, int]], colour: str = "0,0,0,0") -> QgsVectorLayer:
    return _drawn("Polygon", [fill(colour, "#505050")], ((_polygon(_corners(paging, tile)[:4]), 0) for tile in tiles))
