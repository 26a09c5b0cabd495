"""The columns that a design's GeoPackage has beside the model's: its own records, and its user's fields."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..network.attributes import columns_of
from ..network.elements import Element, Pump, Valve
from ..network.model import Network
from ..network.schema import Field
from ..sheets import Sheet
from ..sizing import Size, SizingResult
from .devices import boosters, lifts, new_valves
from .records import (
    AS_WRITTEN,
    DECISION,
    DRAWN,
    FIXED,
    PRODUCT_FIELDS,
    SIZED,
    SUCTION_LEVEL,
    TIE_BREAKERS,
    stamp,
)
from .result import CheckResult

Columns = dict[Field, list[Any]]


@dataclass(frozen=True)
class Design:
    """What an analysis decided. `sizes` and `decisions` are in the order of the pipes."""

    network: Network
    catalog: Sequence[Size]
    sizes: Sequence[Size | None]
    decisions: Sequence[str]
    #: The names of the pumps and valves that it pays for.
    new_devices: Collection[str]
    #: The part of each pumped source's head that its pump gives.
    lifts: Mapping[str, float]


def sized_design(result: SizingResult, links: Sheet) -> Design:
    """`links` is the result's own sheet."""
    network, problem = result.network, result.problem
    pipes, heads = range(len(network.pipes)), {node.name: node.head for node in problem.network.reservoirs}
    return Design(
        network,
        problem.catalog,
        [result.size_of(pipe) for pipe in pipes],
        links[DECISION.name][: len(pipes)],
        {booster.pump for booster in problem.boosters}
        | {
            link.name
            for link, decision in zip(network.links, links[DECISION.name])
            if link.kind == "valve" and decision == SIZED
        },
        {node.name: node.head - heads[node.name] for node in network.reservoirs if node.name in problem.pumped_sources},
    )


def checked_design(result: CheckResult) -> Design:
    problem = result.problem
    devices = {link.name for link in (*boosters(problem), *new_valves(problem))}
    return Design(result.network, problem.catalog, result.sizes, result.decisions, devices, lifts(problem))


def design_columns(design: Design, lines: Sequence[float] = ()) -> dict[str, Columns]:
    """By layer. `lines` has the length of each pipe on the map."""
    network, lift = design.network, design.lifts
    columns: dict[str, Columns] = {"pipes": _pipe_columns(design, lines)}
    for kind in (Pump, Valve):
        decisions = [SIZED if link.name in design.new_devices else FIXED for link in network.elements(kind)]
        columns[kind.layer] = {DECISION: decisions}
    if lift:
        levels = [node.head - lift[node.name] if node.name in lift else None for node in network.reservoirs]
        columns["reservoirs"] = {SUCTION_LEVEL: levels}
    return columns


def users_columns(elements: Sequence[Element], records: Mapping[str, Mapping[str, Any]]) -> Columns:
    """Of nodes, pumps or valves, without what an earlier design wrote. Pipes carry their own."""
    columns = columns_of([records.get(element.name, {}) for element in elements])
    return {
        field: values
        for field, values in columns.items()
        if field.name != SUCTION_LEVEL.name and (field.name != DECISION.name or set(values) - {None, *DECISION.choices})
    }


def _pipe_columns(design: Design, lines: Sequence[float]) -> Columns:
    def told(fields: Sequence[Field]) -> list[Field]:
        return [field for field in fields if any(getattr(size, field.name) for size in design.catalog)]

    columns: Columns = {f: [getattr(size, f.name, None) or None for size in design.sizes] for f in told(PRODUCT_FIELDS)}
    columns[DECISION] = list(design.decisions)
    rows = [{field.name: value for field, value in zip(columns, row)} for row in zip(*columns.values())]
    more = [field.name for field in told(TIE_BREAKERS)]
    stamps = [{name: getattr(size, name) for name in more if size} for size in design.sizes]
    for pipe, line, values in zip(design.network.pipes, lines, stamps):
        if math.isfinite(line):
            values.update(zip(DRAWN, (pipe.length, line)))
    columns[AS_WRITTEN] = list(map(stamp, design.network.pipes, rows, stamps))
    return columns
