"""The plan and the DXF of `checkdesign`, read back by other programs' readers."""

import math
import re
import threading

import ezdxf
import pytest
from gis import PLUGIN, algorithm, new_context, plain, refusal, run
from osgeo import ogr
from pypdf import PdfReader
from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingContext, QgsProcessingFeedback
from qgis.PyQt.QtCore import QEventLoop

from waterwright.plugin.desktop.main import speak
from waterwright.plugin.writing import errands

CATALOG = """material,nominal_diameter,diameter,unit_cost
PVC PBA class 15,50,53.4,28
PVC PBA class 15,100,97.8,87
"""
#: By Hazen-Williams, 2 L/s lose 0.19 m in P1, so A has 49.81 m. The PRV leaves C with 25 m.
TOWN = """[JUNCTIONS]
A 50 1
B 45 0
C 45 0
D 40 1
E 40 0
[RESERVOIRS]
R 100
[PIPES]
P1 R A 200 97.8 140
P2 A B 150 53.4 140
P3 C D 200 53.4 140
P4 R D 150 53.4 140 0 CLOSED
P5 D E 3 53.4 140
[VALVES]
V1 B C 50 PRV 25
[OPTIONS]
UNITS LPS
[COORDINATES]
"""
PLACES = {"R": (0, 0), "A": (200, 0), "B": (200, 150), "C": (200, 150), "D": (0, 150), "E": (0, 153)}
POINTS_PER_MM = 72 / 25.4


def in_utm(x, y):
    return 480_000 + x, 6_674_000 + y


def town(folder, place=in_utm, model=TOWN, catalog=CATALOG, **more):
    coordinates = "".join("{} {} {}\n".format(name, *place(*point)) for name, point in PLACES.items())
    (folder / "town.inp").write_text(model + coordinates, "utf-8")
    (folder / "catalog.csv").write_text(catalog, "utf-8")
    files = {"NETWORK": "town.inp", "CATALOG": "catalog.csv", "OUTPUT_PLAN": "plan.pdf", "OUTPUT_DXF": "plan.dxf"}
    return {name: folder / file for name, file in files.items()} | {"MIN_PRESSURE": 10, **more}


def pages(folder):
    return [" ".join(page.extract_text().split()) for page in PdfReader(folder / "plan.pdf").pages]


def holds(page, *texts):
    """A PDF's reader must guess where the spaces are."""
    return [text for text in texts if text.replace(" ", "") not in page.replace(" ", "")] == []


def drawn_lengths(folder):
    """By layer, as GDAL reads them."""
    source, found = ogr.Open(str(folder / "plan.dxf")), {}
    for feature in source.GetLayer(0):
        if feature["Layer"].startswith("PIPE_"):
            found[feature["Layer"]] = found.get(feature["Layer"], 0) + feature.GetGeometryRef().Length()
    return found


def spans_on_paper(folder):
    """The lengths, in mm, of the straight lines that are drawn in a colour."""
    found, state = [], {}

    def visit(operator, operands, matrix, _):
        if operator in (b"SCN", b"RG"):
            state["coloured"] = len(set(operands)) > 1
        elif operator in (b"m", b"l"):
            point = [float(value) * abs(matrix[0]) / POINTS_PER_MM for value in operands]
            if operator == b"l" and state.get("coloured"):
                found.append(math.dist(point, state["point"]))
            state["point"] = point

    PdfReader(folder / "plan.pdf").pages[0].extract_text(visitor_operand_before=visit)
    return found


def test_a_plan_labels_everything_and_is_true_to_its_scale(tmp_path):
    run("checkdesign", **town(tmp_path, CRS="EPSG:31982", PROJECT_TITLE="Vila [% 1+1 %] <b>", ENGINEER="Ana, CREA 1"))
    (page,) = pages(tmp_path)
    assert holds(page, "P1 – 200.0 m", "DN 100 PBA 15", "P5 – 3.0 m", "GL=50.00", "P=49.81", "PRV 25.00 m")
    assert holds(page, "Closed pipe", "Water level 100.00 m", "503.0", "703.0", "EPSG:31982", "480100", "6674100")
    assert holds(page, "Vila [% 1+1 %] <b>", "Ana, CREA 1", "1:500", "1 of 1")
    size = PdfReader(tmp_path / "plan.pdf").pages[0].mediabox
    assert (size.width / POINTS_PER_MM, size.height / POINTS_PER_MM) == pytest.approx((841, 594), abs=0.5)
    assert sorted(spans_on_paper(tmp_path))[-4:] == pytest.approx([300, 300, 400, 400], abs=0.1)


