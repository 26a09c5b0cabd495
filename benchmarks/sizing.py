"""Cost against time for the sizing methods and a genetic algorithm: scripts/python benchmarks/sizing.py

It takes about 45 minutes, and keeps each run in output/sizing.json, so it can be stopped and taken up again.
"""

import json
import statistics
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import matplotlib.figure
import numpy as np
from cases import best_at, sizing, table
from genetic import size_by_ga

from waterwright.core.errors import InfeasibleError
from waterwright.core.search import Search
from waterwright.core.sizing import size_pipes

ROOT = Path(__file__).resolve().parents[1]
RUNS = ROOT / "output" / "sizing.json"
PUBLISHED = {
    "two-loop": 419_000,
    "new-york": 38_643_521,
    "hanoi": 6_081_127,
    "fossolo": 29_577,
    "pescara": 1_813_415,
    "modena": 2_539_438,
    "balerma": 1_998_630,
    "kl": "",
}
RACED, SEEDS, LIMIT, LONG = ("modena", "balerma", "kl"), range(5), 45, 600
COLOURS = {"auto": "#1769aa", "genetic": "#e08214", "gradient": "#2e7d4f", "random": "#8795a1"}


def run(name, method, seed):
    """The best cost against time, and the seconds that the run took."""
    if method == "genetic":
        seconds = LIMIT if seed else LONG
        return size_by_ga(name, seconds, seed), seconds
    try:
        result = size_pipes(sizing(name), Search(method, seed=seed))
    except InfeasibleError:
        return [], 0.0
    return [*result.history, (result.seconds, result.total_cost)], result.seconds


def measure(runs, wanted, workers):
    with ProcessPoolExecutor(workers) as pool:
        started = {key: pool.submit(run, *job) for job in wanted if (key := " ".join(map(str, job))) not in runs}
        for key, future in started.items():
            runs[key] = future.result()
            RUNS.write_text(json.dumps(runs))


def costs(runs, name, method, seconds=np.inf):
    keys = (f"{name} {method} {seed}" for seed in SEEDS)
    return [float(best_at(runs[key][0], seconds)) for key in keys if key in runs]


def report(runs):
    rows = []
    for name, published in PUBLISHED.items():
        auto, seconds = costs(runs, name, "auto"), [runs[f"{name} auto {seed}"][1] for seed in SEEDS]
        others = (statistics.median(costs(runs, name, method)) for method in ("gradient", "random"))
        rows.append(
            [name, published, auto[0], statistics.median(auto), max(auto), round(statistics.median(seconds)), *others]
        )
    table(["case", "published", "`auto`, seed 0", "median", "worst", "seconds", "`gradient`", "`random`"], rows)
    rows = []
    for name in RACED:
        early, genetic = costs(runs, name, "auto", 6), costs(runs, name, "genetic", LIMIT)
        rows.append(
            [
                name,
                statistics.median(early),
                max(early),
                statistics.median(genetic),
                max(genetic),
                costs(runs, name, "genetic")[0],
            ]
        )
    table(["case", "`auto` at 6 s, median", "worst", "GA at 45 s, median", "worst", "GA at 600 s, seed 0"], rows)


def draw(runs):
    figure = matplotlib.figure.Figure((10, 3.3), constrained_layout=True)
    for axes, name in zip(figure.subplots(1, len(RACED), sharey=True), RACED):
        least = min(costs(runs, name, "auto"))
        for method, colour in COLOURS.items():
            for seed in SEEDS:
                history, seconds = runs.get(f"{name} {method} {seed}", ([], 0))
                if history and method != "random":
                    times, values = np.array([*history, (seconds, history[-1][1])]).T
                    style = {"marker": "o"} if method == "gradient" else {"linewidth": 1}
                    axes.step(
                        times,
                        100 * (values / least - 1),
                        where="post",
                        color=colour,
                        label=None if seed else method,
                        **style,
                    )
        axes.set(title=name, xscale="log", xlim=(0.1, LONG), xlabel="Seconds")
        axes.set_yscale("symlog", linthresh=1)
        axes.set_ylim(0, 600)
        axes.set_yticks([0, 1, 10, 100], ["0", "1", "10", "100"])
    figure.axes[0].set_ylabel("% above the best cost found")
    figure.axes[0].legend(loc="upper right", fontsize=8, frameon=False)
    figure.savefig(ROOT / "docs" / "images" / "sizing-benchmark.png", dpi=100)


if __name__ == "__main__":
    RUNS.parent.mkdir(exist_ok=True)
    kept = json.loads(RUNS.read_text()) if RUNS.exists() else {}
    # `auto` has both cores to itself. The others use one each, so two run at a time.
    measure(kept, [(name, "auto", seed) for seed in SEEDS for name in PUBLISHED], 1)
    others = [(name, "genetic", seed) for seed in SEEDS for name in RACED]
    measure(kept, others + [(name, method, 0) for name in PUBLISHED for method in ("gradient", "random")], 2)
    report(kept)
    draw(kept)
