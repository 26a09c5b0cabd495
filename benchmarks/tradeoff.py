"""Fronts of cost and resilience, beside the best known and NSGA-II: scripts/python benchmarks/tradeoff.py [CASE ...]

All cases take about seven minutes. The two methods run side by side, so each has about one core.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path

import matplotlib.figure
import numpy as np
from cases import SHARED, named, peak_megabytes, table
from genetic import Creep
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.optimize import minimize

from waterwright.core.search import Search
from waterwright.core.sizing.evaluate.judge import Judge
from waterwright.core.sizing.evaluate.space import Space
from waterwright.core.sizing.front.front import Front, area, spread
from waterwright.core.sizing.front.index import Index
from waterwright.core.tradeoff import size_tradeoff

SECONDS = {"porto-alegre": 45, "hanoi": 45, "fossolo": 45, "modena": 120, "balerma": 120}
DESIGNS = 200
FIGURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "tradeoff-benchmark.png"


def ours(name):
    problem, start = named(name), time.monotonic()
    result = size_tradeoff(problem, Search(time_limit=SECONDS[name]), designs=DESIGNS)
    points = np.array([(design.cost, design.resilience) for design in result.designs]).T
    return points, time.monotonic() - start, peak_megabytes()


def nsga2(name):
    """With the GA's operators. Its front is of all the designs that it solved, and not just its last generation."""
    space, front = Space(named(name).reachable()), Front()
    index = Index(space)

    class Sizes(ElementwiseProblem):
        def _evaluate(self, x, out):
            verdict = judge.judge(space.design(x.astype(int)))
            value = index.of(verdict)
            if verdict.feasible:
                front.add(verdict.cost, value, verdict.design.position)
            out["F"], out["G"] = [verdict.cost, -max(value, -1e6)], [min(verdict.violation, 1e12)]

    generator = np.random.default_rng(0)
    first = generator.binomial(space.choices.top, np.linspace(0.1, 1, 100)[:, None])
    operators = {"crossover": UniformCrossover(prob=0.9), "mutation": Creep(2, generator)}
    method = NSGA2(100, first, **operators, eliminate_duplicates=False)
    with closing(Judge(space)) as judge:
        sizes = Sizes(n_var=space.choices.count, n_obj=2, n_ieq_constr=1, xl=0, xu=space.choices.top, vtype=int)
        minimize(sizes, method, ("time", SECONDS[name]), seed=0, copy_algorithm=False)
    return np.array([front.costs, front.values])[:, spread(front.costs, front.values, DESIGNS)]


def published(name):
    path = SHARED / "benchmarks" / name / "front.csv"
    if not path.exists():
        return None
    front = Front()
    for cost, value in np.loadtxt(path, delimiter=",", skiprows=1):
        front.add(cost, value, np.zeros(0))
    return np.array([front.costs, front.values])


def share(points, reference):
    corner = reference[0].max(), reference[1].min()
    return area(*points, *corner) / area(*reference, *corner) if points.size else 0.0


def main(names):
    figure, rows = matplotlib.figure.Figure((2.6 * len(names), 3), constrained_layout=True), []
    for name, axes in zip(names, figure.subplots(1, len(names), squeeze=False)[0]):
        with ProcessPoolExecutor(2) as pool:
            first, second = pool.submit(ours, name), pool.submit(nsga2, name)
        (found, seconds, memory), rival, best = first.result(), second.result(), published(name)
        shares = (f"{share(points, found if best is None else best):.4f}" for points in (found, rival))
        rows.append([name, SECONDS[name], *shares, found.shape[1], round(seconds), memory])
        print(*rows[-1], flush=True)
        for label, points, colour in (("best known", best, "#8795a1"), ("NSGA-II", rival, "#e08214")):
            if points is not None:
                axes.plot(points[0] / 1e6, points[1], ".", color=colour, markersize=4, label=label)
        axes.plot(found[0] / 1e6, found[1], color="#1769aa", label="Waterwright")
        axes.set(title=name, xlabel="Cost (millions)")
    table(["case", "limit (s)", "Waterwright", "NSGA-II", "designs", "seconds", "MB"], rows)
    figure.axes[0].set_ylabel("Resilience")
    figure.axes[-1].legend(loc="lower right", fontsize=8, frameon=False)
    if len(names) == len(SECONDS):
        figure.savefig(FIGURE, dpi=100)


if __name__ == "__main__":
    main(sys.argv[1:] or list(SECONDS))
