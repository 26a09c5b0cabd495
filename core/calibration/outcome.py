"""What every calibration method returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..network.schema import Field
from ..search import Budget, StopReason
from ..text import exact, short, tr
from .offsets import Noise

LOG_FIELDS = (
    Field("solves", "Hydraulic runs", int),
    Field("rmse", "RMSE"),
    Field("roughness", "Roughness of each group", str),
)


@dataclass
class Outcome:
    values: np.ndarray | None = None
    reason: StopReason = StopReason.FINISHED
    solves: int = 0
    log: list[tuple[int, float, str]] = field(default_factory=list)
    #: The demand factors and then the valves' loss coefficients, and the noise, where the method found them.
    others: np.ndarray | None = None
    noise: Noise | None = None

    def improve(self, values: np.ndarray, rmse: float, budget: Budget) -> None:
        self.values = values
        self.log.append((self.solves, rmse, " ".join(exact(float(f"{value:.6g}")) for value in values)))
        budget.improved(rmse, tr("Best RMSE so far: {value}", value=short(rmse)))
