"""Free switching, levels, speeds and their limits, checked by running the written model in EPANET 2.3 and 2.2."""

import itertools
import re
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from epanet import toolkit
from epanet22 import EPANET_22
from gis import refusal, run
from schedules import PUMPED, TWINS, UNPRICED, feasible_schedules, replay, reported_cost, starts

from networks import reference
from waterwright.core.scheduling import auto, level_search, refining

PRICES = np.array([0.1, 0.13, 0.2, 0.17, 0.5, 0.11])
#: A long main, so that pumping slowly pays, for two periods.
VARIABLE = (
    PUMPED.replace("1 A T 300 200", "1 A T 4000 150").replace("lift 22 44", "lift 22 62").replace("24:00", "8:00")
)


@pytest.fixture(autouse=True)
def little_patience(monkeypatch):
    """The searches end soon after their last gain, and never by the clock."""
    monkeypatch.setattr(refining, "_PATIENCE", 4)
    monkeypatch.setattr(level_search, "_PATIENCE", 1)
    monkeypatch.setattr(level_search, "_LEAST_GAIN", 0.01)
    monkeypatch.setattr(auto, "_PATIENCE", 1)


@pytest.fixture
def given(tmp_path):
    def parameters(model=PUMPED, tariff=None, **more):
        (tmp_path / "model.inp").write_text(model)
        if tariff:
            (tmp_path / "tariff.csv").write_text(tariff)
            more["TARIFFS"] = tmp_path / "tariff.csv"
        outputs = {"OUTPUT_INP": tmp_path / "scheduled.inp", "OUTPUT_SCHEDULE": "memory:"}
        return {"NETWORK": tmp_path / "model.inp", "PERIOD": 240, "TIME_LIMIT": 600, **outputs, **more}

    return parameters


@pytest.fixture
def schedule(given):
    return lambda *model, **more: run("schedulepumps", **given(*model, **more))


