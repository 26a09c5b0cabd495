"""A table of sizes laid on a network, as if its pipes had been edited: one design of a front, or a user's own list."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..network.elements import Pipe
from ..network.naming import unused_name
from ..network.schema import Field
from ..network.units import Quantity
from ..tables.common import GROUP_FIELDS, known_name
from ..tables.records import Record, read_records
from ..tables.table import Table
from ..text import clipped, exact, listing, tr
from .matching import never_built
from .problem import CheckProblem
from .records import (
    AS_WRITTEN,
    DECISION,
    FIXED,
    KEPT,
    PRODUCT_FIELDS,
    SIZED,
    SUCTION_LEVEL,
    TIE_BREAKERS,
    UNBUILT,
    same,
    stamp,
)

#: In JSON, for each pumped source, the level that it is pumped from and its head.
PUMPED_HEADS = Field("pumped_heads", "Heads of the pumped sources", str)
SIZES_FIELDS = (
    Field("design", "Design", synonyms=("projeto", "diseno", "solucao", "solucion")),
    GROUP_FIELDS[0],
    Field("diameter", "Diameter", quantity=Quantity.DIAMETER, required=True, synonyms=("diametro", "diam")),
    Field("roughness", "Roughness", quantity=Quantity.ROUGHNESS, synonyms=("rugosidade", "rugosidad")),
    DECISION,
    *PRODUCT_FIELDS,
    *TIE_BREAKERS,
    PUMPED_HEADS,
)
_PRODUCT = tuple(field.name for field in PRODUCT_FIELDS)


def with_sizes(problem: CheckProblem, table: Table, design: int | None = None) -> CheckProblem:
    """A table with decisions is a whole design, in which other pipes cost nothing. Any other is a list of edits."""
    network, records = problem.network, dict(problem.records.get("pipes", {}))
    rows = _rows_of(read_records(table, SIZES_FIELDS, network.units), table.source, design)
    pipes, unbuilt = {pipe.name: pipe for pipe in network.pipes}, never_built(problem) - set(problem.existing)
    taken = {link.name for link in network.links}
    twins = {unused_name(f"{name}_parallel", taken): pipe for name, pipe in pipes.items()}
    by_name = _by_name(rows, {*pipes, *twins})
    for name, row in by_name.items():
        if name not in pipes:
            if not row["diameter"]:
                continue
            pipes[name] = _twin(name, twins[name])
        pipe, record = pipes[name], records.get(name, {})
        was = record.get(DECISION.name) if AS_WRITTEN.name in record else None
        was = was or (KEPT if name in problem.existing else UNBUILT if name in unbuilt else None)
        pipes[name], records[name] = _laid(pipe, record, row, was)
    if any(row[DECISION.name] for row in rows):
        others = [
            n for n in pipes if n not in by_name and records.get(n, {}).get(DECISION.name) not in DECISION.choices
        ]
        records |= {name: {**records.get(name, {}), DECISION.name: FIXED} for name in others}
        if others:
            text = tr("{file} does not size these pipes, so they stay as they are and cost nothing: {names}.")
            table.notes.append(text.format(file=table.source, names=listing(others)))
    if design is not None:
        table.notes.append(tr("The sizes are those of design {number} in {file}.", number=design, file=table.source))
    laid = replace(network, pipes=list(pipes.values()))
    return _with_heads(replace(problem, network=laid, records={**problem.records, "pipes": records}), rows[0])


def _rows_of(rows: list[Record], source: str, design: int | None) -> list[Record]:
    numbers = sorted({row["design"] for row in rows} - {None})
    if not numbers:
        if design is not None:
            raise InputError(
                tr("{file} does not number its designs. Add a column design, or clear DESIGN.", file=source)
            )
        return rows
    for row in (row for row in rows if row["design"] is None):
        raise row.fault(tr("it does not say which design it is of. Fill that in, or remove the row."))
    known = listing(map(exact, numbers)) if len(numbers) < 10 else f"{exact(numbers[0])} … {exact(numbers[-1])}"
    if design is None and len(numbers) > 1:
        raise InputError(
            tr("{file} has several designs: {known}. Give one's number as DESIGN.", file=source, known=known)
        )
    if design is not None and design not in numbers:
        text = tr("{file} has no design {number}. Set DESIGN to one of: {known}.")
        raise InputError(text.format(file=source, number=design, known=known))
    return [row for row in rows if design in (None, row["design"])]


def _by_name(rows: list[Record], known: set[str]) -> dict[str, Record]:
    found: dict[str, Record] = {}
    for row in rows:
        # In a CSV file that was written here, a name that looks like a formula has an apostrophe before it.
        if row["name"] not in known and row["name"].removeprefix("'") in known:
            row.values["name"] = row["name"][1:]
        name, decision = known_name(row, "name", known, tr("There is no pipe '{name}'.")), row[DECISION.name].lower()
        if decision not in ("", *DECISION.choices):
            choices = ", ".join(DECISION.choices)
            raise row.fault(tr("'{word}' is not one of {choices}", word=clipped(decision), choices=choices) + ".")
        if row["diameter"] < 0 or (row["roughness"] is not None and row["roughness"] <= 0 < row["diameter"]):
            raise row.fault(tr("its diameter must be zero or more, and its roughness above zero. Correct it."))
        if decision == UNBUILT and row["diameter"]:
            raise row.fault(tr("it has a diameter, but its decision is 'not built'. Correct one."))
        if found.setdefault(name, row).values != row.values:
            raise row.fault(tr("'{name}' has another size in an earlier row. Keep one.", name=name))
    return found


def _twin(name: str, pipe: Pipe) -> Pipe:
    """As sizing lays it beside an existing pipe."""
    kept = ("start_node", "end_node", "vertices", "length", "diameter", "roughness", "minor_loss", "street")
    return Pipe(name, **{field: getattr(pipe, field) for field in kept})


def _laid(pipe: Pipe, record: Mapping[str, Any], row: Record, was: str | None) -> tuple[Pipe, Mapping[str, Any]]:
    """The pipe and its record. `was` is its decision so far, if that is known."""
    decision = row[DECISION.name].lower() if row["diameter"] else UNBUILT
    given = {name: row[name] for name in _PRODUCT if row[name]}
    if decision != UNBUILT:
        unchanged = same(row["diameter"], pipe.diameter) and all(same(record.get(n), v) for n, v in given.items())
        pipe = replace(pipe, diameter=row["diameter"], roughness=row["roughness"] or pipe.roughness)
        if not decision and unchanged and was not in (None, UNBUILT):
            return pipe, record
        pipe = replace(pipe, status="OPEN") if was == UNBUILT and pipe.status == "CLOSED" else pipe
    if decision and (decision != SIZED or row["roughness"]):
        # The row says all that a design records of a pipe.
        record = {**record, **dict.fromkeys(_PRODUCT), **given, DECISION.name: decision}
        pipe = replace(pipe, status="CLOSED") if decision == UNBUILT else pipe
        more = {field.name: row[field.name] for field in TIE_BREAKERS if row[field.name]}
    else:
        # A field that was written empty counts as edited, and so must hold.
        record = {**record, **given, DECISION.name: SIZED}
        more = dict.fromkeys(["diameter", *given, *["roughness"] * bool(row["roughness"])])
    return pipe, {**record, AS_WRITTEN.name: stamp(pipe, record, more)}


def _with_heads(problem: CheckProblem, row: Record) -> CheckProblem:
    if not row[PUMPED_HEADS.name]:
        return problem
    reservoirs, records = {node.name: node for node in problem.network.reservoirs}, {**problem.records}
    try:
        for name, pair in json.loads(row[PUMPED_HEADS.name]).items():
            level, head = map(float, pair)
            if not -math.inf < level <= head < math.inf:
                raise ValueError(name)
            reservoirs[name], own = replace(reservoirs[name], head=head), records.get("reservoirs", {})
            records["reservoirs"] = {**own, name: {**own.get(name, {}), SUCTION_LEVEL.name: level}}
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        text = tr(
            "its pumped_heads don't fit the network's reservoirs. Give the network that was sized, or clear them."
        )
        raise row.fault(text) from None
    return replace(problem, network=replace(problem.network, reservoirs=list(reservoirs.values())), records=records)
