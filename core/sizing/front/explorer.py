"""The steps that improve a front. Each starts from a design on it, and every design that is solved may join it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..evaluate.judge import Verdict
from ..evaluate.space import Design
from ..search.basins import Neighbourhood
from ..search.mending import mend
from ..search.workspace import Workspace
from .front import Front
from .guide import Guide
from .index import Index

#: The proposals of one climb, the parts of a failed one that are tried by themselves, and the rounds of a mending.
_PROPOSALS, _PARTS, _MENDING = 6, 8, 60
#: The combinations of moves that are solved around one design.
_COMBINATIONS = 16
_MOST_REMEMBERED = 200_000


class Trial(NamedTuple):
    verdict: Verdict
    value: float

    def net_cost(self, price: float) -> tuple[float, float]:
        """After its violation, so that designs which hold come first."""
        return self.verdict.violation, self.verdict.cost - price * self.value

    @property
    def position(self) -> np.ndarray:
        return self.verdict.design.position


class Explorer:
    """The pumps keep the heads `lift`. A `price` is what a whole unit of resilience is worth."""

    def __init__(self, workspace: Workspace, front: Front, lift: np.ndarray) -> None:
        self._workspace, self._space, self._generator = workspace, workspace.space, workspace.random
        self.front, self.index, self._lift = front, Index(workspace.space), lift
        self._solved: set[int] = set()

    def solve(self, position: np.ndarray) -> Trial:
        return self._offer(self._workspace.assess(Design(position.astype(int), self._lift)))

    def _offer(self, verdict: Verdict) -> Trial:
        value = self.index.of(verdict)
        if verdict.feasible and self.front.admits(verdict.cost, value):
            verdict = self._workspace.widen(verdict)
            if verdict.feasible:
                self.front.add(verdict.cost, value, verdict.design.position)
        return Trial(verdict, value)

    def _mended(self, trial: Trial) -> Trial:
        if trial.verdict.feasible:
            return trial
        return self.solve(mend(self._workspace, trial.verdict, rounds=_MENDING, settles=False).design.position)

    def _solve_if_new(self, position: np.ndarray) -> None:
        if len(self._solved) > _MOST_REMEMBERED:
            self._solved.clear()
        if (key := hash(tuple(position.tolist()))) not in self._solved and not self._workspace.budget.over:
            self._solved.add(key)
            self.solve(position)

    def climb(self, start: Trial, price: float, noise: float = 0.0, proposals: int = _PROPOSALS) -> Trial:
        """Towards the design whose cost, net of its resilience, is least. `noise` varies the first proposal."""
        best, count = start, self._space.choices.count
        guide, held, multipliers = None, np.zeros(count, dtype=bool), dict[int, float]()
        for _ in range(proposals):
            if self._workspace.budget.over or best.value == -np.inf:
                break
            if guide is None or guide.verdict is not best.verdict:
                guide = Guide(self._space, self.index, best.verdict, 2)
            if not len(guide.moves.group):
                break
            factors = np.exp(noise * self._generator.standard_normal(count))
            position = guide.balanced(price, multipliers, held, factors)
            if not (changed := position != best.position).any():
                break
            trial = self.solve(position)
            if trial.verdict.sound and not trial.verdict.feasible:
                guide.raise_prices(multipliers, trial.verdict, price)
                trial = self._mended(trial)
            if trial.net_cost(price) < best.net_cost(price) or (noise and trial.verdict.feasible):
                best = trial
            else:
                best = self._in_parts(best, position, price)
                held |= changed & (position != best.position) & (self._generator.random(count) < 0.3)
            noise = 0.0
        return best

    def _in_parts(self, best: Trial, other: np.ndarray, price: float) -> Trial:
        """Takes from another design each patch of changes that pays. Patches that don't touch hardly interact."""
        choices, graph = self._space.choices, self._space.graph
        changed, links = other != best.position, np.zeros(len(graph.start), dtype=bool)
        links[choices.pipes] = changed[choices.group_of]
        patch = graph.components(links)[graph.start[choices.pipes[choices.first]]]
        patches = self._generator.permutation(np.unique(patch[changed]))
        for part in np.array_split(patches, min(len(patches), _PARTS)) if len(patches) > 1 else ():
            if not self._workspace.budget.over:
                trial = self.solve(np.where(changed & np.isin(patch, part), other, best.position))
                trial = self._mended(trial) if self._space.constraints.limits_flows else trial
                best = trial if trial.net_cost(price) < best.net_cost(price) else best
        return best

    def shake(self, start: Trial, price: float) -> None:
        self.climb(start, price, self._generator.uniform(0.0, 0.5) * (self._generator.random() < 0.7))

    def reroute(self, start: Trial, price: float) -> None:
        """Climbs from a design whose flows take another way, and keeps the patches of it that pay."""
        design = Neighbourhood(self._space, start.verdict, self._generator).jump().rounded(0.5)
        found = self.climb(self._mended(self.solve(design.position)), price)
        self._in_parts(start, found.position, price)

    def borrow(self, start: Trial, price: float) -> None:
        """Takes patches from another design of the front, mostly a near one."""
        place = int(self.front.costs.searchsorted(start.verdict.cost))
        distance = int(len(self.front) ** self._generator.random()) * self._generator.choice([-1, 1])
        self._in_parts(start, self.front.positions[np.clip(place + distance, 0, len(self.front) - 1)], price)

    def combine(self, start: Trial, price: float) -> None:
        """Fills the front in around a design."""
        guide = Guide(self._space, self.index, start.verdict, 2)
        if len(guide.moves.group):
            for position in guide.combined(price, self.front, self._generator, _COMBINATIONS):
                self._solve_if_new(position)
