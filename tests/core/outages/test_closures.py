from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from closing import closures, delivered_share, hazen_williams, lost_shares, model_of, pressures_in_a_fire
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from networks import small_network
from waterwright.core import parallel
from waterwright.core.outages import close_each_pipe
from waterwright.core.search import CancelledError, Progress

#: With WIDE closed, all of A's 20 L/s would have to pass NARROW.
TWO_FEEDS = """[JUNCTIONS]
A 60 20
[RESERVOIRS]
R 100
[PIPES]
WIDE R A 1000 200 130 0 {status}
NARROW R A 1000 100 130
"""
PLAIN = TWO_FEEDS.format(status="OPEN")


def lost_at_a(required, head=40, demand=20, leak=0.0):
    """By Wagner and Hazen-Williams, in percent."""

    def excess(pressure):
        drawn = demand * min(pressure / required, 1) ** 0.5
        return head - hazen_williams(drawn + leak * pressure**0.5) - pressure

    return 100 - 100 * min(brentq(excess, 0, head) / required, 1) ** 0.5


@settings(max_examples=16, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 9999),
    loops=st.integers(0, 7),
    formula=st.sampled_from(["H-W", "D-W", "C-M"]),
    us=st.booleans(),
    sources=st.integers(1, 2),
    spare=st.sampled_from([-6, 0, 0.1, 0.5, 2, 8]),
)
def test_shares_are_those_of_plain_epanet_with_the_pipe_deleted(seed, loops, formula, us, sources, spare):
    network = small_network(seed, loops, 9, formula, us, sources, seed % 3)
    least = max(pressures_in_a_fire(network, 0, 0).min() - spare, 1.0)
    found = closures(network, least)
    assert found.lost == pytest.approx(lost_shares(network, least), abs=0.01)
    assert found.lacking == pytest.approx(100 - delivered_share(network, least), abs=0.01)


def test_some_pipes_of_a_tight_grid_need_no_solve_and_the_rest_still_lose():
    network = small_network(3, 25, 30)
    least = pressures_in_a_fire(network, 0, 0).min() - 0.05
    found, plain = closures(network, least), lost_shares(network, least)
    assert found.lost == pytest.approx(plain, abs=5e-4)
    assert sum(share > 0.001 for share in plain) > 1
    assert found.work / len(network.pipes) - 100 < len(network.pipes) - 10


@pytest.mark.parametrize("status", ["OPEN", "CV"])
@pytest.mark.parametrize(("least", "required"), [(20, 20), (0, 0.1), (-5, 0.1)])
def test_a_junction_gets_what_wagners_law_allows(status, least, required):
    assert closures(TWO_FEEDS.format(status=status), least).lost == pytest.approx([lost_at_a(required), 0], abs=0.02)


@pytest.mark.parametrize(("unit", "per_metre"), [("METERS", 1), ("KPA", 9.8018), ("PSI", 1.42159), ("BAR", 0.098016)])
def test_each_junction_has_its_own_minimum_in_any_unit(unit, per_metre):
    model = PLAIN + f"P R B 10 200 130\n[JUNCTIONS]\nB 60 20\n[OPTIONS]\nPRESSURE {unit}\n"
    found = closures(model, 5 * per_metre, by_node={"A": (30 * per_metre, None)})
    assert found.lost == pytest.approx([lost_at_a(30) / 2, 0, 50], abs=0.02)


def test_a_control_does_not_open_the_pipe_again():
    found = closures(PLAIN + "[CONTROLS]\nLINK WIDE OPEN IF NODE A BELOW 30\nLINK WIDE OPEN AT TIME 0\n")
    assert found.lost[0] == pytest.approx(lost_at_a(20), abs=0.02)


def test_an_emitter_takes_pressure_but_is_no_demand():
    assert closures(PLAIN + "[EMITTERS]\nA 1\n").lost[0] == pytest.approx(lost_at_a(20, leak=1), abs=0.02)


