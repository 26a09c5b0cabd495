"""Network resilience (Prasad and Park, 2004) of any design, and what it depends on.

It is Σ U·Q·(H − Hmin) over the power supplied beyond the need. A junction's uniformity U follows from the bores alone,
and the rest from the hydraulics.
"""

from __future__ import annotations

import numpy as np

from ...conditions.demand import peak_time
from ...hydraulics.state import State
from ..evaluate.choices import UNBUILT
from ..evaluate.judge import Verdict
from ..evaluate.response import Moves, Response
from ..evaluate.space import Space


class Index:
    """Its tables have a last row for "no pipe", which pads the lists of each junction's pipes."""

    def __init__(self, space: Space) -> None:
        network, choices, graph = space.network, space.choices, space.graph
        self._space, self._peak, count = space, peak_time(network), len(network.pipes)
        own = [pipe.diameter * (pipe.status != "CLOSED") for pipe in network.pipes]
        #: By pipe and rung; 0 where the pipe is closed or not built.
        self.bores = np.tile(np.array([*own, 0.0])[:, None], choices.cost.shape[1])
        is_open = (self.bores[choices.pipes, 0] > 0) | choices.optional[choices.group_of]
        self.bores[choices.pipes] = choices.diameter * (choices.size[choices.group_of] != UNBUILT) * is_open[:, None]
        #: Of each pipe; `choices.count` if it is not being sized.
        self.group = np.full(count + 1, choices.count)
        self.group[choices.pipes] = choices.group_of
        at = [[link for link, _ in links if link < count] for links in graph.neighbours[: graph.junction_count]]
        width = max(1, *map(len, at))
        self._pipes_at = np.array([pipes + [count] * (width - len(pipes)) for pipes in at]).T
        least = space.constraints.least_pressure[0][: graph.junction_count]
        required = np.where(np.isfinite(least), least, 0.0) / space.units.pressure_per_head
        self._needed_head = network.elevations()[: graph.junction_count] + required

    def present_bores(self, position: np.ndarray) -> np.ndarray:
        return self.bores[np.arange(len(self.group)), np.append(position, 0)[self.group]]

    def step(self, verdict: Verdict) -> int:
        """Of the base case, at the greatest demand."""
        states = verdict.runs[0].states
        return next((step for step, state in enumerate(states) if state.time >= self._peak), len(states) - 1)

    def of(self, verdict: Verdict) -> float:
        """Minus infinity where the run can't be trusted, nobody draws water, or there is no power to spare."""
        if not verdict.sound or not verdict.runs[0].states:
            return -np.inf
        surplus, spare = self._powers(state := verdict.runs[0].states[self.step(verdict)])
        if not spare > 0 or not (state.demand[: len(surplus)] > 0).any():
            return -np.inf
        return float(_uniformity(self.present_bores(verdict.design.position)[self._pipes_at]) @ surplus / spare)

    def shares(self, verdict: Verdict) -> np.ndarray:
        """What each junction would add to the index if its pipes were all alike."""
        surplus, spare = self._powers(verdict.runs[0].states[self.step(verdict)])
        return surplus / spare

    def _powers(self, state: State) -> tuple[np.ndarray, float]:
        """The surplus at each junction, and all that is supplied beyond the need."""
        graph, pumps, junctions = self._space.graph, self._space.constraints.pumps, len(self._needed_head)
        drawn = np.maximum(state.demand[:junctions], 0.0)
        supplied = drawn @ state.head[:junctions] - state.demand @ state.head
        if len(pumps):
            supplied += state.flow[pumps] @ (state.head[graph.end[pumps]] - state.head[graph.start[pumps]])
        return drawn * (state.head[:junctions] - self._needed_head), supplied - drawn @ self._needed_head

    def gradient(self, response: Response) -> np.ndarray:
        """The change for each cause of `Linearisation`, with the uniformities held. It takes one adjoint solve."""
        verdict, graph, pumps = response.verdict, self._space.graph, self._space.constraints.pumps
        step, junctions, value = self.step(verdict), graph.junction_count, self.of(verdict)
        state = verdict.runs[0].states[step]
        drawn = np.zeros(graph.node_count)
        drawn[:junctions] = np.maximum(state.demand[:junctions], 0.0)
        on_heads = value * (state.demand - drawn)
        on_heads[:junctions] += drawn[:junctions] * _uniformity(
            self.present_bores(verdict.design.position)[self._pipes_at]
        )
        np.add.at(on_heads, graph.end[pumps], -value * state.flow[pumps])
        np.add.at(on_heads, graph.start[pumps], value * state.flow[pumps])
        source_head = state.head * (np.arange(graph.node_count) >= junctions)
        supply = source_head[graph.start] - source_head[graph.end]
        supply[pumps] += state.head[graph.end[pumps]] - state.head[graph.start[pumps]]
        return response.of_sum((0, step), on_heads, -value * supply) / self._powers(state)[1]

    def uniformity_gains(self, verdict: Verdict, moves: Moves) -> np.ndarray:
        """What each move by itself adds to the index through the uniformities, with the heads held."""
        choices, graph = self._space.choices, self._space.graph
        sized, move = choices.expand(moves.group)
        ends = np.concatenate([graph.start[choices.pipes[sized]], graph.end[choices.pipes[sized]]])
        move, node = np.divmod(np.unique(np.tile(move, 2) * graph.node_count + ends), graph.node_count)
        move, node = move[node < graph.junction_count], node[node < graph.junction_count]
        pipes = self._pipes_at[:, node]
        before = self.present_bores(verdict.design.position)[pipes]
        after = np.where(self.group[pipes] == moves.group[move], self.bores[pipes, moves.target[move]], before)
        gains = self.shares(verdict)[node] * (_uniformity(after) - _uniformity(before))
        return np.bincount(move, gains, len(moves.group))


def _uniformity(bores: np.ndarray) -> np.ndarray:
    """Of each column: the mean bore over the largest, or 1 where there is no pipe."""
    alike = (bores > 0).sum(axis=0) * bores.max(axis=0)
    return np.divide(bores.sum(axis=0), alike, out=np.ones(len(alike)), where=alike > 0)
