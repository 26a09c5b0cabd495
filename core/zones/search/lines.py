"""Lines of annealing: several from the contours, then ever more from the best forests that they found."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from ...search import Budget
from ..ground import Ground
from ..layout import Layout
from .annealing import anneal
from .feeds import with_standby_feeds
from .forest import Forest, Shape, Terms
from .reading import is_allowed, layout_of
from .start import contour_zones, terms_for

#: The moves of one line for each link. A large network gets fewer, down to the second figure, and fewer lines.
_MOVES_A_LINK, _LEAST_MOVES_A_LINK, _USUAL_MOVES = 100, 60, 60_000
#: The moves of all lines together, which take about 20 s; and the fewest and most lines.
_ALL_MOVES, _FEWEST_LINES, _MOST_LINES = 480_000, 3, 12
#: Temperatures, as shares of a PRV's price and of a usual pipe's: to start afresh, to go on, and to end.
_HOT, _WARM, _COLD = 0.45, 0.15, 0.07


class Proposal(NamedTuple):
    estimate: float
    layout: Layout
    #: The place of the assumptions under which it was estimated. Only estimates under the same can be compared.
    outlook: int


class _Line(NamedTuple):
    estimate: float
    shape: Shape


def propose(ground: Ground, seed: int, budget: Budget) -> tuple[list[Proposal], bool]:
    """Layouts, the most promising of each outlook first; and whether time ran short."""
    generator, links = np.random.default_rng(seed), int(ground.level.sum())
    moves = max(min(_MOVES_A_LINK * links, _USUAL_MOVES), _LEAST_MOVES_A_LINK * links, 1000)
    outlooks = _outlooks(ground)
    count = max(int(np.clip(_ALL_MOVES // moves, _FEWEST_LINES, _MOST_LINES)), 2 * len(outlooks))
    best: dict[int, _Line] = {}
    found: dict[Layout, Proposal] = {}
    hurried = False
    for turn in range(count):
        if found and budget.over:
            return _ranked(found), True
        terms, afresh = outlooks[place := turn % len(outlooks)], turn < max(count // 3, len(outlooks))
        forest = _first_forest(ground, terms, generator) if afresh else Forest(ground, terms, best[place].shape)
        pipe = sum(terms.pipes.carrying(link, 0.0)[0] for link in range(len(ground.level))) / len(ground.level)
        small = max(pipe + ground.problem.boundary_valve_cost, 1e-6 * terms.penalty)
        hot = (_HOT if afresh else generator.uniform(_WARM, _HOT)) * (ground.problem.prv_cost + small)
        # A line may take twice its share, so that a slow start costs a late line and not the quality of all.
        share = budget.share(min(2 / (count - turn), 1.0))
        shape, late = anneal(forest, moves, hot, _COLD * small, generator, share)
        hurried |= late
        forest = Forest(ground, terms, shape)
        if place not in best or forest.cost < best[place].estimate:
            best[place] = _Line(forest.cost, shape)
        layout = with_standby_feeds(ground, layout_of(forest))
        if layout is not None and is_allowed(ground, layout):
            found.setdefault(layout, Proposal(forest.cost, layout, place))
    return _ranked(found), hurried


def _ranked(found: dict[Layout, Proposal]) -> list[Proposal]:
    ordered = sorted(found.values())
    rank = {each: sum(other.outlook == each.outlook for other in ordered[:at]) for at, each in enumerate(ordered)}
    return sorted(ordered, key=rank.__getitem__)


def _outlooks(ground: Ground) -> list[Terms]:
    """Supplies that pipes join may stay joined or be parted, and zones may be kept within the weakest class."""
    parts = ground.graph.components(ground.level)[list(ground.supplies)]
    weakest = np.minimum(ground.ceiling, np.maximum(ground.elevation + ground.ratings[0], ground.need))
    weakest[list(ground.supplies)] = ground.ceiling[list(ground.supplies)]
    heads = {node: supply.static_head for node, supply in ground.supplies.items()}
    # Where the weakest class would cut high ground off, the way to it keeps its own ceiling.
    highest, before = ground.highest_heads(heads, ground.ceiling)
    for start in np.flatnonzero(ground.highest_heads(heads, weakest)[0] < ground.need).tolist():
        node = start
        while node >= 0:
            weakest[node], node = max(weakest[node], min(highest[start], ground.ceiling[node])), before[node]
    ceilings = [ground.ceiling, *[weakest] * bool((weakest < np.minimum(ground.ceiling, highest)).any())]
    joinings = [True, *[False] * (len(set(parts)) < len(parts))]
    return [terms_for(ground, joined, ceiling) for ceiling, joined in product(ceilings, joinings)]


def _first_forest(ground: Ground, terms: Terms, generator: np.random.Generator) -> Forest:
    bands = (np.array(terms.ceiling) - ground.need)[np.isfinite(terms.ceiling) & np.isfinite(ground.need)]
    band = max(float(np.median(bands)) if len(bands) else 0.0, ground.metre)
    shapes = (contour_zones(ground, terms, generator.uniform(0.5, 0.8) * band, generator.random()) for _ in range(3))
    return min((Forest(ground, terms, shape) for shape in shapes), key=lambda forest: forest.cost)
