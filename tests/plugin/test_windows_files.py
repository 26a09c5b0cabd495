"""Windows' rules for files, imposed on the handles that QGIS really holds."""

import errno
import gc
import os
import stat
import threading
from contextlib import ExitStack
from pathlib import Path

import gis
import pytest
from gis import (
    LEAST_COST,
    algorithm,
    contents,
    legend,
    new_context,
    opened,
    plain,
    refusal,
    run,
    run_and_load,
    series,
    values,
)
from qgis.core import (
    QgsApplication,
    QgsField,
    QgsMapRendererParallelJob,
    QgsMapSettings,
    QgsProcessingAlgRunnerTask,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, QSize, Qt

from waterwright.core.errors import InputError
from waterwright.core.files import staged
from waterwright.plugin.writing import destinations, errands, releasing

pytestmark = pytest.mark.usefixtures("qgis_new_project", "windows_rule")
BEFORE, DESIGN = {"P1": 200, "P2": 200}, {"P1": 150, "P2": 100}


def open_files():
    return {os.path.realpath(handle) for handle in Path("/proc/self/fd").iterdir()}


@pytest.fixture
def windows_rule(monkeypatch):
    """An open file can be neither moved nor replaced."""

    def bound(move):
        def checked(*paths):
            if open_files() & set(map(os.path.realpath, paths)):
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return move(*paths)

        return checked

    monkeypatch.setattr(os, "replace", bound(os.replace))
    monkeypatch.setattr(os, "rename", bound(os.rename))
    monkeypatch.setattr(destinations, "_PAUSES", (0, 0))


def loaded(folder, suffix):
    file = folder / f"links.{suffix}"
    run("simulate", NETWORK=series(folder)["NETWORK"], OUTPUT_LINKS=file)
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(str(file), "earlier"))
    assert values(layer, "diameter") == BEFORE
    assert str(file) in open_files()
    return file, layer


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_a_rerun_replaces_a_loaded_layers_file_and_keeps_the_layer(tmp_path, suffix):
    file, layer = loaded(tmp_path, suffix)
    layer.setSubsetString("name = 'P2'")
    style, crs = legend(layer), layer.crs()
    run("sizepipes", **series(tmp_path), OUTPUT_LINKS=file)
    assert values(layer, "diameter") == {"P2": 100}
    assert (layer.name(), legend(layer), layer.crs()) == ("earlier", style, crs)
    assert values(file, "diameter") == DESIGN
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "xlsx", "csv"])
def test_a_released_layer_keeps_what_the_user_set_on_it(tmp_path, suffix):
    file = tmp_path / f"links.{suffix}"
    run("simulate", NETWORK=series(tmp_path)["NETWORK"], OUTPUT_LINKS=file)
    source = (f"{file.as_uri()}?geomType=none", "delimitedtext") if suffix == "csv" else (str(file), "ogr")
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(source[0], "earlier", source[1]))
    layer.setFieldAlias(layer.fields().lookupField("diameter"), "DN")
    layer.addExpressionField("diameter / 2", QgsField("radius", layer.fields().field("length").type()))
    assert values(layer, "radius") == {"P1": 100, "P2": 100}
    assert releasing.while_released(QgsProject.instance(), [file], lambda: os.rename(file, file))
    assert (layer.providerType(), layer.fields().field("diameter").alias()) == (source[1], "DN")
    assert values(layer, "radius") == {"P1": 100, "P2": 100}


def test_a_layer_that_the_map_has_drawn_is_released(tmp_path):
    file, layer = loaded(tmp_path, "gpkg")
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setExtent(layer.extent().buffered(10))
    settings.setOutputSize(QSize(50, 50))
    job = QgsMapRendererParallelJob(settings)
    job.start()
    job.waitForFinished()
    run("sizepipes", **series(tmp_path), OUTPUT_LINKS=file)
    assert values(layer, "diameter") == DESIGN


def test_the_toolbox_reruns_into_the_layer_that_it_opened(tmp_path):
    file = tmp_path / "links.gpkg"
    run_and_load("simulate", NETWORK=series(tmp_path)["NETWORK"], OUTPUT_LINKS=opened(file))
    layers = run_and_load("sizepipes", **series(tmp_path), OUTPUT_LINKS=opened(file))
    assert {tuple(values(layer, "diameter").items()) for layer in layers.values()} == {tuple(DESIGN.items())}


def test_a_model_is_imported_again_over_its_six_loaded_layers(tmp_path):
    network, file = series(tmp_path)["NETWORK"], tmp_path / "model.gpkg"
    earlier = run_and_load("importinp", NETWORK=network, OUTPUT=file)
    network.write_text(network.read_text().replace("1000 200", "1000 300"))
    run("importinp", NETWORK=network, OUTPUT=file)
    assert values(earlier["pipes"], "diameter") == {"P1": 300, "P2": 300}
    assert all(layer.isValid() for layer in earlier.values())


