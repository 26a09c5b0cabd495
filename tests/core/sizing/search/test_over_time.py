from dataclasses import replace

import pytest
from designs import BASE, PER_KW, STUDY, assert_holds, cheapest, kilowatts, margin, steps

from networks import SIZES, small_network
from support import NETWORKS, needs_shared
from waterwright.core.errors import InputError
from waterwright.core.network.inp_reader import parse_inp, read_inp
from waterwright.core.network.inp_writer import format_inp
from waterwright.core.search import Budget, Progress, Search
from waterwright.core.sizing import Limits, Loading, Size, SizingProblem, size_pipes
from waterwright.core.sizing.evaluate.space import Space
from waterwright.core.sizing.finish import audited
from waterwright.core.sizing.search.auto import auto
from waterwright.core.sizing.search.settings import Settings

DAY = "[PATTERNS]\n1 0.4 1.3 0.8\n[TIMES]\nDURATION 6:00\nHYDRAULIC TIMESTEP 3:00\nPATTERN TIMESTEP 3:00\n"
PUMPED = """[JUNCTIONS]
A 0 0
B 5 0
[RESERVOIRS]
R 0
[TANKS]
T 30 2 0 6 12 0
[PIPES]
rising A B 1500 200 130
feed B T 20 200 130
[PUMPS]
pump R A HEAD curve
[CURVES]
curve 20 50
[DEMANDS]
B 10
[CONTROLS]
LINK pump CLOSED IF NODE T ABOVE 3
LINK pump OPEN IF NODE T BELOW 1
[TIMES]
DURATION 24:00
[OPTIONS]
UNITS LPS
"""


def over_a_day(network):
    return parse_inp(format_inp(network).replace("[END]", DAY))


def cost_of_opening(problem):
    space = Space(problem)
    best = auto(space, Search(), Budget(600, Progress()), Settings(enumerated_steps=0, opening_only=True)).best
    model = audited(space, best.design).network
    for loading in (BASE, *problem.scenarios):
        assert margin(problem, loading, steps(model, loading)) > -1e-3, loading.name
    return best.cost


@pytest.mark.parametrize("seed", range(4))
def test_the_opening_alone_meets_every_loading_near_the_cost_of_enumeration(seed):
    fire = Loading("fire", 0.5, {"J3": 18})
    problem = SizingProblem(over_a_day(small_network(seed)), SIZES, Limits(20), scenarios=(fire,))
    assert 1 - 1e-9 < cost_of_opening(problem) / cheapest(problem) < 1.2


@needs_shared
def test_the_opening_alone_saves_on_a_model_with_tanks_and_controls():
    network = read_inp(NETWORKS / "valid" / "Net3.inp").with_settings("TIMES", {"DURATION": "6:00"})
    sizes = tuple(Size(inches, inches**1.5) for inches in (4, 8, 12, 16, 24, 30, 36))
    as_built = sum(pipe.length * pipe.diameter**1.5 for pipe in network.pipes)
    problem = SizingProblem(network, sizes, Limits(30, demand_only=True), tank_recovery=False)
    assert cost_of_opening(problem) < 0.7 * as_built


def test_the_energy_of_the_model_s_own_pumps_is_counted_on_request():
    network, economics = parse_inp(PUMPED), STUDY
    problem = SizingProblem(network, SIZES, Limits(10), ("rising",), economics=economics, tank_recovery=False)
    totals = {}
    for size in SIZES:
        run = steps(replace(network, pipes=[replace(network.pipes[0], diameter=size.diameter), network.pipes[1]]))
        power = [kilowatts(step.flow["pump"], max(step.head["A"], 0)) for step in run]
        mean = sum(kw * (after.time - step.time) for kw, step, after in zip(power, run, run[1:])) / 86400
        if margin(problem, BASE, run) >= 0:
            totals[size] = 1500 * size.unit_cost + PER_KW * mean
    plain, counted = size_pipes(problem), size_pipes(replace(problem, counts_own_pumps=True))
    assert_holds(problem, plain)
    assert counted.size_of(0) == min(totals, key=totals.get) != plain.size_of(0)
    assert counted.total_cost == pytest.approx(min(totals.values()), rel=1e-4)
    assert "pump energy" in {caution.code for caution in plain.cautions} - {c.code for c in counted.cautions}


def test_own_pumps_cannot_be_counted_without_a_price():
    with pytest.raises(InputError, match="ENERGY_PRICE"):
        SizingProblem(parse_inp(PUMPED), SIZES, Limits(10), counts_own_pumps=True)
