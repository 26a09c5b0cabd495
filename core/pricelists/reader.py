"""Reads a price list into the values of a catalogue's sizes."""

from __future__ import annotations

import re
from dataclasses import replace

from ..network.schema import Field
from ..network.units import Quantity, Units
from ..tables.records import Record
from ..tables.table import Table
from ..tables.unit_names import unit_factor
from ..text import tr
from . import fields
from .bores import material_name, read_dimensions, settle
from .cells import Cells, is_composite
from .columns import DIAMETERS, Columns, choose_columns, find_header
from .descriptions import describe
from .fields import Specification
from .prices import unit_costs
from .ratings import class_text, rate_by_class, rate_by_pn, read_ratings
from .rows import keep_pipes, merged_down


def read_price_list(table: Table, units: Units) -> list[Record]:
    """A record for each pipe, with the values of `CATALOG_FIELDS`. What was assumed goes to the table's notes."""
    layout, headers = find_header(table)
    cells = Cells(layout, headers, units)
    columns, classes = choose_columns(cells, headers)
    contexts = keep_pipes(cells, columns)
    texts = {field: cells.texts(columns.get(field)) for field in (fields.CODE, fields.DESCRIPTION)}
    texts[fields.MATERIAL] = merged_down(cells, columns.get(fields.MATERIAL), columns, contexts)
    by_class = [[class_text(one, text) for text in merged_down(cells, one, columns, contexts)] for one in classes]
    labels = [" ".join(row).strip() for row in zip([""] * len(cells), *by_class)]
    descriptions = [" ; ".join(row) for row in zip(texts[fields.MATERIAL], labels, texts[fields.DESCRIPTION])]
    pipes = _specifications(cells, columns, descriptions, [context.heading for context in contexts])
    sale, length = columns.get(fields.SALE_UNIT), columns.get(fields.LENGTH)
    costs = unit_costs(
        cells, columns[fields.PRICE], sale, length, descriptions, [context.basis for context in contexts]
    )
    numbers = {field: _numbers(cells, columns, field) for field in (fields.ROUGHNESS, fields.VELOCITY)}
    records = []
    for place, pipe in enumerate(pipes):
        standard = settle(cells, place, pipe)
        rate_by_class(cells, place, pipe)
        values: dict[str, object] = {field.name: column[place] for field, column in texts.items()}
        values |= {field.name: column[place] for field, column in numbers.items()}
        values |= {fields.PRICE.name: costs[place], fields.PIPE_CLASS.name: labels[place], **_in_model(pipe, units)}
        if standard:
            values[fields.PIPE_CLASS.name] = standard.pipe_class
            values[fields.MATERIAL.name] = values[fields.MATERIAL.name] or material_name(standard)
        records.append(Record(layout.where(place), values, {}))
    _doubt_ratings(cells, pipes, labels)
    cells.tell()
    return records


def _numbers(cells: Cells, columns: Columns, field: Field) -> list[float | None]:
    if field not in columns:
        return [None] * len(cells)
    return [value for value, _ in cells.numbers(columns[field], field, columns[field].unit)]


def _specifications(
    cells: Cells, columns: Columns, descriptions: list[str], headings: list[str]
) -> list[Specification]:
    """Columns count before a row's description, and that before the heading above it."""
    rated = fields.RATING in columns
    pipes = read_ratings(cells, columns[fields.RATING]) if rated else [Specification() for _ in descriptions]
    sizes = [cells.texts(columns[role]) for role in DIAMETERS if role in columns]
    for place, (pipe, description, heading) in enumerate(zip(pipes, descriptions, headings)):
        above = replace(describe(heading), bore=None, nominal=None, outer=None, wall=None)
        own = describe(description)
        # A supplier's name may say "irrigation".
        above.is_other_line &= bool(above.material or above.series) and not own.series
        for text in (column[place] for column in sizes):
            if is_composite(text):
                pipe.complete(describe(text))
        pipe.complete(replace(own, rating=None) if pipe.pn else own)
        if pipe.material in ("", above.material) and not _lists_several(heading):
            classed = pipe.rating or pipe.pn or pipe.sdr or pipe.class_number
            pipe.complete(
                replace(above, rating=None, pn=None, sdr=None, class_number=None, class_word="") if classed else above
            )
        rate_by_pn(cells, place, pipe)
    read_dimensions(cells, columns, pipes)
    return pipes


def _lists_several(heading: str) -> bool:
    """Whether a heading such as "PVC and PE" or "classes 12, 15" is about more than one kind of pipe."""
    parts = [describe(part) for part in re.split(r"(?i), |/|\b(?:e|y|and|ou|or)\b", heading)]
    kinds = ({getattr(part, name) for part in parts} - {None, ""} for name in ("material", "series", "pn", "sdr"))
    return any(len(kind) > 1 for kind in kinds) or bool(re.search(r"[0-9] ?(, |/| e | y | and )[0-9]{1,2}\b", heading))


def _in_model(pipe: Specification, units: Units) -> dict[str, float | None]:
    per_mm, per_bar = unit_factor("mm", Quantity.DIAMETER, units), unit_factor("bar", Quantity.PRESSURE, units)
    given = (
        (fields.BORE, pipe.bore, per_mm),
        (fields.NOMINAL, pipe.nominal, per_mm),
        (fields.OUTER, pipe.outer, per_mm),
        (fields.WALL, pipe.wall, per_mm),
        (fields.RATING, pipe.rating, per_bar),
    )
    # Thirteen digits drop the noise of the conversions.
    return {field.name: value and float(f"{value * (factor or 1.0):.13g}") for field, value, factor in given}


def _doubt_ratings(cells: Cells, pipes: list[Specification], labels: list[str]) -> None:
    some = any(pipe.rating for pipe in pipes)
    for place, (pipe, label) in enumerate(zip(pipes, labels)):
        if pipe.bore and pipe.rating is None and (some or label or pipe.class_number):
            problem = tr("no pressure rating is known, so none is checked.")
            cells.caution("no rating", problem, tr("Add a column of pressure ratings, with its unit."), place)
