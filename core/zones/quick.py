"""Sizes the pipes of one layout just well enough to rank it among others."""

from __future__ import annotations

from ..search import Budget, Search
from ..sizing.class_enumeration import try_every_class
from ..sizing.classes import search_classes
from ..sizing.evaluate.space import Space
from ..sizing.finish import audited
from ..sizing.search.auto import auto
from ..sizing.search.outcome import Outcome
from ..sizing.search.settings import Settings
from .branched import size_branched


def size_quickly(space: Space, search: Search, budget: Budget) -> tuple[Space, Outcome]:
    def opening(space: Space, budget: Budget) -> tuple[Space, Outcome]:
        return space, auto(space, search, budget, Settings(opening_only=True))

    first = size_branched(space, budget) or opening(space, budget)[1]
    if space.strength.is_certain or not (first.best and first.feasible):
        return space, first
    # Between two sources the pressures follow from the sizes, so the first design may be cheap only by being too weak.
    if not audited(space, first.best.design).breaches:
        return space, first
    return try_every_class(space, *search_classes(space, search, budget, opening), budget)
