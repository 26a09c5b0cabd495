import os
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from gis import SERIES, refusal, run, run_and_load, values
from hypothesis import given, settings
from hypothesis import strategies as st
from qgis.core import QgsGeometry, QgsProject, QgsVectorLayer, QgsVectorLayerUtils

from networks import EVERYTHING, LINE, reference
from support import NETWORKS, ROOT, needs_shared
from waterwright.core.network.inp_reader import parse_inp, read_inp
from waterwright.core.network.inp_writer import format_inp

#: EVERYTHING as the first release stored it. Never write it again: later releases must go on reading it.
VERSION_1 = ROOT / "tests" / "fixtures" / "format_1.gpkg"
#: The larger ones take minutes, and are tried too where this variable is set.
MOST_BYTES = np.inf if os.environ.get("WATERWRIGHT_SLOW_TESTS") else 5e4
VALID = sorted(path for path in NETWORKS.glob("valid/*") if path.stat().st_size < MOST_BYTES)


def imported(folder, text, name="model", **more):
    (folder / f"{name}.inp").write_bytes(text if isinstance(text, bytes) else text.encode())
    run("importinp", NETWORK=folder / f"{name}.inp", OUTPUT=folder / f"{name}.gpkg", LOAD_LAYERS=False, **more)
    return folder / f"{name}.gpkg"


def exported(folder, **network):
    run("exportinp", OUTPUT_INP=folder / "exported.inp", **network)
    return read_inp(folder / "exported.inp")


def unplaced(network):
    kinds = ("junctions", "reservoirs", "tanks")
    return replace(network, **{kind: [replace(n, position=None) for n in getattr(network, kind)] for kind in kinds})


def opened(package, name):
    return QgsProject.instance().addMapLayer(QgsVectorLayer(f"{package}|layername={name}", name))


def change(layer, name, field, value):
    feature = next(feature for feature in layer.getFeatures() if feature["name"] == name)
    layer.startEditing()
    assert layer.changeAttributeValue(feature.id(), layer.fields().lookupField(field), value)


def add(layer, wkt, **given):
    """As the digitising tools do it, with the layer's defaults."""
    attributes = {layer.fields().lookupField(field): value for field, value in given.items()}
    layer.startEditing()
    context = layer.createExpressionContext()
    assert layer.addFeature(QgsVectorLayerUtils.createFeature(layer, QgsGeometry.fromWkt(wkt), attributes, context))


@pytest.fixture(autouse=True)
def empty_project():
    yield
    QgsProject.instance().clear()


@pytest.fixture
def package(tmp_path):
    return shutil.copy(VERSION_1, tmp_path / "model.gpkg")


def assert_survives(path, folder):
    first = exported(folder, NETWORK=imported(folder, path.read_bytes()))
    written = (folder / "exported.inp").read_bytes()
    assert unplaced(first) == unplaced(read_inp(path))
    with reference(path.read_bytes()) as before, reference(written) as after:
        expected, found = before.history(), after.history()
    assert list(found) == list(expected)
    np.testing.assert_allclose(list(found.values()), list(expected.values()), atol=0.01)
    exported(folder, NETWORK=imported(folder, written, "again"))
    assert (folder / "exported.inp").read_bytes() == written


@needs_shared
@pytest.mark.parametrize("path", VALID, ids=lambda path: path.name)
def test_public_networks_keep_their_heads_and_a_second_trip_changes_nothing(path, tmp_path):
    assert_survives(path, tmp_path)


def test_every_section_survives_under_a_path_in_any_script(tmp_path):
    (folder := tmp_path / "São 水 d'água").mkdir()
    (folder / "all.inp").write_text(EVERYTHING, "utf-8")
    assert_survives(folder / "all.inp", folder)


def test_a_geopackage_of_format_1_opens_whole(package, tmp_path):
    found = exported(tmp_path, NETWORK=package)
    assert unplaced(found) == unplaced(replace(parse_inp(EVERYTHING), crs="EPSG:31983"))
    assert found.junctions[0].position == (333000.123456789, 7394000.987654321)


@settings(max_examples=5)
@given(
    st.lists(st.text("07aAé水'.,-%", min_size=1, max_size=8) | st.just("NULL"), min_size=3, max_size=3, unique=True),
    st.lists(st.floats(1, 200), min_size=4, max_size=4),
    st.text("a é;'\"", max_size=6).map(str.strip),
)
def test_any_names_and_numbers_survive(tmp_path_factory, names, numbers, comment):
    (a, b, r), (w, x, y, z) = names, numbers
    network = parse_inp(
        f"[JUNCTIONS]\n{a} {w} {x / 99} {b} ;{comment}\n{b} {-y}\n[RESERVOIRS]\n{r} {z}\n[PATTERNS]\n{b} {w} {x}\n"
        f"[PIPES]\n{b} {r} {a} {w} {x + 50} {y}\n{a} {b} {a} {z} 100 100\n[OPTIONS]\nUNITS CMH\n"
        f"[COORDINATES]\n{a} {w} {x}\n{b} {y} {z}\n{r} {-w} {z}\n[VERTICES]\n{a} {x} {y}\n{a} {z} {w}"
    )
    folder = tmp_path_factory.mktemp("trip")
    assert exported(folder, NETWORK=imported(folder, format_inp(network))) == network


