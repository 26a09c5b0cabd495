"""The ground that each zone covers on a map: all that lies near its pipes, and nearer to them than to any other's."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import Voronoi, cKDTree

from ..network.elements import Point
from .zoning import Zoning

#: The points along a pipe of usual length that stand for it, and the most in all.
_POINTS_A_PIPE, _MOST_POINTS = 3, 30_000
#: A zone reaches this many usual pipe lengths beyond its pipes.
_REACH = 0.7
_AROUND = np.array([(np.cos(turn), np.sin(turn)) for turn in np.arange(12) * np.pi / 6])
#: Pale, so that pipes show on them, and in an order that sets neighbouring heads apart with any colour vision.
_COLOURS = ("#f6c667", "#8ec5ea", "#a6dba0", "#e7a3c6", "#fff29a", "#b8aee3", "#f4a582", "#80cdc1", "#d0c3a5")


def zone_colours(count: int) -> list[str]:
    return [_COLOURS[place % len(_COLOURS)] for place in range(count)]


def zone_areas(zoning: Zoning, lines: Sequence[Sequence[Point]]) -> list[list[list[Point]]]:
    """For each zone, the Voronoi cells that together cover it. `lines` are the links'."""
    paths = [np.array(line, dtype=float) for line in lines]
    origin = np.mean([path[0] for path in paths], axis=0)
    along = [np.append(0, np.hypot(*np.diff(path, axis=0).T).cumsum()) for path in paths]
    lengths = np.array([distance[-1] for distance in along])
    pipes = lengths[: len(zoning.audit.network.pipes)]
    usual = float(np.median(pipes[pipes > 0])) if pipes.any() else 1.0
    step = max(usual / _POINTS_A_PIPE, lengths.sum() / _MOST_POINTS)
    points, zones = [], []
    for path, distance, start, end in zip(paths, along, zoning.graph.start, zoning.graph.end):
        count = 2 * max(round(distance[-1] / step / 2), 1)
        stations = (np.arange(count) + 0.5) / count * distance[-1]
        points.append(np.column_stack([np.interp(stations, distance, path[:, axis]) for axis in (0, 1)]) - origin)
        zones += [zoning.of_nodes[start] or 0] * (count // 2) + [zoning.of_nodes[end] or 0] * (count // 2)
    sites, first = np.unique(np.vstack(points), axis=0, return_index=True)
    # A fence of points, twice the reach away, closes the outer cells.
    reach = 2 * max(_REACH * usual, step)
    fence = (sites[:, None] + reach * _AROUND).reshape(-1, 2)
    fence = fence[cKDTree(sites).query(fence)[0] > 0.9 * reach]
    frame = 3 * (np.abs(sites).max() + reach) * _AROUND
    cells = Voronoi(np.vstack([sites, fence, frame]), qhull_options="Qbb Qc Qz")
    corners = (cells.vertices + origin).tolist()
    areas: list[list[list[Point]]] = [[] for _ in range(len(zoning.zones) + 1)]
    for region, place in zip(cells.point_region, first):
        if len(ring := cells.regions[region]) > 2 and min(ring) >= 0:
            areas[zones[place]].append([tuple(corners[corner]) for corner in ring])  # type: ignore[misc]
    return areas[1:]
