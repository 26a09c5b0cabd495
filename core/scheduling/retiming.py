"""Improves a timetable by successive linear programming in a trust region.

In each step a linear program chooses moves by their slopes, and the new timetable is run in full. Where that run misses
a limit, the program mends it with the error of its prediction added, which is a second-order correction.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..programs import Program
from ..search import Budget
from ..text import clock
from .moves import Moves
from .plant import Plant
from .runner import Runner, Trace, pressure_miss
from .slopes import Slopes, measure_slopes, slacks
from .timetable import Switching, Timetable, spells

#: Water that a tank lacks is penalised at this many times the mean cost of water. A mild penalty lets a descent take
#: long steps and mend them afterwards.
_LACK_PRICE = 4.0
#: In costs of a whole run: for a unit of missing pressure, and for a start, so that none is made for nothing.
_PRESSURE_PENALTY, _START_COST = 1.0, 2e-4
#: A move must gain a share of its cost between these, since every move adds to the error of the prediction.
_LEAST_RETURNS = (0.004, 0.1)
#: With this least return no move pays for itself, so only those are made that mend a limit.
_MENDING = 1.1
#: A run costs so many units in a program, which suits HiGHS's tolerances.
_UNITS = 1e3
#: Programs solved at each size of step, and the sizes, as shares of the reach.
_CORRECTIONS, _SHARES = 5, (1.0, 0.3)
_MOST_NODES = 100


class Candidate(NamedTuple):
    timetable: Timetable
    cost: float
    violation: float
    #: The cost with a little for each start, and the penalty for the violation.
    objective: float
    penalty: float
    #: One for each demand that it must hold under, the model's own first.
    traces: list[Trace]

    def merit(self, severity: float) -> float:
        """What a descent lowers."""
        return self.objective + severity * self.penalty

    def beats(self, other: Candidate | None) -> bool:
        return other is None or (self.violation, self.cost) < (other.violation, other.cost - 1e-9 * abs(other.cost))


class Retimer:
    """It owns two solvers, so each thread needs its own. `best` is the best candidate that it has run."""

    def __init__(self, plant: Plant, switching: Switching) -> None:
        self._plant, self.switching = plant, switching
        self.runner = Runner(plant, plant.model)
        # One step to a slot is enough for a slope.
        step = clock(plant.model.time("PATTERN TIMESTEP"))
        self.probe = Runner(
            plant, plant.model.with_settings("TIMES", {"HYDRAULIC TIMESTEP": step, "REPORT TIMESTEP": step})
        )
        self.best: Candidate | None = None
        #: In costs of a whole run, for missing a limit by each tank's depth.
        self._tank_penalties = (_LACK_PRICE * plant.areas * plant.depths / plant.volume_drawn).clip(0.05, 10.0)

    def close(self) -> None:
        self.runner.close()
        self.probe.close()

    def judge(self, timetable: Timetable) -> Candidate:
        runner, orders = self.runner, timetable.orders()
        traces = [runner.run(orders, demand) for demand in self._plant.problem.demands]
        violation = sum(runner.violation(trace, trace is traces[0]) for trace in traces)
        cost, starts = runner.cost(traces[0]), sum(len(spells(states)) for states in timetable.on.T)
        scale = self._plant.cost_scale
        penalty = sum(
            runner.tank_misses(trace, trace is traces[0]) @ self._tank_penalties
            + _PRESSURE_PENALTY * pressure_miss(trace)
            for trace in traces
        )
        candidate = Candidate(timetable, cost, violation, cost + scale * _START_COST * starts, scale * penalty, traces)
        if candidate.beats(self.best):
            self.best = candidate
        return candidate

    def step(
        self, start: Candidate, moves: Moves, severity: float, rng: np.random.Generator, budget: Budget
    ) -> tuple[Candidate, float]:
        """A candidate of lower merit and the share of the moves' reach that gave it, or else `start` and zero."""
        plant = self._plant
        if not len(moves):
            return start, 0.0
        each = [measure_slopes(self.probe, moves, *pair, budget) for pair in zip(start.traces, plant.problem.demands)]
        penalties = [
            np.tile(self._tank_penalties, 2 * len(moves.lengths)),
            np.full(len(moves.lengths), _PRESSURE_PENALTY),
        ]
        weights = np.concatenate(
            [np.concatenate([*penalties, self._tank_penalties * (own is each[0])]) for own in each]
        )
        program = _StepProgram(plant, moves, each, severity * weights, budget)
        # Rounding to the minute must not tip a level over its limit.
        rounding = np.abs(program.limits[:, moves.is_toggle]).max(axis=1, initial=0.0) * (self.switching.grain == 1)
        rounding, before = np.minimum(rounding, 0.01) + 2e-4, self._slacks(start, moves)
        first_spare = rounding * (rng.uniform(0.0, 0.6) + 0.6 * (before < 0))
        least_return = np.exp(rng.uniform(*np.log(_LEAST_RETURNS))) if severity == 1 else min(0.1 * severity, _MENDING)
        usable, whole = np.all([own.usable for own in each], axis=0), self.switching.grain > 1
        for share in _SHARES:
            amounts, most = np.zeros(len(moves)), moves.most(share) * usable
            if whole and share < 1 and moves.speed_changes:  # A whole period is no small step.
                most[moves.is_toggle] = 0
            least, spare, floors, best = amounts, first_spare, first_spare - before, start
            if any(toggle.edge is None for toggle in moves.toggles):
                least, most = moves.within_starts(program.solve(least, least, most, floors, least_return, False), most)
            amounts = program.solve(least, least, most, floors, least_return, whole)
            for _ in range(_CORRECTIONS if amounts.any() else 0):
                trial = self.judge(moves.applied(amounts))
                best = min(best, trial, key=lambda candidate: candidate.merit(severity))
                if not trial.violation:
                    break
                after = self._slacks(trial, moves)
                spare = spare + 0.6 * rounding * (after < 0)
                floors = spare - (after - program.limits @ amounts)
                if np.array_equal(amounts, amounts := program.solve(amounts, least, most, floors, _MENDING, whole)):
                    break
            if best is not start:
                return best, share
        return start, 0.0

    def _slacks(self, candidate: Candidate, moves: Moves) -> np.ndarray:
        return np.concatenate([slacks(self.runner, trace, moves) for trace in candidate.traces])


