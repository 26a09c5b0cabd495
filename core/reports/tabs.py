"""Builds an XLSX workbook, a tab at a time. Every piece of text is written as text here, and nowhere else."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..packages import require

_LINE = {"bottom": 1, "bottom_color": "#c9d3dc"}
_LOOKS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "heading": {"bold": True, "font_size": 11},
    "remark": {"font_color": "#566473", "text_wrap": True, "valign": "top"},
    "header": {
        "bold": True,
        "bg_color": "#dde7f0",
        "text_wrap": True,
        "align": "center",
        "valign": "vcenter",
        "border": 1,
    },
    "cell": _LINE,
    "long": {**_LINE, "text_wrap": True},
    "broken": {**_LINE, "font_color": "#b71c1c", "bg_color": "#fdecea"},
    "input": {**_LINE, "bg_color": "#fff8dc"},
    "total": {"bold": True},
}
_A3, _A4, _POINTS_A_LINE = 8, 9, 13.5


class Formula(NamedTuple):
    """`value` is shown by programs that don't calculate."""

    text: str
    value: float


class Cell(NamedTuple):
    value: str | float | Formula | None
    #: A number format.
    digits: str = "General"
    look: str = ""


class Book:
    def __init__(self, title: str) -> None:
        self._file = io.BytesIO()
        self.workbook = require("xlsxwriter").Workbook(self._file, {"in_memory": True})
        self.workbook.set_properties({"title": title})
        self._formats: dict[tuple[str, str, bool], Any] = {}

    def format(self, look: str, digits: str = "General", is_text: bool = False) -> Any:
        if (key := (look, digits, is_text)) not in self._formats:
            inset = {"align": "left", "indent": 1} if is_text and look in ("cell", "long", "broken", "total") else {}
            style = {"font_size": 10, "valign": "top", "num_format": digits, **inset, **_LOOKS[look]}
            self._formats[key] = self.workbook.add_format(style)
        return self._formats[key]

    def content(self) -> bytes:
        self.workbook.close()
        return self._file.getvalue()


class Tab:
    """Rows are added from the top down. `row` is the number of the next one, as formulas count."""

    def __init__(self, book: Book, name: str, widths: Sequence[float], landscape: bool = False) -> None:
        self._book, self._widths, self.row = book, widths, 1
        self._sheet = sheet = book.workbook.add_worksheet(name)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        sheet.hide_gridlines(2)
        sheet.set_paper(_A3 if landscape else _A4)
        sheet.set_margins(0.4, 0.4, 0.6, 0.6)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&8&A&R&8&P / &N")
        if landscape:
            sheet.set_landscape()

    def title(self, text: str, look: str = "title") -> None:
        self.add([text], look)

    def paragraph(self, text: str, look: str = "remark") -> None:
        """Across the whole width. Spreadsheets don't fit a row's height to merged cells."""
        row, style = self.row - 1, self._book.format(look)
        self._sheet.merge_range(row, 0, row, len(self._widths) - 1, "", style)
        self._sheet.write_string(row, 0, _plain(text), style)
        self._sheet.set_row(row, min(_POINTS_A_LINE * (1 + len(text) // sum(self._widths)), 400))
        self.row += 1

    def skip(self) -> None:
        self.row += 1

    def header(self, titles: Sequence[str], rows_below: int | None = None) -> None:
        """With `rows_below` it heads the tab's one table: it stays in view, is on every page, and has filters."""
        row = self.row - 1
        lines = max(1 + len(title) // max(width - 3, 1) for title, width in zip(titles, self._widths))
        self._sheet.set_row(row, _POINTS_A_LINE * (lines + bool(rows_below)) + 4)
        self.add(titles, "header")
        if rows_below:
            self._sheet.freeze_panes(row + 1, 1)
            self._sheet.repeat_rows(row)
            self._sheet.autofilter(row, 0, row + rows_below, len(titles) - 1)

    def add(self, cells: Sequence[Cell | str | None], look: str = "cell") -> None:
        row, sheet = self.row - 1, self._sheet
        for column, cell in enumerate(cells):
            value, digits, own = cell if isinstance(cell, Cell) else Cell(cell)
            style = self._book.format(own or look, digits, isinstance(value, str))
            if isinstance(value, Formula):
                sheet.write_formula(row, column, value.text, style, value.value)
            elif value is None or value == "":
                sheet.write_blank(row, column, None, style)
            elif isinstance(value, str):
                sheet.write_string(row, column, _plain(value), style)
            else:
                sheet.write_number(row, column, value, style)
        self.row += 1


def _plain(text: str) -> str:
    # XlsxWriter takes a text between these tags for its own XML.
    return text.encode("utf-8", "replace").decode() + " " * (text.startswith("<r>") and text.endswith("</r>"))
