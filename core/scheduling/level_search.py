"""Chooses the levels at which pumps switch, by simulated annealing on runs of EPANET's own rules."""

from __future__ import annotations

import math
from contextlib import closing
from itertools import count, product
from typing import NamedTuple

import numpy as np

from ..audit.switching import PumpLimits
from ..parallel import Pool, pipeline
from ..search import Budget, Search, StopReason
from ..tables.times import DAY
from .charges import DemandCharges
from .levels import (
    WEEK,
    LevelSetting,
    blank_settings,
    clock_conditions,
    for_a_week,
    ruled_model,
    starts_on,
    todays_levels,
    week_brief,
)
from .operation import Operation
from .outcome import Outcome
from .plant import Plant
from .runner import Runner, Trace

#: In costs of a whole run, for missing a limit by a tank's depth. A start too many counts as a share of that depth.
_PENALTY, _PER_START = 1.0, 0.03
#: As shares of a tank's range: the least distance of a level from either end, and between on and off.
_CLEARANCE, _LEAST_GAP = 0.015, 0.03
#: Levels on and off, as such shares, that keep a tank full, let it swing, keep it low, and keep a pump on standby.
_FULL, _SWINGING, _LOW, _STANDBY = (0.88, 0.98), (0.6, 0.95), (0.12, 0.3), (0.02, 0.1)
#: Annealings side by side, and the candidates that one tries before it reports.
_CHAINS, _TRIES_A_TASK = 2, 40
#: The temperature in costs of a whole run, and the tasks over which it falls to nothing before it is raised again.
_HEAT, _TASKS_A_COOLING = 0.004, 12
#: Tasks without a gain of this share of the cost after which the search has stalled, for each pump.
_LEAST_GAIN, _PATIENCE = 2e-4, 36


class _Candidate(NamedTuple):
    #: A row for each setting: its levels on and off, as shares of its tank's range.
    shares: np.ndarray
    violation: float
    #: The same over a week. Infinite if it was not run that long.
    week_violation: float
    merit: float
    #: By setting, how much of the violation is its pump's or its tank's.
    blame: np.ndarray

    @property
    def rank(self) -> tuple[float, bool, float]:
        return self.violation, self.week_violation > 0, self.merit


class _Judge:
    """It owns a solver with the rules in it, and changes only their levels."""

    def __init__(self, plant: Plant, blanks: list[LevelSetting]) -> None:
        self.plant, self.blanks, problem = plant, blanks, plant.problem
        week = for_a_week(ruled_model(plant.model, blanks))
        self.runner, self._week_charges = Runner(plant, week), DemandCharges.of(week, problem.demand_charges)
        self._week_limits = week_brief(problem).pumps
        pumps, tanks = [pump.name for pump in problem.pumps], [tank.name for tank in plant.model.tanks]
        self.pumps = np.array([pumps.index(blank.pump) for blank in blanks])
        self.tanks = np.array([tanks.index(blank.tank) for blank in blanks])
        self.floors = problem.level_limits[0][self.tanks, None]
        self.ranges = plant.top_levels[self.tanks, None] - self.floors

    def close(self) -> None:
        self.runner.close()

    def settings(self, shares: np.ndarray) -> list[LevelSetting]:
        """To a hundredth of the unit, as an operator sets them."""
        levels = (self.floors + shares * self.ranges).round(2).tolist()
        return [own if own.on is None else own._replace(on=on, off=off) for own, (on, off) in zip(self.blanks, levels)]

    def judge(self, shares: np.ndarray, bar: float = math.inf) -> _Candidate:
        """The week is run only if the merit is under `bar` without it."""
        plant, problem, runner, settings = self.plant, self.plant.problem, self.runner, self.settings(shares)
        rule = 0
        for setting in reversed(settings):
            for level in (setting.off, setting.on) if setting.on is not None else (None,):
                rule -= 1
                if level is not None:
                    runner.stepper.set_premise(rule, len(clock_conditions(setting)), level)
        running = starts_on(plant.model, settings)
        first = [plant.speeds.chosen[pump.name] * (pump.name in running) for pump in problem.pumps]
        blame, violation, week, cost, charge = np.zeros(len(settings)), 0.0, math.inf, 0.0, 0.0
        for demand in problem.demands:
            trace = runner.run([(0, first), (problem.horizon, first)], demand, by_rules=True)
            if demand == 1:
                charge = runner.demand_charge(trace, plant.charges)
                cost = runner.energy_cost(trace) + charge
            violation += self._violation(trace, problem.pump_limits, demand == 1, blame)
        merit = cost + plant.cost_scale * _PENALTY * violation
        if not violation and merit < bar:
            week = 0.0
            if problem.horizon < WEEK and self._week_limits:
                trace = runner.run([(0, first), (WEEK, first)], by_rules=True)
                week = self._violation(trace, self._week_limits, False, blame)
                # Levels must not just put a peak off until the run is over.
                merit += max(runner.demand_charge(trace, self._week_charges) * problem.horizon / WEEK - charge, 0.0)
            # Bounded, so that levels which hold for the run are never given up for some that don't.
            merit += plant.cost_scale * 0.2 * week / (week + 0.3)
        elif violation:
            merit += plant.cost_scale * 0.2
        return _Candidate(shares, violation, week, merit, blame)

    def _violation(self, trace: Trace, limits: PumpLimits, must_recover: bool, blame: np.ndarray) -> float:
        """Adds to `blame`."""
        switching = np.array([_switching_miss(trace.times, on, limits) for on in trace.on.T])
        blame += switching[self.pumps] + self.runner.tank_misses(trace, must_recover)[self.tanks]
        return self.runner.violation(trace, must_recover) + float(switching.sum())


