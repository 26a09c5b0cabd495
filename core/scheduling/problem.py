"""A scheduling problem: the pumps, their prices, and the limits of operation."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..audit.brief import Brief
from ..audit.limits import Limits, TankLimits, starts_full, touching
from ..audit.replay import replays
from ..audit.switching import OffHours, PumpLimits
from ..conditions.loading import Loading
from ..conditions.model import Conditions
from ..errors import InputError
from ..network.checks import screen
from ..network.elements import Pump, Tank
from ..network.findings import Finding
from ..network.graph import Graph
from ..network.model import Network
from ..tables.common import NodeLimits, require_names
from ..tables.times import DAY
from ..text import clock, fixed, short, tr
from .pricing import priced_model
from .tariffs import Tariff, Tariffs

#: Metres of water by which a schedule may give a customer less than today does: the noise of solving again.
_AS_TODAY = 0.005
MOST_PERIODS = 2000
SWITCHINGS = ("periods", "free", "levels")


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
    #: Cautions about the inputs.
    doubts: list[Finding] = field(default_factory=list, init=False, compare=False)
    #: One of `SWITCHINGS`.
    switching: str = "periods"
    #: The pumps whose speed is chosen for each period, and the least relative speed.
    variable_speed: tuple[str, ...] = ()
    min_speed: float | None = None
    #: In seconds.
    min_run: int = 0
    #: For each pump, in each 24 hours from the start.
    max_daily_starts: int | None = None
    #: The percentage by which demand may be higher or lower with the limits still held, but for the tanks' recovery.
    demand_margin: float = 0.0

    def __post_init__(self) -> None:
        network = self.network
        notes, doubts = screen(network)
        self.warnings.extend(notes)
        self.doubts.extend(doubts)
        named = [*(self.pump_names or ()), *filter(None, (*self.tariffs, *(hours.pump for hours in self.off_hours)))]
        named += [*self.variable_speed, *filter(None, self.demand_charges)]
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
        self._check_switching()
        self._check_speeds()

    def _check_switching(self) -> None:
        if self.switching not in SWITCHINGS:
            raise InputError(tr("SWITCHING must be one of: {known}.", known=", ".join(SWITCHINGS)))
        if self.period % 60 and (self.switching != "periods" or self.variable_speed or self.has_further_limits):
            raise InputError(tr("The period, the tariff and the model's patterns must all change on whole minutes."))
        if self.min_run < 0 or (self.max_daily_starts or 0) < 0:
            raise InputError(tr("MIN_RUN_TIME and MAX_DAILY_STARTS can't be negative. Leave them unset for no limit."))
        if not 0 <= self.demand_margin < 100:
            raise InputError(tr("DEMAND_MARGIN must be at least 0 and below 100 percent."))
        for pump, allowed in zip(self.pumps, self.may_run_by(self.grain).T if self.min_run else ()):
            stops = np.flatnonzero(~allowed)
            rows = int(np.diff(stops, append=stops[0] + len(allowed)).max()) - 1 if len(stops) else len(allowed)
            if 0 < rows * self.grain < self.min_run:
                text = tr(
                    "Pump '{name}' may run for at most {longest} at a time, less than MIN_RUN_TIME, {least}. Shorten "
                    "that, or its hours off."
                )
                raise InputError(
                    text.format(name=pump.name, longest=clock(rows * self.grain), least=clock(self.min_run))
                )

    def _check_speeds(self) -> None:
        scheduled = {pump.name for pump in self.pumps}
        require_names(
            self.variable_speed, scheduled, tr("Pump '{name}' has a variable speed but is not being scheduled.")
        )
        if self.min_speed is not None and not 0 < self.min_speed <= 1:
            raise InputError(tr("MIN_SPEED is a share of full speed, such as 0.7. It must be above 0 and at most 1."))
        if self.min_speed is not None and not self.variable_speed:
            self.warnings.append(tr("MIN_SPEED was not used, because VARIABLE_SPEED_PUMPS names no pump."))
        if self.variable_speed and self.switching == "levels":
            text = tr(
                "Levels switch pump '{name}' at one speed. Clear VARIABLE_SPEED_PUMPS, or choose another SWITCHING."
            )
            raise InputError(text.format(name=self.variable_speed[0]))
        for pump in self.pumps:
            if pump.name in self.variable_speed and not pump.head_curve:
                text = tr("Pump '{name}' has a constant power. Give it a head curve, so that its speed can vary.")
                raise InputError(text.format(name=pump.name))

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

    @cached_property
    def conditions(self) -> Conditions:
        return Conditions(self.network, full_demand=True, horizon=DAY).reachable()

    def priced_model(self, full_demand: bool = True) -> Network:
        """As it runs today, over the horizon."""
        model = replace(self.conditions, full_demand=full_demand).model
        return priced_model(model, self.pump_limits.pumps, self.period, self.tariffs, self.demand_charges)

    @cached_property
    def horizon(self) -> int:
        return self.conditions.model.duration

    @property
    def periods(self) -> int:
        return self.horizon // self.period

    @property
    def demand_charges(self) -> dict[str, Tariff]:
        """Those of the tariff, which replace the model's own."""
        return self.tariffs.demand_charges if isinstance(self.tariffs, Tariffs) else {}

    @property
    def days(self) -> int:
        return -(-self.horizon // DAY)

    @property
    def grain(self) -> int:
        """The seconds between the moments at which a pump may switch."""
        return self.period if self.switching == "periods" else 60

    @property
    def has_further_limits(self) -> bool:
        """Whether there are limits that a search by periods alone does not keep."""
        return self.min_run > self.grain or self.max_daily_starts is not None or self.demand_margin > 0

    @property
    def demands(self) -> list[float]:
        """The multiples of the model's demand under which a schedule must hold."""
        return [1.0, *(loading.demand_multiplier for loading in self.brief.loadings)]

    @property
    def touching(self) -> float:
        return touching(self.network)

    def starts_full(self, tank: Tank) -> bool:
        return starts_full(self.network, tank)

    @property
    def may_ease_full_tanks(self) -> bool:
        return not self.full_slack and any(map(self.starts_full, self.network.tanks))

    @cached_property
    def limits(self) -> Limits:
        """Where demands depend on pressure, customers also keep what delivers them, or today's pressure if less."""
        network, required = self.network, self.conditions.required_pressure
        given = Limits(self.min_pressure, by_node=self.node_limits, demand_only=True)
        if required is None:
            return given
        today = replays(self.priced_model(), [Loading("")])[0].least_pressure.value
        noise = _AS_TODAY / network.units.metres_per_length * network.units.pressure_per_head
        by_node, consumers = dict(self.node_limits), network.consumers()
        for junction, least, now in zip(network.junctions, given.pressure_bounds(network)[0], today):
            if junction.name in consumers:
                kept = required if now >= required else now - noise
                by_node[junction.name] = (float(max(least, kept)), by_node.get(junction.name, (None, None))[1])
        return replace(given, by_node=by_node)

    @property
    def tank_limits(self) -> TankLimits:
        return TankLimits(self.reserve, self.allow_full_tanks, must_recover=True, full_slack=self.full_slack)

    @property
    def pump_limits(self) -> PumpLimits:
        names = tuple(pump.name for pump in self.pumps)
        speeds = dict.fromkeys(self.variable_speed, self.min_speed or 0.0)
        return PumpLimits(names, self.max_starts, self.off_hours, self.min_run, self.max_daily_starts, speeds)

    @cached_property
    def brief(self) -> Brief:
        """What the audit holds a schedule to. The arrays below are the same limits, for the search."""
        loadings = other_demands(self.demand_margin) if self.demand_margin else ()
        return Brief(
            self.conditions, self.limits, self.tank_limits, loadings, doubts=tuple(self.doubts), pumps=self.pump_limits
        )

    @cached_property
    def level_limits(self) -> tuple[np.ndarray, np.ndarray]:
        network = self.network
        floors, ceilings = self.tank_limits.level_bounds(network)
        for place, tank in enumerate(network.tanks):
            # Were it to fill and shut, the inflow would be cut off, which the audit refuses.
            if (
                tank.diameter
                and not (tank.overflow == "YES" or self.starts_full(tank))
                and _is_only_outlet(network, tank)
            ):
                ceilings[place] = tank.max_level - self.touching
        return floors, ceilings

    @cached_property
    def least_end_levels(self) -> np.ndarray:
        return self.tank_limits.end_levels(self.network)

    @cached_property
    def pressure_limits(self) -> tuple[np.ndarray, np.ndarray]:
        return self.limits.pressure_bounds(self.network)

    @cached_property
    def may_run(self) -> np.ndarray:
        """By period and scheduled pump."""
        return self.may_run_by(self.period)

    def may_run_by(self, seconds: int) -> np.ndarray:
        limits, first = self.pump_limits, self.network.time("START CLOCKTIME")
        starts = range(first, first + self.horizon, seconds)
        return np.array([[limits.may_run(name, start, seconds) for name in limits.pumps] for start in starts])


def _is_only_outlet(network: Network, tank: Tank) -> bool:
    """Whether a fixed inflow, such as a well given as a negative demand, has nowhere else to go."""
    if not network.inflows():
        return False
    demands = [(junction.name, junction.demand) for junction in network.junctions]
    demands += [(extra.junction, extra.demand) for extra in network.demands]
    graph = Graph(network)
    others = (graph.start != graph.node_index[tank.name]) & (graph.end != graph.node_index[tank.name])
    nodes, amounts = [graph.node_index[name] for name, _ in demands], [demand for _, demand in demands]
    return bool((np.bincount(graph.components(others)[nodes], amounts * graph.cut_off(others)[nodes]) < 0).any())


def other_demands(percent: float) -> tuple[Loading, Loading]:
    return (
        Loading(tr("demand {percent}% higher", percent=short(percent)), 1 + percent / 100),
        Loading(tr("demand {percent}% lower", percent=short(percent)), 1 - percent / 100),
    )


def count_starts(schedule: np.ndarray) -> np.ndarray:
    """Of each column, around the clock: the last period is followed by the first."""
    steps = np.diff(schedule.astype(int), axis=0, append=schedule[:1].astype(int))
    return np.maximum(steps, 0).sum(axis=0)
