"""Calibration as Processing runs it."""

import json

import pytest
from gis import legend, memory_layer, refusal, run, series_layers, values
from qgis.core import QgsProcessingFeedback, QgsVectorLayer

from support import BENCHMARKS, NETWORKS, TOWN, needs_shared
from waterwright.core.network.inp_reader import read_inp

#: By Hazen-Williams, the pressures of the two pipes in series if their roughness is 100 and 80.
AT_A, AT_B = 50 - 2.351 * 1.3**1.852, 50 - 2.351 * 1.3**1.852 - 0.651 * 1.625**1.852
TRUTH = pytest.approx({"P1": 100, "P2": 80}, abs=2)


def table(fields, *rows):
    return memory_layer("None", fields, *((None, *row) for row in rows))


def in_series(**changes):
    readings = table("name pressure", *[("A", AT_A), ("B", AT_B)] * 3)
    return {**series_layers(), "OBSERVATIONS": readings, "OUTPUT_LINKS": "memory:", **changes}


def benchmark(name, **changes):
    given = json.loads((BENCHMARKS / name / "case.json").read_text())["parameters"]
    given = {key: BENCHMARKS / name / value if isinstance(value, str) else value for key, value in given.items()}
    return run("calibrateroughness", **{**given, "OUTPUT_LINKS": "memory:", **changes})


def by_group(links, field):
    return {feature["group"]: feature[field] for feature in links.getFeatures() if feature["group"]}


@needs_shared
@pytest.mark.parametrize("changes", [{}, {"OBSERVATIONS": NETWORKS / "tables" / "walski-pressure.dat"}])
def test_walski_is_fitted_and_said_not_to_be_determined(tmp_path, changes):
    found = benchmark("walski", OUTPUT_REPORT=tmp_path / "report.html", OUTPUT_LINKS=tmp_path / "a.gpkg", **changes)
    assert found["RMSE"] <= 0.005
    assert "10 roughness values are not all determined" in (tmp_path / "report.html").read_text()


@needs_shared
def test_modena_survey_gives_every_group_within_3():
    truth = {"G1": 85, "G2": 100, "G3": 115, "G4": 95, "G5": 135}
    assert by_group(benchmark("modena-survey")["OUTPUT_LINKS"], "roughness") == pytest.approx(truth, abs=3)


@needs_shared
def test_net3_survey_is_fitted_to_its_noise_and_its_intervals_hold_the_truth():
    found = benchmark("net3-survey")
    low, high = (by_group(found["OUTPUT_LINKS"], field) for field in ("low", "high"))
    assert found["RMSE"] <= 0.22
    assert all(low[group] <= true <= high[group] for group, true in {"G1": 90, "G2": 105, "G3": 120, "G4": 135}.items())


def test_the_example_in_the_help_finds_the_towns_materials(tmp_path):
    found = run(
        "calibrateroughness",
        **{name.upper(): TOWN / f"{name}.geojson" for name in ("junctions", "pipes", "reservoirs")},
        OBSERVATIONS=TOWN / "simulated_readings.geojson",
        GROUP_EXPRESSION='"material"',
        OUTPUT_LINKS="memory:",
        OUTPUT_LOGGERS=tmp_path / "loggers.gpkg",
        OUTPUT_FINDINGS="memory:",
    )
    truth = {"cast iron": 115, "asbestos cement": 125, "PVC": 145}
    assert by_group(found["OUTPUT_LINKS"], "roughness") == pytest.approx(truth, abs=3)
    assert found["UNDETERMINED"] == 0
    assert values(found["OUTPUT_FINDINGS"], "check") == {}
    assert "Suspect" in legend(QgsVectorLayer(found["OUTPUT_LOGGERS"]))


def test_loggers_are_matched_to_the_nearest_node_within_reach():
    points = memory_layer("Point", "name pressure", *[("POINT(1030 0)", "B", AT_A), ("POINT(2000 9)", "y", AT_B)] * 3)
    loggers = memory_layer("Point", "name", ("POINT(1030 0)", "x"), ("POINT(2000 9)", "y"))
    named = table("name pressure", *[("x", AT_A), ("y", AT_B)] * 3)
    for given in ({"OBSERVATIONS": points}, {"OBSERVATIONS": named, "LOGGERS": loggers}):
        assert values(run("calibrateroughness", **in_series(**given))["OUTPUT_LINKS"], "roughness") == TRUTH
        assert "row 1: the logger is not within" in refusal(
            "calibrateroughness", **in_series(**given), MATCH_DISTANCE=20
        )


