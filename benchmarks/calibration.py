"""Measures calibration, fault location and logger placement. Run: scripts/python benchmarks/calibration.py [PART…]

The parts are in PARTS, and each prints its rows as it gets them. PART:N runs N seeded cases of each kind.
Seconds are those of the search under `methods`; elsewhere they are processor time, replay and audit included.
"""

import resource
import sys
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import diagnosis
import numpy as np
from scipy.optimize import differential_evolution
from simulated import table

from waterwright.core.calibration import CalibrationProblem, Observation, calibrate, read_observations
from waterwright.core.calibration.judge import Judge
from waterwright.core.network.inp_reader import read_inp
from waterwright.core.search import Search
from waterwright.core.tables.common import read_groups
from waterwright.core.tables.table import read_table

CASES = Path(__file__).resolve().parents[2] / "shared" / "benchmarks"
RIVAL_SECONDS = 15
LOGGERS, NOISE = 60, 0.1  # psi


def case(name, *bounds):
    folder = CASES / name
    network = read_inp(folder / "network.inp")
    groups = read_groups(read_table(folder / "groups.csv"), network) if (folder / "groups.csv").exists() else None
    readings = read_observations(read_table(folder / "observations.csv"), network)
    return CalibrationProblem(network, readings, groups, None, *bounds)


def ours(problem, search):
    """Improvements as (solves, RMSE), all solves, and seconds."""
    result = calibrate(problem, search)
    return [entry[:2] for entry in result.outcome.log], result.outcome.solves, result.seconds


def evolution(problem):
    """scipy's defaults, without the final gradient search."""
    trace, start = [], time.perf_counter()
    with closing(Judge(problem, problem.network.precise())) as judge:

        def misfit(values):
            fit = judge.judge(values)
            trace.append((len(trace) + 1, problem.rmse(fit.computed)))
            return fit.misfit

        differential_evolution(
            misfit,
            [problem.bounds] * len(problem.members),
            seed=0,
            polish=False,
            callback=lambda values, convergence: time.perf_counter() - start > RIVAL_SECONDS,
        )
    return trace, len(trace), time.perf_counter() - start


def modena():
    problem = case("modena-survey", 50, 150)
    runs = {
        "auto": ours(problem, Search()),
        "random": ours(problem, Search("random", RIVAL_SECONDS)),
        "differential evolution": evolution(problem),
    }
    target, marks, rows = 1.01 * runs["auto"][0][-1][1], (30, 100, 1000), []
    for name, (trace, solves, seconds) in runs.items():
        best = [min((rmse for count, rmse in trace if count <= mark), default=np.nan) for mark in (*marks, solves)]
        needed = next((count for count, rmse in trace if rmse <= target), "not reached")
        rows.append([name, *(f"{rmse:.4f}" for rmse in best), solves, f"{seconds:.2f}", needed])
    headers = ["method", *(f"{mark} solves" for mark in marks), "end", "solves", "seconds", "solves to 1% of auto"]
    table("modena-survey: RMSE (m)", headers, rows)


def walski():
    result = calibrate(case("walski", 80, 140))
    row = [f"{result.rmse:.4f}", result.outcome.solves, f"{result.seconds:.2f}"]
    table("walski", ["RMSE (m)", "solves", "seconds"], [row])


def kl():
    network, random = read_inp(CASES / "kl" / "network.inp"), np.random.default_rng(0)
    places = random.choice(len(network.junctions), LOGGERS, replace=False)
    blank = tuple(Observation(network.junctions[place].name, "pressure", 0.0) for place in places)
    problem = CalibrationProblem(network, blank)
    with closing(Judge(problem, network.precise())) as judge:
        exact = judge.judge(problem.present * random.uniform(0.65, 1.05, len(network.pipes))).computed
    readings = tuple(replace(o, value=value) for o, value in zip(blank, random.normal(exact, NOISE)))
    start = time.perf_counter()
    result = calibrate(CalibrationProblem(network, readings))
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    row = [f"{result.rmse_before:.3f}", f"{result.rmse:.3f}", result.outcome.solves, f"{seconds:.1f}", f"{peak:.0f}"]
    table(
        f"kl: {len(result.values)} unknowns, {LOGGERS} simulated loggers with a noise of {NOISE} psi",
        ["RMSE before (psi)", "RMSE after", "solves", "seconds", "peak MB", "end"],
        [[*row, result.outcome.reason.value]],
    )


def methods():
    modena()
    walski()
    kl()


PARTS = {"methods": methods, **diagnosis.PARTS}

if __name__ == "__main__":
    for argument in sys.argv[1:] or PARTS:
        part, _, cases = argument.partition(":")
        if part not in PARTS:
            sys.exit(f"The parts are {', '.join(PARTS)}.")
        began = time.process_time()
        PARTS[part](*([int(cases)] if cases else []))
        print(f"\n{part} took {time.process_time() - began:.0f} s of processor time.", flush=True)