def _switching_miss(times: np.ndarray, on: np.ndarray, limits: PumpLimits) -> float:
    """The starts too many, and the runs too short, of one pump."""
    before = np.append(on[-1] if limits.repeats else on[0], on[:-1])
    starts, stops = times[:-1][on & ~before], times[:-1][before & ~on]
    extra = 0.0 if limits.max_starts is None else max(len(starts) - limits.max_starts, 0)
    if limits.max_daily_starts is not None:
        extra += np.maximum(np.bincount(starts // DAY) - limits.max_daily_starts, 0).sum()
    if limits.min_run and len(starts):
        stops = np.append(stops, times[-1] + stops[0] if limits.repeats else np.inf)
        lacking = 1 - (stops[np.searchsorted(stops, starts)] - starts) / limits.min_run
        extra += (0.2 + lacking[lacking > 0]).sum()
    return _PER_START * extra


def search_levels(plant: Plant, search: Search, budget: Budget) -> Outcome:
    blanks, outcome, working = blank_settings(plant.problem, plant.model), Outcome(), budget.share(1.0)
    with closing(Pool(lambda: _Judge(plant, blanks))) as judges, judges.borrow() as judge:
        best: _Candidate | None = None

        def offer(candidate: _Candidate) -> None:
            nonlocal best
            if (best is None or candidate.rank < best.rank) and _kept(
                plant, judge.settings(candidate.shares), candidate, outcome, budget
            ):
                best = candidate

        starts: list[_Candidate] = []
        for shares in _starts(judge):
            if not (starts and working.over):
                starts.append(judge.judge(shares, min((start.merit for start in starts), default=math.inf)))
        offer(min(starts, key=lambda start: start.rank))
        home, given, last_gain = min(starts, key=lambda start: start.merit), count(), 0
        with pipeline(search, working) as tasks:
            for task in count():
                while len(tasks) < _CHAINS and not working.over:
                    number = next(given)
                    heat = _HEAT * plant.cost_scale * (1 - number % _TASKS_A_COOLING / (_TASKS_A_COOLING - 1))
                    tasks.give(_anneal, judges, home, heat, (search.seed, number), working)
                if not tasks or task - last_gain > _PATIENCE * len(plant.pumps):
                    break
                began, found = tasks.take()
                before = home
                for candidate in [*found, *_joined(judge, home, began, found[0])]:
                    offer(candidate)
                    home = min(home, candidate, key=lambda own: own.merit)
                if before.merit - home.merit > _LEAST_GAIN * plant.cost_scale:
                    last_gain = task
            outcome.reason = budget.reason(StopReason.STALLED)
        outcome.solves = -(-sum(own.runner.seconds_run for own in judges.members) // plant.problem.horizon)
    return outcome


def _kept(plant: Plant, settings: list[LevelSetting], candidate: _Candidate, outcome: Outcome, budget: Budget) -> bool:
    model = ruled_model(plant.model, settings)
    if not candidate.violation:
        operation = Operation.of(plant.problem, model)
        if not operation.holds:
            return False
        # Levels that fail later in the week may be cheaper than the answer.
        outcome.keep(operation, None if candidate.week_violation else budget)
        outcome.note(len(outcome.log), outcome.cost, operation.schedule)
        outcome.levels = settings
    outcome.nearest_model = model
    return True


def _joined(judge: _Judge, home: _Candidate, began: _Candidate, found: _Candidate) -> list[_Candidate]:
    """What a chain changed, applied to what another found meanwhile. Different zones hardly affect each other."""
    if began is home or found is began:
        return []
    changed = (found.shares != began.shares).any(axis=1, keepdims=True)
    return [judge.judge(np.where(changed, found.shares, home.shares), min(home.merit, found.merit))]


def _starts(judge: _Judge) -> list[np.ndarray]:
    """Today's levels, and tanks kept high while energy is cheap and low while it is dear."""
    dearness = np.array([[blank.dearness] for blank in judge.blanks])
    # The first pump of a tank leads, and each other one starts lower.
    lag = np.array(
        [
            [len(set(judge.pumps[(judge.tanks == tank) & (judge.pumps < pump)]))]
            for pump, tank in zip(judge.pumps, judge.tanks)
        ]
    )
    known, today = todays_levels(judge.plant.problem.network), np.tile(_SWINGING, (len(dearness), 1))
    for row, blank in enumerate(judge.blanks):
        tank, levels = known.get(blank.pump, ("", {}))
        if tank == blank.tank and levels.keys() == {"BELOW", "ABOVE"}:
            today[row] = (np.array([levels["BELOW"], levels["ABOVE"]]) - judge.floors[row]) / judge.ranges[row]
        elif blank.pump in judge.plant.speeds.standby and known:
            today[row] = _STANDBY
    starts = [today, np.where(dearness > 0.7, _LOW, today)]
    for cheap, dear, step in product((_FULL, _SWINGING), (_LOW, _SWINGING), (0.0, 0.15, 0.5)):
        starts.append(np.where(dearness > 0.7, dear, cheap) - step * lag)
    return list(np.unique([_bounded(shares) for shares in starts], axis=0))


def _bounded(shares: np.ndarray) -> np.ndarray:
    on = shares[:, 0].clip(_CLEARANCE, 1 - _CLEARANCE - _LEAST_GAP)
    return np.column_stack([on, shares[:, 1].clip(on + _LEAST_GAP, 1 - _CLEARANCE)])


def _anneal(
    judges: Pool[_Judge], start: _Candidate, heat: float, seed: tuple[int, int], budget: Budget
) -> tuple[_Candidate, list[_Candidate]]:
    """Returns its start, and the candidates of least merit and of best rank."""
    with judges.borrow() as judge:
        rng, met = np.random.default_rng(seed), [start]
        for _ in range(_TRIES_A_TASK):
            shares = _neighbour(judge, met[-1], rng)
            if budget.over:
                break
            if judge.settings(shares) != judge.settings(met[-1].shares):
                bar = met[-1].merit - heat * math.log(1 - rng.random())
                if (candidate := judge.judge(shares, bar)).merit < bar:
                    met.append(candidate)
        # Of equals the last is taken, so that the search drifts across the levels that make no difference.
        return start, [min(met[::-1], key=lambda own: own.merit), min(met, key=lambda own: own.rank)]


def _neighbour(judge: _Judge, current: _Candidate, rng: np.random.Generator) -> np.ndarray:
    """Changes one setting, those of a pump, or those of a tank in one band. Where limits are missed, mostly there."""
    weights = (
        np.array([blank.on is not None for blank in judge.blanks]) * (current.blame + 0.2 * current.blame.mean() + 1e-9)
        + 1e-18
    )
    row, shares, scope = rng.choice(len(weights), p=weights / weights.sum()), current.shares.copy(), rng.random()
    rows = np.arange(len(shares)) == row
    if scope < 0.12:
        rows = judge.pumps == judge.pumps[row]
    elif scope < 0.3:
        rows = (judge.tanks == judge.tanks[row]) & [blank.covers(judge.blanks[row].start) for blank in judge.blanks]
    if rng.random() < 0.2:
        shares[rows] = (_FULL, _SWINGING, _LOW, _STANDBY, np.sort(rng.random(2)))[rng.integers(5)]
    else:
        change = rng.normal() * rng.choice((0.02, 0.08, 0.25))
        shares[rows] += change * np.array(((1, 0), (0, 1), (1, 1))[rng.integers(3)])
        shares[rows, 0] = np.minimum(shares[rows, 0], shares[rows, 1] - _LEAST_GAP) if change < 0 else shares[rows, 0]
    return _bounded(shares)
