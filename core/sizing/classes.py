"""Which classes of pipe to search among, where the pipes' pressures depend on the design.

A ladder holds only the sizes that are strong enough, and the pumps may lift only as far as those bear. A first design
says how strong that is. The search is made again with stronger classes while its design breaks a rating, and with
weaker ones and less head for as long as that pays.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Callable

import numpy as np

from ..audit.verdict import Audit
from ..search import Budget, Search
from .evaluate.space import Space
from .evaluate.strength import Strength, least_strength
from .finish import audited
from .search.auto import auto
from .search.outcome import Outcome
from .search.settings import Settings

#: The most of the time that the first design takes, and the share of what is left that each search keeps back.
_RESERVE = 0.2
_MOST_SEARCHES, _MOST_IN_VAIN = 10, 2

Searcher = Callable[[Space, Budget], tuple[Space, Outcome]]


def search_classes(space: Space, search: Search, budget: Budget, searcher: Searcher) -> tuple[Space, Outcome]:
    first = auto(space, search, Budget(budget.remaining * _RESERVE, budget.progress), Settings(opening_only=True))
    solves, in_vain, best = first.solves, 0, None
    if first.best and first.best.violation < math.inf:
        space = _stronger(space, first, audited(space, first.best.design))
    for _ in range(_MOST_SEARCHES):
        stage = budget.share(1 - _RESERVE, records=False)
        last = space, outcome = searcher(space, stage)
        solves += outcome.solves
        found = audited(space, outcome.best.design) if outcome.best and outcome.feasible else None
        if found and any(finding.code in ("rating", "static pressure") for finding in found.breaches):
            space = _stronger(space, outcome, found)
            continue
        if found and outcome.best and (best is None or outcome.best.beats(best[1].best)):
            best, in_vain = last, 0
            budget.adopt(stage)
        else:
            in_vain += 1
        weaker = _weaker(space, found) if found and not stage.over and in_vain < _MOST_IN_VAIN else None
        if weaker is None:
            break
        space = weaker
    space, chosen = best or last
    return space, replace(chosen, solves=solves, reason=budget.reason(outcome.reason))


def _stronger(space: Space, outcome: Outcome, found: Audit) -> Space:
    """With sizes that bear the pressures found, and less head if no size does."""
    strongest = max(size.pressure_rating or np.inf for size in space.choices.catalog)
    excess = max(
        np.nanmax(found.static_pressure - space.problem.limits.static_bounds(space.network), initial=0.0),
        np.nanmax(found.pipe_pressure[space.choices.pipes] - strongest, initial=0.0),
    )
    most_lift = space.strength.most_lift
    if excess > 0 and outcome.best and len(lift := outcome.best.design.lift):
        # A booster's head adds to that before it, so they share the cut.
        most_lift = lift - excess / space.units.pressure_per_head * lift / max(lift.sum(), 1e-9)
    pressure = np.fmax(space.strength.pressure, found.pipe_pressure)
    return _with(space, Strength(pressure, False, outcome.feasible, most_lift))


def _weaker(space: Space, found: Audit) -> Space | None:
    """With the next class down in the pipes that need the least fall of pressure for it, if the pumps can give that."""
    choices, floor = space.choices, least_strength(space.problem, space.graph).pressure
    ratings = np.unique([0.0, *(size.pressure_rating or np.inf for size in choices.catalog)])
    below = ratings[np.searchsorted(ratings, choices.rating.min(axis=1)) - 1][choices.group_of]
    fall = (found.pipe_pressure[choices.pipes] - below)[(below > 0) & (below >= floor[choices.pipes])]
    if not len(fall) or (fall.min() > 0 and not len(space.least_lift)):
        return None
    pressure = np.maximum(found.pipe_pressure - max(fall.min(), 0.0), floor)
    return _with(space, Strength(pressure, False, True, space.strength.most_lift))


def _with(space: Space, strength: Strength) -> Space:
    return Space(space.problem, space.waiver, space.hint, space.end_levels, strength)
