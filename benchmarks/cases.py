"""The problems of the benchmarks, made from the public networks in ../shared."""

import json
import platform
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from waterwright.core.network.elements import Pipe
from waterwright.core.network.inp_reader import read_inp
from waterwright.core.network.model import Network
from waterwright.core.scheduling import SchedulingProblem, read_tariffs
from waterwright.core.sizing import Economics, Limits, Size, SizingProblem, fire_flows, read_catalog
from waterwright.core.tables.common import read_node_limits
from waterwright.core.tables.table import read_table

SHARED = Path(__file__).resolve().parents[2] / "shared"
#: The economics of the Grande Setor study.
STUDY = Economics(0.2, 75, 20, 20, 12, 6)


def parameters(name):
    folder = SHARED / "benchmarks" / name
    if not folder.is_dir():
        sys.exit(f"The benchmarks need the public networks in {SHARED}.")
    given = json.loads((folder / "case.json").read_text())["parameters"]
    network = read_inp(folder / given["NETWORK"])
    limits = read_node_limits(read_table(folder / given["NODE_LIMITS"]), network) if "NODE_LIMITS" in given else {}
    return folder, given, network, limits


def sizing(name, catalog="", **more):
    """Some textbook files hold a published design. Its diameters are wiped, so that no search starts from it."""
    folder, given, network, by_node = parameters(name)
    sizes = read_catalog(read_table(folder / (catalog or given["CATALOG"])), network.units)
    chosen = tuple(given["PIPE_NAMES"].split(",")) if "PIPE_NAMES" in given else None
    pipes = [
        pipe if network.duration or (chosen and pipe.name not in chosen) else replace(pipe, diameter=sizes[-1].diameter)
        for pipe in network.pipes
    ]
    flows = {"max_velocity": given.get("MAX_VELOCITY"), "max_unit_headloss": given.get("MAX_UNIT_HEADLOSS")}
    limits = Limits(given["MIN_PRESSURE"], by_node=by_node, **flows)
    pumping = {"pumped_sources": (given["PUMPED_SOURCES"],), "economics": STUDY} if "PUMPED_SOURCES" in given else {}
    return SizingProblem(replace(network, pipes=pipes), sizes, limits, chosen, **pumping, **more)


def named(name):
    """A case of ../shared/benchmarks, or one of these variants."""
    if name == "porto-alegre, classes":
        problem = sizing("porto-alegre", "catalog.csv")
        return replace(problem, limits=replace(problem.limits, telescopic=True))
    if name == "ky2, no recovery":
        return sizing("ky2", tank_recovery=False)
    return city(int(name.split()[0])) if name.endswith("× kl") else sizing(name)


def pumped(name, economics):
    """The case with every reservoir 30 m lower, and pumped."""
    problem = sizing(name)
    network = problem.network
    lowered = [replace(node, head=node.head - 30 / network.units.metres_per_length) for node in network.reservoirs]
    names = tuple(node.name for node in lowered)
    return replace(problem, network=replace(network, reservoirs=lowered), pumped_sources=names, economics=economics)


def city(copies=10):
    """Copies of kl, each with its reservoir, and tied to the next by one pipe."""
    problem = sizing("kl")
    one, whole = problem.network, Network(settings=problem.network.settings, source="city")
    for copy in range(copies):
        for layer in ("junctions", "reservoirs"):
            getattr(whole, layer).extend(
                replace(node, name=f"{node.name}_{copy}", position=None) for node in getattr(one, layer)
            )
        whole.pipes += [
            replace(
                pipe,
                name=f"{pipe.name}_{copy}",
                start_node=f"{pipe.start_node}_{copy}",
                end_node=f"{pipe.end_node}_{copy}",
                vertices=(),
            )
            for pipe in one.pipes
        ]
        if copy:
            ends = {"start_node": f"{one.junctions[-1].name}_{copy - 1}", "end_node": f"{one.junctions[0].name}_{copy}"}
            whole.pipes.append(Pipe(f"tie_{copy}", **ends, length=1000.0, diameter=6.0, roughness=130.0))
    return replace(problem, network=whole)


def modena_with_fires():
    """15 L/s at 20 junctions in turn, with 10 m left everywhere."""
    problem = sizing("modena")
    junctions = problem.network.junctions
    nodes = [junctions[place].name for place in np.linspace(0, len(junctions) - 1, 20).astype(int)]
    return replace(problem, scenarios=fire_flows(problem.network, nodes, 15.0, 10.0))


def over_a_day(name):
    """Net3 with kl's catalogue at 30 psi, or L-TOWN with one of 50 to 300 mm at 20 m, where there is demand."""
    network = read_inp(SHARED / "networks" / "valid" / f"{name}.inp").with_settings("TIMES", {"DURATION": "24:00"})
    if network.units.si:
        catalog, least = tuple(Size(d, round(0.02 * d**1.5, 2)) for d in (50, 63, 75, 100, 150, 200, 250, 300)), 20
    else:
        catalog, least = sizing("kl").catalog, 30
    return SizingProblem(network, catalog, Limits(least, demand_only=True))


def scheduling(name, max_starts=None):
    """A benchmark, or a network of ../shared/networks with full tanks allowed and, for Net3, a peak tariff."""
    if (SHARED / "benchmarks" / name).is_dir():
        folder, _, network, limits = parameters(name)
        if (folder / "tariff.csv").exists():  # Such a case's limits of pressure are for sizing.
            return SchedulingProblem(
                network, tariffs=read_tariffs(read_table(folder / "tariff.csv"), network), max_starts=max_starts
            )
        return SchedulingProblem(network, max_starts=max_starts, node_limits=limits)
    tariffs = {"": ((18 * 3600, 0.3), (21 * 3600, 0.1))} if name == "Net3" else {}
    return SchedulingProblem(
        read_inp(SHARED / "networks" / "valid" / f"{name}.inp"), tariffs=tariffs, allow_full_tanks=True
    )


def best_at(history, seconds):
    return min((value for time, value in history if time <= seconds), default=float("inf"))


def table(headers, rows):
    """Prints a Markdown table, with large numbers whole and infinite ones as "none"."""

    def cell(value):
        if isinstance(value, float):
            return "none" if value == float("inf") else f"{value:,.0f}" if value >= 1000 else f"{value:,.2f}"
        return f"{value:,}" if isinstance(value, int) else value

    for row in (headers, ["---"] + ["---:"] * (len(headers) - 1), *rows):
        print("| " + " | ".join(map(cell, row)) + " |")
    print(flush=True)


def peak_megabytes():
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // (1024**2 if platform.system() == "Darwin" else 1024)
