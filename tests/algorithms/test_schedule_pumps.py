"""Schedules are checked by running the written model in EPANET's own toolkit, and against enumeration."""

import re
from pathlib import Path

import numpy as np
import pytest
from gis import refusal, run, values
from qgis.core import QgsDateTimeRange, QgsProcessingFeedback, QgsVectorLayer, QgsVectorLayerTemporalContext
from qgis.PyQt.QtCore import QDateTime
from schedules import PUMPED, TWINS, UNPRICED, feasible_schedules, replayed, reported_cost, starts

from support import TOWN

#: The pump can supply the customers past a tank that is shut.
FLOATING = PUMPED.replace("2 T B", "2 A B")
PEAK = "time,price\n18:00,2\n21:30,0.5\n"


@pytest.fixture
def given(tmp_path):
    def parameters(model=PUMPED, tariff=None, **more):
        (tmp_path / "model.inp").write_text(model)
        if tariff:
            (tmp_path / "tariff.csv").write_text(tariff)
            more["TARIFFS"] = tmp_path / "tariff.csv"
        outputs = {"OUTPUT_INP": tmp_path / "scheduled.inp", "OUTPUT_REPORT": tmp_path / "report.html"}
        return {"NETWORK": tmp_path / "model.inp", "PERIOD": 240, "TIME_LIMIT": 5, **outputs, **more}

    return parameters


@pytest.fixture
def schedule(given):
    return lambda *model, **more: run("schedulepumps", **given(*model, **more))


def report(results):
    with open(results["OUTPUT_REPORT"], encoding="utf-8") as file:
        return file.read()


@pytest.mark.parametrize(
    ("model", "parameters", "rules"),
    [
        pytest.param(PUMPED, {}, {}, id="one pump"),
        pytest.param(PUMPED, {"MAX_STARTS": 1}, {"most_starts": 1}, id="one start"),
        pytest.param(PUMPED, {"RESERVE": 45}, {"floor": 2.7}, id="reserve"),
        pytest.param(TWINS, {"MAX_STARTS": 1}, {"pumps": "PQ", "most_starts": 1}, id="identical pumps"),
        pytest.param(PUMPED.replace("T 40 3", "T 40 5.2"), {"ALLOW_FULL_TANKS": True}, {"may_fill": True}, id="fills"),
        pytest.param(FLOATING.replace("T 40 3", "T 40 6"), {}, {"may_fill": True}, id="starts full"),
        pytest.param(FLOATING.replace("T 40 3", "T 40 0"), {}, {}, id="starts empty"),
    ],
)
def test_auto_finds_the_optimum_of_enumeration(schedule, model, parameters, rules):
    results, feasible = schedule(model, OUTPUT_SCHEDULE="memory:", **parameters), feasible_schedules(model, **rules)
    assert results["ENERGY_COST"] == pytest.approx(reported_cost(results["OUTPUT_INP"]), abs=0.011)
    states = [row["on"] for row in results["OUTPUT_SCHEDULE"].getFeatures()]
    cost = feasible.get(tuple(states)) or feasible[tuple(states[6:] + states[:6])]
    assert cost == pytest.approx(min(feasible.values()), rel=1e-4)


@pytest.mark.parametrize("prices", [(100, 130, -200, -20, 500, -110), (-100, -130, -200, -170, -500, -110)])
def test_negative_prices_numbered_by_the_hour_give_the_optimum_of_enumeration(schedule, prices):
    tariff = "Hora;Precio (EUR/MWh)\n" + "".join(f"{hour + 1};{prices[hour // 4]}\n" for hour in range(24))
    results = schedule(UNPRICED, tariff, OUTPUT_SCHEDULE="memory:")
    feasible = feasible_schedules(PUMPED, prices=[price / 1000 for price in prices])
    states = tuple(row["on"] for row in results["OUTPUT_SCHEDULE"].getFeatures())
    assert feasible[states] == pytest.approx(min(feasible.values()), rel=1e-4)
    assert results["ENERGY_COST"] == pytest.approx(reported_cost(results["OUTPUT_INP"]), abs=0.011)


