"""What the result of every analysis has."""

from __future__ import annotations

from typing import Any

from ..network.findings import Finding
from ..search import Search
from .verdict import Audit


class Result:
    """Each result is a dataclass that declares these among its fields, in the order that its constructor promises."""

    audit: Audit
    #: Every text for the log: the cautions, what was assumed, and the notes.
    warnings: list[str]

    @property
    def cautions(self) -> list[Finding]:
        return self.audit.cautions

    @property
    def notes(self) -> list[str]:
        """How the inputs were read, and other remarks that need no action."""
        told = {*self.audit.caution_texts, *self.audit.assumptions}
        return [text for text in self.warnings if text not in told]

    def tell(self, notes: list[str]) -> None:
        """Sets `warnings` from the audit and these notes."""
        told = set(map(str, self.audit.cautions))
        notes = [text for text in notes if text not in told]
        self.warnings = list(dict.fromkeys([*self.audit.caution_texts, *self.audit.assumptions, *notes]))


class SearchResult(Result):
    search: Search
    #: The method's own record, with at least `reason`, `solves` and `log`.
    outcome: Any
    #: The best value against seconds.
    history: list[tuple[float, float]]
    seconds: float
