"""A sheet with a column for each logger, turned into a record for each reading."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from ..errors import InputError
from ..network.model import Network
from ..network.schema import Field
from ..network.units import Quantity
from ..tables.headers import Match, column_name, match_headers
from ..tables.layout import Layout
from ..tables.numbers import split_number
from ..tables.records import Record, column_numbers, empty_records, missing_value
from ..tables.times import DATE_WORDS, from_serials, is_time_header, split_date, time_unit
from ..tables.unit_names import unit_factor
from ..tables.words import plain_text, words_of
from ..text import clipped, listing, tr
from .logger_headers import HeaderReader, Label, describe, hints

QUANTITIES = {"pressure": Quantity.PRESSURE, "head": Quantity.LENGTH, "flow": Quantity.FLOW, "level": Quantity.LENGTH}
_TIME = Field("time", "Time", str)
#: Columns that hold for every reading of their row.
_SHARED = ("weight", "extra_demand", "extra_node", "hold_out")
#: What loggers and spreadsheets write for no reading.
_GAP = re.compile(r"\W*|#\D*|#div/0!|n[./]?[ad]\.?|nan|null|none|s/?d|err(or|o)?|(no|sem|sin) da\w+|-9{3,}([.,][09]+)?")


class LoggerSheet:
    """`loggers` are names that a layer places. `quantity` is for columns that show none."""

    def __init__(self, network: Network, loggers: Collection[str], quantity: str, fields: Sequence[Field]) -> None:
        self._network, self._loggers, self._quantity, self._fields = network, loggers, quantity, fields
        self._nodes = {node.name: node for node in network.nodes}
        self._links = {link.name: link for link in network.links}
        self._headers = HeaderReader([*self._nodes, *self._links, *loggers])

    def score(self, headers: list[str]) -> int:
        """How much a row looks like the header of such a sheet; 0 if it is none."""
        if any(_is_moment(text) for text in headers[:2]):
            return 0
        named = sum(bool(self._headers.labels(text)) for text in headers)
        if named and any(_tells_when(text) and not self._headers.labels(text) for text in headers):
            return 2 + named
        return 2 if 2 * named >= sum(map(bool, headers)) and len(headers) > 1 else 0

    def records(self, layout: Layout) -> tuple[list[Record], str]:
        """One for each cell of a logger, empty or not, row by row; and the unit of bare times."""
        layout.check()
        shared = self._shared(layout)
        labels = {
            column: self._only(layout, header, found)
            for column, header in enumerate(layout.headers)
            if (found := self._headers.labels(header))
        }
        _add_other_header_rows(layout, labels)
        self._add_titles(layout, labels)
        time, date = _time_columns(layout, labels)
        layout.drop_remarks(date if date is not None else time)
        used = {*labels, time, date, *(found[0].column for found in shared.values())}
        _tell_unmatched(layout, layout.other_columns(used))
        rows, mark, units = empty_records(layout), layout.shown_mark(list(labels)), self._network.units
        common: dict[str, Sequence[object]] = {"time": layout.texts(time), "date": layout.texts(date)}
        for field in self._fields:
            if field.name in shared and (match := shared[field.name][0]).column not in labels:
                texts = layout.texts(match.column)
                common[field.name] = (
                    texts if field.type is str else column_numbers(layout, texts, field, units, mark, match.unit)
                )
        if "extra_demand" in common and "extra_node" not in common:
            text = tr("{file} has an extra demand but no column extra_node. Name the hydrant's junction.")
            raise InputError(text.format(file=layout.table.source))
        columns = self._readings(layout, labels, mark)
        blank, records = {field.name: "" if field.type is str else None for field in self._fields}, []
        for place, row in enumerate(rows):
            values = {**blank, **{name: cells[place] for name, cells in common.items()}}
            timeless = time is not None and not values["time"]
            for header, name, quantity, readings in columns:
                if timeless and readings[place] is not None:
                    raise row.fault(missing_value(_TIME))
                where = tr("{row}, column '{name}'", row=row.where, name=header)
                records.append(Record(where, {**values, "name": name, quantity: readings[place]}, {}))
        return records, "" if time is None else time_unit(layout.headers[time])

    def _readings(
        self, layout: Layout, labels: dict[int, Label], mark: str
    ) -> list[tuple[str, str, str, list[float | None]]]:
        """Each column's header, name, quantity and values."""
        table, assumed = layout.table, []
        columns: list[tuple[str, str, str, list[float | None]]] = []
        for column, label in labels.items():
            header = clipped(layout.headers[column])
            texts = ["" if _GAP.fullmatch(plain_text(text)) else text for text in layout.texts(column)]
            written = next((number.unit for text in texts[:50] if (number := split_number(text))), "")
            quantity, is_guess = self._quantity_of(layout, header, label._replace(unit=label.unit or written))
            if is_guess:
                assumed.append(header)
            if (label.name, quantity) in [(name, other) for _, name, other, _ in columns]:
                text = tr("{file} has two columns for {field}. Remove or rename one.")
                raise InputError(text.format(file=table.source, field=clipped(label.name)))
            if not any(texts):
                table.notes.append(tr("{file}: the column '{name}' is empty.", file=table.source, name=header))
            field = Field(header, header, quantity=QUANTITIES[quantity])
            values = column_numbers(layout, texts, field, self._network.units, mark, label.unit)
            columns.append((header, label.name, quantity, values))
        words = {"pressure": tr("pressure"), "head": tr("head"), "flow": tr("flow"), "level": tr("level")}
        read = listing((f"{clipped(name)} ({words[quantity]})" for _, name, quantity, _ in columns), 30)
        table.notes.append(tr("{file} has a column for each logger: {names}.", file=table.source, names=read))
        if assumed:
            text = tr("{file}: {names} could each be a node or a link, and QUANTITY decided which.")
            remedy = tr("Add the quantity or the unit to each header, as in '12 pressure' or '12 (L/s)'.")
            layout.caution("logger columns", text, remedy, names=listing(assumed))
        return columns

    def _add_titles(self, layout: Layout, labels: dict[int, Label]) -> None:
        """A title such as "Pressures in kPa" holds for the columns that it fits and that have no unit."""
        for row in reversed(layout.above):
            title = hints(" ".join(row)) if sum(map(bool, row)) <= 2 and 0 not in labels and row[0] else Label()
            for column, label in labels.items():
                fuller = _joined(label, title)
                agrees = not title.quantity or title.quantity == fuller.quantity
                if agrees and not label.unit and self._possible(fuller):
                    labels[column] = fuller

    def blocks(self, layout: Layout) -> list[Layout]:
        """Loggers' own files may be pasted side by side, each with its times."""
        layout.check()
        kinds = "".join(
            "L" if self.names_element(text) else "T" if _tells_when(text) else " " for text in layout.headers
        )
        found = list(re.finditer(r"T[T ]*L[L ]*", kinds))
        alike = len({block[0].count("T") for block in found}) == 1
        whole = sum(len(block[0]) for block in found) == len(kinds)
        if len(found) < 2 or not alike or not whole or layout.above or self._shared(layout):
            return [layout]
        return [layout.part(*block.span()) for block in found]

    def _shared(self, layout: Layout) -> dict[str, list[Match]]:
        return match_headers(layout.headers, [field for field in self._fields if field.name in _SHARED])

    def names_element(self, header: str) -> bool:
        return bool(self._headers.labels(header))

    def _only(self, layout: Layout, header: str, labels: list[Label]) -> Label:
        fitting = [label for label in labels if self._possible(label)] or labels[:1]
        if len(fitting) > 1:
            text = tr("{file}: the column '{name}' could be for {names}. Write one name, as the model spells it.")
            names = listing(label.name for label in fitting)
            raise InputError(text.format(file=layout.table.source, name=clipped(header), names=names))
        return fitting[0]

    def _possible(self, label: Label) -> list[str]:
        """The quantities that fit all that a header says, the likeliest first."""
        kind = self._nodes[label.name].kind if label.name in self._nodes else ""
        found = {"junction": ["pressure", "head"], "tank": ["level", "head", "pressure"], "reservoir": ["head"]}
        quantities = [*found.get(kind, []), *["flow"] * (label.name in self._links)]
        return [
            quantity
            for quantity in (QUANTITIES if label.name in self._loggers else quantities)
            if label.quantity in ("", quantity)
            and label.kind in ("", "link" if quantity == "flow" else "node")
            and unit_factor(label.unit, QUANTITIES[quantity], self._network.units) is not None
        ]

    def _quantity_of(self, layout: Layout, header: str, label: Label) -> tuple[str, bool]:
        """With whether it had to choose between a node and a link."""
        if not (possible := self._possible(label)):
            text = tr(
                "{file}: the quantity or unit of the column '{column}' does not fit '{name}'. A pressure or head is "
                "a node's, a level a tank's, and a flow a link's. For a hydrant's flow, write extra_demand."
            )
            raise InputError(text.format(file=layout.table.source, column=header, name=clipped(label.name)))
        # Pressure is only QUANTITY's default, and a tank's logger gives its level.
        asked = self._quantity in possible and (self._quantity, possible[0]) != ("pressure", "level")
        either = "flow" in possible and len(possible) > 1 and label.name not in self._loggers
        return self._quantity if asked else possible[0], either