def test_the_dxf_is_sound_and_has_a_layer_for_each_size(tmp_path):
    run("checkdesign", **town(tmp_path, CRS="EPSG:31982", OUTPUT_PLAN=None))
    assert drawn_lengths(tmp_path) == pytest.approx({"PIPE_DN_50_PBA_15": 503, "PIPE_DN_100_PBA_15": 200})
    document = ezdxf.readfile(tmp_path / "plan.dxf")
    audit, space = document.audit(), document.modelspace()
    assert (audit.errors, audit.fixes) == ([], [])
    assert all(entity.dxf.color == ezdxf.const.BYLAYER and entity.dxf.layer in document.layers for entity in space)
    blocks = {insert.dxf.name: tuple(insert.dxf.insert.vec2) for insert in space.query("INSERT")}
    assert blocks["PRESSURE_REDUCING_VALVE"] == in_utm(200, 150) and blocks["CLOSED_PIPE"] == in_utm(0, 75)
    assert {text.dxf.text for text in space.query('TEXT[layer=="TXT_DN_100_PBA_15"]')} == {
        "P1 – 200.0 m",
        "DN 100 PBA 15",
    }


def test_names_stay_text_in_the_dxf(tmp_path):
    names = {"P1": "ação%%d", "P2": "трубаX", "P3": "a^Jb\\U+0041"}
    model = re.sub("P[123]", lambda name: names[name[0]], TOWN)
    run("checkdesign", **town(tmp_path, model=model, OUTPUT_PLAN=None, CLIENT="one\n0\nEOF"))
    texts = [text.dxf.text for text in ezdxf.readfile(tmp_path / "plan.dxf").modelspace().query("TEXT")]
    assert {"ação%%%%%%d – 200.0 m", "a^ Jb\\U+005CU+0041 – 200.0 m", "one 0 EOF"} <= set(texts)
    assert "трубаX – 150.0 m" in map(ezdxf.decode_dxf_unicode, texts)


def test_several_sheets_have_a_key_sheet_and_speak_portuguese(tmp_path):
    PLUGIN.initProcessing()
    speak("pt_BR")
    try:
        run("checkdesign", **town(tmp_path, CRS="EPSG:31982", PLAN_PAPER="A3", PLAN_SCALE=750, MIN_PRESSURE=40))
    finally:
        speak("en")
    key, west, east = pages(tmp_path)
    assert holds(key, "1 de 3", "planta-chave") and not holds(key, "P1 –")
    assert holds(west, "2 de 3", "1:750", "Continua na folha 3", "P1 – 200,0 m", "CT=40,00", "ATENÇÃO")
    assert holds(east, "3 de 3", "Continua na folha 2", "P1 – 200,0 m", "VRP 25,00 mca", "P=49,81")


def in_degrees(x, y):
    """At 30° S a degree is 96,486 m to the east and 110,852 m to the north."""
    return -51 + x / 96_486, -30 + y / 110_852


def in_web_mercator(x, y):
    longitude, latitude = map(math.radians, in_degrees(x, y))
    return 6_378_137 * longitude, 6_378_137 * math.asinh(math.tan(latitude))


@pytest.mark.parametrize(
    ("place", "crs", "note", "drawn"),
    [
        (in_degrees, "EPSG:4674", "SIRGAS 2000 / UTM 22S", 200),
        (in_degrees, "EPSG:4618", "SAD69 / UTM 22S", 200),
        (in_utm, "PROJ:+proj=tmerc +lon_0=-51 +x_0=500000 +y_0=1e7 +ellps=GRS80", "Coordinates:", 200),
        (in_web_mercator, "EPSG:3857", "WGS 84 / UTM 22S", 200),
        (lambda x, y: (1e6 + x / 0.3048, 2e5 + y / 0.3048), "EPSG:2263", "EPSG:2263", 200 / 0.3048),
        (lambda x, y: (x, y), None, "no CRS", 200),
    ],
)
def test_any_coordinates_are_drawn_to_scale(tmp_path, place, crs, note, drawn):
    run("checkdesign", **town(tmp_path, place, CRS=crs))
    assert holds(pages(tmp_path)[0], note, "1:500")
    assert max(spans_on_paper(tmp_path)) == pytest.approx(400, rel=0.002)
    assert drawn_lengths(tmp_path)["PIPE_DN_100_PBA_15"] == pytest.approx(drawn, rel=0.002)


