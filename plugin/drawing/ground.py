"""Samples the ground along pipes, and gives each its high points or junctions at them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCsException, QgsPointXY, QgsRasterLayer
from scipy.spatial import cKDTree

from ...core.network.elements import HighPoint, Pipe, Point
from ...core.network.high_points import crests, projected, turning_points
from ...core.network.model import Network
from ...core.network.splitting import Cut, bends
from ...core.search import Progress
from ...core.sheets import shapes
from ...core.text import listing, tr
from ..compat import REVERSE
from ..reading.features import Frame
from .builder import Built

#: In m. Samples are half a cell apart, but no nearer than this: a finer DEM shows kerbs, not hills.
_FINEST_STEP = 5.0
#: In m: how near a pipe a surveyed point must be to count as its ground, about a street's width.
_BESIDE = 10.0


class Profile(NamedTuple):
    """The ground from a pipe's start to its end."""

    shares: np.ndarray
    levels: np.ndarray


def along_raster(
    network: Network, dem: QgsRasterLayer, metres_per_value: float, frame: Frame, progress: Progress
) -> list[Profile]:
    """Levels are interpolated between cells, or the steps of an even slope would pass for crests."""
    grid, metres = _Grid(dem, frame), network.units.metres_per_length
    lines, stations, places = shapes(network)[1], [], []
    for pipe, line in zip(network.pipes, lines):
        progress.check()
        cells = grid.places(line)
        crossed = np.nan_to_num(np.hypot(*np.diff(cells, axis=0).T).sum())
        steps = math.ceil(min(2 * crossed, pipe.length * metres / _FINEST_STEP))
        stations.append(np.linspace(0, 1, max(steps, 1) + 1))
        places.append(_at(stations[-1], bends(line), cells))
    sampled = grid.values(np.concatenate(places), progress) * metres_per_value / metres
    profiles = np.split(sampled, np.cumsum([len(shares) for shares in stations])[:-1])
    unseen, found = [], []
    for pipe, shares, levels, ends in zip(network.pipes, stations, profiles, _end_levels(network)):
        if np.isnan(levels).any():
            unseen.append(pipe.name)
            levels[[0, -1]] = np.where(np.isnan(levels[[0, -1]]), ends, levels[[0, -1]])
            shares, levels = shares[~np.isnan(levels)], levels[~np.isnan(levels)]
        found.append(Profile(shares, levels))
    if unseen:
        network.notes.append(
            tr(
                "{dem} has no value under part of these pipes, so high ground there can't be checked: {names}.",
                dem=dem.name(),
                names=listing(unseen),
            )
        )
    return found


def along_points(
    network: Network, levels: Sequence[tuple[Point, float]], frame: Frame, progress: Progress
) -> list[Profile]:
    """Only the points beside a pipe count: the nearest one may be on a hill that the pipe goes around."""
    spots, heights = np.array([point for point, _ in levels]), np.array([level for _, level in levels])
    tree, metres, lines = cKDTree(spots), network.units.metres_per_length, shapes(network)[1]
    reach, found = frame.map_distance(_BESIDE / metres, lines[0][0]), []
    for line, (first, last) in zip(lines, _end_levels(network)):
        progress.check()
        low, high = np.min(line, axis=0), np.max(line, axis=0)
        near = np.array(tree.query_ball_point((low + high) / 2, math.dist(low, high) / 2 + reach), dtype=int)
        shares, gaps = projected(line, spots[near])
        beside = np.flatnonzero((gaps <= reach) & (shares > 0) & (shares < 1))
        beside = beside[np.argsort(shares[beside])]
        found.append(Profile(np.r_[0, shares[beside], 1], np.r_[first, heights[near[beside]], last]))
    return found


