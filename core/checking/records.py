"""What a design's layers hold beside the model: each pipe's product, and what was decided for each element."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from ..network.elements import Pipe
from ..network.schema import Field
from ..network.units import Quantity
from ..pricelists.fields import CODE, DESCRIPTION, MATERIAL, NOMINAL, OUTER, PIPE_CLASS, RATING, WALL

#: The fields that are no part of the model: by layer, then by element's name, then by field.
Records = Mapping[str, Mapping[str, Mapping[str, Any]]]

SIZED, KEPT, UNBUILT, FIXED = "sized", "kept", "not built", "fixed"
DECISION = Field("decision", "Decision", str, choices=(SIZED, KEPT, UNBUILT, FIXED))
SUCTION_LEVEL = Field("suction_level", "Level pumped from", quantity=Quantity.LENGTH)
#: A pipe's fields as they were written, in JSON, which tells an edited field from one that went stale.
AS_WRITTEN = Field("as_written", "As written", str)
#: Users may edit these to choose another product. Each is an attribute of `Size`.
PRODUCT_FIELDS = (NOMINAL, MATERIAL, PIPE_CLASS, RATING, CODE)
#: These only tell two rows of a catalogue apart.
TIE_BREAKERS = (DESCRIPTION, OUTER, WALL)
DESIGN_FIELDS = (*PRODUCT_FIELDS, DECISION, AS_WRITTEN, SUCTION_LEVEL)
_OWN = ("diameter", "roughness", "status")
#: What `AS_WRITTEN` has of the drawing: the pipe's length, and that of its line.
DRAWN = ("length", "line")


def same(first: Any, second: Any) -> bool:
    """Numbers as far as a form shows them, and texts whatever their case."""
    if isinstance(first, (int, float)) and isinstance(second, (int, float)):
        return abs(first - second) <= 1e-4 * max(abs(first), abs(second))
    return str(first or "").strip().casefold() == str(second or "").strip().casefold()


def fields_now(pipe: Pipe, record: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that say what a pipe is; None where one is empty."""
    values = {field.name: record.get(field.name) for field in (*PRODUCT_FIELDS, DECISION)}
    values |= {name: getattr(pipe, name) for name in _OWN}
    return {name: value if value == value and value not in ("", 0) else None for name, value in values.items()}


def stamp(pipe: Pipe, record: Mapping[str, Any], more: Mapping[str, Any]) -> str:
    """Of the fields, only those that `record` has."""
    values = {name: value for name, value in fields_now(pipe, record).items() if name in record or name in _OWN}
    return json.dumps({**values, **more}, ensure_ascii=False, separators=(",", ":"))


def as_written(record: Mapping[str, Any]) -> dict[str, Any]:
    """What the pipe was. Empty for one that no design wrote."""
    return {name: value for name, value in _stamped(record).items() if name not in DRAWN}


def as_drawn(record: Mapping[str, Any]) -> tuple[float, float] | None:
    """Its length and its line's, as a design wrote them."""
    length, line = map(_stamped(record).get, DRAWN)
    return (length, line) if isinstance(length, (int, float)) and isinstance(line, (int, float)) else None


def _stamped(record: Mapping[str, Any]) -> dict[str, Any]:
    try:
        values = json.loads(record.get(AS_WRITTEN.name) or "{}")
    except (TypeError, ValueError, RecursionError):
        return {}
    plain = isinstance(values, dict) and all(isinstance(v, (str, int, float, type(None))) for v in values.values())
    return values if plain else {}


def edits(pipe: Pipe, record: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that were changed since a design wrote them, with their new values."""
    written, now = as_written(record), fields_now(pipe, record)
    return {name: value for name, value in now.items() if name in written and not same(value, written[name])}