def test_each_dated_day_is_charged_its_own_prices(schedule):
    tariff = "date,time,price\n2026-03-01,0:00,1\n2026-03-01,12:00,2\n2026-03-02,0:00,5\n2026-03-02,12:00,3\n"
    results = schedule(UNPRICED.replace("24:00", "36:00\nStart ClockTime 8 AM"), tariff)
    steps = replayed(results["OUTPUT_INP"])
    prices = np.array([1, 2, 5, 3])[(steps.times + 8 * 3600) // 43200]
    assert results["ENERGY_COST"] == pytest.approx(prices @ steps.energy[:, 0], rel=1e-4)


def test_a_tariffs_unused_price_is_a_caution(schedule):
    results = schedule(UNPRICED, "time,price,TUSD\n18:00,2,1\n21:30,0.5,1\n")
    assert results["CAUTIONS"] == 1
    assert "without TUSD" in report(results)


@pytest.mark.parametrize(
    ("model", "parameters", "days"),
    [
        pytest.param(PUMPED + "[ENERGY]\nPump P Efficiency efficiency\n", {}, 1, id="efficiency curve"),
        pytest.param(PUMPED + "[TIMES]\nPattern Start 5:30\nStart ClockTime 7 AM\n", {}, 1, id="pattern start"),
        pytest.param(UNPRICED.replace("price", "TE_P"), {}, 1, id="TE pattern"),
        pytest.param(PUMPED, {"PERIOD": 180}, 1, id="other period"),
        pytest.param(PUMPED.replace("24:00", "0"), {}, 1, id="no duration"),
        pytest.param(PUMPED.replace("24:00", "48:00"), {}, 2, id="two days"),
    ],
)
def test_the_cost_is_that_of_epanets_energy_report(schedule, model, parameters, days):
    results = schedule(model, **parameters)
    assert results["ENERGY_COST"] > 10
    assert results["ENERGY_COST"] / days == pytest.approx(reported_cost(results["OUTPUT_INP"]), abs=0.011)
    assert "PATTERN p_P" in " ".join(Path(results["OUTPUT_INP"]).read_text().split())


def test_a_tariff_and_hours_off_follow_the_clock_wherever_the_run_and_its_patterns_start(schedule):
    results = schedule(PUMPED + "[TIMES]\nPattern Start 5:00\nStart ClockTime 7 AM\n", PEAK, OFF_HOURS="P=23:00-7:00")
    epanet = replayed(results["OUTPUT_INP"])
    hours, energy = (7 + epanet.times / 3600) % 24, epanet.energy[:, 0]
    assert not energy[(hours >= 23) | (hours < 7)].any()
    assert results["ENERGY_COST"] == pytest.approx(np.where((hours >= 18) & (hours < 21.5), 2, 0.5) @ energy, rel=1e-4)
    assert results["ENERGY_COST"] == pytest.approx(reported_cost(results["OUTPUT_INP"]), abs=0.011)


def test_a_te_pattern_that_the_model_already_applies_keeps_the_global_price(schedule, tmp_path):
    results = schedule(PUMPED.replace("Global Pattern", "Pump P Pattern").replace("price", "TE_P"))
    assert results["CURRENT_COST"] == pytest.approx(reported_cost(tmp_path / "model.inp"), abs=0.011)


def test_the_demand_charge_is_the_peak_power_times_its_rate(schedule):
    # EPANET's text report applies the rate twice.
    results = schedule(TWINS + "[ENERGY]\nDemand Charge 7\n", "time,price\n0:00,0.5\n")
    epanet = replayed(results["OUTPUT_INP"])
    peak = epanet.power[:-1].sum(axis=1).max()
    assert results["ENERGY_COST"] == pytest.approx(0.5 * epanet.energy.sum() + 7 * peak, rel=1e-4)


def test_only_the_scheduled_pumps_lose_their_controls_and_rules(schedule, tmp_path):
    controls = """[CONTROLS]
LINK P CLOSED IF NODE T ABOVE 3.5
LINK Q CLOSED AT TIME 2
[RULES]
RULE evening
IF SYSTEM TIME >= 17
THEN PUMP P STATUS IS OPEN
AND PUMP Q STATUS IS OPEN
"""
    results = schedule(TWINS + controls, PUMP_NAMES="P", OUTPUT_SCHEDULE="memory:")
    epanet, states = replayed(results["OUTPUT_INP"]), [row["on"] for row in results["OUTPUT_SCHEDULE"].getFeatures()]
    times, running = epanet.times[:-1], epanet.power[:-1] > 0
    assert running[:, 0].tolist() == [bool(states[time // 14400]) for time in times]
    assert running[:, 1].tolist() == ((times < 2 * 3600) | (times >= 17 * 3600)).tolist()
    assert results["CURRENT_COST"] == pytest.approx(reported_cost(tmp_path / "model.inp"), abs=0.011)
    assert results["ENERGY_COST"] == pytest.approx(reported_cost(results["OUTPUT_INP"]), abs=0.011)
    assert "LINK P CLOSED" in report(results)
    assert "evening" in report(results)
    assert "LINK Q CLOSED" not in report(results)


def test_a_present_operation_that_draws_down_its_tank_is_not_like_for_like(schedule):
    text = report(schedule(PUMPED + "[CONTROLS]\nLINK P CLOSED AT TIME 8\n"))
    assert "not like for like" in text
    assert "less than they began with" in text
    assert "below its starting level" in text


def test_a_full_tank_that_cannot_end_exactly_full_ends_nearly_so_with_a_caution(schedule):
    results = schedule(PUMPED.replace("T 40 3", "T 40 6"))
    fall = 6 - replayed(results["OUTPUT_INP"]).levels[-1, 0]
    assert 0 < fall < 0.3
    assert results["CAUTIONS"] == 1
    assert f"It ends the run {fall:.2f} m lower" in report(results)


def test_without_a_tank_the_pump_runs_all_day(schedule, tmp_path):
    model = PUMPED.replace("[TANKS]\nT 40 3 0 6 14 0", "[JUNCTIONS]\nT 10 0")
    results = schedule(model, OUTPUT_NODES="memory:", OUTPUT_LINKS="memory:")
    assert values(results["OUTPUT_LINKS"], "hours")["P"] == 24
    assert results["ENERGY_COST"] == pytest.approx(reported_cost(tmp_path / "model.inp"), abs=0.011)


def test_random_logs_and_counts_its_feasible_draws(schedule):
    results, feasible = schedule(METHOD="random", ITERATIONS=600, OUTPUT_LOG="memory:"), feasible_schedules(PUMPED)
    log = [(tuple(map(int, row["schedule"].strip("|"))), row["cost"]) for row in results["OUTPUT_LOG"].getFeatures()]
    assert dict(log) == pytest.approx(feasible, rel=1e-3)
    assert f"{len(log)} of the 600 draws were feasible" in report(results)


@pytest.mark.parametrize(
    ("model", "parameters", "cause"),
    [
        (PUMPED.replace("[PUMPS]\nP R A HEAD lift", "3 R A 10 200 130"), {}, "no pump"),
        (UNPRICED, {}, "no price of energy: P"),
        (PUMPED, {"tariff": "time,end,price\n0:00,18:00,1\n19:00,24:00,2\n"}, "gap from 18:00 to 19:00"),
        (PUMPED, {"tariff": "time,end,price\n0:00,19:00,1\n18:00,24:00,2\n"}, "overlaps .* 18:00"),
        (PUMPED, {"tariff": "time,price,pump\n0:00,1,X\n"}, "no pump 'X'"),
        (PUMPED, {"tariff": "time,price\n25:00,1\n"}, "25:00"),
        (PUMPED, {"tariff": "time,price\n0:00,1e12\n"}, "absurdly"),
        (PUMPED, {"tariff": "time,price\n"}, "tariff.csv"),
        (PUMPED, {"PUMP_NAMES": "X"}, "no pump 'X'"),
        (PUMPED, {"OFF_HOURS": "evenings"}, "evenings"),
        (PUMPED, {"OFF_HOURS": "18:00-18:00"}, "18:00-18:00"),
        (PUMPED, {"PERIOD": 420}, "7:00"),
        (PUMPED, {"RESERVE": 60}, "'T' starts below its reserve"),
        (PUMPED, {"MIN_PRESSURE": 50}, r"at 0:00, junction 'B'"),
        (PUMPED.replace("lift 22", "lift 8"), {}, r"at 24:00, tank 'T' ends"),
        (PUMPED, {"MAX_STARTS": 0}, r"at \d+:\d+.*tank 'T'"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_bad_input_and_impossible_limits_are_named(given, model, parameters, cause):
    assert re.search(cause, refusal("schedulepumps", **given(model, **parameters)))


@pytest.mark.parametrize("method", ["auto", "random"])
def test_cancelling_keeps_the_best_schedule_so_far(given, method):
    class CancelAtFirstSchedule(QgsProcessingFeedback):
        def pushInfo(self, text):
            if "Best cost" in text:
                self.cancel()

        setProgressText = pushInfo

    parameters = given(METHOD=method, ITERATIONS=10**7, PERIOD=30, TIME_LIMIT=60)
    results = run("schedulepumps", CancelAtFirstSchedule(), **parameters)
    assert results["STOP_REASON"] == "cancelled"
    assert "cancelled" in report(results)
    assert results["ENERGY_COST"] == pytest.approx(reported_cost(results["OUTPUT_INP"]), abs=0.011)


def test_the_temporal_controller_shows_one_period_at_a_time(schedule, tmp_path):
    outputs = {name: tmp_path / f"{name}.gpkg" for name in ("OUTPUT_TIMED_NODES", "OUTPUT_TIMED_LINKS")}
    results = schedule(PUMPED + "[TIMES]\nStart ClockTime 6 AM\n", **outputs)
    epanet, shown = replayed(results["OUTPUT_INP"]), []
    for name in outputs:
        layer, context = QgsVectorLayer(results[name]), QgsVectorLayerTemporalContext()
        layer.loadDefaultStyle()  # As QGIS does on adding a file. The constructor alone resets the timing.
        context.setLayer(layer)
        frame = QgsDateTimeRange(QDateTime(2001, 1, 1, 14, 0), QDateTime(2001, 1, 1, 18, 0), True, False)
        assert layer.temporalProperties().isActive()
        shown += layer.getFeatures(layer.temporalProperties().createFilterString(context, frame))
    assert sorted(feature["name"] for feature in shown) == ["1", "2", "A", "B", "P", "R", "T"]
    [head] = [feature["head"] for feature in shown if feature["name"] == "T"]
    assert head == pytest.approx(40 + epanet.levels[epanet.times == 8 * 3600].item(), abs=1e-3)


def test_the_example_town_saves_money_by_resting_through_the_peak(given):
    town = (TOWN / "pumped.inp").read_text(), (TOWN / "tariff.csv").read_text()
    results = run("schedulepumps", **given(*town, PERIOD=60, MAX_STARTS=3, OUTPUT_LINKS="memory:"))
    epanet = replayed(results["OUTPUT_INP"])
    assert results["CAUTIONS"] == 0
    assert results["ENERGY_COST"] < 0.9 * results["CURRENT_COST"]
    assert not epanet.energy[(epanet.times >= 18 * 3600) & (epanet.times < 21 * 3600)].any()
    assert (epanet.levels[-1] >= epanet.levels[0]).all()
    assert values(results["OUTPUT_LINKS"], "starts")["Pump"] == starts((epanet.power[:-1, 0] > 0).tolist()) <= 3
    assert results["OUTPUT_LINKS"].crs().authid() == "EPSG:31983"
