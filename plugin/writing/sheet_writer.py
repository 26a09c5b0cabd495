"""Puts a sheet's rows into a feature sink."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import repeat
from typing import Any

from qgis.core import QgsFeature, QgsFeatureSink, QgsFields, QgsGeometry, QgsLineString, QgsPoint, QgsPointXY
from qgis.PyQt.QtCore import QDateTime

from ...core.search import Progress
from ...core.sheets import Sheet
from ..compat import LINE, MULTIPOLYGON, NO_GEOMETRY, POINT, make_field

#: Text that a spreadsheet would run as a formula when it opens a CSV file.
_FORMULA = re.compile(r"[=@\t\r]|[+-](?![0-9.]*$)")
_BATCH = 2000


def sheet_fields(sheet: Sheet) -> QgsFields:
    fields = QgsFields()
    for column in sheet.columns:
        fields.append(make_field(column.name, column.type))
    return fields


def geometry_type(sheet: Sheet) -> Any:
    if sheet.tiles is not None:
        return MULTIPOLYGON
    return NO_GEOMETRY if sheet.shapes is None else LINE if sheet.lines else POINT


def fill_sink(sink: Any, sheet: Sheet, for_spreadsheet: bool = False, progress: Progress | None = None) -> bool:
    """Whether every row was taken. With `progress`, the writing can be cancelled."""
    columns = []
    for column, values in sheet.columns.items():
        if column.type is datetime:
            values = [QDateTime(value) for value in values]
        elif column.type is str and for_spreadsheet:
            values = [f"'{value}" if value and _FORMULA.match(value) else value for value in values]
        columns.append(values)
    fields, batch, taken = sheet_fields(sheet), [], True
    for row, points, tiles in zip(zip(*columns), sheet.shapes or repeat(()), sheet.tiles or repeat(())):
        feature = QgsFeature(fields)
        feature.setAttributes(list(row))
        if points:
            feature.setGeometry(
                QgsGeometry(QgsLineString(*map(list, zip(*points))) if sheet.lines else QgsPoint(*points[0]))
            )
        elif tiles:
            feature.setGeometry(_merged(tiles))
        batch.append(feature)
        if len(batch) == _BATCH:
            taken &= sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert)
            batch = []
            if progress:
                progress.check()
    return sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert) and taken


def _merged(tiles: Sequence[Sequence[tuple[float, float]]]) -> QgsGeometry:
    corners = (QgsGeometry.fromMultiPointXY([QgsPointXY(*point) for point in tile]) for tile in tiles)
    hulls = (points.convexHull() for points in corners)
    area = QgsGeometry.unaryUnion([hull for hull in hulls if hull.area() > 0])
    area.convertToMultiType()
    return area
