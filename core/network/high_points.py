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
#: The tags of junctions that the ground calls for. Air gathers at a summit, and a main is drained at a hollow.
SUMMIT, HOLLOW, BROW = "high_point", "low_point", "brow"
#: In m: about one length of pipe.
_SHORTEST = 5.0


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


def turning_points(distances: np.ndarray, levels: np.ndarray) -> dict[int, str]:
    """The places in a profile that need a junction, each with its tag. Both arrays are in m.

    Summits and hollows come first. Then come the brows where a slope bulges, until no pipe has a crest.
    """
    found, spans = {}, [(0, len(levels) - 1)]
    while spans:
        first, last = spans.pop()
        inner = np.arange(first + 1, last)
        inner = inner[np.minimum(distances[inner] - distances[first], distances[last] - distances[inner]) >= _SHORTEST]
        ends, ground = levels[[first, last]], levels[inner]
        chord = np.interp(distances[inner], distances[[first, last]], ends)
        for tag, excess in ((SUMMIT, ground - ends.max()), (HOLLOW, ends.min() - ground), (BROW, ground - chord)):
            if len(inner) and excess.max() > CLEAR_RISE:
                found[place := int(inner[excess.argmax()])] = tag
                spans += [(first, place), (place, last)]
                break
    return dict(sorted(found.items()))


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