def _is_moment(text: str) -> bool:
    return bool(split_date(text)[0] or re.match(r"\d+[:h]\d\d", split_date(text)[1]))


def _tells_when(header: str) -> bool:
    return is_time_header(header) or bool(words_of(header) & DATE_WORDS)


def _joined(label: Label, more: Label) -> Label:
    return Label(*(own or other for own, other in zip(label, more)))


def _add_other_header_rows(layout: Layout, labels: dict[int, Label]) -> None:
    """Quantities and units may be in rows of their own. One above the names holds for the columns to its right."""
    while len(layout.rows) > 1:
        cells = layout.row_texts(0) + [""] * len(layout.headers)
        below = {column: label for column in labels if (label := describe(cells[column])) is not None}
        if len(below) < len(labels) or not any(map(any, below.values())):
            break
        for column, label in below.items():
            labels[column] = _joined(labels[column], label)
        layout.headers = [h if c in labels else f"{h} {cells[c]}".strip() for c, h in enumerate(layout.headers)]
        del layout.rows[0]
    for row in reversed(layout.above):
        over = None
        for column, text in enumerate((row + [""] * len(layout.headers))[: len(layout.headers)]):
            if column not in labels and _tells_when(text):
                layout.headers[column] = layout.headers[column] or text
            if text:
                over = describe(text) if column or column in labels else None
            own = labels.get(column)
            if own and over and own.quantity in ("", over.quantity) and (text or not own.unit):
                labels[column] = _joined(own, over)


