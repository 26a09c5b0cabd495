import numpy as np
import pytest
from epanet import toolkit

from networks import SIZES, cheapest_by_enumeration, meets, reference, small_network
from waterwright.core.errors import InfeasibleError
from waterwright.core.search import Search
from waterwright.core.sizing import Limits, SizingProblem, size_pipes
from waterwright.core.sizing.search.gradient import MOST_TRIED


def lenhsnet(network, least):
    """The pipes enlarged, in order, by the method as Gomes and others (2009) state it."""
    rungs, enlarged = np.zeros(len(network.pipes), dtype=int), []
    with reference(network) as epanet:

        def pressures(rungs):
            return epanet.solve([SIZES[r].diameter for r in rungs]).of_nodes(toolkit.PRESSURE)[: len(network.junctions)]

        while (now := pressures(rungs)).min() < least:
            gradients = {}
            for pipe in np.flatnonzero(rungs < len(SIZES) - 1):
                gain = pressures(rungs + (np.arange(len(rungs)) == pipe))[now.argmin()] - now.min()
                extra = SIZES[rungs[pipe] + 1].unit_cost - SIZES[rungs[pipe]].unit_cost
                gradients[pipe] = extra * network.pipes[pipe].length / gain if gain > 1e-6 else np.inf
            best = min(gradients, key=gradients.get)
            rungs[best] += 1
            enlarged.append(network.pipes[best].name)
    return enlarged


@pytest.mark.parametrize(
    ("loops", "junctions", "sources"), [(0, 6, 1), (2, 6, 1), (3, 9, 2), (8, MOST_TRIED, 1)], ids=str
)
def test_gradient_takes_the_published_steps(loops, junctions, sources):
    network = small_network(loops, loops, junctions, sources=sources)
    result = size_pipes(SizingProblem(network, SIZES, Limits(26)), Search("gradient"))
    assert [row[3] for row in result.outcome.log] == lenhsnet(network, 26) != []


def test_gradient_goes_on_until_other_limits_hold():
    network, limits = small_network(0), Limits(10, max_velocity=1.0)
    with reference(size_pipes(SizingProblem(network, SIZES, limits), Search("gradient")).network) as epanet:
        assert meets(epanet.solve(), network, limits)


def test_random_logs_feasible_draws_and_keeps_the_cheapest():
    network, limits = small_network(0, 0, 3), Limits(25)
    result = size_pipes(SizingProblem(network, SIZES, limits), Search("random", iterations=600))
    assert result.total_cost == min(cost for _, cost, _ in result.outcome.log)
    assert result.total_cost == pytest.approx(cheapest_by_enumeration(network, SIZES, limits))
    with reference(network) as epanet:
        for *_, diameters in result.outcome.log:
            assert meets(epanet.solve(map(float, diameters.split())), network, limits)


def test_random_without_a_feasible_draw_suggests_auto():
    problem = SizingProblem(small_network(0), SIZES, Limits(10, max_velocity=0.1))
    with pytest.raises(InfeasibleError, match=r"None of the 20 random draws.*'auto'"):
        size_pipes(problem, Search("random", iterations=20))
