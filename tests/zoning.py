"""Small hilly networks, and a check of a zoned design with EPANET's own toolkit."""

import itertools
import math

import pytest
from designs import BASE, steps

from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.sizing import Limits, Loading, Size, SizingProblem
from waterwright.core.zones import ZoneProblem

CLASSES = (
    Size(55, 20, 140, pressure_rating=60),
    Size(52, 31, 140, pressure_rating=100),
    Size(100, 70, 140, pressure_rating=60),
    Size(95, 105, 140, pressure_rating=100),
)


def model(junctions, pipes, head=100, more=""):
    """`junctions` are {name: (elevation, demand)}, and `pipes` are (start, end, length), named P1, P2 and so on."""
    lines = ["[JUNCTIONS]", *(f"{name} {level} {demand}" for name, (level, demand) in junctions.items())]
    lines += ["[RESERVOIRS]", f"R {head}", "[PIPES]"]
    lines += [f"P{place} {start} {end} {length} 100 140" for place, (start, end, length) in enumerate(pipes, 1)]
    return "\n".join([*lines, "[OPTIONS]", "UNITS LPS", more, ""])


def slope(levels, length=400, demand=1, head=100, more=""):
    names = ["R", *(f"J{place}" for place in range(1, len(levels) + 1))]
    junctions = {name: (level, demand) for name, level in zip(names[1:], levels)}
    return model(junctions, [(a, b, length) for a, b in zip(names, names[1:])], head, more)


def hillside(rows=6, columns=4, top=80, fall=14, more=""):
    """A grid of streets that falls by `fall` from row to row."""
    junctions = {f"J{r}_{c}": (top - fall * r - c, 0.3) for r in range(rows) for c in range(columns)}
    pipes = [("R", "J0_0", 100)]
    pipes += [(f"J{r}_{c}", f"J{r + 1}_{c}", 120) for r in range(rows - 1) for c in range(columns)]
    pipes += [(f"J{r}_{c}", f"J{r}_{c + 1}", 100) for r in range(rows) for c in range(columns - 1)]
    places = "".join(f"J{r}_{c} {100 * c} {-120 * r}\n" for r in range(rows) for c in range(columns))
    return model(junctions, pipes, top + 15, f"{more}\n[COORDINATES]\nR 0 100\n{places}")


def zone_problem(text, most=50, prv=5000, border=300, limits=None, sizing=None, **more):
    network = parse_inp(text) if isinstance(text, str) else text
    band = Limits(**{"min_pressure": 10, "max_static_pressure": most, **(limits or {})})
    return ZoneProblem(SizingProblem(network, CLASSES, band, **(sizing or {})), prv, border, **more)


def check_zones(result):
    """The band, the ratings and the bill, from the written model alone."""
    problem, design = result.problem, result.recommended
    given, network, limits = problem.sizing.network, design.network, problem.sizing.limits
    own = [node.name for node in given.junctions if node.demand or not limits.demand_only]
    for loading in (BASE, *problem.sizing.scenarios):
        least = limits.min_pressure if loading.min_pressure is None else loading.min_pressure
        assert min(step.pressure[name] for step in steps(network, loading) for name in own) >= least - 1e-3
    still = steps(network, Loading("night", 1e-3))[0]
    assert max(still.pressure[name] for name in own) <= limits.max_static_pressure + 1e-3
    for index, pipe in enumerate(network.pipes):
        if size := design.size_of(index):
            assert max(still.pressure[pipe.start_node], still.pressure[pipe.end_node]) <= size.pressure_rating + 1e-3
    pipes = sum(pipe.length * size.unit_cost for at, pipe in enumerate(network.pipes) if (size := design.size_of(at)))
    closed = sum(
        new.status == "CLOSED" != old.status and bool(at not in design.verdict.unbuilt)
        for at, (new, old) in enumerate(zip(network.pipes, given.pipes))
    )
    valves = problem.prv_cost * (len(network.valves) - len(given.valves)) + problem.boundary_valve_cost * closed
    assert result.total_cost == pytest.approx(pipes + valves + design.verdict.energy_cost)


def cheapest_slope(levels, length, demand, head, most, prv):
    """Of every size, class, valve, end of its pipe and whole setting along one main, by Hazen and Williams."""

    def onward(place, above, static, working):
        if place == len(levels):
            return 0.0
        level, flow, best = levels[place], demand * (len(levels) - place) / 1000, math.inf
        heads = range(level + 10, min(level + most, static - 1) + 1)
        valves = [(None, static), *(("down", h) for h in heads), *(("up", h) for h in heads if place and h >= above)]
        for size, (end, held) in itertools.product(CLASSES, valves):
            loss = 10.6668 * length * (flow / 140) ** 1.852 / (size.diameter / 1000) ** 4.871
            after = min(working, held) - loss if end == "up" else min(working - loss, held)
            bears = (held if end == "up" else static) - min(level, above) <= size.pressure_rating
            if bears and after >= level + 10 and held <= level + most:
                rest = known.get(key := (place + 1, level, held, after))
                rest = known[key] = onward(*key) if rest is None else rest
                best = min(best, size.unit_cost * length + prv * bool(end) + rest)
        return best

    known = {}
    return onward(0, head, head, head)
