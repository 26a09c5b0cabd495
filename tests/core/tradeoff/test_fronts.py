import itertools
from dataclasses import replace

import numpy as np
import pytest
from designs import STUDY, assert_holds, steps
from fronts import index_of, whole_front
from hypothesis import given, settings
from hypothesis import strategies as st

from networks import SIZES, US_SIZES, small_network
from support import BENCHMARKS, needs_shared
from waterwright.core.errors import InfeasibleError, InputError
from waterwright.core.network.inp_reader import parse_inp, read_inp
from waterwright.core.search import Search, StopReason
from waterwright.core.sizing import Limits, Size, SizingProblem, fire_flows, read_catalog, size_pipes, with_existing
from waterwright.core.sizing.evaluate.judge import Judge
from waterwright.core.sizing.evaluate.response import Response
from waterwright.core.sizing.evaluate.space import Space
from waterwright.core.sizing.front.front import area, spread
from waterwright.core.sizing.front.index import Index
from waterwright.core.sizing.front.matching import matched
from waterwright.core.sizing.front.summit import summit
from waterwright.core.sizing.resilient import followed_by
from waterwright.core.tables.table import read_table
from waterwright.core.tradeoff import size_tradeoff

PATIENT = Search(time_limit=600)
PUMPED = """[JUNCTIONS]
S 0 0
A 10 6 day
B 14 9 day
C 12 4 day
[RESERVOIRS]
R 5
[TANKS]
T 45 4 0 9 25 0
[PIPES]
1 S A 400 200 120
2 A B 600 150 120
3 B C 500 100 120
4 A C 700 150 120
5 C T 300 150 120
[PUMPS]
P R S HEAD lift
[CURVES]
lift 25 48
[PATTERNS]
day 0.6 1.6 0.8
[TIMES]
DURATION 2
[OPTIONS]
UNITS LPS
"""
TWO_LEVELS = """[JUNCTIONS]
A 48 2
B 51 12
C 44 1
[RESERVOIRS]
R 100
S 85
[PIPES]
1 R A 800 400 130
2 A B 200 400 130
3 B C 600 400 130
4 A C 300 400 130
5 C S 700 400 130
[OPTIONS]
UNITS LPS
"""


def points(result):
    return np.array([(design.cost, design.resilience) for design in result.designs])


@pytest.mark.parametrize(("seed", "sources"), [(0, 1), (1, 2), (2, 1)])
def test_a_tiny_network_gets_the_whole_front(seed, sources):
    network, limits = small_network(seed, 3 - sources, 3, sources=sources), Limits(20, max_velocity=2.0)
    found = size_tradeoff(SizingProblem(network, SIZES, limits), PATIENT)
    assert points(found) == pytest.approx(np.array(whole_front(network, SIZES, limits)), rel=1e-4)


