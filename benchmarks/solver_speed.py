"""Candidates a second, beside the usual ways to run EPANET from Python: scripts/python benchmarks/solver_speed.py

A candidate is a change of sizes, a solve, and every pressure read. In a search it differs from the last in one
pipe; in a random draw, in all. Every solver is given only the pipes that changed.
"""

import os
import statistics
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import wntr
from cases import sizing, table
from epanet import toolkit

from waterwright.core.hydraulics.solver import Solver
from waterwright.core.network.inp_writer import write_inp
from waterwright.core.wntr_exchange import to_wntr


def ours(network, warm):
    solver = Solver(network)

    def judge(pipes, diameters):
        solver.set_diameters(pipes, diameters)
        return solver.solve(warm).pressure

    return judge


def textbook(network):
    write_inp(network, "model.inp")
    project, nodes = toolkit.createproject(), range(1, len(network.nodes) + 1)
    toolkit.open(project, "model.inp", "model.rpt", "")

    def judge(pipes, diameters):
        for link, diameter in zip((pipes + 1).tolist(), diameters.tolist()):
            toolkit.setlinkvalue(project, link, toolkit.DIAMETER, diameter)
        toolkit.solveH(project)
        return [toolkit.getnodevalue(project, node, toolkit.PRESSURE) for node in nodes]

    return judge


def through_wntr(network):
    model, to_metres = to_wntr(network), 0.3048 / network.units.diameter_per_foot

    def judge(pipes, diameters):
        for pipe, diameter in zip(pipes, diameters):
            model.get_link(network.pipes[pipe].name).diameter = diameter * to_metres
        return wntr.sim.EpanetSimulator(model).run_sim().node["pressure"]

    return judge


def rate(judge, candidates, seconds=0.4):
    start, count = time.perf_counter(), 0
    while time.perf_counter() - start < seconds:
        judge(*candidates[count % len(candidates)])
        count += 1
    return count / (time.perf_counter() - start)


def measure(name, every_pipe):
    problem, random = sizing(name), np.random.default_rng(0)
    network, sizes = problem.network, [size.diameter for size in problem.catalog]
    count = len(network.pipes)
    changed = [
        np.arange(count) if every_pipe else random.integers(count, size=1) for _ in range(997 if every_pipe else 50_000)
    ]
    candidates = [(pipes, random.choice(sizes, len(pipes))) for pipes in changed]
    judges = [ours(network, not every_pipe), textbook(network), through_wntr(network)]
    pair = [ours(network, not every_pipe) for _ in range(2)]
    rounds = []
    with ThreadPoolExecutor(2) as pool:
        for _ in range(5):
            rounds.append([*(rate(judge, candidates) for judge in judges), sum(pool.map(rate, pair, [candidates] * 2))])
    one, plain, slow, two = map(statistics.median, zip(*rounds))
    return [
        name,
        "all" if every_pipe else "one",
        round(one),
        round(two),
        round(plain),
        f"{one / plain:.1f}×",
        slow,
        f"{one / slow:.0f}×",
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)  # The peers write scratch files in the working directory.
        rows = [measure(name, every_pipe) for every_pipe in (False, True) for name in ("hanoi", "modena", "kl")]
    table(
        [
            "network",
            "pipes changed",
            "one thread",
            "two threads",
            "`EN_solveH` loop",
            "ratio",
            "WNTR `EpanetSimulator`",
            "ratio",
        ],
        rows,
    )
