"""Designs that look sound and would fail in the ground. Right values come from enumeration or a formula."""

import re
from html import unescape

import numpy as np
import pytest
from designs import BASE, PER_KW, RECOVERED, cheapest, kilowatts, recovery, steps
from gis import SERIES, algorithm, memory_layer, refusal, run, values
from osgeo import gdal, osr
from qgis.core import QgsProcessingFeedback, QgsVectorLayer, QgsWkbTypes
from schedules import replay

from networks import reference
from support import BENCHMARKS, TOWN, needs_shared
from waterwright.core.network.inp_reader import parse_inp, read_inp
from waterwright.core.sizing import Limits, Loading, Size, SizingProblem

pytestmark = pytest.mark.usefixtures("qgis_new_project")

PRICES = {60: 14, 80: 21, 100: 30, 125: 43, 160: 66, 200: 97, 260: 150}
CATALOG = tuple(Size(*size) for size in PRICES.items())
#: Eight periods of three hours, with the peak from 18:00.
DAY = "[PATTERNS]\nuse 0.35 0.5 1.2 1.1 1.15 1.1 1.8 0.8\n[TIMES]\nPATTERN TIMESTEP 3:00\n"
PEAK = 18 * 3600
#: Enough draws to try all 49 designs of two pipes. Over a day, `auto` takes far longer to stall.
EVERY_DESIGN = {"METHOD": "random", "ITERATIONS": 400}


def model(junctions, reservoirs, pipes, more=""):
    """Rows are separated by commas."""
    sections = f"[JUNCTIONS]\n{junctions}\n[RESERVOIRS]\n{reservoirs}\n[PIPES]\n{pipes}\n".replace(", ", "\n")
    return f"{sections}[OPTIONS]\nUNITS LPS\n{more}\n"


def loss(flow, length, diameter, roughness=130):
    """Hazen-Williams in m, from L/s, m and mm."""
    return 10.6668 * length * (flow / 1000 / roughness) ** 1.852 / (diameter / 1000) ** 4.871


def least_size(flow, length, spare_head, roughness=130):
    return min(diameter for diameter in PRICES if loss(flow, length, diameter, roughness) <= spare_head)


def enumerated(text, limits=None, **more):
    return cheapest(SizingProblem(parse_inp(text), CATALOG, limits or Limits(20), **more))


@pytest.fixture
def form(tmp_path):
    def parameters(text, **more):
        (tmp_path / "model.inp").write_text(text)
        (tmp_path / "sizes.csv").write_text("diameter,unit_cost\n" + "".join(f"{d},{c}\n" for d, c in PRICES.items()))
        return {
            "NETWORK": tmp_path / "model.inp",
            "CATALOG": tmp_path / "sizes.csv",
            "MIN_PRESSURE": 20,
            "OUTPUT_INP": tmp_path / "sized.inp",
            "OUTPUT_FINDINGS": tmp_path / "findings.gpkg",
            **more,
        }

    return parameters


@pytest.fixture
def size(form, tmp_path):
    def sized(text, name="sizepipes", report=False, **more):
        found = run(name, **form(text, **more), **({"OUTPUT_REPORT": tmp_path / "report.html"} if report else {}))
        return {**found, "written": (tmp_path / "sized.inp").read_bytes()}

    return sized


def findings(source):
    return list(QgsVectorLayer(str(source)).getFeatures())


def cautions(found):
    """(element, problem) of each. Every caution is on the layer, with a remedy."""
    rows = findings(found["OUTPUT_FINDINGS"])
    assert len(rows) == found["CAUTIONS"]
    assert all(row["remedy"] for row in rows)
    return [(row["name"] or None, row["problem"]) for row in rows]


def page(found):
    with open(found["OUTPUT_REPORT"], encoding="utf-8") as file:
        return unescape(re.sub(r"<img[^>]*>", "", file.read().split("<body>")[1]))


def least(run_of_steps, node):
    return min(step.pressure[node] for step in run_of_steps)


