"""A sizing problem in which PRVs may be added and pipes closed."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass

from ..errors import InputError
from ..network.model import Network
from ..sizing.problem import SizingProblem
from ..tables.common import require_names
from ..text import tr


@dataclass(frozen=True)
class ZoneProblem:
    """The band is from the minimum pressure to the maximum static pressure of `sizing`."""

    sizing: SizingProblem
    prv_cost: float
    boundary_valve_cost: float
    #: Pipes that get no PRV and are never closed.
    forbidden: frozenset[str] = frozenset()
    max_prvs: int | None = None

    def __post_init__(self) -> None:
        if self.sizing.limits.max_static_pressure is None:
            raise InputError(
                tr("Zones need MAX_STATIC_PRESSURE, the top of the band. Give it, or choose a STANDARD that has one.")
            )
        check_valve_choices(self.sizing.network, self.forbidden, self.max_prvs, self.prv_cost, self.boundary_valve_cost)


def check_valve_choices(
    network: Network, forbidden: Collection[str], max_prvs: int | None, prv_cost: float, boundary_valve_cost: float
) -> None:
    given = {"PRV_COST": prv_cost, "BOUNDARY_VALVE_COST": boundary_valve_cost, "MAX_PRVS": max_prvs or 0}
    for name, value in given.items():
        if not (math.isfinite(value) and 0 <= value < 1e15):
            raise InputError(tr("{name} is negative or absurdly large. Correct it.", name=name))
    require_names(sorted(forbidden), {pipe.name for pipe in network.pipes}, tr("There is no pipe '{name}'."))
