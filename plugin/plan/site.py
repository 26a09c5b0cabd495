"""Puts a network on a plane that can be drawn to scale, and says what its coordinates mean."""

from __future__ import annotations

import cmath
import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsPointXY,
    QgsUnitTypes,
)

from ...core.errors import InputError
from ...core.network.elements import LINK_KINDS, NODE_KINDS, Point
from ...core.network.model import Network
from ...core.network.units import METRES_PER_FOOT
from ...core.sheets import shapes
from ...core.text import clipped, listing, tr
from ..compat import METRES

#: A projection that stretches distances by more than this, as Web Mercator does, gives way to UTM.
_MOST_STRETCH = 0.01
#: Without a CRS, a drawing is to scale if most pipes are drawn within this share of their lengths.
_SAME_LENGTH = 0.1


@dataclass(frozen=True)
class Site:
    network: Network
    metres_per_unit: float
    #: The name of the CRS; empty without one.
    system: str = ""
    #: Degrees anticlockwise from the top of the map; None where nothing says where north is.
    north: float | None = None
    #: If not, the drawing is a diagram, and `metres_per_unit` is only typical of it.
    to_scale: bool = True


def require_coordinates(network: Network) -> None:
    if missing := [node.name for node in network.nodes if node.position is None]:
        problem = tr(
            "A plan needs the coordinates of every node, and these have none: {names}.", names=listing(missing)
        )
    elif len({node.position for node in network.nodes}) == 1:
        problem = tr("A plan needs coordinates, and all the nodes are at one point.")
    else:
        return
    raise InputError(f"{problem} {tr('Give them coordinates, or ask for neither OUTPUT_PLAN nor OUTPUT_DXF.')}")


def locate(network: Network, crs: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext) -> Site:
    require_coordinates(network)
    if not crs.isValid():
        return _by_lengths(network)
    x, y = np.mean([node.position or (0, 0) for node in network.nodes], axis=0).tolist()
    try:
        site = _projected(network, crs, (x, y), context)
    except (QgsCsException, ValueError, OverflowError):
        text = tr("The coordinates don't fit their CRS, {crs}, so no plan can be drawn. Correct the CRS.")
        raise InputError(text.format(crs=_name(crs))) from None
    # A diagram may have been given the project's CRS.
    ratios = _metres_per_drawn_unit(site.network)
    return site if not len(ratios) or 0.5 < np.median(ratios) / site.metres_per_unit < 2 else _by_lengths(network)


def _projected(
    network: Network, crs: QgsCoordinateReferenceSystem, centre: Point, context: QgsCoordinateTransformContext
) -> Site:
    metres = QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), METRES)
    if not _earth(crs):  # A local grid has units, but no place on the earth.
        return Site(network, metres, _name(crs))
    # All stays on the datum of `crs`: a change of datum may need grids that are not installed.
    degrees = crs if crs.isGeographic() else QgsCoordinateReferenceSystem(crs.geographicCrsAuthId())
    if not degrees.isValid():
        degrees = QgsCoordinateReferenceSystem.fromProj(f"+proj=longlat {_earth(crs)}")
    longitude, latitude = _moved(QgsCoordinateTransform(crs, degrees, context), centre)
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise ValueError(latitude)
    utm, name = _utm(degrees, longitude, latitude)
    # Steps of about 10 m to the north and to the east.
    near = [(longitude, latitude), (longitude, latitude + 1e-4), (longitude + 1e-4, latitude)]
    own, true = (_steps(QgsCoordinateTransform(degrees, system, context), near) for system in (crs, utm))
    if not crs.isGeographic() and all(abs(abs(a / b) * metres - 1) <= _MOST_STRETCH for a, b in zip(own, true)):
        return Site(network, metres, _name(crs), math.degrees(cmath.phase(own[0] / 1j)))
    moved = _transformed(network, QgsCoordinateTransform(crs, utm, context))
    return Site(moved, 1.0, name, math.degrees(cmath.phase(true[0] / 1j)))


def _earth(crs: QgsCoordinateReferenceSystem) -> str:
    """The part of its PROJ definition that gives the earth's shape."""
    return " ".join(re.findall(r"\+(?:datum|ellps|a|b|rf|R|pm)=\S+", crs.toProj()))


def _utm(degrees: QgsCoordinateReferenceSystem, longitude: float, latitude: float) -> tuple[Any, str]:
    """The zone of a place, and its name."""
    zone, south = int((longitude + 180) // 6) % 60 + 1, latitude < 0
    utm = QgsCoordinateReferenceSystem.fromProj(f"+proj=utm +zone={zone}{' +south' * south} {_earth(degrees)} +units=m")
    return utm, f"{degrees.description() or tr('custom CRS')} / UTM {zone}{'NS'[south]}"


def _name(crs: QgsCoordinateReferenceSystem) -> str:
    name = clipped(crs.description() or tr("custom CRS"), 80)
    return f"{name} ({crs.authid()})" if crs.authid() else name


def _moved(transform: QgsCoordinateTransform, point: Point) -> Point:
    moved = transform.transform(QgsPointXY(*point))
    if not math.isfinite(moved.x() + moved.y()):
        raise ValueError(point)
    return moved.x(), moved.y()


def _steps(transform: QgsCoordinateTransform, points: list[Point]) -> list[complex]:
    first, *others = (complex(*_moved(transform, point)) for point in points)
    return [other - first for other in others]


def _transformed(network: Network, transform: QgsCoordinateTransform) -> Network:
    layers: dict[str, Any] = {}
    for nodes in NODE_KINDS:
        layers[nodes.layer] = [
            replace(node, position=_moved(transform, node.position)) for node in network.elements(nodes)
        ]
    for links in LINK_KINDS:
        layers[links.layer] = [
            replace(link, vertices=tuple(_moved(transform, point) for point in link.vertices))
            for link in network.elements(links)
        ]
    return replace(network, **layers)


def _metres_per_drawn_unit(network: Network) -> np.ndarray:
    """Of each pipe that is drawn with any length."""
    drawn = [sum(map(math.dist, line, line[1:])) for line in shapes(network)[1]]
    ratios = [pipe.length / length for pipe, length in zip(network.pipes, drawn) if length]
    return np.array(ratios) * network.units.metres_per_length


def _by_lengths(network: Network) -> Site:
    ratios = _metres_per_drawn_unit(network)
    for metres in (1.0, METRES_PER_FOOT):
        if np.sum(np.abs(ratios / metres - 1) < _SAME_LENGTH) > len(ratios) / 2:
            return Site(network, metres)
    return Site(network, float(np.median(ratios)) if len(ratios) else 1.0, to_scale=False)
