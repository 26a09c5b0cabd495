"""What a pipe's feature says beyond the model: its street, and the user's other fields."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from .elements import Link
from .schema import Field

STREET = Field(
    "street",
    "Street",
    str,
    synonyms=(
        *("street_name", "streetname", "st_name", "road_name", "road"),
        *("logradouro", "nome_logradouro", "nm_logradouro", "nm_logr", "nm_log", "nome_logr", "rua", "nome_rua"),
        *("calle", "nombre_calle", "nom_calle", "nombre_via", "nome_via"),
    ),
)


def carried_columns(links: Sequence[Link]) -> dict[Field, list[Any]]:
    """The street, if any link has one, and a column for each of the user's fields."""
    streets = [getattr(link, "street", "") or None for link in links]
    rows = [dict(getattr(link, "attributes", ())) for link in links]
    return ({STREET: streets} if any(streets) else {}) | columns_of(rows)


def columns_of(rows: Sequence[Mapping[str, Any]]) -> dict[Field, list[Any]]:
    """Each of the type that holds all its values."""
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        values = [row.get(name) for row in rows]
        kinds = {type(value) for value in values if value is not None}
        small = kinds == {int} and all(abs(value or 0) < 2**31 for value in values)
        kind = int if small else float if kinds and kinds <= {int, float} else str
        columns[Field(name, name, kind)] = [value if value is None else kind(value) for value in values]
    return columns
