from dataclasses import replace

import pytest
from designs import Watcher, assert_holds, cheapest, steps

from networks import LINE, SIZES
from support import NETWORKS, needs_shared
from waterwright.core.errors import InfeasibleError, InputError
from waterwright.core.network.inp_reader import parse_inp, read_inp
from waterwright.core.reports.sizing import sizing_report
from waterwright.core.search import Search
from waterwright.core.sizing import Limits, Loading, Size, SizingProblem, fire_flows, size_pipes, with_existing
from waterwright.core.sizing.sheets import design_sheets

RING = """[JUNCTIONS]
A 10 6
B 14 5
C 12 0
[RESERVOIRS]
R 50
[PIPES]
1 R A 600 150 120
2 A B 500 150 120
3 B C 400 150 120
4 R C 900 150 120 0 {status}
[OPTIONS]
UNITS LPS
{more}
"""
DAY = "[PATTERNS]\n1 0.4 1 1.9 0.8\n[TIMES]\nDURATION 12:00\nHYDRAULIC TIMESTEP 3:00\nPATTERN TIMESTEP 3:00\n"
#: A pump fills a tank, and a valve feeds a low district with an emitter.
WORKS = f"""[JUNCTIONS]
A 5 0
B 12 9
C 2 0
D 0 4
[RESERVOIRS]
R 5
[TANKS]
T 42 2 0.5 5 7 0
[PIPES]
1 A B 900 150 120 6
2 B T 500 150 120 2
3 C D 700 150 120 0 CV
[PUMPS]
P R A HEAD lift
[VALVES]
V B C 100 PRV 30
[CURVES]
lift 14 45
[EMITTERS]
D 0.3
[OPTIONS]
UNITS LPS
{DAY}"""


def ring(status="OPEN", more=""):
    return parse_inp(RING.format(status=status, more=more))


def solved(problem, options=None):
    """By `auto`, which must equal enumeration."""
    expected = cheapest(problem, options)
    result = size_pipes(problem, Search(time_limit=20), Watcher(expected).progress)
    assert_holds(problem, result)
    assert result.total_cost == pytest.approx(expected)
    assert "Bill of quantities" in sizing_report(result, {})
    return result


def column(sheet, field):
    return dict(zip(sheet["name"], sheet[field]))


SCENARIOS = {
    "peak": (ring(), Loading("peak", 2.2)),
    "extra": (ring(more="DEMAND MULTIPLIER 1.3"), Loading("extra", 0.5, {"B": 12, "C": 9})),
    "own minimum": (ring(), Loading("own", min_pressure=34)),
    "outage": (ring(), Loading("burst", closed_pipes=frozenset("1"), min_pressure=22)),
    "check valve out": (ring("CV"), Loading("burst", 1.5, closed_pipes=frozenset("4"))),
    "controlled pipe out": (
        ring(more="[CONTROLS]\nLINK 4 OPEN AT TIME 3\n" + DAY),
        Loading("burst", closed_pipes=frozenset("4")),
    ),
}


@pytest.mark.parametrize("case", SCENARIOS)
def test_the_design_is_the_cheapest_that_meets_a_scenario(case):
    network, scenario = SCENARIOS[case]
    problem = SizingProblem(network, SIZES, Limits(25), scenarios=(scenario,))
    assert solved(problem).total_cost > cheapest(replace(problem, scenarios=()))
    assert_holds(problem, size_pipes(problem, Search("gradient")))


def test_a_scenario_without_demand_gives_the_static_pressure():
    problem = SizingProblem(ring(), SIZES, Limits(25, 41), scenarios=(Loading("static", 0),))
    assert column(design_sheets(solved(problem))[0], "max_pressure")["A"] == pytest.approx(40, abs=1e-3)
    with pytest.raises(InfeasibleError, match=r"'static', junction 'A' gets 40.00 m, 1.00 above"):
        size_pipes(replace(problem, limits=Limits(25, 39)), Search(time_limit=1))


