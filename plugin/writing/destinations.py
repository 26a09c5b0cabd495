"""Where a run's outputs go, and the places where they must not."""

from __future__ import annotations

import os
import re
import time
from collections.abc import Collection
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ...core.errors import InputError
from ...core.files import FileInUseError, check_replaceable, companions
from ...core.text import tr
from ..reading.table_reader import layer_file
from .releasing import while_released

#: A destination that is no plain file: "memory:", "ogr:dbname=…", "postgres:…".
_PROVIDER = re.compile(r"[A-Za-z]{2,}:")
#: Seconds before each new try. A map that is being drawn, or a virus scanner, holds a file for a moment.
_PAUSES = (0.0, 0.25, 0.5, 1.0)


class Destinations(dict[str, str]):
    """The path or address of each output that was asked for."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        super().__init__()
        self._algorithm, self._context = algorithm, context
        for definition in algorithm.destinationParameterDefinitions():
            name, value = definition.name(), parameters.get(definition.name())
            # The batch dialog gives a definition even for a cell that was left empty.
            blank = isinstance(value, QgsProcessingOutputLayerDefinition) and value.sink.staticValue() == ""
            if value is None or value == "" or blank:
                continue
            if definition.type() == "sink":
                self[name] = _sink_address(value, context)
            elif path := algorithm.parameterAsFileOutput(parameters, name, context):
                self[name] = path

    def is_file(self, name: str) -> bool:
        return not _PROVIDER.match(self[name])

    def refuse_harm(self, inputs: Collection[Path]) -> None:
        """Before any work: no output may be an input, another output, or in a place that can't be written."""
        files = {name: self._file(name) for name in self if self.is_file(name)}
        protected = {path.resolve() for path in inputs}
        protected |= {path.with_suffix(".dbf") for path in protected if path.suffix == ".shp"}
        # Tables may share a file with each other, but not with an output that replaces the file.
        tables: dict[tuple[Path, str], str] = {}
        for name, path in self.items():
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
            elif protected.intersection((file, *companions(file))):
                problem = tr("{name} would overwrite the input {file}. Choose another file.")
            elif self._has_unknown_format(name):
                problem = wrong_format()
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
        self.despite_layers(lambda: check_replaceable(self._replaced()))

    def despite_layers(self, action: Callable[[], None]) -> None:
        """Does something to the outputs' files. If they are in use, it tries again with the project's layers closed."""
        try:
            return action()
        except FileInUseError as error:
            failure = str(error)  # Not the error, which would make a cycle: see `while_released`.
        project = self._context.project()
        for pause in _PAUSES:
            time.sleep(pause)
            try:
                if project is None:
                    return action()
                if while_released(project, self._replaced(), action):
                    return None
                break
            except FileInUseError as error:
                failure = str(error)
        raise FileInUseError(failure)

    def _has_unknown_format(self, name: str) -> bool:
        """QGIS would add an extension of its own choice."""
        if self._algorithm.parameterDefinition(name).type() != "sink" or not self.is_file(name):
            return False
        endings = tuple(f".{known.lower()}" for known in QgsVectorFileWriter.supportedFormatExtensions())
        return bool(Path(self[name]).suffix) and not self[name].lower().endswith(endings)

    def _replaced(self) -> list[Path]:
        files = [self._file(name) for name in self if self.is_file(name)]
        return [part for file in files for part in (file, *companions(file))]

    def _file(self, name: str) -> Path:
        """With the extension that QGIS will add to a layer's file if it has none."""
        path, definition = self[name], self._algorithm.parameterDefinition(name)
        if definition.type() == "sink" and not Path(path).suffix:
            path += f".{definition.defaultFileExtension()}"
        return Path(path).resolve()


def wrong_format() -> str:
    return tr("QGIS can't write {name} in the format of {file}. End its name with .gpkg or .csv.")


def _sink_address(value: Any, context: QgsProcessingContext) -> str:
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value, _ = value.valueAsString(context.expressionContext())
    return value if isinstance(value, str) and value not in ("", "TEMPORARY_OUTPUT") else "memory:"


def _is_being_edited(file: Path, context: QgsProcessingContext) -> bool:
    """Edits would be lost, and SQLite would apply the log of an open GeoPackage to the file that replaces it."""
    log, layers = Path(f"{file}-wal"), context.project().mapLayers().values() if context.project() else ()
    edited = (layer_file(layer)[0] for layer in layers if isinstance(layer, QgsVectorLayer) and layer.isEditable())
    return (os.path.isfile(log) and log.stat().st_size > 0) or any(path and path.resolve() == file for path in edited)
