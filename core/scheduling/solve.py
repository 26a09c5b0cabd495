"""Runs a scheduling method, and replays its answer beside today's operation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import InfeasibleError
from ..hydraulics.troubles import Troubles
from ..network.inp_reader import reread
from ..network.model import Network
from ..search import Budget, CancelledError, Progress, Search, StopReason
from ..text import bullets, fixed, tr
from .auto import auto
from .models import scheduled_model
from .operation import Operation
from .outcome import Outcome
from .plant import Plant
from .problem import SchedulingProblem, count_starts
from .random_search import random_search

METHODS = {"auto": auto, "random": random_search}


@dataclass
class ScheduleResult:
    """Every figure comes from `operation`, a fresh run of `network`."""

    problem: SchedulingProblem
    search: Search
    #: Whether each scheduled pump runs in each period.
    schedule: np.ndarray
    operation: Operation
    present: Operation
    #: The controls, rules and patterns that the schedule replaces.
    replaced: list[str]
    outcome: Outcome
    history: list[tuple[float, float]]
    seconds: float
    warnings: list[str]

    @property
    def network(self) -> Network:
        return self.operation.model

    @property
    def starts(self) -> np.ndarray:
        """Of each of the model's pumps."""
        own = dict(zip((pump.name for pump in self.problem.pumps), count_starts(self.schedule)))
        return np.array(
            [own.get(pump.name, ran) for pump, ran in zip(self.network.pumps, count_starts(self.operation.running))]
        )


def schedule_pumps(
    problem: SchedulingProblem, search: Search | None = None, progress: Progress | None = None
) -> ScheduleResult:
    """The cheapest schedule that the method finds. Raises `InfeasibleError` if none meets the limits."""
    search = search or Search()
    method, budget = search.pick(METHODS), Budget(search.time_limit, progress or Progress())
    plant = Plant(problem)
    outcome = method(plant, search, budget)
    if outcome.schedule is None:
        raise _refusal(plant, outcome)
    seconds = budget.elapsed
    operation = Operation.of(problem, reread(scheduled_model(problem, plant.model, outcome.schedule)))
    if breaches := operation.breaches(count_starts(outcome.schedule)):
        raise InfeasibleError(
            bullets(
                tr("The design found did not hold when its model was solved afresh, so it is not reported:"), breaches
            )
        )
    troubles = Troubles(operation.model)
    for state in operation.states:
        troubles.note(state)
    warnings = list(dict.fromkeys([*problem.warnings, *plant.model.notes, *troubles.warnings()]))
    return ScheduleResult(
        problem,
        search,
        outcome.schedule,
        operation,
        plant.present,
        plant.replaced,
        outcome,
        budget.history,
        seconds,
        warnings,
    )


def _refusal(plant: Plant, outcome: Outcome) -> Exception:
    if outcome.reason is StopReason.CANCELLED:
        return CancelledError()
    if outcome.draws:
        advice = tr(
            "None of the {count} random draws was feasible. Use the method 'auto', which searches with the hydraulics.",
            count=fixed(outcome.draws, 0),
        )
    else:
        advice = tr(
            "No schedule that meets the limits was found. Allow full tanks, more starts, a shorter period or more "
            "time, or ease the limits."
        )
    schedule = plant.schedule_of(outcome.nearest.plan) if outcome.nearest else None
    if schedule is None:
        return InfeasibleError(advice)
    return InfeasibleError(
        bullets(f"{advice} {tr('In the nearest schedule:')}", plant.operate(schedule).breaches(count_starts(schedule)))
    )
