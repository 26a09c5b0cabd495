"""Where a search begins: its assumptions, and zones that follow the contours."""

from __future__ import annotations

import heapq
import math

import numpy as np
from scipy.sparse import csgraph

from ..ground import Ground, Supply
from ..layout import Layout
from .feeds import filled_tanks
from .forest import Shape, Terms
from .prices import PipePrices

#: In m. The head that the first zones leave for friction, where the ground allows.
_FRICTION = 6.0
#: In m. A valve set exactly to a junction's minimum meets it or not by rounding.
_SPARE = 0.05


def terms_for(ground: Ground, joined: bool, ceiling: np.ndarray) -> Terms:
    """`joined` keeps open the pipes between supplies."""
    supplies, need, graph = dict(ground.supplies), ground.wanted + _SPARE * ground.metre, ground.graph
    labels = {node: node for node in supplies}
    part = graph.components(ground.level)
    for label in {part[node] for node in supplies}:
        group = [node for node in ground.supplies if part[node] == label]
        static = max(supplies[node].static_head for node in group)
        for node in group if joined else ():
            labels[node], supplies[node] = group[0], supplies[node]._replace(static_head=static)
    # A tank is a customer of the supplies that fill it, which keeps the way to it open.
    for node in filled_tanks(ground, Layout()):
        need[node] = supplies.pop(node).working_head
    highest = np.array(ground.highest_heads(_reach(supplies, ceiling), ceiling)[0])
    gradient = _gradient(ground, supplies, highest)
    pipes = PipePrices(ground, np.minimum(highest, np.nanmax(need) + np.ptp(ground.elevation) + 1e3), gradient)
    prices = pipes.prices
    between = [prices[1] * 0.7, *(math.sqrt(a * b) for a, b in zip(prices[1:], prices[2:])), 2 * prices[-1]]
    problem, length = ground.problem, sum(pipe.length for pipe in ground.network.pipes)
    # However cheap the pipes, a few centimetres that none can give are worth another valve.
    head_prices = [*between, max(4 * prices[-1], 70 * (problem.prv_cost + problem.boundary_valve_cost) / ground.metre)]
    penalty = (
        10 * (problem.prv_cost + problem.boundary_valve_cost)
        + pipes.dearest * length
        + 1
        + head_prices[-1] * ground.metre
    )
    return Terms(supplies, labels, need.tolist(), ceiling.tolist(), pipes, head_prices, penalty)


def _reach(supplies: dict[int, Supply], ceiling: np.ndarray) -> dict[int, float]:
    """A pumped source can give any head that some node may have."""
    most = float(ceiling[np.isfinite(ceiling)].max(initial=-np.inf))
    return {
        node: supply.static_head if supply.lift_price is None else max(most, supply.static_head)
        for node, supply in supplies.items()
    }


def _gradient(ground: Ground, supplies: dict[int, Supply], highest: np.ndarray) -> float:
    """The limit on headloss or, if less, a generous share of the head that a usual junction can lose on its way."""
    lengths = np.array([getattr(link, "length", 1e-3) for link in ground.network.links])
    distance = csgraph.dijkstra(ground.graph.adjacency(lengths * ground.level), False, list(supplies), min_only=True)
    known = np.isfinite(distance) & (distance > 0) & np.isfinite(ground.need) & np.isfinite(highest)
    usual = np.median((highest - ground.need)[known] / distance[known]) if known.any() else 0.01
    stated = (ground.problem.sizing.limits.max_unit_headloss or math.inf) / 1000
    return min(stated, max(2 * float(usual), 1e-4 if math.isinf(stated) else stated / 2))


def contour_zones(ground: Ground, terms: Terms, step: float, offset: float) -> Shape:
    """Gives each node the highest of some evenly spaced heads that can reach it, and feeds each patch by one PRV.

    `step` is the fall from one head to the next, and `offset` the share of a step by which they are all shifted.
    """
    ceiling = np.array(terms.ceiling)
    reach = _reach(dict(terms.supplies), ceiling)
    highest, before = ground.highest_heads(reach, ceiling)
    tops = set(reach.values())
    heads = [
        head if head in tops or math.isinf(head) else (math.floor(head / step - offset) + offset) * step
        for head in highest
    ]
    for node, need in enumerate(terms.need):
        wanted = min(need + _FRICTION * ground.metre, highest[node])
        if heads[node] < wanted:
            wanted = highest[node]
        while node >= 0 and heads[node] < wanted:
            heads[node], node = wanted, before[node]
    return _fed(ground, terms, heads)


def _fed(ground: Ground, terms: Terms, heads: list[float]) -> Shape:
    """Shortest ways from the supplies, the highest zones first, each zone whole once it has been entered."""
    count, sites = len(heads), ground.sites
    lengths = [getattr(link, "length", 0.0) for link in ground.network.links]
    shape, reached = Shape([-1] * count, [-1] * count, [False] * count), [False] * count
    queue = sorted((-1, -math.inf, False, 0.0, node, -1, -1) for node in terms.supplies)
    while queue:
        _, _, reduced, distance, node, parent, link = heapq.heappop(queue)
        if reached[node]:
            continue
        reached[node], shape.parent[node], shape.link[node], shape.reduced[node] = True, parent, link, reduced
        for link, other in ground.ways[node]:
            if not reached[other] and sites.passes(link, node):
                falls, rises = heads[other] < heads[node], heads[other] > heads[node]
                awkward = rises or (falls and not sites.ends(link, node, other))
                entry = (-heads[other], falls and not awkward, distance + lengths[link], other, node, link)
                heapq.heappush(queue, (int(awkward), *entry))
    return shape
