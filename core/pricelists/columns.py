"""Decides which column of a price list is which, by its header and by what must be true of its values."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import median

from ..network.schema import Field
from ..tables.headers import column_name
from ..tables.layout import Layout, find_layout
from ..tables.records import missing_columns
from ..tables.table import Table
from ..tables.unit_names import is_unit
from ..text import clipped, tr
from . import fields
from .cells import Cells, is_composite
from .descriptions import describe
from .headers import Header, understand
from .matrix import by_class
from .prices import basis, choose_price, doubt_price
from .words import plain

DIAMETERS = (fields.BORE, fields.DIAMETER, fields.NOMINAL, fields.OUTER)
_SIZES = (*DIAMETERS, fields.DESCRIPTION, fields.MATERIAL)
#: A bore over its nominal or outer diameter: from PE of SDR 6 to the smallest pipes named in inches.
LEAST_RATIO, GREATEST_RATIO = 0.6, 1.5
#: A wall over its diameter.
WALL_SHARES = 1 / 120, 1 / 3
Columns = dict[Field, Header]


def find_header(table: Table) -> tuple[Layout, list[Header]]:
    def understood(texts: Sequence[str]) -> list[Header]:
        return [understand(column, text) for column, text in enumerate(texts) if text]

    def score(texts: list[str]) -> tuple[int, ...]:
        known = [header for header in understood(texts) if header.role]
        roles = {header.role for header in known}
        required = (fields.PRICE in roles) + any(role in roles for role in _SIZES)
        return required, len(roles), -sum(header.strange for header in known)

    def continues(above: list[str], below: list[str]) -> bool:
        def qualifies(header: Header) -> bool:
            upper = understand(0, "".join(above[header.column : header.column + 1]))
            is_basis = upper.role is fields.PRICE and (any(basis(header.text)) or header.role is fields.PRICE)
            return is_basis or is_unit(header.text.strip("()[]")) or (len(filled) > 1 and not header.strange)

        filled = [header for header in understood(below) if header.text.strip("-–— ")]
        return all(map(qualifies, filled))

    layout = by_class(find_layout(table, score, continues))
    headers = understood(layout.headers)
    roles = {header.role for header in headers}
    missing = [fields.BORE] * (not roles.intersection(_SIZES)) + [fields.PRICE] * (fields.PRICE not in roles)
    if missing:
        raise missing_columns(table, missing, fields.CATALOG_FIELDS)
    layout.check()
    return layout, headers


def choose_columns(cells: Cells, headers: list[Header]) -> tuple[Columns, list[Header]]:
    """The column of each field, and those that say something of a pipe's class."""
    headers = [_by_content(cells, header, headers) for header in headers]
    rivals: dict[Field, list[Header]] = {}
    for header in headers:
        if header.role and any(cells.texts(header)):
            rivals.setdefault(header.role, []).append(header)
    classes = rivals.pop(fields.PIPE_CLASS, [])
    prices = rivals.pop(fields.PRICE, None) or [header for header in headers if header.role is fields.PRICE]
    if not prices:
        raise missing_columns(cells.table, [fields.PRICE], fields.CATALOG_FIELDS)
    _part_diameters(cells, rivals)
    columns = {fields.PRICE: choose_price(cells, prices)}
    doubt_price(cells, columns[fields.PRICE], headers)
    repeats: list[Header] = []
    for role, found in rivals.items():
        best, *others = sorted(found, key=_rank)
        elsewhere = role is fields.DIAMETER and any(other in rivals for other in DIAMETERS if other is not role)
        if best.strange and (
            elsewhere or role is fields.RATING or (role is fields.SALE_UNIT and cells.is_numeric(best))
        ):
            continue
        columns[role] = best
        for other in others if role.type is float else ():
            if other.unit != best.unit or cells.texts(other) == cells.texts(best):
                repeats += [other] * (not other.strange)
            elif _rank(other) == _rank(best):
                raise cells.layout.two_columns(role, best.column, other.column)
    _drop_false_wall(cells, columns)
    used = {header.column for header in (*columns.values(), *classes)}
    cells.layout.note_unused(cells.layout.other_columns(used))
    for header in headers:
        doubtful = header.role in (fields.BORE, fields.DIAMETER, fields.RATING) and any(cells.texts(header))
        if header.column not in used and header not in repeats and (doubtful or _follows_size(cells, header, columns)):
            problem = tr("the column '{name}' was not used, though it may give the {field}.")
            name = column_name(fields.RATING if header.role is fields.RATING else fields.BORE)
            remedy = tr("If it does, name it '{field}', and remove any other of that meaning.", field=name)
            cells.caution("unused column", problem.format(name=clipped(header.text), field=name), remedy)
    return columns, classes


def _follows_size(cells: Cells, header: Header, columns: Columns) -> bool:
    """Whether a column of unknown meaning is a little less than the diameter in every row, as a bore would be."""
    if header.role or fields.BORE in columns or fields.DIAMETER not in columns or len(cells) < 2:
        return False
    values = (cells.millimetres(one, quiet=True) for one in (header.taken_as(fields.BORE), columns[fields.DIAMETER]))
    return all(value and size and 0.7 < value / size < 1 for value, size in zip(*values))


