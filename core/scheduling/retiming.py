"""Improves a timetable by successive linear programming in a trust region.

Each step measures in EPANET what each move does within its slot, carries that through the later slots, and lets a
linear program choose the moves. The new timetable is run in full. Where the run differs from the prediction, the
program is solved again with the difference added, which is a second-order correction.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..programs import Program
from ..search import Budget
from ..text import clock
from .judge import LinkStates
from .moves import Moves
from .plant import Plant
from .runner import FAILED, Runner, Trace
from .timetable import Switching, Timetable, spells

#: In costs of a whole run: for missing a limit by a tank's depth, and for a start, so that none is made for nothing.
_PENALTY, _START_COST = 10.0, 1e-4
#: The share of its depth by which a level is changed to measure its effect.
_NUDGE = 0.01
#: Programs solved at each size of step, and the sizes, as shares of the reach.
_CORRECTIONS, _SHARES = 3, (1.0, 0.3)
_MOST_NODES = 100


class Candidate(NamedTuple):
    timetable: Timetable
    cost: float
    violation: float
    #: What a descent lowers: the cost, with penalties.
    merit: float
    #: One for each demand that it must hold under, the model's own first.
    traces: list[Trace]

    def beats(self, other: Candidate | None) -> bool:
        return other is None or (self.violation, self.cost) < (other.violation, other.cost - 1e-9 * abs(other.cost))


class Retimer:
    """It owns two solvers, so each thread needs its own. `best` is the best candidate that it has run."""

    def __init__(self, plant: Plant, switching: Switching) -> None:
        self._plant, self._switching = plant, switching
        self.runner = Runner(plant, plant.model)
        # One step to a slot is enough for a slope.
        step = clock(plant.model.time("PATTERN TIMESTEP"))
        self.probe = Runner(plant, plant.model.with_settings("TIMES", {"HYDRAULIC TIMESTEP": step, "REPORT TIMESTEP": step}))
        self.best: Candidate | None = None

    def close(self) -> None:
        self.runner.close()
        self.probe.close()

    def judge(self, timetable: Timetable) -> Candidate:
        runner, orders = self.runner, timetable.orders()
        traces = [runner.run(orders, demand) for demand in self._plant.problem.demands]
        violation = sum(runner.violation(trace, trace is traces[0]) for trace in traces)
        cost, starts = runner.cost(traces[0]), sum(len(spells(states)) for states in timetable.on.T)
        merit = cost + self._plant.cost_scale * (_PENALTY * violation + _START_COST * starts)
        candidate = Candidate(timetable, cost, violation, merit, traces)
        if candidate.beats(self.best):
            self.best = candidate
        return candidate

    def step(self, start: Candidate, reach: int, rng: np.random.Generator, budget: Budget) -> tuple[Candidate, float]:
        """A candidate of lower merit and the share of `reach` that gave it, or else `start` and zero."""
        plant, moves = self._plant, Moves(self._plant, self._switching, start.timetable, reach, rng)
        if not len(moves):
            return start, 0.0
        each = [self._slopes(moves, *pair, budget) for pair in zip(start.traces, plant.problem.demands)]
        if budget.over:
            return start, 0.0
        costs, loads, usable = each[0].costs, each[0].loads, np.all([slopes.usable for slopes in each], axis=0)
        rows = np.vstack([slopes.slacks for slopes in each])
        # Rounding to the minute must not tip a level over its limit.
        rounding = np.abs(rows[:, : len(moves.toggles)]).max(axis=1, initial=0.0) * (self._switching.grain == 1)
        spare = rng.uniform(0.1, 0.8) * (np.minimum(rounding, 0.01) + 2e-4)
        slacks = self._slacks(start, moves)
        for share in _SHARES:
            most, floors, best = moves.most(share) * usable, spare - slacks, start
            least = np.zeros(len(moves))
            if any(toggle.edge is None for toggle in moves.toggles):
                relaxed = self._solve(moves, costs, loads, (least, most), rows, floors, False, budget)
                least, most = moves.within_starts(least if relaxed is None else relaxed, most)
            bounds, whole = (least, most), self._switching.grain > 1
            for _ in range(_CORRECTIONS):
                amounts = self._solve(moves, costs, loads, bounds, rows, floors, whole, budget)
                if amounts is None or not amounts.any():
                    break
                trial = self.judge(moves.applied(amounts))
                best = min(best, trial, key=lambda candidate: candidate.merit)
                if not trial.violation:
                    break
                floors = spare - (self._slacks(trial, moves) - rows @ amounts)
                leeway = np.where(np.arange(len(moves)) < len(moves.toggles), np.ceil(0.25 * most), 0.25 * most)
                bounds = np.maximum(least, amounts - leeway), np.minimum(most, amounts + leeway)
            if best is not start:
                return best, share
        return start, 0.0

    def _solve(
        self,
        moves: Moves,
        costs: np.ndarray,
        loads: np.ndarray,
        bounds: tuple[np.ndarray, np.ndarray],
        rows: np.ndarray,
        floors: np.ndarray,
        whole: bool,
        budget: Budget,
    ) -> np.ndarray | None:
        """The amount of each move. After the moves, the program has a variable for the peak of each band."""
        rates, scale, toggles = self._plant.charges.rates, self._plant.cost_scale, len(moves.toggles)
        lower, upper = (np.append(own, np.full(len(rates), end)) for own, end in zip(bounds, (0.0, np.inf)))
        program = Program(1e3 / scale * np.append(costs, rates), lower, upper, mip_max_nodes=_MOST_NODES, mip_rel_gap=0.02)
        program.make_integer(toggles * whole)
        own, own_floors = moves.rows()
        program.add_rows(own, own_floors)
        for band in range(len(rates) if len(loads) else 0):
            peak = np.tile(np.eye(len(rates))[band], (len(loads), 1))
            program.add_rows(np.hstack([-loads[:, band, :-1], peak]), loads[:, band, -1])
        binding = (np.minimum(rows * bounds[0], rows * bounds[1]).sum(axis=1) < floors) & (np.abs(rows).max(axis=1) > 1e-7)
        program.add_rows(np.where(np.abs(rows[binding]) > 1e-7, rows[binding], 0.0), floors[binding], 1e3 * _PENALTY)
        if (solution := program.solve(budget)) is None:
            return None
        return np.append(solution.values[:toggles].round(), solution.values[toggles : len(moves)])

    def _slacks(self, candidate: Candidate, moves: Moves) -> np.ndarray:
        """How far each limit is from being missed, in the order of the rows of `_slopes`."""
        plant, times, found = self._plant, 60 * moves.edges, []
        # A tank that may fill takes no more once it is full, which no slope foresees.
        tops = np.minimum(plant.problem.level_limits[1], plant.top_levels + _NUDGE * plant.depths)
        for trace in candidate.traces:
            moments = np.union1d(trace.times, times)
            levels, firsts = trace.levels_at(moments), np.searchsorted(moments, times[:-1])
            above = np.minimum.reduceat((levels - self.runner.floors(levels))[1:], firsts) / plant.depths
            below = np.minimum.reduceat(tops - levels[1:], firsts) / plant.depths
            margins = np.minimum.reduceat(trace.margins[np.searchsorted(trace.times, moments[:-1], "right") - 1], firsts)
            recovery = (levels[-1] - plant.problem.least_end_levels) / plant.depths
            found += [above.ravel(), below.ravel(), margins, recovery + 1e3 * (trace is not candidate.traces[0])]
        return np.minimum(np.concatenate(found), 1e3)

    def _slopes(self, moves: Moves, trace: Trace, demand: float, budget: Budget) -> _Slopes:
        plant, tanks, toggles = self._plant, len(self._plant.depths), len(moves.toggles)
        times, settings = 60 * moves.edges, moves.timetable.settings
        starts, steps = trace.levels_at(times), np.searchsorted(trace.times, times, "right") - 1
        peaks, usable = self.runner.peaks(trace), np.ones(len(moves), dtype=bool)
        # By slot: the slopes of the levels at its end, its cost, its margin and each band's load.
        slopes = np.zeros((len(moves.lengths), tanks + 2 + len(peaks), len(moves)))
        loads, carried = np.zeros((len(slopes), len(peaks), 1)), np.zeros((tanks, len(moves)))
        for slot, acting in enumerate(moves.in_slots()):
            if budget.over:
                break
            where = (times[slot : slot + 2].tolist(), demand, trace.links[steps[slot]])
            levels, row = starts[slot], settings[moves.edges[slot]].tolist()
            base = self._outcome(*where, levels, row)
            loads[slot, :, 0] = base[tanks + 2 :]
            for tank in np.flatnonzero(carried.any(axis=1)):
                nudge = _NUDGE * plant.depths[tank] * (1 if plant.top_levels[tank] - levels[tank] > plant.depths[tank] / 2 else -1)
                nudged = self._outcome(*where, levels + nudge * (np.arange(tanks) == tank), row)
                if FAILED in (base[tanks + 1], nudged[tanks + 1]):
                    nudged[tanks + 1] = base[tanks + 1]
                slopes[slot] += np.outer((nudged - base) / nudge, carried[tank])
            outcomes: dict[tuple[int, float], np.ndarray] = {}
            for number, pump, setting, amount in acting:
                if (pump, setting) not in outcomes:
                    outcomes[pump, setting] = self._outcome(*where, levels, [*row[:pump], setting, *row[pump + 1 :]])
                outcome = outcomes[pump, setting]
                change, margin = outcome - base, outcome[tanks + 1]
                if number < toggles:
                    # Pressure and power change at once, however short the toggle.
                    raised = np.maximum(outcome[tanks + 2 :] - peaks, 0.0) > 0.03 * peaks
                    usable[number] &= margin >= min(base[tanks + 1], 0.0) and not raised.any()
                    change[tanks + 1], change[tanks + 2 :] = min(margin, 0.0) - min(base[tanks + 1], 0.0), 0.0
                else:
                    usable[number] &= margin > FAILED or base[tanks + 1] == FAILED
                slopes[slot, :, number] += change / amount
            carried = slopes[slot, :tanks]
        levels = (slopes[:, :tanks] / plant.depths[:, None]).reshape(-1, len(moves))
        slacks = np.vstack([levels, -levels, slopes[:, tanks + 1], carried / plant.depths[:, None]])
        return _Slopes(slopes[:, tanks].sum(axis=0), slacks, np.concatenate([slopes[:, tanks + 2 :], loads], axis=2), usable)

    def _outcome(
        self, times: list[int], demand: float, links: LinkStates | None, levels: np.ndarray, settings: list[float]
    ) -> np.ndarray:
        """Of one slot: the levels at its end, its cost, its least margin, and each band's greatest load."""
        probe = self.probe
        trace = probe.run([(time, settings) for time in times], demand, (levels.tolist(), links))
        peaks = probe.peaks(trace) if len(self._plant.charges.rates) else ()
        return np.array([*trace.levels[-1], probe.energy_cost(trace), trace.margins.min(), *peaks])


class _Slopes(NamedTuple):
    """What a unit of each move does under one demand. The last axis is the move."""

    costs: np.ndarray
    slacks: np.ndarray
    #: By slot and band, with the load itself after its slopes.
    loads: np.ndarray
    #: False for a move that would lose pressure or raise a peak.
    usable: np.ndarray
