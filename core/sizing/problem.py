"""A sizing problem: what may be chosen, at what cost, within which limits."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..conditions.model import FINEST_ACCURACY, Conditions
from ..errors import InputError
from ..network.carrying import can_carry
from ..network.checks import screen
from ..network.controls import controlled_links
from ..network.elements import Pipe
from ..network.findings import Finding
from ..network.graph import Graph
from ..network.model import Network
from ..network.units import NEW_PIPE_ROUGHNESS
from ..tables.common import require_names
from ..text import exact, listing, tr
from .catalog import Size, check_catalog
from .economics import Economics
from .limits import Limits
from .loadings import Loading


class Booster(NamedTuple):
    """A pump of the network whose head is to be chosen. Its curve is centred on `rated_flow`."""

    pump: str
    pipe: str
    rated_flow: float


@dataclass(frozen=True)
class SizingProblem:
    """Raises `InputError` on creation if its parts don't fit together."""

    network: Network
    catalog: tuple[Size, ...]
    limits: Limits
    #: The pipes to size; None means all. The rest stay and cost nothing.
    pipe_names: tuple[str, ...] | None = None
    #: The group of each pipe that has one. A group's pipes get one size.
    groups: dict[str, str] = field(default_factory=dict)
    #: Pipes that may be kept as they are at no cost.
    existing: frozenset[str] = frozenset()
    #: Pipes that need not be built, even if the catalogue has no diameter 0.
    optional: frozenset[str] = frozenset()
    #: For each existing pipe that may be paralleled, the name of its twin.
    twins: dict[str, str] = field(default_factory=dict)
    scenarios: tuple[Loading, ...] = ()
    pumped_sources: tuple[str, ...] = ()
    economics: Economics | None = None
    boosters: tuple[Booster, ...] = ()
    booster_fixed_cost: float = 0.0
    booster_cost_per_kw: float = 0.0
    #: EPANET's ACCURACY, for the search and in the model that is written.
    accuracy: float = FINEST_ACCURACY
    #: Whether each tank must end the run no lower than it starts, if any design can see to that.
    tank_recovery: bool = True
    #: Whether the energy of the model's own pumps is part of the cost.
    counts_own_pumps: bool = False
    #: Pipes between two pressure zones, which are built and stay closed.
    borders: frozenset[str] = frozenset()
    warnings: list[str] = field(default_factory=list, init=False, compare=False)
    #: Doubts about the inputs, for the audit to pass on.
    cautions: list[Finding] = field(default_factory=list, init=False, compare=False)

    def __post_init__(self) -> None:
        network = self.network
        pipes = {pipe.name for pipe in network.pipes}
        notes, cautions = screen(network, self.sized - self.existing)
        self.warnings.extend(notes)
        self.cautions.extend(cautions)
        require_names([*(self.pipe_names or ()), *self.groups, *self.existing], pipes, tr("There is no pipe '{name}'."))
        if not self.sized:
            raise InputError(tr("No pipe is chosen for sizing. Choose some, or clear the choice to size all."))
        self.warnings.extend(check_catalog(self.catalog, network.units))
        self._check_pressures()
        self._check_pumping()
        self._check_scenarios(pipes)
        if unsized := sorted(set(self.groups) - self.sized):
            self.warnings.append(
                tr("These pipes are in a group but are not being sized: {names}.", names=listing(unsized))
            )
        self.warnings.extend(map(str, self.cautions))

    def _check_pressures(self) -> None:
        junctions = self.network.junctions
        require_names(self.limits.by_node, {node.name for node in junctions}, tr("There is no junction '{name}'."))
        self.cautions.extend(self.limits.doubts())
        least, most = self.limits.pressure_bounds(self.network)
        for index in np.flatnonzero(least > most)[:1]:
            raise InputError(
                tr(
                    "Junction '{name}' has a minimum pressure of {least} and a maximum of {most}. Correct one.",
                    name=junctions[index].name,
                    least=exact(least[index]),
                    most=exact(most[index]),
                )
            )

    def _check_pumping(self) -> None:
        reservoirs = {reservoir.name: reservoir for reservoir in self.network.reservoirs}
        require_names(
            self.pumped_sources, reservoirs, tr("The pumped source '{name}' is not a reservoir of the network.")
        )
        if len(set(self.pumped_sources)) < len(self.pumped_sources):
            raise InputError(tr("A pumped source is named twice. Name each once."))
        for name in self.pumped_sources:
            if reservoirs[name].pattern:
                raise InputError(
                    tr(
                        "The pumped source '{name}' has a head pattern. Clear it: its head is the level pumped from.",
                        name=name,
                    )
                )
        if self.counts_own_pumps and len(self.network.pumps) == len(self.boosters):
            self.warnings.append(tr("COUNT_OWN_PUMPS is set, but the model has no pumps."))
        if self.pumped_sources or self.boosters or self.counts_own_pumps:
            if self.economics is None:
                raise InputError(tr("Pumping can't be costed without ENERGY_PRICE. Give the price of a kWh."))
            self.cautions.extend(self.economics.doubts())

    def _check_scenarios(self, pipes: set[str]) -> None:
        network = self.network
        junctions, consumers = {node.name for node in network.junctions}, network.consumers()
        graph, nodes = Graph(network), network.nodes
        for loading in self.scenarios:
            require_names(loading.extra_demand, junctions, tr("There is no junction '{name}'."))
            require_names(loading.closed_pipes, pipes, tr("There is no pipe '{name}'."))
            if not loading.closed_pipes:
                continue
            is_open = can_carry(network, self.buildable, loading.closed_pipes)
            cut_off = [nodes[index].name for index in np.flatnonzero(graph.cut_off(is_open))]
            if dry := [name for name in cut_off if name in consumers or loading.extra_demand.get(name)]:
                raise InputError(
                    tr(
                        "In scenario '{name}', closing {pipes} cuts these customers off from every source: {nodes}. "
                        "No pipe size can mend that: add another path, or drop the outage.",
                        name=loading.name,
                        pipes=listing(sorted(loading.closed_pipes)),
                        nodes=listing(dry),
                    )
                )

    @cached_property
    def sized(self) -> frozenset[str]:
        return frozenset(self.pipe_names if self.pipe_names is not None else (pipe.name for pipe in self.network.pipes))

    @cached_property
    def loadings(self) -> tuple[Loading, ...]:
        """The base case, then the scenarios."""
        return (Loading(tr("base")), *self.scenarios)

    @cached_property
    def buildable(self) -> frozenset[str]:
        """The pipes that a design may build or leave out, whatever their status in the model."""
        any_optional = any(not size.diameter for size in self.catalog)
        # EPANET can't close a check valve, and a control could open a pipe that was never built.
        fixed = controlled_links(self.network) | {pipe.name for pipe in self.network.pipes if pipe.status == "CV"}
        return (self.sized if any_optional else self.sized & self.optional) - fixed - self.existing - self.borders

    @property
    def minds_static_pressure(self) -> bool:
        return self.limits.max_static_pressure is not None or any(size.pressure_rating for size in self.catalog)

    def nominal_of(self, bore: float) -> float:
        """Of a pipe that is already there: that of the catalogue's sizes within a twentieth of its bore, if any."""
        nearest = min(self.catalog, key=lambda size: abs(size.diameter - bore))
        return nearest.nominal if abs(nearest.diameter - bore) < bore / 20 else bore

    @cached_property
    def renewed(self) -> frozenset[str]:
        """The pipes whose roughness in the model is that of an old pipe, which a new one replaces or runs beside."""
        return self.existing | frozenset(self.twins.values())

    def new_roughness(self, pipe: Pipe) -> float:
        """Of a pipe that is laid in a size for which the catalogue gives none."""
        formula = self.network.units.headloss
        smoother = max if formula == "H-W" else min
        return smoother(pipe.roughness, NEW_PIPE_ROUGHNESS[formula]) if pipe.name in self.renewed else pipe.roughness

    @cached_property
    def conditions(self) -> Conditions:
        """A diameter that is missing is taken as the largest."""
        largest = max(size.diameter for size in self.catalog)
        pipes = [pipe if pipe.diameter > 0 else replace(pipe, diameter=largest) for pipe in self.network.pipes]
        return Conditions(replace(self.network, pipes=pipes), full_demand=True, accuracy=self.accuracy)

    @property
    def model(self) -> Network:
        """The network as it is solved."""
        return self.conditions.model

    def reachable(self) -> SizingProblem:
        """At the finest accuracy that its model converges to."""
        accuracy = self.conditions.reachable().accuracy
        return self if accuracy is None or accuracy == self.accuracy else replace(self, accuracy=accuracy)
