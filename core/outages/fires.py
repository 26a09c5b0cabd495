"""The fire flow that each junction can give: the most that can be drawn there, at the peak, within the pressures."""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from ..audit.breaches import TOLERANCE
from ..conditions.demand import peak_time
from ..conditions.snapshot import snapshot
from ..hydraulics.headloss import PipeLaw
from ..network.model import Network
from ..search import Progress
from ..text import listing, tr
from .batches import TrialSolver, solve_each
from .closures import unsolved_peak

#: Each flow was solved and kept the limits, and is within this share of the greatest that does.
_PRECISION = 0.003
_MOST_SOLVES = 60
#: The first trial has this velocity (ft/s) in the junction's widest pipe, and no trial is this many times the last.
_FIRST_VELOCITY, _MOST_GROWTH = 5.0, 30.0
#: A flow below this, in ft³/s, is none: EPANET lets some through a closed link, and back through a check valve.
_TRICKLE = 1e-3


@dataclass
class FireFlows:
    """The arrays have a value for each junction."""

    network: Network
    time: int
    #: On top of its demand. NaN where there is no figure.
    flow: np.ndarray
    #: The junction that reaches its minimum pressure first; None where there is no figure.
    limited_by: list[int | None]
    #: Whether it has a minimum pressure when the fire is elsewhere. Others, such as a pump's inlet, serve nobody.
    counts: np.ndarray
    #: The junctions that are below their minimum with no fire at all.
    short: list[int] = field(default_factory=list)
    #: Why there are no figures at all.
    failure: str = ""
    solves: int = 0

    @property
    def weakest(self) -> int | None:
        flows = np.where(self.counts, self.flow, np.nan)
        return None if np.isnan(flows).all() else int(np.nanargmin(flows))

    @property
    def least(self) -> float | None:
        return None if self.weakest is None else float(self.flow[self.weakest])

    @property
    def warnings(self) -> list[str]:
        if self.failure:
            return [tr("No fire flow was worked out: {reason}.", reason=self.failure)]
        found, junctions = [], self.network.junctions
        if self.short:
            text = tr(
                "Every fire flow is 0, because these junctions are below the minimum pressure of a fire even without "
                "one: {names}. Mend that, lower FIRE_MIN_PRESSURE or, if they serve nobody, set DEMAND_NODES_ONLY."
            )
            found.append(text.format(names=listing(junctions[node].name for node in self.short)))
        if unsolved := [junctions[node].name for node in np.flatnonzero(np.isnan(self.flow))]:
            text = tr("These junctions have no fire flow, as EPANET did not converge or nothing limits it: {names}.")
            found.append(text.format(names=listing(unsolved)))
        return found


def available_fire_flows(
    network: Network, least_pressure: np.ndarray, at_hydrant: float, progress: Progress | None = None
) -> FireFlows:
    """`least_pressure` is each node's minimum in a fire. One without a minimum must keep `at_hydrant` in its own.

    `network` is demand-driven, as the audit solves it.
    """
    progress, time, count = progress or Progress(), peak_time(network), len(network.junctions)
    result = FireFlows(network, time, np.full(count, np.nan), [None] * count, np.isfinite(least_pressure[:count]))
    if (peak := snapshot(network, time, progress.check)) is None:
        result.failure = unsolved_peak(time)
        return result
    with closing(TrialSolver(peak, progress)) as solver:
        converged = solver.converges()
        progress.check()
        if not converged:
            result.failure = unsolved_peak(time)
            return result
        hydrants = _Hydrants(peak, solver, least_pressure[:count], at_hydrant)
    if (spare := hydrants.pressure - hydrants.least).min(initial=0.0) < 0:
        result.short = np.flatnonzero(spare < 0).tolist()
        result.flow, result.limited_by = np.zeros(count), [int(spare.argmin())] * count
        return result
    found, result.solves = solve_each(peak, range(count), hydrants.greatest_flow, progress)
    result.flow, result.limited_by = np.array([flow for flow, _ in found]), [node for _, node in found]
    return result


class _Hydrants:
    """`solver` has just solved the peak without a fire."""

    def __init__(self, peak: Network, solver: TrialSolver, least: np.ndarray, at_hydrant: float) -> None:
        graph, count, law = solver.graph, len(least), PipeLaw(peak)
        self._junctions, self._exponent = peak.junctions, law.exponent
        self._trickle = _TRICKLE * peak.units.flow_per_cfs
        self.pressure = solver.pressure[:count].copy()
        self._own = np.where(np.isfinite(least), least, at_hydrant) - TOLERANCE
        # The heads of junctions that no open link joins to a source mean nothing.
        self.least = np.where(graph.cut_off(solver.step().is_open)[:count], -np.inf, least - TOLERANCE)
        bores, widest = np.array([pipe.diameter for pipe in peak.pipes]), np.zeros(graph.node_count)
        for ends in (graph.start, graph.end):
            np.maximum.at(widest, ends[: len(bores)], bores)
        widest[widest == 0] = peak.units.diameter_per_foot
        self._first = law.flow_at(_FIRST_VELOCITY * peak.units.length_per_foot, widest)

    def greatest_flow(self, solver: TrialSolver, node: int) -> tuple[float, int | None]:
        """With the junction that limits it."""
        try:
            return self._search(solver, node)
        finally:
            solver.set_last_demand(node, self._junctions[node].demand)

    def _search(self, solver: TrialSolver, node: int) -> tuple[float, int | None]:
        """A secant on the logarithms of the flow and of each junction's fall in pressure, kept within a bracket."""
        spare = self.pressure - self.least
        spare[node] = self.pressure[node] - self._own[node]
        if spare[node] <= 0:
            return 0.0, node
        low, high, flow = 0.0, math.inf, float(self._first[node])
        stopped_by: int | None = None
        earlier: tuple[float, np.ndarray] | None = None
        for trial in range(_MOST_SOLVES):
            solver.set_last_demand(node, self._junctions[node].demand + flow)
            guess = math.nan
            if not solver.converges():
                high, stopped_by = flow, None
            else:
                used = np.maximum((self.pressure - solver.pressure[: len(spare)]) / np.maximum(spare, 1e-9), 1e-12)
                guess, limiting = self._next_flow(flow, used, earlier)
                earlier = flow, used
                if used.max() > 1:
                    high, stopped_by = flow, int(used.argmax())
                elif guess <= flow * (1 + _PRECISION) and used.max() > 1 - 2 * _PRECISION:
                    return flow, limiting
                else:
                    low = flow
            if high <= max(low * (1 + _PRECISION), self._trickle):
                return (math.nan if stopped_by is None else low * (high > self._trickle)), stopped_by
            flow = guess * (1 - _PRECISION / 2)
            # Where a valve or a pump switches, a secant can creep, so later trials halve the bracket in turn.
            if not low * (1 + _PRECISION / 4) < flow < high or (trial > 5 and trial % 2):
                flow = 2 * low if math.isinf(high) else math.sqrt(low * high) or high / 4
        return math.nan, None

    def _next_flow(self, flow: float, used: np.ndarray, earlier: tuple[float, np.ndarray] | None) -> tuple[float, int]:
        """The flow at which the first junction would have used all its spare pressure, and that junction."""
        near = np.flatnonzero(used >= used.max() / 4)
        power = np.full(len(near), self._exponent)
        if earlier is not None:
            power = np.clip(np.log(used[near] / earlier[1][near]) / math.log(flow / earlier[0]), 0.5, 8.0)
        factors = used[near] ** (-1 / power)
        return flow * float(np.clip(factors.min(), 1 / _MOST_GROWTH, _MOST_GROWTH)), int(near[factors.argmin()])