#: A well helps a long main, except from 17:00 to 22:00.
WELL = model(
    "OUT 4 0, TOWN 8 4 use",
    "HILL 42, WELL 2",
    "main HILL TOWN 1700 125 130, spur OUT TOWN 150 125 130",
    f"[PUMPS]\nP WELL OUT HEAD lift\n[CURVES]\nlift 25 38\n{DAY}DURATION 24:00\n",
)
STOPS = {
    "clock": "[CONTROLS]\nLINK P CLOSED AT CLOCKTIME 5 PM\nLINK P OPEN AT CLOCKTIME 10 PM",
    "timer": "[CONTROLS]\nLINK P CLOSED AT TIME 17\nLINK P OPEN AT TIME 22",
    "rule": "[RULES]\nRULE peak\nIF SYSTEM TIME >= 17\nAND SYSTEM TIME < 22\nTHEN PUMP P STATUS IS CLOSED\n"
    "ELSE PUMP P STATUS IS OPEN",
}
FIRE = {"FIRE_NODES": "TOWN", "FIRE_FLOW": 18, "FIRE_MIN_PRESSURE": 12}
AT_PEAK = Loading("fire", extra_demand={"TOWN": 18}, min_pressure=12, moment=PEAK)


@pytest.mark.parametrize("stop", STOPS)
def test_a_fire_finds_the_pump_off_where_the_model_has_stopped_it(size, stop):
    found = size(WELL + STOPS[stop], **FIRE, **EVERY_DESIGN)
    main_alone = 1700 * PRICES[least_size(1.8 * 4 + 18, 1700, 42 - 8 - 12)] + 150 * PRICES[60]
    assert found["TOTAL_COST"] == main_alone == enumerated(WELL + STOPS[stop], scenarios=(AT_PEAK,))
    assert main_alone > enumerated(WELL, scenarios=(AT_PEAK,))
    (fire,) = steps(found["written"], AT_PEAK)
    assert fire.flow["P"] == 0 and fire.pressure["TOWN"] >= 12


def test_a_fire_finds_the_tank_at_the_level_of_its_hour(size):
    text = model("TOWN 8 4 use", "", "main T TOWN 1000 200 130", f"[TANKS]\nT 31 9 0 10 8 0\n{DAY}DURATION 21:00")
    level = 9 - 4e-3 * 3 * 3600 * (0.35 + 0.5 + 1.2 + 1.1 + 1.15 + 1.1) / (np.pi * 4**2)
    needed = least_size(1.8 * 4 + 18, 1000, 31 + level - 8 - 20)
    assert needed > least_size(1.8 * 4 + 18, 1000, 31 + 9 - 8 - 20 + 1)
    assert size(text, FIRE_NODES="TOWN", FIRE_FLOW=18, **EVERY_DESIGN)["TOTAL_COST"] == 1000 * PRICES[needed]


def test_patterns_without_a_duration_are_sized_for_their_peak_and_the_report_says_so(size):
    text = model("A 6 7 use, B 11 9 use", "R 52", "1 R A 1300 125 130, 2 A B 800 125 130", DAY)
    found = size(text, report=True)
    by_formula = min(
        1300 * PRICES[first] + 800 * PRICES[second]
        for first in PRICES
        for second in PRICES
        if loss(1.8 * 16, 1300, first) + loss(1.8 * 9, 800, second) <= 52 - 11 - 20
    )
    assert found["TOTAL_COST"] == by_formula == enumerated(text)
    assert least(steps(parse_inp(found["written"].decode()).with_settings("TIMES", {"DURATION": "24:00"})), "B") >= 20
    assert "18:00" in page(found)


def test_patterns_without_a_duration_keep_the_greatest_pressure_at_their_least_demand(form):
    # Midnight is the peak here. No size loses the 10 m that the maximum asks for at a tenth of the flow.
    text = model("A 10 12 use", "R 70", "1 R A 1000 200 130", "[PATTERNS]\nuse 1 0.6 0.1 0.7")
    assert loss(1.2, 1000, 60) < 10 < loss(12, 1000, 100) < 40
    assert "'A'" in refusal("sizepipes", **form(text, MAX_PRESSURE=50))


def test_patterns_without_a_duration_are_charged_energy_at_their_mean_flow(size):
    text = model("A 25 10 use", "R 10", "1 R A 900 125 130", DAY)
    found = size(text, PUMPED_SOURCES="R", ENERGY_PRICE=0.2, HOURS_PER_DAY=20)
    head = 25 + 20 - 10 + loss(18, 900, parse_inp(found["written"].decode()).pipes[0].diameter)
    assert found["PUMP_HEAD"] == pytest.approx(head, abs=0.02)
    assert found["ENERGY_COST"] == pytest.approx(PER_KW * kilowatts(10, head), rel=1e-3)


