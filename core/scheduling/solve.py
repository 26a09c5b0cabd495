"""Runs a scheduling method, and has its answer audited."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..audit.result import SearchResult
from ..audit.verdict import Audit, audit
from ..network.model import Network
from ..search import Budget, Progress, Search
from ..text import listing, tr
from .doubts import assumptions, doubts
from .operation import Operation
from .outcome import Outcome
from .plant import Plant
from .problem import SchedulingProblem, count_starts
from .random_search import random_search
from .refusal import refusal
from .robustness import Stress, over_a_week, under_other_demands, week_doubts
from .saving import Saving, fair_saving
from .stages import in_stages

METHODS = {"auto": in_stages, "random": random_search}
#: EPANET shuts a full tank until its next step. One that supplies water meanwhile can't be made to end exactly full.
_FULL_SLACK = 0.05


@dataclass
class ScheduleResult(SearchResult):
    """Every figure comes from `operation`, a fresh run of `network`."""

    problem: SchedulingProblem
    search: Search
    #: Whether each scheduled pump runs in each period or, where they switch at any minute, in each minute.
    schedule: np.ndarray
    operation: Operation
    present: Operation
    #: The controls, rules and patterns that the schedule replaces.
    replaced: list[str]
    outcome: Outcome
    history: list[tuple[float, float]]
    seconds: float
    warnings: list[str]
    #: None if today's operation can't be trusted to its end.
    saving: Saving | None = None
    audit: Audit = field(default_factory=Audit)
    #: The written model's runs with demand higher and lower.
    stresses: list[Stress] = field(default_factory=list)
    #: The run of levels that are left set for seven days.
    week: Operation | None = None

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

    @property
    def present_faults(self) -> list[str]:
        """A sentence on the limits that today's operation breaks, if it breaks any."""
        text = tr("Today's operation does not meet these limits, so the costs are not like for like: {breaches}.")
        breaches = self.present.breaches()
        return [text.format(breaches=listing(breaches, 6, "; "))] if breaches else []


def schedule_pumps(
    problem: SchedulingProblem, search: Search | None = None, progress: Progress | None = None
) -> ScheduleResult:
    """The cheapest schedule that the method finds. Raises `InfeasibleError` if none meets the limits."""
    search = search or Search()
    method, budget = search.pick(METHODS), Budget(search.time_limit, progress or Progress())
    plant = Plant(problem)
    outcome = method(plant, search, budget)
    if outcome.schedule is None and not budget.over and problem.may_ease_full_tanks:
        problem, solves = replace(problem, full_slack=_FULL_SLACK), outcome.solves
        plant = Plant(problem)
        outcome = method(plant, search, budget)
        outcome.solves += solves
    if outcome.schedule is None or outcome.model is None:
        raise refusal(plant, outcome)
    seconds = budget.elapsed
    found = Operation.of(problem, outcome.model)
    saving, week = fair_saving(found, plant.baseline), over_a_week(problem, found.model)
    brief = replace(
        problem.brief,
        doubts=(
            *problem.doubts,
            *doubts(plant, outcome.schedule, outcome.reason, saving),
            *(week_doubts(found, week) if week else ()),
        ),
        assumptions=tuple(assumptions(plant)),
    )
    verdict = audit(found.model, brief)
    if verdict.breaches:
        raise verdict.refusal(
            tr("The schedule found did not hold when its model was solved afresh, so it is not reported:")
        )
    operation = Operation.of(problem, verdict.network)
    result = ScheduleResult(
        problem,
        search,
        outcome.schedule,
        operation,
        plant.present,
        plant.replaced,
        outcome,
        budget.history,
        seconds,
        [],
        fair_saving(operation, plant.baseline),
        verdict,
        list(under_other_demands(problem, verdict.network)),
        week,
    )
    result.tell([*problem.warnings, *plant.model.notes])
    return result
