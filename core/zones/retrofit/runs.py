"""A layout in EPANET, over the whole day or at a few moments of it, with settings that can be changed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...conditions.demand import peak_time, run_times, total_demand
from ...conditions.loading import with_closed
from ...conditions.timeline import Timeline
from ...hydraulics.library import LinkValue, NodeValue
from ...hydraulics.state import State
from ...network.controls import controlled_links
from ...network.model import Network
from .problem import RetrofitProblem

#: The margin of a pipe that carries nothing, in m: it puts flows on the scale of pressures.
_FLOW_SCALE = 10.0
#: The scenarios that a few moments take in: those with the least margins.
_MOST_SCENARIOS = 3


class Day(NamedTuple):
    """What a model does. Means are over the time of the base case."""

    mean_pressure: float
    #: Of each junction of the given network, and then of each pipe's flow: the least in any loading.
    margins: np.ndarray
    #: The flow of its emitters and leaks.
    leakage: float
    states: list[State]
    weights: np.ndarray
    #: The least margin of each loading that was run.
    by_loading: list[float]


class Moments(NamedTuple):
    """A stand-in for the day: the model with its tanks and switches held, and when to solve it."""

    network: Network
    #: The first stands for the mean.
    times: list[int]
    loadings: list[int]


class Runs:
    """`network` is the problem's model with a layout in it. Without `moments`, the whole day is run."""

    def __init__(self, problem: RetrofitProblem, network: Network, moments: Moments | None = None) -> None:
        self._problem, self.network, self._moments = problem, network, moments
        self._loadings = moments.loadings if moments else list(range(len(problem.loadings)))
        self._times = sorted(set(moments.times)) if moments else run_times(network).tolist()
        self._lengths = np.array([pipe.length for pipe in network.pipes])
        self._timelines: dict[frozenset[str], Timeline] = {}

    def close(self) -> None:
        for timeline in self._timelines.values():
            timeline.close()

    @property
    def solves(self) -> int:
        return sum(timeline.solver.solves for timeline in self._timelines.values())

    def day(self, settings: Sequence[float] = ()) -> Day | None:
        """With these settings of the last valves. None if EPANET's figures can't be trusted."""
        # A valve's new junction counts too: EPANET draws half of a pipe's leak at each of its ends.
        problem, junctions, links = self._problem, len(self.network.junctions), len(self.network.links)
        margins, base, leaks = [], [], []
        for place in self._loadings:
            loading = problem.loadings[place]
            timeline, least = self._timeline(loading.closed_pipes), np.inf
            for link, setting in enumerate(settings, links - len(settings)):
                timeline.solver.set_link(link, LinkValue.INITIAL_SETTING, setting)
            timeline.restart()
            for state in timeline.under(loading, self._times):
                if not state.sound:
                    return None
                least = np.minimum(least, self._margins(state, place, timeline))
                if not place:
                    base.append(state)
                    leaks.append((state.demand - timeline.solver.node_values(NodeValue.FULL_DEMAND))[:junctions].sum())
            margins.append(least)
        weights = self._weights([state.time for state in base])
        mean = weights @ [state.pressure[problem.counted].mean() for state in base]
        lowest = [float(np.min(margin)) for margin in margins]
        return Day(float(mean), np.min(margins, axis=0), float(weights @ leaks), base, weights, lowest)

    def _weights(self, times: list[int]) -> np.ndarray:
        if self._moments:
            return np.equal(times, self._moments.times[0]).astype(float)
        spans = np.diff(times, append=times[-1]) if self.network.duration else np.ones(len(times))
        return spans / spans.sum() if spans.any() else np.full(len(times), 1 / len(times))

    def _margins(self, state: State, loading: int, timeline: Timeline) -> np.ndarray:
        """A junction without a limit is kept from a vacuum."""
        problem, limits, pipes = self._problem, self._problem.limits, slice(len(self._lengths))
        least, load = problem.least_pressures[loading], np.zeros(len(self._lengths))
        if limits.max_velocity:
            load = state.velocity[pipes] / limits.max_velocity
        if limits.max_unit_headloss:
            graph = timeline.solver.graph
            drop = (np.abs(state.head[graph.start] - state.head[graph.end]) * state.is_open)[pipes]
            load = np.maximum(load, 1000 * drop / self._lengths / limits.max_unit_headloss)
        pressure = state.pressure[: len(least)] - np.where(np.isfinite(least), least, 0.0)
        return np.concatenate([pressure, np.where(load > 0, _FLOW_SCALE * problem.metre * (1 - load), np.inf)])

    def _timeline(self, closed: frozenset[str]) -> Timeline:
        if closed not in self._timelines:
            loadings = [self._problem.loadings[place] for place in self._loadings]
            outlets = {node: None for loading in loadings for node in loading.extra_demand}
            until = max(*self._times, *(loading.moment or 0 for loading in loadings))
            self._timelines[closed] = Timeline(with_closed(self.network, closed), outlets, until)
        return self._timelines[closed]


def moments_of(problem: RetrofitProblem, day: Day) -> Moments:
    """The hours of mean and of greatest demand and the worst one, with the tanks and switches as they are in that."""
    network = problem.conditions.model
    least, times = problem.least_pressures[0], run_times(network)
    worst = min(day.states, key=lambda state: (state.pressure[: len(least)] - least).min())
    total, controlled = total_demand(network, times), controlled_links(network)
    is_open = {link.name: state for link, state in zip(network.links, worst.is_open) if link.name in controlled}

    def held(links: list) -> list:
        return [
            replace(link, status=("ACTIVE" if link.kind == "valve" else "OPEN") if is_open[link.name] else "CLOSED")
            if link.name in is_open and (link.status == "CLOSED") == is_open[link.name]
            else link
            for link in links
        ]

    levels = (worst.head - network.elevations())[len(worst.head) - len(network.tanks) :]
    steady = replace(
        network.with_settings("TIMES", {"DURATION": "0"}),
        tanks=[
            replace(tank, initial_level=float(np.clip(level, tank.min_level, tank.max_level)))
            for tank, level in zip(network.tanks, levels)
        ],
        pipes=held(network.pipes),
        pumps=held(network.pumps),
        valves=held(network.valves),
        texts={},
    )
    scenarios = sorted(range(1, len(day.by_loading)), key=day.by_loading.__getitem__)[:_MOST_SCENARIOS]
    usual = int(times[np.abs(total - total.mean()).argmin()])
    return Moments(steady, [usual, peak_time(network), worst.time], [0, *scenarios])
