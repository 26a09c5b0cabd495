"""Turned rectangles on paper, and which of them overlap. Lengths are in mm."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from .drawing import heading

#: About the size of a label.
_CELL = 20.0


class Boxes(NamedTuple):
    """Turned rectangles: centres, unit vectors along them, and half their lengths and widths."""

    centre: np.ndarray
    direction: np.ndarray
    along: np.ndarray
    across: np.ndarray

    @classmethod
    def of_lines(cls, start: np.ndarray, end: np.ndarray, width: float | np.ndarray) -> Boxes:
        return cls((start + end) / 2, heading(end - start), np.abs(end - start) / 2, np.full(start.shape, width / 2))

    @property
    def reach(self) -> np.ndarray:
        """Half the width and height of the upright rectangle around each."""
        cos, sin = np.abs(self.direction.real), np.abs(self.direction.imag)
        return self.along * cos + self.across * sin + 1j * (self.along * sin + self.across * cos)


class Occupied:
    """What is on the paper so far, found through a grid. It has `kinds` of cost for lying on it."""

    def __init__(self, kinds: int) -> None:
        self._count = 0
        #: A row for each box: its fields, its reach, and its costs.
        self._rows = np.zeros((1000, 5 + kinds), complex)
        self._cells: dict[tuple[int, int], list[int]] = defaultdict(list)

    def add(self, boxes: Boxes, costs: tuple[float, ...]) -> None:
        reach, first = boxes.reach, self._count
        self._count += len(reach)
        if self._count > len(self._rows):
            self._rows = np.resize(self._rows, (2 * self._count, self._rows.shape[1]))
        self._rows[first : self._count, :5] = np.array([*boxes, reach]).T
        self._rows[first : self._count, 5:] = costs
        for index, (low, high) in enumerate(
            zip((boxes.centre - reach).tolist(), (boxes.centre + reach).tolist()), first
        ):
            for cell in _cells(low, high):
                self._cells[cell].append(index)

    def costs(self, boxes: Boxes, reach: np.ndarray, kind: int) -> np.ndarray:
        """Of what each box would lie on. `reach` is theirs."""
        centres, reaches = boxes.centre.ravel(), reach.ravel()
        low, high = centres - reaches, centres + reaches
        cells = _cells(complex(low.real.min(), low.imag.min()), complex(high.real.max(), high.imag.max()))
        near = self._rows[list(set().union(*[self._cells.get(cell, ()) for cell in cells]))]
        # Most pairs are parted by their upright rectangles, and the rest by the separating axis theorem.
        their_low, their_high = near[:, 0] - near[:, 4], near[:, 0] + near[:, 4]
        close = (low.real[:, None] < their_high.real) & (high.real[:, None] > their_low.real)
        close &= (low.imag[:, None] < their_high.imag) & (high.imag[:, None] > their_low.imag)
        which, others = close.nonzero()
        own, rows = Boxes(*[values.ravel()[which] for values in boxes]), near[others].T
        direction, along, across = rows[1], rows[2].real, rows[3].real
        turn, gap = direction * own.direction.conj(), rows[0] - own.centre
        cos, sin = np.abs(turn.real), np.abs(turn.imag)
        mine, theirs = gap * own.direction.conj(), gap * direction.conj()
        overlap = (
            (np.abs(mine.real) < own.along + along * cos + across * sin)
            & (np.abs(mine.imag) < own.across + along * sin + across * cos)
            & (np.abs(theirs.real) < along + own.along * cos + own.across * sin)
            & (np.abs(theirs.imag) < across + own.along * sin + own.across * cos)
        )
        return np.bincount(which, overlap * rows[5 + kind].real, len(centres)).reshape(reach.shape)


def _cells(low: complex, high: complex) -> Iterator[tuple[int, int]]:
    columns = range(int(low.real // _CELL), int(high.real // _CELL) + 1)
    return product(columns, range(int(low.imag // _CELL), int(high.imag // _CELL) + 1))
