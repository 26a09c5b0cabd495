import os

import pytest
from gis import PLUGIN, new_context, plain
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer, QgsVectorLayer

from support import TOWN
from waterwright.plugin.desktop.manual import first_page


@pytest.fixture
def project():
    PLUGIN.initProcessing()
    yield QgsProject.instance()
    QgsProject.instance().removeAllMapLayers()


def defaults(name, parameter):
    """A dialog's, and a script's."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"waterwright:{name}")
    definition = algorithm.parameterDefinition(parameter)
    return definition.defaultValueForGui(), definition.defaultValue()


@pytest.mark.parametrize(
    ("algorithm", "parameter", "file", "title", "chosen"),
    [
        ("buildnetwork", "MAINS", "mains.geojson", "Eixos_de_ruas", True),
        ("buildnetwork", "MAINS", "reservoirs.geojson", "Street lights", False),
        ("buildnetwork", "SOURCES", "reservoirs.geojson", "Reservatório", True),
        ("buildnetwork", "CUSTOMERS", "population.geojson", "População 2022", True),
        ("buildnetwork", "DEM", "dem.tif", "mdt30", True),
        ("buildnetwork", "DEM", "dem.tif", "Demand", False),
        ("sizepipes", "CATALOG", "catalog.csv", "Catálogo de tubos", True),
        ("sizepipes", "CATALOG", "tariff.csv", "Tariff", False),
    ],
)
def test_a_dialog_starts_with_the_layer_whose_name_and_shape_fit(project, algorithm, parameter, file, title, chosen):
    layer = project.addMapLayer((QgsRasterLayer if file.endswith(".tif") else QgsVectorLayer)(str(TOWN / file), title))
    assert defaults(algorithm, parameter) == (layer.id() if chosen else None, None)


def test_a_dialog_starts_with_the_network_that_was_written_last(project, tmp_path):
    import processing

    for age, name in enumerate(("new.gpkg", "old.gpkg")):
        given = plain({"NETWORK": TOWN / "pumped.inp", "OUTPUT": tmp_path / name, "LOAD_LAYERS": False})
        made = processing.run("waterwright:importinp", given, context=new_context())
        project.addMapLayers([QgsVectorLayer(made[kind], kind.lower()) for kind in ("PIPES", "RESERVOIRS")])
        os.utime(tmp_path / name, (1e9 - age, 1e9 - age))
    assert defaults("checkdesign", "NETWORK") == (str(tmp_path / "new.gpkg"), None)
    assert defaults("importinp", "NETWORK") == defaults("buildnetwork", "SOURCES") == (None, None)


def test_the_manual_opens_in_the_users_language_where_it_can():
    pages = [first_page(locale).name for locale in ("pt_BR", "pt_PT", "en_US", "de")]
    assert pages == ["tutorial.pt.md", "tutorial.pt.md", "README.md", "README.md"]
