"""The layers of QGISRed, ImportEpanetInpFiles, Giswater, Gusnet and QWater, each against the INP text that it means."""

import json

import pytest
from gis import memory_layer, refusal, run, series_layers, values
from qgis.core import QgsCoordinateTransformContext, QgsProject, QgsVectorFileWriter

from waterwright.core.network.inp_reader import parse_inp, read_inp


@pytest.fixture
def export(tmp_path):
    def model(**layers):
        run("exportinp", OUTPUT_INP=tmp_path / "out.inp", **layers)
        return read_inp(tmp_path / "out.inp")

    return model


def saved(layer, path):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "ESRI Shapefile", "UTF-8"
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), QgsCoordinateTransformContext(), options)[0]
    return path


def points(fields, *rows):
    return memory_layer("Point", fields, *((f"POINT({x} 0)", *row) for x, *row in rows))


def lines(fields, *rows):
    return memory_layer("LineString", fields, *((f"LINESTRING({a} 0, {b} 0)", *row) for a, b, *row in rows))


def table(fields, *rows):
    return memory_layer("None", fields, *((None, *row) for row in rows))


def meaning(network):
    elements = [
        {name: value for name, value in vars(element).items() if name not in ("origin", "position")}
        for element in (*network.nodes, *network.links)
    ]
    curves = {name: curve.points for name, curve in network.curves.items()}
    return elements, network.demands, network.patterns, curves


MODEL = """[JUNCTIONS]
A 5
B 6 2 day
C 7 3
[RESERVOIRS]
R 20
[TANKS]
T 30 2 1 4 10
[PIPES]
P1 A B 100 150 0.1 0.5
P2 C T 100 100 0.1 0 CLOSED
[PUMPS]
U R A HEAD lift
[VALVES]
V B C 100 PRV 25
[EMITTERS]
C 0.2
[STATUS]
V OPEN
[PATTERNS]
day 0.5 1.5
[CURVES]
lift 10 40
"""


@pytest.mark.parametrize(
    ("name", "pattern", "curve"), [("Id", "IdPattDem", "IdHFCurve"), ("{}ID", "DemPattID", "PumpCurvID")]
)
def test_a_project_of_qgisred(tmp_path, export, name, pattern, curve):
    layers = {
        "Junctions": points(
            f"{name.format('Junction')} Elevation BaseDem {pattern} EmittCoef",
            (10, "A", 5, 0, "", None),
            (110, "B", 6, 2, "day", None),
            (120, "C", 7, 3, "", 0.2),
        ),
        "Reservoirs": points(f"{name.format('Reserv')} TotalHead", (0, "R", 20)),
        "Tanks": points(
            f"{name.format('Tank')} Elevation IniLevel MinLevel MaxLevel Diameter", (220, "T", 30, 2, 1, 4, 10)
        ),
        "Pipes": lines(
            f"{name.format('Pipe')} Length Diameter RoughCoeff LossCoeff IniStatus",
            (10, 110, "P1", 100, 150, 0.1, 0.5, "OPEN"),
            (120, 220, "P2", 100, 100, 0.1, 0, "CLOSED"),
        ),
        "Pumps": lines(f"{name.format('Pump')} {curve} Power Speed", (0, 10, "U", "lift", 0, 1)),
        "Valves": lines(
            f"{name.format('Valve')} Diameter Type Setting IniStatus", (110, 120, "V", 100, "PRV", 25, "OPEN")
        ),
    }
    files = {kind.upper(): saved(layer, tmp_path / f"net_{kind}.shp") for kind, layer in layers.items()}
    options = table("Category Name Value", ("Hydraulics", "Units", "CMH"), ("Hydraulics", "HeadLoss", "D-W"))
    saved(options, tmp_path / "net_Options.shp")
    saved(table("PatternID Order Factor", ("day", 2, 1.5), ("day", 1, 0.5)), tmp_path / "net_Patterns.shp")
    saved(table("CurveID Xvalue Yvalue", ("lift", 10, 40)), tmp_path / "net_Curves.shp")
    found = export(**files)
    assert meaning(found) == meaning(parse_inp(MODEL))
    assert (found.units.flow, found.units.headloss) == ("CMH", "D-W")

    saved(points("Id Status", (50, "IV1", "OPEN")), tmp_path / "net_IsolationValves.shp")
    saved(points("BaseValue IdPattern", (10, 4, "day"), (10, 1, "")), tmp_path / "net_Demands.shp")
    found = export(**files)
    assert [(d.junction, d.demand, d.pattern) for d in found.demands] == [("A", 4, "day"), ("A", 1, "")]
    assert run("checknetwork", OUTPUT="memory:", **files)["WARNINGS"] == 0

    saved(points("BaseValue IdPattern", (110, 4, "day")), tmp_path / "net_Demands.shp")
    problems = run("checknetwork", OUTPUT="memory:", **files)["OUTPUT"].getFeatures()
    assert ["net_Demands.dbf" in found["problem"] for found in problems] == [True]


