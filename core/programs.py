"""Linear and mixed-integer programs, solved by HiGHS: minimise cost · x with rows · x ≥ floor."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .packages import require_highs
from .search import Budget


@dataclass(frozen=True)
class Solution:
    values: np.ndarray
    #: The cost of tightening each row by one; empty where there are integers.
    prices: np.ndarray
    objective: float
    proved: bool


class Program:
    """A program that can be given more rows and solved again from where it stood.

    With `penalty`, a row may fall short at that cost a unit, so that there is always a solution.
    """

    def __init__(self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray, **options: Any) -> None:
        self._highspy = require_highs()
        self._highs = self._highspy.Highs()
        self._count = len(cost)
        self._integer = False
        for name, value in {"output_flag": False, "threads": 1, **options}.items():
            self._highs.setOptionValue(name, value)
        none = np.zeros(0, dtype=np.int32)
        self._highs.addCols(self._count, cost, lower, upper, 0, none, none, np.zeros(0))

    def make_integer(self, count: int) -> None:
        """The first `count` variables take whole values."""
        self._integer = count > 0
        self._highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, dtype=np.uint8))

    def add_rows(self, rows: Any, floor: np.ndarray, penalty: float = 0.0) -> None:
        """`rows` is a dense array or a CSR matrix."""
        count, first = len(floor), self._highs.getNumRow()
        if not count:
            return
        if sparse.issparse(rows):
            starts, columns, values = rows.indptr, rows.indices, rows.data
        else:
            present = rows != 0
            starts = np.concatenate([[0], np.cumsum(present.sum(axis=1))])
            columns, values = present.nonzero()[1], rows[present]
        no_ceiling = np.full(count, np.inf)
        self._highs.addRows(
            count, floor, no_ceiling, len(values), starts.astype(np.int32), columns.astype(np.int32), values
        )
        if penalty:
            each = np.arange(count, dtype=np.int32)
            self._highs.addCols(
                count, np.full(count, penalty), np.zeros(count), no_ceiling, count, each, each + first, np.ones(count)
            )

    def solve(self, budget: Budget) -> Solution | None:
        """The best solution found before the budget or a limit in the options ends the solve."""
        highs = self._highs
        if budget.over:
            return None

        def interrupt(event: Any) -> None:
            if budget.over:
                event.interrupt()

        highs.setOptionValue("time_limit", highs.getRunTime() * (not self._integer) + budget.remaining)
        watcher = highs.cbMipInterrupt if self._integer else None
        if watcher is not None:
            watcher.subscribe(interrupt)
        try:
            highs.run()
        finally:
            if watcher is not None:
                watcher.clear()
        proved = highs.getModelStatus() == self._highspy.HighsModelStatus.kOptimal
        info = highs.getInfo()
        if not proved and not (self._integer and info.primal_solution_status == 2):
            return None
        found = highs.getSolution()
        prices = np.zeros(0) if self._integer else np.array(found.row_dual)
        return Solution(np.array(found.col_value[: self._count]), prices, info.objective_function_value, proved)
