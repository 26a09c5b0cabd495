"""Which columns of a tariff give its times, its pumps and its prices."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from ..errors import InputError
from ..network.schema import Field
from ..network.units import Units
from ..tables.grid import Grid, find_grid, words_of
from ..tables.numbers import CURRENCY, split_number
from ..tables.table import Table
from ..tables.times import split_date
from ..text import listing, tr
from .hours import split_spans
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
_FEWEST_HOURS = 23


@dataclass
class TariffColumns:
    """A cell for each row of `grid`. `marks` is "start" or "end" where the header says which its times are."""

    grid: Grid
    times: list[str]
    ends: list[str]
    dates: list[str]
    pumps: list[str]
    prices: list[float]
    marks: str
    #: Whether the header calls them hours, and no fraction of one.
    in_hours: bool
    in_utc: bool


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
    grid = find_grid(table, _score)
    if grid is None:
        raise _missing(table, "time, price")
    grid.check()
    if hours := _hour_columns(grid.headers):
        grid = _turned(grid, hours)
    elif len(grid.rows) > 1 and _are_units(below := grid.rows[0][1]):
        headers = [f"{header} {unit}".strip() for header, unit in zip(grid.headers, below + [""] * len(grid.headers))]
        grid = replace(grid, headers=headers, rows=grid.rows[1:])
    found: dict[str, list[int]] = {}
    for column, header in enumerate(grid.headers):
        # A column called "period" or "tariff" may only hold labels, such as "peak".
        role, texts = _role(header), grid.texts(column)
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
            raise InputError(text.format(file=table.source, field=listing(grid.headers[c] for c in columns)))
        return columns[0] if columns else None

    by_clock = [c for c in found.get("hour", []) if ":" in grid.texts(c)[0] or split_spans(grid.texts(c)[0])]
    if len(by_clock) == 1:  # Another may number the same hours.
        found["hour"] = by_clock
    if "period" in found and "end" in found and "start" not in found:
        del found["period"]
    time = only("start", "hour", "period", "end", "date", "named hour")
    if time is None:
        raise _missing(table, "time")
    end, date = (None if column == time else column for column in (only("end"), only("date")))
    if "price" not in found and not (
        labels := [c for c in found.get("label", []) if _role(grid.headers[c]) == "price"]
    ):
        raise _missing(table, "price")
    grid.drop_remarks(time)
    pump, unit = only("pump"), only("unit")
    prices, priced = read_prices(grid, found.get("price") or labels[:1], grid.texts(unit), units)
    _tell_unused(grid, [c for c in range(len(grid.headers)) if c not in (time, end, date, pump, unit, *priced)])
    role, words = _role(grid.headers[time]), words_of(grid.headers[time])
    in_hours = bool(words & _HOURS) and not words & {*_PERIODS - {"h"}, "half", "meia", "media", "min"}
    times, ends, dates, pumps = map(grid.texts, (time, end, date, pump))
    marks = role if role in ("start", "end") else ""
    return TariffColumns(grid, times, ends, dates, pumps, prices, marks, in_hours, bool(words & {"utc", "gmt"}))


def _tell_unused(grid: Grid, columns: list[int]) -> None:
    charges = [column for column in columns if _role(grid.headers[column]) == "power"]
    doubtful = [column for column in columns if grid.holds_values(column) and _may_be_price(grid.headers[column])]
    if charges:
        text = tr("{file}: {names} is not a price of energy, and is not in the costs.")
        remedy = tr("Give a charge for each kW as the demand charge in the model's [ENERGY] section.")
        grid.caution("tariff", text, remedy, names=grid.names(charges))
    if doubtful:
        text = tr("{file}: these columns may bear on the price, but were not used: {names}.")
        grid.caution("tariff", text, tr("Include each in the price, or remove it."), names=grid.names(doubtful))
    if days := [column for column in columns if _SOME_DAYS.search(spaced(" ".join(grid.texts(column))))]:
        text = tr("{file}: the prices were used for every day of the run, whatever {names} says.")
        grid.caution(
            "tariff", text, tr("Check that they hold on those days, and remove the column."), names=grid.names(days)
        )
    grid.note_unused([column for column in columns if column not in charges + doubtful + days])


def _may_be_price(header: str) -> bool:
    role = _role(header)
    return role == "price" or not (role or "wh" in spaced(header) or words_of(header) & _CALENDAR)


def _missing(table: Table, names: str) -> InputError:
    text = tr("{file} has no column for {missing}. Its header row should have: {names}.")
    return InputError(text.format(file=table.source, missing=names, names="time, end, price, pump"))


def _turned(grid: Grid, hours: list[int]) -> Grid:
    """A table with a column for each hour, as one with a row for each. Its own rows are days, pumps or charges."""
    others = [column for column in range(len(grid.headers)) if column not in hours]
    keys = [c for c in others if _role(grid.headers[c]) == "pump" or split_date(grid.texts(c)[0])[0]]
    labels = [
        " ".join(texts) for texts in zip([""] * len(grid.rows), *(grid.texts(c) for c in others if c not in keys))
    ]
    above = [*grid.above, [grid.headers[column] for column in others]]
    if not keys:
        rows = [(grid.rows[0][0], [grid.headers[hour], *grid.texts(hour)]) for hour in hours]
        return replace(grid, headers=["hour", *(f"price{label}" for label in labels)], rows=rows, above=above)
    headers = ["pump" if _role(grid.headers[column]) == "pump" else "date" for column in keys]
    columns = {column: grid.texts(column) for column in (*keys, *hours)}
    rows = [
        (number, [*(columns[key][place] for key in keys), grid.headers[hour], columns[hour][place], labels[place]])
        for place, (number, _) in enumerate(grid.rows)
        for hour in hours
        if columns[hour][place] or hour != hours[-1]  # A 25th hour is there for one day of the year.
    ]
    return replace(grid, headers=[*headers, "hour", "price", "unit"], rows=rows, above=above)
