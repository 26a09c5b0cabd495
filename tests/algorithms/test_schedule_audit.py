"""What a schedule may claim. Expected values come from EPANET's own toolkit, enumeration, or a balance of volume."""

import math
from pathlib import Path

import pytest
from gis import refusal, run, values
from qgis.core import QgsVectorLayer
from schedules import PUMPED, TWINS, feasible_schedules, replayed, reported_cost

from waterwright.core.network.inp_reader import read_inp
from waterwright.core.scheduling import SchedulingProblem, parse_off_hours, schedule_pumps
from waterwright.core.scheduling.operation import Operation
from waterwright.core.scheduling.plant import Plant
from waterwright.core.scheduling.saving import fair_saving
from waterwright.core.search import Search

#: One pump gives B about 11 m at its full demand, and two about 33 m.
DIRECT = """[JUNCTIONS]
A 0 0
B 10 30
[RESERVOIRS]
R 0
[PIPES]
1 A B 200 250 130
[PUMPS]
P R A HEAD lift
Q R A HEAD lift
[CURVES]
lift 20 38
[ENERGY]
Global Price 0.3
[TIMES]
Duration 24:00
[OPTIONS]
Units LPS
Demand Model PDA
Required Pressure 25
"""
FLAT = PUMPED.replace("Global Pattern price\n", "")
WIDE = FLAT.replace("T 40 3 0 6 14", "T 40 3 0 6 30")
#: The customers of PUMPED draw 10 L/s on average.
DAILY = 864.0
AREA = math.pi / 4 * 30**2


@pytest.fixture
def given(tmp_path):
    def parameters(model, **more):
        (tmp_path / "model.inp").write_text(model)
        outputs = {"OUTPUT_INP": tmp_path / "scheduled.inp", "OUTPUT_REPORT": tmp_path / "report.html"}
        search = {"PERIOD": 240, "METHOD": "random", "ITERATIONS": 600}
        return {"NETWORK": tmp_path / "model.inp", **search, **outputs, **more}

    return parameters


@pytest.fixture
def schedule(given):
    return lambda model, **more: run("schedulepumps", **given(model, **more))


@pytest.fixture
def problem(given):
    return lambda model, **more: SchedulingProblem(read_inp(given(model)["NETWORK"]), period=14400, **more)


def report(results):
    return Path(results["OUTPUT_REPORT"]).read_text("utf-8")


def pumped_volume(path, area=AREA):
    levels = replayed(path).levels[:, 0]
    return DAILY + area * (levels[-1] - levels[0])


def test_nothing_is_saved_by_starving_customers(schedule, tmp_path):
    results = schedule(DIRECT, PERIOD=720, OUTPUT_NODES="memory:")
    assert results["ENERGY_COST"] == pytest.approx(reported_cost(tmp_path / "model.inp"), abs=0.011)
    assert values(results["OUTPUT_NODES"], "demand")["B"] == pytest.approx(30)
    assert results["SAVING"] == pytest.approx(0, abs=1e-3)
    assert results["CAUTIONS"] == 0
    # The shut-off head of a curve of one point is a third above it.
    assert results["STATIC_PRESSURE"] == pytest.approx(38 * 4 / 3, abs=0.01)
    assert "nothing to caution against" in report(results)
    assert "Static pressure, A" in report(results)


def test_a_customer_that_is_short_today_gets_no_less_and_a_caution(schedule, tmp_path):
    results = schedule(DIRECT.replace("Pressure 25", "Pressure 45"), PERIOD=720)
    assert replayed(results["OUTPUT_INP"]).power.all()
    assert results["CURRENT_COST"] == pytest.approx(reported_cost(tmp_path / "model.inp"), abs=0.011)
    assert results["SAVING"] == pytest.approx(0, abs=1e-3)
    assert results["CAUTIONS"] == 1
    assert "whole demand only from 45" in report(results)
    assert "nothing to caution against" not in report(results)


@pytest.mark.parametrize("controls", ["", "LINK P CLOSED AT TIME 4"], ids=["fills", "draws down"])
def test_the_saving_is_for_the_same_water(schedule, tmp_path, controls):
    results = schedule(f"{WIDE}[CONTROLS]\n{controls}\n")
    paths = tmp_path / "model.inp", results["OUTPUT_INP"]
    today, scheduled = (0.1 * replayed(path).energy.sum() * DAILY / pumped_volume(path) for path in paths)
    assert abs(results["ENERGY_COST"] / results["CURRENT_COST"] - 1) > 0.4
    assert results["SAVING"] == pytest.approx(today - scheduled, abs=0.005)
    assert results["SAVING_PERCENT"] == pytest.approx(100 * (1 - scheduled / today), abs=0.05)
    assert f"{results['SAVING']:.2f} ({results['SAVING_PERCENT']:.0f}%)" in report(results)


def test_water_lifted_twice_bears_the_cost_of_both_pumps(problem, tmp_path):
    model = WIDE.replace("P R A HEAD lift", "P R M HEAD lift\nQ M A HEAD lift").replace("lift 22 44", "lift 22 22")
    today, path = Plant(problem(model.replace("A 0 0", "A 0 0\nM 0 0"))).baseline, tmp_path / "model.inp"
    expected = 0.1 * replayed(path).energy.sum() * DAILY / pumped_volume(path)
    assert fair_saving(today, today).today == pytest.approx(expected, rel=1e-3)


