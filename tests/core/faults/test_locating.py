"""Faults that EPANET's own toolkit simulated are found, and noise is not taken for one."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from surveys import GAUGES, TANK_TOWN, altered, district, measured, noisy, plan, with_offsets

from waterwright.core.errors import InputError
from waterwright.core.faults import FaultProblem, locate_faults
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.network.model import Demand, Pattern

HOURS = range(0, 6 * 3600, 3600)
NETWORK = district(5)
PLANNED = plan("pressure", GAUGES, HOURS)


def leaking(network, **flows):
    demands = [Demand(name, flow, "steady") for name, flow in flows.items()]
    return replace(network, demands=demands, patterns={**network.patterns, "steady": Pattern([1.0])})


def located(true, network=NETWORK, planned=PLANNED, noise=0.02, **options):
    return locate_faults(FaultProblem(network, noisy(measured(true, {}, {}, planned), noise, 0), **options))


def named(result):
    return {(suspect.kind, suspect.name) for suspect in result.suspects}


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.sampled_from([f"J{x}{y}" for x in range(5) for y in range(5)]), st.floats(2, 8))
def test_a_leak_anywhere_is_in_the_area_of_the_one_suspect(junction, flow):
    (suspect,) = located(leaking(NETWORK, **{junction: flow}), noise=0.005).suspects
    assert ("leak", junction) in suspect.area
    assert (suspect.kind, suspect.size) == ("leak", pytest.approx(flow, rel=0.15))


def test_a_shut_pipe_is_sized_by_the_flow_that_it_carried():
    result = located(altered(NETWORK, N21={"status": "CLOSED"}))
    flows = [abs(o.value) for o in measured(NETWORK, {}, {}, plan("flow", ["N21"], HOURS))]
    (suspect,) = result.suspects
    assert suspect[:4] == ("closed", "N21", pytest.approx(sum(flows) / 6, rel=0.01), None)
    assert not result.cautions


def test_a_throttled_valve_is_not_told_from_its_own_pipe():
    (suspect,) = located(altered(NETWORK, V0={"setting": 30.0})).suspects
    assert set(suspect.area) == {("closed", "V0"), ("closed", "E10")}
    # The same loss in a bore of 150 mm and not 100 takes 1.5⁴ times the coefficient.
    assert suspect.loss_coefficient == pytest.approx({"V0": 30, "E10": 152}[suspect.name], rel=0.05)


@pytest.mark.parametrize(
    ("true", "faults"),
    [
        (leaking(NETWORK, J40=4.0, J04=3.0), {("leak", "J40"), ("leak", "J04")}),
        (leaking(altered(NETWORK, N01={"status": "CLOSED"}), J42=3.0), {("closed", "N01"), ("leak", "J42")}),
    ],
)
def test_two_faults_are_both_found(true, faults):
    assert named(located(true)) == faults
    assert "poor fit" in {finding.code for finding in located(true, max_faults=1).cautions}


@pytest.mark.parametrize("planned", [PLANNED, plan("pressure", GAUGES)])
def test_noise_and_offsets_are_seldom_taken_for_a_fault(planned):
    exact = measured(NETWORK, {}, {}, planned)
    surveys = (with_offsets(noisy(exact, 0.05, seed), 0.1, seed) for seed in range(15))
    assert sum(bool(locate_faults(FaultProblem(NETWORK, one)).suspects) for one in surveys) <= 1


def test_a_model_that_is_a_little_off_everywhere_has_no_fault():
    assert not located(replace(NETWORK, pipes=[replace(pipe, roughness=116.0) for pipe in NETWORK.pipes])).suspects


def test_a_logger_at_the_wrong_height_is_blamed_and_hides_no_leak():
    result = located(leaking(altered(NETWORK, J22={"elevation": 6.0}), J40=3.0))
    assert named(result) == {("leak", "J40")}
    assert [(finding.code, finding.element.name) for finding in result.cautions] == [("suspect logger", "J22")]


@pytest.mark.parametrize("more", ["", "PRESSURE KPA", "DEMAND MODEL PDA\nREQUIRED PRESSURE 10"])
def test_a_leak_is_found_from_mixed_readings_beside_a_tank(more):
    network = parse_inp(f"{TANK_TOWN}[OPTIONS]\n{more}\n")
    planned = plan("head", "ABD", HOURS) + plan("level", "T", HOURS) + plan("flow", "1", HOURS)
    planned += plan("head", "D", (3600,), ("D", 5.0))
    (suspect,) = located(leaking(network, C=4.0), network, planned, 0.01).suspects
    assert suspect[:3] == ("leak", "C", pytest.approx(4.0 * 1.2, rel=0.05))


def test_a_leak_is_found_although_it_moves_the_time_at_which_a_tank_shuts_the_inlet():
    controls = "[CONTROLS]\nLINK 1 CLOSED IF NODE T ABOVE 3.8\nLINK 1 OPEN IF NODE T BELOW 2.5\n"
    network = parse_inp(TANK_TOWN.replace("6:00", "24:00") + controls)
    result = located(leaking(network, C=5.0), network, plan("pressure", "ABCD", range(0, 86400, 3600)))
    assert named(result) == {("leak", "C")}


def test_too_few_readings_name_no_suspect():
    with pytest.raises(InputError, match="too few readings"):
        FaultProblem(NETWORK, tuple(plan("pressure", GAUGES[:2], HOURS)))
    # All three are at the inlet, and see only that more water goes in.
    planned = plan("pressure", ["J00", "R"], HOURS) + plan("flow", ["main"], HOURS)
    result = located(leaking(NETWORK, J33=8.0), planned=planned)
    assert not result.suspects
    assert "vague fault" in {finding.code for finding in result.cautions}


def scattered(seed, mean, deviation):
    factors = mean * np.random.default_rng(seed).lognormal(0, deviation, len(NETWORK.pipes))
    return replace(NETWORK, pipes=[replace(p, roughness=p.roughness * f) for p, f in zip(NETWORK.pipes, factors)])


@pytest.mark.parametrize(("mean", "deviation"), [(1.0, 0.05), (0.88, 0.1)])
def test_wrong_roughness_is_not_named_as_a_fault(mean, deviation):
    results = [located(scattered(seed, mean, deviation)) for seed in range(4)]
    assert [named(result) for result in results] == [set()] * 4


def test_a_shut_main_is_found_although_every_roughness_is_a_little_wrong():
    assert named(located(altered(scattered(0, 1.0, 0.05), N01={"status": "CLOSED"}))) == {("closed", "N01")}
