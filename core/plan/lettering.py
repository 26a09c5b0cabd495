"""Places every caption once, for both the plan and the DXF.

QGIS's labelling leaves out what does not fit, such as the label of a short pipe. Here a caption that has no room
beside its pipe or node moves away on a leader. Each takes the first free place of a list. The work is in mm of paper.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import starmap
from typing import Callable, NamedTuple, Union

import numpy as np

from ..search import Progress
from .boxes import Boxes, Occupied
from .drawing import Drawing, Pen, Symbol, distances, heading, segments
from .paging import Paging, bounds

#: In mm: the font's size (7 points), and the distance between lines.
FONT_SIZE, _PITCH = 2.47, 2.6
#: A pipe or street is labelled again after this many mm, and a pipe on each sheet that has `_OWN_PART` of it.
_REPEAT, _OWN_PART = 250.0, 45.0
_SHARES = np.array([0.5, 0.42, 0.58, 0.33, 0.67, 0.24, 0.76, 0.15, 0.85])
#: The four corners come first, as cartographers prefer.
_AROUND = np.exp(1j * np.radians([45, 135, 315, 225, 0, 180, 90, 270, 22, 158, 338, 202, 68, 112, 292, 248]))
_LEADERS = ((5.0, 8.0, 11.0), (15.0, 19.0, 24.0), (30.0, 37.0, 45.0))
#: What it costs for a text to lie on each kind of thing, and for a leader to cross it, in mm of longer leader.
_LINE, _SYMBOL, _TEXT = (60.0, 7.0), (300.0, 15.0), (5000.0, 80.0)
_FOR_TEXT, _FOR_LEADER = 0, 1

#: A size of pipe, a symbol, or None for a street.
Owner = Union[Pen, Symbol, None]


class Text(NamedTuple):
    """One line of a caption, by its centre."""

    text: str
    point: complex
    degrees: float = 0.0


class Label(NamedTuple):
    """A caption in its place, in map units. `centre` and `reach` are those of the upright rectangle around it."""

    texts: list[Text]
    owner: Owner
    centre: complex = 0
    reach: complex = 0
    leader: tuple[complex, complex] | None = None
    #: Whether it had to lie on another.
    crowded: bool = False


class _Caption(NamedTuple):
    lines: tuple[str, ...]
    half_widths: np.ndarray
    owner: Owner
    #: One point for a symbol, or the part of a pipe that is to be labelled.
    path: np.ndarray
    tile: tuple[int, int]


def letter(drawing: Drawing, paging: Paging, measure: Callable[[str], float], progress: Progress) -> list[Label]:
    """`measure` gives a text's width in font sizes. A street is named only where room is left."""

    def caption(lines: tuple[str, ...], owner: Owner, path: np.ndarray) -> _Caption:
        progress.check()
        return _Caption(
            lines,
            np.array([measure(line) * FONT_SIZE / 2 + 0.3 for line in lines]),
            owner,
            path,
            paging.sheet_at(_middle(path) * paging.unit),
        )

    placer = _Placer(drawing, paging)
    for waiting in [one for one in starmap(caption, _subjects(drawing, paging)) if not placer.beside(one)]:
        progress.check()
        placer.on_leader(waiting)
    named: dict[str, list[complex]] = defaultdict(list)
    for stroke in sorted((s for s in drawing.strokes if s.street), key=lambda s: -distances(s.points)[-1]):
        path = stroke.points / paging.unit
        middle, others = _middle(path), named[stroke.street]
        if all(abs(middle - other) > _REPEAT for other in others) and placer.beside(
            caption((stroke.street,), None, path)
        ):
            others.append(middle)
    return placer.labels


def _subjects(drawing: Drawing, paging: Paging) -> Iterator[tuple[tuple[str, ...], Owner, np.ndarray]]:
    """Sources and devices have the first choice. Then come pipes, which have fewer places than junctions."""
    signs = [
        (sign.caption, sign.symbol, np.array([sign.point / paging.unit])) for sign in drawing.signs if sign.caption
    ]
    yield from (sign for sign in signs if sign[1] is not Symbol.JUNCTION)
    for stroke in drawing.strokes:
        if stroke.caption:
            yield from ((stroke.caption, stroke.pen, part) for part in _parts(stroke.points / paging.unit, paging))
    yield from (sign for sign in signs if sign[1] is Symbol.JUNCTION)


def _parts(line: np.ndarray, paging: Paging) -> list[np.ndarray]:
    """Those that each get a label."""
    along = distances(line)
    if along[-1] < 2 * _OWN_PART:
        return [line]
    stations = np.linspace(0, along[-1], math.ceil(along[-1] / 5))
    tiles = paging.tiles_of(np.interp(stations, along, line) * paging.unit)
    ends = [0, *stations[1:][tiles[1:] != tiles[:-1]], along[-1]]
    spans = [np.linspace(a, b, math.ceil((b - a) / _REPEAT) + 1) for a, b in zip(ends, ends[1:]) if b - a >= _OWN_PART]
    pairs = [pair for cuts in spans for pair in zip(cuts, cuts[1:])]
    return [np.interp([a, *along[(along > a) & (along < b)], b], along, line) for a, b in pairs] or [line]


