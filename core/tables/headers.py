"""Matches the headers of users' tables and the field names of their layers to declared fields."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from ..network.schema import Field
from ..text import folded, tr
from .numbers import CURRENCY
from .unit_names import is_unit

_BRACKETED = re.compile(r"(.*?)[(\[](.*)[)\]]\W*", re.DOTALL)
_SMALL_WORDS = re.compile(r"\b(de|do|da|del|of|em|en)\b", re.IGNORECASE)
#: The word that leads to a unit, as in "Diameter in mm".
_BEFORE_UNIT = re.compile(r"(?<![^ _(\[])(?:in|em|en)[ _]+(?=[^\s)\]])", re.IGNORECASE)
_SHAPEFILE_LETTERS = 10


class Match(NamedTuple):
    """A lower `rank` is a better match."""

    rank: int
    column: int
    unit: str


def match_headers(headers: Sequence[str], fields: Sequence[Field]) -> dict[str, list[Match]]:
    """For each field that is there, the columns that could be it, best first. A column serves one field."""
    matches: dict[str, list[Match]] = {}
    for column, header in enumerate(headers):
        found = [
            (Match(rank, column, unit), field.name)
            for name, unit in _readings(_BEFORE_UNIT.sub("", header[:100].strip()))
            for field in fields
            if (rank := _rank(name, field)) is not None
        ]
        if found:
            match, name = min(found, key=lambda pair: pair[0].rank)
            matches.setdefault(name, []).append(match)
    return {name: sorted(found) for name, found in matches.items()}


def column_name(field: Field) -> str:
    """As messages name a column: in the user's language, and so that a header of that name is matched."""
    title = tr(field.title)
    return field.name if title == field.title else title[:1].lower() + title[1:]


def _readings(header: str) -> list[tuple[str, str]]:
    """The ways to split a header into a name and a unit."""
    if bracketed := _BRACKETED.fullmatch(header):
        return [(bracketed[1], bracketed[2])]
    cuts = [cut.start() for cut in re.finditer(r"[ _,/]", header)]
    tails = [(header[:cut], header[cut:].lstrip(" _,")) for cut in cuts]
    spelt = [(name, unit) for name, tail in tails for unit in (tail, tail.replace("_", "/"))]
    money = [(name, tail) for name, tail in tails if re.fullmatch(CURRENCY, tail)]
    return [(header, ""), *((name, unit) for name, unit in spelt if is_unit(unit)), *money]


def _key(name: str) -> str:
    return folded(_SMALL_WORDS.sub("", name.replace("_", " "))) or folded(name)


@cache
def _names(field: Field, translated: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    names = (field.name, *field.synonyms, field.title, translated)
    return tuple(map(_key, names)), tuple(folded(name[:_SHAPEFILE_LETTERS]) for name in names)


def _rank(name: str, field: Field) -> int | None:
    key, (whole, shortened) = _key(name), _names(field, tr(field.title))
    if not key:
        return None
    if key in whole:
        return whole.index(key)
    if len(name) == _SHAPEFILE_LETTERS and folded(name) in shortened:
        return 100 + shortened.index(folded(name))
    if len(name) == _SHAPEFILE_LETTERS and (cut := [known[: len(name)] for known in whole]).count(key):
        return 150 + cut.index(key)
    if name.rstrip().endswith(".") and len(key) >= 3 and any(known.startswith(key) for known in whole):
        return 200
    return None
