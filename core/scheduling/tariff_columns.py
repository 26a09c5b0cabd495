"""Which columns of a tariff give its times, and which add up to the price of a kWh."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from ..errors import InputError
from ..network.findings import warning
from ..network.schema import Field
from ..network.units import Units
from ..tables.grid import Grid, find_grid, plain_text, words_of
from ..tables.numbers import split_number
from ..tables.table import Table
from ..tables.times import split_date
from ..tables.unit_names import converted, is_scaled
from ..text import clipped, listing, tr
from .hours import split_spans

TIME = Field(
    "time", "Start time", str, required=True, synonyms=("start", "from", "hour", "hora", "horario", "inicio", "desde")
)
END = Field("end", "End time", str, synonyms=("to", "until", "fim", "fin", "ate", "hasta"))
PRICE = Field(
    "price",
    "Price of a kWh",
    required=True,
    synonyms=("tariff", "rate", "cost", "preco", "precio", "tarifa", "valor", "custo"),
)
PUMP = Field("pump", "Pump", str, synonyms=("bomba",))
DATE = Field("date", "Date", str, synonyms=("data", "fecha", "day", "dia"))

_STARTS = {"start", "starts", "starting", "begin", "beginning", "from", "inicio", "inicial", "desde", "das", "hb"}
_ENDS = {END.name, *END.synonyms, "ends", "ending", "final", "termino", "he"}
_HOURS = {"time", "hour", "hours", "hr", "hora", "horas", "horario", "timestamp", "datetime", "instante"}
_PERIODS = {"period", "periodo", "interval", "intervalo", "band", "faixa", "franja", "tramo", "slot", "quarter"}
_PERIODS |= {"cuarto", "quarto", "halfhour", "hh", "sp", "mtu", "h"}
_PRICES = {PRICE.name, *PRICE.synonyms, "prices", "precos", "precios", "value", "coste", "costo", "pld", "pvpc", "lmp"}
#: Charges that add up. The words of one line name the same charge, and an earlier line wins.
_PARTS = (
    {"tusd", "distribution", "distribuicao", "distribucion", "network", "grid", "delivery", "rede", "redes", "red"},
    {"tust", "transmission", "transmissao", "transmision", "transporte"},
    {"peaje", "peajes", "acceso", "acesso"},
    {"bandeira", "surcharge", "recargo", "adicional"},
    {"tax", "taxes", "impostos", "tributos", "impuestos"},
    {"te", "energy", "energia", "supply", "generation", "generacion", "commodity", "wholesale"},
    {"cargos", "encargos", "levies"},
)
_PER_ENERGY = re.compile(r"(?:/|\bper|\bpor|\ba|[$€£¢]|eur|usd|brl|gbp|cents?|ct) ?[kmg]wh")
_PER_POWER = re.compile(r"(?<![a-z])(?:[km]w|kva)(?![a-z])|demand|potencia")
_CENTS = re.compile(
    r"(?<![a-z])(?:(?:euro)?cents?|centavos?|centimos?|ctv?s?|pence)(?![a-z])|¢|\b[cp] ?(?:[/€$]|eur|usd)"
)
_HOUR_HEADER = re.compile(r"(?:h|he|hora|hour)? ?\d{1,2}(?::\d\d){0,2} ?h?", re.IGNORECASE)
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


def _role(header: str) -> str:
    words, plain = words_of(header[:100]), _spaced(header)
    if _PER_ENERGY.search(plain) or words & _PRICES:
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
        ("price", "wh" not in plain and "%" not in plain and ("total" in words or _parts(header))),
    )
    return next((role for role, found in roles if found), "")


def _spaced(text: str) -> str:
    return plain_text(text[:200]).replace("_", " ")


def _parts(header: str) -> list[int]:
    words = words_of(header)
    return [place for place, names in enumerate(_PARTS) if words & names]


def _hour_columns(headers: list[str]) -> list[int]:
    found = [c for c, text in enumerate(headers) if _HOUR_HEADER.fullmatch(text) or split_spans(text)]
    return found if len({headers[column] for column in found}) == len(found) >= _FEWEST_HOURS else []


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
    elif len(grid.rows) > 1 and not re.search(r"\d", "".join(below := grid.rows[0][1])) and _has_unit("".join(below)):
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
        found.setdefault(role, []).append(column)

    def only(*roles: str) -> int | None:
        columns = next((found[role] for role in roles if role in found), [])
        if len(columns) > 1:
            text = tr("{file} has two columns for {field}. Remove or rename one.")
            raise InputError(text.format(file=table.source, field=listing(grid.headers[c] for c in columns)))
        return columns[0] if columns else None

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
    pump, unit = only("pump"), only("unit")
    prices, priced = _prices(grid, found.get("price") or labels[:1], grid.texts(unit), units)
    grid.note_unused([c for c in range(len(grid.headers)) if c not in (time, end, date, pump, unit, *priced)])
    if charges := [clipped(grid.headers[column]) for column in found.get("power", [])]:
        text = tr("{file}: {names} is not a price of energy, and is not in the costs.")
        remedy = tr("Give a charge for each kW as the demand charge in the model's [ENERGY] section.")
        table.cautions.append(warning("tariff", None, text.format(file=table.source, names=listing(charges)), remedy))
    role, words = _role(grid.headers[time]), words_of(grid.headers[time])
    in_hours = bool(words & _HOURS) and not words & {*_PERIODS - {"h"}, "half", "meia", "media", "min"}
    times, ends, dates, pumps = map(grid.texts, (time, end, date, pump))
    return TariffColumns(grid, times, ends, dates, pumps, prices, role if role in ("start", "end") else "", in_hours)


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


def _prices(grid: Grid, columns: list[int], row_units: list[str], units: Units) -> tuple[list[float], list[int]]:
    """The price of a kWh in each row, and the columns that make it up."""
    table, names = grid.table, {column: clipped(grid.headers[column]) for column in columns}
    parts = {column: _parts(grid.headers[column]) for column in columns}
    totals = [c for c in columns if "total" in words_of(names[c]) or "+" in names[c]]
    plain = [c for c in columns if re.fullmatch(r"(price|preco|precio)( ?[(\[].*)?", plain_text(names[c]))]
    whole = [column for column in columns if not parts[column]]
    mark = grid.mark(columns)

    def read(chosen: list[int]) -> list[float]:
        values = (_per_kwh(grid, column, row_units, units, mark) for column in chosen)
        return [round(sum(row), 12) for row in zip(*values)]

    def is_sum(column: int) -> bool:
        rest = read([other for other in columns if other != column])
        return all(abs(own - other) <= 0.01 * abs(own) for own, other in zip(read([column]), rest))

    if len(totals) == 1 or len(columns) == 1:
        chosen = totals or columns
    elif not whole and not totals and len({found[0] for found in parts.values()}) == len(columns):
        chosen = columns
        note = tr("{file}: the price is the sum of {names}.", file=table.source, names=listing(names.values()))
        table.notes.append(note)
    elif len(whole) == 1 and is_sum(whole[0]):
        chosen = whole
    elif len(plain) == 1:
        chosen = plain
        text = tr("{file}: the price is {name} alone, without {others}.")
        others = listing(name for column, name in names.items() if column not in plain)
        remedy = tr("If they add up, give their sum in a column called total.")
        problem = text.format(file=table.source, name=names[plain[0]], others=others)
        table.cautions.append(warning("tariff", None, problem, remedy))
    else:
        text = tr("{file} has several prices: {names}. Keep one or, if they add up, give their sum as total.")
        raise InputError(text.format(file=table.source, names=listing(names.values())))
    if len(columns) == 1 and not totals and len(words_of(names[columns[0]]) & {"te", "tusd"}) == 1:
        text = tr("{file} gives only {name}, but energy costs TE and TUSD together.")
        problem = text.format(file=table.source, name=names[columns[0]])
        table.cautions.append(warning("tariff", None, problem, tr("Add a column for the other.")))
    table.notes[:] = dict.fromkeys(table.notes)
    return read(chosen), chosen


def _has_unit(text: str) -> bool:
    return bool(re.search(r"[kmg]wh", _spaced(text)) or _CENTS.search(_spaced(text)))


def _per_kwh(grid: Grid, column: int, row_units: list[str], units: Units, mark: str) -> list[float]:
    """The unit is the nearest that is written: in the cell, its row, the header, or a title."""
    texts, header, notes = grid.texts(column), grid.headers[column], grid.table.notes
    title = " ".join(cell for row in grid.above for cell in row if _PER_ENERGY.search(_spaced(cell)))
    own = [written.unit if (written := split_number(text)) and _has_unit(written.unit) else "" for text in texts]
    bare = [text.removesuffix(unit) for text, unit in zip(texts, own)]
    prices = []
    for record, value, *written_units in zip(grid.records(), grid.numbers(bare, PRICE, units, mark), own, row_units):
        if value is None:
            raise record.fault(tr("its {field} is missing. Fill it in, or remove the row.", field=clipped(header)))
        places = [_spaced(text) for text in (*written_units, header)]
        places += [] if any("wh" in text for text in places) else [_spaced(title)]
        energy = next((found for text in places if (found := set(re.findall(r"([kmg])wh", text)))), set())
        if len(energy) > 1 or any(is_scaled(_CENTS.sub("", text)) for text in places[:3]):
            raise record.fault(tr("the unit of its price is unclear. Name one in the header, as in price (R$/MWh)."))
        cents = any(map(_CENTS.search, places))
        kilowatt_hours = {"m": 1e3, "g": 1e6}.get("".join(energy), 1.0)
        if not abs(value) < 1e9:
            raise record.fault(tr("its price is absurdly large. Correct it."))
        note = ""
        if cents or kilowatt_hours > 1:
            note = tr("{file}: {name} was divided by {factor}, to give the price of a kWh in whole currency.")
        elif not energy and value > 20:
            note = tr("{file}: {name} was taken as the price of a kWh. If it is for a MWh, say so in the header.")
        divisor = kilowatt_hours * (100 if cents else 1)
        if (
            note
            and (note := note.format(file=grid.table.source, name=clipped(header), factor=int(divisor))) not in notes
        ):
            notes.append(note)
        prices.append(converted(value, 1 / divisor))
    return prices
