"""Says which junctions no layout can serve, and why."""

from __future__ import annotations

import numpy as np

from ..errors import InfeasibleError
from ..network.findings import Finding, error
from ..network.units import Quantity
from ..text import bullets, fixed, listing, tr
from .ground import Ground


def refuse_the_unservable(ground: Ground) -> None:
    """Raises `InfeasibleError` if a junction needs more head than can reach it, wherever the valves stand."""
    network, graph = ground.network, ground.graph
    # Behind a pump, a valve that controls may set, or water that is fed in, there is no telling.
    unknown = [node for node, supply in ground.supplies.items() if node < graph.junction_count or supply.lift_price]
    unknown += [graph.node_index[name] for name in network.inflows()]
    heads = {node: supply.static_head for node, supply in ground.supplies.items()}
    free = ground.highest_heads(heads | dict.fromkeys(unknown, np.inf), np.full(graph.node_count, np.inf))[0]
    capped, before = ground.highest_heads(heads | {node: ground.cap[node] for node in unknown}, ground.cap)
    for node in unknown:  # Such a node may also be reached from elsewhere.
        capped[node] = ground.cap[node]
    lack = np.where(np.isneginf(capped), -1.0, ground.need - np.where(np.isneginf(capped), 0.0, capped))
    # Water that is drawn loses some head on its way, so just enough at rest is too little.
    lack += 2e-9 * ((ground.demand > 0) & (capped < ground.cap))
    lacking = sorted(np.flatnonzero(lack > 1e-9).tolist(), key=lambda node: -lack[node])
    if not lacking:
        return
    findings = [
        _too_high(ground, node, free[node])
        if ground.need[node] > free[node] - 1e-9
        else _cut_off(ground, node, capped, before)
        for node in lacking
    ]
    heading = tr(
        "No layout of zones can serve these junctions: {names}.",
        names=listing(network.nodes[node].name for node in lacking),
    )
    worst = {finding.remedy: finding for finding in reversed(findings)}.values()
    raise InfeasibleError(bullets(heading, [f"{each.problem} {each.remedy}" for each in worst]), network, findings)


def _head(ground: Ground, value: float) -> str:
    return f"{fixed(value)} {ground.network.units.label(Quantity.LENGTH)}"


def _too_high(ground: Ground, node: int, head: float) -> Finding:
    junction = ground.network.junctions[node]
    problem = tr(
        "Junction '{name}' needs a head of {need}, and its highest source has {head}.",
        name=junction.name,
        need=_head(ground, ground.need[node]),
        head=_head(ground, head),
    )
    remedy = tr("Valves can only lower it. Run 'Size pipes and boosters' (sizeboosters) first, and zone its result.")
    return error("low pressure", junction, problem, remedy)


def _cut_off(ground: Ground, node: int, heads: list[float], before: list[int]) -> Finding:
    nodes, low = ground.network.nodes, node
    while ground.cap[low] > heads[node] and before[low] >= 0:
        low = before[low]
    names = {"high": nodes[node].name, "low": nodes[low].name}
    figures = {"need": _head(ground, ground.need[node]), "head": _head(ground, heads[node])}
    links = [link for link, other in ground.ways[node] if other == low]
    if low == node:
        problem = tr("Junction '{high}' needs a head of {need}, but may have only {head} at rest.")
        remedy = tr("Lower its minimum pressure, or raise MAX_STATIC_PRESSURE.")
    elif links:
        names["pipe"] = ground.network.links[links[0]].name
        problem = tr(
            "The band of pressure is too narrow for the ground along pipe '{pipe}': junction '{high}' needs a head of "
            "{need}, and its water comes from junction '{low}', which may have only {head}."
        )
        remedy = tr("Widen the band, or feed it from higher ground.")
    else:
        problem = tr(
            "Junction '{high}' needs a head of {need}, but lies beyond a valley: its water must pass junction "
            "'{low}', which may have only {head}."
        )
        remedy = tr(
            "Draw a main of its own across the valley, as one pipe, or with junctions that have no demand and "
            "DEMAND_NODES_ONLY set. Or boost it (sizeboosters)."
        )
    return error("low pressure", nodes[node], problem.format(**names, **figures), remedy)
