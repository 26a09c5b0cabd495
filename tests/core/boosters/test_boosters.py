import itertools
from dataclasses import replace

import pytest
from designs import PER_KW, STUDY, assert_holds, kilowatts
from epanet import toolkit

from networks import SIZES, reference
from support import BENCHMARKS, needs_shared
from waterwright.core.boosters import BoosterProblem, size_boosters
from waterwright.core.boosters.sheets import boosted_sheets
from waterwright.core.errors import InfeasibleError, InputError
from waterwright.core.network.inp_reader import parse_inp, read_inp
from waterwright.core.reports.boosters import booster_report
from waterwright.core.search import Search
from waterwright.core.sizing import Limits, Loading, Size, SizingProblem, fire_flows, read_catalog, with_existing
from waterwright.core.tables.table import read_table

#: For each pipe of `hills`: the junction before it, and those behind it.
FEEDS = {"1": (None, "ABCD"), "2": ("A", "BC"), "3": ("B", "C"), "4": ("A", "D")}


def hills(source=20, second_hill=12, us=False, more=""):
    """A low town, a hill at C, and perhaps another at D. Pipe 3 is drawn against its flow."""
    length, flow, diameter = (1 / 0.3048, 60 / 3.785411784, 6) if us else (1, 1, 150)
    nodes = (("A", 10, 20), ("B", 14, 6), ("C", 45, 3), ("D", second_hill, 4))
    pipes = (("1 R A", 600), ("2 A B", 500), ("3 C B", 400), ("4 A D", 700))
    lines = ["[JUNCTIONS]", *(f"{name} {level * length} {demand * flow}" for name, level, demand in nodes)]
    lines += ["[RESERVOIRS]", f"R {source * length}", "[PIPES]"]
    lines += [f"{ends} {metres * length} {diameter} 120" for ends, metres in pipes]
    return parse_inp("\n".join([*lines, "[OPTIONS]", f"UNITS {'GPM' if us else 'LPS'}", more]))


def sizing(network, pumped=True, **more):
    more = {"limits": Limits(20), "catalog": SIZES, "booster_fixed_cost": 3000, "booster_cost_per_kw": 400, **more}
    return SizingProblem(network, pumped_sources=("R",) * pumped, economics=STUDY, **more)


def solved(problem, names=None, most=1, method="auto", seconds=4):
    result = size_boosters(BoosterProblem(problem, names, most), Search(method, seconds, iterations=60))
    for design in filter(None, [result.without, *result.boosted]):
        assert_holds(problem, design)
    return result


def sites(result):
    return sorted(booster.pipe for booster in result.recommended.problem.boosters)


def enumerated(problem, most):
    """The least cost and its sites. In a tree the flows are known, so each pump adds just what its zone lacks."""
    network, found = problem.network, []
    demand = {node.name: node.demand for node in network.junctions}
    with reference(network) as epanet:
        for sizes in itertools.product(SIZES, repeat=4):
            pressure = epanet.solve([size.diameter for size in sizes]).of_nodes(toolkit.PRESSURE)
            pipes = sum(size.unit_cost * pipe.length for size, pipe in zip(sizes, network.pipes))
            for chosen in (each for count in range(most + 1) for each in itertools.combinations(FEEDS, count)):
                lack, cost = dict(zip("ABCD", 20 - pressure)), pipes
                pumps = [("ABCD", False)] * len(problem.pumped_sources) + [(FEEDS[pipe][1], True) for pipe in chosen]
                for place, (zone, is_booster) in enumerate(pumps):
                    own = set(zone).difference(*(later for later, _ in pumps[place + 1 :]))
                    head = max([0, *(lack[node] for node in own)])
                    lack.update({node: lack[node] - head for node in zone})
                    power = kilowatts(sum(demand[node] for node in zone), head)
                    cost += PER_KW * power + is_booster * (3000 + 400 * power)
                if max(lack.values()) < 1e-9:
                    found.append((cost, list(chosen)))
    return min(found)


@pytest.mark.parametrize(
    ("source", "second_hill", "pumped", "most"),
    [
        (20, 12, True, 0),
        (20, 12, True, 1),
        (20, 12, True, 2),
        (20, 40, True, 1),
        (20, 40, True, 2),
        (72, 12, False, 1),
        (45, 12, False, 1),
        (45, 40, False, 1),
        (45, 40, False, 2),
        (20, 40, False, 2),
    ],
)
def test_auto_equals_enumeration(source, second_hill, pumped, most):
    problem = sizing(hills(source, second_hill), pumped)
    cost, chosen = enumerated(problem, most)
    result = solved(problem, most=most)
    assert (result.recommended.total_cost, sites(result)) == (pytest.approx(cost, rel=1e-5), chosen)
    if pumped or source > 65:
        assert result.saving == pytest.approx(enumerated(problem, 0)[0] - cost, abs=2)
    else:
        assert result.saving is None
        assert "Without a booster, no design" in " ".join(result.recommended.warnings)
    assert "Alternatives" in booster_report(result, {})


