"""A whole model in one GeoPackage: six layers, and tables for the rest."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ...core.errors import InputError
from ...core.network.attributes import carried_columns
from ...core.network.elements import ELEMENT_KINDS, LINK_KINDS
from ...core.network.high_points import HIGH_POINTS, format_spots
from ...core.network.model import Network
from ...core.network.schema import Field, fields_of
from ...core.network.tables import ABOUT, FORMAT_VERSION, TABLES, from_tables, to_tables
from ...core.search import Progress
from ...core.sheets import Sheet, shapes
from ...core.text import tr
from ..compat import cell
from ..reading.features import features_of
from ..reading.layer_reader import MappedNetwork, read_layers
from ..styles.model import dress_model_layer
from .outputs import store_style
from .sheet_writer import fill_sink, geometry_type, sheet_fields

_SQLITE = b"SQLite format 3\0"


def is_geopackage(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_SQLITE)) == _SQLITE
    except (OSError, ValueError):
        return False


def layer_source(path: Path | str, name: str) -> str:
    return f"{path}|layername={name}"


def model_sheets(network: Network, more_for_pipes: dict[Field, list[Any]]) -> dict[str, Sheet]:
    points, lines = shapes(network)
    drawn, sheets = iter([*points, *lines]), {}
    for kind in ELEMENT_KINDS:
        elements = network.elements(kind)
        sheet = sheets[kind.layer] = Sheet(network.units, [next(drawn) for _ in elements], kind in LINK_KINDS)
        for field in fields_of(kind):
            values = [getattr(element, field.name) for element in elements]
            sheet.add(field, [value or None for value in values] if field.type is str else values)
    for field, values in more_for_pipes.items():
        sheets["pipes"].add(field, values)
    sheets["pipes"].carried = carried_columns(network.pipes)
    sheets["pipes"] = sheets["pipes"].with_carried()
    if any(pipe.high_points for pipe in network.pipes):
        sheets["pipes"].add(HIGH_POINTS, [format_spots(pipe.high_points) or None for pipe in network.pipes])
    return sheets | {
        name: Sheet.of_rows(network.units, TABLES[name], rows) for name, rows in to_tables(network).items()
    }


def write_geopackage(
    path: Path, sheets: dict[str, Sheet], crs: QgsCoordinateReferenceSystem, progress: Progress
) -> None:
    """`path` must not exist yet."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG", "UTF-8"
    failure = InputError(
        tr("Can't write {file}. Check that the disk has room and that the file is not open elsewhere.", file=path.name)
    )
    for done, (name, sheet) in enumerate(sheets.items()):
        progress.advance(done / len(sheets))
        options.layerName = name
        writer = QgsVectorFileWriter.create(
            str(path), sheet_fields(sheet), geometry_type(sheet), crs, QgsCoordinateTransformContext(), options
        )
        try:
            if writer.errorMessage() or not fill_sink(writer, sheet, progress=progress):
                raise failure
        finally:
            sip.delete(writer)
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    for name, sheet in sheets.items():
        layer = QgsVectorLayer(layer_source(path, name), name, "ogr")
        try:
            if not layer.isValid() or layer.featureCount() != len(sheet):
                raise failure
            if name != ABOUT:
                store_style(layer, partial(dress_model_layer, name=name, sheet=sheet))
        finally:
            sip.delete(layer)


class Package:
    """A GeoPackage to read. Where a project has its layers open, their unsaved edits count."""

    def __init__(self, path: Path, context: QgsProcessingContext) -> None:
        self.path, self._context = path, context

    def layer(self, name: str) -> QgsVectorLayer | None:
        found = QgsProcessingUtils.mapLayerFromString(
            layer_source(self.path, name), self._context, True, QgsProcessingUtils.LayerHint.Vector
        )
        if found is not None and self._context.temporaryLayerStore().mapLayer(found.id()):
            found.setName(name)  # QGIS names it for the file, which would not tell messages apart.
        return found if found is not None and found.isValid() else None

    def needed(self, name: str) -> QgsVectorLayer:
        if (layer := self.layer(name)) is None:
            raise InputError(
                tr(
                    "{file} has lost its table '{name}'. Restore it from a copy, or import the model again.",
                    file=self.path.name,
                    name=name,
                )
            )
        return layer

    @property
    def is_ours(self) -> bool:
        return is_geopackage(self.path) and self.layer(ABOUT) is not None

    def read(self, given: dict[str, Any], progress: Progress) -> MappedNetwork:
        """The model, with the `given` sources in place of its own layers of those names."""
        base = self._tables()
        own = {kind.layer: self.needed(kind.layer) for kind in ELEMENT_KINDS if kind.layer not in given}
        if given and (added := [name for name, layer in own.items() if layer.featureCount()]):
            base.notes.append(
                tr("These layers of {file} were used too: {names}.", file=self.path.name, names=", ".join(added))
            )
        return read_layers({**own, **given}, base, self._context.transformContext(), progress)

    def _tables(self) -> Network:
        versions = [row[0] for row in self._rows(ABOUT)]
        if len(versions) != 1 or not isinstance(versions[0], int) or versions[0] < 1:
            raise InputError(
                tr(
                    "{file} has lost its format version. Restore it from a copy, or import the model again.",
                    file=self.path.name,
                )
            )
        if versions[0] > FORMAT_VERSION:
            raise InputError(tr("{file} was written by a newer Waterwright. Update the plugin.", file=self.path.name))
        return from_tables({name: self._rows(name) for name in TABLES}, self.path.name)

    def _rows(self, name: str) -> list[list[Any]]:
        layer = self.needed(name)
        columns = [layer.fields().lookupField(field.name) for field in TABLES[name]]
        if -1 in columns:
            raise InputError(
                tr(
                    "{file}: the table '{name}' has lost its field '{field}'. Add it again.",
                    file=self.path.name,
                    name=name,
                    field=TABLES[name][columns.index(-1)].name,
                )
            )
        return [[cell(feature.attribute(column)) for column in columns] for feature in features_of(layer)]
