"""Writes an algorithm's outputs. Files are made beside their targets and move in only when all are whole."""

from __future__ import annotations

import os
import re
from collections.abc import Collection
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ..core.errors import InputError
from ..core.files import staged
from ..core.sheets import Sheet
from ..core.text import tr
from .compat import save_default_style
from .features import is_undefined
from .loading import load_despite_cancelling, show
from .sheet_writer import fill_sink, geometry_type, sheet_fields
from .symbols import column_name
from .table_reader import layer_file

Style = Callable[[QgsVectorLayer, Sheet], None]
#: A destination that is no plain file: "memory:", "ogr:dbname=…", "postgres:…".
_PROVIDER = re.compile(r"[A-Za-z]{2,}:")
_TABLE_IN_FILE = re.compile(r"ogr:dbname='(.*)' table=\"(.*)\"")

#: The CRS and indexes of an earlier Shapefile, which would be taken for those of the one that replaces it.
_SHAPEFILE_EXTRAS = (".prj", ".qpj", ".qix", ".sbn", ".sbx")


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """Styles a layer as QGIS adds it to the project, from the toolbox, a batch or a model."""

    #: QGIS owns a post-processor but lets its Python half be collected.
    alive: list[_Styler] = []  # noqa: RUF012

    def __init__(self, dress: Callable[[QgsVectorLayer], None]) -> None:
        super().__init__()
        self._dress = dress
        _Styler.alive = [styler for styler in _Styler.alive if not sip.isdeleted(styler)] + [self]

    def postProcessLayer(self, layer: QgsVectorLayer, context: QgsProcessingContext, feedback: Any) -> None:
        show(layer, self._dress)


