"""Every layout of a small network that could keep the band."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from ..ground import Ground
from ..layout import Layout, Prv, compatible
from .feeds import heads_at_rest, keeps_sources


def every_layout(ground: Ground, prv_count: int) -> Iterator[Layout]:
    """Those with this many PRVs.

    More head never makes a pipe dearer unless it passes a rating, so a zone is tried at its ceiling, and at each
    lower head that just lets one of its pipes be of a weaker class.
    """
    graph, links = ground.graph, np.flatnonzero(ground.level).tolist()
    reached = ~np.isneginf(heads_at_rest(ground, Layout()))
    for count in range(prv_count, len(links) + 1):
        for cut in combinations(links, count):
            is_open = ground.level.copy()
            is_open[list(cut)] = False
            zone = graph.components(is_open)
            unfed = set(zone[reached].tolist()) - set(zone[list(ground.supplies)].tolist())
            if len(unfed) > prv_count or any(zone[graph.start[link]] == zone[graph.end[link]] for link in cut):
                continue
            if any(ground.need[zone == label].max() > ground.cap[zone == label].min() for label in unfed):
                continue
            for layout in _valved(ground, cut, prv_count, zone, unfed):
                heads = heads_at_rest(ground, layout)
                keeps_band = ((heads >= ground.need) & (heads <= ground.cap + 1e-9) & ~np.isneginf(heads))[reached]
                works = keeps_band.all() and all(_can_work(ground, prv, heads) for prv in layout.prvs)
                if works and keeps_sources(ground, layout):
                    yield layout


def _valved(ground: Ground, cut: tuple[int, ...], count: int, zone: np.ndarray, unfed: set[int]) -> Iterator[Layout]:
    for feeds in combinations(cut, count):
        closed = tuple(link for link in cut if link not in feeds)
        if not all(ground.sites.closable[link] for link in closed):
            continue
        sites = [
            [Prv(link, *way, 0.0, end) for way in ground.directions(link) for end in ground.sites.ends(link, *way)]
            for link in feeds
        ]
        for prvs in product(*sites):
            fed = sorted({int(zone[prv.outlet]) for prv in prvs})
            if unfed <= set(fed) and compatible(prvs):
                for heads in product(*(_heads(ground, zone == label) for label in fed)):
                    yield Layout(tuple(prv._replace(head=heads[fed.index(zone[prv.outlet])]) for prv in prvs), closed)


def _heads(ground: Ground, inside: np.ndarray) -> list[float]:
    ceiling, need, graph = float(ground.ceiling[inside].min()), ground.need[inside].max(), ground.graph
    touching = inside[graph.start] | inside[graph.end]
    lowest = np.minimum(ground.elevation[graph.start], ground.elevation[graph.end])[touching].tolist()
    weaker = {low + rating for low in lowest for rating in ground.ratings}
    return sorted({head for head in (ceiling, *weaker) if need <= head <= ceiling and head < np.inf}, reverse=True)


def _can_work(ground: Ground, prv: Prv, heads: np.ndarray) -> bool:
    return heads[prv.inlet] > prv.head >= ground.elevation[prv.node]
