"""Finds a table's separator, its header, and the rows under it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Callable

from ..errors import InputError
from ..network.findings import warning
from ..network.schema import Field
from ..text import clipped, listing, tr
from .headers import column_name
from .numbers import shown_mark, split_number
from .table import SEPARATORS, Cell, Row, Table, cell_text
from .unit_names import is_unit
from .words import plain_text

_HEADER_WITHIN = 40  # rows
_MOST_COLUMNS = 500
#: The decimal mark that goes with a separator.
_USUAL_MARK = {",": ".", ";": ","}
_SUMMARY = re.compile(r"(min|max)(im[aou]m?)?\.?|mean|average|avg|media|promedio|total")
_COUNTER = re.compile(r"#|n[o°]?\.?|id|fid|index|item|row|record|registro|linha|fila|unnamed: 0|")


@dataclass
class Layout:
    table: Table
    separator: str
    #: Each with what the header's further rows say of it, such as its unit, in brackets.
    headers: list[str]
    #: Those under the header that are not blank, comments, or the header again.
    rows: list[Row]
    #: The rows before the header.
    above: list[list[str]]

    @property
    def titles(self) -> list[str]:
        return [" ".join(row) for row in self.above]

    def check(self) -> None:
        """Raises `InputError` unless there are rows, and they fit the header."""
        source, width = self.table.source, len(self.headers)
        if not self.rows:
            raise InputError(tr("{file} has no rows under its header. Fill it in.", file=source))
        for number, cells in self.rows if self.table.text else ():
            if any(map(cell_text, cells[width:])) or (self.separator == " " and len(cells) != width):
                text = tr(
                    "{file}, row {row}: it has {count} values for {columns} columns. "
                    "If numbers have decimal commas, separate the columns with semicolons."
                )
                raise InputError(text.format(file=source, row=number, count=len(cells), columns=width))

    def part(self, start: int, end: int) -> Layout:
        rows = [(number, cells[start:end]) for number, cells in self.rows if any(map(cell_text, cells[start:end]))]
        return Layout(self.table, self.separator, self.headers[start:end], rows, [])

    def row_texts(self, place: int) -> list[str]:
        return [_unambiguous(cell) for cell in self.rows[place][1]]

    def texts(self, column: int | None) -> list[str]:
        return [""] * len(self.rows) if column is None else [_unambiguous(cell) for cell in self.cells(column)]

    def cells(self, column: int) -> list[Cell]:
        return [row[column] if column < len(row) else None for _, row in self.rows]

    def where(self, place: int) -> str:
        return tr("{file}, row {row}", file=self.table.source, row=self.rows[place][0])

    @property
    def usual_mark(self) -> str:
        return _USUAL_MARK.get(self.separator, "") if self.table.text else ""

    def shown_mark(self, columns: Iterable[int]) -> str:
        """The decimal mark of these columns together."""
        cells = (cell for column in columns for cell in self.cells(column))
        return self.table.mark or shown_mark(split_number(cell) for cell in cells if isinstance(cell, str))

    def drop_remarks(self, column: int | None) -> None:
        """Drops rows such as "Mean" that have no time in `column`, and lines of text at the end."""
        labels = [own or next(filter(None, self.row_texts(place))) for place, own in enumerate(self.texts(column))]
        dropped = {place for place, label in enumerate(labels) if _SUMMARY.fullmatch(plain_text(label))}
        for place in range(len(self.rows) - 1, 0, -1):
            first, *others = self.row_texts(place)
            if place not in dropped and (any(others) or not re.match(r"[^\d]{3,}:|[^\d]+$", first)):
                break
            dropped.add(place)
        if 0 < len(dropped) < len(self.rows):
            names = listing(clipped(labels[place]) for place in sorted(dropped))
            self.note(tr("{file}: these rows are summaries or remarks, and were skipped: {names}."), names=names)
            self.rows = [row for place, row in enumerate(self.rows) if place not in dropped]

    def holds_values(self, column: int) -> bool:
        """Whether it has numbers that do more than count the rows."""
        counts = column < 2 and _COUNTER.fullmatch(plain_text(self.headers[column]))
        return not counts and any(map(split_number, self.texts(column)))

    def names(self, columns: Sequence[int]) -> str:
        return listing(clipped(self.headers[column]) or f"#{column + 1}" for column in columns)

    def note(self, text: str, **values: object) -> None:
        """Adds it once, with the file's name for {file}."""
        if (note := text.format(file=self.table.source, **values)) not in self.table.notes:
            self.table.notes.append(note)

    def caution(self, code: str, text: str, remedy: str, **values: object) -> None:
        caution = warning(code, None, text.format(file=self.table.source, **values), remedy)
        if caution not in self.table.cautions:
            self.table.cautions.append(caution)

    def note_unused(self, columns: Iterable[int]) -> None:
        if named := [column for column in columns if self.headers[column]]:
            self.note(tr("{file}: these columns were not used: {names}."), names=self.names(named))

    def other_columns(self, used: Collection[int | None]) -> list[int]:
        return [column for column in range(len(self.headers)) if column not in used]

    def two_columns(self, field: Field, first: int, second: int) -> InputError:
        text = tr("{file} has two columns for {field}: '{first}' and '{second}'. Remove or rename one.")
        one, other = clipped(self.headers[first]), clipped(self.headers[second])
        return InputError(text.format(file=self.table.source, field=column_name(field), first=one, second=other))