def test_a_booster_is_priced_at_its_duty_in_a_fire(size):
    text = model("A 8 24, B 12 7, TOP 52 1.5", "R 15", "1 R A 500 160 130, 2 A B 450 160 130, 3 B TOP 350 160 130")
    found = size(
        text,
        "sizeboosters",
        PUMPED_SOURCES="R",
        ENERGY_PRICE=0.2,
        BOOSTER_PIPES="3",
        BOOSTER_FIXED_COST=9000,
        BOOSTER_COST_PER_KW=1200,
        FIRE_NODES="TOP",
        FIRE_FLOW=16,
        FIRE_MIN_PRESSURE=12,
        OUTPUT_BOOSTERS="memory:",
    )
    (pump,) = parse_inp(found["written"].decode()).pumps
    (usual,), (fire,) = (steps(found["written"], case) for case in (BASE, Loading("fire", 1, {"TOP": 16}, moment=0)))
    usual_power, power = (
        kilowatts(step.flow[pump.name], step.head[pump.end_node] - step.head[pump.start_node]) for step in (usual, fire)
    )
    assert fire.pressure["TOP"] > 12 - 1e-3 and power > 3 * usual_power
    station = found["TOTAL_COST"] - found["PIPE_COST"] - found["ENERGY_COST"]
    assert station == pytest.approx(9000 + 1200 * power, rel=1e-4)
    (booster,) = found["OUTPUT_BOOSTERS"].getFeatures()
    assert (booster["flow"], booster["power"]) == pytest.approx((17.5, power), rel=1e-4)


def cheapest_tree(parents, lengths, elevations, demands, source_head, fastest):
    """Exact, from the leaves up: each subtree keeps the cheapest design for every head that it may need."""
    flows, fronts = list(demands), [[(elevation + 20, 0)] for elevation in elevations]
    for node in reversed(range(len(parents))):
        options = [
            (head + loss(flows[node], lengths[node], diameter), cost + price * lengths[node])
            for diameter, price in PRICES.items()
            if flows[node] / 1000 / (np.pi * (diameter / 2000) ** 2) <= fastest.get(diameter, np.inf)
            for head, cost in fronts[node]
        ]
        options = front(option for option in options if option[0] <= source_head)
        if node == 0:
            return options[-1][1]
        parent = parents[node]
        flows[parent] += flows[node]
        fronts[parent] = front((max(a, b), x + y) for a, x in fronts[parent] for b, y in options)
    return None


def front(options):
    kept = []
    for head, cost in sorted(options):
        if not kept or cost < kept[-1][1]:
            kept.append((head, cost))
    return kept


@pytest.mark.parametrize("seed", range(4, 7))
def test_a_proof_holds_where_only_some_sizes_have_a_velocity_limit(size, tmp_path, seed):
    random, count = np.random.default_rng(seed), 70
    parents = [None, *(int(random.integers(max(0, node - 3), node)) for node in range(1, count))]
    lengths, elevations = random.integers(90, 550, count).tolist(), random.integers(0, 16, count).tolist()
    demands = random.uniform(0.1, 1.0, count).round(2).tolist()
    text = model(
        ", ".join(f"N{node} {elevations[node]} {demands[node]}" for node in range(count)),
        "NNone 58",
        ", ".join(f"L{node} N{parents[node]} N{node} {lengths[node]} 125 130" for node in range(count)),
    )
    fastest = dict.fromkeys(list(PRICES)[:-1], 1.8)
    rows = "".join(f"{diameter},{price},{fastest.get(diameter, '')}\n" for diameter, price in PRICES.items())
    (tmp_path / "limited.csv").write_text("diameter,unit_cost,max_velocity\n" + rows)
    found = size(text, CATALOG=tmp_path / "limited.csv")
    assert found["STOP_REASON"] == "proved optimal"
    assert found["TOTAL_COST"] == cheapest_tree(parents, lengths, elevations, demands, 58, fastest)


@pytest.mark.parametrize("option", ["replace", "parallel"])
def test_new_pipe_is_smooth_where_the_old_one_is_not_and_the_report_says_how_smooth(size, option):
    found = size(
        model("A 12 21", "R 50", "1 R A 1400 100 60"), report=True, EXISTING_PIPES="1", EXISTING_OPTIONS=option
    )
    *old, new = parse_inp(found["written"].decode()).pipes
    # The old pipe carries this much under the 18 m that there are to lose.
    left = 21 - len(old) * (18 / loss(1, 1400, 100, 60)) ** (1 / 1.852)
    assert 120 <= new.roughness <= 150 and [pipe.roughness for pipe in old] == [60] * len(old)
    assert new.diameter == least_size(left, 1400, 18, new.roughness) < least_size(left, 1400, 18, 60)
    assert found["TOTAL_COST"] == 1400 * PRICES[new.diameter]
    assert re.search(rf"roughness[^<]*\b{new.roughness:g}\b", page(found), re.IGNORECASE)


