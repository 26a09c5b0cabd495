"""Ranks sets of booster sites by what they are worth with continuous sizes, which takes a fraction of a full search."""

from __future__ import annotations

import math
from contextlib import closing
from typing import NamedTuple

import numpy as np

from ..search import Budget, Search, pipeline
from ..sizing.choices import Waiver
from ..sizing.climber import Climber
from ..sizing.constraints import Limit
from ..sizing.judge import Judge
from ..sizing.problem import SizingProblem
from ..sizing.relaxation import relax
from ..sizing.space import Design, Space
from .problem import BoosterProblem
from .sites import Site, with_boosters

#: How many sites are tried for each further booster. The prices of pressure choose them where there are more.
_MOST_TRIED = 14


class Option(NamedTuple):
    worth: float
    sites: tuple[int, ...]
    problem: SizingProblem
    design: Design
    #: What a unit more of head would save at each junction, and each junction's spare head.
    prices: np.ndarray
    spare: np.ndarray


def screen(problem: BoosterProblem, start: Design, flows: np.ndarray, search: Search, budget: Budget) -> list[Option]:
    """The sets that were tried, best first. Each further booster is added to the best set so far."""
    options: list[Option] = []
    with pipeline(search, budget) as tasks:
        tasks.give(_appraise, problem, (), start, flows, budget)
        leader = tasks.take()
        for _ in range(problem.max_boosters if leader else 0):
            waiting, found = _promising(problem, leader, flows), []
            while waiting or tasks:
                while waiting and tasks.has_room:
                    tasks.give(_appraise, problem, (*leader.sites, waiting.pop(0)), leader.design, flows, budget)
                found += filter(None, [tasks.take()])
            options += found
            if not found or (best := min(found, key=lambda option: option.worth)).worth >= leader.worth:
                break
            leader = best
    return sorted(options, key=lambda option: option.worth)


def _promising(problem: BoosterProblem, leader: Option, flows: np.ndarray) -> list[int]:
    sites, economics, units = problem.sites, problem.sizing.economics, problem.sizing.network.units
    assert economics is not None
    free = [place for place in range(len(sites)) if place not in leader.sites]

    def gain(site: Site) -> float:
        """The saving for the first unit of boost."""
        return leader.prices[site.zone].sum() - economics.energy_gradient(
            sum(flows[pipe] for pipe, _ in site.feeds), units
        )

    def room(site: Site) -> float:
        """How far the head before the booster could fall."""
        return 1 + min(leader.spare[inlet] if inlet < len(leader.spare) else 0.0 for _, inlet in site.feeds)

    gains = {place: gain(sites[place]) for place in free}
    by_gain = sorted(free, key=lambda place: -gains[place])
    by_extent = sorted(free, key=lambda place: -gains[place] * room(sites[place]))
    return list(dict.fromkeys(place for pair in zip(by_extent, by_gain) for place in pair))[:_MOST_TRIED]


def _appraise(
    problem: BoosterProblem, sites: tuple[int, ...], start: Design, flows: np.ndarray, budget: Budget
) -> Option | None:
    if budget.over:
        return None
    sizing = with_boosters(problem.sizing, [problem.sites[place] for place in sites], flows)
    space = Space(sizing, Waiver.BRANCHES)
    design = Design(start.position, np.concatenate([start.lift, space.least_lift[len(start.lift) :]]))
    with closing(Judge(space)) as judge:
        climber = Climber(judge, budget, np.random.default_rng(0), frozenset())
        worth, verdict = relax(climber, climber.widen(climber.assess(design)).design)
    if not math.isfinite(worth) or not verdict.sound:
        return None
    junctions, per_head = len(problem.sizing.network.junctions), space.units.pressure_per_head
    prices = np.zeros(junctions)
    for (_, constraint), price in climber.watched.items():
        if constraint < junctions:
            prices[constraint] += price * per_head
    margins = np.min([run.least_slack[space.constraints.blocks[Limit.MIN_PRESSURE]] for run in verdict.runs], axis=0)
    return Option(worth, sites, sizing, verdict.design, prices, np.clip(margins[:junctions] / per_head, 0, 100))
