"""Size, edit a pipe on the map, and check again. Headlosses and costs are those worked by hand for `SERIES`."""

import openpyxl
import pytest
from gis import CATALOG, LEAST_COST, SERIES, legend, memory_layer, refusal, run, series, series_layers, values
from qgis.core import QgsFeature, QgsGeometry, QgsProcessingFeedback, QgsVectorLayer

from support import BENCHMARKS, ROOT, needs_shared

pytestmark = pytest.mark.usefixtures("qgis_new_project")

#: Two classes share each bore. The static pressure is 50 m.
CLASSES = """code,pipe_class,nominal_diameter,diameter,roughness,pressure_rating,unit_cost
A110,A,110,100,130,60,10
B110,B,110,100,130,100,13
A160,A,160,150,130,60,20
B160,B,160,150,130,100,26
A225,A,225,200,140,60,40
B225,B,225,190,140,100,52
W110,W,110,104,130,40,99
"""
FILES = ("design.gpkg", "design.inp")
PUMPING = {"ENERGY_PRICE": 0.05, "HOURS_PER_DAY": 12}


def sized(folder, catalog=CLASSES, model=SERIES, algorithm="sizepipes", **more):
    """The parameters that check the sized network, and the results of sizing."""
    given = series(folder)
    given["CATALOG"].write_text(catalog)
    given["NETWORK"].write_text(model)
    outputs = {"OUTPUT_NETWORK": folder / "design.gpkg", "OUTPUT_INP": folder / "design.inp"}
    return {**given, "NETWORK": folder / "design.gpkg"}, run(algorithm, **{**given, **outputs, **more})


def pipes_of(path):
    return QgsVectorLayer(f"{path}|layername=pipes")


def edit(given, pipe, **fields):
    layer = pipes_of(given["NETWORK"])
    layer.startEditing()
    feature = next(feature for feature in layer.getFeatures() if feature["name"] == pipe)
    for name, value in fields.items():
        assert layer.changeAttributeValue(feature.id(), layer.fields().lookupField(name), value)
    assert layer.commitChanges()


def check(given, **more):
    feedback = QgsProcessingFeedback()
    outputs = dict.fromkeys(("OUTPUT_LINKS", "OUTPUT_NODES", "OUTPUT_FINDINGS"), "memory:")
    return {**run("checkdesign", feedback, **{**given, **outputs, **more}), "log": feedback.textLog()}


def broken(result):
    return {(f["check"], f["name"]) for f in result["OUTPUT_FINDINGS"].getFeatures() if f["severity"] == "error"}


def test_a_sized_design_costs_the_same_and_breaks_nothing(tmp_path):
    given, sizing = sized(tmp_path)
    for file in FILES:
        result = check(given, NETWORK=tmp_path / file)
        assert result["TOTAL_COST"] == sizing["TOTAL_COST"] == LEAST_COST
        assert (result["VIOLATIONS"], result["CAUTIONS"], result["STATIC_PRESSURE"]) == (0, 0, pytest.approx(50))


def test_an_edit_on_the_map_is_priced_and_written_back_in_step(tmp_path):
    given, _ = sized(tmp_path)
    assert run("simulate", NETWORK=given["NETWORK"])["CAUTIONS"] == 0
    assert legend(pipes_of(given["NETWORK"])) == ["DN 110 A", "DN 160 A", "Edited"]
    edit(given, "P2", nominal_diameter=225, pipe_class="B")
    edit(given, "P1", pipe_class="B")
    stale = run("simulate", NETWORK=given["NETWORK"], OUTPUT_FINDINGS="memory:")["OUTPUT_FINDINGS"]
    assert list(values(stale, "check").values()) == ["stale bore"]
    files = {"OUTPUT_WORKBOOK": tmp_path / "design.xlsx", "OUTPUT_REPORT": tmp_path / "design.html"}
    first = check(given, OUTPUT_NETWORK=tmp_path / "again.gpkg", **files)
    for result in (first, check(given, NETWORK=tmp_path / "again.gpkg")):
        assert values(result["OUTPUT_LINKS"], "code") == {"P1": "B160", "P2": "B225"}
        assert (result["TOTAL_COST"], result["CAUTIONS"]) == (78_000, 0)
    assert values(pipes_of(tmp_path / "again.gpkg"), "diameter") == {"P1": 150, "P2": 190}
    assert pipes_of(tmp_path / "again.gpkg").fields().names() == pipes_of(given["NETWORK"]).fields().names()
    assert openpyxl.load_workbook(files["OUTPUT_WORKBOOK"]).sheetnames == ["Pipes", "Nodes", "Compliance", "Budget"]
    assert "78,000.00" in files["OUTPUT_REPORT"].read_text("utf-8")


