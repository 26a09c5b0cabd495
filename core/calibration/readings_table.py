"""The columns of a table of readings, with a row for each reading or a column for each logger."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from ..network.model import Network
from ..network.schema import Field
from ..network.units import Quantity
from ..tables.common import ANY_NAMES, NODE_NAMES
from ..tables.headers import match_headers
from ..tables.layout import Layout, find_layout
from ..tables.records import Record, read_records
from ..tables.table import Table
from ..tables.times import DATE_WORDS, DAY, UTC, from_serials, is_time_header, parse_time, split_date, time_unit
from ..tables.words import words_of
from ..text import folded, tr
from .logger_headers import describe, hints
from .logger_sheet import QUANTITIES, LoggerSheet

_WORDS = {
    "pressure": ("pressao", "presion", "p"),
    "head": ("carga", "cota_piezometrica", "carga_hidraulica", "altura_piezometrica", "hgl"),
    "flow": ("vazao", "caudal", "flowrate", "q"),
    "level": ("tank_level", "nivel", "nivel_agua"),
}
QUANTITY_OF = {folded(word): name for name, words in _WORDS.items() for word in (name, *words)}
OBSERVATION_FIELDS = (
    LOCATION := Field(
        "name",
        "Location",
        str,
        synonyms=(*NODE_NAMES, "location", "link", "logger", "local", "ponto", "punto", *ANY_NAMES),
    ),
    Field(
        "time",
        "Time",
        str,
        synonyms=(
            "datetime",
            "date_time",
            "timestamp",
            "hour",
            "hours",
            "hora",
            "tempo",
            "tiempo",
            "data_hora",
            "fecha_hora",
        ),
    ),
    Field("date", "Date", str, synonyms=("data", "fecha")),
    Field(
        "quantity",
        "Quantity",
        str,
        choices=tuple(QUANTITIES),
        synonyms=("variable", "type", "grandeza", "variavel", "magnitud", "tipo"),
    ),
    Field("value", "Value", synonyms=("valor", "observed", "reading", "leitura", "lectura", "medido")),
    *(Field(name, name.capitalize(), quantity=QUANTITIES[name], synonyms=_WORDS[name]) for name in QUANTITIES),
    Field("unit", "Unit", str, synonyms=("units", "unidade", "unidad")),
    Field("weight", "Weight", synonyms=("peso",)),
    Field(
        "extra_demand",
        "Extra demand",
        quantity=Quantity.FLOW,
        synonyms=("hydrant_flow", "demanda_extra", "vazao_hidrante", "caudal_hidrante"),
    ),
    Field(
        "extra_node",
        "Junction of the extra demand",
        str,
        synonyms=("hydrant", "hydrant_node", "demand_node", "hidrante"),
    ),
    Field("hold_out", "Held out", str, synonyms=("validation", "validacao", "validacion")),
    Field("map_x", "x"),
    Field("map_y", "y"),
)
_PLACES = {"node", "junction", "logger", "sensor", "gauge", "location", "site", "ponto", "punto", "nudo", "nodo"}
#: Any other word makes it another date or time, as in "installation date".
_BESIDE_TIME = {"and", "e", "y", "of", "de", "da", "la", "local", "elapsed", "decorrido", "transcurrido", "stamp"}
_BESIDE_TIME |= {"reading", "leitura", "lectura", "measurement", "medicao", "medicion", "min", "h"}
_QUALITY = {
    "status",
    "quality",
    "flag",
    "valid",
    "qualidade",
    "situacao",
    "valido",
    "estado",
    "calidad",
    "alarm",
    "alarme",
}
_READINGS = {"value", *QUANTITIES}


def reading_records(table: Table, network: Network, quantity: str, loggers: Collection[str]) -> list[Record]:
    """With the date and the time together in `time`."""
    sheet = LoggerSheet(network, loggers, quantity, OBSERVATION_FIELDS)
    layout = find_layout(table, lambda headers: (0, _row_score(headers, sheet) or sheet.score(headers)))
    if own := _of_one_logger(table, sheet, layout):
        _doubt_marks(own)
        return _timed(*sheet.records(own))
    if not layout.headers:
        return read_records(table, OBSERVATION_FIELDS, network.units)
    _doubt_marks(layout)
    fields = _fields(layout.headers, sheet)
    used = {name: found[0].column for name, found in match_headers(layout.headers, fields).items()}
    has_readings = any(layout.holds_values(used[name]) for name in _READINGS & set(used))
    if sheet.score(layout.headers) and not (has_readings and _row_score(layout.headers, sheet)):
        return [record for block in sheet.blocks(layout) for record in _timed(*sheet.records(block))]
    records = read_records(table, fields, network.units)
    _tell_unused(layout, layout.other_columns(used.values()), sheet)
    unit = ""
    if "time" in used:  # The first cell may be in a row of units.
        first = layout.texts(used["time"])[0]
        unit = time_unit(layout.headers[used["time"]]) or ("" if re.search(r"\d", first) else time_unit(first))
    return _timed(records, unit)


def _of_one_logger(table: Table, sheet: LoggerSheet, found: Layout) -> Layout | None:
    """A logger's own file names it in a title, such as "Site: J12", over columns of times and quantities."""

    def quantities(headers: list[str]) -> list[int]:
        return [column for column, text in enumerate(headers) if (label := describe(text)) and label.quantity]

    if _row_score(found.headers, sheet) or sheet.score(found.headers) > 2:
        return None
    layout = find_layout(table, lambda row: (0, 2 * (any(map(is_time_header, row)) and bool(quantities(row)))))
    lines = (re.split("[:=]", " ".join(row).replace(row[0], f"{row[0].rstrip(':')}:", 1)) for row in layout.above)
    values = {parts[1].strip() for parts in lines if words_of(parts[0]) & _PLACES}
    if len(names := list(filter(sheet.names_element, values))) != 1:
        return None
    for column in quantities(layout.headers):
        layout.headers[column] = f"{names[0]} {layout.headers[column]}"
    return layout


