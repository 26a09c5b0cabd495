"""Calibration finds known roughness, and is honest about what it can't find."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from surveys import GROUPS, TANK_TOWN, TRUTH, holds, measured, noisy, plan, tank_town

from networks import LINE, small_network
from waterwright.core.calibration import CalibrationProblem, Observation, calibrate
from waterwright.core.calibration.judge import Judge
from waterwright.core.errors import InputError
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.reports.calibration import calibration_report
from waterwright.core.search import Search

HOURS = range(0, 21601, 3600)
TRUE_BY_FORMULA = {"H-W": (90, 135), "D-W": (1.5, 0.3), "C-M": (0.015, 0.0095)}


def roughness(result):
    return {estimate.group: estimate.roughness for estimate in result.estimates}


def verdicts(result):
    return {estimate.group: estimate.verdict for estimate in result.estimates}


def survey(formula="H-W", us=False, truth=None, junctions=12):
    """A looped network in two groups, with exact pressures at every junction."""
    network = small_network(1, loops=4, junctions=junctions, formula=formula, us=us, minor_loss=2)
    groups = {pipe.name: "ab"[place % 2] for place, pipe in enumerate(network.pipes)}
    truth = dict(zip("ab", truth or TRUE_BY_FORMULA[formula]))
    planned = plan("pressure", [junction.name for junction in network.junctions])
    return network, measured(network, groups, truth, planned), groups, truth


def shifted(readings, name, by, **changes):
    return tuple(replace(o, value=o.value + by, **changes) if o.name == name else o for o in readings)


@pytest.mark.parametrize("us", [False, True])
@pytest.mark.parametrize("formula", TRUE_BY_FORMULA)
def test_exact_pressures_give_the_true_roughness_within_the_default_bounds(formula, us):
    network, readings, groups, truth = survey(formula, us)
    result = calibrate(CalibrationProblem(network, readings, groups, logger_accuracy=0))
    assert roughness(result) == pytest.approx(truth, rel=0.01)
    assert not result.warnings
    assert result.after.computed == pytest.approx([o.value for o in measured(result.network, {}, {}, readings)])


MIXED = plan("pressure", "D", HOURS) + plan("head", "B", HOURS) + plan("flow", "13", HOURS) + plan("level", "T", HOURS)
HYDRANTS = plan("pressure", "ACD", (3600,), ("D", 12.0)) + plan("pressure", "BC", (7200, 14400), ("B", 25.0))


@pytest.mark.parametrize(
    ("duration", "planned", "step"),
    [
        ("6:00", MIXED, None),
        ("6:00", HYDRANTS + plan("level", "T", HOURS), None),
        ("6:00", plan("pressure", "ABD", range(1200, 21600, 1200)), 1200),
        ("0:00", plan("pressure", "AD") + plan("pressure", "CD", extra=("D", 12.0)) + plan("flow", "5"), None),
    ],
    ids=["mixed quantities", "hydrant tests over time", "between steps", "hydrant test"],
)
def test_every_kind_of_reading_gives_the_true_roughness(duration, planned, step):
    network = tank_town(duration)
    result = calibrate(CalibrationProblem(network, measured(network, GROUPS, TRUTH, planned, step), GROUPS))
    assert roughness(result) == pytest.approx(TRUTH, rel=0.003)
    assert result.rmse < 0.002 < result.rmse_before
    assert "Within" in calibration_report(result, {})


def test_a_hydrant_test_does_not_leave_a_pressure_switch_thrown():
    network = parse_inp(TANK_TOWN + "[CONTROLS]\nLINK 4 CLOSED IF NODE D BELOW 30\n")
    planned = plan("pressure", "D", (3600,), ("D", 25.0)) + plan("flow", "4", HOURS)
    readings = measured(network, {}, {}, planned)
    assert readings[0].value < 30
    with closing(Judge(CalibrationProblem(network, readings), network)) as judge:
        assert judge.judge(None).computed == pytest.approx([o.value for o in readings], abs=0.01)


@pytest.mark.parametrize("case", ["H-W", "D-W", "C-M", "tank"])
def test_linearised_sensitivities_match_finite_differences(case):
    if case == "tank":
        network, readings = tank_town(), tuple(MIXED + HYDRANTS)
    else:
        network, readings, *_ = survey(case, us=True)
        readings += (*plan("flow", ["P3", "P13"]), *plan("head", ["J5"], extra=("J7", 150.0)))
    problem = CalibrationProblem(network, readings)
    with closing(Judge(problem, network.precise())) as judge:
        judge._perturbs = False
        values = problem.present
        found = judge.sensitivities(values, judge.judge(values))
        steps = np.exp(0.005 * np.eye(len(values)))
        expected = [(judge.judge(values * s).computed - judge.judge(values / s).computed) / 0.01 for s in steps]
    assert np.linalg.norm(found.T - expected) < (0.1 if case == "tank" else 0.01) * np.linalg.norm(expected)


def test_the_intervals_hold_the_truth_about_95_times_in_100():
    network, exact, groups, truth = survey()
    results = [
        calibrate(CalibrationProblem(network, noisy(exact, 0.05, seed), groups, logger_accuracy=0))
        for seed in range(100)
    ]
    assert 0.92 <= np.mean([holds(result, truth) for result in results]) <= 0.985
    assert np.mean([logger.suspect for result in results for logger in result.loggers]) < 0.01


def test_a_rough_search_does_not_claim_narrow_intervals():
    network, exact, groups, truth = survey(junctions=40)
    problem = CalibrationProblem(network, noisy(exact, 0.02, 0), groups)
    found = [holds(calibrate(problem, Search("random", iterations=60, seed=seed)), truth) for seed in range(15)]
    assert np.mean(found) >= 0.9


def test_random_logs_each_improvement_and_repeats_with_its_seed():
    problem = CalibrationProblem(*survey()[:3])
    first, again, other = (calibrate(problem, Search("random", iterations=300, seed=seed)) for seed in (1, 1, 2))
    solves, errors, values = zip(*first.outcome.log)
    assert (solves[0], first.outcome.solves) == (1, 300)
    assert len(errors) > 2 and list(errors) == sorted(errors, reverse=True)
    assert errors[-1] == pytest.approx(first.rmse, abs=1e-4)
    assert list(map(float, values[-1].split())) == pytest.approx(first.values, rel=1e-5)
    assert first.outcome.log == again.outcome.log != other.outcome.log


def test_a_faulty_logger_is_named_and_the_robust_loss_discounts_it():
    network, exact, groups, truth = survey()
    readings = shifted(noisy(exact, 0.02, 0), "J6", 3.0)
    plain, robust = (calibrate(CalibrationProblem(network, readings, groups, robust=flag)) for flag in (False, True))
    for result in (plain, robust):
        assert [logger.name for logger in result.loggers if logger.suspect] == ["J6"]
    assert all(holds(robust, truth))
    assert roughness(robust) == pytest.approx(truth, rel=0.01)
    assert roughness(plain) != pytest.approx(truth, rel=0.01)


@pytest.mark.parametrize("change", [{"held_out": True}, {"weight": 0.0}])
def test_a_reading_that_is_held_out_or_weightless_takes_no_part_in_the_fit(change):
    network, exact, groups, truth = survey()
    result = calibrate(CalibrationProblem(network, shifted(exact, "J6", 3.0, **change), groups))
    assert roughness(result) == pytest.approx(truth, rel=0.003)
    assert result.rmse < 0.002
    assert result.rmse_held_out == (pytest.approx(3, abs=0.01) if "held_out" in change else None)


@pytest.mark.parametrize("method", ["auto", "random"])
def test_a_group_that_no_reading_sees_keeps_each_pipes_own_roughness(method):
    network = parse_inp(LINE + "[JUNCTIONS]\nC 5 1\n[PIPES]\n3 B C 300 100 30\n")
    groups = {"1": "main", "2": "branch", "3": "branch"}
    readings = measured(network, groups, {"main": 90}, plan("pressure", "A"))
    result = calibrate(CalibrationProblem(network, readings, groups), Search(method, iterations=500))
    assert [pipe.roughness for pipe in result.network.pipes] == [pytest.approx(90, abs=1.5), 120, 30]
    assert verdicts(result)["branch"] == "undetermined"


def test_pipes_in_series_are_not_determined_by_one_gauge_however_well_it_fits():
    network = parse_inp(LINE)
    readings = measured(network, {"1": "x"}, {"x": 100}, plan("pressure", "B"))
    result = calibrate(CalibrationProblem(network, noisy(readings * 8, 0.01, 0)))
    assert set(verdicts(result).values()) == {"undetermined"}
    assert all(100 < value < 120 for value in result.values)


def test_a_group_on_a_bound_is_flagged():
    result = calibrate(CalibrationProblem(*survey()[:3], min_roughness=100))
    assert verdicts(result)["a"] == "on bound"
    assert any("on a bound" in warning for warning in result.warnings)


def test_a_flow_with_the_wrong_sign_is_pointed_out():
    result = calibrate(CalibrationProblem(parse_inp(LINE), (Observation("2", "flow", -3.0),)))
    assert any("run against" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("us", "factor", "unit"),
    [(False, 9.81, "kPa"), (False, 0.0981, "bar"), (False, 1.422, "psi"), (False, 3.281, "ft"), (True, 6.895, "kPa")],
)
def test_pressures_in_another_unit_are_refused_with_the_row(us, factor, unit):
    network, exact, groups, _ = survey(us=us, truth=(110, 125))
    readings = tuple(replace(o, value=o.value * factor, origin="log.csv, row 2") for o in exact)
    with pytest.raises(InputError, match=f"log.csv, row 2: the pressures look like {unit}"):
        calibrate(CalibrationProblem(network, readings, groups))


def test_metres_for_psi_are_pointed_out_although_rough_pipes_could_explain_them():
    network, exact, groups, _ = survey(us=True, truth=(110, 125))
    readings = tuple(replace(o, value=o.value * 0.703) for o in exact)
    try:
        message = calibrate(CalibrationProblem(network, readings, groups)).warnings[0]
    except InputError as error:
        message = str(error)
    assert "look like m," in message


def test_loggers_that_each_keep_an_offset_do_not_narrow_the_intervals_by_reading_often():
    network, exact, groups, truth = survey()
    results = [calibrate(CalibrationProblem(network, noisy(exact, 0.05, seed) * 30, groups)) for seed in range(10)]
    assert np.mean([holds(result, truth) for result in results]) >= 0.8


@pytest.mark.parametrize("us", [False, True])
@pytest.mark.parametrize("true", [50, 60, 70, 80])
def test_truly_rough_pipes_are_not_taken_for_another_unit(true, us):
    network, readings, groups, truth = survey(us=us, truth=(true, true))
    assert roughness(calibrate(CalibrationProblem(network, readings, groups))) == pytest.approx(truth, rel=0.01)


def test_rough_pipes_in_a_flat_town_are_not_taken_for_another_unit():
    # Behind one long main, all pressures do fall by nearly one factor: here, that from psi to metres.
    branches = "".join(f"[JUNCTIONS]\nJ{n} 0 20\n[PIPES]\nP{n} A J{n} 100 8 120\n" for n in range(6))
    network = parse_inp(branches + "M R A 9000 4 120\n[JUNCTIONS]\nA 0 0\n[RESERVOIRS]\nR 330\n[OPTIONS]\nUNITS GPM")
    readings = measured(network, {"M": "M"}, {"M": 93.4}, plan("pressure", [f"J{n}" for n in range(6)]))
    result = calibrate(CalibrationProblem(network, readings, pipe_names=("M",)))
    assert roughness(result) == pytest.approx({"M": 93.4}, rel=0.01)
