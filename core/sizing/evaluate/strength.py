"""The pressure that each pipe must be rated for, and how high ratings and the static limit let pumps lift."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...audit.static import still_heads
from ...network.graph import Graph
from ...network.model import Curve
from ..problem import SizingProblem

#: A lift, in the model's length, that outdoes every other source of head.
_PROBE = 1e5
#: A booster's shut-off head over its rated head.
_SHUT_OFF = 4 / 3


@dataclass(frozen=True)
class Strength:
    #: Of each pipe of the network.
    pressure: np.ndarray
    #: Whether that is its static pressure whatever the design. Otherwise it is what some design had, or less.
    is_certain: bool
    #: Whether the pumps are kept from lifting beyond what the weakest sizes on offer bear.
    binds_pumps: bool = False
    #: The most for each lift, where an earlier design has shown that lifts add up.
    most_lift: np.ndarray | None = None


def static_floor(problem: SizingProblem, graph: Graph) -> tuple[np.ndarray, bool]:
    """The least static pressure that any design gives each node, and whether every design gives just that."""
    pressure, flows = _at_rest(problem, graph, np.zeros(len(problem.pumped_sources) + len(problem.boosters)))
    if flows or problem.buildable:
        return np.zeros(graph.node_count), False
    lifts = problem.pumped_sources or problem.boosters or any(not pump.head_curve for pump in problem.model.pumps)
    return pressure, not (lifts or fed_junctions(problem))


def sizes_set_static_pressure(problem: SizingProblem, graph: Graph) -> bool:
    """Whether friction has a part in it: water runs even without demand, or is driven in at any pressure."""
    flows = _at_rest(problem, graph, np.zeros(len(problem.pumped_sources) + len(problem.boosters)))[1]
    return bool(flows or fed_junctions(problem) or any(not pump.head_curve for pump in problem.model.pumps))


def fed_junctions(problem: SizingProblem) -> list[str]:
    """Those at which water may enter, at whatever pressure it takes to drive it through the pipes."""
    network = problem.model
    reversing = any(min(pattern.multipliers) < 0 for pattern in network.patterns.values())
    return [
        *(node for loading in problem.scenarios for node, flow in loading.extra_demand.items() if flow < 0),
        *([node.name for node in network.junctions] if reversing else network.inflows()),
    ]


def least_strength(problem: SizingProblem, graph: Graph) -> Strength:
    pipes = len(problem.model.pipes)
    if not problem.minds_static_pressure:
        return Strength(np.zeros(pipes), True)
    pressure, certain = static_floor(problem, graph)
    return Strength(np.maximum(pressure[graph.start], pressure[graph.end])[:pipes], certain)


def most_lifts(problem: SizingProblem, graph: Graph, rating: np.ndarray) -> np.ndarray:
    """Of each pumped source and booster by itself, for these ratings of the pipes and the static limit."""
    count = len(problem.pumped_sources) + len(problem.boosters)
    most = np.full(count, np.inf)
    if not count or not problem.minds_static_pressure:
        return most
    bound = problem.limits.static_bounds(problem.model)
    for ends in (graph.start, graph.end):
        np.minimum.at(bound, ends[: len(rating)], rating)
    per_head = problem.model.units.pressure_per_head
    for place, lift in enumerate(_PROBE * np.eye(count)):
        pressure = _at_rest(problem, graph, lift)[0]
        lifted, rise = pressure > _PROBE * per_head / 2, 1.0 if place < len(problem.pumped_sources) else _SHUT_OFF
        most[place] = (_PROBE + (bound - pressure)[lifted] / (per_head * rise)).min(initial=np.inf)
    return most


def _at_rest(problem: SizingProblem, graph: Graph, lift: np.ndarray) -> tuple[np.ndarray, bool]:
    """Without friction. A pumped source's own pressure is its lift."""
    network, heads = problem.model, dict(zip(problem.pumped_sources, lift.tolist()))
    pumps = {pump.name: pump for pump in network.pumps}
    curves = {
        pumps[booster.pump].head_curve: Curve([(booster.rated_flow, head)])
        for booster, head in zip(problem.boosters, lift[len(heads) :].tolist())
    }
    reservoirs = [replace(node, head=node.head + heads.get(node.name, 0.0)) for node in network.reservoirs]
    lifted = replace(network, reservoirs=reservoirs, curves={**network.curves, **curves})
    head, flows = still_heads(lifted, graph, np.full(graph.node_count, -np.inf))
    ground = network.elevations()
    for node, reservoir in enumerate(network.reservoirs, graph.junction_count):
        ground[node] = ground[node] if reservoir.name in heads else head[node]
    return np.nan_to_num(head - ground) * network.units.pressure_per_head, flows
