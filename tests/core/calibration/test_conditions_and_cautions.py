"""Readings are fitted under the conditions in which they were taken, and doubts reach the verdict."""

from dataclasses import replace

import pytest
from surveys import GROUPS, TANK_TOWN, TRUTH, measured, noisy, plan, tank_town

from networks import LINE
from waterwright.core.calibration import CalibrationProblem, Observation, calibrate, read_observations
from waterwright.core.calibration.sheets import calibration_sheets
from waterwright.core.errors import EpanetError, InputError
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.reports.calibration import calibration_report
from waterwright.core.tables.table import Table

MAIN = "[JUNCTIONS]\nA 5 12 day\n[RESERVOIRS]\nR 55\n[PIPES]\n1 R A 1500 150 130\n[OPTIONS]\nUNITS LPS\n"
#: It draws 6 L/s until noon, and 18 L/s after.
DAILY = MAIN + "[PATTERNS]\nday" + " 0.5" * 12 + " 1.5" * 12 + "\n"
FLAT = MAIN + "[PATTERNS]\nday 1.5\n"
STARVED = FLAT + "[OPTIONS]\nDEMAND MODEL PDA\nMINIMUM PRESSURE 0\nREQUIRED PRESSURE 30\n"


def pressure(flow):
    """At A, by Hazen-Williams with C = 100."""
    return 50 - 10.667 * 1500 * (flow / 1000 / 100) ** 1.852 / 0.15**4.871


def fitted(text, rows, header="time", **options):
    network = parse_inp(text)
    table = Table("log.csv", f"name,pressure,{header}\n" + "".join(f"A,{value},{cell}\n" for value, cell in rows))
    return calibrate(CalibrationProblem(network, read_observations(table, network, **options)))


def places(result):
    assert all(finding.remedy for finding in result.cautions)
    return {finding.code: finding.element.name for finding in result.cautions}


@pytest.mark.parametrize(
    ("start", "afternoon", "morning", "by_clock"),
    [
        ("0:00", "2026-05-04 14:30", "2026-05-04 09:00", False),
        ("0:00", "03/04/2024 14:30", "05/06/2026 09:00", False),
        ("0:00", "2:30 PM", "9 AM", False),
        ("0:00", "38.5", "9", False),
        ("6 PM", "7:00", "19:00", True),
        ("6 PM", "2026-05-04 07:00", "2026-05-04 19:00", False),
    ],
)
@pytest.mark.parametrize("more", ["", "[CONTROLS]\nLINK 1 OPEN AT CLOCKTIME 3 AM\n"])
def test_a_model_without_a_duration_is_solved_at_each_readings_hour(start, afternoon, morning, by_clock, more):
    text = f"{DAILY}{more}[TIMES]\nSTART CLOCKTIME {start}\n"
    result = fitted(text, [(pressure(18), afternoon), (pressure(6), morning)], by_clock=by_clock)
    assert result.values == pytest.approx([100], abs=0.2)
    assert result.audit.sound and not result.network.duration
    assert any("its own hour" in text for text in result.audit.assumptions)


@pytest.mark.parametrize("cell", ["", "2026-05-04"])
@pytest.mark.parametrize("duration", [0, 24])
def test_readings_without_an_hour_are_a_caution_where_the_hour_matters(cell, duration):
    times = f"[TIMES]\nDURATION {duration}\n"
    assert places(fitted(DAILY + times, [(pressure(6), cell)] * 4)) == {"untimed": "A"}
    assert fitted(FLAT + times, [(pressure(18), cell)] * 4).audit.sound


def test_a_truly_steady_model_stands_for_any_date_but_has_no_later_time():
    result = fitted(FLAT, [(pressure(18), "2026-05-04 14:30"), (pressure(18), "9 AM")])
    assert result.values == pytest.approx([100], abs=0.2)
    assert result.problem.last_time == 0
    with pytest.raises(InputError, match="outside the run"):
        fitted(FLAT, [(pressure(18), "14")])


