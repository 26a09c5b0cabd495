"""Pressure on the high ground between a pipe's ends, where EPANET computes none."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..network.controls import controlled_links
from ..network.elements import HighPoint, Pipe
from ..network.findings import Finding
from ..network.high_points import CLEAR_RISE
from ..network.model import Network
from ..network.units import Quantity, Units
from ..text import clipped, fixed, tr


def low_crests(
    network: Network, heads: Sequence[float] | np.ndarray, least: Sequence[float] | np.ndarray
) -> list[Finding]:
    """The worst high point of each pipe, if it has a vacuum or clearly less than its ends must have.

    `heads` and `least` are each node's least head and minimum pressure (-inf for none), in the model's units.
    """
    units, index = network.units, {node.name: place for place, node in enumerate(network.nodes)}
    slack = CLEAR_RISE / units.metres_per_length * units.pressure_per_head
    controlled, found = controlled_links(network), []
    for pipe in network.pipes:
        # A pipe that stays closed has no grade line between its ends, and may not be built at all.
        if not pipe.high_points or (pipe.status == "CLOSED" and pipe.name not in controlled):
            continue
        start, end = index[pipe.start_node], index[pipe.end_node]
        depth, point = min(
            (heads[start] + (heads[end] - heads[start]) * point.share - point.level, point)
            for point in pipe.high_points
        )
        pressure = depth * units.pressure_per_head
        minimum = min((least[node] for node in (start, end) if node < len(network.junctions)), default=-np.inf)
        if pressure < max(0.0, minimum - slack):
            found.append(_finding(pipe, point, pressure, minimum, units))
    return found


def _finding(pipe: Pipe, point: HighPoint, pressure: float, minimum: float, units: Units) -> Finding:
    unit = units.label(Quantity.PRESSURE)
    place = tr(
        "At {distance} {length} from '{node}' the ground rises to {level} {length}, and the pressure there falls to "
        "{pressure} {unit}.",
        distance=fixed(point.share * pipe.length, 0),
        length=units.label(Quantity.LENGTH),
        node=clipped(pipe.start_node),
        level=fixed(point.level, 1),
        pressure=fixed(pressure, 1),
        unit=unit,
    )
    if pressure < 0:
        harm = tr("Below zero, the pipe can draw in air or dirty water, and stop flowing.")
    else:
        harm = tr("Its ends must have at least {minimum} {unit}.", minimum=fixed(minimum, 1), unit=unit)
    remedy = tr("Add a junction there so that the pressure limits hold at it, or lay the pipe around the high ground.")
    return Finding(False, "crest", pipe, f"{place} {harm}", remedy, point.position)