def _doubt_marks(layout: Layout) -> None:
    """Cautions of what a logger says of its own readings: their time zone, and that some are faulty."""
    stamps = (text for place in range(min(len(layout.rows), 3)) for text in layout.row_texts(place))
    in_utc = any(re.search(r"(?i)\b(utc|gmt)\b(?! ?[+-]0?[1-9])", text.replace("_", " ")) for text in layout.headers)
    if in_utc or any(split_date(text)[2] in UTC for text in stamps):
        text = tr("{file}: its times are in UTC, and were taken as the model's clock times.")
        layout.caution("logger times", text, tr("If local time differs, write them in local time."))
    named = (column for column, header in enumerate(layout.headers) if words_of(header) & _QUALITY)
    if flags := [column for column in named if len(set(layout.texts(column))) > 1]:
        text = tr("{file}: every reading was used, whatever {names} says.")
        remedy = tr("Remove the readings that are marked as faulty, and that column.")
        layout.caution("logger columns", text, remedy, names=layout.names(flags))


def _timed(records: list[Record], unit: str) -> list[Record]:
    """Completes each `time` with its date, or with the unit of bare numbers."""
    times = [record["time"] for record in records]
    if not unit and any(re.search("[.,]", text) for text in times):  # Whole numbers so large may be seconds.
        times = from_serials(times)
    date, latest = "", dict[str, int]()
    for record, text, day in zip(records, times, from_serials([record["date"] for record in records])):
        if re.fullmatch(r"[\d.,]+", text):
            text = f"{text} {unit}".strip()
        # A date may be written only where it changes, and spreadsheets give it a midnight of its own.
        earlier, date = date, day or (date if text else "")
        if not (own := split_date(text))[0]:
            text = f"{re.sub(r'[T ]0?0:00(:00)?$', '', date) if text else date} {own[1]}".strip()
        latest = {} if day and day != earlier else latest
        if date and re.fullmatch(r"\d\d?:[0-5]\d(:[0-5]\d)?", own[1]):
            time = parse_time(own[1])
            if not day and time < latest.get(record["name"], 0) - DAY / 2:
                raise record.fault(tr("its time is past midnight, but it has no date of its own. Add the date."))
            latest[record["name"]] = time
        record.values["time"] = text
    return records


def _fields(headers: Sequence[str], sheet: LoggerSheet) -> list[Field]:
    """With the headers that are understood by their parts, such as "Pressão medida (mca)", among the synonyms."""
    matches = match_headers(headers, OBSERVATION_FIELDS)
    taken = {match.column for found in matches.values() for match in found}
    more: dict[str, list[str]] = {}
    for column, header in enumerate(headers):
        if column not in taken and header and not sheet.names_element(header):
            bare = re.sub(r"[(\[].*", "", header)
            more.setdefault(_meaning(bare), []).append(bare)
    return [
        replace(field, synonyms=(*field.synonyms, *more[field.name]))
        if field.name not in matches and len(more.get(field.name, ())) == 1
        else field
        for field in OBSERVATION_FIELDS
    ]


def _meaning(header: str) -> str:
    label, words = describe(header), words_of(header)
    if label and label.quantity:
        return "" if label.unit or len(header.strip()) < 2 else label.quantity
    if all(map(is_time_header, words - _BESIDE_TIME - DATE_WORDS)):
        return "time" if is_time_header(header) else "date" if words & (DATE_WORDS - {"day", "dia"}) else ""
    return "name" if words & _PLACES and not re.search(r"\d", header) and not hints(header).quantity else ""


def _row_score(headers: list[str], sheet: LoggerSheet) -> int:
    """How much a row looks like the header of a table with a row for each reading; 0 if it is none."""
    found = set(match_headers(headers[:500], _fields(headers[:500], sheet)))
    return 2 + len(found) if found & {"name", "map_x"} and found & _READINGS else 0


def _tell_unused(layout: Layout, columns: list[int], sheet: LoggerSheet) -> None:
    def is_reading(header: str) -> bool:
        return bool(
            hints(header).quantity or sheet.names_element(header) or words_of(header) & {"kpa", "psi", "bar", "mca"}
        )

    if lost := [column for column in columns if layout.holds_values(column) and is_reading(layout.headers[column])]:
        text = tr("{file}: these columns look like readings, but were not used: {names}.")
        layout.caution(
            "logger columns", text, tr("Give each reading a row of its own, or remove them."), names=layout.names(lost)
        )
