"""Cost against time for the sizing methods: scripts/python benchmarks/sizing.py [auto] [peers] [scale] [heuristics]

All parts take about half an hour. Each run is kept in output/sizing.json, so it can be stopped and taken up again.
"""

import json
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import matplotlib.figure
import numpy as np
from cases import best_at, named, peak_megabytes, table
from genetic import TUNED, size_by_ga

from waterwright.core.errors import InfeasibleError
from waterwright.core.search import Budget, Progress, Search
from waterwright.core.sizing import size_pipes
from waterwright.core.sizing.evaluate.space import Space
from waterwright.core.sizing.search.auto import auto
from waterwright.core.sizing.search.settings import Settings
from waterwright.core.sizing.search.steps import HEURISTICS

ROOT = Path(__file__).resolve().parents[1]
RUNS = ROOT / "output" / "sizing.json"
SEEDS, LIMIT = range(3), 45
#: Each case with its time limit.
REAL = (
    *(("porto-alegre", 2), ("porto-alegre", LIMIT), ("porto-alegre, classes", LIMIT), ("porto-alegre-city", LIMIT)),
    *(("c-town", LIMIT), ("ky2, no recovery", 10), ("ky14", 20)),
)
TEXTBOOK = ("two-loop", "new-york", "hanoi", "grande-setor", "fossolo", "pescara", "modena", "balerma", "kl")
SCALE = (("10 × kl", 30), ("80 × kl", 240))
DRAWN = ("porto-alegre", "porto-alegre-city", "c-town", "kl")
#: The cases on which heuristics are left out, each with its seconds on one core.
ABLATED = {
    "two-loop": 4,
    "hanoi": 4,
    "grande-setor": 4,
    "fossolo": 10,
    "pescara": 10,
    "modena": 20,
    "balerma": 10,
    "kl": 10,
    "porto-alegre": 5,
    "porto-alegre-city": 15,
    "c-town": 15,
    "ky2, no recovery": 8,
    "ky14": 20,
}
COLOURS = {"auto": "#1769aa", "genetic": "#e08214", "gradient": "#2e7d4f"}


def run(name, method, seconds, seed):
    """The best cost against time, the seconds that the run took with its audit, and its peak of memory."""
    problem, start = named(name), time.monotonic()
    if method == "genetic":
        return size_by_ga(problem, seconds, seed, TUNED.get(name, TUNED["kl"])), seconds, 0
    if method.startswith("without"):
        return without(problem, method.partition(" ")[2], seconds, seed)
    try:
        result = size_pipes(problem, Search(method, seconds, seed=seed))
    except InfeasibleError:
        return [], time.monotonic() - start, 0
    return [*result.history, (result.seconds, result.total_cost)], time.monotonic() - start, peak_megabytes()


def without(problem, heuristic, seconds, seed):
    """As `run`, on one core, but last come the heuristics that the search asked for."""
    asked = set()

    class Watched(Settings):
        def uses(self, heuristic):
            asked.add(heuristic)
            return super().uses(heuristic)

    space, budget = Space(problem.reachable()), Budget(seconds, Progress())
    with ThreadPoolExecutor(1) as one:
        auto(space, Search(seed=seed, executor=one), budget, Watched(left_out=frozenset([heuristic])))
    return budget.history, budget.elapsed, sorted(asked)


