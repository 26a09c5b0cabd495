"""Runs a sizing method and turns what it finds into a replayed result, or into a reason why there is none."""

from __future__ import annotations

from ..search import Budget, Progress, Search, StopReason
from ..text import listing, tr
from .evaluate.judge import Judge
from .evaluate.space import Space
from .finish import audited
from .problem import SizingProblem
from .refusal import refusal, too_much_pressure
from .resilient import search_resilient
from .result import SizingResult
from .search.outcome import Outcome
from .stages import METHODS, search_sizes

__all__ = ["METHODS", "finished", "size_pipes"]

_SECONDS_A_LINK = 2e-4


def size_pipes(problem: SizingProblem, search: Search | None = None, progress: Progress | None = None) -> SizingResult:
    """The cheapest design that the method finds. Raises `InfeasibleError` if none meets the limits."""
    search = search or Search()
    # In a very large network, replaying and writing the answer take a noticeable part of the limit.
    closing_time = min(0.08 * search.time_limit, _SECONDS_A_LINK * len(problem.network.links))
    budget = Budget(search.time_limit - closing_time, progress or Progress())
    searcher = search_resilient if problem.limits.min_resilience else search_sizes
    space, outcome = searcher(problem.reachable(), search, budget)
    return finished(space, outcome, search, budget)


def finished(
    space: Space, outcome: Outcome, search: Search, budget: Budget, given: SizingProblem | None = None
) -> SizingResult:
    """`given` is the problem before any booster was put in."""
    if outcome.best is None or not outcome.feasible:
        raise refusal(space, outcome)
    seconds, design = budget.elapsed, outcome.best.design
    proved = outcome.reason is StopReason.OPTIMAL
    started_here = search.method == "auto" and not proved and design.key == space.present().key
    audit = audited(space, design, started_here, given)
    if audit.breaches:
        raise audit.refusal(
            too_much_pressure(space, audit)
            or tr("The design found did not hold when its model was solved afresh, so it is not reported:")
        )
    verdict = Judge(space).figures(design, (replay.states for replay in audit.replays))
    result = SizingResult(space, search, audit.network, verdict, outcome, budget.history, seconds, [], audit)
    result.tell([*space.problem.warnings, *_opened(result)])
    return result


def _opened(result: SizingResult) -> list[str]:
    before, after = result.space.network.pipes, result.network.pipes
    names = [
        after[pipe].name for pipe in result.sizes if (before[pipe].status, after[pipe].status) == ("CLOSED", "OPEN")
    ]
    text = tr("These pipes were closed in the model, and the design builds and opens them: {names}.")
    return [text.format(names=listing(names))] if names else []