def test_a_hydrants_flow_is_drawn_in_full_while_customers_get_less():
    # At 20 m the customers get 18·√(20/30) L/s, by Wagner's formula. The hydrant takes the rest of what loses 30 m.
    total = 18 * (30 / (50 - pressure(18))) ** (1 / 1.852)
    result = fitted(STARVED, [(pressure(18), 0), (20, total - 18 * (20 / 30) ** 0.5)], "extra_demand")
    assert result.values == pytest.approx([100], abs=0.2)
    assert result.rmse < 0.01
    assert result.after.readings[1][1].demand == pytest.approx([total, -total], abs=0.05)
    nodes, links, _ = calibration_sheets(result)
    assert (list(nodes["name"]), list(links["name"])) == (["A", "R"], ["1"])
    assert list(nodes["static_pressure"]) == pytest.approx([50, 0])


def test_a_hydrant_that_no_water_reaches_is_named():
    network = parse_inp(STARVED + "[JUNCTIONS]\nH 5 0\n[PIPES]\n2 A H 50 100 130 0 CLOSED\n")
    with pytest.raises(EpanetError, match=r"\(H\)"):
        calibrate(CalibrationProblem(network, (Observation("A", "pressure", 30.0, extra=("H", 5.0)),)))


def test_the_report_opens_with_its_verdict_and_ends_with_what_was_assumed():
    report = calibration_report(fitted(DAILY, [(pressure(18), "2 PM")] * 3), {})
    marks = ["nothing to caution against", "Static pressure, A", "50.00 m", "The search", "its own hour"]
    assert sorted(marks, key=report.index) == marks
    report = calibration_report(fitted(DAILY, [(pressure(6), "")] * 3), {})
    assert "nothing to caution against" not in report
    assert report.index("no time of day") < report.index("RMSE before")


def test_each_doubt_is_a_caution_at_its_place():
    line = parse_inp(LINE)
    exact = measured(line, {}, {}, plan("pressure", "AB") * 3)
    assert not calibrate(CalibrationProblem(line, exact)).cautions
    assert places(calibrate(CalibrationProblem(line, exact[::2]))) == {"undetermined": "2"}
    backward = (*exact, Observation("2", "flow", -3.0))
    found = places(calibrate(CalibrationProblem(line, backward)))
    assert found["reversed flow"] == found["suspect logger"] == "2"
    found = places(calibrate(CalibrationProblem(line, exact, max_roughness=70)))
    assert (found["on bound"], found["poor fit"], found["worse fit"]) == ("1", "B", "B")


def test_the_written_model_is_audited():
    network = parse_inp(DAILY + "[JUNCTIONS]\nhill 50 0\n[PIPES]\n2 A hill 50 100 130\n[TIMES]\nDURATION 24\n")
    readings = (Observation("A", "pressure", pressure(18), 14 * 3600),) * 3
    assert places(calibrate(CalibrationProblem(network, readings, pipe_names=("1",)))) == {"vacuum": "hill"}


def test_a_long_run_is_audited_only_as_far_as_its_readings():
    # The tank falls in these hours, which says nothing of the whole run.
    network = parse_inp(TANK_TOWN.replace("6:00", "2000:00").replace("T 48 3", "T 58 3"))
    readings = measured(
        replace(network, settings=tank_town().settings), GROUPS, TRUTH, plan("pressure", "ABCD", (0, 7200))
    )
    result = calibrate(CalibrationProblem(network, noisy(readings, 0.001, 0), GROUPS))
    replay = result.audit.replays[0]
    assert replay.times[-1] == 7200 and replay.levels[-1] < 2.9
    assert "tank balance" not in places(result)
    assert any("audited only up to" in text for text in result.audit.assumptions)
    assert result.audit.network.duration == result.network.duration == 2000 * 3600
