import csv

import pytest
from gis import (
    LEAST_COST,
    SERIES,
    contents,
    legend,
    new_context,
    opened,
    plain,
    refusal,
    run,
    run_and_load,
    series,
    series_layers,
    values,
)
from osgeo import gdal
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsVectorLayer,
)

pytestmark = pytest.mark.usefixtures("qgis_new_project")
DESIGN, SIZES = {"P1": 150, "P2": 100}, ["100 mm", "150 mm"]


def table_in(file, name):
    return f"ogr:dbname='{file}' table=\"{name}\" (geom)"


def test_no_outputs_gives_the_figures_and_writes_nothing(tmp_path, monkeypatch):
    parameters = series(tmp_path)
    monkeypatch.chdir(tmp_path)
    before = contents(tmp_path)
    assert run("sizepipes", **parameters)["TOTAL_COST"] == LEAST_COST
    assert contents(tmp_path) == before


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "geojson"])
def test_a_file_comes_back_with_its_style_even_over_an_earlier_one(tmp_path, suffix):
    file = tmp_path / f"links.{suffix}"
    run("simulate", NETWORK=series(tmp_path)["NETWORK"], OUTPUT_LINKS=file)
    layer = QgsVectorLayer(run("sizepipes", **series(tmp_path), OUTPUT_LINKS=file)["OUTPUT_LINKS"])
    assert values(layer, "diameter") == DESIGN
    assert legend(layer) == SIZES
    assert "mm" in layer.attributeAlias(layer.fields().lookupField("diameter"))


def test_a_shapefile_replaces_the_earlier_ones_crs_and_index(tmp_path):
    file = tmp_path / "links.shp"
    run("simulate", **series_layers(), OUTPUT_LINKS=file)
    earlier = QgsVectorLayer(str(file))
    assert earlier.dataProvider().createSpatialIndex()
    run("simulate", NETWORK=series(tmp_path)["NETWORK"], OUTPUT_LINKS=file)
    assert not file.with_suffix(".prj").exists()
    assert not file.with_suffix(".qix").exists()


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_a_file_that_is_open_in_the_project_shows_the_new_run(tmp_path, suffix):
    file = tmp_path / f"links.{suffix}"
    [earlier] = run_and_load("simulate", NETWORK=series(tmp_path)["NETWORK"], OUTPUT_LINKS=opened(file)).values()
    assert values(earlier, "diameter") == {"P1": 200, "P2": 200}
    for layer in run_and_load("sizepipes", **series(tmp_path), OUTPUT_LINKS=opened(file)).values():
        assert values(layer, "diameter") == DESIGN
        assert values(layer, "cost") == {"P1": 20_000, "P2": 10_000}


def test_tables_share_a_geopackage_and_keep_their_styles(tmp_path):
    file = tmp_path / "design.gpkg"
    run("sizepipes", **series(tmp_path), OUTPUT_LINKS=table_in(file, "links"), OUTPUT_NODES=table_in(file, "nodes"))
    assert legend(QgsVectorLayer(f"{file}|layername=links")) == SIZES
    assert "Critical junction" in legend(QgsVectorLayer(f"{file}|layername=nodes"))


def test_two_outputs_to_one_table_are_refused(tmp_path):
    table = table_in(tmp_path / "design.gpkg", "results")
    assert "its own" in refusal("sizepipes", **series(tmp_path), OUTPUT_LINKS=table, OUTPUT_NODES=table)


def test_a_file_and_a_table_in_it_are_refused(tmp_path):
    file = tmp_path / "design.gpkg"
    assert "its own" in refusal("sizepipes", **series(tmp_path), OUTPUT_LINKS=file, OUTPUT_NODES=table_in(file, "n"))


def test_a_name_that_looks_like_a_formula_stays_text_in_csv(tmp_path):
    (tmp_path / "model.inp").write_text(SERIES.replace("P2", "=1+1"))
    run("simulate", NETWORK=tmp_path / "model.inp", OUTPUT_LINKS=tmp_path / "links.csv")
    rows = csv.DictReader((tmp_path / "links.csv").read_text("utf-8-sig").splitlines())
    assert [row["name"] for row in rows] == ["P1", "'=1+1"]


def test_the_toolbox_loads_named_and_styled_layers(tmp_path):
    layers = run_and_load("sizepipes", **series(tmp_path), OUTPUT_LINKS=opened(), OUTPUT_NODES=opened())
    assert legend(layers["Diameters"]) == SIZES
    assert layers["Diameters"].labelsEnabled()
    assert values(layers["Pressures"], "critical") == {"A": 0, "B": 1, "R": 0}


