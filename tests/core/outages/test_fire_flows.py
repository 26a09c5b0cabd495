import pytest
from closing import fire_flows, hazen_williams, pressures_in_a_fire
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from networks import small_network

#: A is on a hill, with 15 m to spare at rest, and B has 60 m.
HILL = """[JUNCTIONS]\nA 65 {demand}\nB 20 0\n[RESERVOIRS]\nR 100
[PIPES]\nP1 R A 1000 100 130\nP2 A B 1000 100 130 0 {status}\n"""


def flow_that_loses(head, length=1000):
    return brentq(lambda flow: hazen_williams(flow, length) - head, 0, 1000)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 9999), st.integers(0, 5), st.sampled_from(["H-W", "D-W"]), st.booleans(), st.integers(1, 2))
def test_each_flow_keeps_the_limit_in_plain_epanet_and_a_little_more_does_not(seed, loops, formula, us, sources):
    network = small_network(seed, loops, 6, formula, us, sources)
    least = pressures_in_a_fire(network, 0, 0).min() - 1 - seed % 9
    found = fire_flows(network, least)
    for node, flow in enumerate(found.flow):
        pressures = pressures_in_a_fire(network, node, flow)
        assert pressures.min() > least - 2e-3 > pressures_in_a_fire(network, node, 1.01 * flow).min()
        assert pressures[found.limited_by[node]] < pressures.min() + 0.05
    assert found.solves < 6 * len(found.flow)


def test_a_hill_upstream_limits_the_flow_beyond_it():
    found = fire_flows(HILL.format(demand=2, status="OPEN"))
    assert found.flow == pytest.approx([flow_that_loses(15) - 2] * 2, rel=0.004)
    assert found.limited_by == [0, 0]


def test_a_junction_without_a_limit_must_keep_the_pressure_only_in_its_own_fire():
    found = fire_flows(HILL.format(demand=0, status="OPEN"), demand_only=True)
    assert found.flow == pytest.approx([flow_that_loses(15), flow_that_loses(60, 2000)], rel=0.004)
    assert found.limited_by == [0, 1]


@pytest.mark.parametrize("pipe", ["P2 A B 1000 100 130 0 CLOSED", "P2 B A 1000 100 130 0 CV"])
def test_what_no_water_can_reach_gives_nothing(pipe):
    found = fire_flows(HILL.format(demand=2, status="X").replace("P2 A B 1000 100 130 0 X", pipe))
    assert found.flow.tolist() == [pytest.approx(flow_that_loses(15) - 2, rel=0.004), 0]


def test_a_flow_control_valve_caps_it():
    model = HILL.format(demand=0, status="CLOSED") + "[VALVES]\nV A B 100 FCV 3\n"
    assert fire_flows(model).flow[1] == pytest.approx(3, rel=0.004)


def test_a_pressure_switch_acts_in_a_fire():
    model = HILL.format(demand=0, status="OPEN") + "P3 R A 1000 100 130 0 CLOSED\n"
    found = fire_flows(model + "[CONTROLS]\nLINK P3 OPEN IF NODE A BELOW 25\n")
    assert found.flow[0] == pytest.approx(2 * flow_that_loses(15), rel=0.004)


def test_a_junction_that_is_short_without_a_fire_leaves_none():
    found = fire_flows(HILL.format(demand=10, status="OPEN"))
    assert (found.flow.tolist(), found.limited_by, found.least) == ([0, 0], [0, 0], 0)
    assert "even without one: A" in found.warnings[0]
