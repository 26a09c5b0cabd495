"""Turns drawn lines into pieces that meet at shared nodes, with QGIS's spatial index and geometry engine."""

from __future__ import annotations

import math
from typing import NamedTuple

from qgis.core import QgsGeometry, QgsLineString, QgsPointXY, QgsRectangle, QgsSpatialIndex

from ...core.network.elements import Point
from ...core.search import Progress


class Piece(NamedTuple):
    line: int
    start: int
    end: int
    points: list[Point]


class Nearest(NamedTuple):
    line: int
    distance: float
    #: How far along the line, as a share of its length.
    share: float
    point: Point


def _box(point: Point, reach: float) -> QgsRectangle:
    return QgsRectangle(point[0] - reach, point[1] - reach, point[0] + reach, point[1] + reach)


def _spot(point: Point) -> QgsGeometry:
    return QgsGeometry.fromPointXY(QgsPointXY(*point))


class Lines:
    """Lines that can be searched by place."""

    def __init__(self, lines: list[list[Point]]) -> None:
        self.geometries = [QgsGeometry(QgsLineString(*map(list, zip(*line)))) for line in lines]
        #: A point at which to find the map's scale.
        self.anywhere = lines[0][0]
        self.index = QgsSpatialIndex()
        for number, geometry in enumerate(self.geometries):
            self.index.addFeature(number, geometry.boundingBox())

    def nearest(self, point: Point) -> Nearest:
        spot = _spot(point)
        # The index knows only boxes, so its first answer just bounds the search.
        bound = self.geometries[self.index.nearestNeighbor(QgsPointXY(*point), 1)[0]].distance(spot)
        distance, line = min(
            (self.geometries[line].distance(spot), line) for line in self.index.intersects(_box(point, bound + 1e-6))
        )
        geometry = self.geometries[line]
        on_line = geometry.nearestPoint(spot).asPoint()
        return Nearest(
            line, distance, geometry.lineLocatePoint(spot) / (geometry.length() or 1.0), (on_line.x(), on_line.y())
        )


class Noder:
    """Ends within `tolerance` of each other become one node, and split any line that they touch.

    Lines that merely cross stay apart.
    """

    def __init__(self, lines: list[list[Point]], tolerance: float, progress: Progress) -> None:
        self.nodes: list[Point] = []
        self.lines = Lines(lines)
        self._tolerance, self._progress = tolerance, progress
        self._index = QgsSpatialIndex()
        self._ends = []
        for line in lines:
            progress.check()
            self._ends.append((self.node_at(line[0]), self.node_at(line[-1])))

    def node_at(self, point: Point) -> int:
        near = [
            (math.dist(point, self.nodes[node]), node) for node in self._index.intersects(_box(point, self._tolerance))
        ]
        if near and min(near)[0] <= self._tolerance:
            return min(near)[1]
        self.nodes.append(point)
        self._index.addFeature(len(self.nodes) - 1, _box(point, 0.0))
        return len(self.nodes) - 1

    def pieces(self) -> list[Piece]:
        cuts: list[list[tuple[float, int]]] = [[] for _ in self._ends]
        for node, point in enumerate(self.nodes):
            self._progress.check()
            for line in self.lines.index.intersects(_box(point, self._tolerance)):
                if (along := self._touch(line, node)) is not None:
                    cuts[line].append((along, node))
        found = []
        for line, (start, end) in enumerate(self._ends):
            stops = [(0.0, start), *sorted(cuts[line]), (self.lines.geometries[line].length(), end)]
            for first, second in zip(stops, stops[1:]):
                found += self._between(line, first, second)
        return found

    def _touch(self, line: int, node: int) -> float | None:
        """How far along the line the node touches it, away from the line's own ends at that node."""
        geometry, (start, end) = self.lines.geometries[line], self._ends[line]
        low, high = 3 * self._tolerance * (start == node), geometry.length() - 3 * self._tolerance * (end == node)
        if high <= low:
            return None
        inner, spot = QgsGeometry(geometry.constGet().curveSubstring(low, high)), _spot(self.nodes[node])
        return low + inner.lineLocatePoint(spot) if inner.distance(spot) <= self._tolerance else None

    def _between(self, line: int, first: tuple[float, int], second: tuple[float, int]) -> list[Piece]:
        curve = self.lines.geometries[line].constGet()
        if first[1] != second[1]:
            bends = [(point.x(), point.y()) for point in curve.curveSubstring(first[0], second[0]).points()[1:-1]]
            return [Piece(line, first[1], second[1], [self.nodes[first[1]], *bends, self.nodes[second[1]]])]
        if second[0] - first[0] <= 4 * self._tolerance:  # a stub that snapping has closed up
            return []
        # A ring needs a second node, since no pipe may end where it starts.
        along = (first[0] + second[0]) / 2
        halfway = curve.interpolatePoint(along)
        self.nodes.append((halfway.x(), halfway.y()))
        middle = (along, len(self.nodes) - 1)
        return self._between(line, first, middle) + self._between(line, middle, second)
