from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from designs import Watcher

from networks import SIZES, US_SIZES, cheapest_by_enumeration, meets, reference, small_network
from support import BENCHMARKS, needs_shared
from waterwright.core.network.inp_reader import read_inp
from waterwright.core.search import Budget, Search, StopReason
from waterwright.core.sizing import Limits, Size, SizingProblem, read_catalog, size_pipes
from waterwright.core.sizing.evaluate.space import Space
from waterwright.core.sizing.search.auto import auto
from waterwright.core.sizing.search.settings import Settings
from waterwright.core.tables.table import read_table

UNBUILT = (Size(0, 0), *SIZES)
#: The network's shape, the catalogue, the limits and the pipes to size.
CASES = {
    "plain": ({}, SIZES, Limits(25), None),
    "darcy": ({"formula": "D-W", "minor_loss": 4}, SIZES, Limits(25), None),
    "manning": ({"formula": "C-M"}, SIZES, Limits(25), None),
    "us": ({"us": True}, US_SIZES, Limits(35), None),
    "velocity": ({}, SIZES, Limits(10, max_velocity=1.1), None),
    "slowest": ({}, SIZES, Limits(20, min_velocity=0.3), None),
    "headloss": ({}, SIZES, Limits(10, max_unit_headloss=8), None),
    "by node": ({}, SIZES, Limits(10, by_node={"J3": (29, None), "J0": (None, 44)}), None),
    "chosen": ({}, SIZES, Limits(22), ("P0", "P2", "P3")),
}


def searched(problem, enough=0.0, seed=0):
    """By the heuristics alone, as on a network too large to enumerate."""
    budget = Budget(600, Watcher(enough).progress)
    return auto(Space(problem), Search(seed=seed), budget, Settings(enumerated_steps=0))


def assert_optimal(network, catalog, limits, names=None, branched=False):
    expected = cheapest_by_enumeration(network, catalog, limits, names)
    problem = SizingProblem(network, catalog, limits, names)
    result = size_pipes(problem, Search(time_limit=600))
    assert (result.total_cost, result.outcome.reason) == (pytest.approx(expected), StopReason.OPTIMAL)
    if not branched:
        assert searched(problem, expected).best.cost == pytest.approx(expected)
    price = {size.diameter: size.unit_cost for size in catalog}
    bought = [pipe for pipe in result.network.pipes if pipe.status == "OPEN" and pipe.name in (names or [pipe.name])]
    assert sum(price[pipe.diameter] * pipe.length for pipe in bought) == pytest.approx(expected)
    with reference(result.network) as epanet:
        assert meets(epanet.solve(), network, limits, 1e-3)


@pytest.mark.parametrize("loops", [0, 1, 2])
@pytest.mark.parametrize("case", CASES)
def test_auto_equals_enumeration(case, loops):
    shape, *problem = CASES[case]
    assert_optimal(small_network(list(CASES).index(case) + 10 * loops, loops, **shape), *problem, branched=not loops)


@pytest.mark.parametrize("seed", range(3))
def test_several_sources(seed):
    assert_optimal(small_network(seed, seed % 2, sources=2), SIZES, Limits(27))


@pytest.mark.parametrize("seed", range(3))
def test_pipes_that_do_not_pay_are_not_built(seed):
    assert_optimal(small_network(seed, 1), UNBUILT, Limits(25))


def test_a_size_brings_its_own_roughness_and_velocity_limit():
    network = small_network(3, 0)
    catalog = tuple(replace(size, roughness=90, max_velocity=1.2) for size in SIZES)
    rough = replace(network, pipes=[replace(pipe, roughness=90) for pipe in network.pipes])
    result = size_pipes(SizingProblem(network, catalog, Limits(20)))
    assert result.total_cost == pytest.approx(cheapest_by_enumeration(rough, SIZES, Limits(20, max_velocity=1.2)))
    assert {pipe.roughness for pipe in result.network.pipes} == {90}


def test_the_same_seed_takes_the_same_course_on_any_number_of_cores():
    problem = SizingProblem(small_network(5, 3, 8), SIZES, Limits(25))
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(7) as many:
        first, second = (size_pipes(problem, Search(time_limit=600, seed=3, executor=each)) for each in (one, many))
    assert first.outcome.reason is second.outcome.reason is StopReason.STALLED
    assert first.network == second.network
    assert [row[::2] for row in first.outcome.log] == [row[::2] for row in second.outcome.log]


@pytest.mark.parametrize("method", ["auto", "random"])
def test_cancelling_keeps_the_best_design(method):
    network = small_network(1, 4, 12)
    search = Search(method, iterations=10**9)
    result = size_pipes(SizingProblem(network, SIZES, Limits(15)), search, Watcher(1e12).progress)
    assert result.outcome.reason is StopReason.CANCELLED
    assert result.total_cost == pytest.approx(min(cost for _, cost in result.history))
    with reference(result.network) as epanet:
        assert meets(epanet.solve(), network, Limits(15), 1e-3)


@needs_shared
def test_two_loop_reaches_its_published_optimum():
    network = read_inp(BENCHMARKS / "two-loop" / "network.inp")
    catalog = read_catalog(read_table(BENCHMARKS / "two-loop" / "catalog.csv"), network.units)
    result = size_pipes(SizingProblem(network, catalog, Limits(30)), Search(), Watcher(419_000).progress)
    assert result.total_cost == 419_000
