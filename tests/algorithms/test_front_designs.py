"""One design of a front taken on to the map, and what each design has in reserve."""

import pytest
from closing import hazen_williams
from gis import CATALOG, SERIES, legend, refusal, run, series, values
from qgis.core import QgsProcessingFeedback, QgsVectorLayer

from waterwright.core.network.inp_reader import read_inp

pytestmark = pytest.mark.usefixtures("qgis_new_project")

CLASSES = """code,pipe_class,nominal_diameter,diameter,roughness,pressure_rating,unit_cost
W110,W,110,100,130,40,8
B110,B,110,100,135,100,13
A160,A,160,150,140,60,20
B160,B,160,150,150,100,26
A225,A,225,200,140,60,40
"""
LOOP = SERIES.replace("[OPTIONS]", "P3 R B 2000 100 100\n[OPTIONS]")
OLD = SERIES.replace("200 130", "100 110")
#: The model, the catalogue, what only sizing is given, and what both are.
CASES = {
    "classes": (LOOP, CLASSES, {}, {}),
    "not built": (LOOP, CATALOG + "0,0\n", {}, {}),
    "some pipes": (LOOP, CLASSES, {"PIPE_NAMES": "P1,P2"}, {}),
    "existing": (OLD, CLASSES, {"EXISTING_PIPES": "P1,P2"}, {}),
    "twins only": (OLD, CATALOG, {"EXISTING_PIPES": "P1,P2", "EXISTING_OPTIONS": "parallel"}, {}),
    "pumped": (SERIES.replace("R 100", "R 55"), CATALOG, {"PUMPED_SOURCES": "R"}, {"ENERGY_PRICE": 0.05}),
}


@pytest.mark.parametrize("case", CASES)
def test_each_design_checks_to_its_own_cost_and_resilience(tmp_path, case):
    model, catalog, for_sizing, for_both = CASES[case]
    given, knee = {**series(tmp_path), **for_both}, tmp_path / "knee.gpkg"
    given["NETWORK"].write_text(model)
    given["CATALOG"].write_text(catalog)
    outputs = {"OUTPUT_DESIGNS": "memory:", "OUTPUT_SIZES": tmp_path / "sizes.csv", "OUTPUT_NETWORK": knee}
    front = run("sizetradeoff", **given, **for_sizing, **outputs, DESIGNS=3, CLOSURES=False)
    cheapest, *between, dearest = front["OUTPUT_DESIGNS"].getFeatures()
    on_the_input = [(row, given["NETWORK"]) for row in (dearest, *between, cheapest)]
    for row, network in ((cheapest, knee), (dearest, knee), *on_the_input):
        chosen = {"NETWORK": network, "SIZES": front["OUTPUT_SIZES"], "DESIGN": row["design"]}
        kept = {"OUTPUT_NETWORK": tmp_path / "1.gpkg"} if network != knee and case in ("existing", "pumped") else {}
        found = run("checkdesign", **{**given, **chosen, **kept})
        assert (found["TOTAL_COST"], found["RESILIENCE"]) == pytest.approx((row["cost"], row["resilience"]), 1e-5)
        assert found["VIOLATIONS"] == 0
    if kept:
        again = run("checkdesign", **{**given, "NETWORK": tmp_path / "1.gpkg"})
        assert (again["TOTAL_COST"], again["RESILIENCE"]) == pytest.approx((found["TOTAL_COST"], found["RESILIENCE"]))


def with_table(folder, text, catalog=CLASSES):
    given = series(folder)
    given["CATALOG"].write_text(catalog)
    (folder / "sizes.csv").write_text(text)
    return {**given, "SIZES": folder / "sizes.csv"}


def test_a_plain_table_is_a_list_of_edits(tmp_path):
    given = with_table(tmp_path, "trecho;diâmetro\nP1;200\nP2;110\n")
    found = run("checkdesign", **given, OUTPUT_INP=tmp_path / "out.inp", OUTPUT_LINKS="memory:")
    assert values(found["OUTPUT_LINKS"], "code") == {"P1": "A225", "P2": "B110"}
    assert [(p.diameter, p.roughness) for p in read_inp(tmp_path / "out.inp").pipes] == [(200, 140), (100, 135)]
    assert found["TOTAL_COST"] == 53_000
    assert run("checkdesign", **given, EXISTING_PIPES="P1,P2")["TOTAL_COST"] == 13_000