def test_a_meter_is_matched_to_its_pipe_and_a_doubtful_place_is_refused():
    def meter(x):
        return in_series(OBSERVATIONS=memory_layer("Point", "flow", (f"POINT({x} 3)", 10.0)))

    found = run("calibrateroughness", **meter(1400), OUTPUT_LOGGERS="memory:")
    assert values(found["OUTPUT_LOGGERS"], "residual") == {"P2": pytest.approx(0, abs=1e-3)}
    assert "equally near to P1" in refusal("calibrateroughness", **meter(1000))
    twice = memory_layer("Point", "name", ("POINT(1000 0)", "A"), ("POINT(2000 0)", "A"))
    assert "'A' in two places" in refusal("calibrateroughness", **in_series(LOGGERS=twice))


def test_groups_come_from_a_table_or_an_expression_and_other_pipes_stay(tmp_path):
    for given in (
        {"GROUPS": table("name group", ("P1", "old"))},
        {"GROUPS": "if(\"name\" = 'P1', 'old', NULL)"},
        {"GROUP_EXPRESSION": "'old'", "PIPE_NAMES": "P1"},
    ):
        found = run("calibrateroughness", **in_series(**given), HOLD_OUT="B", OUTPUT_INP=tmp_path / "fitted.inp")
        assert by_group(found["OUTPUT_LINKS"], "verdict") == {"old": "determined"}
        assert [p.roughness for p in read_inp(found["OUTPUT_INP"]).pipes] == [pytest.approx(100, abs=0.5), 130]
        assert found["RMSE_HELD_OUT"] == pytest.approx(0.95, abs=0.02)


def test_cautions_are_counted_and_mapped():
    given = in_series(OBSERVATIONS=table("name pressure", ("A", AT_A)), OUTPUT_FINDINGS="memory:")
    found = run("calibrateroughness", **given)
    assert (found["CAUTIONS"], found["STATIC_PRESSURE"]) == (1, pytest.approx(50))
    assert [f.geometry().asPoint().x() for f in found["OUTPUT_FINDINGS"].getFeatures()] == pytest.approx([1500])


def test_undetermined_pipes_are_greyed(tmp_path):
    given = in_series(OBSERVATIONS=table("name pressure", ("A", AT_A)), OUTPUT_LINKS=tmp_path / "links.gpkg")
    links = QgsVectorLayer(run("calibrateroughness", **given)["OUTPUT_LINKS"])
    assert values(links, "verdict") == {"P1": "determined", "P2": "undetermined"}
    assert legend(links) == ["P1: 100 (C)", "not determined"]


@pytest.mark.parametrize("method", ["auto", "random"])
def test_cancelling_keeps_the_best_fit_so_far(tmp_path, method):
    class CancelAtFirstProgress(QgsProcessingFeedback):
        def setProgress(self, progress):
            self.cancel()

    given = in_series(METHOD=method, ITERATIONS=10_000_000, OUTPUT_INP=tmp_path / "fitted.inp", OUTPUT_LOG="memory:")
    found = run("calibrateroughness", CancelAtFirstProgress(), **given)
    assert found["STOP_REASON"] == "cancelled"
    assert found["OUTPUT_LOG"].featureCount() >= 1
    assert "cancelled" in (tmp_path / "fitted.inp").read_text()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"MIN_ROUGHNESS": 140, "MAX_ROUGHNESS": 80}, "Swap"),
        ({"MIN_ROUGHNESS": 0.01, "MAX_ROUGHNESS": 1}, "formula"),
        ({"HOLD_OUT": "Z"}, "'Z'"),
        ({"PIPE_NAMES": "P9"}, "'P9'"),
        ({"GROUPS": "missing.csv"}, "missing.csv"),
        ({"GROUP_EXPRESSION": '"age"'}, "age"),
        ({"GROUP_EXPRESSION": "NULL"}, "No pipe"),
        ({"GROUPS": "1", "GROUP_EXPRESSION": "2"}, "not both"),
    ],
)
def test_bad_parameters_are_refused(change, cause):
    assert cause in refusal("calibrateroughness", **in_series(**change))
