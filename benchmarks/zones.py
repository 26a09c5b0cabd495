"""Pressure zones: scripts/python benchmarks/zones.py [district] [city] [modena] [l-town] [RESULTS.jsonl]

Each row is printed, and added to the file if one is named, as soon as it is known.
"""

import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from cases import over_a_day, parameters, peak_megabytes, sizing

from waterwright.core.errors import InfeasibleError
from waterwright.core.network.graph import Graph
from waterwright.core.search import Budget, Progress, Search
from waterwright.core.sizing import Limits, Size, size_pipes
from waterwright.core.zones import ZoneProblem, design_zones
from waterwright.core.zones.ground import Ground
from waterwright.core.zones.layout import zoned
from waterwright.core.zones.refusal import refuse_the_unservable
from waterwright.core.zones.retrofit import RetrofitProblem, lower_pressure
from waterwright.core.zones.search.lines import propose

PRICES = (30_000, 1_500)
#: In m: what zoning first leaves for friction.
ALLOWANCE = 5


def hilly(name):
    """From 10 to 50 m, without the junctions that no layout can serve. Returns how many those are, too."""
    given = sizing(name, "catalog.csv")
    given, network = replace(given, limits=replace(given.limits, max_static_pressure=50)), given.network
    try:
        refuse_the_unservable(Ground(ZoneProblem(given, *PRICES)))
    except InfeasibleError as failure:
        gone = {finding.element.name for finding in failure.findings}
        is_open = [not gone & {pipe.start_node, pipe.end_node} for pipe in network.pipes]
        dry = Graph(network).cut_off(np.array(is_open))
        gone |= {node.name for node, is_dry in zip(network.junctions, dry) if is_dry}
        network = replace(network, junctions=[node for node in network.junctions if node.name not in gone]).joined()
    return ZoneProblem(replace(given, network=network), *PRICES), len(given.network.junctions) - len(network.junctions)


def together(problem, search):
    result = design_zones(problem, search)
    return result.layout, result.recommended


def zoning_first(problem, search):
    """The cheapest valves that keep the band with an allowance for friction; then the pipes, in the time left."""
    given, budget = problem.sizing, Budget(search.time_limit, Progress())
    limits = Limits(given.limits.min_pressure + ALLOWANCE, max_static_pressure=given.limits.max_static_pressure)
    frictionless = replace(given, catalog=(Size(5000, 1e-3),), limits=limits)
    ground = Ground(replace(problem, sizing=frictionless))
    # Where the ground leaves no such allowance, a junction asks for what it can get.
    highest = ground.highest_heads({node: supply.static_head for node, supply in ground.supplies.items()}, ground.cap)
    ground.wanted = np.minimum(ground.wanted, np.array(highest[0]) - 0.5)
    layout = propose(ground, search.seed, budget.share(0.5))[0][0].layout
    return layout, size_pipes(zoned(given, layout), replace(search, time_limit=budget.remaining))


def designed(name, method, seconds, seed):
    (problem, left_out), start = hilly(name), time.monotonic()
    row = {"case": name, "method": method.__name__, "seed": seed, "junctions left out": left_out}
    try:
        layout, design = method(problem, Search(time_limit=seconds, seed=seed))
        row |= {"cost": round(design.total_cost + layout.cost(*PRICES)), "cautions": len(design.cautions)}
        row |= {"prvs": len(layout.prvs), "closed": len(layout.closed)}
    except InfeasibleError as failure:
        row["failure"] = str(failure)[:300]
    return [row | {"seconds": round(time.monotonic() - start, 1), "megabytes": peak_megabytes()}]


def lowered(name, count):
    """modena's own design leaves nothing to spare at 20 m, so it is held to 15."""
    network = over_a_day(name).network if name == "L-TOWN" else parameters(name)[2]
    limits = Limits(20 if name == "L-TOWN" else 15, demand_only=True)
    result = lower_pressure(RetrofitProblem(network, limits, count))
    run = {"case": name, "least pressure": limits.min_pressure, "seconds": round(result.seconds, 1)}
    return [
        run | {"prvs": len(layout.prvs), "closed": len(layout.closed), "mean pressure": round(day.mean_pressure, 2)}
        for layout, day in result.stages
    ]


PARTS = {
    "district": [
        (designed, "porto-alegre", method, 45, seed)
        for method, seed in ((together, 0), (zoning_first, 0), (together, 1))
    ],
    "city": [(designed, "porto-alegre-city", method, 290, 0) for method in (together, zoning_first)],
    "modena": [(lowered, "modena", 6)],
    "l-town": [(lowered, "L-TOWN", 6)],
}

if __name__ == "__main__":
    files = [word for word in sys.argv[1:] if word.endswith(".jsonl")]
    for part in [word for word in sys.argv[1:] if word not in files] or PARTS:
        for job in PARTS[part]:
            with ProcessPoolExecutor(1) as fresh:  # so that each has its own peak of memory
                lines = "".join(json.dumps(row) + "\n" for row in fresh.submit(*job).result())
            print(lines, end="", flush=True)
            for file in files:
                with open(file, "a", encoding="utf-8") as saved:
                    saved.write(lines)
