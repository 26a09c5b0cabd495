"""What every scheduling method returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..network.model import Network
from ..network.schema import Field
from ..search import Budget, StopReason
from .judge import Trial
from .levels import LevelSetting
from .operation import Operation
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
    #: The written model of `schedule`, and of the best candidate whether it held or not.
    model: Network | None = None
    nearest_model: Network | None = None
    #: Where pumps switch by level.
    levels: list[LevelSetting] = field(default_factory=list)

    def keep(self, operation: Operation, budget: Budget | None) -> None:
        self.schedule, self.cost, self.model = operation.schedule, operation.cost, operation.model
        if budget:
            budget.improved(operation.cost)

    def offer(self, plant: Plant, trial: Trial, schedule: np.ndarray | None, budget: Budget) -> bool:
        """Whether the trial is the best yet."""
        if schedule is None or not trial.beats(self.nearest):
            return False
        if not trial.violation:
            operation = plant.operate(schedule)
            if not operation.holds:
                return False
            self.keep(operation, budget)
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
