"""The rule that no pipe has a larger nominal size than the largest that feeds it at the peak."""

from __future__ import annotations

import numpy as np

from ...conditions.demand import peak_time
from ...hydraulics.state import State
from ...network.graph import Graph
from ..problem import SizingProblem
from .choices import KEPT, UNBUILT, Choices

#: In ft/s. Slower water has no direction to speak of.
_STILL = 1e-5


class Telescope:
    def __init__(self, problem: SizingProblem, choices: Choices, graph: Graph) -> None:
        network = problem.model
        self._choices, self._graph, self._peak = choices, graph, peak_time(network)
        self._own = np.array([problem.nominal_of(pipe.diameter) for pipe in network.pipes])
        size = choices.size[choices.group_of]
        by_size = np.array([*(item.nominal for item in choices.catalog), 0.0, 0.0])
        #: By sized pipe and rung.
        self.nominal = np.where(size == KEPT, self._own[choices.pipes, None], by_size[size] * (size != UNBUILT))
        self._place = np.full(len(self._own), -1)
        self._place[choices.pipes] = np.arange(len(choices.pipes))
        self._still = _STILL * network.units.length_per_foot

    def at_peak(self, states: list[State]) -> State:
        return next((state for state in states if state.time >= self._peak), states[-1])

    def sizes(self, position: np.ndarray) -> np.ndarray:
        nominal, choices = self._own.copy(), self._choices
        nominal[choices.pipes] = self.nominal[np.arange(len(choices.pipes)), position[choices.group_of]]
        return nominal

    def feeders(self, nominal: np.ndarray, state: State) -> np.ndarray:
        """For each pipe, the largest that feeds it, through any valves and pumps; -1 where a source does, or none."""
        graph, count = self._graph, len(nominal)
        forward = state.flow >= 0
        inlet, outlet = np.where(forward, graph.start, graph.end), np.where(forward, graph.end, graph.start)
        moving = np.flatnonzero(state.is_open[:count] & (state.velocity[:count] > self._still))
        rising = moving[np.lexsort((np.abs(state.flow[moving]), nominal[moving]))]
        largest = np.full(graph.node_count, -1)
        largest[outlet[rising]] = rising
        largest[graph.junction_count :] = -1
        devices = count + np.flatnonzero(state.is_open[count:] & (state.flow[count:] != 0))
        devices = devices[(largest[outlet[devices]] < 0) & (outlet[devices] < graph.junction_count)]
        while len(passing := devices[(largest[outlet[devices]] < 0) & (largest[inlet[devices]] >= 0)]):
            passing = passing[np.argsort(nominal[largest[inlet[passing]]], kind="stable")]
            largest[outlet[passing]] = largest[inlet[passing]]
        feeder = np.full(count, -1)
        feeder[moving] = largest[inlet[moving]]
        return feeder

    def steps_up(self, position: np.ndarray, states: list[State]) -> np.ndarray:
        """The pipes that break the rule, over their feeders. Two that are not being sized can't."""
        nominal = self.sizes(position)
        feeder = self.feeders(nominal, self.at_peak(states))
        pipes = np.flatnonzero((feeder >= 0) & (nominal > nominal[feeder]))
        pairs = np.array([pipes, feeder[pipes]])
        return pairs[:, (self._place[pairs] >= 0).any(axis=0)]

    def mended(self, position: np.ndarray, steps_up: np.ndarray) -> np.ndarray:
        """Each feeder as large as the pipe that it feeds or, where it can't be, that pipe as small as its feeder."""
        choices, nominal, position = self._choices, self.sizes(position), position.copy()
        for pipe, feeder in steps_up.T.tolist():
            if (place := self._place[feeder]) >= 0:
                group = choices.group_of[place]
                if len(rungs := np.flatnonzero(self.nominal[place, position[group] :] >= nominal[pipe])):
                    position[group] += rungs[0]
                    continue
            if (place := self._place[pipe]) >= 0:
                group = choices.group_of[place]
                if len(rungs := np.flatnonzero(self.nominal[place, : position[group] + 1] <= nominal[feeder])):
                    position[group] = rungs[-1]
        return position
