"""A price list's cells as numbers, and what must be said about how they were read."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from ..errors import InputError
from ..network.findings import warning
from ..network.schema import Field
from ..network.units import Quantity, Units
from ..tables.layout import Layout
from ..tables.numbers import split_number
from ..tables.records import NO_VALUE, NumberColumn
from ..tables.table import Cell, cell_text
from ..tables.unit_names import unit_factor
from ..text import listing, tr
from .descriptions import INCH, describe, inches
from .headers import Header
from .words import plain

#: Beside sizes that are marked as inches, a bare number below this is in inches too: no main is so few millimetres.
_MOST_INCHES = 20


class Cells:
    def __init__(self, layout: Layout, headers: Sequence[Header], units: Units) -> None:
        self.layout, self.units, self.table = layout, units, layout.table
        self._numeric = [header.column for header in headers if header.role and header.role.type is float]
        self._mark = layout.shown_mark(self._numeric)
        #: The rows that each note, and each caution with its code and remedy, is about.
        self._notes: dict[str, list[int]] = {}
        self._cautions: dict[tuple[str, str, str], list[int]] = {}

    def __len__(self) -> int:
        return len(self.layout.rows)

    def texts(self, header: Header | None) -> list[str]:
        texts = map(cell_text, self.layout.cells(header.column)) if header else [""] * len(self)
        return ["" if text.lower() in NO_VALUE else text for text in texts]

    def is_numeric(self, header: Header) -> bool:
        """Whether at least half of what it holds is numbers."""
        found = [bool(split_number(text) or inches(text)) for text in self.texts(header) if text]
        return any(found) and 2 * sum(found) >= len(found)

    def numbers(
        self, header: Header, field: Field, unit: str, cells: Sequence[Cell] | None = None, quiet: bool = False
    ) -> list[tuple[float | None, str]]:
        """Each value in the model's units, with the unit that it was written in. `quiet` passes over faults."""
        cells = self.layout.cells(header.column) if cells is None else cells
        reader, values = NumberColumn(field, cells, self.units, unit), []
        reader.settle_mark(self._mark, self.layout.usual_mark, bool(self.table.mark))
        for place, cell in enumerate(cells):
            try:
                values.append(reader.read(cell))
            except ValueError as error:
                if not quiet:
                    raise self.fault(place, str(error)) from error
                values.append((None, ""))
        if not quiet:
            self.table.notes.extend(f"{self.table.source}: {note}" for note in reader.notes())
        return values

    def millimetres(self, header: Header, quiet: bool = False) -> list[float | None]:
        """A column of diameters or walls. A cell such as "110 x 6.6" is left to be read as a description."""
        texts = self.texts(header)
        fractions = [inches(text) for text in texts]
        per_inch, marked = unit_factor("in", Quantity.DIAMETER, self.units) or 1.0, self.has_inch_marks(header)
        cells: list[Cell] = []
        for cell, text, fraction in zip(self.layout.cells(header.column), texts, fractions):
            cells.append(None if fraction or is_composite(text) else _unit(cell) if isinstance(cell, str) else cell)
        bare_fraction = any(fraction and text[-1].isdigit() for text, fraction in zip(texts, fractions))
        field = replace(header.role, name=header.text, title=header.text) if header.role else Field("", "")
        found = self.numbers(header, field, header.unit, cells, quiet)
        values: list[float | None] = []
        for (value, unit), fraction in zip(found, fractions):
            if fraction or (value and not unit and marked and (bare_fraction or value < _MOST_INCHES)):
                value = (fraction or value or 0.0) * per_inch
            values.append(value and value * 25.4 / per_inch)
        return values

    def has_inch_marks(self, header: Header) -> bool:
        return any(inches(text) or re.fullmatch(rf"[^x(]*[0-9] ?{INCH}", plain(text)) for text in self.texts(header))

    def fault(self, place: int, problem: str) -> InputError:
        return InputError(f"{self.layout.where(place)}: {problem}")

    def note(self, text: str, place: int | None = None) -> None:
        self._notes.setdefault(text, []).extend(self._row(place))

    def caution(self, code: str, problem: str, remedy: str, place: int | None = None) -> None:
        self._cautions.setdefault((code, problem, remedy), []).extend(self._row(place))

    def _row(self, place: int | None) -> list[int]:
        return [] if place is None else [self.layout.rows[place][0]]

    def tell(self) -> None:
        """Gives the table each note and caution once, with its rows."""
        self.table.notes.extend(self._about(text, rows) for text, rows in self._notes.items())
        for (code, problem, remedy), rows in self._cautions.items():
            self.table.cautions.append(warning(code, None, self._about(problem, rows), remedy))

    def _about(self, text: str, rows: list[int]) -> str:
        source = self.table.source
        if len(rows) == 1:
            source = tr("{file}, row {row}", file=source, row=rows[0])
        elif rows and rows != [number for number, _ in self.layout.rows]:
            source = tr("{file}, rows {rows}", file=source, rows=listing(map(str, rows)))
        return f"{source}: {text}"


def is_composite(text: str) -> bool:
    """Whether a size is written with more than a number and its unit, as in "50/60" or '63 mm (2")'."""
    written = split_number(text)
    if not text or inches(text) or (written and not any(char.isdigit() for char in written.unit)):
        return False
    given = describe(text)
    return bool(given.nominal or given.outer)


def _unit(text: str) -> str:
    """With one sign for inches."""
    for sign in ("″", "′′", "''", "”", "“"):
        text = text.replace(sign, '"')
    return text
