import pytest
from gis import (
    LEAST_COST,
    algorithm,
    legend,
    memory_layer,
    new_context,
    opened,
    plain,
    project_layers,
    refusal,
    run,
    series,
    series_layers,
    values,
)
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop

from support import BENCHMARKS, needs_shared

pytestmark = pytest.mark.usefixtures("qgis_new_project")


def cost(folder, **changes):
    return run("sizepipes", **{**series(folder), **changes})["TOTAL_COST"]


@pytest.mark.parametrize("method", ["auto", "gradient", "random"])
def test_every_method_finds_the_design_worked_by_hand_and_it_holds(tmp_path, method):
    assert cost(tmp_path, METHOD=method, ITERATIONS=200, OUTPUT_INP=tmp_path / "sized.inp") == LEAST_COST
    assert run("simulate", NETWORK=tmp_path / "sized.inp")["MIN_PRESSURE"] >= 20


def test_layers_give_the_same_design_as_the_inp(tmp_path):
    assert cost(tmp_path, NETWORK=None, **series_layers()) == LEAST_COST


@needs_shared
def test_two_loop_reaches_its_published_optimum(tmp_path):
    case = BENCHMARKS / "two-loop"
    assert cost(tmp_path, NETWORK=case / "network.inp", CATALOG=case / "catalog.csv", MIN_PRESSURE=30) == 419_000


def test_the_catalogue_can_be_a_project_layer(tmp_path):
    layer = memory_layer("None", "diameter unit_cost", (None, 100, 1), (None, 150, 2), (None, 200, 4))
    QgsProject.instance().addMapLayer(layer)
    assert cost(tmp_path, CATALOG=layer.id()) == 3000


@pytest.mark.parametrize("as_layer", [False, True])
@pytest.mark.parametrize("kind", ["XLSX", "ODS"])
def test_the_catalogue_can_be_a_spreadsheet(tmp_path, kind, as_layer):
    file = str(tmp_path / f"catalog.{kind.lower()}")
    gdal.VectorTranslate(file, str(series(tmp_path)["CATALOG"]), format=kind)
    assert cost(tmp_path, CATALOG=QgsVectorLayer(file) if as_layer else file) == LEAST_COST


@pytest.mark.parametrize("way", ["names", "selection", "selected only", "expression", "expression on a file"])
def test_pipes_that_are_not_chosen_stay_and_cost_nothing(tmp_path, way):
    layers = series_layers()
    pipes = QgsProject.instance().addMapLayer(layers["PIPES"])
    pipes.selectByExpression("name = 'P2'")
    choice = {
        "names": {"PIPE_NAMES": "P2"},
        "selection": {"PIPE_SELECTION": pipes},
        "selected only": {"PIPE_SELECTION": QgsProcessingFeatureSourceDefinition(pipes.id(), True)},
        "expression": {"PIPE_EXPRESSION": "x_min($geometry) > 500", "NETWORK": None, **layers},
        "expression on a file": {"PIPE_EXPRESSION": "start_node = 'A'"},
    }[way]
    results = run("sizepipes", **{**series(tmp_path), **choice}, OUTPUT_LINKS="memory:")
    assert values(results["OUTPUT_LINKS"], "diameter") == {"P1": 200, "P2": 100}
    assert results["TOTAL_COST"] == 10_000


@pytest.mark.parametrize("destination", ["TEMPORARY_OUTPUT", "links.gpkg"])
def test_cancelling_a_background_task_writes_and_loads_the_best_design_marked(tmp_path, destination):
    class CancelAtFirstDesign(QgsProcessingFeedback):
        def pushInfo(self, text):
            if "Best cost" in text:
                self.cancel()

        setProgressText = pushInfo

    parameters = {
        **series(tmp_path),
        "METHOD": "random",
        "ITERATIONS": 10_000_000,
        "OUTPUT_LINKS": opened(tmp_path / destination if "." in destination else destination),
        "OUTPUT_INP": tmp_path / "sized.inp",
        "OUTPUT_REPORT": tmp_path / "report.html",
    }
    sizing, context, feedback, loop = algorithm("sizepipes"), new_context(), CancelAtFirstDesign(), QEventLoop()
    task = QgsProcessingAlgRunnerTask(sizing, plain(parameters), context, feedback)
    task.executed.connect(loop.quit)
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    [(name, layer)] = project_layers().items()
    assert "cancelled" in name
    assert all(label.endswith(" mm") for label in legend(layer))
    assert "cancelled" in (tmp_path / "sized.inp").read_text()
    assert "cancelled" in (tmp_path / "report.html").read_text()
    assert run("simulate", NETWORK=tmp_path / "sized.inp")["MIN_PRESSURE"] >= 20


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"MIN_PRESSURE": 49}, "'B'"),
        ({"MIN_PRESSURE": None}, "required"),
        ({"MIN_PRESSURE": "20,5"}, "decimal point"),
        ({"MAX_VELOCITY": "1,5"}, "decimal point"),
        ({"MIN_PRESSURE": "nan"}, "not a number"),
        ({"MAX_VELOCITI": 2}, "MAX_VELOCITY"),
        ({"METHOD": "genetic"}, "gradient"),
        ({"TIME_LIMIT": -1}, "time limit"),
        ({"SEED": -1}, "seed"),
        ({"CATALOG": "missing.csv"}, "missing.csv"),
        ({"PIPE_NAMES": "P9"}, "P9"),
        ({"PIPE_EXPRESSION": "age > 3"}, "age"),
        ({"PIPE_EXPRESSION": "diameter >"}, "expression"),
        ({"PIPE_EXPRESSION": "diameter > 900"}, "pipe"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, change, cause):
    assert cause.lower() in refusal("sizepipes", **{**series(tmp_path), **change}).lower()
