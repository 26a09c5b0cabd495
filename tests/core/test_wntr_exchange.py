import numpy as np
import pytest
from gis import SERIES, run

from networks import EVERYTHING, LINE, reference
from support import NETWORKS, needs_shared
from waterwright.core.network.inp_reader import parse_inp, read_inp
from waterwright.core.wntr_exchange import cross_check, from_wntr, to_wntr


def test_wntr_gets_si_units_and_the_same_times():
    model = to_wntr(parse_inp(LINE.replace("UNITS LPS", "[TIMES]\nDURATION 90 MIN\nSTART CLOCKTIME 12:30 PM")))
    pipe, time = model.get_link("1"), model.options.time
    assert (pipe.length, pipe.diameter) == pytest.approx((500 * 0.3048, 150 * 0.0254))
    assert (time.duration, time.start_clocktime) == (5400, 45000)


@needs_shared
def test_a_model_comes_back_from_wntr_with_its_heads():
    path = NETWORKS / "valid" / "Net1.inp"
    with reference(path.read_bytes()) as before, reference(from_wntr(to_wntr(read_inp(path)))) as after:
        np.testing.assert_allclose(list(after.history().values()), list(before.history().values()), atol=0.01)


@needs_shared
def test_the_two_solvers_agree_over_a_day_in_us_units():
    assert cross_check(read_inp(NETWORKS / "valid" / "Net1.inp")).difference < 0.1


@pytest.mark.parametrize(
    "more",
    [
        "",
        "[OPTIONS]\nDEMAND MULTIPLIER 1.5",
        "[PATTERNS]\n1 0.5 1.5\n[TIMES]\nDURATION 3\nPATTERN START 1:00",
        "[OPTIONS]\nPRESSURE KPA\n[JUNCTIONS]\nC 0 1\n[VALVES]\nV B C 100 PRV 200",
        "[OPTIONS]\nSPECIFIC GRAVITY 1.2\n[JUNCTIONS]\nC 0 1\n[VALVES]\nV B C 100 PRV 20",
        "[OPTIONS]\nUNITS GPM\nSPECIFIC GRAVITY 1.2\n[JUNCTIONS]\nC 0 1\n[VALVES]\nV B C 100 PRV 20",
    ],
)
def test_simulate_reports_the_difference_from_wntr(tmp_path, more):
    (tmp_path / "model.inp").write_text(SERIES + more)
    difference = run("simulate", NETWORK=tmp_path / "model.inp", CROSS_CHECK=True)["WNTR_DIFFERENCE"]
    # WNTR would misread these settings, so they must give no figure at all.
    assert difference is None if "KPA" in more or "GPM" in more else difference < 0.01


@pytest.mark.parametrize(
    ("text", "cause"),
    [(EVERYTHING, "emitters"), (LINE + "HEADLOSS D-W", "Hazen-Williams"), (LINE.replace("LPS", "CMS"), "WNTR can't")],
)
def test_a_model_that_wntr_cannot_run_is_still_simulated(tmp_path, text, cause):
    (tmp_path / "model.inp").write_text(text, "utf-8")
    results = run("simulate", NETWORK=tmp_path / "model.inp", CROSS_CHECK=True, OUTPUT_REPORT=tmp_path / "report.html")
    assert results["WNTR_DIFFERENCE"] is None
    assert cause in (tmp_path / "report.html").read_text("utf-8").replace("&#x27;", "'")
