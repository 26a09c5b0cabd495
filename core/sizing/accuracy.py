"""Some models can't converge to EPANET's finest accuracy, and are sized at the finest that they can."""

from __future__ import annotations

from dataclasses import replace

from ..hydraulics.solver import Solver
from ..hydraulics.state import Condition
from .problem import SizingProblem

_COARSER = (1e-4, 1e-3, 1e-2)
#: Pressures below this come from diameters that are only placeholders, which say nothing of the designs to come.
_ABSURD_PRESSURE = -1e4


def at_reachable_accuracy(problem: SizingProblem) -> SizingProblem:
    """Judged by the model as it stands. It is never made coarser than its own ACCURACY."""
    own = float(problem.network.option("ACCURACY", "0.001"))
    if own <= problem.accuracy or _converges(problem):
        return problem
    coarser = (replace(problem, accuracy=value) for value in sorted({min(value, own) for value in _COARSER}))
    return next(filter(_converges, coarser), problem)


def _converges(problem: SizingProblem) -> bool:
    with Solver(problem.model) as solver:
        for state in solver.run():
            if state.condition in (Condition.UNBALANCED, Condition.UNSTABLE):
                return bool(state.pressure.min() < _ABSURD_PRESSURE)
    return True
