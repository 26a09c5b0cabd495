"""Pressure zones: scripts/python benchmarks/zones.py [district] [city] [built] [--save RESULTS.jsonl] [--scale 0.1]

All three parts take under 8 minutes on two cores. The city's two methods run side by side, as do the built networks.
"""

import argparse
import json
import time
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
from cases import over_a_day, parameters, peak_megabytes, sizing, table

from waterwright.core.errors import InfeasibleError, WaterwrightError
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


def designed(name, method, seconds):
    (problem, left_out), start = hilly(name), time.monotonic()
    row = {"case": name, "method": method.__name__.replace("_", " "), "junctions left out": left_out}
    try:
        layout, design = method(problem, Search(time_limit=seconds))
        row |= {"cost": round(design.total_cost + layout.cost(*PRICES)), "PRVs": len(layout.prvs)}
        row |= {"closed": len(layout.closed), "cautions": len(design.cautions)}
    except InfeasibleError as failure:
        row |= {"cost": "none", "failure": " ".join(str(failure).split())[:120]}
    return [row | {"seconds": round(time.monotonic() - start), "MB": peak_megabytes()}]


def lowered(name, least, seconds):
    network = over_a_day(name).network if name == "L-TOWN" else parameters(name)[2]
    result = lower_pressure(RetrofitProblem(network, Limits(least, demand_only=True), 6), Search(time_limit=seconds))
    return [
        {
            "case": name,
            "least pressure (m)": least,
            "PRVs": len(layout.prvs),
            "closed": len(layout.closed),
            "mean pressure (m)": day.mean_pressure,
            "seconds for all": round(result.seconds),
        }
        for layout, day in result.stages
    ]


#: Each part is a list of rounds, whose jobs run side by side. A job's last figure is its seconds.
PARTS = {
    "district": [[(designed, "porto-alegre", method, 45)] for method in (together, zoning_first)],
    "city": [[(designed, "porto-alegre-city", method, 285) for method in (together, zoning_first)]],
    # modena's own design leaves nothing to spare at 20 m.
    "built": [[(lowered, "modena", 15, 45), (lowered, "L-TOWN", 20, 45)]],
}


def perform(job):
    function, *given = job
    try:
        return function(*given)
    except WaterwrightError as failure:
        return [{"case": given[0], "failure": " ".join(str(failure).split())[:120]}]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
    parser.add_argument("--save", help="a file to which each row is added as soon as it is known")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every time limit")
    arguments = parser.parse_args()
    if set(arguments.parts) - set(PARTS):
        parser.error(f"The parts are {', '.join(PARTS)}.")
    for part in arguments.parts or PARTS:
        rows = []
        for jobs in PARTS[part]:
            # A process for each job, so that each has its own peak of memory.
            with get_context("spawn").Pool(len(jobs), maxtasksperchild=1) as pool:
                for found in pool.imap(perform, [(*job[:-1], job[-1] * arguments.scale) for job in jobs]):
                    rows += found
                    if arguments.save:
                        with open(arguments.save, "a", encoding="utf-8") as saved:
                            saved.writelines(json.dumps(row) + "\n" for row in found)
        headers = list(dict.fromkeys(key for row in rows for key in row))
        table(headers, [[row.get(key, "") for key in headers] for row in rows])


if __name__ == "__main__":
    main()
