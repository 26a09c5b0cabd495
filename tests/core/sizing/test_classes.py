"""Classes, the static limit and the telescopic rule, against enumeration with EPANET's own toolkit."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from designs import PER_KW, STUDY, Watcher, kilowatts
from epanet import toolkit

from networks import SIZES, meets, reference, small_network
from waterwright.core.boosters import BoosterProblem, size_boosters
from waterwright.core.errors import InfeasibleError
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.search import Budget, Search, StopReason
from waterwright.core.sizing import Limits, Size, SizingProblem, size_pipes
from waterwright.core.sizing.evaluate.space import Space
from waterwright.core.sizing.search.auto import auto
from waterwright.core.sizing.search.settings import Settings

LONG = Search(time_limit=600)


def classes(weak, strong):
    return tuple(
        Size(nominal * bore, cost * dearer, nominal_diameter=nominal, pressure_rating=rating)
        for nominal, cost in ((80, 11), (100, 16), (150, 29))
        for bore, dearer, rating in ((1.0, 1.0, weak), (0.95, 1.4, strong))
    )


def by_cost(network, catalog):
    designs = itertools.product(catalog, repeat=len(network.pipes))
    priced = [(sum(s.unit_cost * p.length for s, p in zip(design, network.pipes)), design) for design in designs]
    return sorted(priced, key=lambda pair: pair[0])


def lowest_ends(network, source_level):
    ground = {node.name: node.elevation for node in network.junctions}
    return np.array([min(ground.get(end, source_level) for end in (p.start_node, p.end_node)) for p in network.pipes])


def is_telescopic(network, nominal, flow):
    ends = [(p.start_node, p.end_node)[:: 1 if q > 0 else -1] for p, q in zip(network.pipes, flow)]
    feeding = [[size for (_, outlet), size in zip(ends, nominal) if outlet == inlet] for inlet, _ in ends]
    return all(size <= max(feeders, default=size) for size, feeders in zip(nominal, feeding))


@pytest.mark.parametrize("loops", [0, 1])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_each_pipe_gets_the_cheapest_class_that_bears_its_static_pressure(seed, loops):
    network, catalog, limits = small_network(seed, loops), classes(41, 50), Limits(18)
    static = 48 - lowest_ends(network, 48)
    with reference(network) as epanet:
        expected = next(
            cost
            for cost, design in by_cost(network, catalog)
            if all(size.pressure_rating >= need for size, need in zip(design, static))
            and meets(epanet.solve([size.diameter for size in design]), network, limits)
        )
    result = size_pipes(SizingProblem(network, catalog, limits), LONG)
    assert (result.total_cost, result.outcome.reason) == (pytest.approx(expected), StopReason.OPTIMAL)
    assert result.audit.sound


@pytest.mark.parametrize(("weak", "most_static"), [(30, None), (36, None), (42, None), (36, 37), (90, 35)])
def test_a_pump_s_head_and_the_classes_are_chosen_together(weak, most_static):
    network, catalog = small_network(1, 0, 3), classes(weak, 90)
    network = replace(network, reservoirs=[replace(network.reservoirs[0], head=0.0)])
    economics, lowest, totals = replace(STUDY, energy_price=0.01), lowest_ends(network, 0.0), []
    with reference(network) as epanet:
        for cost, design in by_cost(network, catalog):
            lift = 15 - epanet.solve([size.diameter for size in design]).of_nodes(toolkit.PRESSURE)[:3].min()
            if all(size.pressure_rating >= lift - ground for size, ground in zip(design, lowest)) and (
                lift - min(node.elevation for node in network.junctions) <= (most_static or np.inf)
            ):
                totals.append(cost + PER_KW / 20 * kilowatts(sum(node.demand for node in network.junctions), lift))
    limits = Limits(15, max_static_pressure=most_static)
    result = size_pipes(SizingProblem(network, catalog, limits, pumped_sources=("R0",), economics=economics), LONG)
    assert result.total_cost == pytest.approx(min(totals), rel=1e-4)
    assert result.history[-1][1] == pytest.approx(result.total_cost, rel=1e-4)


HILL = "[JUNCTIONS]\nA 10 10\nB 12 0\nC 45 3\n[RESERVOIRS]\nR 40\n[PIPES]\n1 R A 900 100 130\n2 A B 300 100 130\n"
HILL += "3 B C 700 100 130\n[OPTIONS]\nUNITS LPS"


def test_the_pipe_behind_a_booster_bears_its_shut_off_head():
    problem = SizingProblem(parse_inp(HILL), classes(50, 120), Limits(15), economics=STUDY)
    result = size_boosters(BoosterProblem(problem, ("3",)), LONG).recommended
    assert 40 + 4 / 3 * result.greatest_head(boosters=True) - 12 > 50
    assert [result.size_of(pipe).pressure_rating for pipe in range(3)] == [50, 50, 120]


def test_pressure_above_every_rating_is_refused_at_once_by_the_pipe_s_name():
    with pytest.raises(InfeasibleError, match=r"(?s)above every rating.*pipe '1' has a pressure of up to 30\.00 m"):
        size_pipes(SizingProblem(parse_inp(HILL.replace("C 45", "C 15")), classes(20, 29), Limits(10)))


def test_too_much_static_pressure_calls_for_zones_and_maps_where():
    with pytest.raises(InfeasibleError, match="needs pressure zones") as raised:
        size_pipes(SizingProblem(parse_inp(HILL.replace("C 45", "C 15")), SIZES, Limits(10, max_static_pressure=27)))
    assert [finding.element.name for finding in raised.value.findings] == ["A", "B"]


#: By themselves these seeds' cheapest designs break the rule.
@pytest.mark.parametrize(("seed", "loops"), [(58, 0), (16, 1)])
def test_a_telescopic_design_is_the_cheapest_that_keeps_the_rule(seed, loops):
    network, limits = small_network(seed, loops), Limits(25, telescopic=True)
    # A wide pipe is worth most where it is short.
    network = replace(
        network, pipes=[replace(p, length=p.length * (3 if p.name == "P0" else 0.5)) for p in network.pipes]
    )
    with reference(network) as epanet:
        feasible = (
            (cost, is_telescopic(network, [size.diameter for size in design], epanet.of_links(toolkit.FLOW)))
            for cost, design in by_cost(network, SIZES)
            if meets(epanet.solve([size.diameter for size in design]), network, limits)
        )
        assert not next(feasible)[1]
        expected = next(cost for cost, holds in feasible if holds)
    problem = SizingProblem(network, SIZES, limits)
    assert size_pipes(problem, LONG).total_cost == pytest.approx(expected)
    searched = auto(Space(problem), LONG, Budget(600, Watcher(expected).progress), Settings(enumerated_steps=0))
    assert searched.best.cost == pytest.approx(expected)
    assert size_pipes(problem, Search("gradient")).total_cost >= expected - 1e-6


TWO_SOURCES = "[JUNCTIONS]\nA 0 4\nB 3 4\n[RESERVOIRS]\nR 50\nS 38\n[PIPES]\n1 R A 500 100 120\n2 A B 400 100 120\n"
TWO_SOURCES += "3 B S 700 100 120\n[OPTIONS]\nUNITS LPS"
WELL = TWO_SOURCES.replace("B 3 4", "B 3 -25").replace("S 38\n", "").replace("3 B S 700 100 120\n", "")


@pytest.mark.parametrize(
    ("model", "ratings", "most_static"),
    [(TWO_SOURCES, (41, 60), None), (TWO_SOURCES, (39, 41), None), (TWO_SOURCES, (60, 90), 41), (WELL, (55, 70), None)],
    ids=["a weaker class", "only some designs are borne", "the static limit", "water fed in"],
)
def test_where_sizes_set_the_greatest_pressure_the_cheapest_design_that_bears_it_is_found(model, ratings, most_static):
    network, catalog = parse_inp(model), classes(*ratings)
    limits = Limits(20, max_static_pressure=most_static)
    at_rest = replace(network, junctions=[replace(node, demand=0.0) for node in network.junctions])

    def holds(design):
        bores = [size.diameter for size in design]
        pressures = np.maximum(*(epanet.solve(bores).of_nodes(toolkit.PRESSURE) for epanet in (running, resting)))
        greatest = dict(zip((node.name for node in network.nodes), pressures))
        return (
            meets(running, network, limits)
            and pressures.max() <= (most_static or np.inf)
            and all(
                size.pressure_rating >= max(greatest[pipe.start_node], greatest[pipe.end_node])
                for size, pipe in zip(design, network.pipes)
            )
        )

    with reference(network) as running, reference(at_rest) as resting:
        expected = next(cost for cost, design in by_cost(network, catalog) if holds(design))
    assert size_pipes(SizingProblem(network, catalog, limits), LONG).total_cost == pytest.approx(expected)


def test_sizes_are_not_said_to_have_no_effect_on_static_pressure_between_two_sources():
    problem = SizingProblem(parse_inp(TWO_SOURCES), SIZES, Limits(20, max_static_pressure=41))
    with pytest.raises(InfeasibleError, match="depends on the sizes"):
        size_pipes(problem, Search("gradient"))


def test_a_loop_is_not_proved_optimal_without_the_narrower_class_that_slows_a_pipe():
    lines = ["[JUNCTIONS]", "A 0 60", *(f"J{i} 0 0.01" for i in range(6)), "[RESERVOIRS]", "R 50", "[PIPES]"]
    lines += ["1 R A 500 100 120", "main R A 2000 300 120", *(f"P{i} A J{i} 10 100 120" for i in range(6))]
    network = parse_inp("\n".join([*lines, "[OPTIONS]", "UNITS LPS", "ACCURACY 0.00001"]))
    catalog = tuple(
        Size(bore, cost) for bore, cost in ((95, 14), (100, 10), (475, 140), (500, 100), (570, 210), (600, 150))
    )
    with reference(network) as epanet:
        slow, fast = (epanet.solve([bore]).of_links(toolkit.VELOCITY)[0] for bore in (95, 100))
        limits = Limits(20, max_velocity=(slow + fast) / 2)
        assert meets(epanet.solve([95]), network, limits)
    sized = tuple(pipe.name for pipe in network.pipes if pipe.name != "main")
    result = size_pipes(SizingProblem(network, catalog, limits, sized), LONG)
    assert result.outcome.reason is not StopReason.OPTIMAL or result.total_cost == pytest.approx(500 * 14 + 60 * 10)
