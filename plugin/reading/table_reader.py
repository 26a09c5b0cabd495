"""Finds the table behind a parameter: a text file, a spreadsheet, or a layer."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtCore import QUrl

from ...core.errors import InputError
from ...core.tables.table import MOST_BYTES, Row, Table, read_table
from ...core.text import listing, tr
from ..compat import cell

_TEXT = (".csv", ".txt", ".tsv", ".dat", ".tab", ".prn", "")
_SPREADSHEETS = (".xlsx", ".ods", ".xls")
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


def _spreadsheet(path: Path, name: str) -> Table:
    if path.stat().st_size > MOST_BYTES:
        raise InputError(tr("{file} is too large for a table. Check that it is the right file.", file=path.name))
    for option, value in _AS_WRITTEN.items():
        gdal.SetThreadLocalConfigOption(option, value)
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        book = gdal.OpenEx(str(path), gdal.OF_VECTOR, allowed_drivers=["XLSX", "ODS", "XLS"])
        sheets = [book.GetLayer(place) for place in range(book.GetLayerCount())] if book else []
        filled = [sheet for sheet in sheets if sheet.GetFeatureCount() and name in ("", sheet.GetName())]
        rows: list[Row] = [(row.GetFID(), list(row.items().values())) for sheet in filled[:1] for row in sheet]
    except RuntimeError:
        rows = []
    finally:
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
