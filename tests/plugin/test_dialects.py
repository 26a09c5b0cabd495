"""Layers that other people and other plugins made."""

import pytest
from gis import SERIES, memory_layer, refusal, run, series_layers
from qgis.core import QgsCoordinateTransformContext, QgsProcessingFeedback, QgsVectorFileWriter, QgsVectorLayer

from networks import EVERYTHING
from waterwright.core.network.inp_reader import parse_inp, read_inp


class Warnings(QgsProcessingFeedback):
    text = ""

    def pushWarning(self, warning):
        self.text += warning


@pytest.fixture
def export(tmp_path):
    def model(**layers):
        run("exportinp", OUTPUT_INP=tmp_path / "out.inp", **layers)
        return read_inp(tmp_path / "out.inp")

    return model


def saved(layer, path):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = QgsVectorFileWriter.driverForExtension(path.suffix), "UTF-8"
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), QgsCoordinateTransformContext(), options)[0]
    return path


@pytest.mark.parametrize("suffix", [".shp", ".geojson", ".gpkg"])
def test_every_field_is_found_in_any_format(tmp_path, export, suffix):
    kinds = ("junctions", "reservoirs", "tanks", "pipes", "pumps", "valves")
    # Plain layers have no tables, so patterns and curves are written into the fields, as Gusnet does.
    curves = {"lift": "(25, 42)", "volume": "(0, 0), (7, 700)", "loss": "(0, 0), (10, 4)", "efficiency": "(25, 71)"}
    inline = {"day": "0.5 0.8", "tide": "1 1.01", "opening": "(0, 0), (100, 100)", **curves}
    (tmp_path / "all.inp").write_text(EVERYTHING, "utf-8")
    sources = run("importinp", NETWORK=tmp_path / "all.inp", OUTPUT=tmp_path / "all.gpkg", LOAD_LAYERS=False)
    files = {}
    for kind in kinds:
        layer = QgsVectorLayer(sources[kind.upper()])
        layer.startEditing()
        for feature in list(layer.getFeatures()):
            for column, value in enumerate(feature.attributes()):
                if isinstance(value, str) and value in inline:
                    layer.changeAttributeValue(feature.id(), column, inline[value])
        files[kind.upper()] = saved(layer, tmp_path / f"{kind}{suffix}")

    def described(network):
        tables = {**network.patterns, **network.curves}
        return [
            {k: v in tables or v for k, v in vars(element).items() if k not in ("origin", "position", "vertices")}
            for element in (*network.nodes, *network.links)
        ]

    assert described(export(**files)) == described(parse_inp(EVERYTHING))


def test_any_letter_case_numbers_as_text_and_multipart_lines_with_z(export):
    found = export(
        JUNCTIONS=memory_layer(
            "MultiPointZ",
            "NOME Cota DEMANDA",
            ("MULTIPOINT Z((1000 0 7))", "A", " 50,0", "10"),
            ("MULTIPOINT Z((2000 0 7))", "B", "50", "1e1"),
            crs="",
        ),
        RESERVOIRS=memory_layer("PointZ", "Name HEAD", ("POINT Z(0 0 3)", "R", "100 m"), crs=""),
        PIPES=memory_layer(
            "MultiLineStringZ",
            "ID Diameter_mm ROUGHNESS Status",
            ("MULTILINESTRING Z((0 0 0, 1000 0 900))", "P1", "200", "130", "aberto"),
            ("MULTILINESTRING Z((1000 0 0, 2000 0 0))", "P2", "200", "130", "Open"),
            crs="",
        ),
    )
    assert found == parse_inp(SERIES + "[OPTIONS]\nHEADLOSS H-W")


@pytest.mark.parametrize("parts", ["(1000 0, 1500 0), (1500 0, 2000 0)", "(1500 0, 2000 0), (1000 0, 1500 0)"])
@pytest.mark.parametrize("flipped", [False, True])
def test_joined_parts_keep_the_direction_of_a_check_valve(export, parts, flipped):
    parts = parts.replace("1000", "x").replace("2000", "1000").replace("x", "2000") if flipped else parts
    rows = (("MULTILINESTRING((0 0, 1000 0))", "OPEN", 200, 130), (f"MULTILINESTRING({parts})", "CV", 200, 130))
    pipes = memory_layer("MultiLineString", "status diameter roughness", *rows)
    assert export(**{**series_layers(), "PIPES": pipes}).pipes[1].start_node == ("B" if flipped else "A")


def test_text_that_is_no_number_and_parts_that_do_not_touch_are_named():
    rows = (
        ("MULTILINESTRING((0 0, 1000 0))", "P1", "wide", 130),
        ("MULTILINESTRING((1000 0, 1400 0), (1500 0, 2000 0))", "P2", "200", 130),
    )
    pipes = memory_layer("MultiLineString", "name diameter roughness", *rows)
    message = refusal("simulate", **{**series_layers(), "PIPES": pipes})
    assert "'wide', is not a number" in message
    assert "don't touch" in message


