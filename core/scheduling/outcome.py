"""What every scheduling method returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..network.schema import Field
from ..search import Budget, StopReason
from .judge import Trial
from .plant import Plant

LOG_FIELDS = (
    Field("candidate", "Candidate", int),
    Field("cost", "Cost"),
    Field("schedule", "Schedule of each pump", str),
)


@dataclass
class Outcome:
    """`schedule` is the cheapest that held in a full run. `nearest` is the best plan by the search's own judge."""

    schedule: np.ndarray | None = None
    cost: float = math.inf
    nearest: Trial | None = None
    reason: StopReason = StopReason.FINISHED
    solves: int = 0
    draws: int = 0
    log: list[tuple[int, float, str]] = field(default_factory=list)

    def offer(self, plant: Plant, trial: Trial, schedule: np.ndarray | None, budget: Budget) -> bool:
        """Whether the trial is the best yet."""
        if schedule is None or not trial.beats(self.nearest):
            return False
        if not trial.violation:
            operation = plant.operate(schedule)
            if not operation.holds:
                return False
            self.schedule, self.cost = schedule, operation.cost
            budget.improved(operation.cost)
        self.nearest = trial
        return True

    def note(self, candidate: int, cost: float, schedule: np.ndarray) -> None:
        # The bars keep a spreadsheet from reading the digits as a number.
        self.log.append(
            (
                candidate,
                cost,
                "".join("|" + "".join(map(str, column)) for column in schedule.T.astype(int).tolist()) + "|",
            )
        )
