"""Gives junctions their elevations."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsCsException, QgsPointXY, QgsRasterLayer
from scipy.spatial import cKDTree

from ...core.errors import InputError
from ...core.network.elements import Point
from ...core.network.high_points import HOLLOW
from ...core.network.model import Network
from ...core.search import Progress
from ...core.text import fixed, tr
from ..compat import REVERSE
from ..reading.features import Frame


def from_raster(
    network: Network, dem: QgsRasterLayer, metres_per_value: float, frame: Frame, progress: Progress
) -> None:
    """The value of the cell under each junction. A junction without one is an error, never a zero.

    A high or low point has the level between cells already, and keeps whichever of the two is on the safe side.
    """
    provider, transform = dem.dataProvider().clone(), frame.transform_from(dem.crs())
    missing = []
    for junction in network.junctions:
        progress.check()
        point = QgsPointXY(*junction.position)  # type: ignore[misc]
        try:
            value, found = provider.sample(transform.transform(point, REVERSE) if transform else point, 1)
        except QgsCsException:
            value, found = math.nan, False
        if found and math.isfinite(value):
            level = round(value * metres_per_value / network.units.metres_per_length, 4)
            safer = np.fmin if junction.tag == HOLLOW else np.fmax
            junction.elevation = float(safer(level, junction.elevation))
        else:
            missing.append(point)
    if missing:
        raise InputError(
            tr(
                "{dem} has no value under {count} junctions, the first at {x} {y}. Use a DEM that covers the network, "
                "and check both CRSs.",
                dem=dem.name(),
                count=fixed(len(missing), 0),
                x=f"{missing[0].x():.2f}",
                y=f"{missing[0].y():.2f}",
            )
        )


def from_points(network: Network, levels: Sequence[tuple[Point, float]]) -> None:
    """The level of the nearest point."""
    nearest = cKDTree([point for point, _ in levels]).query([junction.position for junction in network.junctions])[1]
    for junction, place in zip(network.junctions, nearest):
        junction.elevation = levels[place][1]


def from_pipes(network: Network, levels: Sequence[float]) -> None:
    """The mean of the levels of the pipes that meet at each junction."""
    around: dict[str, list[float]] = {}
    for pipe, level in zip(network.pipes, levels):
        for name in (pipe.start_node, pipe.end_node):
            around.setdefault(name, []).append(level)
    for junction in network.junctions:
        junction.elevation = float(np.mean(around[junction.name]))