def test_the_files_of_import_epanet_inp_files(tmp_path, export):
    ends = "id nodefrom nodeto"
    layers = {
        "junctions": points(
            "id elevation demand1 pattern1 demand2 pattern2",
            (10, "A", 5, 0, "", 0, ""),
            (110, "B", 6, 2, "day", 0.7, "day"),
            (120, "C", 7, 3, "", 0, ""),
        ),
        "reservoirs": points("id head", (0, "R", 20)),
        "tanks": points(
            "id elevation initlevel minlevel maxlevel diameter volumecurve", (900, "T", 30, 2, 1, 4, 10, "")
        ),
        "pipes": lines(
            f"{ends} status length diameter roughness minorloss",
            (10, 110, "P1", "A", "B", "Open", 100, 150, 0.1, 0.5),
            (120, 900, "P2", "C", "T", "Open", 100, 100, 0.1, 0),
        ),
        "pumps": lines(f"{ends} power pattern curve", (0, 10, "U", "R", "A", "NULL", "NULL", "lift")),
        "valves": lines(f"{ends} diameter type setting", (110, 120, "V", "B", "C", 100, "PRV", 25)),
    }
    files = {kind.upper(): saved(layer, tmp_path / f"net_{kind}.shp") for kind, layer in layers.items()}
    control = "LINK P2 OPEN AT TIME 3"
    for name, rows in {
        "options": table("units headloss demmult", ("LPM", "D-W", "1.2")),
        "times": table("duration patstep", ("12:00", "6:00")),
        "patterns": table("pattern_id multipliers", ("day", "0.5 1.5")),
        "curves": table("curve_id x-value y-value", ("lift", "10", "40")),
        "status": table("link_id status/setting", ("V", "Open"), ("P2", "Closed")),
        "emitters": table("junc_id coeff.", ("C", 0.2)),
        "controls": table("controls", (control,)),
    }.items():
        saved(rows, tmp_path / f"net_{name}.shp")
    found = export(**files)
    assert meaning(found) == meaning(parse_inp(MODEL + "[DEMANDS]\nB 2 day\nB 0.7 day"))
    assert (found.units.flow, found.option("DEMAND MULTIPLIER"), found.duration) == ("LPM", "1.2", 12 * 3600)
    assert found.texts["CONTROLS"] == [control]