def test_a_model_in_feet_has_an_engineers_scale(tmp_path):
    model = TOWN.replace("LPS", "GPM").replace("97.8", "8").replace("53.4", "6").replace("50 PRV 25", "6 PRV 15")
    run("checkdesign", **town(tmp_path, lambda x, y: (x, y), model, "diameter,unit_cost\n6,10\n8,20\n"))
    assert holds(pages(tmp_path)[0], "1:120 (1 in = 10 ft)", "P1 – 200.0 ft", "8 in", "PRV 15.00 psi")
    assert max(spans_on_paper(tmp_path)) == pytest.approx(20 * 25.4, abs=0.1)


@pytest.mark.parametrize("crs", [None, "EPSG:31982"])
def test_a_diagram_claims_no_scale(tmp_path, crs):
    run("checkdesign", **town(tmp_path, lambda x, y: (x / 40, y / 10), CRS=crs))
    (page,) = pages(tmp_path)
    assert holds(page, "Not to scale", "P1 – 200.0 m") and "1:" not in page


def test_what_cannot_be_drawn_is_refused_with_the_reason(tmp_path):
    assert "at one point" in refusal("checkdesign", **town(tmp_path, lambda x, y: (0, 0)))
    assert "don't fit their CRS" in refusal("checkdesign", **town(tmp_path, CRS="EPSG:4326"))
    for scale in (0, 1):
        assert "PLAN_SCALE" in refusal("checkdesign", **town(tmp_path, PLAN_SCALE=scale))
    parameters = town(tmp_path)
    parameters["NETWORK"].write_text(TOWN + "R 0 0\nA 1 1\n")
    assert "these have none: B, C, D, E" in refusal("checkdesign", **parameters)
    assert not list(tmp_path.glob("plan.*"))


def test_a_background_task_prints_the_plan(tmp_path):
    context, feedback, loop, ended = new_context(), QgsProcessingFeedback(), QEventLoop(), []
    chosen = algorithm("checkdesign")
    task = QgsProcessingAlgRunnerTask(chosen, plain(town(tmp_path)), context, feedback)
    task.executed.connect(lambda succeeded, _: (ended.append(succeeded), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()
    assert ended == [True], feedback.textLog()
    assert holds(pages(tmp_path)[0], "P1 – 200.0 m")


def test_a_script_that_holds_the_main_thread_still_gets_its_plan(tmp_path, monkeypatch):
    monkeypatch.setattr(errands, "_PATIENCE", 0.01)
    chosen, parameters = algorithm("checkdesign"), plain(town(tmp_path))
    worker = threading.Thread(target=lambda: chosen.run(parameters, QgsProcessingContext(), QgsProcessingFeedback()))
    worker.start()
    worker.join()
    assert holds(pages(tmp_path)[0], "P1 – 200.0 m")


def test_pumps_tanks_streets_and_existing_pipes_are_drawn(tmp_path):
    # With every demand on it, the pump runs at its curve's one point.
    model = """[JUNCTIONS]
A 50 0
B 45 0
C 45 2
D 40 0
[RESERVOIRS]
R 60
[TANKS]
E 70 2 1 4 5 0
[PIPES]
P1 R A 200 97.8 140
P3 B C 3 53.4 140
P4 D E 3 53.4 140
P5 C D 200 150 100 0 CLOSED
[PUMPS]
B1 A B HEAD duty
[CURVES]
duty 2 30
[OPTIONS]
UNITS LPS
[VERTICES]
;STREET P1 <Rua da Praia>
[COORDINATES]
"""
    run("checkdesign", **town(tmp_path, model=model, EXISTING_PIPES="P5"))
    (page,) = pages(tmp_path)
    assert holds(page, "2.00 L/s, 30.00 m", "Water level 71.00 – 74.00 m", "Rua da Praia", "Ø150 mm", "Existing")