def _unambiguous(cell: Cell) -> str:
    """A layer's 1.234 is known to be a fraction, which 1.2340 shows."""
    text = cell_text(cell)
    return text + "0" * (isinstance(cell, float) and len(text.partition(".")[2]) == 3 and "e" not in text)


def find_layout(
    table: Table,
    score: Callable[[list[str]], tuple[int, ...]],
    continues: Callable[[list[str], list[str]], bool] | None = None,
) -> Layout:
    """The separator and the first header that score best. It has no headers if no row scores.

    A score begins with how many required columns, and how many in all, the headers name. `continues` says whether a
    row without numbers is more of the headers above it.
    """
    best: tuple[int, ...] = (0, 0)
    found, end = Layout(table, SEPARATORS[0], [], [], []), 0
    header_rows: list[list[str]] = []
    for separator in SEPARATORS if table.text else SEPARATORS[:1]:
        every = ((number, [cell_text(cell) for cell in cells]) for number, cells in table.rows(separator))
        rows = list(islice((row for row in every if any(row[1])), _HEADER_WITHIN))
        texts = [row for _, row in rows]
        if separator == " " and 2 * sum(";" in "".join(row) for row in texts) >= len(texts):
            break
        for first, headers in enumerate(texts):
            last = first
            for below in texts[first + 1 : first + 3] if sum(map(bool, headers)) > 1 else ():
                if not continues or any(map(split_number, below)) or not continues(headers[:_MOST_COLUMNS], below):
                    break
                headers, last = _joined(headers, below), last + 1
            points = score(headers[:_MOST_COLUMNS])
            # Spaces also part the words of a title, so they count only where nothing else will do.
            if points[1] and points > best and (separator != " " or points[0] > best[0] or best[1] < 2):
                best, found = points, Layout(table, separator, headers, [], texts[:first])
                header_rows, end = texts[first : last + 1], rows[last][0]
    for number, cells in table.rows(found.separator) if found.headers else ():
        row = [cell_text(cell) for cell in cells]
        filled = sum(map(bool, row))
        is_comment = filled and row[0].startswith("#") and (filled == 1 or row[0][1:2] in ("", " "))
        if number > end and filled and row not in header_rows and not is_comment:
            found.rows.append((number, cells))
    return found


def _joined(headers: list[str], below: list[str]) -> list[str]:
    """A header that spans several columns is written only in the first."""
    joined, spanning = [], ""
    for upper, lower in zip_longest(headers, (text.strip("()[]-–— ") for text in below), fillvalue=""):
        spanning = upper or spanning
        upper = upper or (spanning if lower and not is_unit(lower) else "")
        joined.append(f"{upper} ({lower})" if upper and lower and f"({lower})" not in upper else upper or lower)
    return joined