def test_a_background_run_releases_the_layer_in_the_projects_thread(tmp_path):
    file, layer = loaded(tmp_path, "gpkg")
    layer.setSubsetString("diameter > 0")
    threads, outcomes, loop = set(), [], QEventLoop()
    layer.dataSourceChanged.connect(lambda: threads.add(threading.current_thread()), Qt.ConnectionType.DirectConnection)
    sizing, context, feedback = algorithm("sizepipes"), new_context(), QgsProcessingFeedback()
    task = QgsProcessingAlgRunnerTask(sizing, plain({**series(tmp_path), "OUTPUT_LINKS": file}), context, feedback)
    task.executed.connect(lambda _, results: (outcomes.append(results.get("TOTAL_COST")), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    assert outcomes == [LEAST_COST], feedback.textLog()
    assert values(layer, "diameter") == DESIGN
    assert threads == {threading.main_thread()}


def test_the_connections_of_other_plugins_to_the_project_outlive_a_rerun(tmp_path, request):
    gc.collect()
    request.addfinalizer(lambda: setattr(gis, "HELD_PROJECT", QgsProject.instance()))
    gis.HELD_PROJECT = None  # Not by monkeypatch, which would hold it.
    file, _ = loaded(tmp_path, "shp")
    heard = []
    QgsProject.instance().layersAdded.connect(lambda layers: heard.append(len(layers)))
    run("sizepipes", **series(tmp_path), OUTPUT_LINKS=file)
    with file.open("rb"):
        refusal("sizepipes", **series(tmp_path), OUTPUT_LINKS=file)
    gc.collect()
    QgsProject.instance().addMapLayer(QgsVectorLayer("Point", "later", "memory"))
    assert heard == [1]


def test_a_busy_project_thread_is_not_awaited_for_ever_nor_acts_later(monkeypatch):
    monkeypatch.setattr(errands, "_PATIENCE", 0.01)
    answers, done, project = [], [], QgsProject.instance()
    worker = threading.Thread(
        target=lambda: answers.append(releasing.while_released(project, [], lambda: done.append(1)))
    )
    worker.start()
    worker.join()
    QgsApplication.processEvents()
    assert (answers, done) == ([False], [])


@pytest.mark.parametrize("held", ["links.dbf", "sized.inp"])
def test_a_file_open_in_another_program_is_refused_before_the_search(tmp_path, held):
    file, layer = loaded(tmp_path, "shp")
    (tmp_path / "sized.inp").write_text("earlier")
    # The search would fail on this pressure, with another message.
    parameters = {**series(tmp_path), "MIN_PRESSURE": 500, "OUTPUT_LINKS": file, "OUTPUT_INP": tmp_path / "sized.inp"}
    before = contents(tmp_path)
    with (tmp_path / held).open("rb"):
        message = refusal("sizepipes", **parameters)
    assert held in message and "Close it" in message
    assert contents(tmp_path) == before
    assert values(layer, "diameter") == BEFORE


@pytest.mark.parametrize("held", ["links.shx", "nodes.gpkg", "sized.inp"])
def test_a_file_opened_during_the_search_leaves_every_earlier_file(tmp_path, held):
    outputs = {"OUTPUT_LINKS": "links.shp", "OUTPUT_NODES": "nodes.gpkg", "OUTPUT_INP": "sized.inp"}
    parameters = {**series(tmp_path), **{name: tmp_path / file for name, file in outputs.items()}}
    run("sizepipes", **{**parameters, "MIN_PRESSURE": 40})
    before = contents(tmp_path)
    with ExitStack() as handles:

        class Opener(QgsProcessingFeedback):
            def pushInfo(self, text):
                if text.startswith("Cautions"):
                    handles.enter_context((tmp_path / held).open("rb"))

        assert held in refusal("sizepipes", feedback=Opener(), **parameters, OUTPUT_REPORT=tmp_path / "new.html")
    assert contents(tmp_path) == before


def test_new_files_that_moved_in_are_taken_out_again_if_a_later_one_cannot(tmp_path):
    (tmp_path / "a.shp").write_text("earlier")
    (tmp_path / "a.qix").write_text("earlier")
    before = contents(tmp_path)
    with ExitStack() as handles, pytest.raises(InputError), staged(tmp_path / "a.shp") as draft:
        for suffix in (".shp", ".dbf", ".shx"):
            draft.with_suffix(suffix).write_text("new")
        handles.enter_context(list(draft.parent.iterdir())[-1].open("rb"))
    assert contents(tmp_path) == before


def test_drafts_are_in_a_folder_as_open_as_any_other(tmp_path):
    """On Windows, mode 0o700 is what stops a folder from inheriting its parent's permissions."""
    umask = os.umask(0o002)
    try:
        with staged(tmp_path / "sized.inp") as draft:
            draft.write_text("new")
            assert stat.S_IMODE(draft.parent.stat().st_mode) & 0o777 == 0o775
    finally:
        os.umask(umask)
