from contextlib import closing

import numpy as np
import pytest
from designs import BASE, cheapest, margin, steps

from networks import SIZES, small_network
from support import NETWORKS, needs_shared
from waterwright.core.network.inp_reader import parse_inp, read_inp
from waterwright.core.network.inp_writer import format_inp
from waterwright.core.search import Budget, Progress
from waterwright.core.sizing import Limits, Loading, Size, SizingProblem
from waterwright.core.sizing.evaluate.judge import Judge
from waterwright.core.sizing.evaluate.space import Space
from waterwright.core.sizing.finish import audited
from waterwright.core.sizing.search.growth import grow
from waterwright.core.sizing.search.workspace import Workspace

DAY = "[PATTERNS]\n1 0.4 1.3 0.8\n[TIMES]\nDURATION 6:00\nHYDRAULIC TIMESTEP 3:00\nPATTERN TIMESTEP 3:00\n"


def over_a_day(network):
    return parse_inp(format_inp(network).replace("[END]", DAY))


def grown(problem):
    space = Space(problem)
    with closing(Judge(space)) as judge:
        return space, grow(Workspace(judge, Budget(60, Progress()), np.random.default_rng(0), frozenset()))


def cost_that_holds(problem):
    space, verdict = grown(problem)
    model = audited(space, verdict.design).network
    for loading in (BASE, *problem.scenarios):
        assert margin(problem, loading, steps(model, loading)) > -1e-3, loading.name
    return verdict.cost


@pytest.mark.parametrize("seed", range(4))
def test_growth_alone_meets_every_loading_near_the_cost_of_enumeration(seed):
    fire = Loading("fire", 0.5, {"J3": 18})
    problem = SizingProblem(over_a_day(small_network(seed)), SIZES, Limits(20), scenarios=(fire,))
    assert problem.network.duration
    assert 1 - 1e-9 < cost_that_holds(problem) / cheapest(problem) < 1.15


def test_growth_ends_without_a_design_where_no_size_is_enough():
    problem = SizingProblem(over_a_day(small_network(0)), SIZES, Limits(20), scenarios=(Loading("rush", 30),))
    assert not grown(problem)[1].feasible


@needs_shared
def test_growth_gets_past_tanks_that_the_cheapest_sizes_run_dry():
    network = read_inp(NETWORKS / "valid" / "Net3.inp").with_settings("TIMES", {"DURATION": "6:00"})
    sizes = tuple(Size(inches, inches**1.5) for inches in (4, 8, 12, 16, 24, 30, 36))
    as_built = sum(pipe.length * pipe.diameter**1.5 for pipe in network.pipes)
    assert cost_that_holds(SizingProblem(network, sizes, Limits(30, demand_only=True), tank_recovery=False)) < as_built
