"""The parameters of one run, as plain values."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ..core.errors import InputError
from ..core.network.settings import seconds
from ..core.search import Search
from ..plugin.compat import cell
from ..plugin.reading.pipe_choice import split_names
from ..plugin.reading.table_reader import is_table_file, layer_file
from . import form


class Parameters:
    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context

    def _ask(self, getter: str, name: str) -> Any:
        return getattr(self.algorithm, getter)(self.parameters, name, self.context)

    def given(self, name: str) -> bool:
        return cell(self.parameters.get(name)) not in (None, "")

    def number(self, name: str) -> float:
        return self._ask("parameterAsDouble", name)

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.given(name) else None

    def whole(self, name: str) -> int:
        return self._ask("parameterAsInt", name)

    def text(self, name: str) -> str:
        return self._ask("parameterAsString", name).strip()

    def flag(self, name: str) -> bool:
        return self._ask("parameterAsBoolean", name)

    def choice(self, name: str) -> str:
        options = self.algorithm.parameterDefinition(name).options()
        return next((option for option in options if option.lower() == self.text(name).lower()), options[0])

    def time(self, name: str) -> int | None:
        """In seconds."""
        try:
            return seconds(self.text(name)) if self.given(name) else None
        except ValueError as error:
            raise InputError(f"{name}: {error}.") from error

    def names(self, name: str) -> tuple[str, ...]:
        return split_names(self.text(name))

    def source(self, name: str) -> Any:
        return self._ask("parameterAsSource", name) if self.given(name) else None

    def raster(self, name: str) -> Any:
        return self._ask("parameterAsRasterLayer", name) if self.given(name) else None

    def layer(self, name: str) -> QgsVectorLayer | None:
        """The layer behind a parameter, even if only its selected features are asked for."""
        value = self.parameters.get(name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            return QgsProcessingUtils.mapLayerFromString(value.source.staticValue(), self.context)
        return self._ask("parameterAsVectorLayer", name) if self.given(name) else None

    def search(self) -> Search:
        return Search(
            self.choice(form.METHOD), self.number(form.TIME_LIMIT), self.whole(form.ITERATIONS), self.whole(form.SEED)
        )

    def expression_context(self) -> Any:
        return self.algorithm.createExpressionContext(self.parameters, self.context)

    def input_files(self) -> list[Path]:
        return [Path(path) for path in map(self.input_path, self.algorithm.parameterDefinitions()) if path]

    def input_path(self, definition: Any) -> str:
        name = definition.name()
        if definition.isDestination() or not self.given(name):
            return ""
        if definition.type() == "file" or is_table_file(self.parameters[name]):
            return self.text(name)
        find = {"source": self.layer, "vector": self.layer, "raster": self.raster}.get(definition.type())
        layer = find(name) if find else None
        return str(layer_file(layer)[0] or "") if layer is not None else ""
