"""Ranks sets of booster sites by what they are worth with continuous sizes, which takes a fraction of a full search."""

from __future__ import annotations

import math
from contextlib import closing
from typing import NamedTuple, cast

import numpy as np

from ..parallel import Pipeline, pipeline
from ..search import Budget, Search
from ..sizing.economics import Economics
from ..sizing.evaluate.choices import Waiver
from ..sizing.evaluate.constraints import Limit
from ..sizing.evaluate.judge import Judge
from ..sizing.evaluate.space import Design, Space
from ..sizing.problem import SizingProblem
from ..sizing.search.relaxation import relax
from ..sizing.search.workspace import Workspace
from .problem import BoosterProblem
from .sites import Site, with_boosters

#: How many sites are tried for each further booster. The prices of pressure choose them where there are more.
_MOST_TRIED = 14
#: How many are tried in place of each booster that was chosen earlier.
_MOST_EXCHANGED = 4
#: A booster that adds less than this many metres is none.
_LEAST_USEFUL = 0.01


class Option(NamedTuple):
    worth: float
    sites: tuple[int, ...]
    problem: SizingProblem
    design: Design
    #: What a unit more of head would save at each junction, and each junction's spare head.
    prices: np.ndarray
    spare: np.ndarray


def screen(problem: BoosterProblem, start: Design, flows: np.ndarray, search: Search, budget: Budget) -> list[Option]:
    """The sets that were tried, best first, and those with an idle booster last.

    Each further booster is added to the best set so far. The earlier ones are then exchanged in turn, because
    one booster that served two hills may be better replaced by one for each.
    """
    tried: dict[frozenset[int], Option | None] = {}

    def best_with_one_more(tasks: Pipeline[Option | None], base: Option, most: int) -> Option | None:
        sets = [(*base.sites, site) for site in _promising(problem, base, flows)[:most]]
        waiting, given = [sites for sites in sets if frozenset(sites) not in tried], []
        while waiting or tasks:
            while waiting and tasks.has_room:
                given.append(waiting.pop(0))
                tasks.give(_appraise, problem, given[-1], base.design, flows, budget)
            tried[frozenset(given.pop(0))] = tasks.take()
        return min(filter(None, (tried[frozenset(sites)] for sites in sets)), key=rank, default=None)

    def rank(option: Option) -> tuple[bool, float]:
        return not all_at_work(problem, option.sites, option.design), option.worth

    def appraised(tasks: Pipeline[Option | None], sites: tuple[int, ...]) -> Option | None:
        if frozenset(sites) not in tried:
            tasks.give(_appraise, problem, sites, start, flows, budget)
            tried[frozenset(sites)] = tasks.take()
        return tried[frozenset(sites)]

    with pipeline(search, budget) as tasks:
        leader = appraised(tasks, ())
        while leader and len(leader.sites) < problem.max_boosters:
            best = best_with_one_more(tasks, leader, _MOST_TRIED)
            for earlier in leader.sites:
                rest = best and appraised(tasks, tuple(site for site in best.sites if site != earlier))
                if best and rest and (rival := best_with_one_more(tasks, rest, _MOST_EXCHANGED)):
                    best = min(best, rival, key=rank)
            leader = best if best and rank(best) < rank(leader) else None
    return sorted((option for option in tried.values() if option and option.sites), key=rank)


def all_at_work(problem: BoosterProblem, sites: tuple[int, ...], design: Design) -> bool:
    """Whether every site adds some head, on one of its feeds at least."""
    edges = len(problem.sizing.pumped_sources) + np.cumsum([0, *(len(problem.sites[site].feeds) for site in sites)])
    least = _LEAST_USEFUL / problem.sizing.network.units.metres_per_length
    return all(design.lift[first:last].max() > least for first, last in zip(edges, edges[1:]))


def _promising(problem: BoosterProblem, leader: Option, flows: np.ndarray) -> list[int]:
    sites, units = problem.sites, problem.sizing.network.units
    economics = cast(Economics, problem.sizing.economics)  # A BoosterProblem refuses to be without.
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
    lift = np.minimum(np.concatenate([start.lift, space.least_lift[len(start.lift) :]]), space.most_lift)
    design = space.fitted(start)._replace(lift=lift)
    with closing(Judge(space)) as judge:
        workspace = Workspace(judge, budget, np.random.default_rng(0), frozenset())
        worth, verdict = relax(workspace, workspace.widen(workspace.assess(design)).design)
    if not math.isfinite(worth) or not verdict.sound:
        return None
    junctions, per_head = len(problem.sizing.network.junctions), space.units.pressure_per_head
    prices = np.zeros(junctions)
    for (_, constraint), price in workspace.watched.items():
        if constraint < junctions:
            prices[constraint] += price * per_head
    margins = np.min([run.least_slack[space.constraints.blocks[Limit.MIN_PRESSURE]] for run in verdict.runs], axis=0)
    return Option(worth, sites, sizing, verdict.design, prices, np.clip(margins[:junctions] / per_head, 0, 100))
