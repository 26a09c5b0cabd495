"""Times the closing of every pipe of a city. Run: scripts/python benchmarks/outages.py [CASE] [SIZING_SECONDS]

It sizes porto-alegre-city (7,282 pipes), closes each pipe, and sets that beside a plain loop over EPANET's toolkit on a
sample: the pipes that lose most, and others at random. It fails at a minute, or if the two differ by 0.01% of demand.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from cases import sizing, table
from epanet import toolkit

from waterwright.core.network.inp_writer import format_inp
from waterwright.core.outages import close_each_pipe
from waterwright.core.search import Search
from waterwright.core.sizing import size_pipes

MOST_SECONDS, MOST_DIFFERENCE, AT_RANDOM, WORST = 60, 0.01, 300, 50


def plain_loop(network, required, pipes):
    """The percentage of demand that is lost without each pipe, and the processor seconds that each took."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path, project = Path(folder, "model.inp"), toolkit.createproject()
        path.write_text(format_inp(network), "utf-8")
        toolkit.open(project, str(path), str(path.with_suffix(".rpt")), "")
        toolkit.setdemandmodel(project, toolkit.PDA, 0, required, 0.5)
        toolkit.openH(project)
        nodes, total = range(1, len(network.junctions) + 1), sum(node.demand for node in network.junctions)

        def delivered():
            toolkit.initH(project, 10)
            toolkit.runH(project)
            return 100 * sum(toolkit.getnodevalue(project, node, toolkit.DEMANDFLOW) for node in nodes) / total

        whole, lost, seconds = delivered(), [], []
        for pipe in pipes:
            start = time.process_time()
            toolkit.setlinkvalue(project, pipe + 1, toolkit.INITSTATUS, 0)
            lost.append(max(whole - delivered(), 0.0))
            toolkit.setlinkvalue(project, pipe + 1, toolkit.INITSTATUS, 1)
            seconds.append(time.process_time() - start)
        toolkit.closeH(project)
        toolkit.close(project)
        toolkit.deleteproject(project)
    return np.array(lost), np.array(seconds)


def main(case="porto-alegre-city", sizing_seconds=20):
    problem = sizing(case)
    network = size_pipes(problem, Search(time_limit=float(sizing_seconds))).network
    start, busy = time.perf_counter(), time.process_time()
    found = close_each_pipe(network, problem.limits.pressure_bounds(network)[0])
    seconds, busy = time.perf_counter() - start, time.process_time() - busy
    count = len(network.pipes)
    drawn = np.random.default_rng(0).permutation(count)[:AT_RANDOM].tolist()
    sample = [*drawn, *np.argsort(-found.lost)[:WORST].tolist()]
    lost, each = plain_loop(network, problem.limits.min_pressure, sample)
    plain, difference = float(each[: len(drawn)].mean() * count), np.abs(lost - found.lost[sample]).max()
    rows = [["Waterwright", count, seconds, busy], [f"plain toolkit, scaled from {len(drawn)}", count, plain, plain]]
    table(["method", "pipes", "seconds", "processor seconds"], rows)
    print(f"mean {found.mean:.4f}%, greatest {found.greatest:.2f}%, {(found.lost > 0).sum()} pipes lose any")
    print(f"{len(found.unsolved)} unsolved; the two differ by at most {difference:.5f}% of demand")
    return seconds < MOST_SECONDS and difference < MOST_DIFFERENCE


if __name__ == "__main__":
    sys.exit(0 if main(*sys.argv[1:]) else 1)
