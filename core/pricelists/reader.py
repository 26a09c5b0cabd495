"""Reads a price list into the values of a catalogue's sizes."""

from __future__ import annotations

import re
from dataclasses import replace

from ..errors import InputError
from ..network.schema import Field
from ..network.units import Quantity, Units
from ..tables.records import Record, missing_columns
from ..tables.table import Table, cell_text
from ..tables.unit_names import unit_factor
from ..text import tr
from . import fields
from .bores import material_name, read_dimensions, settle
from .cells import Cells, is_composite
from .columns import DIAMETERS, Columns, choose_columns, find_header
from .descriptions import describe, is_other_goods, names_a_pipe
from .fields import Specification
from .headers import Header
from .prices import unit_costs
from .ratings import class_text, rate_by_class, rate_by_pn, read_ratings


def read_price_list(table: Table, units: Units) -> list[Record]:
    """A record for each pipe, with the values of `CATALOG_FIELDS`. What was assumed goes to the table's notes."""
    layout, headers = find_header(table)
    cells = Cells(layout, headers, units)
    columns, classes = choose_columns(cells, headers)
    headings = _keep_pipes(cells, columns)
    texts = {field: cells.texts(columns.get(field)) for field in (fields.MATERIAL, fields.CODE, fields.DESCRIPTION)}
    labels = [" ".join(row).strip() for row in zip([""] * len(cells), *(_classes(cells, one) for one in classes))]
    descriptions = [" ; ".join(row) for row in zip(texts[fields.MATERIAL], labels, texts[fields.DESCRIPTION])]
    pipes = _specifications(cells, columns, descriptions, headings)
    sale, length = columns.get(fields.SALE_UNIT), columns.get(fields.LENGTH)
    costs = unit_costs(cells, columns[fields.PRICE], sale, length, descriptions)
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


def _classes(cells: Cells, header: Header) -> list[str]:
    return [class_text(header, text) for text in cells.texts(header)]


def _numbers(cells: Cells, columns: Columns, field: Field) -> list[float | None]:
    if field not in columns:
        return [None] * len(cells)
    return [value for value, _ in cells.numbers(columns[field], field, columns[field].unit)]


def _keep_pipes(cells: Cells, columns: Columns) -> list[str]:
    """Leaves out headings, and rows that are not pipes. Returns the heading that each row left stands under."""
    layout, has_sizes = cells.layout, any(role in columns for role in DIAMETERS)
    described = cells.texts(columns.get(fields.DESCRIPTION) or columns.get(fields.MATERIAL))
    prices, heading, kept, headings = cells.texts(columns[fields.PRICE]), " ".join(layout.titles), [], []
    # Where no row says "pipe", the list is of nothing else.
    is_mixed = not has_sizes and any(map(names_a_pipe, described))
    for place, (row, text, price) in enumerate(zip(layout.rows, described, prices)):
        filled = [cell for cell in map(cell_text, row[1]) if cell]
        if len(filled) == 1 and not price and re.search(r"[^\W\d]{3}", filled[0]) and not _has_size(filled[0]):
            heading = filled[0]
            cells.note(tr("read as a heading, not as a pipe."), place)
        elif is_other_goods(text) or (is_mixed and not names_a_pipe(text)):
            cells.note(tr("left out, as not being pipe for water under pressure."), place)
        elif not has_sizes and not (price and _has_size(text)):
            problem = tr("left out, as no size or no price could be read.")
            cells.caution("unread pipe", problem, tr("Write the size as in 'DN 100', and give the price."), place)
        else:
            kept.append(row)
            headings.append(heading)
    if not kept and not has_sizes:
        raise missing_columns(cells.table, [fields.BORE], fields.CATALOG_FIELDS)
    if not kept:
        raise InputError(tr("{file} lists no pipe for water under pressure. Add some.", file=cells.table.source))
    layout.rows = kept
    return headings


def _has_size(text: str) -> bool:
    found = describe(text)
    return bool(found.bore or found.nominal or found.outer)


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
        for text in (column[place] for column in sizes):
            if is_composite(text):
                pipe.complete(describe(text))
        pipe.complete(replace(own, rating=None) if pipe.pn else own)
        if pipe.material in ("", above.material) and not _lists_several(heading):
            classed = pipe.rating or pipe.pn or pipe.sdr or pipe.class_number
            pipe.complete(
                Specification(material=above.material, series=above.series, grade=above.grade) if classed else above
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
