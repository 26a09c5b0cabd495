import pytest
from drawings import build, lines, model, points, problems, refused
from gis import CATALOG, memory_layer, project_layers, refusal, run, run_and_load, series_layers, values
from qgis.core import QgsProject

from support import BENCHMARKS, needs_shared
from waterwright.plugin.desktop.main import speak

ROSA, LIMA = "Rua Veríssimo Rosa", 'Av. Lima; "Sul"'


def sized(folder, catalog=CATALOG, **given):
    (folder / "catalog.csv").write_text(catalog)
    limits = {"CATALOG": folder / "catalog.csv", "MIN_PRESSURE": 10, "METHOD": "gradient"}
    return run("sizepipes", OUTPUT_LINKS="memory:", **limits | given)["OUTPUT_LINKS"]


def column(layer, field):
    return [value or None for value in values(layer, field).values()]


@pytest.mark.parametrize(
    ("field", "more"), [("name", {}), ("NOME", {}), ("Logradouro", {}), ("eixo", {"STREET": "eixo"})]
)
def test_streets_and_other_fields_reach_the_sized_links(tmp_path, field, more):
    rows = ("0 0, 100 0", ROSA, 1975, "iron", "north"), ("40 0, 40 30", LIMA, 1990, "iron", "south")
    built = build(tmp_path, lines(f"{field} year material zone", *rows), TOTAL_DEMAND=1, **more)
    links = sized(tmp_path, "diameter,unit_cost,material\n100,10,PVC\n", NETWORK=built["OUTPUT"])
    assert column(links, "street") == [ROSA, ROSA, LIMA]
    assert column(links, "year") == [1975, 1975, 1990]
    assert column(links, "zone") == ["north", "north", "south"]
    assert (column(links, "material"), column(links, "old_material")) == (["PVC"] * 3, ["iron"] * 3)


def test_codes_name_pipes_and_are_no_streets(tmp_path):
    built = build(tmp_path, lines("name", ("0 0, 100 0", "T1"), ("100 0, 200 0", "T2")), TOTAL_DEMAND=1)
    links = sized(tmp_path, NETWORK=built["OUTPUT"])
    assert list(values(links, "name")) == ["T1", "T2"]
    assert "street" not in links.fields().names()


def test_the_fields_of_any_layer_of_pipes_reach_the_results_but_old_results_do_not(tmp_path):
    rows = ("LINESTRING(0 0, 1000 0)", 200, 130, ROSA, 1975), ("LINESTRING(1000 0, 2000 0)", 200, 130, LIMA, None)
    layers = series_layers() | {"PIPES": memory_layer("LineString", "diameter roughness rua ano", *rows)}
    links = sized(tmp_path, **layers)
    assert (column(links, "street"), column(links, "ano")) == ([ROSA, LIMA], [1975, None])
    again = run("simulate", OUTPUT_LINKS="memory:", **layers | {"PIPES": links})["OUTPUT_LINKS"]
    assert column(again, "street") == [ROSA, LIMA]
    assert not {"cost", "old_flow"} & set(again.fields().names())


def test_streets_survive_an_inp_file(tmp_path):
    streets = [LIMA, "Улица <50%> " * 20 + "1"]
    mains = lines("street", ("0 0, 100 0", streets[0]), ("100 0, 200 0", streets[1]))
    sized(tmp_path, NETWORK=build(tmp_path, mains, TOTAL_DEMAND=1)["OUTPUT"], OUTPUT_INP=tmp_path / "sized.inp")
    assert (tmp_path / "sized.inp").read_bytes().isascii()
    assert column(sized(tmp_path, NETWORK=tmp_path / "sized.inp"), "street") == streets


BENT = "0 0, 40 0, 100 0"


