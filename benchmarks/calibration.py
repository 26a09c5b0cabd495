"""Measures calibration, fault location and logger placement, on two cores and in at most nine minutes.

Run: scripts/python benchmarks/calibration.py [PART…]. Each case is saved in output/calibration.jsonl as it ends.
Seconds are processor time, replay and audit included.
"""

import argparse
import resource
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import diagnosis
import numpy as np
from scipy.optimize import differential_evolution
from simulated import SHARED, calibrated, model
from timed import Part, Row, print_tables, run_parts

from waterwright.core.calibration import CalibrationProblem, Observation, read_observations
from waterwright.core.calibration.judge import Judge
from waterwright.core.tables.common import read_groups
from waterwright.core.tables.table import read_table

SAVED = Path(__file__).resolve().parents[1] / "output" / "calibration.jsonl"
RIVAL_SECONDS, MARKS = 10, (30, 100, 1000)
LOGGERS, NOISE = 60, 0.1  # psi
TRUTHS = {"modena-survey": (85, 100, 115, 95, 135), "net3-survey": (90, 105, 120, 135)}


def case(name, *bounds):
    folder, network = SHARED / "benchmarks" / name, model(name)
    groups = read_groups(read_table(folder / "groups.csv"), network) if (folder / "groups.csv").exists() else None
    readings = read_observations(read_table(folder / "observations.csv"), network)
    return CalibrationProblem(network, readings, groups, None, *bounds)


def evolution(problem):
    """Every solve as (solves, RMSE), with scipy's defaults but without the final gradient search."""
    trace, start = [], time.process_time()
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
            callback=lambda values, convergence: time.process_time() - start > RIVAL_SECONDS,
        )
    return trace, len(trace), time.process_time() - start


def method(name, seed):
    problem = case("modena-survey", 50, 150)
    if name == "differential evolution":
        trace, solves, seconds = evolution(problem)
    else:
        result, seconds = calibrated(problem, name, RIVAL_SECONDS)
        trace, solves = [entry[:2] for entry in result.outcome.log], result.outcome.solves
    target = 1.01 * calibrated(problem)[0].rmse
    best = [min((rmse for count, rmse in trace if count <= mark), default=np.nan) for mark in (*MARKS, solves)]
    needed = next((count for count, rmse in trace if rmse <= target), "not reached")
    return [*(f"{rmse:.4f}" for rmse in best), solves, f"{seconds:.2f}", needed]


def simulated_kl():
    network, random = model("kl"), np.random.default_rng(0)
    places = random.choice(len(network.junctions), LOGGERS, replace=False)
    blank = tuple(Observation(network.junctions[place].name, "pressure", 0.0) for place in places)
    problem = CalibrationProblem(network, blank)
    with closing(Judge(problem, network.precise())) as judge:
        exact = judge.judge(problem.present * random.uniform(0.65, 1.05, len(network.pipes))).computed
    return CalibrationProblem(network, tuple(replace(o, value=v) for o, v in zip(blank, random.normal(exact, NOISE))))


def survey(name, seed):
    problem = simulated_kl() if name == "kl" else case(name, *((80, 140) if name == "walski" else (50, 150)))
    result, seconds = calibrated(problem)
    groups = [
        f"{found.roughness:.1f} [{found.low:.1f}, {found.high:.1f}] ({truth})"
        for found, truth in zip(sorted(result.estimates), TRUTHS.get(name, ()))
    ]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    figures = [f"{result.rmse_before:.3f}", f"{result.rmse:.4f}", result.outcome.solves, f"{seconds:.1f}"]
    return [len(result.values), *figures, f"{peak:.0f}", result.outcome.reason.value, "; ".join(groups)]


PARTS = {
    "surveys": Part(
        f"Surveys, in their own units; kl has {LOGGERS} simulated loggers with a noise of {NOISE} psi",
        ["survey", "unknowns", "RMSE before", "after", "solves", "seconds", "peak MB", "end", "C [interval] (truth)"],
        [Row([name], survey, (name,), 1) for name in ("kl", "walski", *TRUTHS)],
        diagnosis.only,
    ),
    "methods": Part(
        "modena-survey: RMSE (m)",
        ["method", *(f"{mark} solves" for mark in MARKS), "end", "solves", "seconds", "solves to 1% of auto"],
        [Row([name], method, (name,), 1) for name in ("auto", "random", "differential evolution")],
        diagnosis.only,
    ),
    **diagnosis.PARTS,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--seconds", type=float, default=525, help="when to stop; 0 prints the saved cases")
    options = parser.parse_args()
    if set(options.parts) - set(PARTS):
        parser.error(f"The parts are {', '.join(PARTS)}.")
    chosen = {name: PARTS[name] for name in options.parts or PARTS}
    if options.seconds:
        run_parts(chosen, options.seconds, SAVED)
    print_tables(chosen, SAVED)
