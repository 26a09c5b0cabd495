"""What every sizing method returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...network.schema import Field
from ...search import StopReason
from ..evaluate.judge import Verdict
from ..evaluate.space import Design


class Candidate(NamedTuple):
    """A design without its hydraulics. Candidates sort with the feasible ones first, by cost."""

    violation: float
    cost: float
    design: Design

    @classmethod
    def of(cls, verdict: Verdict) -> Candidate:
        return cls(verdict.violation, verdict.cost, verdict.design)

    def beats(self, other: Candidate | None) -> bool:
        return other is None or (self.violation, self.cost) < (other.violation, other.cost * (1 - 1e-9))


@dataclass
class Outcome:
    """`best` is the nearest design where none was feasible. `advice` then says what to try."""

    best: Candidate | None
    reason: StopReason
    solves: int
    log_fields: tuple[Field, ...] = ()
    log: list[tuple[Any, ...]] = field(default_factory=list)
    advice: str = ""

    @property
    def feasible(self) -> bool:
        return self.best is not None and not self.best.violation
