import pytest
from designs import steps
from gis import legend, opened, refusal, run, run_and_load, values
from zoning import hillside

from support import TOWN

pytestmark = pytest.mark.usefixtures("qgis_new_project")

PRICES = {"PRV_COST": 5000, "BOUNDARY_VALVE_COST": 300}


@pytest.fixture
def hill(tmp_path):
    (tmp_path / "hill.inp").write_text(hillside(4, 3, fall=21))
    (tmp_path / "pipes.csv").write_text("diameter,unit_cost,pressure_rating\n55,20,60\n52,31,100\n100,70,60\n")
    files = {"NETWORK": tmp_path / "hill.inp", "CATALOG": tmp_path / "pipes.csv"}
    return {**files, **PRICES, "MIN_PRESSURE": 10, "MAX_STATIC_PRESSURE": 50}


def test_every_figure_follows_from_the_written_model_and_checking_it_agrees(hill, tmp_path):
    outputs = dict.fromkeys(["OUTPUT_ZONES", "OUTPUT_VALVES", "OUTPUT_LINKS", "OUTPUT_NODES"], "memory:")
    files = {"OUTPUT_INP": "out.inp", "OUTPUT_REPORT": "out.html", "OUTPUT_NETWORK": "out.gpkg"}
    found = run(
        "designzones", **hill, **outputs, **{key: tmp_path / name for key, name in files.items()}, TIME_LIMIT=900
    )
    assert [found[name] for name in ("PRV_COUNT", "ZONE_COUNT", "VALVE_COST", "CAUTIONS")] == [1, 2, 5600, 0]
    assert found["TOTAL_COST"] == pytest.approx(found["PIPE_COST"] + 5600)
    assert found["TOTAL_COST"] == pytest.approx(sum(values(found["OUTPUT_LINKS"], "cost").values()))
    assert found["STATIC_PRESSURE"] == pytest.approx(50, abs=0.011)
    (step,) = steps((tmp_path / "out.inp").read_bytes())
    prv, *borders = found["OUTPUT_VALVES"].getFeatures()
    ends = (values(found["OUTPUT_LINKS"], end)[prv["name"]] for end in ("start_node", "end_node"))
    assert [prv["min_inlet"], prv["setting"], prv["flow"]] == pytest.approx(
        [*map(step.pressure.get, ends), 6 * 0.3], abs=1e-3
    )
    assert [step.flow[border["pipe"]] for border in borders] == [0, 0]
    areas = {zone["zone"]: zone.geometry() for zone in found["OUTPUT_ZONES"].getFeatures()}
    for node in found["OUTPUT_NODES"].getFeatures():
        if node["name"].startswith("J"):
            assert [zone for zone, area in areas.items() if area.intersects(node.geometry())] == [node["zone"]]
    report = (tmp_path / "out.html").read_text()
    assert all(
        text in report for text in (prv["name"], "57.0\u00a0–\u2060\u00a080.0", "Grade line", "must be kept closed")
    )
    for written in ("out.inp", "out.gpkg"):
        checked = run("checkdesign", **{**hill, "NETWORK": tmp_path / written})
        assert (checked["VIOLATIONS"], checked["TOTAL_COST"]) == (0, pytest.approx(found["TOTAL_COST"]))


def test_zones_and_valves_are_styled_even_when_no_valve_is_needed(hill):
    (hill["NETWORK"]).write_text(hillside(2, 2, fall=0))
    layers = run_and_load("designzones", **hill, OUTPUT_ZONES=opened(), OUTPUT_VALVES=opened())
    assert legend(layers["Zones"]) == ["Zone 1: head 95.0 m"]
    assert (layers["Valves"].featureCount(), legend(layers["Valves"])) == (
        0,
        ["Closed border", "Pressure-reducing valve"],
    )


@pytest.mark.parametrize("name", [*PRICES, "MAX_STATIC_PRESSURE"])
def test_what_is_missing_is_named(hill, name):
    del hill[name]
    assert name in refusal("designzones", **hill)


def test_without_a_catalogue_valves_lower_the_pressure_of_the_network_as_built(hill, tmp_path):
    assert "MAX_PRVS" in refusal("designzones", NETWORK=hill["NETWORK"], MIN_PRESSURE=10)
    outputs = dict.fromkeys(["OUTPUT_ZONES", "OUTPUT_VALVES", "OUTPUT_LINKS", "OUTPUT_NODES", "OUTPUT_LOG"], "memory:")
    files = {"OUTPUT_INP": "out.inp", "OUTPUT_REPORT": "out.html", "OUTPUT_NETWORK": "out.gpkg"}
    outputs |= {key: tmp_path / name for key, name in files.items()}
    found = run("designzones", NETWORK=hill["NETWORK"], MIN_PRESSURE=10, MAX_PRVS=1, TIME_LIMIT=900, **outputs)
    (step,) = steps((tmp_path / "out.inp").read_bytes())
    pressures = [value for name, value in step.pressure.items() if name.startswith("J")]
    assert found["MEAN_PRESSURE"] == pytest.approx(sum(pressures) / 12, abs=1e-3)
    assert [row["prvs"] for row in found["OUTPUT_LOG"].getFeatures()] == [0, 1]
    assert "water saved is not known" in (tmp_path / "out.html").read_text()


def test_the_example_of_the_help_needs_zones():
    layers = {name.upper(): TOWN / f"{name}.geojson" for name in ("junctions", "pipes", "reservoirs")}
    given = {"MIN_PRESSURE": 10, "MAX_STATIC_PRESSURE": 30, "PRV_COST": 30000, "BOUNDARY_VALVE_COST": 1500}
    found = run("designzones", **layers, **given, CATALOG=TOWN / "catalog.csv", TIME_LIMIT=4)
    assert found["PRV_COUNT"] > 0
    assert found["STATIC_PRESSURE"] <= 30 + 1e-6
