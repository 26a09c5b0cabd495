import itertools
from dataclasses import replace

import pytest
from designs import PER_KW, STUDY, assert_holds, kilowatts
from epanet import toolkit

from networks import LINE, SIZES, reference, small_network
from support import BENCHMARKS, needs_shared
from waterwright.core.errors import InfeasibleError
from waterwright.core.network.inp_reader import parse_inp, read_inp
from waterwright.core.search import Search, StopReason
from waterwright.core.sizing import Economics, Limits, Loading, SizingProblem, read_catalog, size_pipes
from waterwright.core.tables.table import read_table

METHODS = ["auto", "gradient", "random"]
#: West and East are pumped from below the town; Hill is a fixed source.
THREE_SOURCES = """[JUNCTIONS]
A 10 12
B 12 10
C 8 14
[RESERVOIRS]
West 5
East 15
Hill 38
[PIPES]
1 West A 300 150 120
2 A B 700 150 120
3 B C 700 150 120
4 East C 300 150 120
5 Hill B 4000 80 120
[OPTIONS]
UNITS LPS
"""


def pumped(network, sources, least=25, **more):
    return SizingProblem(network, SIZES, Limits(least), pumped_sources=sources, economics=STUDY, **more)


def test_fa_and_ge_are_those_of_the_study():
    assert STUDY.present_worth_factor == pytest.approx(11.12544, abs=5e-6)
    assert STUDY.energy_gradient(420.43, parse_inp(LINE).units) == pytest.approx(89_324.7, abs=0.05)


@pytest.mark.parametrize(("interest", "growth"), [(8, 8), (0, 0), (0, 5), (5, 0), (8, 8 + 1e-11), (3, -2)])
def test_fa_is_the_sum_of_the_discounted_years(interest, growth):
    expected = sum((1 + growth / 100) ** (year - 1) / (1 + interest / 100) ** year for year in range(1, 21))
    assert Economics(1, 75, 24, 20, interest, growth).present_worth_factor == pytest.approx(expected)


@needs_shared
def test_grande_setor_by_gradient_and_by_auto():
    network = read_inp(BENCHMARKS / "grande-setor" / "network.inp")
    catalog = read_catalog(read_table(BENCHMARKS / "grande-setor" / "catalog.csv"), network.units)
    problem = replace(pumped(network, ("R",)), catalog=catalog)
    published, best = size_pipes(problem, Search("gradient")), size_pipes(problem, Search())
    assert published.total_cost == pytest.approx(4_609_709, abs=10)
    assert published.greatest_head(boosters=False) == pytest.approx(13.34, abs=0.005)
    assert best.total_cost <= 4_565_800
    assert_holds(problem, published)
    assert_holds(problem, best)


@pytest.mark.parametrize(("method", "loops"), [("auto", 0), ("auto", 1), ("random", 0)])
@pytest.mark.parametrize("least", [5, 45])
def test_one_pumped_source_equals_enumeration(method, loops, least):
    network, costs = small_network(2, loops, 3), []
    with reference(network) as epanet:
        for sizes in itertools.product(SIZES, repeat=len(network.pipes)):
            lift = max(0, least - epanet.solve([size.diameter for size in sizes]).of_nodes(toolkit.PRESSURE)[:3].min())
            energy = PER_KW * kilowatts(sum(node.demand for node in network.junctions), lift)
            costs.append(energy + sum(size.unit_cost * pipe.length for size, pipe in zip(sizes, network.pipes)))
    problem = pumped(network, ("R0",), least)
    result = size_pipes(problem, Search(method, 1.5, iterations=400))
    assert result.total_cost == pytest.approx(min(costs), rel=1e-5)
    assert (result.outcome.reason is StopReason.OPTIMAL) == (method == "auto" and not loops)
    assert_holds(problem, result)


@pytest.mark.parametrize("method", METHODS)
def test_each_source_pays_for_its_own_flow_and_head(method):
    problem = pumped(parse_inp(THREE_SOURCES), ("West", "East"))
    result = size_pipes(problem, Search(method, 1, iterations=50))
    assert assert_holds(problem, result)[0].head["Hill"] == pytest.approx(38)


@pytest.mark.parametrize("method", METHODS)
def test_the_head_serves_the_worst_scenario_and_the_base_case_pays(method):
    problem = pumped(small_network(4, 1, 3), ("R0",), 45, scenarios=(Loading("peak", 1.6), Loading("static", 0)))
    assert_holds(problem, size_pipes(problem, Search(method, 1, iterations=50)))


@pytest.mark.parametrize("method", METHODS)
def test_a_pumped_source_that_would_take_water_in_is_named(method):
    network = parse_inp(LINE + "[RESERVOIRS]\nWell 5\n[PIPES]\n3 Well B 200 100 120")
    try:
        result = size_pipes(pumped(network, ("Well",), 20), Search(method, iterations=50))
    except InfeasibleError as error:
        assert "'Well' takes water in" in str(error)
    else:
        assert_holds(pumped(network, ("Well",), 20), result)
        assert "'Well' supplies nothing" in " ".join(result.warnings)
