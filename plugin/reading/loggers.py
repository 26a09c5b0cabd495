"""Loggers that are known by their place on the map."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateTransformContext

from ...core.calibration.places import Places
from ...core.calibration.readings_table import OBSERVATION_FIELDS
from ...core.errors import InputError
from ...core.network.elements import Point
from ...core.search import Progress
from ...core.tables.headers import match_headers
from ...core.tables.records import cell_text
from ...core.tables.table import Row, Table
from ...core.text import tr
from .features import Frame, read_features
from .layer_reader import MappedNetwork


class LoggerMap:
    def __init__(self, mapped: MappedNetwork, context: QgsCoordinateTransformContext, progress: Progress) -> None:
        self._network, self._progress = mapped.network, progress
        self._frame = Frame(mapped.crs, context, mapped.network.units.metres_per_length)

    def table(self, layer: Any) -> Table:
        """A point layer of readings, with each point's position as two more columns."""
        features = read_features(layer, self._frame, self._progress)
        rows: list[Row] = [(0, [*("" if name == "fid" else name for name in features.headers), "map_x", "map_y"])]
        rows += [
            (number, [*row, *(parts[0][0] if parts else ())])
            for number, (row, parts) in enumerate(zip(features.rows, features.parts), 1)
        ]
        return Table(features.source, cells=rows)

    def places(self, reach: float, loggers: Any) -> Places:
        """`loggers`, if given, is a point layer that places the names used in a table of readings."""
        named: dict[str, Point] = {}
        if loggers is not None:
            features = read_features(loggers, self._frame, self._progress)
            if not (found := match_headers(features.headers, OBSERVATION_FIELDS[:1])):
                raise InputError(
                    tr("The layer {layer} has no field 'name' to tell its features by. Add one.", layer=features.source)
                )
            for row, parts in zip(features.rows, features.parts):
                name = cell_text(row[found["name"][0].column])
                if name and parts and named.setdefault(name, parts[0][0]) != parts[0][0]:
                    text = tr("The layer {layer} has '{name}' in two places. Keep one.")
                    raise InputError(text.format(layer=features.source, name=name))
        near = next((node.position for node in self._network.nodes if node.position), (0.0, 0.0))
        return Places(self._network, reach, self._frame.map_distance(1.0, near), named)
