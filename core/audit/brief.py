"""What the audit is told: what was asked of an answer, and where the answer came from."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..conditions.loading import Loading
from ..conditions.model import Conditions
from ..network.findings import Finding
from ..network.model import Network
from .limits import Limits, TankLimits
from .switching import PumpLimits


@dataclass(frozen=True)
class DesignBrief:
    """What only a design has."""

    #: The model as it was, to compare its pumps' energy with; None if it lacked diameters.
    before: Network | None = None
    pumped_sources: tuple[str, ...] = ()
    #: Each booster's pump. Its inlet keeps the minimum pressure, and its outlet has no customers.
    boosters: tuple[str, ...] = ()
    #: By pipe, where its size has a greatest velocity of its own.
    max_velocities: dict[str, float] = field(default_factory=dict)
    #: Whether the design is the one that the search began with, or has every pipe at its largest, though there are
    #: cheaper ones to try.
    is_start: bool = False
    is_largest: bool = False
    #: By pipe, where its size has a pressure rating.
    ratings: dict[str, float] = field(default_factory=dict)
    #: Whether the energy of the model's own pumps is part of the cost.
    counts_own_pumps: bool = False
    #: By pumped source, the head added to the level pumped from.
    lifts: dict[str, float] = field(default_factory=dict)
    #: By pipe, where it is not the bore.
    nominal_sizes: dict[str, float] = field(default_factory=dict)
    #: The pipes that are no part of the design.
    fixed: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Brief:
    """Without `limits` nothing is a breach, and a run that can't be trusted is a caution."""

    conditions: Conditions
    limits: Limits | None = None
    tanks: TankLimits | None = None
    #: Beside the base case.
    loadings: tuple[Loading, ...] = ()
    design: DesignBrief | None = None
    #: Cautions about the inputs, or that only the analysis can see.
    doubts: tuple[Finding, ...] = ()
    #: What the analysis assumed, beside its conditions.
    assumptions: tuple[str, ...] = ()
    pumps: PumpLimits | None = None