class _Placer:
    """Candidates are boxes with a row for each place and a column for each line of text."""

    def __init__(self, drawing: Drawing, paging: Paging) -> None:
        self.labels: list[Label] = []
        self._paging, self._occupied = paging, Occupied(len(_TEXT))
        starts, ends, widths = segments(drawing, _OWN_PART * paging.unit)
        self._occupied.add(Boxes.of_lines(starts / paging.unit, ends / paging.unit, widths), _LINE)
        points = np.array([sign.point for sign in drawing.signs]) / paging.unit
        radii = np.array([sign.symbol.size / 2 for sign in drawing.signs])
        self._occupied.add(Boxes(points, np.ones(len(points), complex), radii, radii), _SYMBOL)

    def beside(self, caption: _Caption) -> bool:
        """Whether there was a free place."""
        if isinstance(caption.owner, Symbol):
            gaps = caption.owner.size * 0.71 + np.array([0.2, 1.2])
            boxes = _blocks(caption, caption.path[0] + np.outer(gaps, _AROUND).ravel(), np.concatenate([_AROUND] * 2))
        else:
            boxes = _along_pipe(caption)
        free = np.flatnonzero(self._costs(caption, boxes) == 0).tolist() if len(boxes.centre) else []
        if free:
            self._take(caption, boxes, free[0])
        return bool(free)

    def on_leader(self, caption: _Caption) -> None:
        """The nearest free place, or else the one that hides least."""
        anchor = _middle(caption.path)
        options: list[tuple[float, Boxes, int, complex, complex]] = []
        radius = caption.owner.size / 2 if isinstance(caption.owner, Symbol) else 0.0
        for lengths in _LEADERS:
            if options and min(option[0] for option in options) <= lengths[-1]:
                break
            steps = np.outer(lengths, _AROUND).ravel()
            ways = steps / np.abs(steps)
            boxes = _blocks(caption, anchor + steps, ways)
            # Its start is left out, since it must touch its own pipe or symbol.
            leaders = Boxes.of_lines(anchor + (1.5 * radius + 0.9) * ways, anchor + steps, 0.1)
            costs = (
                self._costs(caption, boxes) + self._occupied.costs(leaders, leaders.reach, _FOR_LEADER) + np.abs(steps)
            )
            best = int(costs.argmin())
            options.append((costs[best], boxes, best, anchor + radius * ways[best], anchor + steps[best]))
        cost, boxes, best, start, end = min(options, key=lambda option: option[0])
        self._take(caption, boxes, best)
        self._occupied.add(Boxes.of_lines(np.array([start]), np.array([end]), 0.1), _LINE)
        leader = (start * self._paging.unit, end * self._paging.unit)
        self.labels[-1] = self.labels[-1]._replace(leader=leader, crowded=cost >= _TEXT[_FOR_TEXT])

    def _costs(self, caption: _Caption, boxes: Boxes) -> np.ndarray:
        """A caption must be whole on the sheet that has its middle."""
        paging, reach = self._paging, boxes.reach
        shown = paging.shows(caption.tile, boxes.centre * paging.unit, reach * paging.unit)
        return (self._occupied.costs(boxes, reach, _FOR_TEXT) + 1e9 * ~shown).sum(axis=1)

    def _take(self, caption: _Caption, boxes: Boxes, place: int) -> None:
        chosen, unit = Boxes(*(values[place] for values in boxes)), self._paging.unit
        self._occupied.add(chosen, _TEXT)
        degrees = float(np.angle(chosen.direction[0], deg=True))
        texts = [Text(line, centre * unit, degrees) for line, centre in zip(caption.lines, chosen.centre.tolist())]
        reach = chosen.reach
        centre, span = bounds(np.concatenate([chosen.centre - reach, chosen.centre + reach]))
        self.labels.append(Label(texts, caption.owner, centre * unit, span / 2 * unit))


def _middle(path: np.ndarray) -> complex:
    if len(path) <= 2:
        return (path[0] + path[-1]) / 2
    along = distances(path)
    return complex(np.interp(along[-1] / 2, along, path))


def _lines_at(caption: _Caption, centres: np.ndarray, directions: np.ndarray) -> Boxes:
    every = np.ones(centres.shape)
    return Boxes(centres, directions * every, caption.half_widths * every, _PITCH / 2 * every)


def _blocks(caption: _Caption, corners: np.ndarray, ways: np.ndarray) -> Boxes:
    """Level blocks of text, each reaching from a corner or side in the direction of its way."""
    count = len(caption.lines)
    across, up = ((np.sign(part) * (np.abs(part) > 0.05))[:, None] for part in (ways.real, ways.imag))
    rises = ((count - 1) / 2 - np.arange(count) + up * count / 2) * _PITCH
    return _lines_at(caption, corners[:, None] + across * caption.half_widths + 1j * rises, np.ones(1, complex))


def _along_pipe(caption: _Caption) -> Boxes:
    """A line on each side of the pipe, or else both on one side. They read from the bottom or right of the sheet."""
    along, half = distances(caption.path), caption.half_widths.max()
    stations = along[-1] * _SHARES
    # A label may not overhang the pipe by much, or it would seem to be the next one's.
    stations = stations[np.minimum(stations, along[-1] - stations) >= 0.85 * half]
    before, middles, after = (np.interp(stations + shift, along, caption.path) for shift in (-half, 0, half))
    directions = heading(after - before)
    directions[np.abs(np.angle(directions * np.exp(-0.01j))) > np.pi / 2] *= -1
    rises: list[tuple[float, ...]] = [(2.1 * _PITCH,), (-2.1 * _PITCH,), (_PITCH,), (-_PITCH,)]
    if isinstance(caption.owner, Pen):
        # The second gap is for a pipe that bends.
        gaps = (caption.owner.width + _PITCH) / 2 + np.array([0.15, 0.95])
        rises = [pair for gap in gaps for pair in ((gap, -gap), (gap + _PITCH, gap), (-gap, -gap - _PITCH))]
    centres = middles[None, :, None] + 1j * directions[None, :, None] * np.array(rises)[:, None, :]
    return _lines_at(
        caption, centres.reshape(-1, len(caption.lines)), np.concatenate([directions] * len(rises))[:, None]
    )
