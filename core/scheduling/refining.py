"""Iterated local search over timetables: descend by retiming, perturb the best, and descend again."""

from __future__ import annotations

from contextlib import closing
from itertools import count
from typing import NamedTuple

import numpy as np

from ..parallel import Pool, pipeline
from ..search import Budget, Search, StopReason
from .models import timed_model
from .moves import Moves
from .operation import Operation
from .outcome import Outcome
from .plant import Plant
from .retiming import Candidate, Retimer
from .timetable import Switching, Timetable

#: In minutes: how far a switch may move in a descent's first step, and in any.
_FIRST_REACH, _MOST_REACH = 60, 90
#: A violation up to this is mended with a short reach, whose slopes are sooner measured and truer.
_SLIGHT, _MENDING_REACH = 0.02, 20
#: A descent that is behind the best by this share of the cost ends at its first failure.
_BEHIND = 0.02
#: Descents side by side, and the steps that one takes before it reports.
_DESCENTS, _STEPS_A_TASK = 2, 3
#: A step that gains less than this share of the cost has failed, and so many failures in a row end a descent.
_LEAST_GAIN, _MOST_FAILURES = 2e-4, 3
#: Descents without a gain after which the search has stalled, for each pump.
_PATIENCE = 16
#: A new descent begins from the best of one of these numbers of perturbations. A run costs far less than a step.
_PERTURBATIONS = (2, 8, 20)
#: The severity at which descents are compared with each other, and the greatest.
_SEVERE, _MOST_SEVERE = 10.0, 100.0


class _Descent(NamedTuple):
    timetable: Timetable
    reach: int = _FIRST_REACH
    failures: int = 0
    #: Multiplies the penalties. It is raised for as long as a limit is missed.
    severity: float = 1.0
    #: Speeds settle first. Otherwise a run that is too fast is dropped before it can be slowed.
    speeds_only: bool = False
    #: Whether it is to begin by perturbing its timetable.
    is_new: bool = False


def refine(plant: Plant, starts: list[Timetable], search: Search, budget: Budget) -> Outcome:
    """The answer is never dearer than a start that meets the limits."""
    switching, working = Switching(plant.problem), budget.share(1.0)
    variable = bool(plant.variable.any())
    waiting = [_Descent(start._replace(on=switching.mended(start.on)), speeds_only=variable) for start in starts]
    incumbent, seeds = _Incumbent(plant, budget), count()
    outcome, fruitless = incumbent.outcome, 0.0
    with closing(Pool(lambda: Retimer(plant, switching))) as retimers:
        with retimers.borrow() as retimer:
            candidates = [retimer.judge(descent.timetable) for descent in waiting]
        for candidate in candidates:
            incumbent.offer(candidate)
        home = min(candidates, key=lambda candidate: candidate.merit(_SEVERE))
        with pipeline(search, working) as tasks:
            while not working.over and fruitless < _PATIENCE * len(plant.pumps):
                while len(tasks) < _DESCENTS:
                    descent = waiting.pop(0) if waiting else _Descent(home.timetable, speeds_only=variable, is_new=True)
                    tasks.give(_descend, retimers, descent, (search.seed, next(seeds)), working)
                descent, reached, best = tasks.take()
                incumbent.offer(best)
                reached = min(reached, best, key=lambda candidate: candidate.merit(_SEVERE))
                gain = (home.merit(_SEVERE) - reached.merit(_SEVERE)) / plant.cost_scale
                home = reached if gain > 0 else home
                fruitless = 0 if gain > _LEAST_GAIN else fruitless
                if descent.failures < (_MOST_FAILURES if gain > -_BEHIND else 1):
                    waiting.insert(0, descent)
                    fruitless += 0.25  # So that one which circles between cheap and sound can't go on for ever.
                else:
                    fruitless += 1
            while tasks and working.over:
                incumbent.offer(tasks.take()[2])
            outcome.reason = budget.reason(StopReason.STALLED)
        seconds = sum(own.runner.seconds_run + own.probe.seconds_run for own in retimers.members)
    outcome.solves = -(-seconds // plant.problem.horizon)
    return outcome


class _Incumbent:
    """Keeps the best candidate whose written model holds."""

    def __init__(self, plant: Plant, budget: Budget) -> None:
        self._plant, self._budget = plant, budget
        self._best: Candidate | None = None
        self.outcome = Outcome()

    def offer(self, candidate: Candidate) -> None:
        problem, outcome = self._plant.problem, self.outcome
        if not candidate.beats(self._best):
            return
        model = timed_model(problem, self._plant.model, candidate.timetable.settings)
        if not candidate.violation:
            operation = Operation.of(problem, model)
            if operation.cost >= outcome.cost or not operation.holds:
                return
            outcome.keep(operation, self._budget)
            outcome.note(len(outcome.log), outcome.cost, operation.schedule)
        self._best, outcome.nearest_model = candidate, model


def _perturbed(retimer: Retimer, timetable: Timetable, rng: np.random.Generator, budget: Budget) -> Candidate:
    """Where a pump is switched on anew, it is no faster than it runs in another period."""
    running = timetable.on.reshape(len(timetable.speeds), -1, timetable.on.shape[1]).any(axis=1)
    tried: dict[bytes, Candidate] = {}
    for _ in range(rng.choice(_PERTURBATIONS)):
        on, speeds = retimer.switching.perturbed(timetable.on, rng), timetable.speeds.copy()
        for pump in np.flatnonzero(retimer.runner.plant.variable & running.any(axis=0)):
            least = retimer.runner.plant.least_speeds[pump]
            speed = rng.uniform(least, rng.choice(speeds[running[:, pump], pump]))
            speeds[~running[:, pump], pump] = max(round(speed, 3), least)
        if not (budget.over or on.tobytes() in tried or np.array_equal(on, timetable.on)):
            tried[on.tobytes()] = retimer.judge(Timetable(on, speeds))
    return min(tried.values(), key=lambda candidate: candidate.merit(1.0)) if tried else retimer.judge(timetable)


def _descend(
    retimers: Pool[Retimer], descent: _Descent, seed: tuple[int, int], budget: Budget
) -> tuple[_Descent, Candidate, Candidate]:
    """A few steps. Returns how the descent stands, the candidate that it has reached, and the best that it met."""
    with retimers.borrow() as retimer:
        retimer.best, rng, plant = None, np.random.default_rng(seed), retimer.runner.plant
        timetable, reach, failures, severity, speeds_only, is_new = descent
        current = _perturbed(retimer, timetable, rng, budget) if is_new else retimer.judge(timetable)
        for _ in range(_STEPS_A_TASK):
            if budget.over or failures >= _MOST_FAILURES:
                break
            reach = min(reach, _MENDING_REACH) if 0 < current.violation < _SLIGHT else reach
            moves = Moves(plant, retimer.switching, current.timetable, reach, None if speeds_only else rng)
            before, (current, share) = current, retimer.step(current, moves, severity, rng, budget)
            gained = before.merit(severity) - current.merit(severity) > _LEAST_GAIN * plant.cost_scale
            if speeds_only and not gained:
                speeds_only, reach = False, _FIRST_REACH
                continue
            failures = 0 if gained else failures + 1
            severity = min(3 * severity, _MOST_SEVERE) if current.violation else 1.0
            reach = int(np.clip(reach * (1.5 if share == 1 else 0.7 if share else 0.4), 4, _MOST_REACH))
        return _Descent(current.timetable, reach, failures, severity, speeds_only), current, retimer.best or current
