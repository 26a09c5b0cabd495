"""Which columns of a tariff give its times, its pumps and its prices."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from ..errors import InputError
from ..network.schema import Field
from ..network.units import Units
from ..tables.layout import Layout, find_layout
from ..tables.numbers import CURRENCY, split_number
from ..tables.records import missing_columns
from ..tables.table import Row, Table
from ..tables.times import split_date
from ..tables.words import plain_text, words_of
from ..text import listing, tr
from .hours import split_spans
from .tariff_charges import read_charges
from .tariff_prices import PER_ENERGY, PRICE, charge_of, has_unit, read_prices, spaced

TIME = Field(
    "time", "Start time", str, required=True, synonyms=("start", "from", "hour", "hora", "horario", "inicio", "desde")
)
END = Field("end", "End time", str, synonyms=("to", "until", "fim", "fin", "ate", "hasta"))
PUMP = Field("pump", "Pump", str, synonyms=("bomba",))
DATE = Field("date", "Date", str, synonyms=("data", "fecha", "day", "dia"))

_STARTS = {"start", "starts", "starting", "begin", "beginning", "from", "inicio", "inicial", "desde", "das", "hb"}
_ENDS = {END.name, *END.synonyms, "ends", "ending", "final", "termino", "he"}
_HOURS = {"time", "hour", "hours", "hr", "hora", "horas", "horario", "timestamp", "datetime", "instante"}
_PERIODS = {"period", "periodo", "interval", "intervalo", "band", "faixa", "franja", "tramo", "slot", "quarter"}
_PERIODS |= {"cuarto", "quarto", "halfhour", "hh", "sp", "mtu", "h"}
_PRICES = {PRICE.name, *PRICE.synonyms, "prices", "precos", "precios", "value", "coste", "costo", "pld", "pvpc", "lmp"}
_CALENDAR = {"year", "month", "week", "weekday", "ano", "mes", "semana", "id", "code", "codigo"}
_PER_POWER = re.compile(r"(?<![a-z])(?:[km]w|kva)(?![a-z])|demand|potencia")
_HOUR_HEADER = re.compile(r"(?:h|he|hora|hour)? ?\d{1,2}(?::\d\d){0,2} ?h?", re.IGNORECASE)
_SOME_DAYS = re.compile(
    r"week(?:day|end)|\b(?:fri|friday|sex|sexta|viernes|util|uteis|laborables?|habiles)\b|de semana"
)
_DAY = r"(?:mon|tue|wed|thu|fri|seg|ter|qua|qui|sex|lun|mar|mie|jue|vie)[a-z]*(?:-feira)?\.?"
_WORKING_DAYS = re.compile(
    rf"[,(]? ?\b(?:(?:on )?weekdays|(?:em |nos |en )?dias (?:uteis|habiles|laborables)"
    rf"|(?:de )?{_DAY} ?(?:-|a|to) ?{_DAY})\)?,?"
)
_OFF_PEAK = re.compile(r"\b(?:off[ -]?peak|fora (?:d[ae] )?ponta|fuera de punta|hfp)\b")
_FEWEST_HOURS = 23


@dataclass
class TariffColumns:
    """A cell for each row of `layout`. `marks` is "start" or "end" where the header says which its times are."""

    layout: Layout
    times: list[str]
    ends: list[str]
    dates: list[str]
    pumps: list[str]
    prices: list[float]
    marks: str
    #: Whether the header calls them hours, and no fraction of one.
    in_hours: bool
    in_utc: bool
    charges: list[float]


def _role(header: str) -> str:
    words, plain = words_of(header[:100]), spaced(header)
    if PER_ENERGY.search(plain) or words & _PRICES:
        return "power" if _PER_POWER.search(plain) and "wh" not in plain else "price"
    roles = (
        ("power", _PER_POWER.search(plain)),
        ("pump", words & {"pump", "bomba"}),
        ("unit", words & {"unit", "units", "unidade", "unidad"}),
        ("start", words & _STARTS or words == {"de"}),
        ("end", words & _ENDS or words in ({"a"}, {"as"})),
        ("hour", words & _HOURS),
        ("date", words & {DATE.name, *DATE.synonyms}),
        ("period", words & _PERIODS),
        ("price", "wh" not in plain and "%" not in plain and ("total" in words or charge_of(header) is not None)),
    )
    return next((role for role, found in roles if found), "")


def _hour_columns(headers: list[str]) -> list[int]:
    found = [c for c, text in enumerate(headers) if _HOUR_HEADER.fullmatch(text) or split_spans(text)]
    return found if len({headers[column] for column in found}) == len(found) >= _FEWEST_HOURS else []


def _are_units(cells: list[str]) -> bool:
    brief = all(re.fullmatch(rf"[(\[]?(?:{CURRENCY}|[a-z]{{1,2}}|hh:mm|%|-)?[)\]]?", text) for text in cells)
    return brief or (has_unit(" ".join(cells)) and not any(map(split_number, cells)))


def _score(headers: list[str]) -> int:
    roles = set(map(_role, headers[:200]))
    if len(headers) >= _FEWEST_HOURS and _hour_columns(headers[:200]):
        return 20
    timed = bool(roles & {"start", "end", "hour", "period", "date"})
    return 10 + len(roles - {""}) if timed and "price" in roles else int(timed or "price" in roles)


def tariff_columns(table: Table, units: Units) -> TariffColumns:
    layout = find_layout(table, lambda headers: (0, _score(headers)))
    if not layout.headers:
        raise _missing(table, TIME, PRICE)
    layout.check()
    if hours := _hour_columns(layout.headers):
        layout = _turned(layout, hours)
    elif len(layout.rows) > 1 and _are_units(below := layout.row_texts(0)):
        headers = [
            f"{header} {unit}".strip() for header, unit in zip(layout.headers, below + [""] * len(layout.headers))
        ]
        layout = replace(layout, headers=headers, rows=layout.rows[1:])
    found: dict[str, list[int]] = {}
    for column, header in enumerate(layout.headers):
        # A column called "period" or "tariff" may only hold labels, such as "peak".
        role, texts = _role(header), layout.texts(column)
        if role == "price" and not any(map(split_number, texts)):
            role = "label"
        elif role in ("hour", "period", "date") and not any(re.match(r"(?![pP]\d).*\d", text) for text in texts):
            role = "label" if role != "hour" else "named hour"
        elif role in ("start", "end") and split_date(texts[0])[0] and not any(split_date(t)[1] for t in texts):
            role = "date" if role == "start" else "label"
        found.setdefault(role, []).append(column)

    def only(*roles: str) -> int | None:
        columns = next((found[role] for role in roles if role in found), [])
        if len(columns) > 1:
            text = tr("{file} has two columns for {field}. Remove or rename one.")
            raise InputError(text.format(file=table.source, field=listing(layout.headers[c] for c in columns)))
        return columns[0] if columns else None

    by_clock = [c for c in found.get("hour", []) if ":" in layout.texts(c)[0] or split_spans(layout.texts(c)[0])]
    if len(by_clock) == 1:  # Another may number the same hours.
        found["hour"] = by_clock
    if "period" in found and "end" in found and "start" not in found:
        del found["period"]
    time = only("start", "hour", "period", "end", "date", "named hour")
    if time is None:
        raise _missing(table, TIME)
    end, date = (None if column == time else column for column in (only("end"), only("date")))
    if "price" not in found and not (
        labels := [c for c in found.get("label", []) if _role(layout.headers[c]) == "price"]
    ):
        raise _missing(table, PRICE)
    layout.drop_remarks(time)
    pump, unit = only("pump"), only("unit")
    prices, priced = read_prices(layout, found.get("price") or labels[:1], layout.texts(unit), units)
    charges, charged = read_charges(layout, found.get("power", []), units)
    _tell_unused(layout, layout.other_columns((time, end, date, pump, unit, *priced, *charged)))
    role, words = _role(layout.headers[time]), words_of(layout.headers[time])
    in_hours = bool(words & _HOURS) and not words & {*_PERIODS - {"h"}, "half", "meia", "media", "min"}
    times, ends, dates, pumps = map(layout.texts, (time, end, date, pump))
    times = _bare_hours(layout, time, times, ends)
    marks = role if role in ("start", "end") else ""
    return TariffColumns(
        layout, times, ends, dates, pumps, prices, marks, in_hours, bool(words & {"utc", "gmt"}), charges
    )


def _bare_hours(layout: Layout, column: int, times: list[str], ends: list[str]) -> list[str]:
    """Without the names and days that are written beside them, as in "Peak (4-9 PM weekdays)".

    A row called off-peak that gives no hours has those that the others leave.
    """
    bare = []
    for place, (text, end) in enumerate(zip(times, ends)):
        hours, has_days = _WORKING_DAYS.subn("", plain_text(text[:200]))
        hours = re.sub(r"^[a-z -]{4,}[(:] ?(?=.*\d)|\)$", "", hours).strip()
        if not re.search(r"\d", text + end) and _OFF_PEAK.search(plain_text(" ".join(layout.row_texts(place)))):
            text = text if split_spans(text) and not _OFF_PEAK.search(hours) else "other hours"
        elif split_spans(hours) and not split_date(text)[0]:
            text = hours
            if has_days:
                _doubt_days(layout, [column])
        bare.append(text)
    return bare


def _doubt_days(layout: Layout, columns: list[int]) -> None:
    text = tr("{file}: the prices were used for every day of the run, whatever {names} says.")
    remedy = tr("Check that they hold on the days of the run, and take the days out.")
    layout.caution("tariff", text, remedy, names=layout.names(columns))


def _tell_unused(layout: Layout, columns: list[int]) -> None:
    charges = [column for column in columns if _role(layout.headers[column]) == "power"]
    doubtful = [column for column in columns if layout.holds_values(column) and _may_be_price(layout.headers[column])]
    if charges:
        text = tr("{file}: {names} is not a price of energy, and is not in the costs.")
        remedy = tr("If it is a charge for each kW, say for how long in its header, as in R$/kW/month.")
        layout.caution("tariff", text, remedy, names=layout.names(charges))
    if doubtful:
        text = tr("{file}: these columns may bear on the price, but were not used: {names}.")
        layout.caution("tariff", text, tr("Include each in the price, or remove it."), names=layout.names(doubtful))
    if days := [column for column in columns if _SOME_DAYS.search(spaced(" ".join(layout.texts(column))))]:
        _doubt_days(layout, days)
    layout.note_unused([column for column in columns if column not in charges + doubtful + days])


def _may_be_price(header: str) -> bool:
    role = _role(header)
    return role == "price" or not (role or "wh" in spaced(header) or words_of(header) & _CALENDAR)


def _missing(table: Table, *missing: Field) -> InputError:
    return missing_columns(table, missing, (TIME, END, PRICE, PUMP))


def _turned(layout: Layout, hours: list[int]) -> Layout:
    """A table with a column for each hour, as one with a row for each. Its own rows are days, pumps or charges."""
    others = layout.other_columns(hours)
    keys = [c for c in others if _role(layout.headers[c]) == "pump" or split_date(layout.texts(c)[0])[0]]
    labels = [
        " ".join(texts) for texts in zip([""] * len(layout.rows), *(layout.texts(c) for c in others if c not in keys))
    ]
    above = [*layout.above, [layout.headers[column] for column in others]]
    if not keys:
        rows: list[Row] = [(layout.rows[0][0], [layout.headers[hour], *layout.texts(hour)]) for hour in hours]
        return replace(layout, headers=["hour", *(f"price{label}" for label in labels)], rows=rows, above=above)
    headers = ["pump" if _role(layout.headers[column]) == "pump" else "date" for column in keys]
    columns = {column: layout.texts(column) for column in (*keys, *hours)}
    rows = [
        (number, [*(columns[key][place] for key in keys), layout.headers[hour], columns[hour][place], labels[place]])
        for place, (number, _) in enumerate(layout.rows)
        for hour in hours
        if columns[hour][place] or hour != hours[-1]  # A 25th hour is there for one day of the year.
    ]
    return replace(layout, headers=[*headers, "hour", "price", "unit"], rows=rows, above=above)
