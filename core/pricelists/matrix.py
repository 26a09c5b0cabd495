"""A list with a row for each size and a column of prices for each class, turned into one with a row for each pipe."""

from __future__ import annotations

import re
from dataclasses import replace

from ..tables.headers import column_name
from ..tables.layout import Layout
from ..tables.numbers import split_number
from ..tables.records import NO_VALUE
from ..tables.table import Row
from ..text import tr
from . import fields
from .headers import PRESSURE_UNIT, understand
from .words import NUMBER

_CLASS = re.compile(
    rf"\b(?:(?:pn|sdr|rde|dr|classe?|clase|cl|k)[ .\-]*{NUMBER}(?: ?(?:{PRESSURE_UNIT}))?"
    rf"|{NUMBER} ?(?:{PRESSURE_UNIT}))(?![a-z])",
    re.IGNORECASE,
)
#: What differs from class to class, and so can't be shared by them.
_OF_ONE_CLASS = (fields.BORE, fields.WALL, fields.RATING, fields.PIPE_CLASS, fields.PRICE)


def by_class(layout: Layout) -> Layout:
    """The same layout, unless it is of that form and says that those columns are prices."""
    classes = {column: found for column, text in enumerate(layout.headers) if (found := _CLASS.findall(text))}
    shared = layout.other_columns(classes)
    # What is left of each header, such as "Price (/m)".
    rests = {re.sub(r"\(\s*\)", "", _CLASS.sub("", layout.headers[column])).strip() for column in classes}
    rest = max(rests, key=len, default="")
    if len(classes) < 2 or any(understand(0, layout.headers[column]).role in _OF_ONE_CLASS for column in shared):
        return layout
    numbers = (split_number(text) for column in classes for text in layout.texts(column))
    says_price = any(understand(0, text).role is fields.PRICE for text in ([rest] if rest else layout.titles))
    if not (says_price or any(number and number.currency for number in numbers)) or not all(map(rest.count, rests)):
        return layout
    layout.check()
    cells = {column: layout.cells(column) for column in range(len(layout.headers))}
    rows: list[Row] = []
    for place, (number, _) in enumerate(layout.rows):
        common, texts = [cells[column][place] for column in shared], layout.row_texts(place)
        sold = [column for column in classes if "".join(texts[column : column + 1]).lower() not in NO_VALUE]
        rows += [(number, [*common, " ".join(classes[column]), cells[column][place]]) for column in sold]
        rows += [(number, common)] * (not sold and sum(map(bool, texts)) == 1)
    layout.note(tr("{file}: each of these columns has the prices of a class: {names}."), names=layout.names([*classes]))
    price = rest if understand(0, rest).role is fields.PRICE else f"{tr('Price')} {rest}".strip()
    headers = [*(layout.headers[column] for column in shared), column_name(fields.PIPE_CLASS), price]
    return replace(layout, headers=headers, rows=rows)