def test_us_units_give_the_same_design():
    catalog = tuple(Size(size.diameter / 25.4, size.unit_cost * 0.3048) for size in SIZES)
    us = solved(sizing(hills(us=True), catalog=catalog, limits=Limits(20 / 0.3048 * 0.4333))).recommended
    si = solved(sizing(hills())).recommended
    assert us.total_cost == pytest.approx(si.total_cost, rel=1e-4)
    assert us.sizes == si.sizes
    assert [duty.head * 0.3048 for duty in us.duties] == pytest.approx([duty.head for duty in si.duties], abs=2e-3)


@pytest.mark.parametrize("method", ["gradient", "random"])
@pytest.mark.parametrize("pumped", [True, False])
def test_the_published_methods_boost_the_hill(method, pumped):
    assert sites(solved(sizing(hills(20 if pumped else 45), pumped), method=method)) == ["3"]


def test_a_station_dearer_than_its_saving_is_not_recommended():
    saving = solved(sizing(hills())).saving
    assert sites(solved(sizing(hills(), booster_fixed_cost=3000 + saving - 50))) == ["3"]
    result = solved(sizing(hills(), booster_fixed_cost=3000 + saving + 50))
    assert (sites(result), result.saving) == ([], 0)


def test_free_stations_that_would_stand_idle_do_not_crowd_out_the_one_that_pays():
    assert sites(solved(sizing(hills(45), False, booster_fixed_cost=0), most=3)) == ["3"]


def test_the_suction_keeps_the_minimum_pressure_even_without_customers():
    network = hills()
    network.junctions[1] = replace(network.junctions[1], demand=0.0, elevation=25.0)
    result = solved(sizing(network, limits=Limits(20, demand_only=True)), ("3",))
    assert boosted_sheets(result.recommended)[2]["suction_pressure"] == [pytest.approx(20, abs=1e-3)]


@pytest.mark.parametrize("method", ["auto", "gradient"])
def test_a_zone_with_two_feeds_is_boosted_when_both_are_named(method):
    problem = sizing(hills(more="[PIPES]\n5 D C 600 150 120"))
    result = solved(problem, ("3", "5"), method=method, seconds=3)
    assert sites(result) == ["3", "5"]
    assert "No pipe alone feeds a zone" in " ".join(solved(problem, seconds=0.5).recommended.warnings)
    with pytest.raises(InputError, match=r"feed no separate zone.*: 3\."):
        BoosterProblem(problem, ("3",))


@pytest.mark.parametrize("day", ["", "[PATTERNS]\n1 0.4 1.5 1\n[TIMES]\nDURATION 3:00"])
def test_a_booster_serves_every_scenario_and_hour(day):
    network = hills(more=day)
    scenarios = (Loading("peak", 1.4), Loading("static", 0), *fire_flows(network, ["C", "D"], 5, 10))
    assert sites(solved(sizing(network, scenarios=scenarios), seconds=3)) == ["3"]


@pytest.mark.parametrize("names", [None, ("3",)])
def test_a_booster_feeds_an_existing_pipe_and_its_parallel(names):
    network = hills(45)
    network.pipes[2] = replace(network.pipes[2], diameter=40.0)
    result = solved(with_existing(sizing(network, False), ["3"], replaced=False), names, seconds=2)
    assert sites(result) == ["3"]
    assert result.recommended.network.pipes[-1].status == "OPEN"


def test_too_few_boosters_are_reported_with_where():
    with pytest.raises(InfeasibleError, match=r"junction '[CD]' gets"):
        solved(sizing(hills(45, 40), False), ("3", "4"), seconds=2)


@needs_shared
def test_the_high_zone_s_booster_is_found():
    network = read_inp(BENCHMARKS / "high-zone" / "network.inp")
    catalog = read_catalog(read_table(BENCHMARKS / "high-zone" / "catalog.csv"), network.units)
    problem = sizing(network, catalog=catalog, limits=Limits(25), booster_fixed_cost=0, booster_cost_per_kw=0)
    result = solved(problem, seconds=600)  # It ends by itself, so a slow machine finds the same.
    assert sites(result) == ["9"]
    assert result.recommended.total_cost <= 5_192_300
    assert result.without.total_cost == pytest.approx(6_308_756, rel=1e-3)
