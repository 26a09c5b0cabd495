"""Makes elements from a layer's attributes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ...core.errors import InputError
from ...core.network.elements import Element
from ...core.network.findings import Finding, error
from ...core.network.naming import unused_name
from ...core.network.schema import Field, fields_of
from ...core.network.units import Units
from ...core.tables.headers import Match, match_headers
from ...core.tables.records import NumberColumn, cell_text
from ...core.text import folded, listing, tr
from .features import Features

#: Other words for the keywords of choices.
_KEYWORDS = {
    "OPEN": ("opened", "aberto", "aberta", "abierto", "abierta"),
    "CLOSED": ("fechado", "fechada", "cerrado", "cerrada"),
    "ACTIVE": ("ativo", "ativa", "activo", "activa"),
    "YES": ("true", "1", "sim", "si"),
    "NO": ("false", "0", "nao"),
    "MIXED": ("fullymixed",),
    "2COMP": ("twocomp",),
    "PRV": ("vrp",),
    "CV": ("checkvalve", "retencao", "retencion"),
}
_KEYWORD_OF = {word: keyword for keyword, words in _KEYWORDS.items() for word in words}
#: Required fields that the geometry or the analysis can supply.
_SUPPLIED = ("name", "start_node", "end_node", "length", "diameter")


def read_elements(
    features: Features, kind: type[Element], units: Units, notes: list[str], problems: list[Finding]
) -> list[Any]:
    """One element a feature, with neither position nor vertices."""
    fields = fields_of(kind)
    columns = choose_columns(features, fields, notes)
    if features.rows and (missing := [f.name for f in fields if f.required and f.name not in (*columns, *_SUPPLIED)]):
        raise InputError(
            tr(
                "The layer {layer} has no field for {missing}. Add it, or rename the field that holds it. Its fields "
                "are: {fields}.",
                layer=features.source,
                missing=", ".join(missing),
                fields=listing(filter(None, features.headers), 20),
            )
        )
    elements = [kind(origin=features.origin(place)) for place in range(len(features.rows))]
    for field in fields:
        if field.name in columns:
            _fill(elements, features, field, columns[field.name], units, notes, problems)
    if kind.kind == "junction" and elements and "demand" not in columns:
        notes.append(tr("The layer {layer} has no field for demand, so no junction has any.", layer=features.source))
    _name_the_nameless(elements, features, notes)
    return elements


def choose_columns(features: Features, fields: Sequence[Field], notes: list[str]) -> dict[str, Match]:
    """The best column for each field that is there. A choice between other names than its own is noted."""
    matches = match_headers(features.headers, fields)
    for name, found in matches.items():
        found.sort(key=lambda match: match.column != features.added.get(name))
        best, *rest = found
        others = [other for other in rest if other.column not in features.used]
        features.used.add(best.column)
        if others and features.rows and (best.rank or not others[0].rank):
            notes.append(
                tr(
                    "{layer}: {field} was read from '{used}', and not from {others}.",
                    layer=features.source,
                    field=name,
                    used=features.headers[best.column],
                    others=listing(features.headers[other.column] for other in others),
                )
            )
    return {name: found[0] for name, found in matches.items()}


def unreadable(element: Element, cause: ValueError) -> Finding:
    """The last sentence of the cause, where it has several, is its remedy."""
    problem, stop, remedy = str(cause).rpartition(". ")
    problem, remedy = (problem, remedy) if stop else (remedy.rstrip("."), tr("Correct it."))
    return error("bad value", element, f"{problem[:1].upper()}{problem[1:]}.", remedy)


def _fill(
    elements: list[Any],
    features: Features,
    field: Field,
    match: Match,
    units: Units,
    notes: list[str],
    problems: list[Finding],
) -> None:
    cells = [row[match.column] for row in features.rows]
    numbers = NumberColumn(field, cells, units, match.unit) if field.type is float else None
    for element, value in zip(elements, cells):
        if value is None or value == "":
            continue
        if numbers is None:
            value = keyword_of(cell_text(value), field) if field.choices else cell_text(value)
        elif type(value) is not float or match.unit or not math.isfinite(value):
            try:
                value = numbers.read(value)[0]
            except ValueError as problem:
                problems.append(unreadable(element, problem))
                continue
        if value is not None and value != "":
            setattr(element, field.name, value)
    notes.extend(f"{features.source}: {note}" for note in (numbers.notes() if numbers else ()))


def keyword_of(text: str, field: Field) -> str:
    keyword = _KEYWORD_OF.get(folded(text), text.upper())
    if keyword == "ACTIVE" and keyword not in field.choices:  # In a register of assets, a pipe in service.
        keyword = "OPEN"
    return keyword if keyword in field.choices else text


def _name_the_nameless(elements: list[Any], features: Features, notes: list[str]) -> None:
    taken, given = {element.name for element in elements}, []
    for element, number in zip(elements, features.ids):
        if not element.name:
            prefix = "PU" if element.kind == "pump" else element.kind[0].upper()
            element.name = unused_name(f"{prefix}{number}" if number >= 0 else f"{prefix}_new{-number}", taken)
            taken.add(element.name)
            given.append(element.name)
    if given:
        notes.append(
            tr(
                "Features of {layer} without a name were named: {names}.",
                layer=features.source,
                names=listing(given, 5),
            )
        )
