"""The shapes of the symbols, which the plan and the DXF share. Each is one unit wide, and points east."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .drawing import Symbol


class Outline(NamedTuple):
    """A closed figure. One that is `solid` is a triangle or a convex quadrilateral."""

    points: tuple[complex, ...]
    solid: bool = False


def _circle(radius: float) -> Outline:
    return Outline(tuple((radius * np.exp(2j * np.pi * np.arange(24) / 24)).tolist()))


def _band(low: float, high: float, solid: bool = False, half: float = 0.5) -> Outline:
    return Outline((complex(-half, low), complex(half, low), complex(half, high), complex(-half, high)), solid)


_INLET, _OUTLET = (0j, -0.5 + 0.32j, -0.5 - 0.32j), (0j, 0.5 + 0.32j, 0.5 - 0.32j)
OUTLINES = {
    Symbol.JUNCTION: (_circle(0.5),),
    Symbol.RESERVOIR: (_band(-0.4, 0.4), _band(-0.4, 0.15, True)),
    Symbol.TANK: (_circle(0.5), _band(-0.25, 0.25, True, 0.25)),
    Symbol.PUMP: (_circle(0.5), Outline((0.5, -0.25 + 0.43j, -0.25 - 0.43j), True)),
    Symbol.PRV: (Outline(_INLET, True), Outline(_OUTLET)),
    Symbol.VALVE: (Outline(_INLET), Outline(_OUTLET)),
    Symbol.CHECK_VALVE: (
        Outline((0.4, -0.5 + 0.4j, -0.5 - 0.4j)),
        Outline((0.4 - 0.4j, 0.5 - 0.4j, 0.5 + 0.4j, 0.4 + 0.4j), True),
    ),
    Symbol.CLOSED: (Outline(_INLET, True), Outline(_OUTLET, True)),
}