def test_a_day_without_pumping_pays_for_its_water_at_the_schedules_price(schedule):
    results = schedule(WIDE + "[STATUS]\nP CLOSED\n")
    assert results["CURRENT_COST"] == 0
    assert results["SAVING"] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("more", "remark"),
    [
        ("[STATUS]\nP CLOSED\n[CONTROLS]\nLINK P 0.8 IF NODE T BELOW 2\n", "at the speed 0.8"),
        ("[STATUS]\nP 0.7\n[CONTROLS]\nLINK P 0.8 AT TIME 3\nLINK P 1.2 AT TIME 99\n", "highest that it uses today"),
    ],
    ids=["one speed", "several"],
)
def test_a_pump_keeps_the_models_speed(schedule, more, remark):
    # By the affinity laws this pump at 0.8 is that of PUMPED.
    results = schedule(PUMPED.replace("lift 22 44", "lift 27.5 68.75") + more)
    assert results["ENERGY_COST"] == pytest.approx(min(feasible_schedules(PUMPED).values()), rel=1e-3)
    assert remark in report(results)


def test_running_a_standby_pump_is_a_caution(schedule):
    results = schedule(TWINS + "[STATUS]\nQ CLOSED\n", OUTPUT_FINDINGS="memory:", OFF_HOURS="P=0:00-8:00")
    assert replayed(results["OUTPUT_INP"]).energy[:, 1].any()
    assert results["CAUTIONS"] == 1
    assert list(values(results["OUTPUT_FINDINGS"], "name")) == ["Q"]
    assert "never runs it" in report(results)


def test_a_standby_pump_rests_if_its_twin_can_do_the_work(problem):
    model = DIRECT.replace("Pressure 25", "Pressure 5") + "[STATUS]\nP CLOSED\n"
    result = schedule_pumps(problem(model), Search(time_limit=1e-9))
    assert result.schedule.tolist() == [[False, True]] * 6
    assert result.cautions == []


def test_a_schedule_dearer_than_a_sound_present_operation_is_a_caution(schedule, tmp_path):
    # Today the pump rests through the dear hours, which a period of a whole day can't.
    model = PUMPED.replace("6 14 0", "6 30 0") + "[CONTROLS]\nLINK P CLOSED AT TIME 14\n"
    results = schedule(model, PERIOD=1440)
    levels = replayed(tmp_path / "model.inp").levels
    assert levels[-1] > levels[0]
    assert results["SAVING"] < 0
    assert results["CAUTIONS"] == 1
    assert "more than today" in report(results)


def test_every_pump_always_on_is_a_caution_if_the_clock_stopped_the_search(problem):
    result = schedule_pumps(problem(WIDE), Search(time_limit=1e-9))
    assert result.schedule.all()
    assert [finding.code for finding in result.cautions] == ["starting point"]


def test_the_audit_counts_starts_and_hours_off_of_todays_operation(problem):
    controls = "".join(f"LINK P CLOSED AT TIME {hour}\nLINK P OPEN AT TIME {hour + 1}\n" for hour in (2, 9, 18))

    def breaches(**limits):
        return Plant(problem(f"{WIDE}[CONTROLS]\n{controls}", **limits)).present.breaches()

    assert breaches(max_starts=3, off_hours=parse_off_hours("18:00-19:00")) == []
    assert breaches(max_starts=2) == ["at 19:00, pump 'P' passes its limit of starts, making 3 in all"]
    assert breaches(off_hours=parse_off_hours("18:00-20:00")) == ["at 19:00, pump 'P' runs into its hours off"]


def test_a_pump_that_the_head_stops_has_not_started_again(problem):
    tidal = WIDE.replace("R 0\n", "R 1 tide\n", 1) + "[PATTERNS]\ntide 1 -40 1 -40 1 1\n"
    limited = problem(tidal, max_starts=0)
    operation = Operation.of(limited, Plant(limited).model)
    assert not operation.running.all()
    assert operation.breaches() == []


@pytest.mark.parametrize(
    ("model", "parameters", "place"),
    [(PUMPED.replace("lift 22", "lift 8"), {}, "T"), (PUMPED, {"MIN_PRESSURE": 50}, "B")],
    ids=["weak pump", "high ground"],
)
def test_what_no_schedule_can_mend_is_said_and_mapped(given, tmp_path, model, parameters, place):
    findings = tmp_path / "findings.gpkg"
    message = refusal("schedulepumps", **given(model, OUTPUT_FINDINGS=findings, **parameters))
    assert "No schedule can meet" in message
    assert "more time" not in message
    assert [row["name"] for row in QgsVectorLayer(str(findings)).getFeatures()] == [place]


def test_a_tank_that_a_booster_drains_is_not_called_hopeless(given):
    booster = "[RESERVOIRS]\nH 80\n[PUMPS]\nQ B H HEAD lift\n"
    # With Q off this is PUMPED, which has schedules; but none without a start.
    assert feasible_schedules(PUMPED)
    message = refusal("schedulepumps", **given(PUMPED + booster, MAX_STARTS=0, METHOD="auto", TIME_LIMIT=1))
    assert "In the nearest schedule" in message
