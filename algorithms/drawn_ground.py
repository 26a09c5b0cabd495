"""The elevations of a network that is built from a drawing: from a DEM, surveyed points or a field."""

from __future__ import annotations

from typing import Callable

from ..core.errors import InputError
from ..core.network.elements import Junction
from ..core.network.schema import field_of
from ..core.network.units import METRES_PER_FOOT
from ..core.text import fixed, tr
from ..plugin.drawing import elevations, ground
from ..plugin.drawing.builder import Built
from ..plugin.drawing.drawing import Drawing
from ..plugin.reading.features import Frame
from .job import Job

DEM, DEM_UNITS, ELEVATION, ELEVATION_POINTS = "DEM", "DEM_UNITS", "ELEVATION", "ELEVATION_POINTS"
HIGH_POINTS = "HIGH_POINTS"


def add_elevations(job: Job, built: Built, mains: Drawing, drawing: Callable[[str], Drawing], frame: Frame) -> None:
    field, network = field_of(Junction, "elevation"), built.network
    if job.given(DEM):
        dem, metres_per_value = job.raster(DEM), 1.0 if job.choice(DEM_UNITS) == "m" else METRES_PER_FOOT
        elevations.from_raster(network, dem, metres_per_value, frame, job.progress)
        _follow_ground(job, built, ground.along_raster(network, dem, metres_per_value, frame, job.progress))
        if job.flag(HIGH_POINTS):
            elevations.from_raster(network, dem, metres_per_value, frame, job.progress)
    elif job.given(ELEVATION_POINTS):
        points = drawing(ELEVATION_POINTS)
        surveyed = points.located(points.needed(field, job.text(ELEVATION), ELEVATION))
        elevations.from_points(network, surveyed)
        _follow_ground(job, built, ground.along_points(network, surveyed, frame, job.progress))
    elif (levels := mains.numbers(field, job.text(ELEVATION))) is not None:
        elevations.from_pipes(network, [levels[row] for row in built.rows])
        if job.flag(HIGH_POINTS):
            network.notes.append(tr("HIGH_POINTS needs a DEM or elevation points, so no junction was added."))
    else:
        raise InputError(
            tr(
                "There are no elevations. Give a DEM, elevation points, or ELEVATION as a field of the mains or as 0 "
                "for flat ground."
            )
        )


def _follow_ground(job: Job, built: Built, profiles: list[ground.Profile]) -> None:
    if job.flag(HIGH_POINTS):
        before = len(built.network.junctions)
        profiles = ground.add_turning_points(built, profiles)
        added = fixed(len(built.network.junctions) - before, 0)
        job.inform([tr("Junctions added at high and low points: {count}.", count=added)])
    ground.keep_high_points(built.network, profiles)
