"""Finds the table behind a parameter: a text file, a spreadsheet, or a layer."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from datetime import date
from pathlib import Path
from typing import Any
from uuid import uuid4

from osgeo import gdal
from qgis.core import QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl

from ...core.errors import InputError
from ...core.tables.table import MOST_BYTES, Cell, Row, Table, read_table
from ...core.text import listing, tr
from ..compat import cell

_TEXT = (".csv", ".txt", ".tsv", ".dat", ".tab", ".prn", "")
_SPREADSHEETS = (".xlsx", ".ods", ".xls")
_STYLES = "xl/styles.xml"
_AS_WRITTEN = {
    f"OGR_{kind}_{name}": value
    for kind in ("XLSX", "ODS", "XLS")
    for name, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}


def is_table_file(value: Any) -> bool:
    """Whether the value is a file that is read here, whatever QGIS would make of it."""
    try:
        return isinstance(value, str) and Path(value).suffix.lower() in _TEXT + _SPREADSHEETS and Path(value).is_file()
    except (OSError, ValueError):
        return False


def table_from_file(path: Path, sheet: str = "") -> Table:
    return _spreadsheet(path, sheet) if path.suffix.lower() in _SPREADSHEETS else read_table(path)


def layer_file(layer: QgsVectorLayer) -> tuple[Path | None, str]:
    """The file that a layer is read from, if any, and its name inside that file."""
    if layer.providerType() == "delimitedtext":
        return Path(QUrl.fromEncoded(layer.source().encode()).toLocalFile()), ""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts["path"]) if parts.get("path") else None, parts.get("layerName") or ""


def table_from_layer(layer: QgsVectorLayer) -> Table:
    """A layer that shows a file unchanged is read from the file, where 007 has not yet become 7."""
    path, sheet = layer_file(layer)
    as_saved = not layer.isModified() and not layer.subsetString() and layer.fields() == layer.dataProvider().fields()
    if as_saved and path and is_table_file(str(path)):
        return table_from_file(path, sheet)
    keys = set(layer.primaryKeyAttributes()) & {layer.fields().lookupField("fid")}
    columns = [column for column in range(layer.fields().count()) if column not in keys]
    rows: list[Row] = [(0, [layer.fields().at(column).name() for column in columns])]
    for number, feature in enumerate(layer.getFeatures(), 1):
        values = feature.attributes()
        rows.append((number, [cell(values[column]) for column in columns]))
    return Table(layer.name(), cells=rows)


def _with_plain_times(path: Path) -> bytes | None:
    """A copy of an XLSX file in which durations are formatted as dates and times. None if it has no durations.

    Excel gives 24:00 and 30:00 the format [h]:mm, which GDAL does not know: it returns 1 and 1.25.
    """
    if path.suffix.lower() != ".xlsx" or not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as book:
        if _STYLES not in book.namelist() or sum(part.file_size for part in book.infolist()) > 10 * MOST_BYTES:
            return None
        styles = book.read(_STYLES)
        formats = re.findall(rb"<(?:\w+:)?numFmt [^>]*\[[hH]+\][^>]*>", styles)
        durations = [b"46", *re.findall(rb'numFmtId="(\d+)"', b"".join(formats))]
        changed, count = re.subn(rb'(<(?:\w+:)?xf [^>]*numFmtId=")(?:%b)"' % b"|".join(durations), rb'\g<1>22"', styles)
        if not count:
            return None
        with zipfile.ZipFile(copy := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as written:
            for name in book.namelist():
                written.writestr(name, changed if name == _STYLES else book.read(name))
    return copy.getvalue()


def _as_duration(text: Cell) -> Cell:
    """A moment in a spreadsheet's first year is so many hours from its day zero."""
    if not isinstance(text, str) or not re.fullmatch(r"(1899|1900)/\d\d/\d\d( [\d:.]+)?", text):
        return text
    day, _, time = text.partition(" ")
    hours, _, rest = (time or "00:00:00").partition(":")
    days = (date.fromisoformat(day.replace("/", "-")) - date(1899, 12, 30)).days
    return f"{24 * days + int(hours)}:{rest}"


def _spreadsheet(path: Path, name: str) -> Table:
    if path.stat().st_size > MOST_BYTES:
        raise InputError(tr("{file} is too large for a table. Check that it is the right file.", file=path.name))
    for option, value in _AS_WRITTEN.items():
        gdal.SetThreadLocalConfigOption(option, value)
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    copy = f"/vsimem/{uuid4().hex}.xlsx"
    try:
        if retimed := _with_plain_times(path):
            gdal.FileFromMemBuffer(copy, retimed)
        book = gdal.OpenEx(copy if retimed else str(path), gdal.OF_VECTOR, allowed_drivers=["XLSX", "ODS", "XLS"])
        sheets = [book.GetLayer(place) for place in range(book.GetLayerCount())] if book else []
        filled = [sheet for sheet in sheets if sheet.GetFeatureCount() and name in ("", sheet.GetName())]
        rows: list[Row] = [(row.GetFID(), list(row.items().values())) for sheet in filled[:1] for row in sheet]
        if retimed:
            rows = [(number, [_as_duration(text) for text in cells]) for number, cells in rows]
    except (RuntimeError, OSError, KeyError, zipfile.BadZipFile, zlib.error):
        rows = []
    finally:
        if gdal.VSIStatL(copy):
            gdal.Unlink(copy)
        gdal.PopErrorHandler()
        for option in _AS_WRITTEN:
            gdal.SetThreadLocalConfigOption(option, None)
    if not rows:
        raise InputError(
            tr("{file} is empty, or is not a spreadsheet that can be read. Save it as CSV.", file=path.name)
        )
    table = Table(path.name, cells=rows, mark=".")
    if len(filled) > 1:
        note = tr("{file}: the sheet '{sheet}' was read, and not {others}.")
        table.notes.append(
            note.format(
                file=path.name, sheet=filled[0].GetName(), others=listing(sheet.GetName() for sheet in filled[1:])
            )
        )
    return table
