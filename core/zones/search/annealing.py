"""Simulated annealing over forests: loops are opened elsewhere, and PRVs come, go and move."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from ...search import Budget
from .forest import Forest, Shape

T = TypeVar("T")

#: Moves between looks at the clock.
_BATCH = 200
#: The share of the time that may pass before the cooling is hurried to end within it.
_GRACE = 0.25
#: A start that has not been beaten after this share of the moves is forgotten, so that each line offers its own.
_FORGOTTEN = 0.7
#: The shares of the moves that open a loop elsewhere, and that add a PRV. The rest move or remove one.
_REGRAFTS, _ADDITIONS = 0.85, 0.04


def anneal(
    forest: Forest, moves: int, hot: float, cold: float, generator: np.random.Generator, budget: Budget
) -> tuple[Shape, bool]:
    """The cheapest forest met, and whether time ran short, so that the run can't be repeated."""
    chance = _draws(generator).__next__
    mover, best, least, cost = _Mover(forest, chance), forest.shape(), forest.cost, forest.cost
    seconds, hurried, done, first = max(budget.remaining, 1e-9), False, 0, cost
    while done < moves:
        late = (1 - budget.remaining / seconds - _GRACE) / (1 - _GRACE)
        hurried |= budget.over or late > done / moves
        if budget.over:
            break
        temperature = hot * (cold / hot) ** max(done / moves, late)
        if done <= _FORGOTTEN * moves < done + _BATCH and least == first:
            best, least = forest.shape(), cost
        budget.tick()
        mover.look()
        for _ in range(_BATCH):
            if not mover.move():
                continue
            if forest.cost - cost > -temperature * math.log(1 - chance()):
                forest.undo()
                continue
            forest.keep()
            if (cost := forest.cost) < least * (1 - 1e-9):
                best, least = forest.shape(), cost
        done += _BATCH
    return best, hurried


def _draws(generator: np.random.Generator) -> Iterator[float]:
    """One at a time, they would take longer than the moves."""
    while True:
        yield from generator.random(10 * _BATCH).tolist()


class _Mover:
    def __init__(self, forest: Forest, chance: Callable[[], float]) -> None:
        self._forest, self._random, ground = forest, chance, forest.ground
        self._ways = [
            (link, node, other)
            for node, around in enumerate(ground.ways)
            for link, other in around
            if forest.parent[node] >= 0 and forest.zone[other] >= 0 and ground.sites.passes(link, other)
        ]
        self._fed = [node for node, parent in enumerate(forest.parent) if parent >= 0]
        self._has_loops = any(link not in (forest.link[node], forest.link[other]) for link, node, other in self._ways)
        self._heads: list[int] = []

    def look(self) -> None:
        """Notes where the PRVs are now."""
        reduced = self._forest.reduced
        self._heads = [node for node in self._fed if reduced[node]]

    def move(self) -> bool:
        """Whether anything was changed."""
        draw, forest = self._random(), self._forest
        if not self._fed:
            return False
        if draw < _REGRAFTS and self._has_loops:
            return self._regraft()
        if not self._heads or self._random() < _ADDITIONS / (1 - _REGRAFTS):
            forest.toggle(self._any(self._fed))
            return True
        return self._shift(self._any(self._heads))

    def _any(self, items: Sequence[T]) -> T:
        return items[int(self._random() * len(items))]

    def _shift(self, node: int) -> bool:
        """Takes a PRV off, and mostly puts one a few links up or down."""
        forest, other, draw = self._forest, node, self._random()
        if not forest.reduced[node]:
            return False
        while draw < 0.8:
            onward = forest.children[other] if draw < 0.4 else (forest.parent[other],)
            other = self._any(onward) if onward else other
            if forest.parent[other] < 0 or forest.reduced[other]:
                return False
            if self._random() < 0.6:
                forest.toggle(other)
                break
        forest.toggle(node)
        return True

    def _regraft(self) -> bool:
        forest, chance = self._forest, self._random
        links, reduced = forest.link, forest.reduced
        for _ in range(20):
            link, node, source = self._any(self._ways)
            if link != links[node] and link != links[source]:
                break
        else:
            return False
        own, others = self._sides(node, source)
        # The flow turns round between the node and the cut, so no PRV or check valve may lie there.
        last = -1
        for step in own:
            if links[step] < 0:
                break
            last += 1
            if reduced[step] or not forest.ground.sites.passes(links[step], step):
                break
        if last < 0:
            return False
        crosses = forest.zone[node] != forest.zone[source]
        cut = last if crosses and chance() < 0.2 else min(int(-2 * math.log(1 - chance())), last)
        through_prv = chance() < (0.8 if reduced[own[cut]] else 0.03)
        if crosses and not self._fits(own[cut], source, through_prv):
            return False
        forest.regraft(own, cut, others, link, source, through_prv)
        return True

    def _fits(self, top: int, source: int, through_prv: bool) -> bool:
        """Whether the zone of `source` has a head that could suit all behind `top`. It saves working out the rest."""
        forest = self._forest
        head, piece = forest.head_of(source), forest.summary[top]
        zone, supply = forest.summary[head], forest.terms.supplies.get(head)
        if piece[5][-1] > zone[6] and forest.summary[forest.head_of(top)][6] >= piece[5][-1]:
            return False
        return through_prv or piece[6] >= (supply.static_head - 1e-6 if supply else zone[5][-1])

    def _sides(self, node: int, source: int) -> tuple[list[int], list[int]]:
        """The nodes from each up to where their ways meet, which is left out, or else up to their supplies."""
        parent, own, others = self._forest.parent, [node], [source]
        seen_own, seen_others = {node}, {source}
        while node >= 0 or source >= 0:
            if node >= 0 and (node := parent[node]) >= 0:
                if node in seen_others:
                    return own, others[: others.index(node)]
                own.append(node)
                seen_own.add(node)
            if source >= 0 and (source := parent[source]) >= 0:
                if source in seen_own:
                    return own[: own.index(source)], others
                others.append(source)
                seen_others.add(source)
        return own, others
