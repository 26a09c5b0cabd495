"""The peer of the optimisers: pymoo's genetic algorithm on Waterwright's own solver and judges.

`scripts/python benchmarks/genetic.py` tries a grid of settings on each network. `TUNED` holds the best of them.
"""

import math
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from cases import sizing, table
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.ux import UniformCrossover

from waterwright.core.scheduling.judge import Judge as ScheduleJudge
from waterwright.core.scheduling.plant import Plant
from waterwright.core.scheduling.problem import count_starts
from waterwright.core.sizing.evaluate.judge import Judge
from waterwright.core.sizing.evaluate.space import Space

TUNED = {
    "modena": {"population": 150, "mutations": 3, "uniform": True, "penalty": 0.002},
    "balerma": {"population": 40, "mutations": 8, "uniform": True, "penalty": 0.02},
    "kl": {"population": 40, "mutations": 3, "uniform": True, "penalty": 0.2},
}
GRID = {"population": (40, 150), "mutations": (1, 3, 8), "uniform": (True,), "penalty": (0.002, 0.02, 0.2)}


class Creep(Mutation):
    """Moves a few genes one step up or down, as is usual for pipe sizes."""

    def __init__(self, genes, random):
        super().__init__()
        self.genes, self.random = genes, random

    def _do(self, problem, x, **_):
        steps = (self.random.random(x.shape) < self.genes / x.shape[1]) * self.random.choice((-1, 1), x.shape)
        return np.clip(x + steps, problem.xl, problem.xu).astype(int)


def evolve(judge, top, seconds, seed, population, mutations, uniform, penalty, known=None):
    """The best feasible cost against seconds of one core. `judge` gives a candidate's cost and violation.

    `known` is a candidate for the first generation, such as the model as it is.
    """
    history, random, start = [], np.random.default_rng(seed), time.process_time()

    class Penalised(Problem):
        def _evaluate(self, x, out, **_):
            costs, violations = np.array([judge(genes.astype(int)) for genes in x]).T
            best = costs[violations == 0].min(initial=math.inf)
            if best < (history[-1][1] if history else math.inf):
                history.append((time.process_time() - start, float(best)))
            out["F"] = np.minimum(np.maximum(costs, 1.0) * (1 + penalty * violations + 0.001 * (violations > 0)), 1e300)

    # From small to large, with the largest of all, so that the first generation holds a feasible candidate.
    first = random.binomial(top, np.linspace(0.2, 1, population)[:, None])
    if known is not None:
        first[0] = known
    crossover = UniformCrossover(prob=0.9) if uniform else TwoPointCrossover(prob=0.9)
    method = GA(population, first, crossover=crossover, mutation=Creep(mutations, random), eliminate_duplicates=False)
    method.setup(Penalised(len(top), xl=0, xu=top), seed=seed, termination=("n_gen", 10**9))
    while time.process_time() - start < seconds:
        method.next()
    return history


def size_by_ga(problem, seconds, seed, settings):
    space = Space(problem.reachable())
    judge = Judge(space)

    def judged(position):
        verdict = judge.judge(space.design(position), warm=True)
        return verdict.cost, verdict.violation

    return evolve(judged, space.choices.top, seconds, seed, **settings, known=space.present().position)


def schedule_by_ga(problem, seconds, seed):
    plant = Plant(problem)
    judge = ScheduleJudge(plant)

    def judged(genes):
        plan = genes.reshape(plant.most_running.shape)
        trial, extra = judge.judge(plan), np.maximum(count_starts(plan) - plant.most_starts, 0).sum()
        return trial.cost, trial.violation + 0.05 * (extra or (not trial.violation and plant.schedule_of(plan) is None))

    return evolve(judged, plant.most_running.ravel(), seconds, seed, 100, 2, False, 1.0)


if __name__ == "__main__":
    grid = [dict(zip(GRID, values)) for values in product(*GRID.values())]
    with ProcessPoolExecutor(2) as pool:
        runs = [[pool.submit(size_by_ga, sizing(name), 30, 0, settings) for name in TUNED] for settings in grid]
        rows = [[*map(str, one.values()), *(run.result()[-1][1] for run in row)] for one, row in zip(grid, runs)]
    table([*GRID, *TUNED], rows)
