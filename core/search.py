"""What every optimiser shares: its settings, its clock, progress and cancelling."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from enum import Enum
from typing import Protocol, TypeVar

from .errors import InputError, WaterwrightError
from .text import fixed, tr

T = TypeVar("T")

REPORT_EVERY = 0.2  # seconds


class StopReason(str, Enum):
    """Why a search ended. The values are what `STOP_REASON` returns."""

    OPTIMAL = "proved optimal"
    STALLED = "stalled"
    FINISHED = "finished"
    TIME_LIMIT = "time limit"
    CANCELLED = "cancelled"

    def explained(self) -> str:
        return {
            StopReason.OPTIMAL: tr("The answer is proved optimal."),
            StopReason.STALLED: tr("The search ended when it stopped finding anything better."),
            StopReason.FINISHED: tr("The method ran to its end."),
            StopReason.TIME_LIMIT: tr("The search ended at its time limit; more time may find better."),
            StopReason.CANCELLED: tr("The search was cancelled; this is the best answer found until then."),
        }[self]


class CancelledError(WaterwrightError):
    def __init__(self) -> None:
        super().__init__(tr("Cancelled before there was any result."))


@dataclass(frozen=True)
class Search:
    """How to search. `executor` takes the independent tasks; by default a thread for each core does."""

    method: str = "auto"
    time_limit: float = 45.0
    iterations: int = 10_000
    seed: int = 0
    executor: Executor | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if not 0 < self.time_limit < math.inf:
            raise InputError(tr("The time limit must be above zero seconds."))
        if self.iterations < 1:
            raise InputError(tr("The number of iterations must be at least 1."))
        if self.seed < 0:
            raise InputError(tr("The seed must be zero or more."))

    def pick(self, methods: Mapping[str, T]) -> T:
        if self.method not in methods:
            raise InputError(
                tr("There is no method '{name}'. Use one of: {known}.", name=self.method, known=", ".join(methods))
            )
        return methods[self.method]


class Feedback(Protocol):
    """The part of QGIS's feedback object that is used here."""

    def isCanceled(self) -> bool: ...
    def setProgress(self, progress: float) -> None: ...
    def setProgressText(self, text: str) -> None: ...


class Progress:
    """Passes progress out and a wish to cancel in. Without `feedback` it is silent."""

    def __init__(self, feedback: Feedback | None = None) -> None:
        self._feedback = feedback
        self._cancelled = False

    def cancel(self) -> None:
        self._cancelled = True

    @property
    def cancelled(self) -> bool:
        return self._cancelled or (self._feedback is not None and self._feedback.isCanceled())

    def check(self) -> None:
        """For work that has nothing to show until it is done."""
        if self.cancelled:
            raise CancelledError

    def advance(self, fraction: float) -> None:
        if self._feedback is not None:
            self._feedback.setProgress(100 * min(fraction, 1.0))

    def say(self, text: str) -> None:
        if self._feedback is not None:
            self._feedback.setProgressText(text)


class Budget:
    """A search's clock and its record of improvements, as (seconds, value)."""

    def __init__(self, seconds: float, progress: Progress, parent: Budget | None = None, patience: float = 1.0) -> None:
        self._patience = patience
        self.progress = progress
        self.history: list[tuple[float, float]] = []
        self._parent = parent
        self._started = time.monotonic()
        self._seconds = seconds
        self._abandoned, self._records = False, True
        self._reported = self._announced = -math.inf
        self._news = ""
        #: What its search does not count, and is added to each value that it records.
        self.fixed_cost: float = parent.fixed_cost if parent else 0.0

    def share(self, fraction: float, patience: float = 1.0, records: bool = True) -> Budget:
        """A budget for one stage, with a part of the time that is left.

        It ends after the share `patience` of that time if it has had no improvement by then. Unless it `records`, its
        improvements are announced, but count here only once they are adopted.
        """
        stage = Budget(self.remaining * fraction, self.progress, self, patience)
        stage._records = records
        return stage

    def adopt(self, stage: Budget) -> None:
        for seconds, value in stage.history:
            if not self.history or value < self.history[-1][1]:
                self.history.append((seconds + stage._started - self._started, value))
        if self._parent:
            self._parent.adopt(self)

    @property
    def _fruitless(self) -> bool:
        own = self._patience < 1 and not self.history and self.elapsed > self._patience * self._seconds
        return own or (self._parent is not None and self._parent._fruitless)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return max(0.0, self._seconds - self.elapsed)

    @property
    def over(self) -> bool:
        return self._abandoned or not self.remaining or self._fruitless or self.progress.cancelled

    def abandon(self) -> None:
        """Ends the tasks that are still running on this budget."""
        self._abandoned = True

    def reason(self, otherwise: StopReason) -> StopReason:
        if self.progress.cancelled:
            return StopReason.CANCELLED
        return otherwise if self.remaining and not self._fruitless else StopReason.TIME_LIMIT

    def improved(self, value: float, news: str = "") -> None:
        """Records a value if it is the least so far. `news` is what users are told; by default a cost."""
        self._record(value + self.fixed_cost, news)

    def _record(self, value: float, news: str) -> None:
        if not self.history or value < self.history[-1][1]:
            self.history.append((self.elapsed, value))
            if self._parent and self._records:
                self._parent._record(value, news)
            else:
                self._announce(news or tr("Best cost so far: {cost}", cost=fixed(value)))
        self.tick()

    def _announce(self, news: str) -> None:
        if self._parent:
            self._parent._announce(news)
        else:
            self._news = news

    def tick(self, done: float = 0.0) -> None:
        """Reports the time used, or the fraction `done` if that is more."""
        if self._parent:
            self._parent.tick()
        elif (now := self.elapsed) > self._reported + REPORT_EVERY:
            self._reported = now
            self.progress.advance(max(done, now / self._seconds))
            if self._news and now > self._announced + 1:
                self.progress.say(self._news)
                self._news, self._announced = "", now
