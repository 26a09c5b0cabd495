"""The pieces of work that `auto` runs side by side. Each depends only on its order, so it can be repeated."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..parallel import Pool
from ..search import Budget
from .annealing import anneal, flows_govern
from .basins import Basin
from .climber import Candidate, Climber
from .growth import grow
from .judge import Judge
from .pair_moves import descend
from .relaxation import Relaxed, relax
from .rounding import Effort, walk
from .space import Design

_MOST_HOPS = 16
#: A basin must be this much cheaper to count as better, and a chain may accept one this much dearer.
BETTER, _TOLERATED = 1e-4, 1e-3
#: Up to this many units, and pipes in all, pairs of moves are tried in EPANET itself.
FEW_UNITS, _FEW_PIPES, _PAIR_SOLVES = 25, 200, 600
#: Without pump heads to fit, pairs are tried among this many.
_MOST_PAIRED = 100


class Found(NamedTuple):
    """A basin: a design with sizes between rungs, and what it is worth."""

    worth: float
    design: Design
    stuck: bool


class Order(NamedTuple):
    seed: tuple[int, int]
    #: Where to start; None draws a design.
    start: Design | None
    loadings: frozenset[int]
    #: Only a basin that is worth less than this is rounded. It is infinite until there is a feasible design.
    record: float
    #: A basin to borrow cheaper districts from.
    partner: Design | None = None
    hops: int = _MOST_HOPS
    #: The designs whose pairs of moves earlier tasks have tried.
    descended: frozenset[bytes] = frozenset()


class Report(NamedTuple):
    best: Candidate | None
    basin: Found | None
    loadings: frozenset[int]
    descended: frozenset[bytes]

    @classmethod
    def of(cls, climber: Climber, basin: Found | None = None) -> Report:
        return cls(climber.best, basin, frozenset(climber.loadings), frozenset(climber.descended))


def explore(judges: Pool[Judge], budget: Budget, order: Order) -> Report:
    """Hops from basin to basin with continuous sizes, then rounds the last if it could beat the record."""
    with judges.borrow() as judge:
        climber = _climber(judge, budget, order)
        current = relax(climber, order.start, 0.3) if order.start else _fresh(climber)
        if not current.verdict.sound:
            return Report.of(climber)
        basin = Basin(climber.space, current.verdict, climber.random)
        if order.partner:
            current = _better(current, _crossed(climber, basin, current, order.partner))
        lowest, visited = current, [current]
        hopeless = order.record == math.inf and current.stuck
        for _ in range(min(order.hops, 3 if hopeless else 2 * len(basin.chords))):
            if budget.over:
                break
            if basin.design is not current.verdict.design:
                basin = Basin(climber.space, current.verdict, climber.random)
            trial = _hop(climber, basin, current)
            if trial.worth < current.worth * (1 + _TOLERATED * climber.random.random() ** 3 / len(basin.districts)):
                current = trial
            lowest = _better(lowest, trial)
            visited.append(trial)
        if not order.hops and len(basin.districts) > 1:  # In a city, even one walk would keep users waiting.
            _round(climber, lowest.verdict.design, [], Effort())
        elif lowest.worth < order.record or not math.isfinite(order.record):
            _finish(climber, _round(climber, lowest.verdict.design, basin.districts, Effort()))
        if _is_small(climber):
            # Steps between sizes then outweigh differences between basins, so a runner-up may round best.
            rivals = [other for other in visited if lowest.worth * (1 + BETTER) < other.worth < order.record]
            for place in climber.random.permutation(len(rivals))[:2]:
                _finish(climber, _round(climber, rivals[place].verdict.design, basin.districts, Effort(steps=4)))
        return Report.of(climber, Found(lowest.worth, lowest.verdict.design, lowest.stuck))


def sprout(judges: Pool[Judge], budget: Budget, order: Order) -> Report:
    """Grows a design from the cheapest sizes, for a line of search to go on from."""
    with judges.borrow() as judge:
        climber = _climber(judge, budget, order)
        grown = grow(climber)
        return Report.of(climber, Found(grown.cost, grown.design, False) if grown.feasible else None)


def polish(judges: Pool[Judge], budget: Budget, order: Order) -> Report:
    """Looks for cheaper catalogue sizes near a design or a basin."""
    with judges.borrow() as judge:
        climber = _climber(judge, budget, order)
        space, random = climber.space, climber.random
        assert order.start is not None
        verdict = climber.assess(order.start)
        if not verdict.sound:
            return Report.of(climber)
        if _can_anneal(climber) and flows_govern(climber, verdict):
            anneal(climber, climber.assess(_rounded_up(order.start)))
            return Report.of(climber)
        districts = Basin(space, verdict, random).districts
        for _ in range(4 if _is_small(climber) else 2):
            effort = Effort(
                core=int(random.integers(12, 45)), moves=int(random.integers(4, 40)), noise=random.uniform(0, 1)
            )
            if order.start.position.dtype.kind == "f":
                nudge = random.uniform(-0.35, 0.35, space.choices.count)
                design = _round(climber, order.start, districts, effort, nudge)
            else:
                within = districts[random.integers(len(districts))]
                design = walk(climber, _kicked(climber, order.start, within), effort._replace(within=within))
            _finish(climber, design)
        return Report.of(climber)


def _climber(judge: Judge, budget: Budget, order: Order) -> Climber:
    climber = Climber(judge, budget, np.random.default_rng(order.seed), order.loadings)
    climber.descended.update(order.descended)
    return climber


def _is_small(climber: Climber) -> bool:
    space = climber.space
    return space.choices.count <= FEW_UNITS and len(space.network.pipes) <= _FEW_PIPES


def _can_anneal(climber: Climber) -> bool:
    """Smaller networks are rounded well enough, and pump heads would have to be fitted at each move."""
    space = climber.space
    return (
        FEW_UNITS < space.choices.count <= _MOST_PAIRED
        and len(space.network.pipes) <= _FEW_PIPES
        and not len(space.least_lift)
    )


def _rounded_up(design: Design) -> Design:
    return design._replace(position=np.ceil(design.position - 1e-3).astype(int))


def _finish(climber: Climber, design: Design) -> None:
    most = FEW_UNITS if len(design.lift) else _MOST_PAIRED
    cheap = climber.space.choices.count <= most and len(climber.space.network.pipes) <= _FEW_PIPES
    if cheap and design.key not in climber.descended:
        climber.descended.add(design.key)
        descend(
            climber,
            design,
            _PAIR_SOLVES * (1 if len(design.lift) else 3) // (1 + climber.space.network.duration // 3600),
        )


def _fresh(climber: Climber) -> Relaxed:
    """Starts from pipes of much the same size, or the largest where those can't be solved, and reroutes their flows."""
    space, random = climber.space, climber.random
    share = random.uniform(0.3, 0.8) * random.uniform(0.8, 1.2, space.choices.count)
    for design in (space.design(space.choices.top * share), space.present(), space.largest()):
        verdict = climber.assess(design)
        if verdict.sound and not verdict.ran_dry:
            break
    relaxed = relax(climber, design)
    if not relaxed.verdict.sound or climber.budget.over:
        return relaxed
    basin = Basin(space, relaxed.verdict, random)
    if not len(basin.chords):
        return relaxed
    return _better(relaxed, relax(climber, basin.rerouted(climber.budget), 1.0, rival=relaxed.worth))


