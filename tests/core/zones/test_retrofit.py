import numpy as np
import pytest
from designs import steps
from zoning import hillside, model, slope

from waterwright.core.errors import InfeasibleError
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.search import Search
from waterwright.core.sizing import Limits, fire_flows
from waterwright.core.zones.retrofit import RetrofitProblem, lower_pressure

DAY = "[PATTERNS]\n1 0.3 1 1.8 0.9\n[TIMES]\nDURATION 4\n"


def lowered(text, count, **more):
    return lower_pressure(RetrofitProblem(parse_inp(text), Limits(20), count, **more), Search(time_limit=900))


@pytest.mark.parametrize(("count", "pipes", "mean"), [(1, ["P3"], 27), (2, ["P1", "P3"], 23), (0, [], 51)])
def test_without_friction_the_sites_are_those_of_enumeration(count, pipes, mean):
    # At rest these have 30, 35, 60, 62 and 68 m; each valve takes its zone's highest junction down to 20.
    result = lowered(slope([70, 65, 40, 38, 32], demand=0.01), count)
    assert sorted(duty.pipe for duty in result.zoning.duties) == pipes
    assert result.stages[-1].day.mean_pressure == pytest.approx(mean, abs=0.05)
    assert result.leakage_saved is None


def test_over_a_day_the_limit_holds_and_the_leakage_saved_is_the_emitters():
    names = [f"J{row}_{column}" for row in range(4) for column in range(3)]
    text = hillside(4, 3, top=70, more=DAY + "[EMITTERS]\n" + "".join(f"{name} 0.02\n" for name in names))
    result = lowered(text.replace("R 85", "R 100"), 2)
    before, after = (
        np.array([[step.pressure[name] for name in names] for step in steps(network)])[:-1]
        for network in (result.problem.network, result.network)
    )
    assert 20 <= after.min() < 20.1
    assert [result.stages[0].day.mean_pressure, result.stages[-1].day.mean_pressure] == pytest.approx(
        [before.mean(), after.mean()], abs=1e-3
    )
    assert result.leakage_saved == pytest.approx(0.02 * (before**0.5 - after**0.5).sum(axis=1).mean(), rel=1e-3)
    assert result.stages[-1].layout.closed
    assert after.mean() < before.mean() - 20


def test_the_pipe_that_gets_the_valve_still_leaks():
    result = lowered(slope([40, 38], more="[LEAKAGE]\nP1 9 0\nP2 9 0"), 1)
    (before,), (after,) = steps(result.problem.network), steps(result.network)
    assert result.leakage_saved == pytest.approx(before.flow["P1"] - after.flow["P1"], rel=1e-3)


def test_a_steady_model_is_set_for_its_peak_and_its_fires():
    text = slope([40, 38], demand=2, more="[PATTERNS]\n1 0.3 1 1.8 0.9")
    fires = fire_flows(parse_inp(text), ["J2"], 9, 15)
    result = lowered(text, 1, scenarios=fires, forbidden=frozenset({"P2"}))
    (fire,) = steps(result.network, fires[0])
    assert fire.pressure["J2"] == pytest.approx(15, abs=0.06)


def test_the_way_to_a_tank_is_left_open():
    junctions = {"A": (30, 2), "B": (30, 2), "C": (25, 2)}
    pipes = [("R", "A", 300), ("A", "B", 300), ("B", "T", 300), ("B", "C", 300)]
    result = lowered(model(junctions, pipes, more=DAY + "[TANKS]\nT 85 2 0 5 8 0"), 1)
    assert [duty.pipe for duty in result.zoning.duties] == ["P4"]


def test_a_network_that_is_short_already_is_refused():
    with pytest.raises(InfeasibleError, match=r"(?s)as it stands.*'J1'"):
        lowered(slope([85, 40]), 1)
