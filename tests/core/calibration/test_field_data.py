"""Loggers have offsets, demands are a little off, and a few valves are not open."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from surveys import GAUGES, TANK_TOWN, altered, district, holds, measured, noisy, plan, with_offsets

from networks import LINE
from waterwright.core.calibration import CalibrationProblem, Observation, calibrate
from waterwright.core.calibration.acceptance import acceptance
from waterwright.core.calibration.grouping import suggested_groupings
from waterwright.core.calibration.judge import Judge
from waterwright.core.errors import InputError
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.reports.calibration import calibration_report
from waterwright.core.search import Search

HOURS = range(0, 6 * 3600, 3600)
NETWORK = district(5)
GROUPS = {pipe.name: "small" if pipe.diameter == 100 else "large" for pipe in NETWORK.pipes}
TRUTH = {"small": 90.0, "large": 110.0}
PLANNED = plan("pressure", GAUGES, HOURS)


def roughness(result):
    return {estimate.group: estimate.roughness for estimate in result.estimates}


@pytest.mark.parametrize("also_fit", [(), ("offsets",)])
def test_intervals_hold_the_truth_although_each_logger_has_an_offset(also_fit):
    exact = measured(NETWORK, GROUPS, TRUTH, PLANNED)
    surveys = (with_offsets(noisy(exact, 0.02, seed), 0.1, seed) for seed in range(25))
    results = [calibrate(CalibrationProblem(NETWORK, one, GROUPS, also_fit=also_fit)) for one in surveys]
    assert np.mean([holds(result, TRUTH) for result in results]) >= 0.92
    assert {estimate.verdict for result in results for estimate in result.estimates} == {"determined"}


def test_offsets_beyond_the_stated_accuracy_show_although_the_fit_takes_up_every_mean_error():
    network = parse_inp(LINE + "[PATTERNS]\n1 1 0.4 0.7 1.3 0.9 1.2\n[TIMES]\nDURATION 5\n")
    exact = measured(network, {}, {}, plan("pressure", "AB", HOURS) * 4)
    readings = noisy(tuple(replace(o, value=o.value + {"A": 0.4, "B": -0.3}[o.name]) for o in exact), 0.02, 0)
    result = calibrate(CalibrationProblem(network, readings))
    assert all(holds(result, {pipe.name: pipe.roughness for pipe in network.pipes}))
    assert any("offsets of about 0.3" in text for text in result.audit.assumptions)


@pytest.mark.parametrize("repeats", [8, 200])
def test_one_gauge_read_however_often_leaves_the_interval_that_its_offset_gives(repeats):
    # The loss h goes as C^-1.852, and the high end of C is where it is 1.96 offsets less.
    network = parse_inp(LINE)
    readings = measured(network, {}, {}, plan("head", "A")) * repeats
    loss = network.reservoirs[0].head - readings[0].value
    (found,) = calibrate(CalibrationProblem(network, readings, pipe_names=("1",), logger_accuracy=0.2)).estimates
    assert loss * (1 - (found.roughness / found.high) ** 1.852) == pytest.approx(1.96 * 0.2, rel=0.02)


def test_offsets_are_fitted_and_the_model_is_still_judged_by_the_raw_readings():
    exact = measured(NETWORK, GROUPS, TRUTH, PLANNED)
    readings = noisy(tuple(replace(o, value=o.value + 0.25 * (o.name == "J44")) for o in exact), 0.005, 0)
    result = calibrate(CalibrationProblem(NETWORK, readings, GROUPS, also_fit=("offsets",)))
    assert {one.name: one.offset for one in result.loggers} == pytest.approx(
        dict.fromkeys(GAUGES, 0) | {"J44": 0.25}, abs=0.015
    )
    assert result.rmse_less_offsets < 0.006 and result.rmse == pytest.approx(0.25 / 13**0.5, rel=0.1)


@pytest.mark.parametrize("by_table", [False, True])
def test_demand_factors_are_found_and_written(by_table):
    network = district(5, "[DEMANDS]\nJ22 0 works\nJ22 2 homes\nJ22 -0.5 homes\n[OPTIONS]\nDEMAND MULTIPLIER 0.9")
    factors = {"homes": 1.2, "works": 0.85}

    def scaled(items):
        return [replace(one, demand=one.demand * factors[one.pattern]) if one.demand > 0 else one for one in items]

    true = replace(network, junctions=scaled(network.junctions), demands=scaled(network.demands))
    table = {j.name: "homes" if j.name[2] < "3" else "works" for j in network.junctions if j.name[0] == "J"}
    readings = measured(true, GROUPS, TRUTH, PLANNED + plan("flow", ["main"], HOURS))
    problem = CalibrationProblem(
        network, readings, GROUPS, also_fit=("demands",), demand_groups=table if by_table else None
    )
    result = calibrate(problem)
    assert {factor.name: factor.value for factor in result.demand_factors} == pytest.approx(factors, rel=0.002)
    assert roughness(result) == pytest.approx(TRUTH, rel=0.003)
    assert result.network.peak_demands() == pytest.approx(true.peak_demands(), rel=0.003)


def test_pressures_alone_do_not_tell_more_demand_from_rougher_pipes():
    readings = noisy(measured(NETWORK, GROUPS, TRUTH, PLANNED), 0.02, 0)
    result = calibrate(CalibrationProblem(NETWORK, readings, GROUPS, also_fit=("demands",)))
    assert {"undetermined", "undetermined demand"} <= {finding.code for finding in result.cautions}


@pytest.mark.parametrize(
    ("faults", "groups", "status"),
    [
        ({}, GROUPS, "ACTIVE"),
        ({}, None, "ACTIVE"),
        ({"V0": {"setting": 40.0}}, GROUPS, "ACTIVE"),
        ({"V0": {"status": "CLOSED"}}, None, "OPEN"),
        ({"V0": {"setting": 25.0}, "V3": {"status": "CLOSED"}}, GROUPS, "ACTIVE"),
    ],
)
def test_only_the_valves_that_are_not_open_are_throttled(faults, groups, status):
    network = altered(NETWORK, V0={"status": status})
    exact = measured(altered(network, **faults), GROUPS, TRUTH, PLANNED)
    readings = with_offsets(noisy(exact, 0.02, 1), 0.03, 1)
    result = calibrate(CalibrationProblem(network, readings, groups, also_fit=("valves",)))
    written = {v.name: loss for v in result.network.valves if (loss := v.setting + v.minor_loss)}
    assert set(written) == set(faults) == {f.element.name for f in result.cautions if f.code == "throttled valve"}
    for name, fault in faults.items():
        assert written[name] == pytest.approx(fault["setting"], rel=0.2) if "setting" in fault else written[name] > 500
    assert result.rmse < 0.05
    replayed = measured(result.network, {}, {}, readings)
    assert result.after.computed == pytest.approx([o.value for o in replayed], abs=0.003)


def test_a_shut_valve_is_found_in_a_long_survey_whose_pattern_is_wrong():
    network = district(47)
    true = altered(district(47, "[PATTERNS]\nhomes 1.1 0.5 0.6 1.2 1 1.1"), V0={"status": "CLOSED"})
    readings = noisy(measured(true, GROUPS, TRUTH, plan("pressure", GAUGES, range(0, 48 * 3600, 3600))), 0.02, 0)
    result = calibrate(CalibrationProblem(network, readings, also_fit=("valves",)))
    assert [(valve.name, valve.value > 500) for valve in result.throttled_valves] == [("V0", True)]


def test_slopes_for_demands_and_valves_match_differences_through_a_tank_and_a_prv():
    more = "[JUNCTIONS]\nE 5 0\nF 0 4 day\nG 0 3\n[PIPES]\n7 E D 300 100 120\n8 F G 200 80 120\n"
    network = parse_inp(TANK_TOWN + more + "[VALVES]\nV B E 100 TCV 0\nP D F 100 PRV 20\n")
    readings = tuple(plan("pressure", "DG", HOURS) + plan("flow", "PV1", HOURS) + plan("level", "T", HOURS))
    problem = CalibrationProblem(network, readings, {"1": "x"}, also_fit=("demands", "valves"))
    with closing(Judge(problem, network.precise())) as judge:
        judge._perturbs = False
        fit = judge.judge(problem.start)
        for slopes, step in zip(judge.sensitivities(problem.start, fit).T[1:], np.diag([0, 0.01, 0.01, 0.3])[1:]):
            expected = (judge.judge(problem.start + step).computed - fit.computed) / step.sum()
            assert np.linalg.norm(slopes - expected) < 0.1 * np.linalg.norm(expected)


def test_the_suggested_groups_are_determined_when_they_are_given():
    network = replace(NETWORK, pipes=[replace(pipe, tag=GROUPS[pipe.name]) for pipe in NETWORK.pipes])
    readings = noisy(measured(network, GROUPS, TRUTH, PLANNED), 0.02, 0)
    result = calibrate(CalibrationProblem(network, readings))
    groupings = suggested_groupings(result)
    assert (groupings[0].basis, groupings[0].groups) == ("material", GROUPS)
    assert "By place" in calibration_report(result, {})
    for grouping in groupings:
        again = calibrate(CalibrationProblem(network, readings, grouping.groups))
        assert np.mean([estimate.verdict == "determined" for estimate in again.estimates]) > 0.8


@pytest.mark.parametrize(
    ("errors", "met"),
    [([0.4] * 17 + [0.7] * 2 + [1.9], True), ([0.4] * 16 + [0.6] * 4, False), ([0] * 19 + [2.1], False)],
)
def test_a_logger_meets_the_criteria_only_within_all_three_limits(errors, met):
    network = parse_inp(LINE)
    exact = measured(network, {}, {}, plan("pressure", "AB"))
    held = tuple(
        Observation("B", "head", exact[1].value + network.junctions[1].elevation + e, held_out=True) for e in errors
    )
    result = calibrate(CalibrationProblem(network, exact + held))
    assert acceptance(result, result.loggers[-1]).met == met


@pytest.mark.parametrize(
    ("options", "method", "cause"),
    [
        ({"also_fit": ("leaks",)}, "auto", "'leaks' is not one of demands, valves, offsets"),
        ({"logger_accuracy": -1.0}, "auto", "LOGGER_ACCURACY"),
        ({"also_fit": ("offsets",), "logger_accuracy": 0.0}, "auto", "of zero"),
        ({"demand_groups": {"J00": "a"}}, "auto", "Add 'demands'"),
        ({"also_fit": ("valves",)}, "random", "Only the method 'auto'"),
    ],
)
def test_bad_options_are_refused(options, method, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(CalibrationProblem(NETWORK, tuple(PLANNED), **options), Search(method))
