"""Turned rectangles on paper, and which of them overlap. Lengths are in mm."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, product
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
    """What is on the paper so far, found through a grid."""

    def __init__(self) -> None:
        self._rows: list[tuple[complex, ...]] = []
        self._cells: dict[tuple[int, int], list[int]] = defaultdict(list)

    def add(self, boxes: Boxes, costs: tuple[float, ...]) -> None:
        """`costs` are those of lying on one of these, for each kind of thing that may."""
        for *row, reach in zip(*(values.tolist() for values in (*boxes, boxes.reach))):
            for cell in _cells(row[0] - reach, row[0] + reach):
                self._cells[cell].append(len(self._rows))
            self._rows.append((*row, *costs))

    def costs(self, boxes: Boxes, kind: int) -> np.ndarray:
        """Of what each box would lie on, by the separating axis theorem."""
        low, high = boxes.centre - boxes.reach, boxes.centre + boxes.reach
        cells = _cells(complex(low.real.min(), low.imag.min()), complex(high.real.max(), high.imag.max()))
        near = set(chain.from_iterable(self._cells.get(cell, ()) for cell in cells))
        if not near:
            return np.zeros(boxes.centre.shape)
        rows = np.array([self._rows[index] for index in near], dtype=complex).T
        centre, direction, (along, across, cost) = rows[0], rows[1], rows[[2, 3, 4 + kind]].real
        own = Boxes(*(values[..., None] for values in boxes))
        turn, gap = direction * own.direction.conj(), centre - own.centre
        cos, sin = np.abs(turn.real), np.abs(turn.imag)
        mine, theirs = gap * own.direction.conj(), gap * direction.conj()
        return (
            (np.abs(mine.real) < own.along + along * cos + across * sin)
            & (np.abs(mine.imag) < own.across + along * sin + across * cos)
            & (np.abs(theirs.real) < along + own.along * cos + own.across * sin)
            & (np.abs(theirs.imag) < across + own.along * sin + own.across * cos)
        ).dot(cost)


def _cells(low: complex, high: complex) -> Iterator[tuple[int, int]]:
    columns = range(int(low.real // _CELL), int(high.real // _CELL) + 1)
    return product(columns, range(int(low.imag // _CELL), int(high.imag // _CELL) + 1))