FLOATING = model(
    "A 9 14 use",
    "R 68",
    "main R A 2600 200 130, riser T A 150 200 130",
    f"[TANKS]\nT 44 3.5 0.4 6 20 0\n{DAY}DURATION 24:00",
)


def test_a_tank_ends_no_lower_than_it_starts(size):
    found, network = size(FLOATING, **EVERY_DESIGN), parse_inp(FLOATING)
    assert found["TOTAL_COST"] == enumerated(FLOATING)
    assert recovery(network, steps(found["written"])) > -RECOVERED
    assert cautions(found) == []
    week = parse_inp(found["written"].decode()).with_settings("TIMES", {"DURATION": "168:00"})
    assert min(step.head["T"] for step in steps(week)) > 44.5


def test_a_tank_may_be_let_drain_but_not_unremarked(size):
    found = size(FLOATING, TANK_RECOVERY=False, **EVERY_DESIGN)
    assert found["TOTAL_COST"] == enumerated(FLOATING, tank_recovery=False) < enumerated(FLOATING)
    assert recovery(parse_inp(FLOATING), steps(found["written"])) < -1
    assert "T" in dict(cautions(found))


def fed_by_a_tank(diameter):
    """The customers draw 691 m³ a day, and nothing fills the tank."""
    tank = f"[TANKS]\nT 48 4 0.5 5 {diameter} 0\n{DAY}DURATION 24:00"
    return model("A 10 5 use, B 8 3 use", "", "1 T A 900 200 130, 2 A B 600 200 130", tank)


def test_a_tank_that_no_design_refills_is_a_caution(size):
    found = size(fed_by_a_tank(25), **EVERY_DESIGN)
    assert found["TOTAL_COST"] == enumerated(fed_by_a_tank(25))
    assert [name for name, _ in cautions(found)] == ["T"]


@pytest.mark.parametrize(
    ("text", "more", "cause", "place"),
    [
        pytest.param(fed_by_a_tank(10), {"METHOD": "gradient"}, r"as given|as it is|already", "T", id="drained tank"),
        # Water passes LOW on its way to HIGH, which is 65 m above it.
        pytest.param(
            model("LOW 5 3, HIGH 70 3", "R 100", "1 R LOW 800 125 130, 2 LOW HIGH 700 125 130"),
            {"MAX_PRESSURE": 55},
            r"steep",
            "LOW",
            id="steep ground",
        ),
    ],
)
def test_a_failure_that_no_size_can_mend_says_why_and_shows_where(form, tmp_path, text, more, cause, place):
    message = refusal("sizepipes", **form(text, **more))
    assert re.search(cause, message) and f"'{place}'" in message
    assert "more time" not in message
    shown = {row["name"]: row for row in findings(tmp_path / "findings.gpkg")}
    assert shown[place].hasGeometry()
    assert not (tmp_path / "sized.inp").exists()


def test_a_limit_that_is_out_of_reach_is_shown_on_the_map(form, tmp_path):
    refusal("sizepipes", **form(SERIES, MIN_PRESSURE=49.9))
    place = {row["name"]: row.geometry().asPoint() for row in findings(tmp_path / "findings.gpkg")}["B"]
    assert (place.x(), place.y()) == (2000, 0)


def test_a_vacuum_where_no_limit_applies_is_a_caution_or_is_designed_out(size):
    text = model("PASS 83 0, TOWN 15 16", "R 90", "1 R PASS 1800 200 130, 2 PASS TOWN 1200 200 130")
    assert 7 - loss(16, 1800, least_size(16, 3000, 55)) < -10
    found = size(text, DEMAND_NODES_ONLY=True)
    assert (least(steps(found["written"]), "PASS") < 0) == ("PASS" in dict(cautions(found)))


def test_a_vacuum_that_no_size_removes_is_a_caution(size):
    text = model("PASS 93 0, TOWN 15 16", "R 90", "1 R PASS 1800 200 130, 2 PASS TOWN 1200 200 130")
    assert "PASS" in dict(cautions(size(text, DEMAND_NODES_ONLY=True)))


