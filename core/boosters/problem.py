"""A sizing problem in which boosters may be added."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..errors import InputError
from ..network.graph import Graph
from ..sizing.problem import SizingProblem
from ..tables.common import require_names
from ..text import tr
from .sites import Site, named_sites, single_feeds


@dataclass(frozen=True)
class BoosterProblem:
    """`sizing` holds the economics and the price of a station. Without `pipe_names`, the sites are found."""

    sizing: SizingProblem
    pipe_names: tuple[str, ...] | None = None
    max_boosters: int = 1
    sites: list[Site] = field(default_factory=list, init=False, compare=False)

    def __post_init__(self) -> None:
        sizing, network = self.sizing, self.sizing.network
        if sizing.economics is None:
            raise InputError(tr("Pumping can't be costed without ENERGY_PRICE. Give the price of a kWh."))
        if min(self.max_boosters, sizing.booster_fixed_cost, sizing.booster_cost_per_kw) < 0:
            raise InputError(tr("MAX_BOOSTERS, BOOSTER_FIXED_COST and BOOSTER_COST_PER_KW can't be negative."))
        graph = Graph(network)
        if self.pipe_names is not None:
            require_names(self.pipe_names, {pipe.name for pipe in network.pipes}, tr("There is no pipe '{name}'."))
            self.sites.extend(named_sites(sizing, graph, self.pipe_names))
        else:  # A booster right behind a pumped source would only share its work.
            pumped = {graph.node_index[name] for name in sizing.pumped_sources}
            self.sites.extend(site for site in single_feeds(sizing, graph).values() if site.feeds[0][1] not in pumped)
