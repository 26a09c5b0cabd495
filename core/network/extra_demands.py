"""Demands that an analysis adds on top of a model's own: hydrants and fires."""

from __future__ import annotations

from dataclasses import replace

from .model import Demand, Network, Pattern
from .naming import unused_name


def with_extra_demands(network: Network, extra: dict[str, float]) -> Network:
    """Adds a last, constant demand category to each of the junctions."""
    if not extra:
        return network
    constant = unused_name("constant", network.patterns)
    added = [Demand(junction, demand, constant) for junction, demand in extra.items()]
    return replace(network, patterns={**network.patterns, constant: Pattern([1.0])}, demands=[*network.demands, *added])
