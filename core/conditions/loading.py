"""A loading: the demands and outages under which an answer must hold."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ..network.controls import without_actions_on
from ..network.model import Network


@dataclass(frozen=True)
class Loading:
    """`demand_multiplier` scales the model's demands, but not `extra_demand`.

    With `moment`, the model runs until then, controls and tanks included, and the extra demand is drawn for one
    solve. Without, it is drawn throughout the run.
    """

    name: str
    demand_multiplier: float = 1.0
    extra_demand: dict[str, float] = field(default_factory=dict)
    closed_pipes: frozenset[str] = frozenset()
    min_pressure: float | None = None
    moment: int | None = None


def with_closed(network: Network, pipes: frozenset[str]) -> Network:
    """Closes the pipes for good: no control or rule opens them again."""
    if not pipes:
        return network
    closed = [replace(pipe, status="CLOSED") if pipe.name in pipes else pipe for pipe in network.pipes]
    return replace(without_actions_on(network, pipes)[0], pipes=closed)
