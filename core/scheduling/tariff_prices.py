"""Which columns of a tariff add up to the price of a kWh, and in what units they are."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..errors import InputError
from ..network.schema import Field
from ..network.units import Units
from ..tables.layout import Layout
from ..tables.numbers import split_number
from ..tables.records import column_numbers, empty_records
from ..tables.unit_names import converted, is_scaled
from ..tables.words import plain_text, words_of
from ..text import clipped, listing, tr

PRICE = Field(
    "price",
    "Price of a kWh",
    required=True,
    synonyms=("tariff", "rate", "cost", "preco", "precio", "tarifa", "valor", "custo"),
)
PER_ENERGY = re.compile(r"(?:/|\bper|\bpor|\ba|[$€£¢]|eur|usd|brl|gbp|cents?|ct) ?[kmg]wh")
#: Charges that add up. The words of one line name the same charge, and an earlier line wins.
_PARTS = (
    {"tusd", "distribution", "distribuicao", "distribucion", "network", "grid", "delivery", "rede", "redes", "red"},
    {"tust", "transmission", "transmissao", "transmision", "transporte"},
    {"peaje", "peajes", "acceso", "acesso"},
    {"bandeira", "surcharge", "recargo", "adicional"},
    {"te", "energy", "energia", "supply", "generation", "generacion", "commodity", "wholesale"},
    {"cargos", "encargos", "levies"},
)
#: These may be percentages, so they add up only where they are for a kWh or MWh.
_TAXES = ({"icms"}, {"pis", "cofins"}, {"iva", "vat"}, {"tax", "taxes", "impostos", "tributos", "impuestos"}, {"fuel"})
#: Markets that always price a MWh.
_WHOLESALE = {"pld", "lmp", "pml"}
#: What follows these qualifies a charge, as in "energy with taxes".
_QUALIFIER = re.compile(r"\b(?:with|without|before|after|incl\w*|excl\w*|com|sem|con|sin|[cs]/).*")
_CENTS = re.compile(
    r"(?<![a-z])(?:(?:euro)?cents?|centavos?|centimos?|ct[mv]?s?|pence)(?![a-z])|¢|\b[cp] ?(?:[/€$]|eur|usd)"
)
_MILLS = re.compile(r"(?<![a-z])mills?(?![a-z])")
#: Few currencies price a kWh higher, and few price a MWh lower.
_DEAR_KWH = 20


class _Column(NamedTuple):
    """`stated` is whether its unit of energy is written anywhere."""

    number: int
    name: str
    written: list[float]
    divisors: list[float]
    stated: bool

    @property
    def prices(self) -> list[float]:
        return [converted(value, 1 / divisor) for value, divisor in zip(self.written, self.divisors)]


def spaced(text: str) -> str:
    """In lower case, with "megawatt-hour" and "MW·h" as "mwh"."""
    plain = re.sub(r"(?:kilo|quilo)(?:watt|vatio)s?", "kw", plain_text(text[:200]).replace("_", " "))
    return re.sub(r"([km]w)[ ·.*-]?(?:hours?|horas?|h)\b", r"\1h", re.sub(r"mega(?:watt|vatio)s?", "mw", plain))


def has_unit(text: str) -> bool:
    return bool(re.search(r"[kmg]wh", spaced(text)) or _CENTS.search(spaced(text)))


def charge_of(header: str) -> str | None:
    """Which part of a price it names."""
    words = words_of(_QUALIFIER.sub("", spaced(header)))
    words = {"te"} if "te" in words else words
    charges = (*_TAXES, *_PARTS) if PER_ENERGY.search(spaced(header)) else _PARTS
    return next((min(names) for names in charges if words & names), None)


def read_prices(
    layout: Layout, numbers: list[int], row_units: list[str], units: Units
) -> tuple[list[float], list[int]]:
    """The price of a kWh in each row, and those of the columns `numbers` that are accounted for."""
    columns = [_read_column(layout, number, numbers, row_units, units) for number in numbers]
    if any(column.stated for column in columns):  # Beside prices of a kWh, a bare total may be the bill.
        columns = [c for c in columns if c.stated or not _is_total(c) or _is_sum(c, columns)]
    chosen = _choose(layout, columns)
    if len(chosen) > 1:
        if not all(c.stated for c in chosen) and len({divisor for c in chosen for divisor in c.divisors}) > 1:
            text = tr("{file}: only some of {names} have a unit. Write it in each header, as in TE (R$/MWh).")
            raise InputError(text.format(file=layout.table.source, names=_names(chosen)))
        layout.note(tr("{file}: the price is the sum of {names}."), names=_names(chosen))
    elif len(columns) == 1 and not _is_total(chosen[0]) and len(words_of(chosen[0].name) & {"te", "tusd"}) == 1:
        text = tr("{file} gives only {name}, but energy costs TE and TUSD together.")
        layout.caution("tariff", text, tr("Add a column for the other."), name=chosen[0].name)
    for column in chosen:
        for divisor in sorted(set(column.divisors) - {1}):
            text = tr("{file}: {name} was divided by {factor}, to give the price of a kWh in whole currency.")
            layout.note(text, name=column.name, factor=int(divisor))
        if not column.stated and max(column.prices) > _DEAR_KWH:
            text = tr("{file}: {name} has no unit and was taken for a kWh, but looks like the price of a MWh.")
            layout.caution("tariff", text, tr("Write the unit in the header, as in price (R$/MWh)."), name=column.name)
    return [round(sum(row), 12) for row in zip(*(c.prices for c in chosen))], [column.number for column in columns]


def _choose(layout: Layout, columns: list[_Column]) -> list[_Column]:
    if len(columns) == 1:
        return columns
    totals = list(filter(_is_total, columns))
    wholes = totals or [column for column in columns if charge_of(column.name) is None]
    if not wholes and len({charge_of(column.name) for column in columns}) == len(columns):
        return columns
    if len(wholes) == 1 and _is_sum(wholes[0], columns):
        others = [column for column in columns if column not in wholes]
        return others if not wholes[0].stated and any(column.stated for column in others) else wholes
    plain = [c for c in columns if re.fullmatch(r"(price|preco|precio)( ?[(\[].*)?", plain_text(c.name))]
    if len(totals) == 1 and (totals[0].stated or not plain):
        chosen, text = totals, tr("{file}: the price is {name}, which is not the sum of {others}.")
        remedy = tr("Check that it is the whole price of energy, and remove the others.")
    elif len(plain) == 1 and not totals:
        chosen, text = plain, tr("{file}: the price is {name} alone, without {others}.")
        remedy = tr("If they add up, give their sum in a column called total.")
    else:
        text = tr("{file} has several prices: {names}. Keep one or, if they add up, give their sum as total.")
        raise InputError(text.format(file=layout.table.source, names=_names(columns)))
    layout.caution("tariff", text, remedy, name=chosen[0].name, others=_names([c for c in columns if c not in chosen]))
    return chosen


def _names(columns: list[_Column]) -> str:
    return listing(clipped(column.name) for column in columns)


def _is_total(column: _Column) -> bool:
    return "total" in words_of(column.name) or "+" in column.name


def _is_sum(whole: _Column, columns: list[_Column]) -> bool:
    """To within rounding. Where a unit is missing, the numbers are compared as they were written."""
    stated = all(column.stated for column in columns)
    own, *parts = (c.prices if stated else c.written for c in (whole, *(c for c in columns if c is not whole)))
    return all(abs(total - sum(row)) <= 0.01 * sum(map(abs, row)) for total, *row in zip(own, *parts))


def _read_column(layout: Layout, number: int, numbers: list[int], row_units: list[str], units: Units) -> _Column:
    """The unit is the nearest that is written: in the cell, its row, the header, or a title."""
    texts, header = layout.texts(number), layout.headers[number]
    if len(numbers) > 1 and charge_of(header) is not None:  # In accounts, a dash is a charge of nothing.
        texts = ["0" if text in ("-", "–", "—") else text for text in texts]
    title = " ".join(cell for row in layout.above for cell in row if PER_ENERGY.search(spaced(cell)))
    own = [written.unit if (written := split_number(text)) and has_unit(written.unit) else "" for text in texts]
    values = column_numbers(
        layout, [text.removesuffix(u) for text, u in zip(texts, own)], PRICE, units, layout.shown_mark(numbers)
    )
    written_values, divisors, stated = [], [], True
    for record, value, *written_units in zip(empty_records(layout), values, own, row_units):
        if value is None:
            raise record.fault(tr("its {field} is missing. Fill it in, or remove the row.", field=clipped(header)))
        if not abs(value) < 1e9:
            raise record.fault(tr("its price is absurdly large. Correct it."))
        places = [spaced(text) for text in (*written_units, header)]
        places += [] if any("wh" in text for text in places) else [spaced(title)]
        energy = next((found for text in places if (found := set(re.findall(r"([kmg])wh", text)))), set())
        energy = energy or ({"m"} if words_of(header) & _WHOLESALE else set())
        if len(energy) > 1 or any(is_scaled(_CENTS.sub("", text)) for text in places[:3]):
            raise record.fault(tr("the unit of its price is unclear. Name one in the header, as in price (R$/MWh)."))
        written_values.append(value)
        coins = 100 if any(map(_CENTS.search, places)) else 1000 if any(map(_MILLS.search, places)) else 1
        divisors.append({"m": 1e3, "g": 1e6}.get("".join(energy), 1.0) * coins)
        stated &= bool(energy)
    return _Column(number, header, written_values, divisors, stated)
