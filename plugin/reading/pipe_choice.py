"""Chooses pipes by their names or by a selection on the map."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ...core.errors import InputError
from ...core.network.elements import Pipe
from ...core.network.schema import fields_of
from ...core.tables.headers import match_headers
from ...core.tables.records import cell_text
from ...core.text import tr
from ..compat import cell
from .features import features_of


def split_names(text: str) -> tuple[str, ...]:
    """Names can hold neither spaces nor semicolons, so those part them as commas do."""
    return tuple(dict.fromkeys(text.replace(",", " ").replace(";", " ").split()))


def selected_names(source: Any, selected: Iterable[int]) -> tuple[str, ...]:
    """The names of the selected features or, where none is selected, of all."""
    name = fields_of(Pipe)[0]
    found = match_headers(source.fields().names(), [replace(name, synonyms=(*name.synonyms, "pipe_id"))])
    if not found:
        raise InputError(
            tr("The layer {layer} has no field 'name' to tell its features by. Add one.", layer=source.sourceName())
        )
    ids = set(selected)
    chosen = (feature for feature in features_of(source) if not ids or feature.id() in ids)
    return tuple(dict.fromkeys(cell_text(cell(feature.attribute(found["name"][0].column))) for feature in chosen))