@pytest.mark.parametrize("shapefiles", [False, True])
@pytest.mark.parametrize(("level", "valve"), [("elevation", "valv_type pressure"), ("top_elev", "valve_type setting")])
def test_the_views_of_giswater(tmp_path, export, shapefiles, level, valve):
    node = f"node_id {level} depth nodecat_id state"
    layers = {
        "JUNCTIONS": points(f"{node} demand pattern_id", (400, "4", 6.5, 1.5, "TEE", 1, 3, "day")),
        "RESERVOIRS": points(f"{node} head", (0, "1", 20, None, "WELL", 1, None)),
        "PUMPS": points(f"{node} curve_id to_arc pump_type", (100, "2", 9, 1, "P", 1, "lift", "b", "FLOWPUMP")),
        "VALVES": points(
            f"{node} {valve} to_arc status",
            (200, "3", 9, 0, "V", 1, "PRV", 30, "c", "ACTIVE"),
            (300, "5", 9, 0, "V", 1, "", None, "", "OPEN"),
        ),
        "PIPES": lines(
            "arc_id node_1 node_2 arccat_id state custom_length custom_roughness cat_dint custom_dint status",
            (0, 100, "a", "1", "2", "PVC110", 1, 100, 140, 99.4, None, "OPEN"),
            (200, 100, "b", "3", "2", "PVC110", 1, 100, 140, 99.4, 90, "OPEN"),
            (200, 300, "c", "3", "5", "PVC110", 1, 100, 140, 99.4, None, "OPEN"),
            (400, 300, "d", "4", "5", "PVC110", 1, 250, 140, 99.4, None, None),
        ),
    }
    if shapefiles:
        layers = {name: saved(layer, tmp_path / f"{name}.shp") for name, layer in layers.items()}
    layers["PATTERNS"] = table("id pattern_id factor_1 factor_2", (2, "day", 0.9, None), (1, "day", 0.5, 1.5))
    layers["CURVES"] = table("id curve_id x_value y_value", (1, "lift", 10, 40))
    assert meaning(export(**layers)) == meaning(
        parse_inp(
            "[JUNCTIONS]\n4 5 3 day\n2 8\n3 9\n5 9\n2_out 8\n3_out 9\n5_out 9\n[RESERVOIRS]\n1 20\n[PIPES]\n"
            "a 1 2 100 99.4 140\nb 3 2_out 100 90 140\nc 3_out 5 100 99.4 140\nd 4 5_out 250 99.4 140\n"
            "[PUMPS]\n2 2 2_out HEAD lift\n[VALVES]\n3 3 3_out 99.4 PRV 30\n5 5 5_out 99.4 TCV 0\n[STATUS]\n5 OPEN\n"
            "[PATTERNS]\nday 0.5 1.5 0.9\n[CURVES]\nlift 10 40"
        )
    )
    assert run("checknetwork", OUTPUT="memory:", **layers)["WARNINGS"] == 0


def test_what_the_views_of_giswater_leave_out_is_a_caution(export):
    node = "node_id top_elev nodecat_id"
    layers = {
        "JUNCTIONS": points(f"{node} demand", (200, "3", 5, "TEE", 3)),
        "RESERVOIRS": points(f"{node} head", (0, "1", 20, "WELL", 40)),
        "VALVES": points(f"{node} status demand", (100, "2", 9, "CHK", "CV", 1)),
        "PIPES": lines(
            "arc_id node_1 node_2 custom_roughness cat_dint",
            (0, 100, "a", "1", "2", 90, 99),
            (100, 200, "b", "2", "3", None, 99),
        ),
    }
    assert [(pipe.roughness, pipe.status) for pipe in export(**layers).pipes] == [(90, "OPEN"), (130, "CV")]
    found = run("simulate", OUTPUT_FINDINGS="memory:", **layers)["OUTPUT_FINDINGS"].getFeatures()
    assert {row["check"] for row in found} == {"assumed roughness", "assumed direction", "unused field"}


@pytest.mark.parametrize("row", [("day", 2, None), ("day", 3, 1.5), ("day", 1, 1.5), ("DAY", 2, 1.5)])
def test_a_pattern_with_a_gap_is_refused(row):
    patterns = table("name period multiplier", ("day", 1, 0.5), (None, None, None), row)
    assert "feature 3: pattern" in refusal("simulate", PATTERNS=patterns, **series_layers())