def add_turning_points(built: Built, profiles: list[Profile]) -> list[Profile]:
    """Splits pipes at the high and low points of the ground, and returns the profiles of the pipes as they then are."""
    network, cuts, firsts, others = built.network, dict[int, list[Cut]](), [], []
    metres = network.units.metres_per_length
    for place, (pipe, line, (shares, levels)) in enumerate(zip(network.pipes, shapes(network)[1], profiles)):
        # A junction in a closed pipe would be cut off.
        tags = {} if pipe.status == "CLOSED" else turning_points(shares * pipe.length * metres, levels * metres)
        for station, (x, y) in zip(tags, _at(shares[list(tags)], bends(line), np.array(line)).tolist()):
            junction = built.add_junction((x, y))
            junction.tag, junction.elevation = tags[station], round(float(levels[station]), 2)
            cuts.setdefault(place, []).append(Cut(float(shares[station]), junction.name))
        stops = [0, *tags, len(shares) - 1]
        first, *rest = (
            Profile((shares[a : b + 1] - shares[a]) / (shares[b] - shares[a]), levels[a : b + 1])
            for a, b in zip(stops, stops[1:])
        )
        firsts.append(first)
        others += rest
    built.split(cuts)
    return firsts + others


def keep_high_points(network: Network, profiles: list[Profile]) -> None:
    for pipe, line, (shares, levels) in zip(network.pipes, shapes(network)[1], profiles):
        _keep(pipe, line, shares, levels, network.units.metres_per_length)


def _end_levels(network: Network) -> list[tuple[float, float]]:
    level = dict(zip((node.name for node in network.nodes), network.elevations().tolist()))
    return [(level[pipe.start_node], level[pipe.end_node]) for pipe in network.pipes]


def _keep(pipe: Pipe, line: list[Point], shares: np.ndarray, levels: np.ndarray, metres_per_length: float) -> None:
    if tops := crests(shares, levels, metres_per_length):
        spots = _at(shares[tops], bends(line), np.array(line)).tolist()
        pipe.high_points = tuple(
            HighPoint(share, round(level, 2), (round(x, 2), round(y, 2)))
            for share, level, (x, y) in zip(shares[tops].tolist(), levels[tops].tolist(), spots)
        )


def _at(shares: np.ndarray, known: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.column_stack([np.interp(shares, known, axis) for axis in points.T])


class _Grid:
    """A raster's first band. A place is a column and a row, which are whole at a cell's centre."""

    def __init__(self, dem: QgsRasterLayer, frame: Frame) -> None:
        self._provider, self._transform = dem.dataProvider().clone(), frame.transform_from(dem.crs())
        self._cell = np.abs([dem.rasterUnitsPerPixelX(), dem.rasterUnitsPerPixelY()])
        self._origin = np.array([dem.extent().xMinimum(), dem.extent().yMinimum()]) + self._cell / 2

    def places(self, line: list[Point]) -> np.ndarray:
        if self._transform:
            try:
                moved = [self._transform.transform(QgsPointXY(*point), REVERSE) for point in line]
            except QgsCsException:
                return np.full((len(line), 2), np.nan)
            line = [(point.x(), point.y()) for point in moved]
        return (np.array(line) - self._origin) / self._cell

    def values(self, places: np.ndarray, progress: Progress) -> np.ndarray:
        """Bilinear among the cells around each place that have a value; NaN where the cell under it has none."""
        known = np.isfinite(places).all(axis=1)
        corners = np.floor(places[known])[:, None] + [(0, 0), (1, 0), (0, 1), (1, 1)]
        weights = (1 - np.abs(corners - places[known][:, None])).prod(axis=2)
        # As complex numbers, pairs are sorted many times faster than as rows.
        cells, which = np.unique((corners[..., 0] + 1j * corners[..., 1]).ravel(), return_inverse=True)
        read = np.full(len(cells), np.nan)
        for number, (x, y) in enumerate((np.c_[cells.real, cells.imag] * self._cell + self._origin).tolist()):
            if not number % 1000:
                progress.check()
            value, found = self._provider.sample(QgsPointXY(x, y), 1)
            if found and math.isfinite(value):
                read[number] = value
        around = read[which].reshape(-1, 4)
        held = np.where(np.isnan(around), 0.0, weights)
        whole = np.where(held.max(axis=1) < weights.max(axis=1), np.nan, held.sum(axis=1))
        values = np.full(len(places), np.nan)
        values[known] = (np.nan_to_num(around) * held).sum(axis=1) / whole
        return values
