"""What every sizing method returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ...network.schema import Field
from ...search import StopReason
from .workspace import Candidate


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
