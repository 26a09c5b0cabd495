"""Sizing under real conditions: scripts/python benchmarks/real_designs.py [loadings] [boosters]"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor

from cases import modena_with_fires, over_a_day, peak_megabytes, pumped, table

from waterwright.core.boosters import BoosterProblem, size_boosters
from waterwright.core.errors import InfeasibleError
from waterwright.core.search import Search
from waterwright.core.sizing import Economics, size_pipes

#: Cheap energy for few hours, so that pumping and pipes cost about the same.
ECONOMICS = Economics(0.05, 75, 8, 20, 12, 6)
NONE = float("inf")


def sized(make, arguments, search):
    problem, start = make(*arguments), time.monotonic()
    try:
        cost = size_pipes(problem, search).total_cost
    except InfeasibleError:
        cost = NONE
    return cost, round(time.monotonic() - start), peak_megabytes()


def boosted(name, method):
    problem, start = BoosterProblem(pumped(name, ECONOMICS)), time.monotonic()
    try:
        result = size_boosters(problem, Search(method))
    except InfeasibleError:
        return len(problem.sites), NONE, NONE, "", round(time.monotonic() - start)
    best, without = result.recommended, result.without
    pipes = " ".join(booster.pipe for booster in best.problem.boosters) or "none"
    return (
        result.site_count,
        without.total_cost if without else NONE,
        best.total_cost,
        pipes,
        round(time.monotonic() - start),
    )


def apart(function, *jobs):
    """Runs the jobs side by side, each in a new process, so that the peak of memory is its own."""
    with ProcessPoolExecutor(len(jobs)) as pool:
        return list(pool.map(function, *zip(*jobs)))


def main(parts):
    if "loadings" in parts:
        cases = {
            "Net3, 24 h": (over_a_day, ["Net3"]),
            "L-TOWN, 24 h": (over_a_day, ["L-TOWN"]),
            "modena, 20 fires": (modena_with_fires, []),
        }
        rows = [[name, *apart(sized, (*case, Search()))[0]] for name, case in cases.items()]
        first, *rest = [(*case, Search("gradient", time_limit=600)) for case in cases.values()]
        for row, (cost, seconds, _) in zip(rows, apart(sized, first) + apart(sized, *rest)):
            row += [cost, seconds]
        table(["case", "`auto`", "seconds", "MB", "`gradient`", "seconds"], rows)
    if "boosters" in parts:
        names = ("balerma", "kl")
        rows = [[name, "`auto`", *apart(boosted, (name, "auto"))[0]] for name in names]
        rows += [
            [name, "`gradient`", *row]
            for name, row in zip(names, apart(boosted, *((name, "gradient") for name in names)))
        ]
        table(["case", "method", "sites", "without boosters", "recommended", "booster on", "seconds"], sorted(rows))


if __name__ == "__main__":
    main(sys.argv[1:] or ["loadings", "boosters"])
