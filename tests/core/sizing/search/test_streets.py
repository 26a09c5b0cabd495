"""Grids of streets, where a limit on headloss or velocity sets the sizes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from networks import SIZES, cheapest_by_enumeration, meets, reference, small_network
from waterwright.core.errors import InfeasibleError
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.search import Budget, Progress, Search
from waterwright.core.sizing import Limits, Size, SizingProblem, size_pipes
from waterwright.core.sizing.evaluate.space import Space
from waterwright.core.sizing.finish import audited
from waterwright.core.sizing.search.auto import auto
from waterwright.core.sizing.search.settings import Settings

PVC = tuple(Size(bore, round(0.04 * bore**1.66, 2)) for bore in (53, 76, 98, 156, 204, 252))


def grid(side, seed):
    generator = np.random.default_rng(seed)
    names = np.array([f"J{place}" for place in range(side**2)], dtype=object).reshape(side, side)
    ends = [("R", "J0"), *zip(names[:, :-1].flat, names[:, 1:].flat), *zip(names[:-1].flat, names[1:].flat)]
    lines = [
        "[JUNCTIONS]",
        *(f"{n} {generator.uniform(0, 10)} {generator.uniform(0, 80 / side**2)}" for n in names.flat),
    ]
    lines += ["[RESERVOIRS]", "R 50", "[PIPES]"]
    lines += [f"P{place} {a} {b} {generator.uniform(60, 160)} 100 140" for place, (a, b) in enumerate(ends)]
    return parse_inp("\n".join([*lines, "[OPTIONS]", "UNITS LPS"]))


@pytest.mark.parametrize(
    "limits",
    [Limits(10, max_unit_headloss=10), Limits(10, max_velocity=1.0), Limits(35)],
    ids=["loss", "speed", "head"],
)
def test_the_opening_alone_is_about_as_cheap_as_gradient_at_its_end(limits):
    network = grid(9, 1)
    problem = SizingProblem(network, PVC, limits)
    space = Space(problem)
    opening = auto(space, Search(), Budget(600, Progress()), Settings(opening_only=True))
    published = size_pipes(problem, Search("gradient", 600))
    assert opening.best.cost < 1.05 * published.total_cost
    assert opening.solves < published.outcome.solves
    with reference(audited(space, opening.best.design).network) as epanet:
        assert meets(epanet.solve(), network, limits, 1e-3)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from([{"max_velocity": 0.5}, {"max_velocity": 0.7}, {"max_unit_headloss": 2.5}]))
def test_narrow_limits_are_met_whenever_some_design_meets_them(seed, narrow):
    network, limits = small_network(seed, 1, sources=2), Limits(20, **narrow)
    if (expected := cheapest_by_enumeration(network, SIZES, limits)) is None:
        with pytest.raises(InfeasibleError):
            size_pipes(SizingProblem(network, SIZES, limits), Search(time_limit=600))
    else:
        found = size_pipes(SizingProblem(network, SIZES, limits), Search(time_limit=600))
        assert found.total_cost == pytest.approx(expected)