class Outputs(ExitStack):
    """The destinations of one run. `results` is what the algorithm returns."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        super().__init__()
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self.results: dict[str, Any] = {}
        self._paths: dict[str, str] = {}
        self._to_load: dict[str, Callable[[QgsVectorLayer], None]] = {}
        for definition in algorithm.destinationParameterDefinitions():
            name, value = definition.name(), parameters.get(definition.name())
            # The batch dialog gives a definition even for a cell that was left empty.
            blank = isinstance(value, QgsProcessingOutputLayerDefinition) and value.sink.staticValue() == ""
            if value is None or value == "" or blank:
                continue
            if definition.type() == "sink":
                self._paths[name] = str(
                    value.sink.staticValue() if isinstance(value, QgsProcessingOutputLayerDefinition) else value
                )
                if (
                    not self._paths[name]
                    or self._paths[name] in ("None", "NULL", "TEMPORARY_OUTPUT")
                    or not isinstance(value, (str, QgsProcessingOutputLayerDefinition))
                ):
                    self._paths[name] = "memory:"
            elif path := algorithm.parameterAsFileOutput(parameters, name, context):
                self._paths[name] = path

    def wants(self, name: str) -> bool:
        return name in self._paths

    def refuse_harm(self, inputs: Collection[Path]) -> None:
        """Before any work: no output may be an input, another output, or in a place that can't be written."""
        files = {name: self._file(name) for name, path in self._paths.items() if not _PROVIDER.match(path)}
        protected = {path.resolve() for path in inputs}
        protected |= {path.with_suffix(".dbf") for path in protected if path.suffix == ".shp"}
        # Tables may share a file with each other, but not with an output that replaces the file.
        tables: dict[tuple[Path, str], str] = {}
        for name, path in self._paths.items():
            if path.startswith("ogr:"):
                address = QgsDataSourceUri(path[4:])
                file = Path(address.database() or path[4:]).resolve()
                if (first := tables.setdefault((file, address.table().lower()), name)) != name:
                    files[first] = file
                if file in protected or file in files.values() or not address.table():
                    files[name] = file
        for name, file in files.items():
            folder = next(parent for parent in file.parents if parent.exists())
            if "|layername=" in str(file).lower():
                problem = tr("{name} names a layer inside a file: {file}. Give the file alone, without '|layername='.")
            elif file in protected:
                problem = tr("{name} would overwrite the input {file}. Choose another file.")
            elif _is_being_edited(file, self._context):
                problem = tr("{name} would replace {file}, which is open with edits. Close it, or choose another file.")
            elif list(files.values()).count(file) > 1:
                problem = tr("{name} and another output are both {file}. Give each its own file.")
            elif (
                file.is_dir()
                or not folder.is_dir()
                or not os.access(folder, os.W_OK)
                or (file.exists() and not os.access(file, os.W_OK))
            ):
                problem = tr("{name} can't be written to {file}. Choose another place.")
            else:
                continue
            raise InputError(problem.format(name=name, file=file))

    def _file(self, name: str) -> Path:
        """With the extension that QGIS will add to a layer's file if it has none."""
        path, definition = self._paths[name], self._algorithm.parameterDefinition(name)
        if definition.type() == "sink" and not Path(path).suffix:
            path += f".{definition.defaultFileExtension()}"
        return Path(path).resolve()

    def draft(self, name: str) -> Path:
        """Where to write the file for an output."""
        self.results[name] = self._paths[name]
        return self.enter_context(staged(Path(self._paths[name])))

    def text(self, name: str, make: Callable[[], str]) -> None:
        if self.wants(name):
            self.draft(name).write_bytes(make().encode("utf-8", "replace"))

    def layer(
        self, name: str, sheet: Sheet, crs: QgsCoordinateReferenceSystem, style: Style | None = None, title: str = ""
    ) -> None:
        if not self.wants(name):
            return

        def dress(layer: QgsVectorLayer) -> None:
            for column in sheet.columns:
                layer.setFieldAlias(
                    layer.fields().lookupField(column_name(layer, column.name)), column.alias(sheet.units)
                )
            if style and layer.isSpatial():
                style(layer, sheet)

        if _PROVIDER.match(self._paths[name]):
            self._to_provider(name, sheet, crs, dress)
        else:
            self._to_file(name, sheet, crs, dress)
        if self._context.willLoadLayerOnCompletion(self.results[name]):
            details = self._context.layerToLoadOnCompletionDetails(self.results[name])
            details.setPostProcessor(_Styler(dress))
            self._to_load[self.results[name]] = dress
            if title and details.name in ("", self._algorithm.parameterDefinition(name).description()):
                details.name, details.forceName = title, self._paths[name].startswith("memory:")

    def load_despite_cancelling(self) -> None:
        """Once the files are in place."""
        for destination, dress in self._to_load.items():
            load_despite_cancelling(destination, self._context, dress)

    def load_with_its_style(self, source: str, name: str) -> None:
        """Asks QGIS to add a layer that is not an output of its own."""
        if self._context.project() is not None:
            details = QgsProcessingContext.LayerDetails(name, self._context.project(), name)
            details.forceName = True
            self._context.addLayerToLoadOnCompletion(source, details)
            self._context.layerToLoadOnCompletionDetails(source).setPostProcessor(_Styler(_own_style))

    def _to_provider(
        self, name: str, sheet: Sheet, crs: QgsCoordinateReferenceSystem, dress: Callable[[QgsVectorLayer], None]
    ) -> None:
        sink, destination = self._algorithm.parameterAsSink(
            self._parameters, name, self._context, sheet_fields(sheet), geometry_type(sheet), crs
        )
        if sink is None or not fill_sink(sink, sheet):
            raise self._failure(name)
        del sink
        self.results[name] = destination
        if _TABLE_IN_FILE.match(self._paths[name]):
            store_style(QgsVectorLayer(destination, name.lower(), "ogr"), dress)
        elif layer := self._context.temporaryLayerStore().mapLayer(destination):
            dress(layer)

    def _to_file(
        self, name: str, sheet: Sheet, crs: QgsCoordinateReferenceSystem, dress: Callable[[QgsVectorLayer], None]
    ) -> None:
        # This adds a missing extension, and marks the layer to be loaded if the user asked for that.
        self._paths[name] = self._algorithm.parameterAsOutputLayer(self._parameters, name, self._context)
        target = Path(self._paths[name]).resolve()
        stale: list[Path] = []
        self.push(lambda failure, *_: None if failure else _remove(stale))
        draft = self.draft(name)
        sink, _ = QgsProcessingUtils.createFeatureSink(
            str(draft), self._context, sheet_fields(sheet), geometry_type(sheet), crs, {"fileEncoding": "UTF-8"}
        )
        filled = fill_sink(sink, sheet, draft.suffix.lower() == ".csv")
        del sink
        written = QgsVectorLayer(str(draft), draft.stem, "ogr")
        # A full disk can show only as rows that are missing once the file is closed.
        if not filled or (len(sheet) and (not written.isValid() or written.featureCount() < len(sheet))):
            raise self._failure(name)
        if written.isValid():
            store_style(written, dress)
        sip.delete(written)
        if draft.suffix.lower() == ".shp":
            stale += [target.with_suffix(kind) for kind in _SHAPEFILE_EXTRAS if not draft.with_suffix(kind).exists()]

    def _failure(self, name: str) -> InputError:
        return InputError(
            tr(
                "Can't write {file}. Check that the disk has room and that the file is not open elsewhere.",
                file=self._paths[name],
            )
        )


def _is_being_edited(file: Path, context: QgsProcessingContext) -> bool:
    """Edits would be lost, and SQLite would apply the log of an open GeoPackage to the file that replaces it."""
    log, layers = Path(f"{file}-wal"), context.project().mapLayers().values() if context.project() else ()
    edited = (layer_file(layer)[0] for layer in layers if isinstance(layer, QgsVectorLayer) and layer.isEditable())
    return (os.path.isfile(log) and log.stat().st_size > 0) or any(path and path.resolve() == file for path in edited)


def _remove(files: list[Path]) -> None:
    for file in files:
        with suppress(OSError):
            file.unlink()


def _own_style(layer: QgsVectorLayer) -> None:
    layer.loadDefaultStyle()
    if is_undefined(layer.crs()):
        layer.setCrs(QgsCoordinateReferenceSystem())


def store_style(layer: QgsVectorLayer, dress: Callable[[QgsVectorLayer], None]) -> None:
    """Keeps the style with the data: inside a GeoPackage, or else in a .qml file beside it."""
    dress(layer)
    if layer.storageType() == "GPKG":
        save_default_style(layer)
    elif layer.isSpatial():
        layer.saveNamedStyle(layer.styleURI())
