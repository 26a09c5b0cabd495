import pytest
from designs import PER_KW, kilowatts, steps
from gis import legend, opened, refusal, run, run_and_load, series, values

from support import TOWN

pytestmark = pytest.mark.usefixtures("qgis_new_project")

ECONOMICS = {"ENERGY_PRICE": 0.2, "HOURS_PER_DAY": 20}


@pytest.fixture
def hill(tmp_path):
    """The series, with B above its source."""
    parameters = series(tmp_path)
    parameters["NETWORK"].write_text(parameters["NETWORK"].read_text().replace("B 50 10", "B 110 4"))
    return {**parameters, **ECONOMICS, "PUMPED_SOURCES": "R", "TIME_LIMIT": 4}


def test_every_figure_follows_from_the_written_model(hill, tmp_path):
    outputs = dict.fromkeys(["OUTPUT_BOOSTERS", "OUTPUT_LINKS"], "memory:")
    outputs |= {"OUTPUT_INP": tmp_path / "out.inp", "OUTPUT_REPORT": tmp_path / "out.html"}
    found = run("sizeboosters", **hill, **outputs, BOOSTER_FIXED_COST=5000, BOOSTER_COST_PER_KW=100)
    (step,) = steps((tmp_path / "out.inp").read_bytes())
    head = step.head["boosted_P2"] - step.head["A"]
    power, source = kilowatts(step.flow["booster_P2"], head), kilowatts(14, step.head["R"] - 100)
    (booster,) = found["OUTPUT_BOOSTERS"].getFeatures()
    assert [booster[name] for name in ("flow", "head", "power", "suction_pressure", "cost")] == pytest.approx(
        [4, head, power, step.pressure["A"], PER_KW * power + 5000 + 100 * power], rel=1e-5
    )
    assert 1000 < booster.geometry().asPoint().x() < 2000
    assert (found["BOOSTER_COUNT"], found["BOOSTER_HEAD"]) == (1, pytest.approx(head))
    assert found["ENERGY_COST"] == pytest.approx(PER_KW * (power + source), rel=1e-5)
    assert found["TOTAL_COST"] == pytest.approx(found["PIPE_COST"] + found["ENERGY_COST"] + 5000 + 100 * power)
    assert found["COST_WITHOUT_BOOSTERS"] == pytest.approx(run("sizepipes", **hill)["TOTAL_COST"])
    assert found["SAVING"] == pytest.approx(found["COST_WITHOUT_BOOSTERS"] - found["TOTAL_COST"])
    assert values(found["OUTPUT_LINKS"], "zone") == {"P1": 0, "P2": 1, "booster_P2": 1}
    report = (tmp_path / "out.html").read_text()
    assert all(text in report for text in ("booster on P2", "no booster", "Mean pressure", "11.12544", "Grade line"))
    for title, pick in ("Least", min), ("Greatest", max):
        row = next(row for row in report.split("<tr") if f"{title} pressure (m)" in row)
        assert f">{pick(step.pressure[name] for name in 'AB'):.2f}<" in row


@pytest.mark.parametrize(("most", "count"), [(1, 1), (0, 0)])
def test_the_boosters_are_a_styled_layer_even_when_there_are_none(hill, most, count):
    layer = run_and_load("sizeboosters", **hill, MAX_BOOSTERS=most, OUTPUT_BOOSTERS=opened())["Boosters"]
    assert (layer.featureCount(), legend(layer), layer.labelsEnabled()) == (count, ["Booster"], True)


def test_a_booster_pays_in_the_example_town():
    layers = {name.upper(): TOWN / f"{name}.geojson" for name in ("junctions", "pipes", "reservoirs")}
    given = {"MIN_PRESSURE": 10, "ENERGY_PRICE": 0.7, "BOOSTER_FIXED_COST": 60000}
    found = run("sizeboosters", **layers, **given, CATALOG=TOWN / "catalog.csv", TIME_LIMIT=5)
    assert found["BOOSTER_COUNT"] == 1
    assert found["SAVING"] > 0


def test_scenarios_fires_groups_and_existing_pipes_come_from_the_form(tmp_path):
    (tmp_path / "cases.csv").write_text(
        "scenario,demand_multiplier,node,extra_demand,min_pressure\nnight,0,,,\nfair,,B,3,15\nfair,,B,2,\n"
    )
    (tmp_path / "groups.csv").write_text("name,group\nP1,main\nP2,main\n")
    given = {**series(tmp_path), "OUTPUT_NODES": "memory:"}
    # With 5 L/s more at B, 150 and 100 mm lose 14.4 and 40.4 m, so P2 must be 150 mm too.
    found = run("sizepipes", **given, SCENARIOS=tmp_path / "cases.csv")
    assert (found["TOTAL_COST"], values(found["OUTPUT_NODES"], "scenario")["B"]) == (40_000, "fair")
    assert run("sizepipes", **given, FIRE_NODES="*", FIRE_FLOW=5, FIRE_MIN_PRESSURE=15)["TOTAL_COST"] == 40_000
    assert run("sizepipes", **given, GROUPS=tmp_path / "groups.csv")["TOTAL_COST"] == 40_000
    assert run("sizepipes", **given, EXISTING_PIPES="P1", METHOD="random", ITERATIONS=500)["TOTAL_COST"] == 10_000


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"EFFICIENCY": 0}, "EFFICIENCY is 0"),
        ({"EFFICIENCY": 0.75}, "75, not 0.75"),
        ({"HOURS_PER_DAY": 25}, "HOURS_PER_DAY is 25"),
        ({"ENERGY_PRICE": 0}, "ENERGY_PRICE is 0"),
        ({"PUMPED_SOURCES": "A"}, "'A' is not a reservoir"),
        ({"BOOSTER_PIPES": "P9"}, "no pipe 'P9'"),
        ({"MAX_BOOSTERS": -1}, "MAX_BOOSTERS"),
        ({"FIRE_NODES": "Z", "FIRE_FLOW": 5}, "no junction 'Z'"),
        ({"FIRE_NODES": "A"}, "Give the fire flow"),
        ({"EXISTING_PIPES": "P9"}, "no pipe 'P9'"),
    ],
)
def test_bad_input_is_named(hill, change, message):
    assert message in refusal("sizeboosters", **{**hill, **change})
