"""How a field is declared. Layers, INP files, checks and the reference page all derive from it."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from functools import cache
from typing import Any

from ..text import tr
from .units import Quantity, Units


@dataclass(frozen=True)
class Field:
    """One attribute of an element, a table row or a result."""

    name: str
    title: str
    type: type = float
    quantity: Quantity = Quantity.NONE
    default: Any = None
    required: bool = False
    choices: tuple[str, ...] = ()
    #: "positive", "not negative", or "" for any number.
    sign: str = ""
    #: "pattern" or "curve" where the value is the name of one.
    refers_to: str = ""
    #: The INP section and the position after the name, where the value has a column of its own.
    inp: tuple[str, int] | None = None
    #: Other names under which users' layers and tables hold it.
    synonyms: tuple[str, ...] = ()

    def alias(self, units: Units) -> str:
        return units.titled(tr(self.title), self.quantity)


def number(title: str, quantity: Quantity = Quantity.NONE, default: float | None = None, **more: Any) -> Any:
    """Declare a numeric attribute. A required one is NaN until it is given."""
    return _declare(Field("", title, float, quantity, math.nan if more.get("required") else default, **more))


def text(title: str, default: str = "", **more: Any) -> Any:
    """Declare a text attribute."""
    return _declare(Field("", title, str, default=default, **more))


def _declare(field: Field) -> Any:
    return dataclasses.field(default=field.default, metadata={"field": field})


@cache
def _declared(kind: type) -> tuple[Field, ...]:
    attributes = [item for item in dataclasses.fields(kind) if "field" in item.metadata]
    return tuple(dataclasses.replace(item.metadata["field"], name=item.name) for item in attributes)


def fields_of(kind: type) -> tuple[Field, ...]:
    """The declared fields of a dataclass: its name and ends first, then its own, then inherited ones."""
    own = vars(kind).get("__annotations__", {})
    return tuple(sorted(_declared(kind), key=lambda f: (f.name not in _LEADING, f.name not in own)))


def field_of(kind: type, name: str) -> Field:
    return next(field for field in _declared(kind) if field.name == name)


def inp_columns(kind: type, section: str) -> list[Field]:
    """The fields that follow the name on a line of `section`, in order."""
    sections = (section, "*") if section == getattr(kind, "layer", "").upper() else (section,)
    found = [field for field in _declared(kind) if field.inp and field.inp[0] in sections]
    return sorted(found, key=lambda field: field.inp[1] if field.inp else 0)


_LEADING = ("name", "start_node", "end_node")