def test_a_bore_that_the_catalogue_lacks_is_refused_unless_the_pipe_exists(tmp_path):
    given = series(tmp_path)
    given["NETWORK"].write_text(SERIES.replace("A B 1000 200", "A B 1000 180"))
    assert "'P2'" in refusal("checkdesign", **given)
    assert check(given, EXISTING_PIPES="P2")["TOTAL_COST"] == check(given, PIPE_NAMES="P1")["TOTAL_COST"] == 40_000


def test_a_pipe_made_too_small_is_a_finding(tmp_path):
    given, _ = sized(tmp_path)
    edit(given, "P1", nominal_diameter=110)
    result = check(given, MAX_UNIT_HEADLOSS=20)
    assert broken(result) == {("headloss", "P1"), ("low pressure", "A"), ("low pressure", "B")}
    assert (result["VIOLATIONS"], result["TOTAL_COST"]) == (3, 20_000)
    assert values(result["OUTPUT_NODES"], "pressure")["A"] == pytest.approx(50 - 68.8, abs=0.1)
    assert values(result["OUTPUT_LINKS"], "violations") == {"P1": 1, "P2": 0}


def test_a_pipe_drawn_on_the_map_needs_only_its_nominal_size(tmp_path):
    given, _ = sized(tmp_path)
    layer = pipes_of(given["NETWORK"])
    feature = QgsFeature(layer.fields())
    feature.setGeometry(QgsGeometry.fromWkt("LINESTRING(0 0, 2000 0)"))
    feature["roughness"], feature["nominal_diameter"] = 130, 160
    assert layer.dataProvider().addFeature(feature)
    result = check(given)
    assert (result["TOTAL_COST"], result["CAUTIONS"]) == (LEAST_COST + 2000 * 20, 0)


def redraw(given, pipe, points, copy_as=None):
    """Moves the pipe or, as splitting and pasting do, gives all its fields to a new one."""
    layer = pipes_of(given["NETWORK"])
    feature = next(feature for feature in layer.getFeatures() if feature["name"] == pipe)
    feature.setGeometry(QgsGeometry.fromWkt(f"LINESTRING({points})"))
    if copy_as:
        feature["fid"], feature["name"] = None, copy_as
    layer.startEditing()
    assert layer.addFeature(feature) if copy_as else layer.updateFeature(feature)
    assert layer.commitChanges()


def add_junction(given, name, point):
    nodes = QgsVectorLayer(f"{given['NETWORK']}|layername=junctions")
    node = QgsFeature(nodes.fields())
    node.setGeometry(QgsGeometry.fromWkt(f"POINT({point})"))
    node["name"], node["elevation"], node["demand"] = name, 50, 0
    assert nodes.dataProvider().addFeature(node)


def test_a_moved_vertex_changes_the_length_unless_one_is_typed(tmp_path):
    given, _ = sized(tmp_path)
    redraw(given, "P2", "1000 0, 1500 375, 2000 0")
    result = check(given)
    assert (result["TOTAL_COST"], broken(result)) == (20_000 + 12_500, {("low pressure", "B")})
    assert values(result["OUTPUT_NODES"], "pressure")["B"] == pytest.approx(50 - 9.55 - 1.25 * 19.06, abs=0.02)
    edit(given, "P2", length=900)
    assert check(given)["TOTAL_COST"] == 29_000


def test_a_split_pipe_and_a_pasted_one_follow_the_map(tmp_path):
    given, _ = sized(tmp_path)
    redraw(given, "P2", "1000 0, 1400 0")
    redraw(given, "P2", "1400 0, 2000 0", "P3")
    assert "at no node" in refusal("checkdesign", **given)
    add_junction(given, "C", "1400 0")
    result = check(given)
    assert (result["TOTAL_COST"], result["CAUTIONS"]) == (LEAST_COST, 0)
    assert values(result["OUTPUT_NODES"], "pressure")["C"] == pytest.approx(50 - 9.55 - 0.4 * 19.06, abs=0.02)
    redraw(given, "P2", "0 0, 1000 750, 2000 0", "N")
    links = check(given)["OUTPUT_LINKS"]
    assert [values(links, field)["N"] for field in ("start_node", "end_node", "length")] == ["R", "B", 2500]