def test_the_search_comes_to_the_front_of_enumeration():
    network, limits = small_network(4, 2, 5), Limits(22)
    whole = np.array(whole_front(network, SIZES, limits))
    found = size_tradeoff(SizingProblem(network, SIZES, limits), PATIENT)
    corner = whole[-1, 0], whole[0, 1]
    assert area(*points(found).T, *corner) == pytest.approx(area(*whole.T, *corner), rel=2e-3)
    assert found.recommended.outcome.solves < len(SIZES) ** len(network.pipes)
    asked = round(whole[len(whole) // 3, 1] - 1e-5, 6)
    result = size_pipes(SizingProblem(network, SIZES, replace(limits, min_resilience=asked)), PATIENT)
    assert result.total_cost == pytest.approx(whole[len(whole) // 3, 0])


def variant(name):
    network = small_network(3, 1, 3)
    plain = SizingProblem(network, SIZES, Limits(20))
    return {
        "fire": lambda: replace(plain, scenarios=fire_flows(network, ["J2"], 20.0, 10.0)),
        "groups": lambda: replace(plain, groups={"P1": "g", "P2": "g"}),
        "existing": lambda: with_existing(replace(plain, limits=Limits(32)), ("P0",), True, True),
        "pumped": lambda: replace(plain, limits=Limits(40), pumped_sources=("R0",), economics=STUDY),
        "tank": lambda: SizingProblem(parse_inp(PUMPED), SIZES[1:], Limits(20), tank_recovery=False),
    }[name]()


@pytest.mark.parametrize("name", ["fire", "groups", "existing", "pumped", "tank"])
def test_designs_hold_in_every_loading_and_have_the_formulas_index(name):
    problem = variant(name)
    found = size_tradeoff(problem, PATIENT, designs=5)
    assert 2 <= len(found.designs) <= 5
    assert (np.diff(points(found), axis=0) > 0).all()
    for number, result in found.compared.items():
        run = assert_holds(problem, result)
        peak = max(run, key=lambda step: round(sum(step.demand[node.name] for node in problem.network.junctions), 3))
        design = found.designs[number - 1]
        assert design.resilience == pytest.approx(index_of(result.network, peak, problem.limits.min_pressure), abs=1e-4)
        assert design.cost == pytest.approx(result.total_cost)


def test_the_index_takes_psi_as_head():
    result = size_pipes(SizingProblem(small_network(1, us=True), US_SIZES, Limits(30, min_resilience=0.7)), PATIENT)
    expected = index_of(result.network, steps(result.network)[0], 30 / 0.4333)
    assert result.audit.resilience == pytest.approx(expected, abs=1e-4)
    assert expected > 0.7


@needs_shared
def test_hanoi_at_its_largest_has_the_published_resilience_and_more_is_refused():
    network = read_inp(BENCHMARKS / "hanoi" / "network.inp")
    catalog = read_catalog(read_table(BENCHMARKS / "hanoi" / "catalog.csv"), network.units)
    with pytest.raises(InfeasibleError, match=r"at its largest the resilience is only 0\.353786\."):
        size_pipes(SizingProblem(network, catalog, Limits(30, min_resilience=0.36)))


def test_a_size_that_matches_the_fixed_pipes_is_not_refused_for_being_smaller():
    network = small_network(0, 0, 2)
    problem = SizingProblem(network, (Size(150, 10), Size(600, 90)), Limits(5, min_resilience=0.75), ("P1",))
    widest = replace(network, pipes=[network.pipes[0], replace(network.pipes[1], diameter=600)])
    assert index_of(widest, steps(widest)[0], 5) < 0.75
    assert size_pipes(problem, PATIENT).network.pipes[1].diameter == 150


def test_what_a_narrow_pipe_to_a_lower_source_gives_is_not_refused():
    network, sizes = parse_inp(TWO_LEVELS), tuple(Size(bore, bore) for bore in (50, 100, 150, 250, 400))
    bores = (400, 400, 400, 400, 50)
    narrowed = replace(network, pipes=[replace(pipe, diameter=bore) for pipe, bore in zip(network.pipes, bores)])
    asked = index_of(narrowed, steps(narrowed)[0], 15) - 1e-4
    assert index_of(network, steps(network)[0], 15) < asked / 5
    found = summit(Judge(Space(SizingProblem(network, sizes, Limits(15)))), np.zeros(0), asked)
    assert found.value >= asked
    result = size_pipes(SizingProblem(network, sizes[::2], Limits(15, min_resilience=asked)), PATIENT)
    assert index_of(result.network, steps(result.network)[0], 15) >= asked - 1e-5


def test_a_front_that_other_limits_keep_from_its_least_resilience_is_refused_with_the_most():
    """By Hazen-Williams, 150 mm loses 9.55 m of the 30 to spare. 200 mm loses 2.35 m, and exceeds the maximum."""
    network = parse_inp("[JUNCTIONS]\nA 50 20\n[RESERVOIRS]\nR 100\n[PIPES]\n1 R A 1000 200 130\n[OPTIONS]\nUNITS LPS")
    problem = SizingProblem(network, (Size(150, 20), Size(200, 40)), Limits(20, 45, min_resilience=0.9))
    with pytest.raises(InfeasibleError, match=r"within the other limits\. The most was 0\.68"):
        size_tradeoff(problem, PATIENT)


@pytest.mark.parametrize("least", [None, 0.5])
def test_a_network_without_demand_has_no_resilience(least):
    network = parse_inp(TWO_LEVELS)
    dry = replace(network, junctions=[replace(junction, demand=0.0) for junction in network.junctions])
    with pytest.raises(InfeasibleError, match="no resilience to measure"):
        size_tradeoff(SizingProblem(dry, SIZES[:2], Limits(15, min_resilience=least)), PATIENT)


@pytest.mark.parametrize(
    ("first", "second", "both"),
    [
        ("TIME_LIMIT", "STALLED", "TIME_LIMIT"),
        ("OPTIMAL", "STALLED", "STALLED"),
        ("TIME_LIMIT", "CANCELLED", "CANCELLED"),
    ],
)
def test_a_front_from_a_start_that_the_clock_cut_short_has_not_stalled(first, second, both):
    outcome = size_pipes(SizingProblem(parse_inp(TWO_LEVELS), SIZES[-1:], Limits(15)), PATIENT).outcome
    assert followed_by(replace(outcome, reason=StopReason[first]), StopReason[second], 0).reason is StopReason[both]


def test_a_front_starts_at_the_least_resilience_asked():
    network = small_network(0, 1, 3)
    whole = whole_front(network, SIZES, Limits(20))
    found = size_tradeoff(
        SizingProblem(network, SIZES, Limits(20, min_resilience=whole[3][1] - 1e-4)), PATIENT, None, 3
    )
    assert points(found)[[0, -1]] == pytest.approx(np.array([whole[3], whole[-1]]), rel=1e-4)


@pytest.mark.parametrize("value", [-0.1, float("nan")])
def test_a_resilience_that_is_no_index_is_refused(value):
    with pytest.raises(InputError, match="MIN_RESILIENCE"):
        Limits(20, min_resilience=value)


@pytest.mark.parametrize("network", [small_network(2, 2, 5, sources=2), parse_inp(PUMPED.replace("DURATION 2", ""))])
def test_the_gradient_is_that_of_finite_differences(network):
    def value(scale):
        pipes = [replace(pipe, length=pipe.length * factor) for pipe, factor in zip(network.pipes, scale)]
        model = replace(
            network, pipes=pipes, patterns={}, junctions=[replace(j, pattern="") for j in network.junctions]
        )
        return model, index_of(model, steps(model)[0], 10)

    ones = np.ones(len(network.pipes))
    space = Space(SizingProblem(value(ones)[0], SIZES, Limits(10)))
    gradient = Index(space).gradient(Response(space, Judge(space).judge(space.present())))
    expected = [(value(ones + change)[1] - value(ones - change)[1]) / 0.04 for change in 0.02 * np.eye(len(ones))]
    assert gradient[: len(ones)] == pytest.approx(expected, rel=0.02, abs=2e-5)


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_matching_is_exact_on_a_tree(seed):
    generator, count = np.random.default_rng(seed), 5
    ends = np.array([[generator.integers(node) for node in range(1, count + 1)], range(1, count + 1)])
    bores = np.array([[80.0], [100.0], [150.0]]).repeat(count, 1)
    scores, weights = generator.random((3, count)), 4 * generator.random(count + 1)

    def total(options):
        chosen = bores[options, range(count)]
        at = [chosen[(ends == node).any(axis=0)] for node in range(count + 1)]
        return scores[options, range(count)].sum() + weights @ [1 - each.mean() / each.max() for each in at]

    best = min(total(list(options)) for options in itertools.product(range(3), repeat=count))
    assert total(matched(ends, bores, scores, weights)) == pytest.approx(best)


@given(st.integers(0, 10**6), st.integers(2, 9))
def test_a_spread_keeps_both_ends_and_most_of_the_area(seed, count):
    costs, values = np.random.default_rng(seed).random((2, 9)).cumsum(axis=1)
    kept = spread(costs, values, count)
    assert (len(kept), kept[0], kept[-1]) == (count, 0, 8)
    subsets = ([0, *middle, 8] for middle in itertools.combinations(range(1, 8), count - 2))
    best = max(area(costs[each], values[each], costs[-1], 0.0) for each in subsets)
    assert area(costs[kept], values[kept], costs[-1], 0.0) >= 0.7 * best
