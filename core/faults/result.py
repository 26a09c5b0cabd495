"""The faults that were found, and what is left unexplained."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from ..audit.result import Result
from ..audit.verdict import Audit
from ..calibration.judge import Fit
from ..network.model import Network
from ..search import StopReason
from .problem import FaultProblem


class Suspect(NamedTuple):
    #: "leak", at a junction, or "closed", for a link that is shut or throttled.
    kind: str
    name: str
    #: The mean flow that leaks, or that the link no longer carries.
    size: float
    #: What a throttled link adds to its loss coefficient; None for a leak or a shut link.
    loss_coefficient: float | None
    #: The share of the model's squared errors that it explains.
    explained: float
    #: The chance of each (kind, name) that the readings can't tell from it, likeliest first. They add up to about 95%.
    area: dict[tuple[str, str], float]


@dataclass
class FaultResult(Result):
    problem: FaultProblem
    #: The one that explains most is first.
    suspects: list[Suspect]
    #: The model with the suspects in it.
    network: Network
    before: Fit
    after: Fit
    reason: StopReason
    solves: int
    warnings: list[str] = field(default_factory=list)
    audit: Audit = field(default_factory=Audit)

    @property
    def rmse(self) -> float:
        return self.problem.survey.rmse(self.after.computed)

    @property
    def rmse_before(self) -> float:
        return self.problem.survey.rmse(self.before.computed)
