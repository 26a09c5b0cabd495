"""The example town as a QGIS project."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsFillSymbol,
    QgsProject,
    QgsRasterLayer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ...core.text import tr
from ..compat import add_project_model
from ..resources import ROOT
from ..styles.symbols import BLUE, GREY, ORANGE, label_with, line, marker
from .dependencies import missing_from_host
from .example_models import example_models

#: It changes when the town is remade, or the files of two towns would be mixed.
_FOLDER = "town-2"
_CENSUS_AREA = {"color": "224,130,20,25", "outline_color": ORANGE, "outline_style": "dot"}


def load_example(project: QgsProject) -> QgsVectorLayer:
    """Adds the town's layers, from a copy in the profile so that edits outlive an update. Returns its pipes."""
    folder = Path(QgsApplication.qgisSettingsDirPath(), "waterwright", _FOLDER)
    folder.mkdir(parents=True, exist_ok=True)
    for file in (ROOT / "examples" / "town").iterdir():
        if not (folder / file.name).exists():
            shutil.copyfile(file, folder / file.name)
    terrain = QgsRasterLayer(str(folder / "dem.tif"), tr("Terrain"))
    terrain.setOpacity(0.25)
    layers = [
        terrain,
        QgsVectorLayer(str(folder / "pumped_simulated_readings.csv"), tr("Simulated readings of the pumped town")),
        QgsVectorLayer(str(folder / "tariff.csv"), tr("Tariff")),
        QgsVectorLayer(str(folder / "catalog.csv"), tr("Pipe catalogue")),
    ]
    drawn = {
        "population": (tr("Population"), QgsFillSymbol.createSimple(_CENSUS_AREA)),
        "mains": (tr("Streets"), line(GREY, 1.4)),
        "pipes": (tr("Pipes"), line(BLUE, 0.5)),
        "simulated_readings": (tr("Simulated readings"), marker(ORANGE, 4, "diamond")),
        "junctions": (tr("Junctions"), marker("white", 1.8)),
        "reservoirs": (tr("Reservoirs"), marker(BLUE, 4, "square", "white")),
    }
    vectors = {name: QgsVectorLayer(str(folder / f"{name}.geojson"), title) for name, (title, _) in drawn.items()}
    for name, layer in vectors.items():
        layer.setRenderer(QgsSingleSymbolRenderer(drawn[name][1]))
    label_with(vectors["mains"], '"street"')
    for layer in (*layers, *vectors.values()):
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False)).setExpanded(False)
    project.setCrs(vectors["pipes"].crs())
    project.setPresetHomePath(str(folder))
    add_models()
    return vectors["pipes"]


def add_models() -> bool:
    """To the toolbox's "Project models", which only the desktop has."""
    provider = QgsApplication.processingRegistry().providerById("project")
    if provider is None or missing_from_host():
        return False
    for model in example_models():
        if provider.algorithm(model.name()) is None:  # The user may have edited it.
            add_project_model(provider, model)
    return True
