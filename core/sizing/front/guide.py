"""What the linearised hydraulics foresee around one design, and the designs that they propose."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..evaluate.judge import Verdict
from ..evaluate.response import Effects, Response, neighbouring_moves
from ..evaluate.space import Space
from ..search.kicks import NEARLY_FITS
from .front import Front
from .index import Index
from .matching import matched

#: Letting each pipe's flow adjust to its move takes a solve a pipe, so it is done only up to this many links.
_FEW_LINKS = 600
#: The limits that are followed, the moves that are combined, and how many sets of three and four of them are drawn.
_MOST_ROWS, _CORE, _DRAWN = 16, 40, 1500


class Guide:
    """`reach` is how many rungs a group may move. A `price` is what a whole unit of resilience is worth."""

    def __init__(self, space: Space, index: Index, verdict: Verdict, reach: int) -> None:
        self._space, self._index, self.verdict, self._reach = space, index, verdict, reach
        position, self._response = verdict.design.position, Response(space, verdict)
        moves = neighbouring_moves(space.choices, position, reach, cheapest=False)
        carrying = space.constraints.position_to_carry(verdict.greatest_flow / NEARLY_FITS)
        self.moves = moves.subset((moves.target > moves.origin) | (moves.target >= carrying[moves.group]))
        self._effects = Effects(self._response, self.moves, space.linear.link_count <= _FEW_LINKS)
        self._count = len(self.moves.group)

    @cached_property
    def _costs(self) -> np.ndarray:
        return self._effects.costs()[: self._count]

    @cached_property
    def _hydraulic_gains(self) -> np.ndarray:
        row = self._index.gradient(self._response)
        return self._effects.by_variable((0, self._index.step(self.verdict)), row[None])[0, : self._count]

    @cached_property
    def _gains(self) -> np.ndarray:
        return self._hydraulic_gains + self._index.uniformity_gains(self.verdict, self.moves)

    def _slopes(self, limits: np.ndarray) -> np.ndarray:
        """What each move does to these slacks, each at its tightest moment."""
        runs, found = self.verdict.runs, np.zeros((len(limits), self._count))
        places = np.argmin([run.least_slack[limits] for run in runs], axis=0).tolist()
        moments = [(place, int(runs[place].slack[:, limit].argmin())) for place, limit in zip(places, limits)]
        for moment in dict.fromkeys(moments):
            chosen = np.array([moment == other for other in moments])
            found[chosen] = self._effects.matrix(moment, limits[chosen])[:, : self._count]
        return found

    def _worth(self, multipliers: dict[int, float]) -> np.ndarray:
        limits = np.array([limit for limit in multipliers if self.verdict.least_slack[limit] < np.inf], dtype=int)
        return np.array([multipliers[limit] for limit in limits]) @ self._slopes(limits)

    def raise_prices(self, multipliers: dict[int, float], trial: Verdict, price: float) -> None:
        """Doubles the multipliers of the limits that a proposal missed. A new one starts where it turns some move."""
        slack = np.where(self.verdict.least_slack < np.inf, trial.least_slack, np.inf)
        missed = self._response.worst(slack, 0.0)
        if len(missed) > _MOST_ROWS:  # So many are overloaded pipes, which mending relieves far sooner.
            missed = missed[missed < self._space.graph.node_count][:_MOST_ROWS]
        if not len(missed):
            return
        taken = trial.design.position[self.moves.group] == self.moves.target
        stake = np.abs(self._costs - price * self._gains) + 0.05 * np.abs(self._costs)
        for limit, slopes in zip(missed.tolist(), self._slopes(missed)):
            harm = np.where(taken, -slopes, slopes)
            if (turning := harm > 0.1 * harm.max(initial=0.0)).any():
                first = float((stake[turning] / harm[turning]).min())
                multipliers[limit] = max(2 * multipliers.get(limit, 0.0), first)

    def balanced(self, price: float, multipliers: dict[int, float], held: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """The design with the least cost net of its resilience. `noise` has a factor for each group's costs."""
        moves, index, graph, reach = self.moves, self._index, self._space.graph, self._reach
        choices, position = self._space.choices, self.verdict.design.position
        scores = self._costs * noise[moves.group] - self._worth(multipliers)
        alone = choices.members[moves.group] == 1
        free = np.flatnonzero(alone & ~held[moves.group])
        bores = np.tile(index.present_bores(position)[:-1], (2 * reach + 1, 1))
        table, rungs = np.zeros(bores.shape), np.zeros(bores.shape, dtype=int)
        step, pipes = (moves.target - moves.origin)[free], choices.pipes[choices.first[moves.group[free]]]
        bores[reach + step, pipes], rungs[reach + step, pipes] = index.bores[pipes, moves.target[free]], step
        table[reach + step, pipes] = (scores - price * self._hydraulic_gains)[free]
        weights = np.zeros(graph.node_count)
        weights[: graph.junction_count] = price * np.maximum(index.shares(self.verdict), 0.0)
        every = np.arange(bores.shape[1])
        options = matched(np.array([graph.start[every], graph.end[every]]), bores, table, weights)
        position = position + rungs[options, every][choices.pipes[choices.first]]
        # Pipes that must get one size can't choose by themselves, so their group takes its best move as a whole.
        if not alone.all():
            scores = np.where(alone | held[moves.group], 0.0, scores - price * self._gains)
            for move in np.argsort(-scores, kind="stable")[len(scores) - (scores < 0).sum() :]:
                position[moves.group[move]] = moves.target[move]
        return position

    def combined(self, price: float, front: Front, generator: np.random.Generator, most: int) -> list[np.ndarray]:
        """The designs, up to four moves away, that are foreseen to hold and to pass the front by most."""
        verdict, moves = self.verdict, self.moves
        limits = self._response.worst(verdict.least_slack, np.inf)[:_MOST_ROWS]
        regret = (self._costs - price * self._gains) + 0.5 * np.abs(self._costs) * generator.normal(size=self._count)
        core = np.argsort(regret, kind="stable")[:_CORE]
        none = len(core)
        pairs = np.array(np.triu_indices(none + 1, 1))
        drawn = generator.integers(none + 1, size=(4, _DRAWN))
        drawn[3, ::2] = none
        sets = np.hstack([np.vstack([pairs, np.full(pairs.shape, none)]), drawn])
        groups = np.sort(np.where(sets < none, np.append(moves.group[core], 0)[sets], -1 - np.arange(4)[:, None]), 0)
        effects = np.vstack([self._costs, self._gains, self._slopes(limits)])[:, core]
        cost, gain, *slacks = np.hstack([effects, np.zeros((len(effects), 1))])[:, sets].sum(axis=1)
        lead = self._index.of(verdict) + gain - front.best_within(verdict.cost + cost)
        holds = (np.reshape(slacks, (len(limits), len(cost))) + verdict.least_slack[limits, None] >= 0).all(axis=0)
        likely = np.flatnonzero(holds & (lead > 0) & np.diff(groups, axis=0).all(axis=0))
        found = []
        for chosen in sets[:, likely[np.argsort(-lead[likely], kind="stable")[:most]]].T:
            position, taken = verdict.design.position.copy(), core[chosen[chosen < none]]
            position[moves.group[taken]] = moves.target[taken]
            found.append(position)
        return found
