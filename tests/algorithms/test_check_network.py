import pytest
from gis import memory_layer, refusal, run, series_layers

from networks import LINE
from waterwright.core.network.inp_reader import MOST_BYTES
from waterwright.core.network.model import MOST_ELEMENTS


def faulty_layers():
    junctions = (
        ("POINT(1000 0)", "A", 50),
        ("POINT(2000 0)", "B", None),
        ("POINT(1000 1000)", "two words", -9999),
        ("POINT(500 5)", "near", 50),
        ("POINT(500 900)", "far", 50),
        ("POINT(1000 -20)", "A", 50),
    )
    pipes = (
        ("LINESTRING(0 0, 1000 0)", "P1", "6", 130),
        ("LINESTRING(1000 0, 2000 0)", "P2", "wide", 130),
        ("LINESTRING(1000 0, 1000 1000)", "P3", "100", -1),
        ("LINESTRING(500 5, 500 900)", "P4", "100", 130),
        ("LINESTRING(2000 0, 2000 700)", "P5", "100", 130),
    )
    return {
        **series_layers(),
        "JUNCTIONS": memory_layer("Point", "name elevation", *junctions),
        "PIPES": memory_layer("LineString", "name diameter roughness", *pipes),
    }


def test_all_problems_are_mapped_at_once_each_with_a_remedy():
    results = run("checknetwork", OUTPUT="memory:", **faulty_layers())
    rows = list(results["OUTPUT"].getFeatures())
    assert sorted((row["check"], row["name"], *row.geometry().asPoint()) for row in rows) == [
        ("bad name", "two words", 1000, 1000),
        ("bad value", "P2", 1500, 0),
        ("bad value", "P3", 1000, 500),
        ("diameter unit", "P1", 500, 0),
        ("duplicate name", "A", 1000, -20),
        ("island", "near", 500, 5),
        ("loose end", "P5", 2000, 700),
        ("missing value", "B", 2000, 0),
        ("near miss", "near", 500, 5),
        ("odd elevation", "two words", 1000, 1000),
    ]
    assert all(row["remedy"] for row in rows)
    assert (results["ERRORS"], results["WARNINGS"]) == (7, 3)


def test_a_sound_network_has_none():
    results = run("checknetwork", OUTPUT="memory:", **series_layers())
    assert (results["ERRORS"], results["WARNINGS"], results["OUTPUT"].featureCount()) == (0, 0, 0)


@pytest.mark.parametrize("excess", ["bytes", "elements"])
def test_a_model_beyond_the_limits_is_refused(tmp_path, excess):
    with (tmp_path / "huge.inp").open("w") as file:
        file.write(LINE + "[JUNCTIONS]\n" + "J\n" * (MOST_ELEMENTS + 1) * (excess == "elements"))
        if excess == "bytes":
            file.truncate(MOST_BYTES + 1)
    assert {"bytes": "500 MB", "elements": "2,000,000"}[excess] in refusal("checknetwork", NETWORK=file.name)
