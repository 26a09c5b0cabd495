"""Gives a drawn network's junctions their demand, from a total or from customers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import compress

from qgis.core import QgsGeometry
from scipy.spatial import cKDTree

from ...core.errors import InputError
from ...core.network.elements import Junction, Pipe, Point
from ...core.network.findings import describe, warning
from ...core.network.model import Network
from ...core.search import Progress
from ...core.sheets import shapes
from ...core.text import fixed, tr
from ..reading.features import Frame
from .noding import Lines

#: A customer farther than this many metres from every main is pointed out.
_FAR = 200.0
#: In m: how far outside an area a main may be and still run along its border.
_BORDER = 2.0
#: With this many pipes to a point, the points are more likely areas than customers.
_LUMPY = 5
#: A pipe's place, the length of a part of it, and the share of the pipe before that part's middle.
_Stretch = tuple[int, float, float]


class Supply:
    """The pipes that serve customers. `serves` has a flag for each of the network's pipes."""

    def __init__(self, network: Network, serves: list[bool], frame: Frame, progress: Progress) -> None:
        self._network, self._frame, self._progress = network, frame, progress
        self._junctions = {junction.name: junction for junction in network.junctions}
        self._pipes = list(compress(network.pipes, serves))
        self._lines = Lines(list(compress(shapes(network)[1], serves)))

    def spread(self, total: float) -> None:
        """Evenly along the pipes' length."""
        self._along([(place, pipe.length, 0.5) for place, pipe in enumerate(self._pipes)], total)

    def connect(self, customers: list[tuple[Point, float]], as_areas: bool = False) -> None:
        """Each draws from the nearest pipe or, `as_areas`, along the pipes that it is the nearest customer to."""
        if as_areas:
            middles = [line.interpolate(line.length() / 2).asPoint() for line in self._lines.geometries]
            owners = cKDTree([point for point, _ in customers]).query([(at.x(), at.y()) for at in middles])[1]
            stretches = [list[_Stretch]() for _ in customers]
            for place, owner in enumerate(owners.tolist()):
                stretches[owner].append((place, self._pipes[place].length, 0.5))
            self._along_or_nearest(stretches, customers)
            return
        self._to_nearest(customers)
        if len(self._pipes) > _LUMPY * len(customers) > _LUMPY:
            text = tr(
                "All the demand is on {count} points, for {pipes} pipes. If each stands for an area, turn on "
                "SPREAD_CUSTOMERS."
            )
            self._network.notes.append(text.format(count=len(customers), pipes=fixed(len(self._pipes), 0)))

    def spread_within(self, areas: list[QgsGeometry], customers: list[tuple[Point, float]]) -> None:
        """Each along the pipes inside its area."""
        self._along_or_nearest([list(self._inside(area)) for area in areas], customers)

    def _inside(self, area: QgsGeometry) -> Iterator[_Stretch]:
        self._progress.check()
        # Census areas end at the middle of a street, so a main on the border serves both sides.
        margin = self._frame.map_distance(_BORDER / self._network.units.metres_per_length, self._lines.anywhere)
        widened = area.buffer(margin, 2)
        for place in self._lines.index.intersects(widened.boundingBox()):
            line = self._lines.geometries[place]
            for part in line.intersection(widened).asGeometryCollection():
                if part.length() > 2 * margin:
                    share = line.lineLocatePoint(part.interpolate(part.length() / 2)) / line.length()
                    yield place, part.length(), share

    def _along_or_nearest(self, stretches: list[list[_Stretch]], customers: list[tuple[Point, float]]) -> None:
        for its, (_, demand) in zip(stretches, customers):
            self._along(its, demand)
        self._to_nearest([customer for its, customer in zip(stretches, customers) if not its])

    def _along(self, stretches: list[_Stretch], total: float) -> None:
        whole = math.fsum(length for _, length, _ in stretches)
        for place, length, share in stretches:
            _share_demand(self._pipes[place], self._junctions, total * length / whole, share)

    def _to_nearest(self, customers: list[tuple[Point, float]]) -> None:
        network, far = self._network, 0
        limit = self._frame.map_distance(_FAR / network.units.metres_per_length, self._lines.anywhere)
        for point, demand in customers:
            self._progress.check()
            nearest = self._lines.nearest(point)
            far += nearest.distance > limit
            _share_demand(self._pipes[nearest.line], self._junctions, demand, nearest.share)
        if far:
            text = tr("{count} customers are more than {distance} m from the network. Check them.")
            remedy = tr("All their demand went to the nearest pipes. Remove those that the network does not serve.")
            network.cautions.append(warning("far", None, text.format(count=far, distance=fixed(_FAR, 0)), remedy))


def _share_demand(pipe: Pipe, junctions: dict[str, Junction], demand: float, share: float) -> None:
    """Splits a demand that is `share` of the way along a pipe between its ends. A source takes none."""
    ends = [
        (junctions[name], part)
        for name, part in ((pipe.start_node, 1 - share), (pipe.end_node, share))
        if name in junctions
    ]
    if not ends:
        raise InputError(
            tr("The {pipe} joins two sources, so it has no junction for its demand. Split it.", pipe=describe(pipe))
        )
    for junction, part in ends:
        junction.demand += demand * (part if len(ends) == 2 else 1.0)
