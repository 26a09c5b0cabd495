"""Turns a forest into a layout: each PRV's end and head, and the pipes to close."""

from __future__ import annotations

from operator import add

from ..ground import Ground
from ..layout import Layout, Prv
from .feeds import keeps_sources
from .forest import Forest

#: In m. A valve at the top of its pipe needs this much pressure behind it, or the pipe would draw air.
_LEAST_OUTLET = 1.0


def layout_of(forest: Forest) -> Layout:
    """Each valve lets through as much head as its zone may have, since head is what saves pipe."""
    ground, prvs = forest.ground, []
    static = {node: supply.static_head for node, supply in forest.terms.supplies.items()}
    static |= {node: forest.summary[node][6] for node, supply in forest.terms.supplies.items() if supply.lift_price}
    order, taken = list(static), set()
    for node in order:
        for child in forest.children[node]:
            order.append(child)
            static[child] = min(static[node], forest.summary[child][6]) if forest.reduced[child] else static[node]
            if forest.reduced[child]:
                prv = Prv(forest.link[child], node, child, min(static[child], ground.elevation[child] + 1e4))
                prvs.append(prv._replace(upstream=node not in taken and _is_better_upstream(forest, prv, static[node])))
                if not prvs[-1].upstream:
                    taken.add(child)
    closed = set(forest.crossings()) - {prv.pipe for prv in prvs}
    return Layout(tuple(sorted(prvs)), tuple(sorted(closed)))


def is_allowed(ground: Ground, layout: Layout) -> bool:
    sites, most = ground.sites, ground.problem.max_prvs
    return (
        all(prv.upstream in sites.ends(prv.pipe, prv.inlet, prv.outlet) for prv in layout.prvs)
        and all(sites.closable[link] for link in layout.closed)
        and keeps_sources(ground, layout)
        and (most is None or len(layout.prvs) <= most)
    )


def _is_better_upstream(forest: Forest, prv: Prv, above: float) -> bool:
    """There the pipe may be of a weaker class, but its friction comes out of the zone's head."""
    ground, pipes = forest.ground, forest.terms.pipes
    ends = ground.sites.ends(prv.pipe, prv.inlet, prv.outlet)
    if len(ends) < 2:
        return True in ends
    if prv.head < ground.elevation[prv.inlet] + _LEAST_OUTLET * ground.metre:
        return False
    flow, fire, *_, need, _ = forest.summary[prv.outlet]
    low, per_head = min(ground.elevation[[prv.inlet, prv.outlet]]), ground.network.units.pressure_per_head
    if not pipes.bears(prv.pipe, (above - low) * per_head):
        return True
    strong = pipes.rated(prv.pipe, flow + fire, (above - low) * per_head)[0]
    weak, loss = pipes.rated(prv.pipe, flow + fire, (prv.head - low) * per_head)
    weak += forest.cavitation_cost(prv.inlet, above, prv.head)
    strong += forest.cavitation_cost(prv.outlet, above, prv.head)
    return weak + forest.lack_cost(tuple(map(add, need, loss)), prv.head) < strong + forest.lack_cost(need, prv.head)
