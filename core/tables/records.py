"""Turns a table's cells into named values in the model's units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ..errors import InputError
from ..network.schema import Field
from ..network.units import Quantity, Units
from ..text import clipped, exact, listing, tr
from .headers import Match, match_headers
from .numbers import Written, shown_mark, split_number
from .table import SEPARATORS, Cell, Row, Table
from .unit_names import converted, is_scaled, unit_factor

_HEADER_WITHIN = 40  # rows
_NO_VALUE = ("", "-", "–", "—", "na", "n/a", "n/d", "#n/a", "#n/d", "nan", "null", "none")
#: Values of these never reach a thousand, so 1.234 can only be a fraction.
_SMALL = (Quantity.VELOCITY, Quantity.ROUGHNESS)
#: The decimal mark that goes with a separator.
_USUAL_MARK = {",": ".", ";": ","}


@dataclass(frozen=True)
class Record:
    """One row. A missing number is None and missing text is empty."""

    where: str
    values: dict[str, Any]
    #: For numbers of no declared quantity, the unit that was written with them.
    units: dict[str, str]

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def fault(self, problem: str) -> InputError:
        return InputError(f"{self.where}: {problem}")


def cell_text(cell: Cell) -> str:
    if cell is None or isinstance(cell, str):
        return (cell or "").strip(" \t\r\n\u00a0\u200b\ufeff")
    return exact(cell)


def read_records(table: Table, fields: Sequence[Field], units: Units) -> list[Record]:
    """Every row under the header. Raises `InputError` with the row of the first value that won't do."""
    separator, (header_number, header), columns = _find_header(table, fields)
    headers = [cell_text(cell) for cell in header]
    rows = _data_rows(table, separator, header_number, headers)
    if not rows:
        raise InputError(tr("{file} has no rows under its header. Fill it in.", file=table.source))
    used = {match.column for match in columns.values()}
    if unused := [clipped(name) for column, name in enumerate(headers) if name and column not in used]:
        table.notes.append(
            tr("{file}: these columns were not used: {names}.", file=table.source, names=listing(unused))
        )

    records = [Record(tr("{file}, row {row}", file=table.source, row=number), {}, {}) for number, _ in rows]
    cells = {
        name: [row[match.column] if match.column < len(row) else None for _, row in rows]
        for name, match in columns.items()
    }
    numeric = [field.name for field in fields if field.type is float and field.name in columns]
    elsewhere = shown_mark(split_number(cell) for name in numeric for cell in cells[name] if isinstance(cell, str))
    for field in fields:
        column = cells.get(field.name, [None] * len(rows))
        if field.name in numeric:
            reader = NumberColumn(field, column, units, columns[field.name].unit)
            usual = _USUAL_MARK.get(separator, "") if table.text else ""
            reader.settle_mark(table.mark or elsewhere, usual, bool(table.mark))
            _read_numbers(records, reader, column)
            table.notes.extend(f"{table.source}: {note}" for note in reader.notes())
        else:
            for record, cell in zip(records, column):
                record.values[field.name] = None if field.type is float else cell_text(cell)
        for record in records:
            if field.required and record[field.name] in (None, ""):
                raise record.fault(tr("its {field} is missing. Fill it in, or remove the row.", field=field.name))
    return records


def _read_numbers(records: list[Record], reader: NumberColumn, column: list[Cell]) -> None:
    for record, cell in zip(records, column):
        try:
            record.values[reader.field.name], record.units[reader.field.name] = reader.read(cell)
        except ValueError as error:
            raise record.fault(str(error)) from error


