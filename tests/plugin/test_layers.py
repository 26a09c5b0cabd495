import pytest
from gis import memory_layer, refusal, run, series, series_layers, values
from qgis.core import QgsGeometry

SIX_KINDS = """[JUNCTIONS]
A 10 0
B 12 5
C 5 8
[RESERVOIRS]
R 20
[TANKS]
T 50 3 0 6 10
[PIPES]
P1 A B 400 150 120
P2 B T 300 150 120
[PUMPS]
U R A POWER 10
[VALVES]
V B C 100 PRV 25
[OPTIONS]
UNITS LPS
"""


def pressures(**network):
    return values(run("simulate", OUTPUT_NODES="memory:", **network)["OUTPUT_NODES"], "pressure")


@pytest.mark.parametrize("ends_in_fields", [True, False])
def test_all_six_kinds_of_layer_give_the_same_as_the_inp(tmp_path, ends_in_fields):
    at = {"R": "0 0", "A": "10 0", "B": "410 0", "C": "410 10", "T": "710 0"}

    def nodes(fields, *rows):
        return memory_layer("Point", f"name {fields}", *((f"POINT({at[row[0]]})", *row) for row in rows))

    def links(fields, *rows):
        if ends_in_fields:
            return memory_layer("LineString", f"start_node end_node name {fields}", *((None, *row) for row in rows))
        drawn = ((f"LINESTRING({at[start]}, {at[end]})", *rest) for start, end, *rest in rows)
        return memory_layer("LineString", f"name {fields}", *drawn)

    found = pressures(
        JUNCTIONS=nodes("elevation demand", ("A", 10, 0), ("B", 12, 5), ("C", 5, 8)),
        RESERVOIRS=nodes("head", ("R", 20)),
        TANKS=nodes("elevation initial_level min_level max_level diameter", ("T", 50, 3, 0, 6, 10)),
        PIPES=links("length diameter roughness", ("A", "B", "P1", 400, 150, 120), ("B", "T", "P2", 300, 150, 120)),
        PUMPS=links("power", ("R", "A", "U", 10)),
        VALVES=links("diameter type setting", ("B", "C", "V", 100, "PRV", 25)),
    )
    (tmp_path / "six.inp").write_text(SIX_KINDS)
    assert found == pytest.approx(pressures(NETWORK=tmp_path / "six.inp"))
    assert (found["C"], found["T"]) == pytest.approx((25, 3), abs=1e-3)


def test_unsaved_edits_are_read_and_stay_unsaved(tmp_path):
    layers = series_layers()
    junctions = layers["JUNCTIONS"]
    junctions.startEditing()
    junctions.changeAttributeValue(2, 1, 43.0)
    assert pressures(**layers)["B"] == pytest.approx(pressures(NETWORK=series(tmp_path)["NETWORK"])["B"] + 7)
    assert junctions.isModified()


def test_a_layer_in_another_crs_is_joined_and_measured_on_the_ground():
    # On the equator a degree of longitude is 111,319.49 m, as it is in Web Mercator.
    links = run(
        "simulate",
        JUNCTIONS=memory_layer("Point", "name elevation demand", ("POINT(0.01 0)", "A", 0, 1), crs="EPSG:4326"),
        RESERVOIRS=memory_layer("Point", "name head", ("POINT(0 0)", "R", 50), crs="EPSG:4326"),
        PIPES=memory_layer(
            "LineString", "name diameter roughness", ("LINESTRING(0 0, 1113.195 0)", "P", 100, 130), crs="EPSG:3857"
        ),
        OUTPUT_LINKS="memory:",
    )["OUTPUT_LINKS"]
    assert values(links, "length") == pytest.approx({"P": 1113.195}, abs=0.01)


def test_a_pipe_that_ends_at_no_node_is_named():
    layers = series_layers()
    layers["PIPES"].dataProvider().changeGeometryValues({2: QgsGeometry.fromWkt("LINESTRING(1000 0, 1990 0)")})
    assert "P2" in refusal("simulate", **layers)


def test_a_missing_field_is_named():
    reservoirs = memory_layer("Point", "name", ("POINT(0 0)", "R"))
    assert "no field for head" in refusal("simulate", **{**series_layers(), "RESERVOIRS": reservoirs})
