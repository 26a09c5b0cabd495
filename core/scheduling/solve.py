"""Runs a scheduling method, and replays its answer beside today's operation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import InfeasibleError
from ..hydraulics.troubles import Troubles
from ..network.inp_reader import reread
from ..network.model import Network
from ..network.units import Quantity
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
#: EPANET shuts a full tank until its next step. One that supplies water meanwhile can't be made to end exactly full.
_FULL_SLACK = 0.05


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
    if outcome.schedule is None and not budget.over and any(map(problem.starts_full, problem.network.tanks)):
        problem, solves = replace(problem, full_slack=_FULL_SLACK), outcome.solves
        plant = Plant(problem)
        outcome = method(plant, search, budget)
        outcome.solves += solves
    if outcome.schedule is None:
        raise _refusal(plant, outcome)
    seconds = budget.elapsed
    operation = Operation.of(problem, reread(scheduled_model(problem, plant.model, outcome.schedule)))
    if breaches := operation.breaches(count_starts(outcome.schedule)):
        raise InfeasibleError(
            bullets(
                tr("The schedule found did not hold when its model was solved afresh, so it is not reported:"), breaches
            )
        )
    troubles = Troubles(operation.model, operation.states)
    warnings = list(
        dict.fromkeys([*problem.warnings, *_shortfalls(operation), *plant.model.notes, *troubles.warnings()])
    )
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


def _shortfalls(operation: Operation) -> list[str]:
    problem, unit = operation.problem, operation.model.units.label(Quantity.LENGTH)
    text = tr(
        "No schedule was found that leaves tank '{name}' exactly full, as it starts. It ends {fall} {unit} lower, and "
        "that water is not paid for. Lower its initial level for a day that repeats."
    )
    return [
        text.format(name=tank.name, fall=fixed(tank.initial_level - level, 3), unit=unit)
        for tank, level in zip(operation.model.tanks, operation.levels[-1])
        if problem.starts_full(tank) and level < tank.initial_level - 2 * problem.touching
    ]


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
