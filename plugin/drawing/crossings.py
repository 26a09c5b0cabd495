"""Finds where mains cross, and cuts them at the vertices that they share."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY
from scipy.spatial import cKDTree

from ...core.network.elements import Point
from ...core.search import Progress
from .noding import Lines

#: Lines that are still within the tolerance of each other this many tolerances away run together, as twin mains do.
_APART = 10


class Crossing(NamedTuple):
    point: Point
    lines: tuple[int, int]
    #: The vertex of each line that is there. None at a bridge, where maps of streets give them none in common.
    vertices: tuple[int, int] | None = None


def shared_vertices(lines: list[list[Point]], tolerance: float, progress: Progress) -> list[Crossing]:
    """Inner vertices within `tolerance` of each other, the nearest pair for each crossing."""
    inner = [(line, vertex) for line, points in enumerate(lines) for vertex in range(1, len(points) - 1)]
    if not inner:
        return []
    spots, geometries = np.array([lines[line][vertex] for line, vertex in inner]), Lines(lines).geometries
    runs = [np.cumsum([0.0, *map(math.dist, points, points[1:])]).tolist() for points in lines]
    pairs = cKDTree(spots).query_pairs(tolerance, output_type="ndarray")
    gaps = np.hypot(*(spots[pairs[:, 0]] - spots[pairs[:, 1]]).T)
    found: dict[tuple[int, int], list[Crossing]] = {}
    for first, second in pairs[np.lexsort((pairs[:, 1], pairs[:, 0], gaps))].tolist():
        progress.check()
        (line, vertex), (other, its_vertex) = inner[first], inner[second]
        point, along, far = lines[line][vertex], runs[line][vertex], _APART * tolerance
        if line == other:
            crosses = abs(along - runs[line][its_vertex]) > far
        else:
            beside = (
                geometries[line].interpolate(min(max(along + way, 0), 0.999999 * runs[line][-1])) for way in (-far, far)
            )
            crosses = any(geometries[other].distance(spot) > tolerance for spot in beside)
        known = found.setdefault((line, other), [])
        least = tolerance if point == lines[other][its_vertex] else far
        if crosses and all(math.dist(point, crossing.point) > least for crossing in known):
            known.append(Crossing(point, (line, other), (vertex, its_vertex)))
    return [crossing for crossings in found.values() for crossing in crossings]


def bare_crossings(lines: list[list[Point]], progress: Progress) -> list[Crossing]:
    """Every point that two lines have in common, but for their ends."""
    indexed, found = Lines(lines), []
    for line, geometry in enumerate(indexed.geometries):
        progress.check()
        for other in sorted(indexed.index.intersects(geometry.boundingBox())):
            if other > line and geometry.crosses(indexed.geometries[other]):
                common: QgsGeometry = geometry.intersection(indexed.geometries[other])
                found += [Crossing((at.x(), at.y()), (line, other)) for at in map(QgsPointXY, common.vertices())]
    return found


def cut_at(lines: list[list[Point]], crossings: list[Crossing]) -> list[tuple[int, list[Point]]]:
    """The parts of the lines between the crossings' vertices, each with its line."""
    stops = [{0, len(points) - 1} for points in lines]
    for crossing in crossings:
        for line, vertex in zip(crossing.lines, crossing.vertices or ()):
            stops[line].add(vertex)
    return [
        (line, part)
        for line, ordered in enumerate(map(sorted, stops))
        for first, last in zip(ordered, ordered[1:])
        if len(set(part := lines[line][first : last + 1])) > 1
    ]
