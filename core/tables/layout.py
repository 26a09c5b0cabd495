"""Finds a table's separator, its header, and the rows under it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest
from typing import Callable

from ..errors import InputError
from ..network.schema import Field
from ..text import clipped, listing, tr
from .headers import column_name
from .numbers import shown_mark, split_number
from .table import SEPARATORS, Cell, Row, Table, cell_text
from .unit_names import is_unit

_HEADER_WITHIN = 40  # rows
_MOST_COLUMNS = 500
#: The decimal mark that goes with a separator.
_USUAL_MARK = {",": ".", ";": ","}


@dataclass
class Layout:
    table: Table
    separator: str
    #: Each with what the header's further rows say of it, such as its unit, in brackets.
    headers: list[str]
    #: The header's own rows, which a long table may repeat, and the number of the last.
    header_rows: list[list[str]]
    end: int
    #: The text of each row above the header.
    titles: list[str]

    @cached_property
    def rows(self) -> list[Row]:
        """Raises `InputError` if there are none, or one does not fit the header."""
        table, rows, width = self.table, [], len(self.headers)
        for number, cells in table.rows(self.separator):
            texts = [cell_text(cell) for cell in cells]
            filled = sum(map(bool, texts))
            remark = filled and texts[0].startswith("#") and (filled == 1 or texts[0][1:2] in ("", " "))
            if number <= self.end or not filled or texts in self.header_rows or remark:
                continue
            if table.text and (any(texts[width:]) or (self.separator == " " and len(texts) != width)):
                text = tr(
                    "{file}, row {row}: it has {count} values for {columns} columns. "
                    "If numbers have decimal commas, separate the columns with semicolons."
                )
                raise InputError(text.format(file=table.source, row=number, count=len(texts), columns=width))
            rows.append((number, cells))
        if not rows:
            raise InputError(tr("{file} has no rows under its header. Fill it in.", file=table.source))
        return rows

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

    def note_unused(self, used: Iterable[int]) -> None:
        taken = set(used)
        if unused := [clipped(name) for column, name in enumerate(self.headers) if name and column not in taken]:
            text = tr("{file}: these columns were not used: {names}.", file=self.table.source, names=listing(unused))
            self.table.notes.append(text)

    def two_columns(self, field: Field, first: int, second: int) -> InputError:
        text = tr("{file} has two columns for {field}: '{first}' and '{second}'. Remove or rename one.")
        one, other = clipped(self.headers[first]), clipped(self.headers[second])
        return InputError(text.format(file=self.table.source, field=column_name(field), first=one, second=other))


def find_layout(
    table: Table, score: Callable[[list[str]], tuple[int, ...]], continues: Callable[[list[str], list[str]], bool]
) -> Layout:
    """The separator and the header that score best.

    A score begins with how many required columns, and how many in all, the headers name. `continues` says whether a
    row without numbers is more of the headers above it.
    """
    best: tuple[int, ...] = (0, 0)
    found = Layout(table, SEPARATORS[0], [], [], 0, [])
    for separator in SEPARATORS if table.text else SEPARATORS[:1]:
        every = ((number, [cell_text(cell) for cell in cells]) for number, cells in table.rows(separator))
        rows = list(islice((row for row in every if any(row[1])), _HEADER_WITHIN))
        for first, (_, headers) in enumerate(rows):
            last = first
            for _, below in rows[first + 1 : first + 3] if sum(map(bool, headers)) > 1 else ():
                if any(map(split_number, below)) or not continues(headers[:_MOST_COLUMNS], below):
                    break
                headers, last = _joined(headers, below), last + 1
            points = score(headers[:_MOST_COLUMNS])
            # Spaces also part the words of a title, so they count only where nothing else will do.
            if points[1] and points > best and (separator != " " or points[0] > best[0] or best[1] < 2):
                texts = [row for _, row in rows]
                titles = [" ".join(row) for row in texts[:first]]
                best, found = points, Layout(table, separator, headers, texts[first : last + 1], rows[last][0], titles)
    return found


def _joined(headers: list[str], below: list[str]) -> list[str]:
    """A header that spans several columns is written only in the first."""
    joined, spanning = [], ""
    for upper, lower in zip_longest(headers, (text.strip("()[]-–— ") for text in below), fillvalue=""):
        spanning = upper or spanning
        upper = upper or (spanning if lower and not is_unit(lower) else "")
        joined.append(f"{upper} ({lower})" if upper and lower and f"({lower})" not in upper else upper or lower)
    return joined
