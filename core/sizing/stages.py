"""Runs a sizing method as often as the classes of pipe, and limits that can be eased, call for."""

from __future__ import annotations

from contextlib import closing
from functools import partial

import numpy as np

from ..search import Budget, Search
from .class_enumeration import try_every_class
from .classes import search_classes
from .evaluate.choices import Waiver
from .evaluate.constraints import Limit
from .evaluate.judge import Judge
from .evaluate.space import Design, Space
from .problem import SizingProblem
from .refusal import refuse_the_unreachable
from .search.auto import auto
from .search.gradient import gradient
from .search.outcome import Outcome
from .search.random_search import random_search

#: A tank that can't recover is still held within this share of its depth, if the nearest design keeps it so.
_NEARLY_RECOVERED = 0.05
METHODS = {"auto": auto, "gradient": gradient, "random": random_search}


def search_sizes(
    problem: SizingProblem, search: Search, budget: Budget, hint: Design | None = None
) -> tuple[Space, Outcome]:
    space = Space(problem, Waiver.HOPELESS if search.pick(METHODS) is auto else max(Waiver), hint)
    refuse_the_unreachable(space)
    if space.strength.is_certain:
        return _search_easing(search, space, budget)
    found = search_classes(space, search, budget, partial(_search_easing, search))
    return try_every_class(space, *found, budget) if search.pick(METHODS) is auto else found


def _search_easing(search: Search, space: Space, budget: Budget) -> tuple[Space, Outcome]:
    """Where no design is found, searches again with the minimum velocity or the tanks' recovery eased."""
    method, solves = search.pick(METHODS), 0
    while True:
        can_ease = _can_waive(space) or np.isfinite(space.end_levels).any()
        outcome = method(space, search, budget.share(1.0, patience=0.5) if can_ease else budget)
        solves = outcome.solves = outcome.solves + solves
        if outcome.feasible or budget.over or not can_ease:
            return space, outcome
        space = _eased(space, outcome)


def _can_waive(space: Space) -> bool:
    return bool(space.problem.limits.min_velocity) and space.waiver < max(Waiver)


def _eased(space: Space, outcome: Outcome) -> Space:
    """Lets off the tanks that the nearest design fails to refill, or else more pipes, or else every tank."""
    levels, block = np.full(len(space.end_levels), -np.inf), space.constraints.blocks.get(Limit.TANK_RECOVERY)
    lack = np.zeros(len(levels))
    if block and outcome.best:
        with closing(Judge(space)) as judge:
            lack = np.maximum(-judge.judge(outcome.best.design, [0]).runs[0].least_slack[block], 0.0)
    if lack.any():
        nearly = [tank.initial_level for tank in space.network.tanks] - _NEARLY_RECOVERED * space.constraints.tank_depth
        levels = np.where(lack, np.where(space.end_levels - lack >= nearly, nearly, -np.inf), space.end_levels)
    elif _can_waive(space):
        return Space(space.problem, Waiver(space.waiver + 1), space.hint, space.end_levels, space.strength)
    return Space(space.problem, space.waiver, space.hint, levels, space.strength)