def test_fires_burn_in_turn_at_the_peak_hour_and_the_governing_one_is_named():
    network = ring(more=DAY)
    fires = fire_flows(network, ["A", "B", "C"], 15, 20)
    assert {fire.moment for fire in fires} == {6 * 3600}
    result = solved(SizingProblem(network, SIZES, Limits(22), scenarios=fires))
    nodes, links = design_sheets(result)
    runs = {loading.name: steps(result.network, loading) for loading in (Loading("base"), *fires)}
    for node in "ABC":
        spare = {
            name: min(step.pressure[node] for step in run) - (22 if name == "base" else 20)
            for name, run in runs.items()
        }
        assert column(nodes, "scenario")[node] == min(spare, key=spare.get)
        assert column(nodes, "margin")[node] == pytest.approx(min(spare.values()), abs=1e-3)
    for pipe in "1234":
        fastest = {name: max(step.velocity[pipe] for step in run) for name, run in runs.items()}
        assert column(links, "scenario")[pipe] == max(fastest, key=fastest.get)


def test_the_scenario_that_cannot_be_met_is_named_with_where():
    scenarios = (Loading("easy", 1.1), Loading("blaze", extra_demand={"B": 300}))
    with pytest.raises(InfeasibleError, match="scenario 'blaze', junction 'B' gets") as caught:
        size_pipes(SizingProblem(ring(), SIZES, Limits(25), scenarios=scenarios), Search(time_limit=1))
    assert "easy" not in str(caught.value)


@pytest.mark.parametrize(
    "network", [parse_inp(LINE), ring("CLOSED"), parse_inp(RING.replace("4 R C", "4 C R").format(status="CV", more=""))]
)
def test_an_outage_that_cuts_customers_off_is_reported_as_that(network):
    burst = Loading("burst", closed_pipes=frozenset("2"))
    with pytest.raises((InputError, InfeasibleError), match=r"'burst'.* cuts? .*off from every source.*B"):
        size_pipes(SizingProblem(network, SIZES, Limits(20), scenarios=(burst,)), Search(time_limit=1))


def test_limits_hold_all_day_with_a_pump_tank_valves_emitter_and_minor_losses():
    problem = SizingProblem(parse_inp(WORKS), SIZES, Limits(24, demand_only=True))
    solved(problem)
    assert_holds(problem, size_pipes(problem, Search("gradient")))


def test_a_tank_that_must_run_dry_is_named():
    network = parse_inp(WORKS + "[STATUS]\nP CLOSED")
    with pytest.raises(InfeasibleError, match="tank 'T' runs dry"):
        size_pipes(SizingProblem(network, SIZES, Limits(10, demand_only=True)), Search(time_limit=1))


@needs_shared
def test_net1_holds_for_a_day():
    catalog = tuple(Size(inches, inches**1.5) for inches in (4, 6, 8, 12, 18))
    problem = SizingProblem(read_inp(NETWORKS / "valid" / "Net1.inp"), catalog, Limits(60))
    assert assert_holds(problem, size_pipes(problem, Search(time_limit=1.5)))[-1].time == 24 * 3600


@needs_shared
def test_a_model_that_cannot_converge_finely_is_sized_more_coarsely_and_says_so():
    network = read_inp(NETWORKS / "valid" / "BWSN_Network_1.inp").with_settings("TIMES", {"DURATION": "24:00"})
    catalog, names = (Size(8, 10), Size(12, 20)), (network.pipes[5].name,)
    problem = SizingProblem(network, catalog, Limits(3, demand_only=True), names)
    result = size_pipes(problem, Search("gradient"))
    assert "with ACCURACY 0.00" in " ".join(result.warnings)
    assert assert_holds(problem, result)[-1].time == 24 * 3600


def test_a_pump_is_not_forced_past_the_end_of_its_curve():
    # The pump gives no head at 6 L/s, so the long main must bring the other 8.
    text = (
        "[JUNCTIONS]\nA 0 0\nB 0 14\n[RESERVOIRS]\nR 60\nS 64\n[PIPES]\n1 A B 50 100 120\n2 S B 2000 100 120\n"
        "[PUMPS]\nP R A HEAD lift\n[CURVES]\nlift 3 5\n[OPTIONS]\nUNITS LPS\n"
    )
    problem = SizingProblem(parse_inp(text), SIZES, Limits(20))
    for method in ("auto", "gradient"):
        result = size_pipes(problem, Search(method, 1))
        assert assert_holds(problem, result)[0].flow["P"] <= 6
        assert result.total_cost == 50 * 11 + 2000 * 29
    alone = replace(problem, scenarios=(Loading("burst", closed_pipes=frozenset("2")),))
    with pytest.raises(InfeasibleError, match=r"'burst', pump 'P' is forced past the end of its curve, at 14\.00 L/s"):
        size_pipes(alone, Search(time_limit=1))


