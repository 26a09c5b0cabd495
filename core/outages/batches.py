"""Many small changes to one model, solved side by side with the same answer on any machine."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing
from typing import Callable, TypeVar

import numpy as np

from ..hydraulics.library import Option
from ..hydraulics.stepper import Stepper
from ..network.model import Network
from ..parallel import Pool, pipeline
from ..search import Budget, Progress, Search

T = TypeVar("T")

#: A batch starts from fresh flows, so it does not matter which solver takes it. Later solves start from the last.
_BATCH = 32
#: EPANET's usual accuracy, and the error below which it is to damp its steps, for a solve that failed without.
_EASED = {Option.ACCURACY: 1e-3, Option.DAMP_LIMIT: 0.1}


class TrialSolver(Stepper):
    """Solves a steady model again and again."""

    def __init__(self, network: Network, progress: Progress) -> None:
        super().__init__(network)
        self._progress = progress

    def forget(self) -> None:
        self._must_start_cold = True

    def converges(self) -> bool:
        """Whether the results can be read. It tries from the last flows, then afresh, and then more gently."""
        if self._attempt(True) or self._attempt(False):
            return True
        own = {option: self.option(option) for option in _EASED}
        for option, value in _EASED.items():
            self.set_option(option, max(value, own[option]))
        converged = self._attempt(False)
        for option, value in own.items():
            self.set_option(option, value)
        return converged

    def _attempt(self, warm: bool) -> bool:
        if self._progress.cancelled:
            return False
        self.start(warm)
        return self.balance() and bool(np.isfinite(self.pressure).all())


def solve_each(
    model: Network, items: Sequence[int], solve: Callable[[TrialSolver, int], T], progress: Progress
) -> tuple[list[T], int]:
    """What `solve` gives for each item, and the number of solves. It must leave the model as it found it."""
    found: list[T] = []
    pool = Pool(lambda: TrialSolver(model, progress))

    def batch(first: int) -> list[T]:
        with pool.borrow() as solver:
            solver.forget()
            return [solve(solver, item) for item in items[first : first + _BATCH]]

    waiting = list(range(0, len(items), _BATCH))[::-1]
    # The budget has no clock to show, so it reports to nobody.
    with closing(pool), pipeline(Search(), Budget(math.inf, Progress()), widening=True) as tasks:
        while waiting or len(tasks):
            while waiting and tasks.has_room:
                tasks.give(batch, waiting.pop())
            found += tasks.take()
            progress.check()
            progress.advance(len(found) / len(items))
    return found, sum(solver.solves for solver in pool.members)