def test_a_rejected_file_gets_its_line_and_no_geopackage(tmp_path):
    (path := tmp_path / "bad.inp").write_text(LINE + "[STATUS]\ngone OPEN\n")
    assert "line 12" in refusal("importinp", NETWORK=path, OUTPUT=tmp_path / "model.gpkg")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("crs", ["", "EPSG:31983"])
def test_the_crs_or_the_lack_of_one_is_kept(tmp_path, crs):
    (tmp_path / "line.inp").write_text(LINE + "[COORDINATES]\nR 0 0\nA 3 4\nB 6 8")
    package = tmp_path / "line.gpkg"
    pipes = run_and_load("importinp", NETWORK=tmp_path / "line.inp", OUTPUT=package, CRS=crs)["pipes"]
    assert (pipes.crs().authid(), pipes.crs().isValid()) == (crs, bool(crs))
    change(pipes, "1", "length", None)
    assert pipes.commitChanges()
    QgsProject.instance().clear()
    found = exported(tmp_path, NETWORK=package)
    assert (found.crs, found.pipes[0].length) == (crs, pytest.approx(5, rel=0.01))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("UPDATE waterwright SET format_version = 2", "newer Waterwright"),
        ("DELETE FROM waterwright", "format version"),
        ("DROP TABLE curves", "lost its table 'curves'"),
        ("ALTER TABLE demands DROP COLUMN pattern", "'pattern'"),
        ("UPDATE patterns SET multiplier = NULL WHERE fid = 2", "patterns, row 2"),
        ("UPDATE options SET value = 'litres' WHERE keyword = 'UNITS'", "litres"),
        ("INSERT INTO options (section, keyword, value) VALUES ('OPTIONS', 'Units', 'GPM')", "UNITS twice"),
    ],
)
def test_a_newer_or_damaged_geopackage_is_refused(package, damage, message):
    with closing(sqlite3.connect(package)) as database, database:
        database.execute(damage)
    assert message in refusal("simulate", NETWORK=package)


@pytest.mark.parametrize("saved", [True, False])
@pytest.mark.parametrize("as_layers", [True, False])
def test_edits_reach_the_model_and_layers_bring_their_tables(package, tmp_path, saved, as_layers):
    pipes, patterns = opened(package, "pipes"), opened(package, "patterns")
    change(pipes, "2", "diameter", 250.0)
    change(patterns, "tide", "multiplier", 0.9)
    assert not saved or (pipes.commitChanges() and patterns.commitChanges())
    expected = parse_inp(EVERYTHING.replace("400 150", "400 250").replace("tide 1 ", "tide 0.9 "))
    found = exported(tmp_path, **({"PIPES": pipes} if as_layers else {"NETWORK": package}))
    assert unplaced(found) == unplaced(replace(expected, crs="EPSG:31983"))


def test_a_control_that_names_a_deleted_pipe_is_reported(package):
    pipes = opened(package, "pipes")
    pipes.startEditing()
    pipes.deleteFeature(4)
    assert "'LINK 4 OPEN AT TIME 3' names '4'" in refusal("simulate", NETWORK=package)


def test_new_features_get_names_and_defaults_and_join_where_they_are_drawn(tmp_path):
    (tmp_path / "series.inp").write_text(SERIES)
    layers = run_and_load("importinp", NETWORK=tmp_path / "series.inp", OUTPUT=tmp_path / "series.gpkg")
    assert sorted(layers) == ["junctions", "pipes", "pumps", "reservoirs", "tanks", "valves"]
    pipes = layers["pipes"]
    assert pipes.fields().field("diameter").alias() == "Diameter (mm)"
    assert pipes.fields().field("status").editorWidgetSetup().config()["map"][2] == {"CV": "CV"}
    for x in (2300, 2600):
        add(layers["junctions"], f"POINT({x} 0)", elevation=40.0)
        add(pipes, f"LINESTRING({x - 300} 0, {x} 0)", diameter=100.0)
    found = exported(tmp_path, NETWORK=tmp_path / "series.gpkg")
    assert [(p.name, p.start_node, p.end_node, p.length, p.roughness, p.status) for p in found.pipes[2:]] == [
        ("P3", "B", "J1", pytest.approx(300, rel=0.01), 130, "OPEN"),
        ("P4", "J1", "J2", pytest.approx(300, rel=0.01), 130, "OPEN"),
    ]


def test_a_geopackage_that_is_being_edited_is_not_replaced(package, tmp_path):
    pipes = opened(package, "pipes")
    change(pipes, "2", "diameter", 250.0)
    QgsProject.instance().addMapLayer(pipes)
    (tmp_path / "line.inp").write_text(LINE)
    assert "open" in refusal("importinp", NETWORK=tmp_path / "line.inp", OUTPUT=package)
    assert values(pipes, "diameter")["2"] == 250


def test_a_layer_inside_a_file_is_no_place_for_a_model(tmp_path):
    (tmp_path / "line.inp").write_text(LINE)
    for algorithm, output in (("importinp", "OUTPUT"), ("simulate", "OUTPUT_NODES")):
        place = {output: f"{tmp_path}/x.gpkg|layername=n"}
        assert "names a layer inside a file" in refusal(algorithm, NETWORK=tmp_path / "line.inp", **place)
