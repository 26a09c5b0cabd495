"""A design to check: a network with diameters, its catalogue, its limits and its prices."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from ..audit.limits import Limits
from ..conditions.loading import Loading
from ..errors import InputError
from ..network.model import Network
from ..sizing.catalog import Size
from ..sizing.economics import Economics
from ..standards import Standard
from ..tables.common import require_names
from ..text import exact, tr
from .records import Records


@dataclass(frozen=True)
class Prices:
    """All but the pipes'. The overhead is in percent, and the trench is in the model's unit of length."""

    prv_cost: float = 0.0
    boundary_valve_cost: float = 0.0
    booster_fixed_cost: float = 0.0
    booster_cost_per_kw: float = 0.0
    overhead_rate: float = 0.0
    trench_width: float = 0.0
    trench_depth: float = 0.0
    currency: str = ""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, str) and not 0 <= value < 1e15:
                raise InputError(tr("{name} is {value}. Give zero or more.", name=name.upper(), value=exact(value)))
        if bool(self.trench_width) != bool(self.trench_depth):
            raise InputError(tr("A trench needs both TRENCH_WIDTH and TRENCH_DEPTH. Give both, or neither."))


@dataclass(frozen=True)
class CheckProblem:
    """Raises `InputError` on creation if its parts don't fit together."""

    network: Network
    catalog: tuple[Size, ...]
    limits: Limits
    scenarios: tuple[Loading, ...] = ()
    records: Records = field(default_factory=dict)
    #: The pipes to price; None means all. The rest cost nothing, and need not be in the catalogue.
    pipe_names: tuple[str, ...] | None = None
    #: Pipes that are in the ground already, unless their records say that they are replaced.
    existing: tuple[str, ...] = ()
    #: Sources whose records don't say that they are pumped, and the part of their head that the pump gives.
    pumped_sources: tuple[str, ...] = ()
    pump_head: float | None = None
    economics: Economics | None = None
    prices: Prices = Prices()
    standard: Standard | None = None
    #: The least nominal size of a new pipe.
    min_diameter: float | None = None
    #: Whether the energy of the model's own pumps is part of the cost.
    counts_own_pumps: bool = False
    #: Whether to close each pipe in turn, and whether to find the fire flow that each junction can give.
    closures: bool = False
    fire_flows: bool = False
    #: For those fire flows; None means the general minimum.
    fire_min_pressure: float | None = None

    @property
    def pressure_in_a_fire(self) -> float:
        return self.limits.min_pressure if self.fire_min_pressure is None else self.fire_min_pressure

    def __post_init__(self) -> None:
        network = self.network
        pipes, junctions = {pipe.name for pipe in network.pipes}, {node.name for node in network.junctions}
        closed = [name for loading in self.scenarios for name in loading.closed_pipes]
        drawn = [name for loading in self.scenarios for name in loading.extra_demand]
        require_names([*(self.pipe_names or ()), *self.existing, *closed], pipes, tr("There is no pipe '{name}'."))
        require_names([*self.limits.by_node, *drawn], junctions, tr("There is no junction '{name}'."))
        require_names(
            self.pumped_sources,
            {node.name for node in network.reservoirs},
            tr("The pumped source '{name}' is not a reservoir of the network."),
        )
        if self.counts_own_pumps and self.economics is None:
            raise InputError(tr("Pumping can't be costed without ENERGY_PRICE. Give the price of a kWh."))
        if not math.isfinite(self.pressure_in_a_fire):
            raise InputError(tr("A limit is not a number. Correct it, or leave it unset."))
        if self.pump_head is not None and not (self.pumped_sources and 0 <= self.pump_head < 1e6):
            raise InputError(tr("PUMP_HEAD must be zero or more, and needs a source in PUMPED_SOURCES."))