class _StepProgram:
    """Its variables are each move's rise and fall from given amounts, and then the peak of each band."""

    def __init__(self, plant: Plant, moves: Moves, each: list[Slopes], weights: np.ndarray, budget: Budget) -> None:
        self._plant, self._moves, self._each, self._weights, self._budget = plant, moves, each, weights, budget
        self._own_rows = moves.rows()
        self.limits = np.vstack([slopes.limits for slopes in each])

    def solve(
        self,
        amounts: np.ndarray,
        least: np.ndarray,
        most: np.ndarray,
        floors: np.ndarray,
        least_return: float,
        whole: bool,
    ) -> np.ndarray:
        """New amounts for which `limits` · amounts ≥ `floors`, or as near as pays. The same if there is no solution."""
        moves, costs, rates = self._moves, self._each[0].costs, self._plant.charges.rates
        friction = least_return * (np.abs(costs) + 0.1 * np.abs(costs).mean()) * np.where(moves.is_toggle, 1.0, 0.1)
        objective = np.append(np.column_stack([friction + costs, friction - costs]), rates) / self._plant.cost_scale
        upper = np.append(np.column_stack([most - amounts, amounts - least]).clip(0), np.full(len(rates), np.inf))
        program = Program(_UNITS * objective, np.zeros(len(upper)), upper, mip_max_nodes=_MOST_NODES, mip_rel_gap=0.02)
        program.make_integer(2 * len(moves.toggles) * whole)

        def require(rows: np.ndarray, floors: np.ndarray, penalty: float = 0.0, band: int | None = None) -> None:
            rows = np.where(np.abs(rows) > 1e-7, rows, 0.0)
            binds = (np.minimum(rows * least, rows * most).sum(axis=1) < floors) & (
                rows.any(axis=1) | (band is not None)
            )
            both = np.zeros((binds.sum(), len(upper)))
            both[:, : 2 * len(moves)] = np.stack([rows[binds], -rows[binds]], axis=2).reshape(-1, 2 * len(moves))
            if band is not None:
                both[:, 2 * len(moves) + band] = 1.0
            program.add_rows(both, (floors - rows @ amounts)[binds], penalty)

        require(*self._own_rows, _UNITS)
        require(self._weights[:, None] * self.limits, self._weights * floors, _UNITS)
        for band, loads in enumerate(self._each[0].loads.transpose(1, 0, 2)):
            require(-loads[:, :-1], loads[:, -1], band=band)
        if refills := [refill for slopes in self._each for refill in slopes.refills]:
            rows, lowest = map(np.array, zip(*refills))
            require(rows, lowest, _UNITS * self._weights.max())
        if (solution := program.solve(self._budget)) is None:
            return amounts
        found = amounts + solution.values[: 2 * len(moves)].reshape(-1, 2) @ [1.0, -1.0]
        return np.where(moves.is_toggle, found.round(), found)
