"""Closes each pipe in turn at the peak, with pressure-driven demand, and finds the share of all demand that is lost."""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from ..conditions.demand import peak_time
from ..conditions.snapshot import snapshot
from ..hydraulics.library import LinkValue
from ..network.model import Network
from ..search import Progress
from ..text import clock, fixed, listing, tr
from .batches import TrialSolver, solve_each
from .screening import harmless
from .supply import Supply

#: A share of all demand below this is the solver's rounding.
_NOISE = 1e-6
#: And so is a pipe's flow below this share of it.
_NO_FLOW = 1e-9
#: Screening a pipe takes about as long as a solve of this many links.
_SCREENING_WORK = 100


@dataclass
class Closures:
    """Shares are in percent of all demand."""

    network: Network
    time: int
    #: For each pipe, what closing it takes away. NaN for one that is closed already, or that has no figure.
    lost: np.ndarray
    #: What is not delivered even with no pipe closed. It is no part of `lost`.
    lacking: float = 0.0
    #: The pipes without which EPANET did not converge.
    unsolved: list[int] = field(default_factory=list)
    #: The pipes that alone join some junctions to the sources.
    sole_feeds: list[int] = field(default_factory=list)
    #: Why there are no figures at all.
    failure: str = ""
    #: A measure of the time taken that is the same on every machine: about the links of all its solves.
    work: int = 0

    @property
    def worst_pipe(self) -> int | None:
        return None if np.isnan(self.lost).all() else int(np.nanargmax(self.lost))

    @property
    def greatest(self) -> float | None:
        return None if self.worst_pipe is None else float(self.lost[self.worst_pipe])

    @property
    def mean(self) -> float | None:
        return None if self.worst_pipe is None else float(np.nanmean(self.lost))

    @property
    def warnings(self) -> list[str]:
        found = [tr("No pipe was closed: {reason}.", reason=self.failure)] if self.failure else []
        if self.lacking >= 0.005:
            text = tr(
                "With no pipe closed, {share}% of the demand is already lacking for want of pressure. The share that "
                "each closure loses is on top of that."
            )
            found.append(text.format(share=fixed(self.lacking)))
        if self.unsolved:
            text = tr(
                "EPANET did not converge with one of these pipes closed, so they have no share lost, and the mean and "
                "the greatest leave them out: {names}."
            )
            found.append(text.format(names=listing(self.network.pipes[pipe].name for pipe in self.unsolved)))
        return found


def unsolved_peak(time: int) -> str:
    return tr("the base case can't be solved up to its peak, at {time}", time=clock(time))


def close_each_pipe(
    network: Network, least_pressure: np.ndarray, progress: Progress | None = None, most_work: float = math.inf
) -> Closures:
    """`network` is demand-driven, as the audit solves it, and `least_pressure` has each node's minimum.

    A network that would take more than `most_work` gets no figures.
    """
    progress, time = progress or Progress(), peak_time(network)
    result = Closures(network, time, np.full(len(network.pipes), np.nan))
    too_large = tr("on a network of this size it would overrun the time limit, so use 'Check design' for it")
    if _SCREENING_WORK * len(network.pipes) > most_work:
        result.failure = too_large
    elif (peak := snapshot(network, time, progress.check)) is None:
        result.failure = unsolved_peak(time)
    elif not len((supply := Supply(peak, least_pressure)).customers):
        result.failure = tr("the network has no demand")
    else:
        with closing(TrialSolver(supply.model, progress)) as solver:
            converged = solver.converges()
            progress.check()
            if not converged:
                result.failure = tr("EPANET did not converge with pressure-driven demand")
                return result
            trials = _Trials(supply, solver)
            lost, pending = trials.without_solving(solver, progress)
        result.work = _SCREENING_WORK * len(network.pipes)
        if result.work + len(pending) * len(supply.model.links) > most_work:
            result.failure = too_large
            return result
        lost[pending], solves = solve_each(supply.model, pending, trials.lost_without, progress)
        result.work += solves * len(supply.model.links)
        result.lost, result.lacking = np.where(lost < _NOISE, 0.0, 100 * lost).round(8), 100 * trials.lacking
        result.sole_feeds = [pipe for pipe in trials.branches if pipe < len(lost)]
        result.unsolved = [pipe for pipe in pending if np.isnan(lost[pipe])]
    return result


class _Trials:
    """Shares are fractions here. `solver` has just solved the model with no pipe closed."""

    def __init__(self, supply: Supply, solver: TrialSolver) -> None:
        self._supply, self._total = supply, float(supply.demand.sum())
        self._served = np.zeros(solver.graph.node_count)
        self._served[supply.customers] = supply.delivered(solver, solver.pressure) / self._total
        self.lacking = max(1 - float(self._served.sum()), 0.0)
        self._in_service = np.array([link.status != "CLOSED" for link in supply.model.links])  # type: ignore[attr-defined]
        self.branches = solver.graph.branches(self._in_service)

    def without_solving(self, solver: TrialSolver, progress: Progress) -> tuple[np.ndarray, list[int]]:
        """The shares that follow from the open network alone, and the pipes that are left to solve."""
        supply, state = self._supply, solver.step()
        lost, looped, pending = np.full(len(supply.gates), np.nan), [], []
        for pipe in np.flatnonzero(self._in_service[: len(lost)]).tolist():
            if (branch := self.branches.get(pipe)) is not None:
                cut_off = float(self._served[branch].sum())
                # The other heads can only rise, which matters only if some of those customers were short.
                if self.lacking < _NOISE or cut_off > 1 - self.lacking - _NOISE:
                    lost[pipe] = cut_off
                else:
                    pending.append(pipe)
            elif abs(state.flow[pipe]) <= _NO_FLOW * self._total:
                lost[pipe] = 0.0
            else:
                looped.append(pipe)
        spare = np.full(solver.graph.junction_count, np.inf)
        spare[supply.customers] = state.pressure[supply.customers] - supply.required
        spare /= supply.model.units.pressure_per_head
        pipes = np.array(looped, dtype=int)
        safe = harmless(supply.model, solver.graph, state, spare, pipes, progress)
        lost[pipes[safe]] = 0.0
        return lost, sorted([*pending, *pipes[~safe].tolist()])

    def lost_without(self, solver: TrialSolver, pipe: int) -> float:
        supply, share = self._supply, math.nan
        solver.set_link(supply.gates[pipe], LinkValue.INITIAL_STATUS, 0.0)
        if solver.converges():
            served = np.zeros(len(self._served))
            served[supply.customers] = supply.delivered(solver, solver.pressure) / self._total
            # EPANET lets a trickle through a closed pipe.
            served[self.branches.get(pipe, [])] = 0.0
            share = float(self._served.sum() - served.sum())
        solver.set_link(supply.gates[pipe], LinkValue.INITIAL_STATUS, 1.0)
        return share
