"""A sizing problem: what may be chosen, at what cost, within which limits."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..network.checks import require_sound
from ..network.graph import Graph
from ..network.model import Network
from ..tables.common import require_names
from ..text import exact, listing, tr
from .catalog import Size, check_catalog
from .economics import Economics
from .limits import Limits
from .loadings import Loading

FINEST_ACCURACY = 1e-5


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
    warnings: list[str] = field(default_factory=list, init=False, compare=False)

    def __post_init__(self) -> None:
        network = self.network
        pipes = {pipe.name for pipe in network.pipes}
        self.warnings.extend(require_sound(network, self.sized - self.existing))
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
        if self.accuracy > FINEST_ACCURACY:
            self.warnings.append(
                tr(
                    "EPANET can't converge on this model at its finest accuracy, so the design is solved, and its "
                    "model written, with ACCURACY {value}.",
                    value=exact(self.accuracy),
                )
            )
        if network.option("DEMAND MODEL") == "PDA":
            self.warnings.append(
                tr(
                    "The model's demands depend on pressure. The design delivers them in full, so its model is "
                    "demand-driven."
                )
            )

    def _check_pressures(self) -> None:
        junctions = self.network.junctions
        require_names(self.limits.by_node, {node.name for node in junctions}, tr("There is no junction '{name}'."))
        if self.limits.min_pressure <= 0 and not self.limits.by_node:
            self.warnings.append(
                tr(
                    "The minimum pressure is {value}, so customers may get no pressure at all. Set MIN_PRESSURE to "
                    "what they need.",
                    value=exact(self.limits.min_pressure),
                )
            )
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
        if self.pumped_sources or self.boosters:
            if self.economics is None:
                raise InputError(tr("Pumping can't be costed without ENERGY_PRICE. Give the price of a kWh."))
            self.warnings.extend(self.economics.doubts())

    def _check_scenarios(self, pipes: set[str]) -> None:
        network = self.network
        junctions, consumers = {node.name for node in network.junctions}, network.consumers()
        graph, nodes, links = Graph(network), network.nodes, network.links
        for loading in self.scenarios:
            require_names(loading.extra_demand, junctions, tr("There is no junction '{name}'."))
            require_names(loading.closed_pipes, pipes, tr("There is no pipe '{name}'."))
            if not loading.closed_pipes:
                continue
            is_open = np.array([link.name not in loading.closed_pipes for link in links])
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
    def model(self) -> Network:
        """The network as it is solved: demand-driven, to the problem's accuracy, with no diameter missing."""
        network = self.network
        largest = max(size.diameter for size in self.catalog)
        pipes = [pipe if pipe.diameter > 0 else replace(pipe, diameter=largest) for pipe in network.pipes]
        options = {"DEMAND MODEL": "DDA"} if network.option("DEMAND MODEL") == "PDA" else {}
        if self.accuracy > FINEST_ACCURACY:
            options["ACCURACY"] = f"{self.accuracy:g}"
        return replace(network, pipes=pipes).precise().with_settings("OPTIONS", options)
