import pytest
from gis import SERIES, legend, refusal, run, series, series_layers, values


def hazen_williams(flow, diameter):
    return 10.667 * 1000 * flow**1.852 / (130**1.852 * diameter**4.871)


def test_pressures_follow_hazen_williams():
    results = run("simulate", **series_layers(), OUTPUT_NODES="memory:", OUTPUT_LINKS="memory:")
    first = 50 - hazen_williams(0.02, 0.2)
    last = first - hazen_williams(0.01, 0.2)
    assert (results["MAX_PRESSURE"], results["MIN_PRESSURE"]) == pytest.approx((first, last), abs=0.01)
    assert values(results["OUTPUT_NODES"], "pressure")["B"] == pytest.approx(last, abs=0.01)
    assert values(results["OUTPUT_LINKS"], "flow") == pytest.approx({"P1": 20, "P2": 10})
    assert results["OUTPUT_LINKS"].crs().authid() == "EPSG:31983"
    assert all(label.endswith("m/s") for label in legend(results["OUTPUT_LINKS"]))


def test_a_run_over_time_gives_the_chosen_time_and_the_extremes(tmp_path):
    (tmp_path / "day.inp").write_text(SERIES + "[PATTERNS]\n1 1 2 0.5\n[TIMES]\nDURATION 2\n")
    links = run("simulate", NETWORK=tmp_path / "day.inp", TIME="1:00", OUTPUT_LINKS="memory:")["OUTPUT_LINKS"]
    assert [values(links, field)["P1"] for field in ("flow", "min_flow", "max_flow")] == pytest.approx([40, 10, 40])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"NETWORK": None}, "no network"),
        ({"NETWORK": "missing.inp"}, "missing.inp"),
        ({"NETWORK": __file__}, "test_simulate.py"),
        ({"TIME": "noon"}, "TIME"),
        ({"STATISTIC": "median"}, "mean"),
        ({"NETWORK": None, "PIPES": "missing.gpkg"}, "missing.gpkg"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, change, cause):
    assert cause in refusal("simulate", **{"NETWORK": series(tmp_path)["NETWORK"], **change})


def test_a_file_and_layers_together_are_refused(tmp_path):
    assert "not both" in refusal("simulate", NETWORK=series(tmp_path)["NETWORK"], **series_layers())
