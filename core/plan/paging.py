"""The paper, a round scale at which labels can be read, and the sheets that cover the network at that scale."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, product, takewhile
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..text import fixed, tr
from .drawing import Drawing, distances, segments

#: Width and height in mm. The first is the default.
PAPERS = {"A1": (841, 594), "A0": (1189, 841), "A2": (594, 420), "A3": (420, 297), "ANSI D": (863.6, 558.8)}
#: In mm: how far a sheet's map goes on beyond its match lines.
OVERLAP = 22.0
MOST_SHEETS = 300
#: In mm: a pipe this long holds its label between its junctions. Two pipes in three must; the rest get leaders.
_LABELLED_LENGTH, _SHORT_SHARE = 24.0, 1 / 3
#: Several sheets are never drawn larger than this: it is short pipes at fittings that would ask for it.
_LARGEST_SPLIT_SCALE = 1000
#: One sheet is worth labels that are this much more crowded.
_ONE_SHEET_ALLOWANCE = 1.25


class Box(NamedTuple):
    """On paper, in mm from the top left corner."""

    left: float
    top: float
    width: float
    height: float


class Paper(NamedTuple):
    name: str
    width: float
    height: float

    @property
    def border(self) -> Box:
        """With 25 mm for binding, as in ISO 5457 and NBR 10068."""
        return Box(25, 10, self.width - 35, self.height - 20)

    @property
    def panel(self) -> Box:
        """The column of legend and title block, which shows on a sheet folded to A4."""
        width = min(175.0, round(0.25 * self.width))
        return Box(self.width - 10 - width, 10, width, self.border.height)

    @property
    def map(self) -> Box:
        """It leaves room around it for coordinates and for the numbers of adjoining sheets."""
        return Box(36, 21, self.panel.left - 47, self.height - 42)


@dataclass(frozen=True)
class Paging:
    """`tiles` are the (row, column) of the sheets, in reading order. `corner` is the north-west one of tile (0, 0)."""

    paper: Paper
    scale: float
    #: Map units in a millimetre of paper.
    unit: float
    corner: complex
    tiles: tuple[tuple[int, int], ...] = ()

    @classmethod
    def single(cls, paper: Paper, scale: float, unit: float, centre: complex) -> Paging:
        return cls(paper, scale, unit, centre - cls(paper, scale, unit, 0).centre((0, 0)), ((0, 0),))

    @cached_property
    def step(self) -> tuple[float, float]:
        """The width and height within the match lines, in map units."""
        return (self.paper.map.width - 2 * OVERLAP) * self.unit, (self.paper.map.height - 2 * OVERLAP) * self.unit

    def centre(self, tile: tuple[int, int]) -> complex:
        return self.corner + complex((tile[1] + 0.5) * self.step[0], -(tile[0] + 0.5) * self.step[1])

    def tiles_of(self, points: np.ndarray) -> np.ndarray:
        """Each as its row + i × its column."""
        return (self.corner - points).imag // self.step[1] + 1j * ((points - self.corner).real // self.step[0])

    def sheet_at(self, point: complex) -> tuple[int, int]:
        """The tile of a point, or the nearest: a pipe may cut the corner of one that is no sheet."""
        tile = int((self.corner - point).imag // self.step[1]), int((point - self.corner).real // self.step[0])
        return tile if tile in self.tiles else min(self.tiles, key=lambda other: abs(self.centre(other) - point))

    def shows(self, tile: tuple[int, int], centres: np.ndarray, reaches: np.ndarray) -> np.ndarray:
        """Whether upright rectangles, with these half widths and heights, are whole on a sheet's map."""
        offsets, (width, height), beyond = centres - self.centre(tile), self.step, (OVERLAP - 1) * self.unit
        across = np.abs(offsets.real) + reaches.real < width / 2 + beyond
        return across & (np.abs(offsets.imag) + reaches.imag < height / 2 + beyond)

    def number(self, tile: tuple[int, int]) -> int:
        """Where there are several sheets, the key sheet is the first."""
        return self.tiles.index(tile) + 1 + (len(self.tiles) > 1)

    @property
    def sheet_count(self) -> int:
        return len(self.tiles) + (len(self.tiles) > 1)


