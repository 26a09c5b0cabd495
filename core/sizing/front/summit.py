"""A quick look for the most resilient design, whatever its cost and the other limits.

Beside fixed pipes, some smaller ones give more than the largest. Between sources they can give many times more, since
the largest waste the power of one source on filling another.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..evaluate.judge import Judge, Verdict
from ..evaluate.space import Design
from .guide import Guide
from .index import Index

_MOST_CLIMBS = 8
#: Trying every size of each group in turn may take this much work: its solves, times the links and steps of each.
_MOST_WORK, _LEAST_LINKS = 40_000, 100


class Summit(NamedTuple):
    position: np.ndarray
    value: float
    #: The resilience with every pipe at its largest; minus infinity if that design tells nothing.
    largest: float


def summit(judge: Judge, lift: np.ndarray, enough: float) -> Summit:
    """It stops at a design with `enough`, and its work does not depend on the clock."""
    first, second = (_Climber(judge, lift, enough) for _ in range(2))
    top = first.solve(judge.space.choices.top)
    largest = -np.inf if top.ran_dry else first.value
    if 0 <= largest < enough:
        first.improve(top)
        if first.value < enough and (throttled := second.throttled(top)) is not top:
            second.improve(throttled)
    best = max(first, second, key=lambda climber: climber.value)
    return Summit(best.position, best.value, largest)


class _Climber:
    """Keeps the best design that it has solved."""

    def __init__(self, judge: Judge, lift: np.ndarray, enough: float) -> None:
        self._judge, self._space, self._lift, self._enough = judge, judge.space, lift, enough
        self._index = Index(judge.space)
        self.position, self.value = judge.space.choices.top, -np.inf

    def solve(self, position: np.ndarray) -> Verdict:
        verdict = self._judge.judge(Design(position, self._lift), [0])
        if (value := self._index.of(verdict)) > self.value:
            self.position, self.value = position, value
        return verdict

    def improve(self, start: Verdict) -> None:
        self._climb(start)
        self._try_each_size(len(start.runs[0].states))

    def _climb(self, verdict: Verdict) -> None:
        index, count = self._index, self._space.choices.count
        for _ in range(_MOST_CLIMBS):
            if self.value >= self._enough or (before := index.of(verdict)) == -np.inf:
                return
            if not len((guide := Guide(self._space, index, verdict, 2)).moves.group):
                return
            verdict = self.solve(guide.balanced(1.0, {}, np.zeros(count, dtype=bool), np.zeros(count)))
            if index.of(verdict) <= before:
                return

    def throttled(self, verdict: Verdict) -> Verdict:
        """With the smallest pipes into each source that takes water in, until no other starts to."""
        choices, graph = self._space.choices, self._space.graph
        others = np.ones(len(graph.start), dtype=bool)
        others[choices.pipes] = False
        part = graph.components(others)
        for _ in range(_MOST_CLIMBS):
            if self._index.of(verdict) == -np.inf:
                break
            state = verdict.runs[0].states[self._index.step(verdict)]
            filling = part[graph.junction_count :][state.demand[graph.junction_count :] > 0]
            into = np.where(state.flow > 0, graph.end, graph.start)[choices.pipes]
            position = verdict.design.position.copy()
            position[choices.group_of[np.isin(part[into], filling)]] = 0
            if np.array_equal(position, verdict.design.position):
                break
            verdict = self.solve(position)
        return verdict

    def _try_each_size(self, steps: int) -> None:
        """Linear models foresee a large change badly, and a small network can do without them."""
        top = self._space.choices.top
        a_round = int(top.sum()) * steps * max(len(self._space.graph.start), _LEAST_LINKS)
        for _ in range(_MOST_WORK // max(a_round, 1)):
            before = self.value
            for group, last in enumerate(top.tolist()):
                for rung in range(last + 1):
                    if self.value < self._enough and rung != self.position[group]:
                        self.solve(np.where(np.arange(len(top)) == group, rung, self.position))
            if self.value <= before:
                return
