"""A survey to be planned: what it is for, what is logged already, and how much may be added."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

from ..errors import InputError
from ..network.model import Network
from ..tables.common import require_names
from ..text import tr

ROUGHNESS, LEAKS = PURPOSES = ("roughness", "leaks")


@dataclass(frozen=True)
class PlacementProblem:
    """Raises `InputError` on creation if its parts don't fit together."""

    network: Network
    count: int
    #: As for calibration.
    groups: dict[str, str] | None = None
    #: The loggers already there, as (name, quantity).
    existing: tuple[tuple[str, str], ...] = ()
    purpose: str = ROUGHNESS
    #: With this flow, hydrant tests are placed and not loggers.
    hydrant_flow: float | None = None
    #: The junctions that may be chosen; None means all.
    candidates: tuple[str, ...] | None = None
    logger_accuracy: float | None = None

    def __post_init__(self) -> None:
        if self.purpose not in PURPOSES:
            raise InputError(tr("'{word}' is not one of {choices}", word=self.purpose, choices=", ".join(PURPOSES)))
        named = [*(self.candidates or ()), *(name for name, quantity in self.existing if quantity == "pressure")]
        junctions = {junction.name for junction in self.network.junctions}
        sources = {node.name for node in self.network.nodes} - {*(self.candidates or ())}
        require_names(named, junctions | sources, tr("There is no junction '{name}'."))
        if self.hydrant_flow is not None and not 0 < self.hydrant_flow < math.inf:
            raise InputError(tr("HYDRANT_FLOW must be above zero. Clear it to place loggers."))
        if not 1 <= self.count <= len(self.sites):
            text = tr(
                "COUNT is {count}, but must be from 1 to {most}, the number of junctions that are free. Correct it."
            )
            raise InputError(text.format(count=self.count, most=len(self.sites)))

    @cached_property
    def sites(self) -> list[str]:
        """A hydrant may be tested where there is a logger."""
        taken = {name for name, quantity in self.existing if quantity != "flow" and not self.hydrant_flow}
        allowed = {junction.name for junction in self.network.junctions} if self.candidates is None else self.candidates
        free = set(allowed) - taken
        return [junction.name for junction in self.network.junctions if junction.name in free]