def test_a_redrawn_pipe_of_a_diagram_keeps_its_length_with_a_caution(tmp_path):
    given, _ = sized(tmp_path, model=SERIES.replace("B 2000 0", "B 1100 0"))
    redraw(given, "P2", "1000 0, 1050 50, 1100 0")
    result = check(given)
    assert (result["TOTAL_COST"], values(result["OUTPUT_FINDINGS"], "check")) == (LEAST_COST, {"P2": "stale length"})


def test_a_pipe_drawn_to_another_node_than_it_names_is_a_caution(tmp_path):
    given, _ = sized(tmp_path)
    redraw(given, "P2", "0 0, 1000 0", "N")
    assert values(check(given)["OUTPUT_FINDINGS"], "check") == {"N": "stale ends"}


def test_a_diameter_of_zero_is_not_taken_for_the_old_size(tmp_path):
    model = SERIES.replace("[OPTIONS]", "P3 A B 1000 200 130\n[OPTIONS]")
    given, sizing = sized(tmp_path, model=model)
    edit(given, "P3", diameter=0)
    assert "'P3'" in refusal("checkdesign", **given)
    given["CATALOG"].write_text(CLASSES + ",,,0,,,0\n")
    assert check(given)["TOTAL_COST"] == sizing["TOTAL_COST"] - 10_000


def test_the_remedy_for_an_old_pipe_of_an_odd_size_works(tmp_path):
    given, _ = sized(tmp_path)
    assert "were priced, since the design lays them new: P1." in check(given, EXISTING_PIPES="P1")["log"]
    edit(given, "P1", diameter=177)
    assert "set its decision to 'kept'" in refusal("checkdesign", **given)
    edit(given, "P1", decision="kept")
    assert check(given)["TOTAL_COST"] == 10_000


def test_limits_laxer_than_the_standard_s_are_named(tmp_path):
    limits = {"STANDARD": "NBR 12218", "MAX_STATIC_PRESSURE": 60, "MAX_UNIT_HEADLOSS": 5}
    given, _ = sized(tmp_path, OUTPUT_REPORT=tmp_path / "sized.html", **limits)
    check(given, OUTPUT_WORKBOOK=tmp_path / "design.xlsx", **limits)
    said = "is not meeting it: Maximum static pressure, 60 m (Standard: 40.81)."
    assert said in (tmp_path / "sized.html").read_text("utf-8")
    assert any(said in str(cell.value) for cell in openpyxl.load_workbook(tmp_path / "design.xlsx")["Compliance"]["A"])


def test_users_fields_are_kept_beside_ours(tmp_path):
    pipes = memory_layer(
        "LineString",
        "name length diameter roughness rua code year",
        ("LINESTRING(0 0, 1000 0)", "P1", 1000.0, 200.0, 130.0, "Rua São João", "x1", 1990),
        ("LINESTRING(1000 0, 2000 0)", "P2", 1000.0, 200.0, 130.0, None, "x2", None),
    )
    given, _ = sized(tmp_path, NETWORK=None, **{**series_layers(), "PIPES": pipes})
    written = pipes_of(given["NETWORK"])
    assert [values(written, name)["P1"] for name in ("street", "old_code", "code", "year")] == [
        "Rua São João",
        "x1",
        "A160",
        1990,
    ]
    assert values(check(given)["OUTPUT_LINKS"], "street")["P1"] == "Rua São João"


def test_a_pipe_that_is_not_built_costs_nothing(tmp_path):
    model = SERIES.replace("[OPTIONS]", "P3 R B 9000 200 130\n[OPTIONS]")
    given, sizing = sized(tmp_path, "diameter,unit_cost\n0,0\n100,10\n150,20\n200,40\n", model)
    for file in FILES:
        assert check(given, NETWORK=tmp_path / file)["TOTAL_COST"] == sizing["TOTAL_COST"] == LEAST_COST
    edit(given, "P3", diameter=100)
    result = check(given)
    assert (result["TOTAL_COST"], values(result["OUTPUT_LINKS"], "status")["P3"]) == (LEAST_COST + 90_000, "OPEN")


