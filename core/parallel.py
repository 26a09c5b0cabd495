"""Independent tasks side by side, in such a way that timing never changes the answer."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from typing import Any, Callable, Generic, TypeVar

from .blas import one_thread
from .search import REPORT_EVERY, Budget, Search

T = TypeVar("T")

#: Tasks in flight. It never follows the number of cores, so that every machine finds the same answer.
_AHEAD = 4
#: A widening pipeline starts with few, since early tasks gain most from each other's results, and has one more for
#: each so many tasks done. A machine with many cores soon gets that far.
_FIRST_AHEAD, _TASKS_A_PLACE, _MOST_AHEAD = 3, 24, 32


class Pipeline(Generic[T]):
    """Runs tasks side by side and hands their results back in the order they were given.

    A task can depend only on results taken before it was given, so timing never changes the answer.
    """

    def __init__(self, executor: Executor, budget: Budget, widening: bool = False) -> None:
        self._widening, self._taken = widening, 0
        self._executor = executor
        self._budget = budget
        self._waiting: deque[Future[T]] = deque()

    def __len__(self) -> int:
        return len(self._waiting)

    @property
    def has_room(self) -> bool:
        widened = min(_FIRST_AHEAD + self._taken // _TASKS_A_PLACE, _MOST_AHEAD)
        return len(self._waiting) < (widened if self._widening else _AHEAD)

    def give(self, function: Callable[..., T], *arguments: Any) -> None:
        self._waiting.append(self._executor.submit(function, *arguments))

    def take(self) -> T:
        while not wait([self._waiting[0]], REPORT_EVERY).done:
            self._budget.tick()
        self._budget.tick()
        self._taken += 1
        return self._waiting.popleft().result()

    def drop(self) -> None:
        wait([future for future in self._waiting if not future.cancel()])


@contextmanager
def pipeline(search: Search, budget: Budget, widening: bool = False) -> Iterator[Pipeline[Any]]:
    """A pipeline whose tasks watch `budget`. Leaving it abandons the budget and waits for them to end."""
    with ExitStack() as stack:
        stack.enter_context(one_thread())
        executor = search.executor or stack.enter_context(ThreadPoolExecutor(_cores(), "waterwright"))
        tasks: Pipeline[Any] = Pipeline(executor, budget, widening)
        stack.callback(tasks.drop)
        stack.callback(budget.abandon)
        yield tasks


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool(Generic[T]):
    """Lends each running task a solver of its own, and keeps it open for the next task."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make
        self._idle: deque[T] = deque()
        self.members: list[T] = []

    @contextmanager
    def borrow(self) -> Iterator[T]:
        try:
            member = self._idle.pop()
        except IndexError:
            member = self._make()
            self.members.append(member)
        try:
            yield member
        finally:
            self._idle.append(member)

    def close(self) -> None:
        for member in self.members:
            member.close()  # type: ignore[attr-defined]