def test_a_length_in_degrees_is_measured_on_the_ellipsoid_in_feet(export):
    # A degree of the meridian at the equator is 110,574.3 m on WGS 84.
    found = export(
        JUNCTIONS=memory_layer("Point", "elevation", ("POINT(0 0.01)", 0), crs="EPSG:4326"),
        RESERVOIRS=memory_layer("Point", "head", ("POINT(0 0)", 50), crs="EPSG:4326"),
        PIPES=memory_layer("LineString", "diameter roughness", ("LINESTRING(0 0, 0 0.01)", 6, 130), crs="EPSG:4326"),
        FLOW_UNITS="GPM",
    )
    assert found.pipes[0].length == pytest.approx(1105.743 / 0.3048, abs=0.01)


def test_a_choice_between_two_fields_is_said(export):
    rows = (("POINT(1000 0)", "A", 50, 0), ("POINT(2000 0)", "B", 50, 0))
    said = Warnings()
    export(feedback=said, **{**series_layers(), "JUNCTIONS": memory_layer("Point", "name cota z", *rows)})
    assert "elevation was read from 'cota', and not from z" in said.text


def test_gusnet_fields(export):
    found = export(
        JUNCTIONS=memory_layer(
            "Point",
            "name elevation base_demand demand_pattern emitter_coefficient",
            *((f"POINT({x} 0)", name, 5, 2, "1 1.5", 0.1) for x, name in ((10, "A"), (20, "B"), (30, "C"))),
        ),
        RESERVOIRS=memory_layer("Point", "name base_head", ("POINT(0 0)", "R", 20)),
        PIPES=memory_layer(
            "LineString",
            "name diameter roughness check_valve initial_status",
            ("LINESTRING(10 0, 20 0)", "P", 100, 120, "true", "Open"),
        ),
        PUMPS=memory_layer(
            "LineString",
            "name pump_type pump_curve power base_speed",
            ("LINESTRING(0 0, 10 0)", "U", "HEAD", "(10, 40)", 5, 0.9),
        ),
        VALVES=memory_layer(
            "LineString",
            "name valve_type diameter pressure_setting flow_setting valve_status",
            ("LINESTRING(20 0, 30 0)", "V", "PRV", 100, 25, 3, "Active"),
        ),
    )
    junction, pump = found.junctions[0], found.pumps[0]
    assert (junction.demand, junction.emitter, found.patterns[junction.pattern].multipliers) == (2, 0.1, [1, 1.5])
    assert (found.curves[pump.head_curve].points, pump.power, pump.speed) == ([(10, 40)], None, 0.9)
    assert (found.pipes[0].status, found.valves[0].setting) == ("CV", 25)


def test_qwater_fields_with_pumps_and_valves_as_points(export):
    def pipe(name, start, end, x):
        return (f"LINESTRING({x} 0, {x + 100} 0)", name, start, end, 100, 150, 156.4, 130, 0.5, "OPEN", 9)

    found = export(
        JUNCTIONS=memory_layer("Point", "DC_ID ELEVATION DEMAND_PTO DEMAND", ("POINT(300 0)", "N", 5, 1, 3)),
        RESERVOIRS=memory_layer("Point", "DC_ID HEAD RESULT_HEA", ("POINT(0 0)", "R", 20, 7)),
        TANKS=memory_layer(
            "Point",
            "DC_ID ELEVATION INITIALLEV MINIMUMLEV MAXIMUMLEV DIAMETER MINIMUMVOL VOLUMECURV",
            ("POINT(400 0)", "T", 30, 2, 1, 4, 10, 6, ""),
        ),
        PUMPS=memory_layer("Point", "DC_ID ELEVATION PROPERTIES", ("POINT(100 0)", "B", 8, "POWER 5")),
        VALVES=memory_layer(
            "Point", "DC_ID ELEVATION DIAMETER TYPE SETTING MINORLOSS", ("POINT(200 0)", "V", 9, 100, "PRV", "30", 0)
        ),
        PIPES=memory_layer(
            "LineString",
            "DC_ID NODE1 NODE2 LENGTH DN DIAMETER ROUGHNESS MINORLOSS STATUS RESULT_FLO",
            *(pipe(str(n), start, end, 100 * n) for n, (start, end) in enumerate(zip("RBVN", "BVNT"))),
        ),
    )
    expected = parse_inp(
        "[JUNCTIONS]\nN 5 3\nB 8\nV 9\nB_out 8\nV_out 9\n[TANKS]\nT 30 2 1 4 10 6\n[PUMPS]\nB B B_out POWER 5\n"
        "[VALVES]\nV V V_out 100 PRV 30\n[PIPES]\n"
        + "".join(f"{ends} 100 156.4 130 0.5\n" for ends in ("0 R B", "1 B_out V", "2 V_out N", "3 N T"))
        + "[COORDINATES]\nN 300 0\nB 100 0\nB_out 100 0\nV 200 0\nV_out 200 0\nT 400 0"
    )
    assert (found.junctions, found.tanks, found.links) == (expected.junctions, expected.tanks, expected.links)