def test_a_gusnet_curve_as_a_list_of_pairs(tmp_path, export):
    properties = {"name": "U", "pump_type": "HEAD", "pump_curve": [[0, 50], [20, 40.5], [30, 20]]}
    pump = {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": "LineString", "coordinates": [[0, 0], [1000, 0]]},
    }
    crs = {"type": "name", "properties": {"name": "EPSG:31983"}}
    (tmp_path / "u.geojson").write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": [pump]}))
    found = export(**series_layers(), PUMPS=tmp_path / "u.geojson")
    assert found.curves[found.pumps[0].head_curve].points == [(0, 50), (20, 40.5), (30, 20)]


@pytest.mark.parametrize("written", [[1.5, 0.5], "[1.5, 0.5]", "(2:1.5,0.5)", "1.5, 0.5", ["1.5", "0.5"]])
def test_gusnet_patterns_as_lists(tmp_path, export, written):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "elevation": 50, "base_demand": 1, "demand_pattern": written},
            "geometry": {"type": "Point", "coordinates": [x, 0]},
        }
        for name, x in (("A", 1000), ("B", 2000))
    ]
    crs = {"type": "name", "properties": {"name": "EPSG:31983"}}
    (tmp_path / "j.geojson").write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    found = export(**{**series_layers(), "JUNCTIONS": tmp_path / "j.geojson"})
    assert [found.patterns[junction.pattern].multipliers for junction in found.junctions] == [[1.5, 0.5]] * 2


def qwater(kind, setting, heads):
    return {
        "JUNCTIONS": points("DC_ID ELEVATION DEMAND DEMAND_PTO RESULT_DEM", (200, "N", 0, 0, 2, 3)),
        "RESERVOIRS": points("DC_ID HEAD", (0, "R", heads[0]), (300, "S", heads[1])),
        "VALVES": points("DC_ID ELEVATION DIAMETER TYPE SETTING", (100, "V", 0, 100, kind, setting)),
        "PIPES": lines(
            "DC_ID NODE1 NODE2 LENGTH DIAMETER ROUGHNESS",
            *((100 * n, 100 * n + 100, f"P{n}", a, b, 100, 100, 130) for n, (a, b) in enumerate(zip("RVN", "VNS"))),
        ),
    }


@pytest.mark.parametrize(
    ("kind", "setting", "heads", "flows"),
    [
        ("SOV", "OPEN", (50, 60), True),
        ("SOV", "CLOSED", (60, 50), False),
        ("CV", "0", (60, 50), True),
        ("CV", "0", (50, 60), False),
        ("SOV", "CV", (50, 60), False),
    ],
)
def test_qwater_shut_off_and_check_valves(kind, setting, heads, flows):
    found = run("simulate", OUTPUT_LINKS="memory:", **qwater(kind, setting, heads))
    litres = 1000 * (10 * 130**1.852 * 0.1**4.871 / (10.667 * 300)) ** (1 / 1.852)  # Hazen-Williams
    assert abs(values(found["OUTPUT_LINKS"], "flow")["P0"]) == pytest.approx(litres * flows, abs=0.02)
    assert found["CAUTIONS"] == 0


def test_a_shut_off_valve_in_no_known_state_is_refused():
    assert "'half'" in refusal("simulate", **qwater("SOV", "half", (60, 50)))


def test_qwater_curves_come_from_the_project(export):
    layers = {**qwater("", "", (10, 40)), "PUMPS": points("DC_ID ELEVATION PROPERTIES", (100, "V", 0, "HEAD c1"))}
    del layers["VALVES"]
    QgsProject.instance().writeEntry("QWater", "CURVES", "{'c1': [['', 1], [0, 12.0, 45.0]]}")
    try:
        assert export(**layers).curves["c1"].points == [(12, 45)]
    finally:
        QgsProject.instance().removeEntry("QWater", "CURVES")