@pytest.mark.parametrize(("options", "again"), [("replace", {"EXISTING_PIPES": "P1,P2"}), ("parallel", {})])
def test_existing_pipes_cost_what_sizing_did_to_them(tmp_path, options, again):
    model = SERIES.replace("R A 1000 200", "R A 1000 90").replace("A B 1000 200", "A B 1000 177")
    given, sizing = sized(tmp_path, model=model, EXISTING_PIPES="P1,P2", EXISTING_OPTIONS=options)
    result = check(given, **again)
    assert (result["TOTAL_COST"], result["VIOLATIONS"]) == (sizing["TOTAL_COST"], 0)
    edit(given, "P2", nominal_diameter=225)
    assert check(given, **again)["TOTAL_COST"] == sizing["TOTAL_COST"] + 40_000


def test_a_pumped_source_costs_the_energy_that_sizing_counted(tmp_path):
    given, sizing = sized(tmp_path, model=SERIES.replace("R 100", "R 50"), PUMPED_SOURCES="R", **PUMPING)
    assert sizing["ENERGY_COST"] > 1000
    assert check(given, **PUMPING)["TOTAL_COST"] == pytest.approx(sizing["TOTAL_COST"], rel=1e-9)
    from_file = {**given, **PUMPING, "NETWORK": tmp_path / "design.inp", "PUMPED_SOURCES": "R"}
    assert check(from_file, PUMP_HEAD=sizing["PUMP_HEAD"])["TOTAL_COST"] == pytest.approx(sizing["TOTAL_COST"])
    assert "PUMP_HEAD" in refusal("checkdesign", **from_file)
    unpriced = check(given)
    assert (unpriced["TOTAL_COST"], unpriced["CAUTIONS"]) == (sizing["PIPE_COST"], 1)


def test_a_booster_costs_its_station_and_its_energy(tmp_path):
    prices = {**PUMPING, "BOOSTER_FIXED_COST": 5000, "BOOSTER_COST_PER_KW": 300}
    loads = {"FIRE_NODES": "B", "FIRE_FLOW": 2}
    model = SERIES.replace("B 50", "B 95")
    given, sizing = sized(tmp_path, CATALOG, model, "sizeboosters", BOOSTER_PIPES="P2", **prices, **loads)
    for file in FILES:
        result = check(given, NETWORK=tmp_path / file, OUTPUT_REPORT=tmp_path / "report.html", **prices, **loads)
        assert (sizing["BOOSTER_COUNT"], result["VIOLATIONS"]) == (1, 0)
        assert result["TOTAL_COST"] == pytest.approx(sizing["TOTAL_COST"], rel=1e-9)


def test_the_model_s_own_pumps_cost_what_sizing_counted(tmp_path):
    more = (
        "[JUNCTIONS]\nO 50 0\n[PUMPS]\nU R O HEAD C\n[CURVES]\nC 20 50\n[TIMES]\nDURATION 2\n[PATTERNS]\n1 1 0.5 0.8\n"
    )
    model = more + SERIES.replace("R 100", "R 50").replace("P1 R", "P1 O")
    given, sizing = sized(tmp_path, CATALOG, model, COUNT_OWN_PUMPS=True, **PUMPING)
    assert check(given, COUNT_OWN_PUMPS=True, **PUMPING)["TOTAL_COST"] == pytest.approx(sizing["TOTAL_COST"], rel=1e-9)
    assert check(given, **PUMPING)["TOTAL_COST"] == sizing["PIPE_COST"] < sizing["TOTAL_COST"]


def test_valves_are_priced(tmp_path):
    given = series(tmp_path)
    more = "P3 R B 100 100 130 0 CLOSED\n[JUNCTIONS]\nC 40 1\n[VALVES]\nV B C 100 PRV 25\n[OPTIONS]"
    given["NETWORK"].write_text(SERIES.replace("[OPTIONS]", more))
    result = check(given, PRV_COST=30_000, BOUNDARY_VALVE_COST=1500)
    assert (result["VALVE_COST"], result["TOTAL_COST"]) == (31_500, 81_000 + 31_500)