class NumberColumn:
    """Reads the cells of one column, which share a decimal mark and a unit."""

    def __init__(self, field: Field, cells: Sequence[Cell], units: Units, unit: str = "") -> None:
        self.field, self._units, self._unit = field, units, unit
        self._mark = shown_mark(split_number(cell) for cell in cells if isinstance(cell, str))
        self._usual = self._currency = ""
        #: Whether the mark is known for this very column, and not taken from its neighbours or the separator.
        self._certain = bool(self._mark)
        self._notes: dict[str, str] = {}

    def settle_mark(self, elsewhere: str, usual: str, certain: bool = False) -> None:
        """Takes the mark that other columns show, and the one that is usual for the file's separator."""
        self._mark, self._usual = self._mark or elsewhere, usual
        self._certain |= certain

    def notes(self) -> list[str]:
        return list(self._notes.values())

    def read(self, cell: Cell) -> tuple[float | None, str]:
        """The value and its written unit. Raises ValueError with what is wrong."""
        value, unit = cell, self._unit
        if isinstance(cell, str):
            text = cell_text(cell)
            if text.lower() in _NO_VALUE:
                return None, unit
            written = split_number(text)
            known = (
                not written or not written.unit or self.field.quantity is not Quantity.ROUGHNESS or "m" in written.unit
            )
            if (
                written is None
                or not known
                or (written.unit and self.field.quantity is Quantity.UNIT_COST and "/" not in written.unit)
            ):
                raise self._no_number(text)
            self._currency = self._currency or written.currency
            if written.currency not in ("", self._currency):
                problem = tr("its {field} is in {this}, but an earlier one is in {other}. Give all in one currency.")
                raise ValueError(problem.format(field=self.field.name, this=written.currency, other=self._currency))
            value, unit = self._value(written, text), written.unit or unit
        if not isinstance(value, (int, float)) or not math.isfinite(value):
            return None, unit
        if self.field.quantity in (Quantity.UNIT_COST, Quantity.NONE) and is_scaled(unit):
            problem = tr("'{unit}' scales the {field}. Write the values in full, and take it out.")
            raise ValueError(problem.format(unit=clipped(unit), field=self.field.name))
        factor = unit_factor(unit, self.field.quantity, self._units) if unit else 1.0
        if factor is None:
            problem = tr("'{unit}' is not a known unit for {field}. Give it in {wanted}.")
            raise ValueError(problem.format(unit=clipped(unit), field=self.field.name, wanted=self._wanted))
        if abs(factor - 1) > 1e-12:
            note = tr("{field} was converted from {unit} to {wanted}.")
            self._notes[unit] = note.format(field=self.field.name, unit=unit, wanted=self._wanted)
        return converted(float(value), factor), unit

    @property
    def _wanted(self) -> str:
        return self._units.label(self.field.quantity)

    def _no_number(self, text: str) -> ValueError:
        return ValueError(
            tr("its {field}, '{text}', is not a number. Correct it.", field=self.field.name, text=clipped(text))
        )

    def _value(self, written: Written, text: str) -> float:
        if not written.ambiguous:
            try:
                return written.value(written.mark or ".")
            except ValueError:
                raise self._no_number(text) from None
        own = "." if "." in written.digits else ","
        in_kpa = self.field.quantity is Quantity.PRESSURE and "kpa" in (self._unit or self._wanted).lower()
        if self.field.quantity in _SMALL or (self.field.quantity is Quantity.PRESSURE and not in_kpa):
            return written.value(own)
        mark = self._mark or (own if own == self._usual else "?")
        if mark == "?":
            problem = tr("its {field}, '{text}', could be {small} or {large}. Write it as {small}0 or {large}.")
            small, large = written.digits, written.digits.replace(own, "")
            raise ValueError(problem.format(field=self.field.name, text=clipped(text), small=small, large=large))
        value = written.value(mark)
        if mark != own or not self._certain:
            note = tr("the {field} '{text}' was read as {value}, and others like it in the same way.")
            self._notes.setdefault(own, note.format(field=self.field.name, text=clipped(text), value=exact(value)))
        return value


def _find_header(table: Table, fields: Sequence[Field]) -> tuple[str, Row, dict[str, Match]]:
    """The separator and the row with which most fields are found."""
    required = {field.name for field in fields if field.required}
    best: tuple[tuple[int, int], str, Row, dict[str, list[Match]]] = ((0, 0), "", (0, []), {})
    for separator in SEPARATORS if table.text else SEPARATORS[:1]:
        filled = (row for row in table.rows(separator) if any(map(cell_text, row[1])))
        for row in islice(filled, _HEADER_WITHIN):
            matches = match_headers([cell_text(cell) for cell in row[1][:500]], fields)
            score = (len(required & set(matches)), len(matches))
            # Spaces also part the words of a title, so they count only where nothing else will do.
            if score > best[0] and (separator != " " or score[0] > best[0][0] or best[0][1] < 2):
                best = (score, separator, row, matches)
    _, separator, row, matches = best
    needed = [field for field in fields if field.required] or ([] if matches else fields[:1])
    if missing := [field.name for field in needed if field.name not in matches]:
        raise InputError(
            tr(
                "{file} has no column for {missing}. Its header row should have: {names}.",
                file=table.source,
                missing=", ".join(missing),
                names=", ".join(field.name for field in fields),
            )
        )
    for name, found in matches.items():
        if len(found) > 1 and found[0].rank == found[1].rank:
            raise InputError(
                tr("{file} has two columns for {field}. Remove or rename one.", file=table.source, field=name)
            )
    return separator, row, {name: found[0] for name, found in matches.items()}


def _data_rows(table: Table, separator: str, header_number: int, headers: list[str]) -> list[Row]:
    rows = []
    for number, cells in table.rows(separator):
        texts = [cell_text(cell) for cell in cells]
        filled = sum(map(bool, texts))
        remark = filled and texts[0].startswith("#") and (filled == 1 or texts[0][1:2] in ("", " "))
        if number <= header_number or not filled or texts == headers or remark:
            continue
        shifted = separator == " " and table.text and len(texts) != len(headers)
        if shifted or (table.text and any(texts[len(headers) :])):
            raise InputError(
                tr(
                    "{file}, row {row}: it has {count} values for {columns} columns. "
                    "If numbers have decimal commas, separate the columns with semicolons.",
                    file=table.source,
                    row=number,
                    count=len(texts),
                    columns=len(headers),
                )
            )
        rows.append((number, cells))
    return rows
