"""Cost against time for scheduling, beside a genetic algorithm: scripts/python benchmarks/scheduling.py [PART…]

The default part, `cases`, takes under ten minutes on two cores.
Each run has a process of its own, and its row is added to build/scheduling.jsonl as soon as it ends.
"""

import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

from cases import best_at, peak_megabytes, scheduling, table
from genetic import schedule_by_ga

from waterwright.core.errors import InfeasibleError
from waterwright.core.scheduling import schedule_pumps
from waterwright.core.search import Search

#: In seconds. Of anytown's five seeds, only the cost at 20 s is asked.
LIMIT, SEEDS_LIMIT, MOMENTS = 45, 20, (5, 10, 20)
RESULTS = Path(__file__).resolve().parents[1] / "build" / "scheduling.jsonl"
FULL = {"allow_full_tanks": True}
QUARTERS, FREE, LEVELS = {**FULL, "period": 900}, {**FULL, "switching": "free"}, {**FULL, "switching": "levels"}
#: Each run's case, most starts, changes to the problem, method and seed. The genetic algorithm plans whole periods.
PARTS = {
    "cases": [
        *(("van-zyl", 3, changes, "auto", 0) for changes in (FULL, QUARTERS, FREE)),
        *(("c-town", 6, changes, "auto", 0) for changes in (FULL, FREE, LEVELS)),
        ("ky2", 4, FREE, "auto", 0),
        *(("anytown", 3, {}, "auto", seed) for seed in range(5)),
        *((name, starts, FULL, "genetic", 0) for name, starts in (("van-zyl", 3), ("c-town", 6), ("ky2", 4))),
        ("anytown", 3, {}, "genetic", 0),
    ],
    "records": [
        (name, starts, {}, method, 0)
        for name, starts in (("anytown", 1), ("anytown", 2), ("van-zyl", 3))
        for method in ("auto", "genetic", "random")
    ],
    "others": [(name, None, changes, "auto", 0) for name in ("Net3", "Richmond_skeleton") for changes in (FULL, FREE)]
    + [("van-zyl", 3, LEVELS, "auto", 0), ("ky2", 4, FULL, "auto", 0)],
}


def run(name, starts, changes, method, seed):
    problem, history, result = replace(scheduling(name, starts), **changes), [], None
    try:
        if method == "genetic":
            history = schedule_by_ga(problem, LIMIT, seed)
        else:
            limit = SEEDS_LIMIT if (name, starts) == ("anytown", 3) else LIMIT
            result = schedule_pumps(problem, Search(method, limit, 100_000, seed))
            history = result.history
    except InfeasibleError:
        pass
    return {
        "case": name + ", full tanks" * problem.allow_full_tanks,
        "starts": starts or "",
        "switching": f"{problem.period // 60} min" if problem.switching == "periods" else problem.switching,
        "method": method,
        "seed": seed,
        **{f"at {moment} s": float(best_at(history, moment)) for moment in MOMENTS},
        "at its end": result.operation.cost if result else float(best_at(history, 2 * LIMIT)),
        "found at (s)": round(history[-1][0]) if history else "",
        "today": result.present.cost if result else "",
        "saving for the same water": result.saving.amount if result and result.saving else "",
        "cautions": ", ".join(sorted({caution.code for caution in result.cautions})) if result else "",
        "MB": peak_megabytes(),
    }


def measure(part):
    """The default method has the machine to itself. The others use one core, so they run two at a time."""
    runs, rows = PARTS[part], []
    others = [arguments for arguments in runs if arguments[3] != "auto"]
    batches = [[arguments] for arguments in runs if arguments[3] == "auto"]
    for batch in batches + [others[first : first + 2] for first in range(0, len(others), 2)]:
        with ProcessPoolExecutor(len(batch), get_context("fork" if sys.platform == "linux" else None)) as pool:
            for row in pool.map(run, *zip(*batch)):
                rows.append(row)
                with RESULTS.open("a") as file:
                    print(json.dumps({"part": part, **row}), file=file)
                print(f"{len(rows)} of {len(runs)}: {row['case']}, {row['at its end']}", file=sys.stderr, flush=True)
    return sorted(rows, key=lambda row: (row["case"], str(row["starts"])))


def main(parts):
    if set(parts) - set(PARTS):
        sys.exit(f"The parts are: {', '.join(PARTS)}.")
    RESULTS.parent.mkdir(exist_ok=True)
    for part in parts:
        began = time.monotonic()
        rows = measure(part)
        print(f"{part}, in {time.monotonic() - began:.0f} s\n")
        table(list(rows[0]), [list(row.values()) for row in rows])


if __name__ == "__main__":
    main(sys.argv[1:] or ["cases"])