def round_scales(si: bool) -> Iterator[float]:
    """Denominators, rising. The US ones are an engineer's rule: 1 in to 10, 20, 40 or 50 ft, and so on."""
    steps = (10, 20, 25, 50, 75) if si else (12, 24, 48, 60)
    return (step * 10.0**power for power in count() for step in steps)


def fitting_scale(span: complex, box: Box, margin: float, metres_per_unit: float, si: bool) -> float:
    """The largest round scale at which a width and height in map units fit into the box."""
    needed = 1000 * metres_per_unit * max(span.real / (box.width - 2 * margin), span.imag / (box.height - 2 * margin))
    return next(scale for scale in round_scales(si) if scale > needed)


def bounds(points: np.ndarray) -> tuple[complex, complex]:
    """The centre, and the width and height."""
    low, high = complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
    return (low + high) / 2, high - low


def choose_paging(drawing: Drawing, paper_name: str, metres_per_unit: float, scale: float | None = None) -> Paging:
    paper, si = Paper(paper_name, *PAPERS[paper_name]), drawing.units.si
    if scale is not None:
        if (paging := _cover(drawing, paper, scale, metres_per_unit)) is None:
            text = tr("At 1:{scale} the plan needs over {most} sheets. Choose a smaller scale or larger paper.")
            raise InputError(f"PLAN_SCALE: {text.format(scale=fixed(scale, 0), most=MOST_SHEETS)}")
        return paging
    whole = fitting_scale(bounds(_points(drawing))[1], paper.map, OVERLAP, metres_per_unit, si)
    lengths = [length for stroke in drawing.strokes if stroke.pen and (length := distances(stroke.points)[-1])]
    shortish = float(np.quantile(lengths, _SHORT_SHARE)) * metres_per_unit if lengths else math.inf
    readable = max(1000 * shortish / _LABELLED_LENGTH, _LARGEST_SPLIT_SCALE * (1 if si else 1.2))
    first = whole
    if whole > readable * _ONE_SHEET_ALLOWANCE:
        first = max(takewhile(lambda scale: scale <= readable, round_scales(si)))
    pagings = (_cover(drawing, paper, scale, metres_per_unit) for scale in round_scales(si) if scale >= first)
    best = next(filter(None, pagings))
    # The same number of sheets may hold a larger scale.
    larger_scales = list(takewhile(lambda scale: scale < first, round_scales(si)))
    for larger in reversed(larger_scales):
        paging = _cover(drawing, paper, larger, metres_per_unit)
        if paging is None or len(paging.tiles) > len(best.tiles):
            break
        best = paging
    return best


def _points(drawing: Drawing) -> np.ndarray:
    return np.concatenate([[sign.point for sign in drawing.signs], *(stroke.points for stroke in drawing.strokes)])


def _cover(drawing: Drawing, paper: Paper, scale: float, metres_per_unit: float) -> Paging | None:
    """The grid is shifted to where it needs the fewest sheets. None if they are too many."""
    unit, points = scale / 1000 / metres_per_unit, _points(drawing)
    centre, span = bounds(points)
    width, height = Paging(paper, scale, unit, 0).step
    columns, rows = span.real // width + 1, span.imag // height + 1
    if max(columns, rows) > 10 * MOST_SHEETS:
        return None
    # A long pipe may cross a sheet on which it has no vertex.
    points = np.concatenate([points, segments(drawing, OVERLAP / 2 * unit)[0]])
    spare, options = complex(columns * width, rows * height) - span, []
    for across, down in product((0.0, -0.49, 0.49), repeat=2):
        corner = centre + complex(across * spare.real - columns * width / 2, down * spare.imag + rows * height / 2)
        grid = Paging(paper, scale, unit, corner)
        tiles = tuple((int(tile.real), int(tile.imag)) for tile in np.unique(grid.tiles_of(points)))
        options.append(replace(grid, tiles=tiles))
    best = min(options, key=lambda paging: len(paging.tiles))
    return best if len(best.tiles) <= MOST_SHEETS else None
