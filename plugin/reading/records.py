"""The fields of a layer that are no part of the model: a design's records, and users' own, such as the street."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ...core.checking.records import AS_WRITTEN, DECISION, PRODUCT_FIELDS, as_written, edits
from ...core.network.elements import Element, Pipe
from ...core.network.findings import Finding, warning
from ...core.network.schema import fields_of
from ...core.text import listing, tr
from .features import Features


def read_records(features: Features, kind: type[Element], elements: Sequence[Element]) -> dict[str, dict[str, Any]]:
    """By element's name, once the model's own fields have been read. Pipes carry their users' fields themselves."""
    wanted = (*PRODUCT_FIELDS, DECISION, AS_WRITTEN) if kind is Pipe else ()
    columns = {field.name: column for field in wanted for column in features.columns(field.name)[:1]}
    # In a layer of results, the other fields are figures that would go stale.
    is_result = features.has("unit_headloss") or (features.has("head") and features.has("pressure"))
    if kind is not Pipe and not is_result:
        own = {"", "fid", "geom", *(field.name for field in fields_of(kind))}
        unused = ((header, column) for column, header in enumerate(features.headers) if column not in features.used)
        columns = {header: column for header, column in unused if header.lower() not in own}
    rows = [{header: row[column] for header, column in columns.items()} for row in features.rows] if columns else []
    if AS_WRITTEN.name in columns and kind is Pipe:
        ours = {AS_WRITTEN.name, *(name for row in rows for name in as_written(row))}
        features.used.update(column for name, column in columns.items() if name in ours)
        rows = [{name: value for name, value in row.items() if name in ours} for row in rows]
    return {element.name: row for element, row in zip(elements, rows)}


def stale_bores(pipes: Sequence[Pipe], records: Mapping[str, Mapping[str, Any]]) -> list[Finding]:
    """Only a check has the catalogue that turns an edited size into a bore."""
    product = {field.name for field in PRODUCT_FIELDS}
    changes = (
        (pipe, edits(pipe, record)) for pipe in pipes if AS_WRITTEN.name in (record := records.get(pipe.name, {}))
    )
    stale = [pipe for pipe, edited in changes if "diameter" not in edited and any(map(edited.get, product))]
    if not stale:
        return []
    text = tr("The size or class of these pipes was edited, but their old bore was used: {names}.")
    remedy = tr("Run 'Check design', and use the network that it writes.")
    return [warning("stale bore", stale[0], text.format(names=listing(pipe.name for pipe in stale)), remedy)]