def _hop(climber: Climber, basin: Basin, current: Relaxed) -> Relaxed:
    random = climber.random
    if random.random() < 0.1:  # Other prices lead the flow down other pipes.
        bias = np.exp(random.normal(0, random.uniform(0.3, 1), climber.space.choices.count))
        design = relax(climber, basin.design, rounds=5, bias=bias).verdict.design
    else:
        design = basin.jump()
    if len(basin.districts) == 1:
        return relax(climber, design, 1.0, rival=current.worth)
    trial = relax(climber, design, 1.0, 14)
    return _better(trial, _crossed(climber, basin, current, trial.verdict.design)) if trial.verdict.sound else trial


def _crossed(climber: Climber, basin: Basin, current: Relaxed, other: Design) -> Relaxed:
    """Takes each district from whichever design has it cheaper."""
    choices, own = climber.space.choices, current.verdict.design
    saving = choices.relaxed_cost(choices.units, own.position) - choices.relaxed_cost(choices.units, other.position)
    cheaper = [district for district in basin.districts if saving[district].sum() > 0]
    if len(basin.districts) == 1 or not cheaper:
        return current
    return relax(
        climber, own._replace(position=np.where(np.any(cheaper, axis=0), other.position, own.position)), 0.3, 8
    )


def _better(first: Relaxed, second: Relaxed) -> Relaxed:
    return second if second.worth < first.worth and second.verdict.sound else first


def _round(
    climber: Climber,
    design: Design,
    districts: list[np.ndarray],
    effort: Effort,
    nudge: np.ndarray | float = 0.0,
) -> Design:
    """Rounds up, which is usually feasible at once, then walks from the nearest sizes, a district at a time."""
    rounded = _rounded_up(design)
    if climber.best is None:
        climber.offer(climber.settle(climber.assess(rounded)))
    nearest = np.clip(design.position + nudge, 0, climber.space.choices.top).round().astype(int)
    for district in districts:
        if not climber.budget.over:
            start = rounded._replace(position=np.where(district, nearest, rounded.position))
            rounded = walk(climber, start, effort._replace(within=district))
    return rounded


def _kicked(climber: Climber, design: Design, within: np.ndarray) -> Design:
    """A few well-used units moved by a rung or two."""
    random, choices = climber.random, climber.space.choices
    weight = (design.position + 0.3) * within
    units = random.choice(choices.count, random.integers(0, 4), p=weight / weight.sum())
    position = design.position.copy()
    position[units] = np.clip(position[units] + random.choice([-2, -1, -1, 1, 1, 2], len(units)), 0, choices.top[units])
    return design._replace(position=position)
