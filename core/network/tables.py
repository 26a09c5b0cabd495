"""A model as the layers and tables of a GeoPackage, and the tables back again."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..errors import InputError
from ..text import clipped, tr
from .model import CURVE_TYPES, TEXT_SECTIONS, Curve, Demand, Network, Pattern
from .schema import Field
from .settings import SETTING_SECTIONS, parse_setting
from .units import Quantity

#: Raise it when a release stores anything that an earlier one would misread, and migrate on reading.
FORMAT_VERSION = 1
ABOUT = "waterwright"
_NAME, _COMMENT, _TEXT = (
    Field("name", "Name", str, required=True),
    Field("comment", "Comment", str),
    Field("text", "Text", str),
)
TABLES: dict[str, tuple[Field, ...]] = {
    ABOUT: (Field("format_version", "Format version", int, required=True),),
    "options": (
        Field("section", "Section", str, required=True, choices=SETTING_SECTIONS),
        Field("keyword", "Keyword", str, required=True),
        Field("value", "Value", str),
    ),
    "demands": (
        Field("junction", "Junction", str, required=True),
        Field("demand", "Base demand", quantity=Quantity.FLOW, required=True),
        Field("pattern", "Demand pattern", str),
        Field("category", "Demand category", str),
    ),
    "patterns": (
        _NAME,
        Field("period", "Period", int, required=True),
        Field("multiplier", "Multiplier", required=True),
        _COMMENT,
    ),
    "curves": (
        _NAME,
        Field("x", "x", required=True),
        Field("y", "y", required=True),
        Field("type", "Type", str, choices=CURVE_TYPES),
        _COMMENT,
    ),
    "controls": (_TEXT,),
    "rules": (_TEXT,),
    "other_sections": (Field("section", "Section", str, required=True, choices=TEXT_SECTIONS), _TEXT),
}
Rows = Sequence[Sequence[Any]]


def to_tables(network: Network) -> dict[str, Rows]:
    """All but the elements. Rows are in the order of each table's fields."""
    own = ("CONTROLS", "RULES")
    return {
        ABOUT: [(FORMAT_VERSION,)],
        "options": [(section, *pair) for section, values in network.settings.items() for pair in values.items()],
        "demands": [(demand.junction, demand.demand, demand.pattern, demand.category) for demand in network.demands],
        "patterns": [
            (name, period, multiplier, pattern.comment if period == 1 else "")
            for name, pattern in network.patterns.items()
            for period, multiplier in enumerate(pattern.multipliers, 1)
        ],
        "curves": [
            (name, *point, *(("", "") if place else (curve.type, curve.comment)))
            for name, curve in network.curves.items()
            for place, point in enumerate(curve.points)
        ],
        **{section.lower(): [(line,) for line in network.texts.get(section, [])] for section in own},
        "other_sections": [
            (section, line) for section, lines in network.texts.items() if section not in own for line in lines
        ],
    }


def from_tables(tables: Mapping[str, Rows], source: str) -> Network:
    """A network without elements. Users may have edited the rows, so each is checked."""
    network = Network(source=source)
    rows = {name: list(_checked(name, tables[name], source)) for name in TABLES}
    for section, keyword, value in rows["options"]:
        try:
            keyword, value = parse_setting(section, f"{keyword} {value}".split())
        except ValueError as error:
            raise InputError(f"{source}, options, {clipped(keyword)}: {error}.") from error
        if value and network.settings.setdefault(section, {}).setdefault(keyword, value) != value:
            raise InputError(tr("{file}: the options give {keyword} twice. Keep one.", file=source, keyword=keyword))
    network.demands = [Demand(*row) for row in rows["demands"]]
    network.patterns = {row[0]: Pattern() for row in rows["patterns"]}
    for name, period, multiplier, comment in sorted(rows["patterns"], key=lambda row: row[1]):
        pattern = network.patterns[name]
        if period != len(pattern.multipliers) + 1:
            raise InputError(
                tr(
                    "{file}: the periods of pattern '{name}' must count 1, 2, 3 without gaps or repeats.",
                    file=source,
                    name=clipped(name),
                )
            )
        pattern.multipliers.append(multiplier)
        pattern.comment = pattern.comment or comment
    for name, x, y, kind, comment in rows["curves"]:
        curve = network.curves.setdefault(name, Curve())
        curve.points.append((x, y))
        curve.type, curve.comment = curve.type or kind, curve.comment or comment
    for curve in network.curves.values():
        curve.points.sort()
    statements = [(name.upper(), text) for name in ("controls", "rules") for (text,) in rows[name]]
    for section, text in (*statements, *rows["other_sections"]):
        if lines := [line.strip() for line in text.split("\n") if line.strip()]:
            network.texts.setdefault(section, []).extend(lines)
    return network


def _checked(table: str, rows: Rows, source: str) -> Iterator[tuple[Any, ...]]:
    for number, row in enumerate(rows, 1):
        values = tuple(
            str("" if value is None else value) if field.type is str else value
            for field, value in zip(TABLES[table], row)
        )
        for field, value in zip(TABLES[table], values):
            if field.type is str:
                usable = (value or not field.required) and (not value or not field.choices or value in field.choices)
            else:
                usable = isinstance(value, (int, float)) and math.isfinite(value)
            if not usable:
                raise InputError(
                    tr(
                        "{file}, table {table}, row {row}: its {field} is missing or can't be used. Correct it.",
                        file=source,
                        table=table,
                        row=number,
                        field=field.name,
                    )
                )
        yield values
