"""The column of a tariff that gives a charge for each kW of a band's peak."""

from __future__ import annotations

from ..errors import InputError
from ..network.schema import Field
from ..network.units import Units
from ..tables.layout import Layout
from ..tables.records import column_numbers, empty_records
from ..tables.words import words_of
from ..text import tr
from .tariff_prices import spaced

DEMAND_CHARGE = Field("demand_charge", "Charge a day for a kW of the band's peak")
_MONTH, _DAY = {"month", "monthly", "mo", "mes", "mensal", "mensual"}, {"day", "daily", "dia", "diario", "diaria"}
_YEAR = {"year", "yearly", "annual", "yr", "ano", "anual"}
#: Terms that are not spread, and must not pass for a day.
_OTHER_TERMS = {"h", "hour", "hora", "week", "weekly", "wk", "semana", "semanal", "quarter", "quarterly", "qtr"} | {
    prefix + ending for prefix in ("bi", "tri", "se") for ending in ("mestre", "mestral")
}


def read_charges(layout: Layout, candidates: list[int], units: Units) -> tuple[list[float], list[int]]:
    """The charge a day in each row, and the column read. A column of kW that names no term may be no price at all."""
    headers = {column: words_of(spaced(layout.headers[column])) for column in candidates}
    named = [
        column
        for column, words in headers.items()
        if words >= {"demand", "charge"} or (words & {"kw", "mw"} and words & (_MONTH | _DAY | _YEAR))
    ]
    if not named:
        return [0.0] * len(layout.rows), []
    if len(named) > 1:
        raise layout.two_columns(DEMAND_CHARGE, *named[:2])
    # The unit may be written in the cells.
    words = headers[named[0]].union(*(words_of(spaced(text)) for text in layout.texts(named[0])))
    name = layout.names(named)
    if sum(bool(words & term) for term in (_DAY, _MONTH, _YEAR)) > 1 or words >= {"kw", "mw"}:
        raise InputError(
            tr("{file}: {name} has more than one unit. Write one, in its header.", file=layout.table.source, name=name)
        )
    if words & {"kva", "hp", "cv", "cent", "cents", "centavos", "p", "c"}:
        raise InputError(tr("{file}: give {name} in whole currency for each kW.", file=layout.table.source, name=name))
    if words & _OTHER_TERMS and not words & (_DAY | _MONTH | _YEAR):
        raise InputError(tr("{file}: give {name} for a day, a month or a year.", file=layout.table.source, name=name))
    days = 365 if words & _YEAR else 30 if words & _MONTH else 1
    if days > 1:
        layout.note(tr("{file}: {name} was spread over {count} days."), name=name, count=days)
    elif not words & _DAY:
        text = tr(
            "{file}: {name} is charged for each day of the run. If it is monthly, head it demand_charge (/month)."
        )
        layout.note(text, name=name)
    texts = ["" if text in ("-", "–", "—") else text for text in layout.texts(named[0])]
    values = [value or 0.0 for value in column_numbers(layout, texts, DEMAND_CHARGE, units, layout.shown_mark(named))]
    for record, value in zip(empty_records(layout), values):
        if not 0 <= value < 1e9:
            raise record.fault(tr("its demand charge is negative or absurdly large. Correct it."))
    return [value / days / (1000 if "mw" in words else 1) for value in values], named
