"""The limits that users set, in the model's units. Searches and the audit read this one statement of them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..network.elements import Tank
from ..network.findings import Finding, warning
from ..network.model import Network
from ..network.prv_sites import valve_junctions
from ..tables.common import NodeLimits
from ..text import exact, tr

#: A tank within this many metres of a level has reached it.
_TOUCHING = 5e-4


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
    #: At rest, at the junctions where the general pressure limits hold.
    max_static_pressure: float | None = None
    #: No pipe has a larger nominal size than the largest that feeds it at the peak.
    telescopic: bool = False
    #: Prasad and Park's network resilience, in the base case at the peak.
    min_resilience: float | None = None

    def __post_init__(self) -> None:
        given = (self.min_pressure, self.max_pressure, self.min_velocity, self.max_velocity, self.max_unit_headloss)
        if any(value is not None and not math.isfinite(value) for value in (*given, self.max_static_pressure)):
            raise InputError(tr("A limit is not a number. Correct it, or leave it unset."))
        if self.max_pressure is not None and self.max_pressure < self.min_pressure:
            raise InputError(tr("The maximum pressure is below the minimum. Raise it, or leave it unset."))
        if self.max_static_pressure is not None and self.max_static_pressure < self.min_pressure:
            raise InputError(tr("MAX_STATIC_PRESSURE is below the minimum pressure. Raise it, or leave it unset."))
        if any(value is not None and value <= 0 for value in (self.max_velocity, self.max_unit_headloss)):
            raise InputError(tr("The maximum velocity and headloss must be above zero, or left unset."))
        if not 0 <= (self.min_resilience or 0) <= math.inf:
            raise InputError(tr("MIN_RESILIENCE is an index from 0 to 1. Correct it, or leave it unset."))
        if not 0 <= (self.min_velocity or 0) <= (self.max_velocity or math.inf):
            raise InputError(tr("The minimum velocity must be between zero and the maximum velocity."))

    def doubts(self) -> list[Finding]:
        if self.min_pressure > 0 or self.by_node:
            return []
        text = tr("The minimum pressure is {value}, so customers may get no pressure at all.")
        problem = text.format(value=exact(self.min_pressure))
        return [warning("no minimum", None, problem, tr("Set MIN_PRESSURE to what they need."))]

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
        joints = valve_junctions(network)
        for index, junction in enumerate(network.junctions):
            own = self.by_node.get(junction.name, (None, None))
            applies = junction.name not in joints if limited is None else junction.name in limited
            for bounds, by_node, in_general in zip((least, most), own, general):
                if by_node is not None or (applies and in_general is not None):
                    bounds[index] = in_general if by_node is None else by_node
        return least, most

    def static_bounds(self, network: Network) -> np.ndarray:
        """The greatest static pressure at each node; infinite where there is no limit."""
        most = np.full(len(network.nodes), np.inf)
        if self.max_static_pressure is not None:
            limited = network.consumers() if self.demand_only else None
            joints = valve_junctions(network)
            applies = [
                node.name not in joints if limited is None else node.name in limited for node in network.junctions
            ]
            most[np.flatnonzero(applies)] = self.max_static_pressure
        return most


@dataclass(frozen=True)
class TankLimits:
    """No tank may run dry. A tank without a diameter is a reservoir to EPANET, and has no limits."""

    #: The percentage of its range of level that each tank must keep.
    reserve: float = 0.0
    may_fill: bool = True
    #: Whether each must end no lower than it starts.
    must_recover: bool = False
    #: The share of its range of level by which a tank that starts full may end below full.
    full_slack: float = 0.0

    def level_bounds(self, network: Network) -> tuple[np.ndarray, np.ndarray]:
        """The levels that each tank must stay between. The upper one is infinite for a tank that may fill."""
        floors, ceilings, touch = [], [], touching(network)
        for tank in network.tanks:
            reserve = self.reserve / 100 * (tank.max_level - tank.min_level)
            floors.append(tank.min_level + (reserve or touch) if tank.diameter else -np.inf)
            may_fill = self.may_fill or starts_full(network, tank) or not tank.diameter
            ceilings.append(np.inf if may_fill else tank.max_level - touch)
        return np.array(floors), np.array(ceilings)

    def end_levels(self, network: Network) -> np.ndarray:
        """The least level of each tank at the end of the run.

        One that starts full can only come within a touch of that again, as EPANET shuts and reopens it.
        """
        levels = []
        for tank in network.tanks:
            slack = max(touching(network), self.full_slack * (tank.max_level - tank.min_level))
            least = tank.max_level - slack if starts_full(network, tank) else tank.initial_level
            levels.append(least - 1e-9 if self.must_recover and tank.diameter else -np.inf)
        return np.array(levels)


def touching(network: Network) -> float:
    return _TOUCHING / network.units.metres_per_length


def starts_full(network: Network, tank: Tank) -> bool:
    return bool(tank.diameter) and tank.initial_level >= tank.max_level - touching(network)
