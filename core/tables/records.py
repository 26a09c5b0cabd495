"""Turns a table's cells into named values in the model's units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..network.schema import Field
from ..network.units import Quantity, Units
from ..text import clipped, exact, tr
from .headers import Match, column_name, match_headers
from .layout import Layout, find_layout
from .numbers import Written, shown_mark, split_number
from .table import Cell, Table, cell_text
from .unit_names import converted, is_scaled, is_unit, unit_factor

NO_VALUE = ("", "-", "–", "—", "na", "n/a", "n/d", "#n/a", "#n/d", "nan", "null", "none")
#: Values of these never reach a thousand, so 1.234 can only be a fraction.
_SMALL = (Quantity.VELOCITY, Quantity.ROUGHNESS)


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


def read_records(table: Table, fields: Sequence[Field], units: Units) -> list[Record]:
    """Every row under the header. Raises `InputError` with the row of the first value that won't do."""
    layout, columns = _find_columns(table, fields)
    layout.check()
    layout.note_unused(layout.other_columns({match.column for match in columns.values()}))
    records = empty_records(layout)
    numeric = {
        field.name: columns[field.name].column for field in fields if field.type is float and field.name in columns
    }
    mark = layout.shown_mark(numeric.values())
    for field in fields:
        column = layout.cells(columns[field.name].column) if field.name in columns else [None] * len(records)
        if field.name in numeric:
            reader = NumberColumn(field, column, units, columns[field.name].unit)
            reader.settle_mark(mark, layout.usual_mark, bool(table.mark))
            _read_numbers(records, reader, column)
            table.notes.extend(f"{table.source}: {note}" for note in reader.notes())
        else:
            for record, cell in zip(records, column):
                record.values[field.name] = None if field.type is float else cell_text(cell)
        for record in records:
            if field.required and record[field.name] in (None, ""):
                raise record.fault(missing_value(field))
    return records


def empty_records(layout: Layout) -> list[Record]:
    return [Record(layout.where(place), {}, {}) for place in range(len(layout.rows))]


def column_numbers(
    layout: Layout, texts: Sequence[str], field: Field, units: Units, mark: str, unit: str = ""
) -> list[float | None]:
    """One column's cells, in the model's units. `mark` is that of its neighbours."""
    reader, records = NumberColumn(field, texts, units, unit), empty_records(layout)
    reader.settle_mark(mark, layout.usual_mark, bool(layout.table.mark))
    _read_numbers(records, reader, texts)
    layout.table.notes.extend(f"{layout.table.source}: {note}" for note in reader.notes())
    return [record[field.name] for record in records]


def missing_value(field: Field) -> str:
    return tr("its {field} is missing. Fill it in, or remove the row.", field=column_name(field))


def missing_columns(table: Table, missing: Sequence[Field], fields: Sequence[Field]) -> InputError:
    return InputError(
        tr(
            "{file} has no column for {missing}. Its header row should have: {names}.",
            file=table.source,
            missing=", ".join(map(column_name, missing)),
            names=", ".join(map(column_name, fields)),
        )
    )


def _read_numbers(records: list[Record], reader: NumberColumn, column: Sequence[Cell]) -> None:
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
        self._in_sheet = False
        self._notes: dict[str, str] = {}

    def settle_mark(self, elsewhere: str, usual: str, in_sheet: bool = False) -> None:
        """Takes the mark that other columns show, and the one that is usual for the file's separator.

        In a spreadsheet, true numbers have a point. That says nothing of those that were typed as text.
        """
        self._mark, self._usual, self._in_sheet = self._mark or ("" if in_sheet else elsewhere), usual, in_sheet

    def notes(self) -> list[str]:
        return list(self._notes.values())

    def read(self, cell: Cell) -> tuple[float | None, str]:
        """The value and its written unit. Raises ValueError with what is wrong."""
        value, unit = cell, self._unit
        if isinstance(cell, str):
            text = cell_text(cell)
            if text.lower() in NO_VALUE:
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
                raise ValueError(
                    problem.format(field=column_name(self.field), this=written.currency, other=self._currency)
                )
            value, unit = self._value(written, text), written.unit or unit
        if not isinstance(value, (int, float)) or not math.isfinite(value):
            return None, unit
        if self.field.quantity in (Quantity.UNIT_COST, Quantity.NONE) and is_scaled(unit):
            problem = tr("'{unit}' scales the {field}. Write the values in full, and take it out.")
            raise ValueError(problem.format(unit=clipped(unit), field=column_name(self.field)))
        factor = unit_factor(unit, self.field.quantity, self._units) if unit else 1.0
        if factor is None:
            problem = tr("'{unit}' is not a known unit for {field}. Give it in {wanted}.")
            raise ValueError(problem.format(unit=clipped(unit), field=column_name(self.field), wanted=self._wanted))
        if abs(factor - 1) > 1e-12:
            note = tr("{field} was converted from {unit} to {wanted}.")
            self._notes[unit] = note.format(field=column_name(self.field), unit=unit, wanted=self._wanted)
        return converted(float(value), factor), unit

    @property
    def _wanted(self) -> str:
        return self._units.label(self.field.quantity)

    def _no_number(self, text: str) -> ValueError:
        return ValueError(
            tr("its {field}, '{text}', is not a number. Correct it.", field=column_name(self.field), text=clipped(text))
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
        # A spreadsheet that writes a currency sign also writes its own separators, as in "$1,250" and "$ 60.000".
        is_money = written.currency and self.field.quantity is Quantity.UNIT_COST
        mark = self._mark or (self._usual if own == self._usual or is_money else "") or "?"
        if self._in_sheet and own == "." and not written.currency:
            if self._mark in ("", "."):
                return written.value(own)
            mark = "?"
        if mark == "?":
            problem = tr("its {field}, '{text}', could be {small} or {large}. Write it as {small}0 or {large}.")
            small, large = written.digits, written.digits.replace(own, "")
            raise ValueError(
                problem.format(field=column_name(self.field), text=clipped(text), small=small, large=large)
            )
        value = written.value(mark)
        if mark != own or not self._certain:
            note = tr("the {field} '{text}' was read as {value}, and others like it in the same way.")
            self._notes.setdefault(
                own, note.format(field=column_name(self.field), text=clipped(text), value=exact(value))
            )
        return value


def _find_columns(table: Table, fields: Sequence[Field]) -> tuple[Layout, dict[str, Match]]:
    required = {field.name for field in fields if field.required}

    def score(headers: list[str]) -> tuple[int, ...]:
        found = match_headers(headers, fields)
        return len(required & set(found)), len(found)

    def gives_units(headers: list[str], below: list[str]) -> bool:
        found = match_headers(headers, [field for field in fields if field.type is float])
        under = [text for best, *_ in found.values() for text in below[best.column : best.column + 1]]
        return any(is_unit(text.strip("()[]")) for text in under)

    layout = find_layout(table, score, gives_units)
    matches = match_headers(layout.headers, fields)
    needed = [field for field in fields if field.required] or ([] if matches else fields[:1])
    if missing := [field for field in needed if field.name not in matches]:
        raise missing_columns(table, missing, fields)
    for field in fields:
        if len(found := matches.get(field.name, [])) > 1 and found[0].rank == found[1].rank:
            raise layout.two_columns(field, found[0].column, found[1].column)
    return layout, {name: found[0] for name, found in matches.items()}