@pytest.mark.parametrize(
    ("other", "joined", "reported"),
    [
        ("40 -30, 40 0, 40 30", [40, 60, 30, 30], (True, False)),
        ("40 -30, 40 0.4, 40 30", [40, 60, 30, 30], (True, False)),
        ("70 -30, 70 30", [100], (False, True)),
        ("40 0, 40 30", [40, 60, 30], (False, False)),
        ("0 0.5, 40 0.5, 100 0.5", [100, 100], (False, False)),
    ],
    ids=["shared vertex", "nearly shared", "bridge", "T", "twin main"],
)
def test_crossings_are_joined_on_request_and_otherwise_reported(tmp_path, other, joined, reported):
    mains = lines("", (BENT,), (other,))
    for join, is_reported in zip((False, True), reported):
        built = build(tmp_path, mains, JOIN_CROSSINGS=join)
        places = [place for check, *place in problems(built) if check == "crossing"]
        assert places == [[int(other[:2]), 0]] * is_reported
    assert list(values(built["PIPES"], "length").values()) == pytest.approx(joined, abs=0.1)
    assert ("drawn twice" in [check for check, *_ in problems(built)]) == (joined == [100, 100])


def test_a_street_that_crosses_itself_is_joined_there(tmp_path):
    network = model(tmp_path, lines("", ("0 0, 40 0, 80 0, 80 40, 40 40, 40 0, 40 -30",)), JOIN_CROSSINGS=True)
    assert sorted(pipe.length for pipe in network.pipes) == pytest.approx([30, 40, 80, 80])


def test_a_network_that_lacks_only_diameters_is_ready_for_sizing(tmp_path):
    package = build(tmp_path, lines("", (BENT,), ("40 0, 40 30",)), TOTAL_DEMAND=1)["OUTPUT"]
    checked = run("checknetwork", NETWORK=package)
    assert (checked["ERRORS"], checked["WARNINGS"]) == (0, 0)
    assert refusal("simulate", NETWORK=package).count("diameter:") == 1


def test_a_diameter_that_was_forgotten_is_mapped(tmp_path):
    package = build(tmp_path, lines("diameter", (BENT, 100), ("100 0, 140 0", None)))["OUTPUT"]
    assert values(run("checknetwork", NETWORK=package, OUTPUT="memory:")["OUTPUT"], "check") == {"P2": "no diameter"}


def test_built_layers_are_named_in_the_users_language(tmp_path):
    given = {"MAINS": lines("", (BENT,)), "SOURCES": points("head", ("0 0", 50)), "ELEVATION": "0"}
    QgsProject.instance().clear()
    speak("pt_BR")
    try:
        run_and_load("buildnetwork", OUTPUT=tmp_path / "rede.gpkg", **given)
        assert project_layers()["trechos"].source().endswith("layername=pipes")
        assert {"nós", "válvulas"} <= set(project_layers())
    finally:
        speak("en")
        QgsProject.instance().clear()


@needs_shared
def test_porto_alegre_is_built_from_its_streets_terrain_and_population(tmp_path):
    town = BENCHMARKS / "porto-alegre"
    files = {"SOURCES": town / "source.geojson", "DEM": town / "dem.tif", "CUSTOMERS": town / "population.geojson"}
    built = build(tmp_path, town / "streets.geojson", PER_CAPITA=150, JOIN_CROSSINGS=True, HIGH_POINTS=True, **files)
    assert sum(values(built["JUNCTIONS"], "demand").values()) == pytest.approx(109.87, abs=0.005)
    assert sum(values(built["PIPES"], "length").values()) == pytest.approx(48_600, rel=0.01)
    assert [check for check, *_ in problems(built)] == ["source joined"]
    assert ROSA in values(built["PIPES"], "street").values()


def test_a_valve_with_a_setting_is_not_taken_for_a_shut_off_valve(tmp_path):
    valves = points("setting", ("30 0", None), ("60 0", 20))
    assert "feature 2: it has a setting but no type" in refused(tmp_path, lines("k", ("0 0, 100 0", 1)), VALVES=valves)
