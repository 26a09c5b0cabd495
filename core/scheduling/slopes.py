"""What each move does to the cost and to every limit, to first order.

A move's effect within its slot is measured in EPANET. So is the effect of each tank's level on each slot, which
carries a change of level through the rest of the run.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..search import Budget
from .judge import LinkStates
from .moves import Moves
from .runner import FAILED, Runner, Trace

#: Shares of its depth by which a level is changed: to measure its effect, and to see how far a full tank can refill.
_NUDGE, _DEEP_NUDGE = 0.02, 0.3
#: A toggle may raise a peak of power by this share, as a change of level does.
_SAME_PEAK = 0.03


class Slopes(NamedTuple):
    """Under one demand. The last axis is the move, and levels are in shares of their tanks' depths."""

    costs: np.ndarray
    #: A row for each value of `slacks`.
    limits: np.ndarray
    #: By slot and band, with the load itself after its slopes.
    loads: np.ndarray
    #: False for a move that would lose pressure or raise a peak.
    usable: np.ndarray
    #: A tank that fills forgets a lower level, but only by so much: each row's product must stay above its floor.
    refills: list[tuple[np.ndarray, float]]


def slacks(runner: Runner, trace: Trace, moves: Moves) -> np.ndarray:
    """How far a run is from each limit: by slot the floors, the ceilings and the pressure, and then the recovery."""
    plant, times = runner.plant, 60 * moves.edges
    # A tank that may fill takes no more once it is full, which no slope foresees.
    tops = np.minimum(plant.problem.level_limits[1], plant.top_levels + _NUDGE * plant.depths)
    moments = np.union1d(trace.times, times)
    levels, firsts = trace.levels_at(moments), np.searchsorted(moments, times[:-1])
    above = np.minimum.reduceat((levels - runner.floors(levels))[1:], firsts) / plant.depths
    below = np.minimum.reduceat(tops - levels[1:], firsts) / plant.depths
    margins = np.minimum.reduceat(trace.margins[np.searchsorted(trace.times, moments[:-1], "right") - 1], firsts)
    recovery = (levels[-1] - plant.problem.least_end_levels) / plant.depths
    return np.minimum(np.concatenate([above.ravel(), below.ravel(), margins, recovery]), 1e3)


class _Slot(NamedTuple):
    probe: Runner
    times: list[int]
    demand: float
    links: LinkStates | None

    def outcome(self, levels: np.ndarray, settings: list[float]) -> np.ndarray:
        """The levels at its end, its cost, its least margin, and each band's greatest load."""
        probe = self.probe
        trace = probe.run([(time, settings) for time in self.times], self.demand, (levels.tolist(), self.links))
        peaks = probe.peaks(trace, probe.plant.charges) if len(probe.plant.charges.rates) else ()
        return np.array([*trace.levels[-1], probe.energy_cost(trace), trace.margins.min(), *peaks])


def measure_slopes(probe: Runner, moves: Moves, trace: Trace, demand: float, budget: Budget) -> Slopes:
    """`trace` is the run of the moves' timetable under this demand."""
    plant, times, settings = probe.plant, 60 * moves.edges, moves.timetable.settings
    tanks, depths, peaks = len(plant.depths), plant.depths, probe.peaks(trace, plant.charges)
    cost, margin, bands = tanks, tanks + 1, slice(tanks + 2, None)
    starts, steps = trace.levels_at(times), np.searchsorted(trace.times, times, "right") - 1
    slopes = np.zeros((len(moves.lengths), tanks + 2 + len(peaks), len(moves)))
    loads, carried = np.zeros((len(slopes), len(peaks), 1)), np.zeros((tanks, len(moves)))
    usable, refills, one_tank = np.ones(len(moves), dtype=bool), [], np.diag(depths)
    probe.start_cold()
    for place, acting in enumerate(moves.in_slots()):
        if budget.over:
            break
        slot = _Slot(probe, times[place : place + 2].tolist(), demand, trace.links[steps[place]])
        levels, row = starts[place], settings[moves.edges[place]].tolist()
        base = slot.outcome(levels, row)
        loads[place, :, 0] = base[bands]
        for tank in np.flatnonzero(carried.any(axis=1)):
            nudge = _NUDGE if plant.top_levels[tank] - levels[tank] > depths[tank] / 2 else -_NUDGE
            nudged = slot.outcome(levels + nudge * one_tank[tank], row)
            slope = (nudged - base) / (nudge * depths[tank])
            slope[margin] *= FAILED not in (base[margin], nudged[margin])
            slopes[place] += np.outer(slope, carried[tank])
            if slope[tank] < 0.5 and nudge < 0:
                lost = (base - slot.outcome(levels - _DEEP_NUDGE * one_tank[tank], row))[tank] / depths[tank]
                refills.append((carried[tank] / depths[tank], min(lost - _DEEP_NUDGE, -_NUDGE)))
        outcomes: dict[tuple[int, float], np.ndarray] = {}
        for number, pump, setting, amount in acting:
            if (pump, setting) not in outcomes:
                outcomes[pump, setting] = slot.outcome(levels, [*row[:pump], setting, *row[pump + 1 :]])
            outcome = outcomes[pump, setting]
            change = outcome - base
            if number < len(moves.toggles):
                # Pressure and power change at once, however short the toggle.
                change[margin], change[bands] = min(outcome[margin], 0.0) - min(base[margin], 0.0), 0.0
                usable[number] &= change[margin] >= 0 and (outcome[bands] <= (1 + _SAME_PEAK) * peaks + 1e-6).all()
            else:
                usable[number] &= outcome[margin] > FAILED or base[margin] == FAILED
            slopes[place, :, number] += change / amount
        carried = slopes[place, :tanks]
    rises = (slopes[:, :tanks] / depths[:, None]).reshape(-1, len(moves))
    limits = np.vstack([rises, -rises, slopes[:, margin], carried / depths[:, None]])
    return Slopes(
        slopes[:, cost].sum(axis=0), limits, np.concatenate([slopes[:, bands], loads], axis=2), usable, refills
    )
