"""Fills a new dialog with the project's likely layers. Scripts and saved models never take these values."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QThread

from ..core.text import folded
from ..plugin.compat import LINE_GEOMETRY, POINT_GEOMETRY
from ..plugin.reading.table_reader import layer_file
from ..plugin.writing.geopackage import Package
from .form import NETWORK

#: How a word starts in a layer's name, in English, Portuguese and Spanish.
_NAMES = {
    "MAINS": r"street|road|mains|ruas?\b|arruamento|logradouro|eixo|vias\b|calle",
    "SOURCES": r"source|reservoir|fonte|reservatorio|manancia|fuente|embalse|deposito",
    "DEM": r"(dem|dtm|mde|mdt)\b|terrain|terreno|elevation|elevacao|elevacion|srtm",
    "CUSTOMERS": r"population|census|populacao|censo|censitario|poblacion",
    "CATALOG": r"catalog|price|preco|precio|sinapi",
    "OBSERVATIONS": r"reading|observa|leitura|lectura",
}
_GEOMETRY = {"MAINS": LINE_GEOMETRY, "SOURCES": POINT_GEOMETRY}


def preselect(algorithm: QgsProcessingAlgorithm) -> None:
    application = QCoreApplication.instance()
    # A model makes its steps in the background, where the project is out of bounds.
    if application is None or QThread.currentThread() != application.thread():
        return
    layers = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    layers = [layer for layer in layers if layer is not None and layer.isValid()]
    for definition in algorithm.parameterDefinitions():
        name, value = definition.name(), None
        if name in _NAMES:
            value = next((layer.id() for layer in layers if _suits(layer, name)), None)
        elif name == NETWORK and algorithm.parameterDefinition("PIPES"):
            value = _latest_network(layers)
        if value:
            definition.setGuiDefaultValueOverride(value)


def _suits(layer: Any, name: str) -> bool:
    if not isinstance(layer, QgsRasterLayer if name == "DEM" else QgsVectorLayer):
        return False
    if name in _GEOMETRY and layer.geometryType() != _GEOMETRY[name]:
        return False
    if name == "CUSTOMERS" and not layer.isSpatial():
        return False
    words = " ".join(map(folded, re.split(r"[\s\d_.-]+", layer.name())))
    return re.search(rf"\b({_NAMES[name]})", words) is not None and not _is_of_a_network(layer)


def _is_of_a_network(layer: Any) -> bool:
    path = Path(layer_file(layer)[0] or "")
    return path.suffix.lower() == ".gpkg" and Package(path, QgsProcessingContext()).is_ours


def _latest_network(layers: list[Any]) -> str | None:
    """Of the project's Waterwright GeoPackages, the one that was written last."""
    pipes = (layer for layer in layers if layer.source().endswith("|layername=pipes") and _is_of_a_network(layer))
    files = [Path(layer_file(layer)[0] or "") for layer in pipes]
    return str(max(files, key=lambda file: file.stat().st_mtime)) if files else None
