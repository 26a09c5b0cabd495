"""The ground that rises between a pipe's ends: which points to keep, and their text in a layer."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..text import exact
from .elements import HighPoint, Point
from .schema import Field
from .settings import parse_number

#: A layer holds where each point is and not how far along, which splitting or reversing the pipe would falsify.
HIGH_POINTS = Field("high_points", "High points", str)
#: In m. A lesser rise is within the error of a terrain model and the depth of a trench.
CLEAR_RISE = 1.0
#: In m: the most that ground which is left out may stand above the outline of the points that are kept.
_DETAIL = 0.1


def crests(shares: np.ndarray, levels: np.ndarray, metres_per_length: float) -> list[int]:
    """The places in a profile, from end to end, where the pressure can be least.

    The grade line is straight, so they are on the profile's upper convex hull.
    """

    def rise(first: int, last: int) -> np.ndarray:
        part = slice(first, last + 1)
        chord = np.interp(shares[part], (shares[first], shares[last]), (levels[first], levels[last]))
        return (levels[part] - chord) * metres_per_length

    clear = rise(0, len(shares) - 1) > CLEAR_RISE
    kept, spans = [], [(0, len(shares) - 1)] if clear.any() else []
    while spans:
        first, last = spans.pop()
        inner = rise(first, last)[1:-1]
        if len(inner) and inner.max() > _DETAIL:
            top = first + 1 + int(inner.argmax())
            kept.append(top)
            spans += [(first, top), (top, last)]
    return sorted(place for place in kept if clear[place])


def projected(line: Sequence[Point], points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the share of the line before its nearest place, and its distance from that place."""
    along, gaps, before = np.zeros(len(points)), np.full(len(points), np.inf), 0.0
    for start, end in zip(line, line[1:]):
        if length := math.dist(start, end):
            offsets, direction = points - start, np.subtract(end, start) / length
            runs = np.clip(offsets @ direction, 0, length)
            apart = np.hypot(*(offsets - np.outer(runs, direction)).T)
            along, gaps = np.where(apart < gaps, before + runs, along), np.minimum(apart, gaps)
            before += length
    return along / (before or 1.0), gaps


def format_spots(points: Sequence[HighPoint]) -> str:
    return "; ".join(" ".join(map(exact, (*point.position, point.level))) for point in points)


def parse_spots(text: str) -> np.ndarray:
    """Rows of x, y and level. Raises ValueError for any other text."""
    rows = [[parse_number(word) for word in spot.split()] for spot in text.split(";") if spot.strip()]
    if {len(row) for row in rows} != {3}:
        raise ValueError(text)
    return np.array(rows)
