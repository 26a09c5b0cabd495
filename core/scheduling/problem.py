"""A scheduling problem: the pumps, their prices, and the limits of operation."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..network.checks import require_sound
from ..network.elements import Pump, Tank
from ..network.model import Network
from ..tables.common import NodeLimits, require_names
from ..tables.times import DAY
from ..text import clock, fixed, tr
from .tariffs import OffHours, Tariff

#: A tank within this many metres of a limit has reached it.
_TOUCHING = 5e-4
MOST_PERIODS = 2000


@dataclass(frozen=True)
class SchedulingProblem:
    """Raises `InputError` on creation if its parts don't fit together."""

    network: Network
    #: None means all.
    pump_names: tuple[str, ...] | None = None
    #: By pump, with "" for all others. Pumps without one have the model's prices.
    tariffs: dict[str, Tariff] = field(default_factory=dict)
    #: For each pump, around the clock.
    max_starts: int | None = None
    #: At junctions with demand.
    min_pressure: float = 0.0
    node_limits: NodeLimits = field(default_factory=dict)
    allow_full_tanks: bool = False
    #: The percentage of each tank's range of level that it must keep.
    reserve: float = 0.0
    off_hours: tuple[OffHours, ...] = ()
    #: In seconds.
    period: int = 3600
    #: The share of its range of level by which a tank that starts full may end below full.
    full_slack: float = 0.0
    warnings: list[str] = field(default_factory=list, init=False, compare=False)

    def __post_init__(self) -> None:
        network = self.network
        self.warnings.extend(require_sound(network))
        named = [*(self.pump_names or ()), *filter(None, (*self.tariffs, *(hours.pump for hours in self.off_hours)))]
        require_names(named, {pump.name for pump in network.pumps}, tr("There is no pump '{name}'."))
        require_names(self.node_limits, {node.name for node in network.junctions}, tr("There is no junction '{name}'."))
        if not self.pumps:
            raise InputError(tr("{file} has no pump to schedule. Add its pumps.", file=network.source))
        require_names(
            [hours.pump for hours in self.off_hours if hours.pump],
            {pump.name for pump in self.pumps},
            tr("Pump '{name}' has hours off but is not being scheduled."),
        )
        if self.max_starts is not None and self.max_starts < 0:
            raise InputError(tr("MAX_STARTS can't be negative. Leave it unset for no limit."))
        if self.period < 60 or self.horizon % self.period or self.horizon // self.period > MOST_PERIODS:
            text = tr(
                "A period of {period} must be a minute or more, and divide the run of {duration} into at most {limit} "
                "equal parts."
            )
            raise InputError(text.format(period=clock(self.period), duration=clock(self.horizon), limit=MOST_PERIODS))
        self._check_tanks()

    def _check_tanks(self) -> None:
        if not 0 <= self.reserve < 100:
            raise InputError(tr("RESERVE must be at least 0 and below 100 percent."))
        for tank, floor, ceiling in zip(self.network.tanks, *self.level_limits):
            if self.reserve and tank.initial_level < floor - 1e-9:
                text = tr(
                    "Tank '{name}' starts below its reserve level of {level}. Raise its initial level, or lower "
                    "RESERVE."
                )
                raise InputError(text.format(name=tank.name, level=fixed(floor)))
            if ceiling == np.inf and tank.diameter and not self.allow_full_tanks:
                self.warnings.append(
                    tr("Tank '{name}' starts full and must end so, so it is allowed to fill.", name=tank.name)
                )

    @cached_property
    def pumps(self) -> list[Pump]:
        """Those to schedule, in the model's order."""
        return [pump for pump in self.network.pumps if self.pump_names is None or pump.name in self.pump_names]

    @property
    def horizon(self) -> int:
        return self.network.duration or DAY

    @property
    def periods(self) -> int:
        return self.horizon // self.period

    @property
    def touching(self) -> float:
        return _TOUCHING / self.network.units.metres_per_length

    @cached_property
    def level_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The levels that each tank must stay between. The upper one is infinite for a tank that may fill."""
        floors, ceilings = [], []
        for tank in self.network.tanks:
            reserve = self.reserve / 100 * (tank.max_level - tank.min_level)
            floors.append(tank.min_level + (reserve or self.touching) if tank.diameter else -np.inf)
            may_fill = self.allow_full_tanks or self.starts_full(tank) or not tank.diameter
            ceilings.append(np.inf if may_fill else tank.max_level - self.touching)
        return np.array(floors), np.array(ceilings)

    def starts_full(self, tank: Tank) -> bool:
        return bool(tank.diameter) and tank.initial_level >= tank.max_level - self.touching

    @cached_property
    def least_end_levels(self) -> np.ndarray:
        """A tank that starts full can only come within a touch of that again, as EPANET shuts and reopens it."""
        return np.array(
            [
                tank.max_level - max(self.touching, self.full_slack * (tank.max_level - tank.min_level)) - 1e-9
                if self.starts_full(tank)
                else (tank.initial_level - 1e-9 if tank.diameter else -np.inf)
                for tank in self.network.tanks
            ]
        )

    @cached_property
    def pressure_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """By node; infinite where there is none."""
        nodes, consumers = self.network.nodes, self.network.consumers()
        least = np.array([self.min_pressure if node.name in consumers else -np.inf for node in nodes])
        most = np.full(len(nodes), np.inf)
        for index, node in enumerate(nodes):
            for bounds, own in zip((least, most), self.node_limits.get(node.name, ())):
                bounds[index] = bounds[index] if own is None else own
        return least, most

    @cached_property
    def may_run(self) -> np.ndarray:
        """By period and scheduled pump."""
        starts = self.network.time("START CLOCKTIME") + self.period * np.arange(self.periods)
        return np.array(
            [
                [
                    not any(
                        hours.covers(start, self.period) for hours in self.off_hours if hours.pump in ("", pump.name)
                    )
                    for pump in self.pumps
                ]
                for start in starts.tolist()
            ]
        )


def count_starts(schedule: np.ndarray) -> np.ndarray:
    """Of each column, around the clock: the last period is followed by the first."""
    steps = np.diff(schedule.astype(int), axis=0, append=schedule[:1].astype(int))
    return np.maximum(steps, 0).sum(axis=0)
