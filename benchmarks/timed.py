"""Runs seeded cases on two cores until they are done or the time is up, and sums them up in Markdown tables."""

import json
import multiprocessing
import time
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    label: list
    #: `measure(*arguments, seed)` gives one case's figures.
    measure: Callable
    arguments: tuple
    cases: int


class Part(NamedTuple):
    title: str
    headers: list[str]
    rows: list[Row]
    #: From the figures of a row's cases to its other cells.
    summary: Callable


def _case(task):
    (name, row, seed), start = task, time.process_time()
    return name, row.label, seed, row.measure(*row.arguments, seed), time.process_time() - start


def run_parts(parts, seconds, path):
    """The rows advance together, so each has its share of cases if the time runs out. Each case is saved as it ends."""
    tasks = [(name, row, seed) for name, part in parts.items() for row in part.rows for seed in range(row.cases)]
    tasks.sort(key=lambda task: task[2] / task[1].cases)
    path.parent.mkdir(exist_ok=True)
    deadline = time.monotonic() + seconds
    with multiprocessing.Pool(2) as pool, path.open("w") as saved:
        results = pool.imap_unordered(_case, tasks)
        for done in range(len(tasks)):
            try:
                result = results.next(max(deadline - time.monotonic(), 0))
            except multiprocessing.TimeoutError:
                print(f"The time ran out after {done} of {len(tasks)} cases.")
                return
            print(json.dumps(result, default=lambda number: number.item()), file=saved, flush=True)


def print_tables(parts, path):
    found = defaultdict(list)
    for line in path.read_text().splitlines():
        name, label, _, figures, _ = json.loads(line)
        found[(name, *label)].append(figures)
    for name, part in parts.items():
        rows = [[*row.label, *part.summary(cases)] for row in part.rows if (cases := found[(name, *row.label)])]
        print(f"\n### {part.title}\n")
        for cells in (part.headers, ["---"] * len(part.headers), *rows):
            print("| " + " | ".join(map(str, cells)) + " |")
