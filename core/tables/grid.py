"""A table whose columns are not known beforehand, such as one for each logger or for each part of a price."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Callable

from ..errors import InputError
from ..network.findings import warning
from ..network.schema import Field
from ..network.units import Units
from ..text import clipped, listing, tr
from .numbers import shown_mark, split_number
from .records import NumberColumn, Record, cell_text
from .table import SEPARATORS, Cell, Table

_HEADER_WITHIN = 40  # rows
#: The decimal mark that goes with a separator.
_USUAL_MARK = {",": ".", ";": ","}
_SUMMARY = re.compile(r"(min|max)(im[aou]m?)?\.?|mean|average|avg|media|promedio|total")
_COUNTER = re.compile(r"#|n[o°]?\.?|id|fid|index|item|row|record|registro|linha|fila|unnamed: 0|")


def plain_text(text: str) -> str:
    """In lower case and without accents."""
    return "".join(char for char in unicodedata.normalize("NFKD", text).casefold() if not unicodedata.combining(char))


def words_of(header: str) -> set[str]:
    return set(re.findall(r"[a-z]+", plain_text(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", header))))


@dataclass
class Grid:
    """`rows` are those under the header, each with its number, and `above` those before it."""

    table: Table
    separator: str
    headers: list[str]
    rows: list[tuple[int, list[str]]]
    above: list[list[str]]

    def check(self) -> None:
        """Raises `InputError` unless there are rows, and they fit the header."""
        source, width = self.table.source, len(self.headers)
        if not self.rows:
            raise InputError(tr("{file} has no rows under its header. Fill it in.", file=source))
        for number, cells in self.rows if self.table.text else ():
            if any(cells[width:]) or (self.separator == " " and len(cells) != width):
                text = tr(
                    "{file}, row {row}: it has {count} values for {columns} columns. "
                    "If numbers have decimal commas, separate the columns with semicolons."
                )
                raise InputError(text.format(file=source, row=number, count=len(cells), columns=width))

    def part(self, start: int, end: int) -> Grid:
        rows = [(number, cells[start:end]) for number, cells in self.rows if any(cells[start:end])]
        return Grid(self.table, self.separator, self.headers[start:end], rows, [])

    def texts(self, column: int | None) -> list[str]:
        return [cells[column] if column is not None and column < len(cells) else "" for _, cells in self.rows]

    def records(self) -> list[Record]:
        """An empty one for each row."""
        return [Record(tr("{file}, row {row}", file=self.table.source, row=number), {}, {}) for number, _ in self.rows]

    def mark(self, columns: Sequence[int]) -> str:
        """The decimal mark that these columns show."""
        return self.table.mark or shown_mark(split_number(text) for column in columns for text in self.texts(column))

    def numbers(
        self, texts: Sequence[str], field: Field, units: Units, mark: str, unit: str = ""
    ) -> list[float | None]:
        """One column's cells, in the model's units. `mark` is that of its neighbours."""
        reader, values = NumberColumn(field, texts, units, unit), []
        reader.settle_mark(mark, _USUAL_MARK.get(self.separator, "") if self.table.text else "", bool(self.table.mark))
        for place, text in enumerate(texts):
            try:
                values.append(reader.read(text)[0])
            except ValueError as error:
                raise self.records()[place].fault(str(error)) from error
        self.table.notes.extend(f"{self.table.source}: {note}" for note in reader.notes())
        return values

    def drop_remarks(self, column: int | None) -> None:
        """Drops rows such as "Mean" that have no time in `column`, and lines of text at the end."""
        labels = [own or next(filter(None, cells)) for own, (_, cells) in zip(self.texts(column), self.rows)]
        dropped = {place for place, label in enumerate(labels) if _SUMMARY.fullmatch(plain_text(label))}
        for place in range(len(self.rows) - 1, 0, -1):
            first, *others = self.rows[place][1]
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

    def note_unused(self, columns: Sequence[int]) -> None:
        if named := [column for column in columns if self.headers[column]]:
            self.note(tr("{file}: these columns were not used: {names}."), names=self.names(named))


def _unambiguous(cell: Cell) -> str:
    """A layer's 1.234 is known to be a fraction, which 1.2340 shows."""
    text = cell_text(cell)
    return text + "0" * (isinstance(cell, float) and len(text.partition(".")[2]) == 3 and "e" not in text)


def find_grid(table: Table, score: Callable[[list[str]], int]) -> Grid | None:
    """The header is the first row with the highest score, under any separator. None if no row scores."""
    best, separator, start, headers = 0, "", 0, []
    for candidate in SEPARATORS if table.text else SEPARATORS[:1]:
        if candidate == " " and best > 1:  # Spaces also part the words of a title.
            break
        filled = (row for row in table.rows(candidate) if any(map(cell_text, row[1])))
        for number, cells in islice(filled, _HEADER_WITHIN):
            texts = [cell_text(cell) for cell in cells]
            if (points := score(texts)) > best and not (candidate == " " and ";" in "".join(texts)):
                best, separator, start, headers = points, candidate, number, texts
    if not best:
        return None
    grid = Grid(table, separator, headers, [], [])
    for number, cells in table.rows(separator):
        texts = [_unambiguous(cell) for cell in cells]
        count = sum(map(bool, texts))
        remark = count and texts[0].startswith("#") and (count == 1 or texts[0][1:2] in ("", " "))
        if count and number < start:
            grid.above.append(texts)
        elif count and texts != headers and not remark:
            grid.rows.append((number, texts))
    return grid
