import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from designs import STUDY
from hypothesis import given, settings
from hypothesis import strategies as st
from zoning import cheapest_slope, check_zones, hillside, model, slope, zone_problem

from waterwright.core.boosters import BoosterProblem, size_boosters
from waterwright.core.errors import InfeasibleError, InputError
from waterwright.core.search import Budget, Progress, Search, StopReason
from waterwright.core.sizing import Loading, Size, fire_flows, size_pipes, with_existing
from waterwright.core.sizing.evaluate.space import Space
from waterwright.core.sizing.finish import audited
from waterwright.core.zones import design_zones
from waterwright.core.zones.branched import size_branched
from waterwright.core.zones.ground import Ground
from waterwright.core.zones.layout import Layout, Prv, zoned
from waterwright.core.zones.quick import size_quickly
from waterwright.core.zones.search.annealing import anneal
from waterwright.core.zones.search.forest import Forest
from waterwright.core.zones.search.start import contour_zones, terms_for

AMPLE = Search(time_limit=900)
SMALL = {"rows": 4, "columns": 3, "fall": 21}


def designed(problem):
    result = design_zones(problem, AMPLE)
    check_zones(result)
    return result


def valves(result):
    return [duty.pipe for duty in result.zoning.duties if duty.pipe]


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(-12, 38), min_size=3, max_size=3),
    st.sampled_from([0.5, 1.0, 1.5]),
    st.sampled_from([50, 75]),
    st.sampled_from([1000, 9000]),
)
def test_along_one_main_the_cost_is_that_of_enumeration(falls, demand, most, prv):
    levels = [70 - sum(falls[: place + 1]) for place in range(len(falls))]
    least, problem = (
        cheapest_slope(levels, 400, demand, 100, most, prv),
        zone_problem(slope(levels, 400, demand), most, prv),
    )
    if math.isinf(least):
        with pytest.raises(InfeasibleError):
            design_zones(problem, AMPLE)
    else:
        assert designed(problem).total_cost == pytest.approx(least)


def test_a_ring_down_a_slope_gets_one_feed_and_one_closed_border():
    junctions = {"A": (80, 0.5), "B": (78, 0.5), "C": (42, 0.5), "D": (36, 0.5)}
    ring = [("R", "A", 100), ("A", "B", 100), ("B", "C", 100), ("C", "D", 100), ("D", "A", 100)]
    result = designed(zone_problem(model(junctions, ring)))
    assert (len(result.layout.prvs), len(result.layout.closed), len(result.zoning.zones)) == (1, 1, 2)
    assert result.total_cost == pytest.approx(500 * 20 + 5000 + 300)


def test_flat_ground_gets_no_valve_and_the_cost_of_sizing():
    problem = zone_problem(hillside(2, 2, fall=0))
    result = designed(problem)
    assert (result.valve_cost, len(result.zoning.zones)) == (0, 1)
    assert result.total_cost == size_pipes(problem.sizing, AMPLE).total_cost


def test_a_hillside_is_zoned_the_same_way_every_time():
    problem = zone_problem(hillside(**SMALL))
    first, second = designed(problem), design_zones(problem, AMPLE)
    assert (first.layout, first.total_cost) == (second.layout, second.total_cost)
    assert first.recommended.outcome.reason is StopReason.STALLED
    # Two rows fit a zone, and three streets cross the border: one valve, two closed pipes, and the smallest pipes.
    assert first.total_cost == pytest.approx(20 * (100 + 9 * 120 + 8 * 100) + 5000 + 2 * 300)
    assert first.recommended.history[-1][1] == pytest.approx(first.total_cost)


def test_the_running_estimate_is_that_of_the_forest_worked_out_afresh():
    ground = Ground(zone_problem(hillside()))
    terms = terms_for(ground, True, ground.ceiling)
    forest = Forest(ground, terms, contour_zones(ground, terms, 25.0, 0.3))
    anneal(forest, 3000, 20_000, 5000, np.random.default_rng(1), Budget(900, Progress()))
    assert forest.cost == pytest.approx(Forest(ground, terms, forest.shape()).cost)


def test_forbidden_pipes_get_no_valve():
    text = slope([75, 60, 45, 35])
    assert valves(designed(zone_problem(text, forbidden=frozenset({"P3"})))) == ["P2"]
    with pytest.raises(InfeasibleError, match="forbidden"):
        design_zones(zone_problem(text, forbidden=frozenset({"P1", "P2", "P3"})), AMPLE)


def test_too_few_prvs_are_refused_by_name():
    with pytest.raises(InfeasibleError, match="raise MAX_PRVS") as caught:
        design_zones(zone_problem(slope([80, 45, 0]), max_prvs=1), AMPLE)
    assert caught.value.findings