def test_the_budget_gives_a_valve_its_nominal_size_and_names_those_left_out(tmp_path):
    def budget(**more):
        check(given, OUTPUT_WORKBOOK=tmp_path / "design.xlsx", **more)
        return str(list(openpyxl.load_workbook(tmp_path / "design.xlsx")["Budget"].values))

    more = "[JUNCTIONS]\nC 40 0\nD 40 0\n[VALVES]\nV B C 100 PRV 25\nW A D 80 PRV 25\n[OPTIONS]"
    given, _ = sized(tmp_path, model=SERIES.replace("[OPTIONS]", more))
    assert "Set their decision to 'sized' to buy them: V, W." in budget()
    all_new = budget(NETWORK=tmp_path / "design.inp")
    assert "valve, 110 mm" in all_new
    assert "Confirm it before ordering: W." in all_new


def test_a_design_that_cuts_customers_off_is_refused(tmp_path):
    given = series(tmp_path)
    given["NETWORK"].write_text(SERIES.replace("A B 1000 200 130", "A B 1000 200 130 0 CLOSED"))
    assert "cut customers off" in refusal("checkdesign", **given)


def test_a_geopackage_of_the_first_release_is_checked(tmp_path):
    (tmp_path / "old.gpkg").write_bytes((ROOT / "tests" / "fixtures" / "format_1.gpkg").read_bytes())
    pipes = list(pipes_of(tmp_path / "old.gpkg").getFeatures())
    rows = "".join(f"{diameter},2\n" for diameter in {pipe["diameter"] for pipe in pipes})
    (tmp_path / "catalog.csv").write_text("diameter,unit_cost\n" + rows)
    result = check({"NETWORK": tmp_path / "old.gpkg", "CATALOG": tmp_path / "catalog.csv", "MIN_PRESSURE": 1})
    assert result["TOTAL_COST"] == pytest.approx(2 * sum(pipe["length"] for pipe in pipes))


@pytest.mark.parametrize(
    "wrong",
    [
        {"STANDARD": "NBR 1"},
        {"MIN_PRESSURE": None},
        {"PRV_COST": -1},
        {"TRENCH_WIDTH": 0.6},
        {"MAX_STATIC_PRESSURE": 5},
        {"PUMP_HEAD": 5},
    ],
)
def test_a_wrong_parameter_is_named(tmp_path, wrong):
    assert next(iter(wrong)) in refusal("checkdesign", **{**series(tmp_path), **wrong})


def test_a_standard_fills_only_the_limits_left_empty(tmp_path):
    given = series(tmp_path)
    given["NETWORK"].write_text(SERIES.replace("R A 1000 200", "R A 1000 150").replace("A B 1000 200", "A B 1000 100"))
    result = check(given, STANDARD="NBR 12218", MIN_PRESSURE=None)
    assert broken(result) == {("static pressure", "A"), ("static pressure", "B"), ("headloss", "P2")}
    assert values(result["OUTPUT_NODES"], "required_pressure")["A"] == pytest.approx(100 / 9.807, abs=0.01)
    assert "must confirm" in result["log"]
    assert broken(check(given, STANDARD="NBR 12218 rough ground", MAX_UNIT_HEADLOSS=20)) == set()
    assert broken(check(given, MIN_DIAMETER=150)) == {("diameter", "P2")}


def test_sizing_keeps_to_a_standard_and_allows_slow_pipes(tmp_path):
    model = SERIES.replace("B 50 10", "B 50 0.1")
    catalog = "diameter,unit_cost\n32,1\n50,5\n100,10\n150,20\n"
    _, sizing = sized(tmp_path, catalog, model, STANDARD="NBR 12218 rough ground", MIN_PRESSURE=None)
    assert (sizing["TOTAL_COST"], sizing["CAUTIONS"]) == (20_000 + 5000, 0)


@needs_shared
def test_porto_alegre_has_92_m_at_rest_which_the_standard_forbids(tmp_path):
    case = BENCHMARKS / "porto-alegre"
    given = {"CATALOG": case / "catalog.csv", "NETWORK": case / "network.inp"}
    result = check(given, STANDARD="NBR 12218")
    assert result["STATIC_PRESSURE"] == pytest.approx(92, abs=0.5)
    above = {name for name, at_rest in values(result["OUTPUT_NODES"], "static_pressure").items() if at_rest > 40.81}
    assert {name for code, name in broken(result) if code == "static pressure"} == above != set()
