"""A layer's features as plain values and points, read once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsDistanceArea,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingFeatureSource,
)

from ...core.errors import InputError
from ...core.network.elements import Point
from ...core.network.model import MOST_ELEMENTS
from ...core.search import Progress
from ...core.text import fixed, folded, tr
from ..compat import ANY_VALIDITY, LINE_GEOMETRY, cell

_METRES_A_DEGREE = 111_320.0
_SHAPEFILE_LETTERS = 10


def features_of(source: Any) -> Iterator[QgsFeature]:
    """In the order that they will have once saved. Invalid geometries too: a pipe of no length is ours to report."""
    unchecked = (QgsFeatureRequest(), ANY_VALIDITY) if isinstance(source, QgsProcessingFeatureSource) else ()
    unsaved = []
    for feature in source.getFeatures(*unchecked):
        if feature.id() < 0:
            unsaved.append(feature)
        else:
            yield feature
    # Their ids count down from zero.
    yield from sorted(unsaved, key=lambda feature: -feature.id())


def is_undefined(crs: QgsCoordinateReferenceSystem) -> bool:
    """Whether it is what a GeoPackage holds in place of no CRS, which QGIS can take for degrees."""
    return not crs.authid() and '["undefined ' in crs.toWkt()[:30].lower()


def crs_of(source: Any) -> QgsCoordinateReferenceSystem:
    """The layer's CRS, unless it claims degrees for what can't be: GeoJSON does so for any drawing."""
    crs, extent = source.sourceCrs(), source.sourceExtent()
    if is_undefined(crs):
        return QgsCoordinateReferenceSystem()
    beyond = (
        max(abs(extent.yMinimum()), abs(extent.yMaximum())) > 90
        or max(abs(extent.xMinimum()), abs(extent.xMaximum())) > 360
    )
    return QgsCoordinateReferenceSystem() if crs.isGeographic() and beyond and source.featureCount() else crs


class Frame:
    """The CRS in which a network is held. Without one, map units are taken as the model's length unit."""

    def __init__(
        self, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext, metres_per_length: float
    ) -> None:
        self.crs, self._context, self._metres_per_length = crs, context, metres_per_length
        self._ruler = QgsDistanceArea()
        if crs.isValid():
            self._ruler.setSourceCrs(crs, context)
            self._ruler.setEllipsoid(crs.ellipsoidAcronym() or "NONE")

    def transform_from(self, crs: QgsCoordinateReferenceSystem) -> QgsCoordinateTransform | None:
        needed = crs.isValid() and self.crs.isValid() and crs != self.crs
        return QgsCoordinateTransform(crs, self.crs, self._context) if needed else None

    def length(self, points: Sequence[Point]) -> float:
        """On the ellipsoid, in the model's unit."""
        try:
            measured = self._ruler.measureLine([QgsPointXY(*point) for point in points])
        except QgsCsException:
            return float("nan")
        return measured / self._metres_per_length if self.crs.isValid() else measured

    def map_distance(self, length: float, near: Point) -> float:
        """A short length in the model's unit, in map units."""
        step = 1 / _METRES_A_DEGREE if self.crs.isGeographic() else 1.0
        measured = self.length([near, (near[0], near[1] + step)])
        return length * step / measured if measured > 0 else length


@dataclass
class Features:
    """`parts` has, for each feature, the points of each of its parts."""

    source: str
    headers: list[str]
    ids: list[int] = field(default_factory=list)
    rows: list[list[Any]] = field(default_factory=list)
    parts: list[list[list[Point]]] = field(default_factory=list)
    #: The columns that were read.
    used: set[int] = field(default_factory=set)
    #: The columns that `put` added, by name. They go before any other that could be the same field.
    added: dict[str, int] = field(default_factory=dict)

    def origin(self, place: int) -> str:
        return tr("{layer}, feature {id}", layer=self.source, id=self.ids[place])

    def columns(self, *names: str) -> list[int]:
        """Those of these very names, in their order: in any letter case, and whole or as a Shapefile clips them."""
        keys = [folded(header) for header in self.headers]
        spellings = [(folded(name), folded(name[:_SHAPEFILE_LETTERS])) for name in names]
        return [column for spelt in spellings for column, key in enumerate(keys) if key in spelt]

    def has(self, *names: str) -> bool:
        return bool(self.columns(*names))

    def take(self, *names: str) -> list[Any]:
        """For each feature, the first of these fields that is filled in; None if none is."""
        columns = self.columns(*names)
        self.used.update(columns)
        return [next((row[column] for column in columns if row[column] not in (None, "")), None) for row in self.rows]

    def hide(self, name: str) -> None:
        for column in self.columns(name):
            self.headers[column] = ""

    def put(self, name: str, values: Sequence[Any]) -> None:
        """Adds a column in place of any of that name. The layer itself is not changed."""
        self.hide(name)
        self.added[name] = len(self.headers)
        self.used.add(len(self.headers))
        self.headers.append(name)
        for row, value in zip(self.rows, values):
            row.append(value)


def read_features(source: Any, frame: Frame, progress: Progress) -> Features:
    found = Features(source.sourceName(), source.fields().names())
    if source.featureCount() > MOST_ELEMENTS:
        raise InputError(
            tr(
                "{layer} has more than {limit} features. Split or simplify the network.",
                layer=found.source,
                limit=fixed(MOST_ELEMENTS, 0),
            )
        )
    transform = frame.transform_from(crs_of(source))
    for feature in features_of(source):
        if not len(found.ids) % 500:
            progress.check()
        found.ids.append(feature.id())
        found.rows.append([value if type(value) in (str, float) else cell(value) for value in feature.attributes()])
        geometry = feature.geometry()
        try:
            if transform:
                geometry.transform(transform)
        except QgsCsException as error:
            raise InputError(
                tr("{feature} can't be placed in the network's CRS. Check the layer's CRS.", feature=found.origin(-1))
            ) from error
        found.parts.append(_parts(geometry))
    return found


def _parts(geometry: QgsGeometry) -> list[list[Point]]:
    """Without Z or M. Lines that touch end to end are joined, and a polygon stands for its centre."""
    if geometry.isEmpty():
        return []
    if geometry.type() != LINE_GEOMETRY:
        point = geometry.centroid().asPoint() if geometry.constGet().nCoordinates() > 1 else geometry.vertexAt(0)
        return [[(point.x(), point.y())]]
    if geometry.isMultipart():
        geometry.convertToStraightSegment()
        if geometry.constGet().partCount() > 1 and not (merged := geometry.mergeLines()).isEmpty():
            geometry = merged
    lines = geometry.asMultiPolyline() if geometry.isMultipart() else [geometry.asPolyline()]
    return [[(point.x(), point.y()) for point in line] for line in lines if line]