def plain(results, engine=toolkit, pumps="P", demand=1.0, days=None):
    """The written model's steps: their times, the level of T, each pump's kW, and the cost at PRICES."""
    with tempfile.TemporaryDirectory() as folder:
        project, rows = engine.createproject(), []
        engine.open(project, str(results["OUTPUT_INP"]), str(Path(folder, "report.txt")), "")
        engine.setoption(project, toolkit.DEMANDMULT, demand)
        if days:
            engine.settimeparam(project, toolkit.DURATION, days * 86400)
        tank, links = engine.getnodeindex(project, "T"), [engine.getlinkindex(project, pump) for pump in pumps]
        engine.openH(project)
        engine.initH(project, 10)
        while not rows or engine.nextH(project):
            time, power = engine.runH(project), [engine.getlinkvalue(project, link, toolkit.ENERGY) for link in links]
            rows.append((time, engine.getnodevalue(project, tank, toolkit.HEAD) - 40, power))
        engine.closeH(project)
        engine.close(project)
    times, levels, power = map(np.array, zip(*rows))
    energy = power.sum(axis=1) * np.diff(times, append=times[-1]) / 3600
    return SimpleNamespace(
        times=times, levels=levels, power=power[:-1], energy=energy, cost=PRICES[times // 14400 % 6] @ energy
    )


def runs(steps, pump=0):
    """The start and length of each run in seconds, around the clock."""
    on = np.repeat(steps.power[:, pump] > 0, np.diff(steps.times))
    firsts = np.flatnonzero(on & ~np.roll(on, 1))
    return [(first, np.roll(on, -first).argmin()) for first in firsts]


def rows(layer, *fields):
    return [tuple(row[field] for field in fields) for row in layer.getFeatures()]


def assert_holds(steps, recovers=True):
    assert 0 < steps.levels.min() < steps.levels.max() < 6
    assert not recovers or steps.levels[-1] >= steps.levels[0] - 1e-6


def test_free_switching_is_written_as_time_controls_that_plain_epanet_runs_to_the_minute(schedule, tmp_path):
    model = PUMPED + "[TIMES]\nStart ClockTime 10 PM\n"
    outputs = {"OUTPUT_SWITCHES": "memory:", "OUTPUT_REPORT": tmp_path / "report.html"}
    results = schedule(model, SWITCHING="free", MAX_STARTS=2, **outputs)
    assert results["ENERGY_COST"] < 0.97 * min(feasible_schedules(PUMPED, most_starts=2).values())
    assert results["ENERGY_COST"] == pytest.approx(reported_cost(results["OUTPUT_INP"]), abs=0.011)
    assert " AT TIME " in Path(results["OUTPUT_INP"]).read_text()
    for engine in (toolkit, EPANET_22):
        steps = plain(results, engine)
        assert_holds(steps)
        assert steps.cost == pytest.approx(results["ENERGY_COST"], rel=1e-4)
        assert not (steps.times % 60).any()
        assert len(runs(steps)) <= 2
    on = steps.power[:, 0] > 0
    changes = np.flatnonzero(np.diff(on, prepend=not on[0]))
    minutes = steps.times[changes] // 60
    assert rows(results["OUTPUT_SCHEDULE"], "time", "on") == [
        (f"{minute // 60}:{minute % 60:02}", state) for minute, state in zip(minutes, on[changes])
    ]
    sheet = rows(results["OUTPUT_SWITCHES"], "day", "clock", "action", "level")
    assert [row[:2] for row in sheet] == [(1 + m // 1440, f"{m // 60 % 24}:{m % 60:02}") for m in minutes + 22 * 60]
    assert [row[2] for row in sheet[1:]] == ["Start it" if state else "Stop it" for state in on[changes[1:]]]
    assert [row[3] for row in sheet] == pytest.approx(steps.levels[changes], abs=0.006)
    assert f">{sheet[-1][1]}<" in (tmp_path / "report.html").read_text()


def test_free_switching_is_no_dearer_than_any_one_run_on_a_half_hourly_grid(schedule):
    costs = []
    with reference(PUMPED.encode()) as epanet:
        link = toolkit.getlinkindex(epanet.project, "P")
        for _ in range(3):
            toolkit.addcontrol(epanet.project, toolkit.TIMER, link, 1, 0, 0)
        for first, length in itertools.product(range(48), range(19, 25)):
            orders = ((0, first == 0 or first + length > 48), (first, True), ((first + length) % 48, False))
            for control, (half_hours, on) in enumerate(orders, 1):
                toolkit.setcontrol(epanet.project, control, toolkit.TIMER, link, float(on), 0, 1800 * half_hours)
            steps = replay(epanet)
            if steps.levels.min() > 1e-3 and steps.levels.max() < 5.999 and steps.levels[-1, 0] >= 3:
                costs.append(PRICES[steps.times // 14400 % 6] @ steps.energy[:, 0])
    assert schedule(SWITCHING="free", MAX_STARTS=1)["ENERGY_COST"] <= min(costs)


def test_a_shorter_period_is_never_dearer(schedule):
    model = PUMPED.replace("24:00", "8:00")
    hourly, finer = (schedule(model, PERIOD=period, MAX_STARTS=1) for period in (60, 15))
    assert finer["ENERGY_COST"] < hourly["ENERGY_COST"]
    assert not (plain(finer).times % 900).any()


def test_hours_off_and_a_least_run_hold_to_the_second(schedule):
    steps = plain(schedule(SWITCHING="free", OFF_HOURS="2:03-4:07", MIN_RUN_TIME=173))
    assert_holds(steps)
    assert not steps.energy[:-1][(steps.times[1:] > 123 * 60) & (steps.times[:-1] < 247 * 60)].any()
    assert min(length for _, length in runs(steps)) >= 173 * 60


def test_a_least_run_of_two_periods_gives_the_optimum_of_enumeration(schedule):
    def is_long(states):
        return all(states[period - 1] or states[(period + 1) % 6] for period in np.flatnonzero(states))

    model = PUMPED.replace("price 1 1.3 2 1.7 5 1.1", "price 1 5 1.1 4 1.2 3")
    feasible = feasible_schedules(model, prices=(0.1, 0.5, 0.11, 0.4, 0.12, 0.3))
    best = min(cost for states, cost in feasible.items() if is_long(states))
    assert best > 1.1 * min(feasible.values())
    assert schedule(model, MIN_RUN_TIME=300)["ENERGY_COST"] == pytest.approx(best, rel=1e-4)


def test_each_day_of_a_longer_run_keeps_its_own_limit_of_starts(schedule):
    model = PUMPED.replace("24:00", "48:00").replace("price 1 1.3 2 1.7 5 1.1", "price 1 5 1.1 4 1.2 3 1 1 1 4 4 4")
    steps = plain(schedule(model, MAX_DAILY_STARTS=1))
    assert_holds(steps)
    assert np.bincount([first // 86400 for first, _ in runs(steps)]).max() == 1


@pytest.mark.parametrize("speed", [1, 0.95])
def test_levels_are_rules_that_plain_epanet_runs_and_that_hold_for_a_week(schedule, speed):
    model = UNPRICED.replace("HEAD lift", f"HEAD lift SPEED {speed}")
    tariff = "time,price\n20:00,0.1\n4:00,0.2\n16:00,0.5\n"
    results = schedule(
        model, tariff, SWITCHING="levels", MAX_STARTS=2, OFF_HOURS="17:10-19:07", OUTPUT_LEVELS="memory:"
    )
    table = rows(results["OUTPUT_LEVELS"], "begin", "end", "on_level", "off_level")
    assert [row[0] for row in table] == ["4:00", "16:00", "17:10", "19:07", "20:00"]
    assert f"TANK T LEVEL BELOW {table[0][2]:g}" in Path(results["OUTPUT_INP"]).read_text()
    assert results["CAUTIONS"] == 0
    for engine in (toolkit, EPANET_22):
        steps, week = plain(results, engine), plain(results, engine, days=7)
        assert_holds(steps)
        prices = np.array([0.1, 0.2, 0.2, 0.2, 0.5, 0.1, 0.1])[steps.times // 14400]
        assert prices @ steps.energy == pytest.approx(results["ENERGY_COST"], rel=1e-4)
        assert_holds(week, recovers=False)
        assert np.bincount([first // 86400 for first, _ in runs(week) if first]).max() <= 2
        assert not week.energy[(week.times // 60 - 1030) % 1440 < 117].any()
    assert steps.energy[prices == 0.5].sum() < 0.02 * steps.energy.sum()


def test_levels_that_cannot_hold_for_a_week_have_a_caution(schedule, tmp_path):
    model = PUMPED.replace("day 0.6 0.9 1.3 1.1 1.4 0.7", "day 0.6 0.9 1.3 1.1 1.4 0.7 1 4 4 4 4 4")
    results = schedule(
        model.replace("Global Pattern price\n", ""), SWITCHING="levels", OUTPUT_REPORT=tmp_path / "r.html"
    )
    assert results["CAUTIONS"] == 1
    assert re.search("seven days, these levels break .* runs dry", (tmp_path / "r.html").read_text())


def test_levels_whose_peak_comes_later_in_the_week_have_a_caution(schedule, tmp_path):
    # On the second day, the tank alone can't supply the evening.
    model = PUMPED.replace("1.4 0.7", "1.4 0.7 0.3 0.3 0.3 0.3 7.5 0.3")
    tariff = "time,price,demand_charge\n16:00,0.5,2\n20:00,0.1,0\n"
    results = schedule(model, tariff, SWITCHING="levels", OUTPUT_REPORT=tmp_path / "r.html")
    week, report = plain(results, days=7), (tmp_path / "r.html").read_text()
    in_peak = week.times // 14400 % 6 == 4
    charge = 2 * week.power[in_peak[:-1]].max()
    assert results["CAUTIONS"] == 1
    assert f"The demand charge is then {charge:.2f} a day, not 0.00." in report
    assert f"they cost {np.where(in_peak, 0.5, 0.1) @ week.energy / 7 + charge:.2f} a day" in report
    assert "0.0 kW at 2 (16:00–20:00)" in report


@pytest.mark.parametrize("switching", ["periods", "free"])
def test_a_tank_that_is_a_wells_only_outlet_is_not_filled_even_if_tanks_may_fill(schedule, switching):
    model = PUMPED.replace("A 0 0", "A 0 0\nW 0 -1").replace("[PUMPS]", "3 W T 50 100 130\n[PUMPS]")
    model = model.replace("0 6 14", "0 6 10.5").replace("price 1 1.3 2 1.7 5 1.1", "price 1 1 3 4 5 6") + "W 400 99\n"
    results = schedule(model, SWITCHING=switching, ALLOW_FULL_TANKS=True)
    steps = plain(results)
    assert_holds(steps)
    if switching == "free":
        assert steps.levels.max() > 5.9


@pytest.mark.parametrize("switching", ["periods", "free"])
def test_a_variable_speed_is_within_half_a_percent_of_a_fine_enumeration(schedule, switching):
    costs, speeds = [], [0, *np.arange(0.75, 1.001, 0.005)]
    with reference(VARIABLE.encode()) as epanet:
        link = toolkit.getlinkindex(epanet.project, "P")
        for _ in range(2):
            toolkit.addcontrol(epanet.project, toolkit.TIMER, link, 1, 0, 0)
        for first in speeds:
            for second in speeds:
                for control, speed in enumerate((first, second)):
                    toolkit.setcontrol(
                        epanet.project, control + 1, toolkit.TIMER, link, float(speed), 0, 14400 * control
                    )
                steps = replay(epanet)
                if steps.levels[-1, 0] >= 3:
                    costs.append(PRICES[steps.times // 14400] @ steps.energy[:, 0])
                    break
    results = schedule(VARIABLE, SWITCHING=switching, VARIABLE_SPEED_PUMPS="P", MIN_SPEED=0.75)
    assert results["ENERGY_COST"] <= 1.005 * min(costs)
    assert all(speed == 0 or 0.75 <= speed < 1 for (speed,) in rows(results["OUTPUT_SCHEDULE"], "speed"))
    for engine in (toolkit, EPANET_22):
        assert_holds(steps := plain(results, engine))
        assert steps.cost == pytest.approx(results["ENERGY_COST"], rel=1e-4)


@pytest.mark.parametrize("switching", ["periods", "free"])
@pytest.mark.parametrize(
    ("tariff", "peak_rate", "other_rate"),
    [
        ("time,price,demand_charge\n0:00,0.1,0.2\n4:00,0.05,3\n8:00,0.1,0.2\n", 3, 0.2),
        ("Hora;Preço (R$/kWh);Demanda (R$/kW.mês)\n0:00;0,1;6\n4:00;0,05;90\n8:00;0,1;6\n", 3, 0.2),
    ],
    ids=["daily", "monthly"],
)
def test_each_band_is_charged_for_its_own_peak(schedule, switching, tariff, peak_rate, other_rate):
    results = schedule(TWINS, tariff, SWITCHING=switching, MAX_STARTS=1)
    steps = plain(results, pumps="PQ")
    in_peak, power = steps.times[:-1] // 14400 == 1, steps.power.sum(axis=1)
    energy = np.where(in_peak, 0.05, 0.1) @ steps.energy[:-1]
    assert not power[in_peak].any()
    assert results["ENERGY_COST"] == pytest.approx(energy + other_rate * power.max(), rel=1e-4)
    assert results["CURRENT_COST"] > peak_rate * power.max()


def test_one_demand_charge_for_all_hours_is_one_peak(schedule):
    results = schedule(TWINS, "time,price,demand_charge\n16:00,0.5,1\n20:00,0.1,1\n")
    steps = plain(results, pumps="PQ")
    energy = np.where(steps.times // 14400 == 4, 0.5, 0.1) @ steps.energy
    assert results["ENERGY_COST"] == pytest.approx(energy + steps.power.sum(axis=1).max(), rel=1e-4)
    assert reported_cost(results["OUTPUT_INP"]) == pytest.approx(results["ENERGY_COST"], abs=0.011)


def test_the_report_says_what_other_demands_break_and_a_margin_mends_it(schedule, tmp_path):
    report, narrow = tmp_path / "report.html", PUMPED.replace("0 6 14", "0 6 11")
    cheapest = schedule(narrow, SWITCHING="free", MAX_STARTS=2, OUTPUT_REPORT=report)
    assert plain(cheapest, demand=0.9).levels.max() == pytest.approx(6, abs=1e-3)
    assert re.search("demand 10% lower</td><td[^>]*>[^<]*reaches its maximum level", report.read_text())
    robust = schedule(narrow, SWITCHING="free", MAX_STARTS=2, DEMAND_MARGIN=10, OUTPUT_REPORT=report)
    for demand in (0.9, 1.0, 1.1):
        assert_holds(plain(robust, demand=demand), recovers=demand == 1)
    assert "reaches its maximum level</td>" not in report.read_text()
    assert f">{plain(robust, demand=1.1).cost:.2f}<" in report.read_text()
    assert cheapest["ENERGY_COST"] < robust["ENERGY_COST"] < 1.1 * cheapest["ENERGY_COST"]


def test_random_logs_only_draws_that_keep_a_daily_limit(schedule):
    results = schedule(METHOD="random", ITERATIONS=200, MAX_DAILY_STARTS=1, OUTPUT_LOG="memory:")
    assert {starts(list(map(int, text.strip("|")))) for (text,) in rows(results["OUTPUT_LOG"], "schedule")} == {1}


BOOSTED = PUMPED + "[JUNCTIONS]\nC 50 1\n[PUMPS]\nQ B C HEAD lift\n[COORDINATES]\nC 800 0\n"
POWERED = PUMPED.replace("HEAD lift", "POWER 10")


@pytest.mark.parametrize(
    ("model", "parameters", "cause"),
    [
        (BOOSTED, {"SWITCHING": "levels"}, "'Q' feeds no tank"),
        (PUMPED, {"VARIABLE_SPEED_PUMPS": "P", "MIN_SPEED": 0.5}, "'P' can't lift .* 0.5"),
        (PUMPED, {"VARIABLE_SPEED_PUMPS": "P", "MIN_SPEED": 70}, "such as 0.7"),
        (PUMPED, {"VARIABLE_SPEED_PUMPS": "X"}, "no pump 'X'"),
        (PUMPED, {"VARIABLE_SPEED_PUMPS": "P", "SWITCHING": "levels"}, "'P' at one speed"),
        (POWERED, {"VARIABLE_SPEED_PUMPS": "P"}, "'P' has a constant power"),
        (TWINS, {"VARIABLE_SPEED_PUMPS": "Q", "PUMP_NAMES": "P"}, "'Q' has a variable speed"),
        (TWINS, {"MIN_RUN_TIME": 301, "OFF_HOURS": "Q=3:00-22:00", "SWITCHING": "free"}, "'Q' .* at most 5:00"),
        (PUMPED, {"MIN_RUN_TIME": 1500}, "'P' .* at most 24:00"),
        (PUMPED, {"MIN_RUN_TIME": -1}, "negative"),
        (PUMPED, {"DEMAND_MARGIN": 100}, "DEMAND_MARGIN"),
        (PUMPED, {"DEMAND_MARGIN": 90}, "demand 90% (higher|lower)"),
        (PUMPED, {"SWITCHING": "free", "METHOD": "random"}, "whole periods"),
        (PUMPED, {"SWITCHING": "free", "MIN_PRESSURE": 50}, "junction 'B'"),
        (PUMPED, {"tariff": "time,price,demand_charge\n0:00,1,-2\n"}, "row 2.*demand charge"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_bad_input_is_named(given, model, parameters, cause):
    assert re.search(cause, refusal("schedulepumps", **given(model, **parameters)))
