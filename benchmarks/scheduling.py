"""Cost against time for the scheduling methods and a genetic algorithm: scripts/python benchmarks/scheduling.py"""

from concurrent.futures import ProcessPoolExecutor

from cases import best_at, peak_megabytes, scheduling, table
from genetic import schedule_by_ga

from waterwright.core.errors import InfeasibleError
from waterwright.core.scheduling import schedule_pumps
from waterwright.core.search import Search

BEST_KNOWN = {("anytown", 1): 391_579, ("anytown", 2): 361_860, ("anytown", 3): 357_554, ("van-zyl", 3): ""}
LIMIT = 45


def run(case, method):
    """The best cost against time, and the result."""
    if method == "genetic":
        return schedule_by_ga(scheduling(*case), LIMIT, 0), None
    try:
        result = schedule_pumps(scheduling(*case), Search(method, iterations=100_000))
    except InfeasibleError:
        return [], None
    return result.history, result


def history_of(case, method):
    return run(case, method)[0]


def main():
    rows = []
    for case, known in BEST_KNOWN.items():
        history, result = run(case, "auto")
        with ProcessPoolExecutor(2) as pool:
            genetic, random = pool.map(history_of, (case, case), ("genetic", "random"))
        costs = [
            best_at(*pair) for pair in ((history, 5), (history, 99), (genetic, 5), (genetic, LIMIT), (random, LIMIT))
        ]
        rows.append([*case, known, *costs[:2], round(history[-1][0]), round(result.seconds), *costs[2:]])
    table(
        [
            "case",
            "starts",
            "best known",
            "`auto` at 5 s",
            "at its end",
            "found at (s)",
            "ended at (s)",
            "GA at 5 s",
            "at 45 s",
            "`random`, 100,000 draws",
        ],
        rows,
    )
    rows = []
    for name in ("Net3", "Richmond_skeleton"):
        result = run((name,), "auto")[1]
        rows.append(
            [name, result.operation.cost, result.present.cost, len(result.present.breaches()), round(result.seconds)]
        )
    table(["network", "`auto`", "today's operation", "limits that it breaks", "seconds"], rows)
    print(f"Peak memory: {peak_megabytes()} MB")


if __name__ == "__main__":
    main()