def test_an_emitter_does_not_feed_what_is_cut_off_behind_a_check_valve():
    model = """[JUNCTIONS]\nA 0 10\nHILL 50 0\n[RESERVOIRS]\nR 100\nLOW 20\n[EMITTERS]\nHILL 5
[PIPES]\nP R A 100 200 130\nUP A HILL 100 200 130\nOUT A B 100 200 130 0 CV\nON B R 100 200 130 0 CV
SPARE LOW B 100 200 130\n[JUNCTIONS]\nB 0 0\n[STATUS]\nSPARE CLOSED\n"""
    found = closures(model)
    assert found.lost[:4] == pytest.approx([100, 0, 0, 0], abs=0.01)
    assert np.isnan(found.lost[4])
    assert found.mean == pytest.approx(25, abs=0.01)


@pytest.mark.parametrize(("inflow", "lost"), [(4, [80, 30, 0]), (12, [40, 0, 0])])
def test_a_well_serves_what_it_is_left_with_and_forces_nothing_through_the_closed_pipe(inflow, lost):
    model = f"""[JUNCTIONS]\nA 50 10\nB 50 10\nWELL 50 {-inflow}\n[RESERVOIRS]\nR 100
[PIPES]\nP1 R A 100 200 130\nP2 A B 100 200 130\nP3 WELL B 100 200 130\n"""
    assert closures(model).lost == pytest.approx(lost, abs=0.02)


def test_what_is_lacking_anyway_is_told_apart():
    found = closures(PLAIN + "UP R HILL 10 300 130\n[JUNCTIONS]\nHILL 95 20\n")
    assert found.lacking == pytest.approx(25, abs=0.01)
    assert found.lost == pytest.approx([lost_at_a(20) / 2, 0, 25], abs=0.02)
    assert "already lacking" in found.warnings[0]


def test_the_peak_has_the_tanks_and_pumps_as_the_run_left_them():
    """The tank of 100 m² gives 10 L/s for five hours, and so falls 1.8 m. By then the pump has been stopped."""
    model = f"""[JUNCTIONS]\nA 60 10 DAY\nB 0 0\n[RESERVOIRS]\nR 0\n[TANKS]\nT 95 5 0 6 {(400 / np.pi) ** 0.5}
[PIPES]\nWIDE T A 1000 200 130\nNARROW T A 1000 100 130\nMAIN B A 10 200 130 0 CLOSED\n[PUMPS]\nPUMP R B HEAD C
[CURVES]\nC 20 100\n[PATTERNS]\nDAY 1 1 1 1 1 2 1\n[TIMES]\nDURATION 6
[CONTROLS]\nLINK PUMP CLOSED AT TIME 2\nLINK MAIN OPEN AT TIME 3\n"""
    found = closures(model)
    assert found.time == 5 * 3600
    assert found.lost == pytest.approx([lost_at_a(20, head=38.2), 0, 0], abs=0.02)


def test_a_solve_that_does_not_converge_gives_no_figure():
    network = model_of(PLAIN)
    tried = [closures(network.with_settings("OPTIONS", {"TRIALS": str(trials)})) for trials in range(1, 9)]
    assert tried[0].mean is None
    assert any(found.unsolved for found in tried)
    for found in tried:
        missing = np.isnan(found.lost)
        assert missing.any() == any("converge" in text or "can't be solved" in text for text in found.warnings)
        assert found.lost[~missing] == pytest.approx(np.array([lost_at_a(20), 0])[~missing], abs=0.5)


def test_a_network_without_demand_has_no_shares():
    found = closures(PLAIN.replace("A 60 20", "A 60 0"))
    assert (found.greatest, found.warnings) == (None, ["No pipe was closed: the network has no demand."])


def test_the_answer_does_not_depend_on_the_number_of_threads(monkeypatch):
    network, found = small_network(5, 60, 120), []
    network = replace(network, pipes=[replace(pipe, length=pipe.length * 3) for pipe in network.pipes])
    for threads in (1, 5):
        monkeypatch.setattr(parallel, "ThreadPoolExecutor", lambda *_, count=threads: ThreadPoolExecutor(count))
        found.append(closures(network, 33).lost.tolist())
    assert found[0] == found[1]


def test_it_can_be_cancelled_and_bounded():
    progress, network, least = Progress(), model_of(PLAIN), np.array([20.0, -np.inf])
    assert "Check design" in close_each_pipe(network, least, progress, most_work=1).warnings[0]
    progress.cancel()
    with pytest.raises(CancelledError):
        close_each_pipe(network, least, progress)