def apart(job):
    """In a new process, so that the peak of memory is its own."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(run, *job).result()


class Runs:
    def __init__(self):
        RUNS.parent.mkdir(exist_ok=True)
        self.kept = json.loads(RUNS.read_text()) if RUNS.exists() else {}

    def measure(self, jobs, at_once):
        missing = [job for job in jobs if self.of(*job) is None]
        with ThreadPoolExecutor(at_once) as pool:
            for job, found in zip(missing, pool.map(apart, missing)):
                self.kept["|".join(map(str, job))] = found
                RUNS.write_text(json.dumps(self.kept))

    def of(self, *job):
        return self.kept.get("|".join(map(str, job)))

    def cost(self, name, method, limit, seed=0, at=np.inf):
        found = self.of(name, method, limit, seed)
        return float(best_at(found[0], at)) if found else ""


def compare(runs, cases):
    rows = []
    for name, limit in cases:
        seeds = [seed for seed in SEEDS if runs.of(name, "auto", limit, seed)]
        if seeds:
            costs = [runs.cost(name, "auto", limit, seed) for seed in seeds]
            early = statistics.median(runs.cost(name, "auto", limit, seed, limit / 10) for seed in seeds)
            seconds, memory = (max(runs.of(name, "auto", limit, seed)[part] for seed in seeds) for part in (1, 2))
            peers = (runs.cost(name, method, LIMIT, at=limit + 1) for method in ("gradient", "genetic"))
            rows.append([name, limit, costs[0], statistics.median(costs), early, round(seconds), memory, *peers])
    headers = ["`auto`, seed 0", "median", "at a tenth of the limit", "seconds", "MB", "`gradient`", "GA"]
    table(["case", "limit (s)", *headers], rows)


def ablate(runs):
    runs.measure([(name, "without", seconds, 0) for name, seconds in ABLATED.items()], 2)
    used = {name: runs.of(name, "without", seconds, 0)[2] for name, seconds in ABLATED.items()}
    runs.measure([(name, f"without {each}", ABLATED[name], 0) for name in ABLATED for each in used[name]], 2)

    def extra(name, heuristic):
        whole, less = (runs.cost(name, method, ABLATED[name]) for method in ("without", f"without {heuristic}"))
        return f"{100 * (less / whole - 1):+.2f}".replace("+0.00", "0").replace("-0.00", "0") if less else ""

    table(["case", *HEURISTICS], [[name, *(extra(name, each) for each in HEURISTICS)] for name in ABLATED])


def draw(runs):
    figure = matplotlib.figure.Figure((11, 3.2), constrained_layout=True)
    for axes, name in zip(figure.subplots(1, len(DRAWN), sharey=True), DRAWN):
        least = min(runs.cost(name, "auto", LIMIT, seed) for seed in SEEDS)
        for method, colour in COLOURS.items():
            for seed in SEEDS:
                if (found := runs.of(name, method, LIMIT, seed)) and found[0]:
                    times, values = np.array([*found[0], (max(found[1], found[0][-1][0]), found[0][-1][1])]).T
                    style = {"marker": "o"} if method == "gradient" else {"linewidth": 1}
                    label = None if seed else method
                    axes.step(times, 100 * (values / least - 1), where="post", color=colour, label=label, **style)
        axes.set(title=name, xscale="log", xlim=(0.1, 50), xlabel="Seconds")
        axes.set_yscale("symlog", linthresh=1)
        axes.set_ylim(0, 10_000)
        axes.set_yticks([0, 1, 10, 100, 1000], ["0", "1", "10", "100", "1,000"])
    figure.axes[0].set_ylabel("% above the best cost found")
    figure.axes[0].legend(loc="upper right", fontsize=8, frameon=False)
    figure.savefig(ROOT / "docs" / "images" / "sizing-benchmark.png", dpi=100)


def main(parts):
    runs, cases = Runs(), [*REAL, *((name, LIMIT) for name in TEXTBOOK)]
    # Short runs have the machine to themselves. Long ones go two at a time, so that every method has one core.
    short, long = [], []
    if "scale" in parts:
        long += [(name, "auto", limit, 0) for name, limit in SCALE]
    for seed in SEEDS if "auto" in parts else ():
        for name, limit in cases:
            (short if limit < LIMIT or name in TEXTBOOK[:4] else long).append((name, "auto", limit, seed))
    if "peers" in parts:
        long += [(name, "genetic", LIMIT, 0) for name in dict.fromkeys([*DRAWN, *TUNED])]
        long += [(name, "gradient", LIMIT, 0) for name in dict(cases)]
    runs.measure(short, 1)
    runs.measure(long, 2)
    compare(runs, [*cases, *SCALE])
    if "heuristics" in parts:
        ablate(runs)
    if all(runs.of(name, "auto", LIMIT, SEEDS[-1]) for name in DRAWN):
        draw(runs)


if __name__ == "__main__":
    main(sys.argv[1:] or ["auto", "peers", "scale", "heuristics"])