@pytest.mark.parametrize("crest", [38, 72])
def test_a_customer_on_a_hill_between_two_junctions_is_served_or_named(form, tmp_path, crest):
    east, north = 330_000, 7_400_000
    ground = 10 + (crest - 10) * np.clip(1 - np.abs(np.arange(-100, 1701, 20) - 1200) / 300, 0, 1)
    dem = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "dem.tif"), len(ground), 9, 1, gdal.GDT_Float32)
    dem.SetGeoTransform((east - 110, 20, 0, north + 90, 0, -20))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(31983)
    dem.SetProjection(crs.ExportToWkt())
    dem.GetRasterBand(1).WriteRaster(0, 0, len(ground), 9, np.tile(ground, 9).astype("float32").tobytes())
    del dem
    built = run(
        "buildnetwork",
        MAINS=memory_layer("LineString", "name", (f"LINESTRING({east} {north}, {east + 1600} {north})", "M")),
        SOURCES=memory_layer("Point", "head", (f"POINT({east} {north})", 62.0)),
        SOURCE_HEAD="head",
        CUSTOMERS=memory_layer("Point", "flow", *((f"POINT({east + x} {north + 8})", 4.0) for x in (1200, 1600))),
        CUSTOMER_DEMAND="flow",
        DEM=tmp_path / "dem.tif",
        OUTPUT=tmp_path / "built.gpkg",
        LOAD_LAYERS=False,
    )
    found = run("sizepipes", **form("", NETWORK=built["OUTPUT"]))
    network = read_inp(found["OUTPUT_INP"])
    (step,) = steps(network)
    grade_line = sorted((node.position[0] - east, step.head[node.name]) for node in network.nodes)
    served = np.interp(1200, *zip(*grade_line)) - crest > 20 - 0.5
    places = [row.geometry().asPoint().x() - east for row in findings(found["OUTPUT_FINDINGS"]) if row.hasGeometry()]
    assert served or (found["CAUTIONS"] and any(abs(place - 1200) < 100 for place in places))


VALLEY = model("A 14 17", "R 98", "1 R A 2500 200 130")


@pytest.mark.parametrize("name", ["sizepipes", "sizeboosters"])
def test_pressure_at_rest_above_the_maximum_is_a_caution(size, name):
    found = size(VALLEY, name, report=True, MAX_PRESSURE=65, ENERGY_PRICE=0.2)
    assert least(steps(found["written"]), "A") < 65
    assert found["STATIC_PRESSURE"] == pytest.approx(98 - 14, abs=0.01)
    ((place, problem),) = cautions(found)
    assert place == "A" and "84" in problem


def test_pressure_at_rest_is_shown_where_it_is_no_caution(size):
    found = size(VALLEY, report=True, MAX_PRESSURE=85, OUTPUT_NODES="memory:")
    assert cautions(found) == []
    assert values(found["OUTPUT_NODES"], "static_pressure")["A"] == pytest.approx(84, abs=0.01)
    assert re.search(r"static pressure.{0,120}\b84\.0", page(found), re.IGNORECASE)


def test_a_limit_in_kilopascals_is_named_as_that(form):
    class Log(QgsProcessingFeedback):
        text = ""

        def pushInfo(self, text):
            self.text += text + "\n"

        pushWarning = pushInfo

    log = Log()
    text = model("A 12 8", "R 55", "1 R A 1800 200 130", "PRESSURE KPA")
    found = run("sizepipes", log, **form(text, MIN_PRESSURE=250))
    assert found["TOTAL_COST"] == 1800 * PRICES[least_size(8, 1800, 55 - 12 - 250 / 9.81)]
    assert found["STATIC_PRESSURE"] == pytest.approx(43 * 9.81, rel=2e-3)
    assert re.search(r"[Pp]ressure.* kPa", log.text)
    for name in ("sizepipes", "sizeboosters"):
        sizing = algorithm(name)
        labels = [parameter.description() for parameter in sizing.parameterDefinitions()]
        assert [label for label in labels if "psi" in label and "kPa" not in label] == []


def test_every_pipe_at_its_largest_is_a_caution(size):
    found = size(model("A 10 1, B 12 70", "R 45", "1 R A 900 125 130, 2 A B 700 125 130"))
    assert loss(71, 900, 260) + loss(70, 700, 200) > 13 > loss(71, 1600, 260)
    assert found["TOTAL_COST"] == 1600 * PRICES[260]
    assert ["largest" in problem for _, problem in cautions(found)] == [True]