def test_a_pump_beyond_its_last_point_that_still_lifts_is_warned_of():
    text = LINE.replace("1 R A", "1 O A") + "[JUNCTIONS]\nO 10 0\n[PUMPS]\nP R O HEAD c\n[CURVES]\nc 2 30\nc 10 26"
    result = size_pipes(SizingProblem(parse_inp(text), SIZES, Limits(20), scenarios=(Loading("peak", 1.5),)))
    assert "'P' runs beyond the last point of its curve (peak)" in " ".join(result.warnings)


def test_a_group_gets_one_size():
    result = solved(SizingProblem(ring(), SIZES, Limits(32), groups={"1": "main", "3": "main"}))
    assert result.network.pipes[0].diameter == result.network.pipes[2].diameter


def test_the_greatest_headloss_holds_in_every_scenario():
    solved(SizingProblem(ring(), SIZES, Limits(10, max_unit_headloss=6), scenarios=(Loading("peak", 1.8),)))


@pytest.mark.parametrize("method", ["auto", "gradient"])
@pytest.mark.parametrize(
    ("network", "least", "slow"),
    [
        (parse_inp(LINE + "[JUNCTIONS]\nC 10 0.1\n[PIPES]\n3 B C 100 100 120"), 20, ["3"]),  # a dead end
        (parse_inp(LINE), 47.5, ["1", "2"]),  # the pressure needs large pipes
        (ring(), 10, ["2"]),  # the flows of a ring meet
    ],
)
def test_pipes_that_cannot_reach_the_minimum_velocity_are_listed(network, least, slow, method):
    problem = SizingProblem(network, SIZES, Limits(least, min_velocity=0.55))
    result = size_pipes(problem, Search(method, 2))
    found = [name for name, velocity in assert_holds(problem, result)[0].velocity.items() if velocity < 0.55]
    assert [name for name, flag in column(design_sheets(result)[1], "slow").items() if flag] == found
    assert f"flush them: {', '.join(found)}." in " ".join(result.warnings)
    assert set(found) - {"4"} == set(slow)


@pytest.mark.parametrize(("replaced", "paralleled"), [(True, True), (True, False), (False, True)])
@pytest.mark.parametrize("least", [5, 41])
def test_existing_pipes_are_kept_replaced_or_paralleled(replaced, paralleled, least):
    network = parse_inp(LINE.replace("500 150", "500 90").replace("400 100", "400 70"))
    problem = with_existing(SizingProblem(network, SIZES, Limits(least)), ["1", "2"], replaced, paralleled)
    new = [(size.diameter, size.unit_cost) for size in SIZES]
    options = {pipe.name: [(pipe.diameter, 0), *new * replaced] for pipe in network.pipes}
    result = solved(problem, {**options, "1_parallel": [(0, 0), *new], "2_parallel": [(0, 0), *new]})
    assert (result.total_cost == 0) == (least == 5)
    assert sum(design_sheets(result)[1]["cost"]) == pytest.approx(result.total_cost)


@pytest.mark.parametrize(
    ("limits", "warned"), [(Limits(0), 1), (Limits(0, by_node={"A": (9, None)}), 0), (Limits(1), 0)]
)
def test_a_minimum_pressure_of_zero_is_warned_of(limits, warned):
    assert sum("minimum pressure is 0" in text for text in SizingProblem(ring(), SIZES, limits).warnings) == warned


@needs_shared
def test_gradient_gets_past_tanks_that_no_single_pipe_saves():
    network = read_inp(NETWORKS / "valid" / "Net3.inp").with_settings("TIMES", {"DURATION": "6:00"})
    sizes = tuple(Size(inches, inches**1.5) for inches in (4, 8, 12, 16, 24, 30, 36))
    problem = SizingProblem(network, sizes, Limits(30, demand_only=True))
    assert_holds(problem, size_pipes(problem, Search("gradient")))
