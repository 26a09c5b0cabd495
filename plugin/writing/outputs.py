"""Writes an algorithm's outputs. Files are made beside their targets and move in only when all are whole."""

from __future__ import annotations

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ...core.errors import InputError
from ...core.files import drafted, move_in
from ...core.sheets import Sheet
from ...core.text import tr
from ..compat import save_default_style
from ..reading.features import is_undefined
from ..styles.symbols import column_name
from .destinations import Destinations, wrong_format
from .loading import load_despite_cancelling, show
from .sheet_writer import fill_sink, geometry_type, sheet_fields

Style = Callable[[QgsVectorLayer, Sheet], None]
_TABLE_IN_FILE = re.compile(r"ogr:dbname='(.*)' table=\"(.*)\"")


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
    """The outputs of one run. `results` is what the algorithm returns."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        super().__init__()
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self.results: dict[str, Any] = {}
        self.destinations = Destinations(algorithm, parameters, context)
        self._to_load: dict[str, Callable[[QgsVectorLayer], None]] = {}
        self._drafts: list[Path] = []

    def __exit__(self, *failure: Any) -> Any:
        if failure[0] is None and self._drafts:
            self.callback(self.destinations.despite_layers, lambda: move_in(self._drafts))
        return super().__exit__(*failure)

    def wants(self, name: str) -> bool:
        return name in self.destinations

    def draft(self, name: str) -> Path:
        """Where to write the file for an output."""
        self.results[name] = self.destinations[name]
        self._drafts.append(self.enter_context(drafted(Path(self.destinations[name]).resolve())))
        return self._drafts[-1]

    def text(self, name: str, make: Callable[[], str]) -> None:
        if self.wants(name):
            self.draft(name).write_bytes(make().encode("utf-8", "replace"))

    def layer(
        self, name: str, sheet: Sheet, crs: QgsCoordinateReferenceSystem, style: Style | None = None, title: str = ""
    ) -> None:
        if not self.wants(name):
            return
        whole = sheet.with_carried()

        def dress(layer: QgsVectorLayer) -> None:
            for column in whole.columns:
                layer.setFieldAlias(
                    layer.fields().lookupField(column_name(layer, column.name)), column.alias(sheet.units)
                )
            if style and layer.isSpatial():
                style(layer, sheet)

        write = self._to_file if self.destinations.is_file(name) else self._to_provider
        write(name, whole, crs, dress)
        if self._context.willLoadLayerOnCompletion(self.results[name]):
            details = self._context.layerToLoadOnCompletionDetails(self.results[name])
            details.setPostProcessor(_Styler(dress))
            self._to_load[self.results[name]] = dress
            if title and details.name in ("", self._algorithm.parameterDefinition(name).description()):
                details.name, details.forceName = title, self.destinations[name].startswith("memory:")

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
        if _TABLE_IN_FILE.match(self.destinations[name]):
            store_style(QgsVectorLayer(destination, name.lower(), "ogr"), dress)
        elif layer := self._context.temporaryLayerStore().mapLayer(destination):
            dress(layer)

    def _to_file(
        self, name: str, sheet: Sheet, crs: QgsCoordinateReferenceSystem, dress: Callable[[QgsVectorLayer], None]
    ) -> None:
        # This adds a missing extension, and marks the layer to be loaded if the user asked for that.
        self.destinations[name] = self._algorithm.parameterAsOutputLayer(self._parameters, name, self._context)
        draft = self.draft(name)
        sink, _ = QgsProcessingUtils.createFeatureSink(
            str(draft), self._context, sheet_fields(sheet), geometry_type(sheet), crs, {"fileEncoding": "UTF-8"}
        )
        filled = fill_sink(sink, sheet, draft.suffix.lower() == ".csv")
        del sink
        if len(sheet) and not draft.exists():  # A table gets no .shp file, for one.
            raise InputError(wrong_format().format(name=name, file=self.destinations[name]))
        written = QgsVectorLayer(str(draft), draft.stem, "ogr")
        # A full disk can show only as rows that are missing once the file is closed.
        if not filled or (len(sheet) and (not written.isValid() or written.featureCount() < len(sheet))):
            raise self._failure(name)
        if written.isValid():
            store_style(written, dress)
        sip.delete(written)

    def _failure(self, name: str) -> InputError:
        return InputError(
            tr(
                "Can't write {file}. Check that the disk has room and that the file is not open elsewhere.",
                file=self.destinations[name],
            )
        )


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