def test_the_models_own_sizes_are_a_caution_where_nothing_proves_them_best(size):
    ring = model("A 10 9, B 14 7", "R 50", "1 R A 700 200 130, 2 A B 500 200 130, 3 R B 1100 200 130")
    first = size(ring, METHOD="random", ITERATIONS=3000)
    assert cautions(first) == []
    again = size(first["written"].decode())
    assert again["TOTAL_COST"] == first["TOTAL_COST"] == enumerated(ring)
    assert (again["STOP_REASON"], cautions(again)) == ("proved optimal", [])

    # With pipes of a metre to eight dead ends, there are too many designs to try.
    ends = "".join(f", E{place} 10 0" for place in range(8))
    stubs = "".join(f", e{place} A E{place} 1 200 130" for place in range(8))
    larger = model("A 10 9, B 14 7" + ends, "R 50", "1 R A 700 200 130, 2 A B 500 200 130, 3 R B 1100 200 130" + stubs)
    again = size(size(larger)["written"].decode())
    assert again["TOTAL_COST"] == first["TOTAL_COST"] + 8 * min(PRICES.values())
    assert again["STOP_REASON"] == "stalled"
    assert ["starting design" in problem for _, problem in cautions(again)] == [True]


def test_pipes_that_make_the_models_pumps_use_much_more_energy_are_a_caution(size):
    text = model(
        "OUT 0 0, A 0 9",
        "R 5",
        "rising OUT T 1500 260 130, feed T A 300 200 130",
        "[TANKS]\nT 26 2 0.5 5 12 0\n[PUMPS]\nP R OUT HEAD lift\n[CURVES]\nlift 28 48\n[TIMES]\nDURATION 24:00\n"
        "[CONTROLS]\nLINK P CLOSED IF NODE T ABOVE 4\nLINK P OPEN IF NODE T BELOW 2.2",
    )
    found = size(text, **EVERY_DESIGN)
    assert found["TOTAL_COST"] == enumerated(text)
    with reference(parse_inp(text)) as before, reference(found["written"]) as after:
        assert replay(after).energy.sum() > 1.8 * replay(before).energy.sum()
    assert ["energy" in problem for _, problem in cautions(found)] == [True]


def test_the_example_town_has_no_caution():
    layers = {name.upper(): TOWN / f"{name}.geojson" for name in ("junctions", "pipes", "reservoirs")}
    found = run("sizepipes", **layers, CATALOG=TOWN / "catalog.csv", MIN_PRESSURE=10, METHOD="gradient")
    assert found["CAUTIONS"] == 0


@needs_shared
def test_two_loop_has_no_caution():
    case = BENCHMARKS / "two-loop"
    found = run(
        "sizepipes", NETWORK=case / "network.inp", CATALOG=case / "catalog.csv", MIN_PRESSURE=30, METHOD="gradient"
    )
    assert found["CAUTIONS"] == 0


def test_findings_are_points_with_the_fields_of_the_network_check(size, tmp_path):
    text = VALLEY + "[COORDINATES]\nR 0 0\nA 2400 700"
    layer = size(text, MAX_PRESSURE=65, OUTPUT_FINDINGS="memory:")["OUTPUT_FINDINGS"]
    checked = run("checknetwork", NETWORK=tmp_path / "model.inp", OUTPUT="memory:")["OUTPUT"]
    assert layer.fields().names() == checked.fields().names()
    assert layer.wkbType() == QgsWkbTypes.Type.Point
    assert [row.geometry().asWkt() for row in layer.getFeatures()] == ["Point (2400 700)"]


@pytest.mark.parametrize("name", ["sizepipes", "sizeboosters"])
@pytest.mark.parametrize(("most", "sound"), [(85, True), (65, False)])
def test_a_report_opens_with_its_verdict_and_ends_with_notes_on_files(size, tmp_path, name, most, sound):
    rows = "".join(f"{diameter},{price},blue\n" for diameter, price in PRICES.items())
    (tmp_path / "noted.csv").write_text("diameter,unit_cost,hue\n" + rows)
    found = size(VALLEY, name, report=True, CATALOG=tmp_path / "noted.csv", MAX_PRESSURE=most, ENERGY_PRICE=0.2)
    text = page(found)
    opening = re.split(r"<table|<div class=\"cards\"", text)[0]
    assert (found["CAUTIONS"] == 0) == sound == ('class="good"' in text) == ('class="good"' in opening)
    assert ('class="warning"' in opening) != sound
    for row in findings(found["OUTPUT_FINDINGS"]):
        assert all(part in opening for part in (f"'{row['name']}'", row["problem"], row["remedy"]))
    assert re.search(r"\bhue\b", text).start() > text.index("Bill of quantities")
