"""Understands a price list's header by its parts: what is measured, which sort of it, and in what unit."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from ..network.schema import Field
from ..tables.numbers import CURRENCY
from . import fields
from .words import meanings, plain

_ABBREVIATIONS = {
    **dict.fromkeys(("di", "id"), fields.BORE),
    **dict.fromkeys(("de", "od", "do"), fields.OUTER),
    **dict.fromkeys(("dn", "nd", "nb", "nps"), fields.NOMINAL),
}
_ADJECTIVES = {"nominal": fields.NOMINAL, "inner": fields.BORE, "outer": fields.OUTER}
_AFTER_DIAMETER = {"i": fields.BORE, "e": fields.OUTER, "o": fields.OUTER, "n": fields.NOMINAL}
_LETTERS = {**dict.fromkeys("ets", fields.WALL), "c": fields.ROUGHNESS, "l": fields.LENGTH}
PRESSURE_UNIT = r"mca|m\.? ?c\.? ?a\b\.?|mh2o|mwc|[mk]pa|bar(?:es|s)?|psi|atm|kgf?/cm2|lb/(?:in|pulg|pol)2"
_UNIT = re.compile(
    rf"(?<![a-z])(?:{PRESSURE_UNIT}|(?:m|ft)/s(?:eg)?|fps|mm|milimetros?|millimet(?:re|er)s|cm|km|m|metros?|met(?:re|er)s?"
    rf'|ft|feet|foot|pies?|in|inch(?:es)?|pol(?:egadas?)?|pulg(?:adas?)?|plg)(?![a-z])|"'
)
_MONEY = re.compile(rf"(?<![A-Za-z]){CURRENCY}(?![A-Za-z])")


@dataclass(frozen=True)
class Header:
    column: int
    text: str
    role: Field | None
    unit: str
    #: The meanings of its words. An abbreviation or a single letter stands for itself.
    parts: frozenset[str]
    #: How many of its words are unknown.
    strange: int

    @property
    def is_own_name(self) -> bool:
        """Whether it is the documented name of its field, whose meaning and unit are therefore settled."""
        name = "diameter" if self.role is fields.DIAMETER else self.role and self.role.name
        return re.split(r" ?[(\[]", self.text.lower())[0] == name

    @property
    def in_inches(self) -> bool:
        return self.unit[:2] in ("in", "po", "pu", '"')

    def taken_as(self, role: Field | None) -> Header:
        return replace(self, role=role)


def understand(column: int, text: str) -> Header:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|_", " ", _MONEY.sub(" ", text[:120]))
    # Dotted initials, as in "O.D.", make one word.
    name = re.sub(r"\b([a-z])\. ?([a-z])\b(?!\.? ?a\b)\.?", r"\1\2", plain(spaced)).replace("ø", " diameter ")
    # The cells under "OD x wall" are read as descriptions.
    name = re.sub(r"(?<=[a-z.)]) ?x ?(e|esp\w*|wall( thickness)?|wt)\b", " ", name)
    units = _UNIT.findall(name)
    words = re.findall(r"[a-z]+", _UNIT.sub(" ", name))
    # "De" and "do" are prepositions where a word follows.
    words = [word for word, after in zip(words, [*words[1:], "dn"]) if word not in ("de", "do") or after == "dn"]
    signs = {word for word in words if word in _ABBREVIATIONS or word == "pn" or len(word) == 1}
    parts = {meaning for word in words for meaning in meanings(word)} | signs
    strange = [word for word in words if word not in signs and not meanings(word)]
    if _MONEY.search(text[:120]):
        parts.add("price")
    unit = units[-1].replace("plg", "in") if units else ""
    role = _role(parts, unit, len(words))
    if (bracket := re.search(r"[(\[]([^)\]]*)", name)) and not unit and bracket[1].strip() in strange:
        unit = bracket[1].strip()
    return Header(column, text, role, unit, frozenset(parts), len(strange))


def _role(parts: set[str], unit: str, count: int) -> Field | None:
    is_pressure = bool(re.fullmatch(PRESSURE_UNIT, unit))
    for meaning, role in (("price", fields.PRICE), ("code", fields.CODE), ("description", fields.DESCRIPTION)):
        if meaning in parts:
            return role
    if "test" in parts:
        return None
    if "velocity" in parts or parts == {"v", "service"}:
        return None if "least" in parts else fields.VELOCITY
    if "roughness" in parts or parts == {"coefficient", "c"}:
        return fields.ROUGHNESS
    if "sdr" in parts or ("class" in parts and "pn" not in parts and not unit):
        return fields.PIPE_CLASS
    if (
        parts & {"pressure", "rating", "pn", "class"}
        or (is_pressure and "length" not in parts)
        or parts == {"p", "service"}
    ):
        return fields.RATING
    if "wall" in parts and not parts & {"diameter", *_ABBREVIATIONS}:
        return fields.WALL
    if "material" in parts:
        return fields.MATERIAL
    if "unit" in parts and not parts & {"length", "diameter"}:
        return fields.SALE_UNIT
    if parts & {"length", "piece"}:
        return fields.LENGTH
    if diameter := _sort_of_diameter(parts):
        return diameter
    if letters := [role for letter, role in _LETTERS.items() if parts - {"least", "nominal", "usual"} == {letter}]:
        return letters[0]
    if not count and unit in ("mm", "in", "pol", "pulg", "polegadas", "pulgadas", '"'):
        return fields.DIAMETER
    return fields.DESCRIPTION if "product" in parts or parts == {"filler"} else None


def _sort_of_diameter(parts: set[str]) -> Field | None:
    if {"nominal", "outer"} <= parts:
        return fields.OUTER
    if parts & {"e", "t"} and "diameter" not in parts:
        return None
    # "Nominal bore" is a name for the nominal size.
    found = [role for sign, role in (*_ADJECTIVES.items(), *_ABBREVIATIONS.items()) if sign in parts]
    if parts & {"diameter", "size"}:
        found += [*(role for letter, role in _AFTER_DIAMETER.items() if letter in parts), fields.DIAMETER]
    return found[0] if found else None
