"""Whatever comes back with no caution holds in plain runs of EPANET 2.3 and 2.2, on small random networks."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from designs import BASE, RECOVERED, loadings, margin, recovery, steps
from epanet import toolkit
from epanet22 import EPANET_22
from schedules import starts

from waterwright.core.errors import InfeasibleError
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.network.inp_writer import format_inp
from waterwright.core.scheduling import SchedulingProblem, schedule_pumps
from waterwright.core.search import Search, StopReason
from waterwright.core.sizing import Limits, Loading, Size, SizingProblem, fire_flows, size_pipes

ENGINES = {"2.3": toolkit, "2.2": EPANET_22}
DESIGNS, SCHEDULES = range(36), range(16)
#: In the model's unit of pressure, length or velocity.
TOLERANCE = 0.01
SUPPLIES = ("gravity", "floating tank", "level controls", "level rules", "well on a clock", "well on a rule")
PERIOD = 4 * 3600


class Town:
    """A ring of mains with a branch, in m, mm and L/s or, for odd seeds, in ft, in and gpm."""

    def __init__(self, seed, supply):
        self.random = random = np.random.default_rng(seed)
        self.us = bool(seed % 2)
        self.m, self.mm, self.lps, self.mca = (3.28, 1 / 25, 15.85, 1.42) if self.us else (1, 1, 1, 1)
        self.sections = {"OPTIONS": [f"UNITS {'GPM' if self.us else 'LPS'}"]}
        self.demand = random.uniform(8, 16)
        use = random.uniform(0.4, 1.7, 6)
        self.add("PATTERNS", "use", *(use / use.mean()))
        self.add("PATTERNS", "price", *random.uniform(0.5, 3, 6))
        self.add("ENERGY", "GLOBAL PRICE 0.1\nGLOBAL PATTERN price")
        steady = supply == "gravity" and random.random() < 0.5
        self.add("TIMES", f"DURATION {0 if steady else 24}:00\nHYDRAULIC TIMESTEP 2:00\nPATTERN TIMESTEP 4:00")
        self.add("TIMES", f"REPORT TIMESTEP 2:00\nSTART CLOCKTIME {random.choice([0, 4, 8])}:00")
        self.add("TIMES", f"PATTERN START {random.choice([0, 0, 8])}:00")
        if random.random() < 0.35:
            self.add("OPTIONS", "DEMAND MODEL PDA\nMINIMUM PRESSURE 0\nREQUIRED PRESSURE", 14 * self.mca)
        self._mains()
        self._supply(supply)

    def add(self, section, *words):
        line = " ".join(word if isinstance(word, str) else f"{word:.5g}" for word in words)
        self.sections.setdefault(section, []).append(line)

    def pipe(self, name, start, end, status="OPEN"):
        length = self.random.uniform(200, 800) * self.m
        self.add("PIPES", name, start, end, length, 150 * self.mm, 125, self.random.choice([0, 3]), status)

    def _mains(self):
        random = self.random
        for name, share in zip("ABCD", random.dirichlet([4] * 4)):
            self.add("JUNCTIONS", name, random.uniform(0, 14) * self.m, share * self.demand * self.lps, "use")
        self.pipe("AB", "A", "B")
        self.pipe("BC", "B", "C")
        self.pipe("AC", "A", "C", random.choice(["OPEN", "OPEN", "CV"]))
        # A junction without demand, which may be on a rise.
        self.add("JUNCTIONS", "E", random.choice([5, 5, 33]) * self.m, 0)
        if random.random() < 0.4:
            self.add("JUNCTIONS", "F", 0, 0)
            self.pipe("CE", "C", "E")
            self.add("VALVES", "V E F", 100 * self.mm, "PRV", random.uniform(36, 44) * self.mca)
            self.pipe("FD", "F", "D")
        else:
            self.pipe("CE", "C", "E")
            self.pipe("ED", "E", "D", random.choice(["OPEN", "CV"]))

    def _supply(self, supply):
        random, m = self.random, self.m
        if supply in SUPPLIES[:2] or supply.startswith("well"):
            self.add("RESERVOIRS", "R", random.uniform(54, 62) * m)
            self.pipe("RA", "R", "A", "CV" if supply.startswith("well") else "OPEN")
        if supply != "gravity" and not supply.startswith("well"):
            self.add("TANKS", "T", 44 * m, random.uniform(2, 3) * m, 0.5 * m, 6 * m, random.uniform(13, 19) * m, 0)
            self.pipe("TB", "T", "B")
        if supply not in SUPPLIES[:2]:
            self.add("RESERVOIRS", "W", 3 * m)
            self.add("JUNCTIONS", "O", 0, 0)
            self.add("PUMPS", "P W O HEAD lift")
            self.add("CURVES", "lift", random.uniform(1.4, 2.2) * self.demand * self.lps, random.uniform(46, 54) * m)
            self.pipe("OA", "O", "A")
        low, high, hour = 3.2 * m, random.uniform(4, 5.5) * m, random.integers(1, 14)
        if supply == "level controls":
            self.add("CONTROLS", "LINK P OPEN IF NODE T BELOW", low, "\nLINK P CLOSED IF NODE T ABOVE", high)
        elif supply == "level rules":
            self.add("RULES", "RULE start\nIF TANK T LEVEL BELOW", low, "\nTHEN PUMP P STATUS IS OPEN")
            self.add("RULES", "RULE stop\nIF TANK T LEVEL ABOVE", high, "\nTHEN PUMP P STATUS IS CLOSED")
        elif supply == "well on a clock":
            self.add("CONTROLS", f"LINK P CLOSED AT CLOCKTIME {hour}:00\nLINK P OPEN AT CLOCKTIME {hour + 10}:00")
        elif supply == "well on a rule":
            self.add("RULES", f"RULE rest\nIF SYSTEM TIME >= {hour}\nAND SYSTEM TIME < {hour + 10}")
            self.add("RULES", "THEN PUMP P STATUS IS CLOSED\nELSE PUMP P STATUS IS OPEN")

    def network(self):
        first = ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES")
        names = dict.fromkeys([*first, *self.sections])
        return parse_inp("".join(f"[{name}]\n" + "\n".join(self.sections.get(name, [])) + "\n" for name in names))


def answer(solve, problem, search):
    """The result, or None if there is none. No search may be cut short by the clock."""
    try:
        result = solve(problem, search)
    except InfeasibleError:
        return None
    assert result.outcome.reason is not StopReason.TIME_LIMIT
    return result


@cache
def design(seed):
    town = Town(seed, SUPPLIES[seed // 2 % len(SUPPLIES)])
    random, network = town.random, town.network()
    catalog = tuple(Size(mm * town.mm, mm**1.4 / 20) for mm in (75, 100, 125, 175, 250))
    limits = Limits(
        random.uniform(15, 22) * town.mca,
        max_pressure=75 * town.mca if random.random() < 0.3 else None,
        max_velocity=2.5 * town.m if random.random() < 0.4 else None,
        demand_only=True,
    )
    fires = fire_flows(network, random.choice(list("ABCD"), 2).tolist(), 9 * town.lps, 10 * town.mca)
    others = (
        Loading("summer", 1.2),
        Loading("factory", extra_demand={"C": 2 * town.lps}),
        Loading("burst", closed_pipes=frozenset(["AC"]), min_pressure=10 * town.mca),
    )
    scenarios = (*fires[: random.integers(3)], *(other for other in others if random.random() < 0.25))
    problem = SizingProblem(network, catalog, limits, scenarios=scenarios)
    search = Search("random" if seed % 5 == 4 else "gradient", time_limit=600, iterations=150, seed=seed)
    return problem, answer(size_pipes, problem, search)


@cache
def schedule(seed):
    town = Town(1000 + seed, SUPPLIES[2 + seed // 2 % 2])
    random = town.random
    problem = SchedulingProblem(
        town.network(),
        max_starts=[None, 1, 2][random.integers(3)],
        min_pressure=random.choice([0, 15, 28]) * town.mca,
        reserve=random.choice([0, 10]),
        period=PERIOD,
    )
    search = Search("auto" if seed % 3 == 0 else "random", time_limit=600, iterations=200, seed=seed)
    return problem, answer(schedule_pumps, problem, search)


def is_sound(result):
    return result is not None and not result.audit.cautions


def assert_served(network, run):
    for step in run:
        assert min(step.pressure[node.name] for node in network.junctions) > -TOLERANCE, step.time
        assert max(step.deficit.values()) < TOLERANCE, step.time


def test_the_engines_are_the_two_versions():
    assert [engine.getversion() // 100 for engine in ENGINES.values()] == [203, 202]


@pytest.mark.parametrize("seed", DESIGNS)
def test_a_design_with_no_caution_holds(seed):
    problem, result = design(seed)
    if not is_sound(result):
        return
    written = format_inp(result.network).encode()
    for version, engine in ENGINES.items():
        for loading in loadings(problem, written):
            run = steps(written, loading, engine)
            assert margin(problem, loading, run) > -TOLERANCE, (version, loading.name)
            assert_served(problem.network, run)
            if loading is BASE:
                assert run[-1].time == problem.network.duration
                assert recovery(problem.network, run) > -RECOVERED, version


@pytest.mark.parametrize("seed", SCHEDULES)
def test_a_schedule_with_no_caution_holds(seed):
    problem, result = schedule(seed)
    if not is_sound(result):
        return
    network, (tank,) = problem.network, problem.network.tanks
    floor = tank.min_level + problem.reserve / 100 * (tank.max_level - tank.min_level)
    for version, engine in ENGINES.items():
        run = steps(format_inp(result.network).encode(), engine=engine)
        assert run[-1].time == 24 * 3600
        assert_served(network, run)
        assert min(step.pressure[name] for step in run for name in "ABCD") > problem.min_pressure - TOLERANCE, version
        levels = [step.head["T"] - tank.elevation for step in run]
        assert floor - TOLERANCE < min(levels) and max(levels) < tank.max_level, version
        assert recovery(network, run) > -RECOVERED, version
        running = [step.flow["P"] > 0 for step in run[:-1]]
        assert running == [bool(result.schedule[step.time // PERIOD, 0]) for step in run[:-1]], version
        assert starts(running) <= (problem.max_starts or np.inf), version


@pytest.mark.parametrize("seed", DESIGNS)
def test_static_pressure_is_that_of_a_run_without_demand(seed):
    _, result = design(seed)
    if result is None:
        return
    network = result.network
    # Tanks are full and pumps run. A trace of demand keeps the valves regulating.
    at_rest = replace(
        network,
        tanks=[replace(tank, initial_level=tank.max_level) for tank in network.tanks],
        texts={name: lines for name, lines in network.texts.items() if name not in ("CONTROLS", "RULES")},
    )
    (step,) = steps(at_rest, Loading("at rest", 1e-3, moment=0))
    expected = [step.pressure[node.name] for node in network.junctions]
    assert list(result.audit.static_pressure[: len(expected)]) == pytest.approx(expected, abs=0.05)


def test_a_fair_share_of_every_kind_of_network_has_no_caution():
    designs = [problem for problem, result in map(design, DESIGNS) if is_sound(result)]
    schedules = [problem for problem, result in map(schedule, SCHEDULES) if is_sound(result)]
    assert len(designs) >= len(DESIGNS) / 3 and len(schedules) >= len(SCHEDULES) / 3
    assert any(loading.moment for problem in designs for loading in problem.scenarios)
    assert any(loading.closed_pipes for problem in designs for loading in problem.scenarios)
    kinds = ("LPS", "GPM", "PDA", " CV", "PRV", "[PUMPS]", "[TANKS]", "[CONTROLS]", "[RULES]")
    for problems in designs, schedules:
        texts = " ".join(format_inp(problem.network).replace("\t", " ") for problem in problems)
        assert [kind for kind in kinds if kind not in texts] == []