def test_a_valve_of_the_model_is_kept_and_costs_nothing():
    junctions = {"A": (70, 1), "B": (45, 0), "C": (45, 1), "D": (20, 1), "E": (5, 1)}
    pipes = [("R", "A", 200), ("A", "B", 200), ("C", "D", 200), ("D", "E", 200)]
    text = model(junctions, pipes, more="[VALVES]\nV B C 100 PRV 20")
    result = designed(zone_problem(text, limits={"demand_only": True}))
    assert result.recommended.network.valves[0] == result.problem.sizing.network.valves[0]
    assert (result.valve_cost, len(result.zoning.zones)) == (5000, 3)


def test_two_sources_are_parted_by_a_closed_pipe_alone():
    junctions = {"A": (70, 1), "B": (60, 1), "C": (30, 1), "D": (25, 1)}
    pipes = [("R", "A", 200), ("A", "B", 200), ("B", "C", 200), ("C", "D", 200), ("S", "D", 200)]
    result = designed(zone_problem(model(junctions, pipes, more="[RESERVOIRS]\nS 60")))
    assert (result.layout.prvs, result.layout.closed) == ((), (2,))


def test_a_zone_keeps_a_feed_in_an_outage_and_its_pressure_in_a_fire():
    problem = zone_problem(hillside(**SMALL))
    outages = tuple(Loading(name, closed_pipes=frozenset({name})) for name in ("P5", "P6", "P7"))
    fires = fire_flows(problem.sizing.network, ["J3_2"], 6, 5)
    result = designed(replace(problem, sizing=replace(problem.sizing, scenarios=outages + fires)))
    assert len(result.layout.prvs) == 2


def test_existing_pipes_and_their_twins_share_a_valve():
    problem = zone_problem(hillside(**SMALL))
    names = [pipe.name for pipe in problem.sizing.network.pipes]
    assert designed(replace(problem, sizing=with_existing(problem.sizing, names))).total_cost == 5000 + 2 * 300


def test_a_pumped_source_is_held_within_the_band():
    pumped = {"pumped_sources": ("R",), "economics": STUDY}
    result = designed(zone_problem(slope([80, 60, 30], head=70), prv=50_000, sizing=pumped))
    assert len(result.layout.prvs) == 1
    assert result.recommended.network.reservoirs[0].head > 90


def test_ground_above_the_source_is_sent_to_boosters_whose_result_can_be_zoned():
    junctions = {"A": (70, 1), "H": (105, 1), "L": (40, 1)}
    problem = zone_problem(model(junctions, [("R", "A", 200), ("A", "H", 200), ("A", "L", 200)]), 55)
    with pytest.raises(InfeasibleError, match=r"(?s)'H' needs a head of 115.*sizeboosters"):
        design_zones(problem, AMPLE)
    unlimited = replace(
        problem.sizing, economics=STUDY, limits=replace(problem.sizing.limits, max_static_pressure=None)
    )
    boosted = size_boosters(BoosterProblem(unlimited), AMPLE).recommended.network
    result = designed(zone_problem(boosted, 55))
    assert (len(valves(result)), result.recommended.network.pumps) == (1, boosted.pumps)


def test_a_district_beyond_a_valley_is_named_or_fed_by_a_main_without_customers():
    junctions = {"A": (70, 1), "V": (20, 0), "W": (45, 0), "H": (75, 1), "L": (15, 1)}
    text = model(junctions, [("R", "A", 200), ("A", "V", 200), ("V", "W", 200), ("W", "H", 200), ("V", "L", 200)])
    with pytest.raises(InfeasibleError, match=r"(?s)junctions: H\..*beyond a valley.*'V'") as caught:
        design_zones(zone_problem(text), AMPLE)
    assert [finding.element.name for finding in caught.value.findings] == ["H"]
    assert valves(designed(zone_problem(text, limits={"demand_only": True}))) == ["P5"]


def test_a_band_too_narrow_for_one_pipe_names_it():
    with pytest.raises(InfeasibleError, match="too narrow for the ground along pipe 'P2'"):
        design_zones(zone_problem(slope([30, 75])), AMPLE)


@pytest.mark.parametrize(("levels", "cautions"), [([75, 40], []), ([5, 20], ["cavitation"])])
def test_a_valve_that_takes_off_more_than_two_thirds_is_a_caution(levels, cautions):
    result = designed(zone_problem(slope(levels), 30))
    assert [finding.code for finding in result.recommended.cautions] == cautions


def test_us_units_give_the_same_design():
    metric = zone_problem(slope([75, 60, 45, 35], demand=1))
    feet = slope([level / 0.3048 for level in (75, 60, 45, 35)], 400 / 0.3048, 15.85, 100 / 0.3048)
    psi = 0.4333 / 0.3048
    us = zone_problem(feet.replace(" 100 140", " 4 140"), 50 * psi, limits={"min_pressure": 10 * psi})
    sizes = tuple(
        replace(s, diameter=s.diameter / 25.4, unit_cost=s.unit_cost * 0.3048, pressure_rating=s.pressure_rating * psi)
        for s in us.sizing.catalog
    )
    network = us.sizing.network.with_settings("OPTIONS", {"UNITS": "GPM"})
    us = replace(us, sizing=replace(us.sizing, network=network, catalog=sizes))
    assert designed(us).total_cost == pytest.approx(designed(metric).total_cost)


