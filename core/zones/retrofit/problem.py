"""A built network whose mean pressure is to be lowered by a given number of PRVs."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...audit.limits import Limits
from ...conditions.loading import Loading
from ...conditions.model import Conditions
from ...network.checks import screen
from ...network.findings import Finding
from ...network.model import Network
from ...network.prv_sites import valve_junctions
from ...tables.common import require_names
from ...text import tr
from ..problem import check_valve_choices


@dataclass(frozen=True)
class RetrofitProblem:
    """The prices are for the bill alone."""

    network: Network
    limits: Limits
    max_prvs: int
    #: Pipes that get no PRV and are never closed.
    forbidden: frozenset[str] = frozenset()
    scenarios: tuple[Loading, ...] = ()
    prv_cost: float = 0.0
    boundary_valve_cost: float = 0.0
    warnings: list[str] = field(default_factory=list, init=False, compare=False)
    cautions: list[Finding] = field(default_factory=list, init=False, compare=False)

    def __post_init__(self) -> None:
        network = self.network
        notes, cautions = screen(network)
        self.warnings.extend(notes)
        self.cautions.extend(cautions)
        check_valve_choices(network, self.forbidden, self.max_prvs, self.prv_cost, self.boundary_valve_cost)
        drawn = [node for loading in self.scenarios for node in loading.extra_demand]
        junctions, pipes = {node.name for node in network.junctions}, {pipe.name for pipe in network.pipes}
        require_names([*self.limits.by_node, *drawn], junctions, tr("There is no junction '{name}'."))
        closed = [pipe for loading in self.scenarios for pipe in loading.closed_pipes]
        require_names(closed, pipes, tr("There is no pipe '{name}'."))

    @cached_property
    def conditions(self) -> Conditions:
        return Conditions(self.network, full_demand=True).reachable()

    @cached_property
    def loadings(self) -> tuple[Loading, ...]:
        return (Loading(tr("base")), *self.scenarios)

    @cached_property
    def counted(self) -> np.ndarray:
        """The junctions of the mean pressure: those where the general limits hold."""
        network = self.network
        names = {node.name for node in network.junctions} - valve_junctions(network)
        names = (self.limits.demand_only and network.consumers()) or names
        return np.flatnonzero([node.name in names for node in network.junctions])

    @cached_property
    def least_pressures(self) -> list[np.ndarray]:
        """By loading, of each junction; -inf where it has no limit."""
        network, limits = self.network, self.limits
        bounds = (limits.pressure_bounds(network, c.min_pressure, frozenset(c.extra_demand)) for c in self.loadings)
        return [least[: len(network.junctions)] for least, _ in bounds]

    @property
    def metre(self) -> float:
        """Of water, in the model's unit of pressure."""
        return self.network.units.pressure_per_head / self.network.units.metres_per_length
