"""Tells a price list's pipes from its headings, footnotes, totals and other goods."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..errors import InputError
from ..tables.records import missing_columns
from ..text import clipped, tr
from . import fields
from .cells import Cells
from .columns import DIAMETERS, Columns
from .descriptions import describe, is_other_goods, names_a_pipe
from .headers import Header
from .prices import states_basis
from .words import plain

_TOTAL = re.compile(r"(sub-?|grand |valor )?total( geral| general)?\W*")
_ON_REQUEST = re.compile(r"[-–—]+|.*\b(consult\w*|cotiz\w*|cotacao|request|call|quote)\b.*|p\.?o\.?[ar]\.?|s/c")
_ZERO = re.compile(r"[^0-9]*0[0.,]*[^0-9]*")


class Context(NamedTuple):
    """What the rows around a pipe say of it: its heading, and the remark that says what its price buys."""

    heading: str
    basis: str


def keep_pipes(cells: Cells, columns: Columns) -> list[Context]:
    """Leaves only the rows that are pipes with a price, and returns the context of each."""
    layout, sizes = cells.layout, [columns[role] for role in DIAMETERS if role in columns]
    described = cells.texts(columns.get(fields.DESCRIPTION) or columns.get(fields.MATERIAL))
    price_column, kept, contexts = columns[fields.PRICE], [], []
    heading, basis = " ".join(layout.titles), next(filter(states_basis, layout.titles), "")
    # Where no row says "pipe", the list is of nothing else.
    is_mixed = not sizes and any(map(names_a_pipe, described))
    unpriced = _unpriced(cells, price_column, sizes)
    for place, (row, text, price) in enumerate(zip(layout.rows, described, cells.texts(price_column))):
        filled = [cell for cell in layout.row_texts(place) if cell] or [""]
        is_remark = len(filled) == 1 and not price and re.search(r"[^\W\d]{3}", filled[0])
        if is_remark and states_basis(filled[0]):
            basis = filled[0]
            heading = basis if describe(basis).material else heading
        elif is_remark and not _has_size(filled[0]):
            heading = filled[0]
            cells.note(tr("read as a heading, not as a pipe."), place)
        elif _TOTAL.fullmatch(plain(filled[0])) or is_other_goods(text) or (is_mixed and not names_a_pipe(text)):
            cells.note(tr("left out, as not being pipe for water under pressure."), place)
        elif unpriced[place] or (not sizes and not (price and _has_size(text))):
            problem = tr("left out, as no size or no price could be read.")
            cells.caution("unread pipe", problem, tr("Write the size as in 'DN 100', and give the price."), place)
        else:
            kept.append(row)
            contexts.append(Context(heading, basis))
    if not kept and not sizes:
        raise missing_columns(cells.table, [fields.BORE], fields.CATALOG_FIELDS)
    if not kept:
        raise InputError(tr("{file} lists no pipe for water under pressure. Add some.", file=cells.table.source))
    layout.rows = kept
    is_footnote = not any(context.basis for context in contexts)
    return [context._replace(basis=basis) if is_footnote else context for context in contexts]


def _unpriced(cells: Cells, price: Header, sizes: list[Header]) -> list[bool]:
    """A supplier writes "on request", a dash or zero. In a catalogue of the documented form, zero is a cost."""
    texts = [plain(text) for text in cells.layout.texts(price.column)]
    if price.is_own_name or any(size.is_own_name for size in sizes) or all(map(_ZERO.fullmatch, texts)):
        return [False] * len(texts)
    not_built = [any(map(_ZERO.fullmatch, row)) for row in zip([""] * len(texts), *map(cells.texts, sizes))]
    return [bool(_ON_REQUEST.fullmatch(text) or _ZERO.fullmatch(text)) and not no for text, no in zip(texts, not_built)]


def merged_down(cells: Cells, header: Header | None, columns: Columns, contexts: list[Context]) -> list[str]:
    """A spreadsheet holds a material or class that spans several rows only in the first of them."""
    texts = cells.texts(header)
    sizes = [columns[role] for role in DIAMETERS if role in columns]
    if not sizes or any(size.role is fields.BORE or size.is_own_name for size in sizes):
        return texts
    values = cells.millimetres(sizes[0], quiet=True)
    for place in range(1, len(texts)):
        goes_on = contexts[place] == contexts[place - 1] and (values[place] or 0) > (values[place - 1] or 1e9)
        if header and goes_on and not texts[place] and texts[place - 1]:
            texts[place] = texts[place - 1]
            cells.note(tr("'{name}' is empty, and was taken from the row above.", name=clipped(header.text)), place)
    return texts


def _has_size(text: str) -> bool:
    found = describe(text)
    return bool(found.bore or found.nominal or found.outer)
