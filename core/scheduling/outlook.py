"""About what the rest of a run must cost, from the water in store: dynamic programming backward over a beam's steps.

It forgets the limit on starts and how the water is shared among the tanks, so it is hopeful. It ranks partial plans,
and proves nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

#: The volumes in store at the start of a period are divided into so many classes.
_CLASSES = 400


class Steps(NamedTuple):
    """Ways through one period: the volume in store before and after, and the cost, infinite if a limit is broken."""

    before: np.ndarray
    after: np.ndarray
    cost: np.ndarray


class Outlook:
    def __init__(self, periods: Sequence[Steps]) -> None:
        #: By period, the volumes that part its classes, and the least cost from each class to the end.
        self._tables = {len(periods): (np.zeros(0), np.zeros(1))}
        for period, steps in reversed(list(enumerate(periods))):
            order = np.argsort(steps.before)
            volumes, costs = steps.before[order], (steps.cost + self.rest(period + 1, steps.after))[order]
            firsts = np.unique(np.searchsorted(volumes, np.linspace(volumes[0], volumes[-1], _CLASSES, endpoint=False)))
            # Nothing is known of less water than any step began with, and to hope for the best would make it free.
            least = volumes[0] - np.ptp(volumes) / _CLASSES - 1e-9
            partings = np.append(least, (volumes[firsts[1:]] + volumes[firsts[1:] - 1]) / 2)
            self._tables[period] = partings, np.append(np.inf, np.minimum.reduceat(costs, firsts))

    @property
    def whole_run(self) -> float:
        return float(self._tables[0][1].min())

    def rest(self, period: int, volumes: np.ndarray) -> np.ndarray:
        """The cost from the start of this period to the end of the run."""
        partings, costs = self._tables[period]
        return costs[np.searchsorted(partings, volumes, "right")]