@pytest.mark.parametrize(
    ("wrong", "word"),
    [({"most": None}, "MAX_STATIC_PRESSURE"), ({"prv": -1}, "PRV_COST"), ({"forbidden": {"X"}}, "no pipe 'X'")],
)
def test_bad_input_names_the_parameter(wrong, word):
    with pytest.raises(InputError, match=word):
        zone_problem(slope([75, 40]), **wrong)


def test_a_junction_with_nothing_to_spare_for_friction_is_named():
    with pytest.raises(InfeasibleError, match="along pipe 'P2'"):
        design_zones(zone_problem(slope([30, 70])), AMPLE)


def test_a_pipe_with_no_room_for_a_valve_is_named():
    text = model({"A": (30, 1), "B": (30, 1), "C": (25, 1)}, [("R", "A", 200), ("B", "C", 200)])
    with pytest.raises(InfeasibleError, match="Put a junction in these pipes: P1"):
        design_zones(zone_problem(text + "[VALVES]\nV A B 100 PRV 20\n"), AMPLE)


def test_a_tank_is_still_refilled_once_the_low_ground_is_zoned():
    junctions = {"A": (70, 1), "B": (65, 1), "C": (35, 1)}
    pipes = [("R", "A", 300), ("A", "B", 300), ("B", "T", 300), ("B", "C", 300)]
    result = designed(zone_problem(model(junctions, pipes, more="[TANKS]\nT 85 2 0 5 8 0\n[TIMES]\nDURATION 2")))
    assert (valves(result), result.layout.closed, result.recommended.cautions) == (["P4"], (), [])


def test_a_zone_is_not_fed_down_a_cliff_that_no_class_bears():
    """The short way to the foot would have 105 m in it, or a vacuum at its top."""
    levels = {"A": 55, "B": 52, "C": 20, "D": -5, **{f"E{place}": -5 for place in range(8)}}
    pipes = [("R", "A", 100), ("A", "D", 70), ("A", "B", 900), ("B", "C", 900), ("C", "D", 900)]
    pipes += [("D", f"E{place}", 50) for place in range(8)]
    result = designed(zone_problem(model({name: (level, 0.2) for name, level in levels.items()}, pipes), prv=300))
    assert 1 in result.layout.closed


def test_dear_valves_are_not_saved_by_starving_high_ground():
    result = designed(zone_problem(hillside(5, 3, fall=21), prv=1e9))
    assert len(result.layout.prvs) == 2


@pytest.mark.parametrize("demand", [0.7, 1, 1.3])
def test_a_zone_may_fill_the_band_to_the_last_centimetre(demand):
    result = designed(zone_problem(slope([70, 30], demand=demand, head=130)))
    assert (valves(result), result.total_cost) == (["P1"], pytest.approx(800 * 20 + 5000))


def test_pipe_too_weak_for_the_pressure_between_two_sources_does_not_make_a_layout_seem_cheap():
    junctions = {"A": (79, 1), "B": (40, 1)}
    text = model(junctions, [("R", "A", 100), ("A", "B", 300), ("S", "B", 900)], 110, "[RESERVOIRS]\nS 98")
    space, outcome = size_quickly(Space(zone_problem(text, 90).sizing), AMPLE, Budget(900, Progress()))
    assert outcome.feasible
    assert audited(space, outcome.best.design).breaches == []


@pytest.mark.parametrize("head", [72, 78, 90])
def test_the_pipes_of_a_branched_layout_are_those_of_enumeration(head):
    levels, length, sizes = [80, 66, 52, 55, 47], 500, [Size(d, round(d**1.6 / 25), 140) for d in range(50, 150, 17)]
    given = replace(zone_problem(slope(levels, length, 2)).sizing, catalog=tuple(sizes))

    def holds(design):
        working = 100
        for place, (size, level) in enumerate(zip(design, levels)):
            working -= 10.6668 * length * (2e-3 * (5 - place) / 140) ** 1.852 / (size.diameter / 1000) ** 4.871
            working = min(working, head) if place == 2 else working
            if working < level + 10:
                return False
        return True

    least = min(sum(size.unit_cost for size in each) for each in product(sizes, repeat=5) if holds(each))
    outcome = size_branched(Space(zoned(given, Layout((Prv(2, 1, 2, head),)))), Budget(900, Progress()))
    assert (outcome.reason, outcome.best.cost) == (StopReason.OPTIMAL, pytest.approx(least * length))


def test_a_pipe_that_no_class_bears_is_named_without_advice_to_design_zones():
    with pytest.raises(InfeasibleError, match=r"(?s)stronger sizes.*'P1'") as caught:
        design_zones(zone_problem(slope([-20, -22])), AMPLE)
    assert "Design pressure zones" not in str(caught.value)
