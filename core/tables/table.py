"""A table as it was found: cells that are not yet understood."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Union

from ..errors import InputError
from ..files import read_text
from ..network.findings import Finding
from ..text import exact, tr

MOST_BYTES = 100_000_000
Cell = Union[str, float, None]
#: A row's number, as its user would count it, and its cells.
Row = tuple[int, Sequence[Cell]]
SEPARATORS = (";", "\t", ",", "|", " ")


@dataclass
class Table:
    """Either `text`, whose separator is yet to be found, or `cells` from a layer or sheet.

    The headers are among the rows. `notes` gathers what had to be assumed, and `cautions` what puts an answer in doubt.
    """

    source: str
    text: str = ""
    cells: Sequence[Row] = ()
    #: The decimal mark of cells that were numbers before they were turned into text.
    mark: str = ""
    notes: list[str] = field(default_factory=list)
    cautions: list[Finding] = field(default_factory=list)

    def rows(self, separator: str) -> Iterator[Row]:
        if not self.text:
            yield from self.cells
        elif separator == " ":
            for number, line in enumerate(self.text.split("\n"), 1):
                # A unit in brackets belongs to the header before it.
                words = re.findall(r'"[^"]*"|\S+(?: ?[(\[][^)\]]{1,20}[)\]])?', line)
                yield number, [word.strip('"') for word in words]
        else:
            reader = csv.reader(io.StringIO(self.text.replace("\0", "")), delimiter=separator, skipinitialspace=True)
            try:
                for cells in reader:
                    yield reader.line_num, cells
            except csv.Error as error:
                raise InputError(
                    tr(
                        "{file}, row {row}: a quotation mark is not closed. Close it.",
                        file=self.source,
                        row=reader.line_num,
                    )
                ) from error


def cell_text(cell: Cell) -> str:
    if cell is None or isinstance(cell, str):
        return (cell or "").strip(" \t\r\n\u00a0\u200b\ufeff")
    return exact(cell)


def read_table(path: Path | str) -> Table:
    """A CSV or other delimited text file."""
    table = Table(Path(path).name)
    table.text = read_text(Path(path), MOST_BYTES, table.notes)
    return table
