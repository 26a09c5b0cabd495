"""Simulated surveys for the benchmarks of calibration.py."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.sparse import csgraph

from waterwright.core.calibration import CalibrationProblem, Observation, calibrate
from waterwright.core.calibration.judge import Judge
from waterwright.core.network.elements import Junction, Valve
from waterwright.core.network.graph import Graph
from waterwright.core.network.inp_reader import read_inp
from waterwright.core.network.model import Pattern
from waterwright.core.search import Search

SHARED = Path(__file__).resolve().parents[2] / "shared"
DAY = 86400
#: Hourly demands of a town.
DAILY = [0.4, 0.3, 0.3, 0.3, 0.4, 0.6, 0.9, 1.1, 1.1, 1, 0.9, 0.9, 1, 0.9, 0.8, 0.8, 0.9, 1, 1.1, 1.1, 1, 0.8, 0.6, 0.5]


def calibrated(problem, method="auto", time_limit=Search.time_limit):
    """On one core, with the processor time that it took."""
    start = time.process_time()
    with ThreadPoolExecutor(1) as one:
        return calibrate(problem, Search(method, time_limit, executor=one)), time.process_time() - start


@cache
def model(name):
    path = SHARED / "benchmarks" / name / "network.inp"
    return read_inp(path if path.exists() else SHARED / "networks" / "valid" / f"{name}.inp")


def over_days(network, days=1):
    """A steady model is given a daily pattern."""
    if not network.duration:
        junctions = [replace(junction, pattern="daily") for junction in network.junctions]
        network = replace(network, junctions=junctions, patterns={**network.patterns, "daily": Pattern(DAILY)})
        network = network.with_settings("TIMES", {"PATTERN TIMESTEP": "1:00", "HYDRAULIC TIMESTEP": "1:00"})
    return network.with_settings("TIMES", {"DURATION": f"{24 * days}:00"})


def with_valves(network, pipes):
    """With an open TCV at the start of each of these pipes."""
    network = replace(
        network, junctions=list(network.junctions), pipes=list(network.pipes), valves=list(network.valves)
    )
    for index in pipes:
        pipe, name = network.pipes[index], f"V{index}"
        network.junctions.append(Junction(name, elevation=0.0))
        network.valves.append(
            Valve(name, start_node=pipe.start_node, end_node=name, diameter=pipe.diameter, type="TCV", setting=0.0)
        )
        network.pipes[index] = replace(pipe, start_node=name)
    return network


def with_roughness(network, values):
    return replace(network, pipes=[replace(pipe, roughness=float(c)) for pipe, c in zip(network.pipes, values)])


def gauges(network, count, random, times=(0,)):
    places = random.choice([junction.name for junction in network.junctions if junction.demand], count, replace=False)
    return tuple(Observation(str(name), "pressure", 0.0, at) for at in times for name in places)


def run(network, planned):
    with closing(Judge(CalibrationProblem(network, planned), network.precise())) as judge:
        return judge.judge(None)


def logged(network, planned, exact, random, noise, offset=0.0, correlation=0.0):
    """The readings of loggers with this noise and these offsets, in metres, and this correlation between readings."""
    problem, errors = CalibrationProblem(network, planned), np.empty(len(planned))
    for places in problem.loggers.values():
        series = random.normal(0, noise, len(places))
        for place in range(1, len(series)):
            series[place] = correlation * series[place - 1] + (1 - correlation**2) ** 0.5 * series[place]
        errors[places] = series + random.normal(0, offset)
    units = network.units
    values = exact + errors * units.pressure_per_head / units.metres_per_length
    return tuple(replace(reading, value=float(value)) for reading, value in zip(planned, values))


def pipes_between(network, first, second):
    """The fewest links from one of the first nodes to one of the second."""
    graph = Graph(network)
    first, second = ([graph.node_index[name] for name in names] for names in (first, second))
    return csgraph.dijkstra(graph.adjacency(np.ones(len(graph.start))), False, first, unweighted=True)[:, second].min()