@pytest.mark.parametrize(
    ("table", "design", "said"),
    [
        ("name,size\nP1,150", None, "no column for diameter"),
        ("name,diameter\nP9,150", None, "row 2: There is no pipe 'P9'"),
        ("name,diameter\nP1,150\nP1,200", None, "row 3: 'P1' has another size"),
        ("name,diameter\nP1,-150", None, "row 2: its diameter must be zero or more"),
        ("name,diameter\nP1,", None, "row 2: its diameter is missing"),
        ("name,diameter\nP1,175", None, "diameter = 175"),
        ("name,diameter\nP1,150", 2, "does not number its designs"),
        ("design,name,diameter\n1,P1,150\n2,P1,200", None, "several designs: 1, 2"),
        ("design,name,diameter\n1,P1,150\n2,P1,200", 3, "no design 3"),
        ("design,name,diameter\n1,P1,150\n,P2,200", 1, "row 3: it does not say which design"),
        ("name,diameter,decision\nP1,150,new", None, "row 2: 'new' is not one of"),
        ("name,diameter,pumped_heads\nP1,150,12", None, "row 2: its pumped_heads"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, table, design, said):
    assert said in refusal("checkdesign", **with_table(tmp_path, table), DESIGN=design)


def test_a_design_needs_its_table(tmp_path):
    assert "Give SIZES" in refusal("checkdesign", **series(tmp_path), DESIGN=2)


def test_checking_maps_closures_and_fire_flows_only_when_asked(tmp_path):
    given = {**series(tmp_path), "OUTPUT_LINKS": "memory:", "OUTPUT_NODES": "memory:"}
    plain = run("checkdesign", **given)
    assert (plain["GREATEST_LOST_SHARE"], plain["LEAST_FIRE_FLOW"]) == (None, None)
    assert "lost_share" not in plain["OUTPUT_LINKS"].fields().names()
    more = {"CLOSURES": True, "FIRE_FLOWS": True, "FIRE_MIN_PRESSURE": 10, "OUTPUT_REPORT": tmp_path / "out.html"}
    found = run("checkdesign", **given, **more)
    assert values(found["OUTPUT_LINKS"], "lost_share") == pytest.approx({"P1": 100, "P2": 50})
    assert (found["GREATEST_LOST_SHARE"], found["MEAN_LOST_SHARE"]) == pytest.approx((100, 75))
    flow = values(found["OUTPUT_NODES"], "fire_flow")["B"]
    assert hazen_williams(20 + flow, bore=200) + hazen_williams(10 + flow, bore=200) == pytest.approx(40, abs=0.25)
    assert (found["LEAST_FIRE_FLOW"], values(found["OUTPUT_NODES"], "limited_by")["A"]) == (flow, "B")
    assert "> 20%" in legend(found["OUTPUT_LINKS"])
    assert all(title in (tmp_path / "out.html").read_text() for title in ("If a pipe is closed", "Limited by"))


def test_the_front_closes_the_pipes_of_its_knee_unless_cancelled(tmp_path):
    given = {**series(tmp_path), "OUTPUT_CLOSURES": tmp_path / "lost.shp", "OUTPUT_REPORT": tmp_path / "out.html"}
    assert run("sizetradeoff", **given)["MEAN_LOST_SHARE"] == pytest.approx(75)
    assert values(QgsVectorLayer(str(tmp_path / "lost.shp")), "lost_share") == pytest.approx({"P1": 100, "P2": 50})
    assert "Mean demand lost (%)</td><td>75.00</td><td>75.00</td><td>75.00" in (tmp_path / "out.html").read_text()

    class Impatient(QgsProcessingFeedback):
        def setProgressText(self, text):
            if text.startswith("Closing"):
                self.cancel()

    found = run("sizetradeoff", Impatient(), **given)
    assert (found["DESIGN_COUNT"], found["MEAN_LOST_SHARE"]) == (4, None)


@pytest.mark.parametrize("name", ["sizes.dbf", "sizes.shp", "sizes.v2"])
def test_a_format_that_cannot_hold_the_table_is_named_as_the_cause(tmp_path, name):
    given = series(tmp_path)
    before = set(tmp_path.iterdir())
    said = refusal("sizetradeoff", **given, OUTPUT_SIZES=tmp_path / name, DESIGNS=3, CLOSURES=False)
    assert "OUTPUT_SIZES in the format of" in said and name in said
    assert set(tmp_path.iterdir()) == before
