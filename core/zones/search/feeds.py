"""What a layout leaves each node at rest, and the further feeds that it needs when pipes are out."""

from __future__ import annotations

import numpy as np

from ..ground import Ground
from ..layout import Layout, Prv, compatible


def heads_at_rest(ground: Ground, layout: Layout, out: frozenset[str] = frozenset()) -> np.ndarray:
    """A zone has the head of its highest feed: -inf if it has none, and for a pumped source the most that it may."""
    graph, is_open = ground.graph, ground.level.copy()
    broken = [graph.link_index[name] for name in out]
    is_open[[*layout.closed, *(prv.pipe for prv in layout.prvs), *broken]] = False
    zone, heads = graph.components(is_open), np.full(graph.node_count, -np.inf)
    for node, supply in ground.supplies.items():
        lifted = ground.ceiling[zone == zone[node]].min() if supply.lift_price else -np.inf
        heads[zone[node]] = max(heads[zone[node]], supply.static_head, lifted)
    rising = True
    while rising:
        rising = False
        for prv in layout.prvs:
            if prv.pipe not in broken and (head := min(heads[zone[prv.inlet]], prv.head)) > heads[zone[prv.outlet]]:
                heads[zone[prv.outlet]], rising = head, True
    return heads[zone]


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