def _rank(header: Header) -> tuple[object, ...]:
    """A plain name before a qualified one, the least of a range, and a stated unit before none or inches."""
    weak = "product" in header.parts or "id" in header.parts
    return (
        not header.is_own_name,
        bool(header.strange),
        weak,
        "least" not in header.parts,
        header.in_inches,
        not header.unit,
    )


def _by_content(cells: Cells, header: Header, headers: list[Header]) -> Header:
    numeric = cells.is_numeric(header)
    if header.role is fields.PRICE and not numeric and "unit" in header.parts and not header.is_own_name:
        others = [other for other in headers if other.role is fields.PRICE and other is not header]
        return header.taken_as(fields.SALE_UNIT) if others else header
    if header.role is fields.SALE_UNIT and "unitari" in plain(header.text) and numeric:
        return header.taken_as(fields.PRICE)
    if header.role is fields.DESCRIPTION and numeric and not header.is_own_name:
        return header if any(describe(text).nominal for text in cells.texts(header)) else header.taken_as(None)
    if (
        header.role is fields.BORE
        and "id" in header.parts
        and not header.unit
        and not header.parts & {"diameter", "inner"}
    ):
        return header if numeric and _is_bore(cells, header, headers) else header.taken_as(fields.CODE)
    if (
        header.role is None
        and any(texts := cells.texts(header))
        and all(basis(text).is_piece for text in texts if text)
    ):
        return header.taken_as(fields.LENGTH) if all(basis(text).metres for text in texts if text) else header
    if header.role in DIAMETERS and header.strange and not numeric:
        return header if any(map(is_composite, cells.texts(header))) else header.taken_as(None)
    return header


def _is_bore(cells: Cells, header: Header, headers: list[Header]) -> bool:
    """Whether a column named ID holds inner diameters, and not identifiers."""
    whole = [int(text) for text in cells.texts(header) if text.isdecimal() and len(text) < 20]
    is_whole = len(whole) == len(cells)
    others = [other for other in headers if other.role in DIAMETERS and other is not header]
    if is_whole and len(whole) > 1 and max(whole) - min(whole) < len(whole):
        return False
    if any(other.role is fields.BORE for other in others):
        return False
    if not others:
        return not (is_whole and any(other.role is fields.DESCRIPTION for other in headers))
    values = cells.millimetres(header, quiet=True)
    for other in others:
        share = ratio(values, cells.millimetres(other, quiet=True))
        if is_whole and (share == 1 or (share > 1 and other.is_own_name and other.role is fields.DIAMETER)):
            return False
        if any(
            LEAST_RATIO < share * scale < GREATEST_RATIO
            for scale in (1,) + (25.4, 1 / 25.4) * (not is_whole or other.in_inches)
        ):
            return True
    return not is_whole


def ratio(above: Sequence[float | None], below: Sequence[float | None]) -> float:
    """The median over the rows that have both; zero if none has."""
    return median([one / other for one, other in zip(above, below) if one and other] or [0.0])


def _part_diameters(cells: Cells, rivals: dict[Field, list[Header]]) -> None:
    """Of two columns that are just diameters, one may show itself to be the nominal size or the outer diameter."""
    plain_ones = [header for header in rivals.get(fields.DIAMETER, []) if not header.strange]
    if len(plain_ones) != 2:
        return
    first, second = sorted(plain_ones, key=lambda header: ("size" in header.parts, _rank(header)))
    pairs = [pair for pair in zip(*(cells.millimetres(one, quiet=True) for one in (first, second))) if all(pair)]
    shares = [(one or 0.0) / (other or 1.0) for one, other in pairs]
    if "size" in second.parts or (first.unit != second.unit and second.unit):
        role = fields.NOMINAL
    elif shares and fields.BORE not in rivals and all(LEAST_RATIO < min(one, 1 / one) < 1 for one in shares):
        if min(shares) < 1 < max(shares):
            return
        first, second = (first, second) if shares[0] < 1 else (second, first)
        role = fields.OUTER
        problem = tr("'{small}' was taken for the bore, as it is less than '{large}'.")
        problem = problem.format(small=clipped(first.text), large=clipped(second.text))
        cells.caution("assumed catalogue bore", problem, tr("Say in each header which diameter it is."))
    else:
        return
    rivals[fields.DIAMETER] = [header for header in rivals[fields.DIAMETER] if header is not second]
    rivals.setdefault(role, []).append(second.taken_as(role))


def _drop_false_wall(cells: Cells, columns: Columns) -> None:
    """The letter e is also the roughness of Darcy and Weisbach, which is far less than any wall."""
    wall, size = columns.get(fields.WALL), next((columns[role] for role in DIAMETERS if role in columns), None)
    if wall and size and "wall" not in wall.parts:
        share = ratio(cells.millimetres(wall, quiet=True), cells.millimetres(size, quiet=True))
        if not WALL_SHARES[0] < share < WALL_SHARES[1]:
            del columns[fields.WALL]