def test_outputs_left_empty_in_the_batch_dialog_are_skipped(tmp_path):
    outputs = {"OUTPUT_LINKS": opened(tmp_path / "links.gpkg"), "OUTPUT_NODES": opened(""), "OUTPUT_INP": ""}
    [layer] = run_and_load("sizepipes", **series(tmp_path), **outputs).values()
    assert legend(layer) == SIZES


def test_a_model_loads_styled_layers(tmp_path):
    new_context()
    step, output = QgsProcessingModelChildAlgorithm("waterwright:sizepipes"), QgsProcessingModelOutput("design")
    step.setChildId("size")
    for name, value in plain({**series(tmp_path), "METHOD": "auto"}).items():
        step.addParameterSources(name, [QgsProcessingModelChildParameterSource.fromStaticValue(value)])
    output.setChildId("size")
    output.setChildOutputName("OUTPUT_LINKS")
    step.setModelOutputs({"design": output})
    model = QgsProcessingModelAlgorithm("model")
    model.addChildAlgorithm(step)
    model.updateDestinationParameters()
    [destination] = model.destinationParameterDefinitions()
    [layer] = run_and_load(model, **{destination.name(): opened()}).values()
    assert legend(layer) == SIZES


@pytest.mark.parametrize(("output", "given"), [("OUTPUT_INP", "NETWORK"), ("OUTPUT_LOG", "CATALOG")])
def test_an_output_that_is_an_input_is_refused(tmp_path, output, given):
    parameters = series(tmp_path)
    before = contents(tmp_path)
    assert "would overwrite the input" in refusal("sizepipes", **parameters, **{output: parameters[given]})
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("given", "output"),
    [("pipes.gpkg", "pipes"), ("pipes.shp", "pipes.dbf")],
)
def test_an_input_under_another_spelling_is_refused_too(tmp_path, given, output):
    layers = series_layers()
    run("simulate", **layers, OUTPUT_LINKS=tmp_path / given)
    message = refusal("simulate", **{**layers, "PIPES": tmp_path / given}, OUTPUT_NODES=tmp_path / output)
    assert "would overwrite the input" in message
    assert values(tmp_path / given, "diameter") == {"P1": 200, "P2": 200}


def test_a_shapefile_whose_table_would_be_an_input_is_refused(tmp_path):
    parameters = series(tmp_path)
    gdal.VectorTranslate(str(tmp_path / "prices.dbf"), str(parameters["CATALOG"]), format="ESRI Shapefile")
    parameters["CATALOG"] = tmp_path / "prices.dbf"
    assert "would overwrite the input" in refusal("sizepipes", **parameters, OUTPUT_LINKS=tmp_path / "prices.shp")


@pytest.mark.parametrize("address", ["ogr:{}", "ogr:dbname='{}' table=pipes (geom)"])
def test_an_inputs_geopackage_is_refused_as_a_database(tmp_path, address):
    layers, file = series_layers(), tmp_path / "pipes.gpkg"
    run("simulate", **layers, OUTPUT_LINKS=file)
    assert "overwrite the input" in refusal("simulate", **{**layers, "PIPES": file}, OUTPUT_NODES=address.format(file))


def test_inputs_are_unchanged_by_a_run(tmp_path):
    parameters = series(tmp_path)
    before = contents(tmp_path)
    run("sizepipes", **parameters, OUTPUT_INP=tmp_path / "sized.inp", OUTPUT_LINKS=tmp_path / "series.gpkg")
    assert before.items() <= contents(tmp_path).items()


@pytest.mark.parametrize("fault", ["limit", "table", "format"])
def test_a_failed_run_leaves_earlier_files_whole(tmp_path, fault):
    parameters = {
        **series(tmp_path),
        "OUTPUT_LINKS": tmp_path / "links.gpkg",
        "OUTPUT_INP": tmp_path / "sized.inp",
        "OUTPUT_REPORT": tmp_path / "report.html",
    }
    run("sizepipes", **parameters)
    before = contents(tmp_path)
    faults = {
        "limit": {"MIN_PRESSURE": 60},
        "table": {"OUTPUT_NODES": table_in(tmp_path / "series.inp" / "no.gpkg", "nodes")},
        "format": {"OUTPUT_NODES": tmp_path / "nodes.gpx"},
    }
    refusal("sizepipes", **{**parameters, "MIN_PRESSURE": 40, **faults[fault]})
    assert contents(tmp_path) == before
