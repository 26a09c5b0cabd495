"""Pressure ratings, from a column, a PN or a class."""

from __future__ import annotations

import re

from ..network.units import Quantity
from ..tables.numbers import split_number
from ..tables.unit_names import unit_factor
from ..text import clipped, tr
from . import fields
from .cells import Cells
from .descriptions import METRIC, describe
from .fields import Specification
from .headers import Header
from .words import plain

#: Bar. No water main is rated below the first, and no plastic one above the second.
_LEAST_RATING, _STRONGEST_PLASTIC = 2.5, 32.0
_LEAST_CLASS_IN_PSI, _GREATEST_CLASS_IN_PSI = 100, 350


def bars(value: float, unit: str) -> float:
    return value * (unit_factor(unit, Quantity.PRESSURE, METRIC) or 0.0)


def read_ratings(cells: Cells, header: Header) -> list[Specification]:
    """What each cell of a column of ratings says."""
    texts = cells.texts(header)
    worded = [describe(text) if text and not split_number(text) else Specification() for text in texts]
    numbers = [
        None if found != Specification() else cell for found, cell in zip(worded, cells.layout.cells(header.column))
    ]
    is_pn = "pn" in header.parts or {"pressure", "nominal"} <= header.parts or "timbraje" in plain(header.text)
    per_bar = unit_factor("bar", Quantity.PRESSURE, cells.units) or 1.0
    for place, (value, unit) in enumerate(cells.numbers(header, fields.RATING, header.unit, numbers)):
        if value is None:
            continue
        if is_pn and not unit:
            worded[place].pn = value
        elif unit or header.is_own_name or value / per_bar >= _LEAST_RATING:
            worded[place].rating = value / per_bar
            if not unit and not header.is_own_name:
                note = tr("'{name}' names no unit, and was read in {unit}.")
                cells.note(note.format(name=clipped(header.text), unit=cells.units.label(Quantity.PRESSURE)))
        else:
            problem = tr("the unit of '{name}' is in doubt. Name it in the header, as in '{name} (bar)'.")
            raise cells.fault(place, problem.format(name=clipped(header.text)))
    return worded


def class_text(header: Header, text: str) -> str:
    """A bare number in a column of classes, with the word that its header gives it."""
    if not re.fullmatch(r"[0-9.,]+", text):
        return text
    word = re.search(r"classe|clase|class|\bcl\b", plain(header.text))
    return f"{'SDR' if 'sdr' in header.parts else word[0].capitalize() if word else header.text} {text}"


def rate_by_pn(cells: Cells, place: int, given: Specification) -> None:
    """PN is in bar, except on Brazilian irrigation pipe, whose PN 40 to PN 125 are metres of water."""
    if given.rating is not None or given.pn is None:
        return
    unit = "bar"
    if given.pn > _STRONGEST_PLASTIC and given.material not in ("Ductile iron", "Steel"):
        unit = "mca"
    elif 0 < given.pn < _LEAST_RATING:
        unit = "MPa"
    given.rating = bars(given.pn, unit)
    cells.note(tr("PN was read in {unit}.", unit=unit), place)


def rate_by_class(cells: Cells, place: int, given: Specification) -> None:
    """For a class of no known series: Spanish-speaking countries number them in kgf/cm², and the USA in psi."""
    if given.rating is None and re.fullmatch("C[0-9]+", given.series):  # ISO 2531 names these by their bar.
        given.rating = float(given.series[1:])
    number = given.class_number
    if given.rating is not None or not number or given.series == "PBA":
        return
    if number <= _STRONGEST_PLASTIC and (given.class_word in ("clase", "c") or given.material == "PE"):
        unit = "kgf/cm²"
    elif given.class_word == "class" and _LEAST_CLASS_IN_PSI <= number <= _GREATEST_CLASS_IN_PSI:
        unit = "psi"
    else:
        return
    given.rating = bars(number, unit)
    cells.note(tr("the class was read as a rating in {unit}.", unit=unit), place)
