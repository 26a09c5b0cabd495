"""The limits that a design must meet, in the model's units."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..network.model import Network
from ..tables.common import NodeLimits
from ..text import tr


@dataclass(frozen=True)
class Limits:
    """`demand_only` holds the general pressure limits at junctions with demand alone."""

    min_pressure: float
    max_pressure: float | None = None
    min_velocity: float | None = None
    max_velocity: float | None = None
    max_unit_headloss: float | None = None
    by_node: NodeLimits = field(default_factory=dict)
    demand_only: bool = False

    def __post_init__(self) -> None:
        given = (self.min_pressure, self.max_pressure, self.min_velocity, self.max_velocity, self.max_unit_headloss)
        if any(value is not None and not math.isfinite(value) for value in given):
            raise InputError(tr("A limit is not a number. Correct it, or leave it unset."))
        if self.max_pressure is not None and self.max_pressure < self.min_pressure:
            raise InputError(tr("The maximum pressure is below the minimum. Raise it, or leave it unset."))
        if any(value is not None and value <= 0 for value in (self.max_velocity, self.max_unit_headloss)):
            raise InputError(tr("The maximum velocity and headloss must be above zero, or left unset."))
        if not 0 <= (self.min_velocity or 0) <= (self.max_velocity or math.inf):
            raise InputError(tr("The minimum velocity must be between zero and the maximum velocity."))

    def pressure_bounds(
        self, network: Network, min_pressure: float | None = None, consumers: frozenset[str] = frozenset()
    ) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest pressure at each node; infinite where there is no limit.

        `min_pressure` replaces the general minimum, and `consumers` are more junctions with demand.
        """
        nodes = network.nodes
        least, most = np.full(len(nodes), -np.inf), np.full(len(nodes), np.inf)
        general = (self.min_pressure if min_pressure is None else min_pressure, self.max_pressure)
        limited = network.consumers() | consumers if self.demand_only else None
        for index, junction in enumerate(network.junctions):
            own = self.by_node.get(junction.name, (None, None))
            applies = limited is None or junction.name in limited
            for bounds, by_node, in_general in zip((least, most), own, general):
                if by_node is not None or (applies and in_general is not None):
                    bounds[index] = in_general if by_node is None else by_node
        return least, most
