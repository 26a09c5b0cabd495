"""What the index means in practice: each pipe closed in turn, in the designs that are set side by side."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from ..outages import Closures, close_each_pipe
from ..search import CancelledError, Progress
from ..text import tr
from .result import TradeoffResult

#: In the measure of `Closures.work`, of which a slow core does about 400,000 a second. This much is for all designs.
_WORK = 600_000
#: The knee alone, which is mapped, may take this much for each second of the time limit.
_KNEE_WORK_A_SECOND = 100_000


def with_closures(result: TradeoffResult, time_limit: float, progress: Progress) -> TradeoffResult:
    """The knee first, then the two ends, then the rest, for as long as the work allows and nobody cancels."""
    found: dict[int, Closures] = {}
    left = float(_WORK)
    with suppress(CancelledError):
        progress.check()
        progress.say(tr("Closing each pipe in turn."))
        for number in dict.fromkeys([result.knee.number, 1, len(result.designs), *result.compared]):
            design = result.compared[number]
            most = left if found else max(left, _KNEE_WORK_A_SECOND * time_limit)
            least = design.space.constraints.least_pressure[0]
            found[number] = close_each_pipe(design.network, least, progress, most)
            left -= found[number].work
    return replace(result, closures=found)
