import pytest
from gis import new_context, plain
from qgis.core import QgsProcessingModelAlgorithm, QgsProject

from support import ROOT, TOWN
from waterwright.core.network.inp_reader import read_inp
from waterwright.core.simulation import simulate
from waterwright.plugin.example import load_example


def model_written_by(name, tmp_path, **parameters):
    import processing  # a plugin, which `gis` puts on the path

    context, model = new_context(), QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "examples" / "models" / f"{name}.model3"))
    output = next(found.name() for found in model.destinationParameterDefinitions() if found.description() == "Model")
    processing.run(model, plain({**parameters, output: tmp_path / "out.inp", "TIME_LIMIT": 3}), context=context)
    return read_inp(tmp_path / "out.inp")


def test_a_drawing_and_a_dem_become_a_sized_network(tmp_path):
    inputs = {"MAINS": "mains.geojson", "SOURCES": "reservoirs.geojson", "DEM": "dem.tif", "CATALOG": "catalog.csv"}
    files = {name: TOWN / file for name, file in inputs.items()}
    network = model_written_by("build_and_size", tmp_path, **files, TOTAL_DEMAND=50, MIN_PRESSURE=10)
    _, least, _, demand = simulate(network).course[0]
    assert least >= 10 and demand == pytest.approx(50)


def test_a_calibrated_model_is_scheduled(tmp_path):
    network = read_inp(TOWN / "pumped.inp")
    pressure = simulate(network).state.pressure[0]
    (tmp_path / "readings.csv").write_text(f"name,time,pressure\n{network.junctions[0].name},0,{pressure - 0.01:.4f}\n")
    files = {"NETWORK": TOWN / "pumped.inp", "OBSERVATIONS": tmp_path / "readings.csv", "TARIFFS": TOWN / "tariff.csv"}
    scheduled = model_written_by("calibrate_and_schedule", tmp_path, **files, ALLOW_FULL_TANKS=True)
    assert scheduled.pumps[0].pattern == f"p_{network.pumps[0].name}"
    assert [pipe.roughness for pipe in scheduled.pipes] != [pipe.roughness for pipe in network.pipes]


def test_the_example_opens_as_a_project_of_valid_layers():
    project = QgsProject()
    assert load_example(project).featureCount() > 50
    assert len(project.mapLayers()) == 8 and all(layer.isValid() for layer in project.mapLayers().values())
    assert project.crs().authid() == "EPSG:31983"
