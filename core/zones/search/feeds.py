"""What a layout leaves each node at rest, and the further feeds that it needs when pipes are out."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..ground import Ground
from ..layout import Layout, Prv, compatible


def heads_at_rest(
    ground: Ground, layout: Layout, out: frozenset[str] = frozenset(), idle: Collection[int] = ()
) -> np.ndarray:
    """A zone has the head of its highest feed: -inf if it has none, and for a pumped source the most that it may.

    The pipes named in `out` are out of service, and the `idle` supplies give nothing.
    """
    graph, is_open = ground.graph, ground.level.copy()
    broken = [graph.link_index[name] for name in out]
    is_open[[*layout.closed, *(prv.pipe for prv in layout.prvs), *broken]] = False
    zone, heads = graph.components(is_open), np.full(graph.node_count, -np.inf)
    for node, supply in ground.supplies.items():
        if node in idle:
            continue
        lifted = ground.ceiling[zone == zone[node]].min() if supply.lift_price else -np.inf
        heads[zone[node]] = max(heads[zone[node]], supply.static_head, lifted)
    rising = True
    while rising:
        rising = False
        for prv in layout.prvs:
            if prv.pipe not in broken and (head := min(heads[zone[prv.inlet]], prv.head)) > heads[zone[prv.outlet]]:
                heads[zone[prv.outlet]], rising = head, True
    return heads[zone]


def filled_tanks(ground: Ground, layout: Layout) -> list[int]:
    """The tanks that another kind of supply has the head to fill."""
    tanks = range(ground.graph.node_count - len(ground.network.tanks), ground.graph.node_count)
    heads = heads_at_rest(ground, layout, idle=tanks) if tanks else []
    return [tank for tank in tanks if heads[tank] > ground.supplies[tank].working_head]


def keeps_sources(ground: Ground, layout: Layout) -> bool:
    """No layout may save by shutting a source off, or by leaving a tank with nothing to fill it."""
    ways = (ground.graph.neighbours[node] for node in range(ground.graph.junction_count, ground.graph.node_count))
    shut = any(around and all(link in layout.closed for link, _ in around) for around in ways)
    return not shut and set(filled_tanks(ground, layout)) >= set(filled_tanks(ground, Layout()))


def with_standby_feeds(ground: Ground, layout: Layout) -> Layout | None:
    """Where an outage would leave a zone dry, a closed pipe gets a PRV instead. None if that can't mend it."""
    outages = dict.fromkeys(case.closed_pipes for case in ground.problem.sizing.scenarios if case.closed_pipes)
    for out in outages if any(layout) else ():
        usual = heads_at_rest(ground, layout)
        served = np.isfinite(heads_at_rest(ground, Layout(), out)) & np.isfinite(ground.need)
        while (short := served & ((heads := heads_at_rest(ground, layout, out)) < ground.need)).any():
            dry = np.isneginf(heads) | short
            options = [
                (heads[inlet], Prv(link, inlet, outlet, float(usual[outlet]), upstream))
                for link in layout.closed
                if ground.network.links[link].name not in out
                for inlet, outlet in ground.directions(link)
                if dry[outlet] and not dry[inlet] and heads[inlet] > ground.need[outlet]
                for upstream in ground.sites.ends(link, inlet, outlet)[:1]
            ]
            options = [option for option in options if compatible([*layout.prvs, option[1]])]
            if not options:
                return None
            feed = max(options)[1]
            layout = Layout(tuple(sorted((*layout.prvs, feed))), tuple(sorted(set(layout.closed) - {feed.pipe})))
    return layout