def _time_columns(layout: Layout, labels: dict[int, Label]) -> tuple[int | None, int | None]:
    """The columns of the time and of the date: by their headers or, failing that, by their cells."""
    times, dates = [], []
    for column, header in enumerate(layout.headers):
        words, texts = words_of(header), [text for text in layout.texts(column) if text]
        if column not in labels and texts and (_tells_when(header) or _is_moment(texts[0])):
            parts = [split_date(text) for text in from_serials(texts, header)]
            if parts[0][0] and all(re.fullmatch("[0:]*", rest) for date, rest, _ in parts if date):
                dates.append(column)
            elif is_time_header(header) or parts[0][0] or _is_moment(texts[0]):
                times.append(column)
            elif words & {"date", "fecha"} or re.search(r"\d", texts[0]):
                raise empty_records(layout)[0].fault(
                    tr(
                        "dates such as '{text}' can't be read for certain. Write them as 2026-03-31 14:30.",
                        text=texts[0],
                    )
                )
    if len(times) > 1 or len(dates) > 1:
        text = tr(
            "{file} has two columns for {field}. Remove or rename one.",
            file=layout.table.source,
            field=column_name(_TIME),
        )
        raise InputError(text)
    if not times and not dates and len(layout.rows) > 1 and len(labels) < len(layout.headers):
        text = tr("{file} has several rows of readings but no column for their time. Call it time.")
        raise InputError(text.format(file=layout.table.source))
    return next(iter(times), None), next(iter(dates), None)


def _tell_unmatched(layout: Layout, columns: list[int]) -> None:
    """A column of numbers may be a logger whose name is misspelt."""
    lost = list(filter(layout.holds_values, columns))
    layout.note_unused([column for column in columns if column not in lost])
    if lost:
        text = tr("{file}: these columns name no node, link or logger, and were not used: {names}.")
        remedy = tr("Name each as the model does, place it with LOGGERS, or remove it.")
        layout.caution("logger columns", text, remedy, names=layout.names(lost))
