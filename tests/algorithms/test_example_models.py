import json

import openpyxl
import pytest
from designs import steps
from gis import PLUGIN, new_context, plain
from qgis.core import QgsProcessingModelAlgorithm, QgsProject

from support import ROOT, TOWN
from waterwright.core.network.inp_reader import read_inp
from waterwright.core.simulation import simulate
from waterwright.plugin.desktop.example import load_example
from waterwright.plugin.desktop.example_models import example_models
from waterwright.plugin.desktop.main import speak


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


def test_streets_become_a_workbook_a_plan_and_a_drawing_that_meet_the_standard(tmp_path):
    import processing

    context, model = new_context(), QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "examples" / "models" / "streets_to_documents.model3"))
    inputs = {"MAINS": "mains", "SOURCES": "reservoirs", "CUSTOMERS": "population"}
    given = {name: TOWN / f"{file}.geojson" for name, file in inputs.items()}
    given |= {"DEM": TOWN / "dem.tif", "CATALOG": TOWN / "catalog.csv", "PER_CAPITA": 150, "TIME_LIMIT": 2}
    files = {"Workbook": "a.xlsx", "Plan": "a.pdf", "Drawing for CAD": "a.dxf", "Network to edit and check": "a.gpkg"}
    names = {found.description(): found.name() for found in model.destinationParameterDefinitions()}
    given |= {names[title]: tmp_path / file for title, file in files.items()}
    given |= {"STANDARD": "NBR 12218", "PROJECT_TITLE": "Vila Serena"}
    steps = processing.run(model, plain(given), context=context)["CHILD_RESULTS"]

    areas = json.loads((TOWN / "population.geojson").read_text("utf-8"))["features"]
    people = sum(area["properties"]["population"] for area in areas)
    assert steps["buildnetwork"]["DEMAND"] == pytest.approx(people * 150 * 1.2 * 1.5 / 86400)
    assert steps["checkdesign"]["VIOLATIONS"] == 0
    assert steps["checkdesign"]["TOTAL_COST"] == pytest.approx(steps["sizepipes"]["TOTAL_COST"])
    cells = {str(cell) for sheet in openpyxl.load_workbook(tmp_path / "a.xlsx") for row in sheet.values for cell in row}
    assert "Estrada da Serra" in cells and any("NBR 12218" in cell for cell in cells)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert b"DN 50" in (tmp_path / "a.dxf").read_bytes()


def test_a_calibrated_model_is_scheduled(tmp_path):
    inputs = {"NETWORK": "pumped.inp", "OBSERVATIONS": "pumped_simulated_readings.csv", "TARIFFS": "tariff.csv"}
    files = {name: TOWN / file for name, file in inputs.items()}
    scheduled = model_written_by("calibrate_and_schedule", tmp_path, **files, GROUP_EXPRESSION='"tag"')
    assert scheduled.pumps[0].pattern == "p_Pump"
    # The readings were made with these.
    truth = {"cast_iron": 115, "asbestos_cement": 125, "PVC": 145}
    assert {pipe.tag: pipe.roughness for pipe in scheduled.pipes} == pytest.approx(truth, rel=0.05)


def test_the_models_of_the_example_project_speak_the_users_language():
    PLUGIN.initProcessing()
    speak("pt_BR")
    try:
        models = example_models()
    finally:
        speak("en")
    assert [model.name() for model in models] == [
        "Montar e dimensionar",
        "Calibrar e programar",
        "Das ruas aos documentos",
    ]
    titles = [parameter.description() for parameter in models[1].parameterDefinitions()]
    assert {"Arquivo do modelo", "Leituras", "Rugosidade", "Relatório"} <= set(titles)


def test_the_pumped_town_runs_in_plain_epanet():
    day = steps((TOWN / "pumped.inp").read_bytes())
    assert len(day) > 24 and max(step.flow["Pump"] for step in day) > 50


def test_the_example_opens_as_a_project_of_valid_layers():
    project = QgsProject()
    assert load_example(project).featureCount() > 50
    assert len(project.mapLayers()) == 10 and all(layer.isValid() for layer in project.mapLayers().values())
    assert project.crs().authid() == "EPSG:31983"
