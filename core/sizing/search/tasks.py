"""The pieces of work that `auto` runs side by side. Each depends only on its order, so it can be repeated."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...parallel import Pool
from ...search import Budget
from ..evaluate.judge import Judge
from ..evaluate.space import Design
from .annealing import anneal, flows_govern
from .basins import Basin
from .growth import grow
from .pair_moves import descend
from .relaxation import Relaxed, relax
from .rounding import Effort, walk
from .workspace import Candidate, Workspace

_MOST_HOPS = 16
#: A basin must be this much cheaper to count as better, and a chain may accept one this much dearer.
BETTER, _TOLERATED = 1e-4, 1e-3
#: Up to this many groups, and pipes in all, pairs of moves are tried in EPANET itself.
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
    def of(cls, workspace: Workspace, basin: Found | None = None) -> Report:
        return cls(workspace.best, basin, frozenset(workspace.loadings), frozenset(workspace.descended))


def explore(judges: Pool[Judge], budget: Budget, order: Order) -> Report:
    """Hops from basin to basin with continuous sizes, then rounds the last if it could beat the record."""
    with judges.borrow() as judge:
        workspace = _workspace(judge, budget, order)
        current = relax(workspace, order.start, 0.3) if order.start else _fresh(workspace)
        if not current.verdict.sound:
            return Report.of(workspace)
        basin = Basin(workspace.space, current.verdict, workspace.random)
        if order.partner:
            current = _better(current, _crossed(workspace, basin, current, order.partner))
        lowest, visited = current, [current]
        hopeless = order.record == math.inf and current.stuck
        for _ in range(min(order.hops, 3 if hopeless else 2 * len(basin.chords))):
            if budget.over:
                break
            if basin.design is not current.verdict.design:
                basin = Basin(workspace.space, current.verdict, workspace.random)
            trial = _hop(workspace, basin, current)
            if trial.worth < current.worth * (1 + _TOLERATED * workspace.random.random() ** 3 / len(basin.districts)):
                current = trial
            lowest = _better(lowest, trial)
            visited.append(trial)
        if not order.hops and len(basin.districts) > 1:  # In a city, even one walk would keep users waiting.
            _round(workspace, lowest.verdict.design, [], Effort())
        elif lowest.worth < order.record or not math.isfinite(order.record):
            _finish(workspace, _round(workspace, lowest.verdict.design, basin.districts, Effort()))
        if _is_small(workspace):
            # Steps between sizes then outweigh differences between basins, so a runner-up may round best.
            rivals = [other for other in visited if lowest.worth * (1 + BETTER) < other.worth < order.record]
            for place in workspace.random.permutation(len(rivals))[:2]:
                _finish(workspace, _round(workspace, rivals[place].verdict.design, basin.districts, Effort(steps=4)))
        return Report.of(workspace, Found(lowest.worth, lowest.verdict.design, lowest.stuck))


def sprout(judges: Pool[Judge], budget: Budget, order: Order) -> Report:
    """Grows a design from the cheapest sizes, for a line of search to go on from."""
    with judges.borrow() as judge:
        workspace = _workspace(judge, budget, order)
        grown = grow(workspace)
        return Report.of(workspace, Found(grown.cost, grown.design, False) if grown.feasible else None)


def polish(judges: Pool[Judge], budget: Budget, order: Order) -> Report:
    """Looks for cheaper catalogue sizes near a design or a basin."""
    with judges.borrow() as judge:
        workspace = _workspace(judge, budget, order)
        space, random = workspace.space, workspace.random
        assert order.start is not None
        verdict = workspace.assess(order.start)
        if not verdict.sound:
            return Report.of(workspace)
        if _can_anneal(workspace) and flows_govern(workspace, verdict):
            anneal(workspace, workspace.assess(_rounded_up(order.start)))
            return Report.of(workspace)
        districts = Basin(space, verdict, random).districts
        for _ in range(4 if _is_small(workspace) else 2):
            effort = Effort(
                core=int(random.integers(12, 45)), moves=int(random.integers(4, 40)), noise=random.uniform(0, 1)
            )
            if order.start.position.dtype.kind == "f":
                nudge = random.uniform(-0.35, 0.35, space.choices.count)
                design = _round(workspace, order.start, districts, effort, nudge)
            else:
                within = districts[random.integers(len(districts))]
                design = walk(workspace, _kicked(workspace, order.start, within), effort._replace(within=within))
            _finish(workspace, design)
        return Report.of(workspace)


def _workspace(judge: Judge, budget: Budget, order: Order) -> Workspace:
    workspace = Workspace(judge, budget, np.random.default_rng(order.seed), order.loadings)
    workspace.descended.update(order.descended)
    return workspace


def _is_small(workspace: Workspace) -> bool:
    space = workspace.space
    return space.choices.count <= FEW_UNITS and len(space.network.pipes) <= _FEW_PIPES


def _can_anneal(workspace: Workspace) -> bool:
    """Smaller networks are rounded well enough, and pump heads would have to be fitted at each move."""
    space = workspace.space
    return (
        FEW_UNITS < space.choices.count <= _MOST_PAIRED
        and len(space.network.pipes) <= _FEW_PIPES
        and not len(space.least_lift)
    )


def _rounded_up(design: Design) -> Design:
    return design._replace(position=np.ceil(design.position - 1e-3).astype(int))


def _finish(workspace: Workspace, design: Design) -> None:
    most = FEW_UNITS if len(design.lift) else _MOST_PAIRED
    cheap = workspace.space.choices.count <= most and len(workspace.space.network.pipes) <= _FEW_PIPES
    if cheap and design.key not in workspace.descended:
        workspace.descended.add(design.key)
        descend(
            workspace,
            design,
            _PAIR_SOLVES * (1 if len(design.lift) else 3) // (1 + workspace.space.network.duration // 3600),
        )


def _fresh(workspace: Workspace) -> Relaxed:
    """Starts from pipes of much the same size, or the largest where those can't be solved, and reroutes their flows."""
    space, random = workspace.space, workspace.random
    share = random.uniform(0.3, 0.8) * random.uniform(0.8, 1.2, space.choices.count)
    for design in (space.design(space.choices.top * share), space.present(), space.largest()):
        verdict = workspace.assess(design)
        if verdict.sound and not verdict.ran_dry:
            break
    relaxed = relax(workspace, design)
    if not relaxed.verdict.sound or workspace.budget.over:
        return relaxed
    basin = Basin(space, relaxed.verdict, random)
    if not len(basin.chords):
        return relaxed
    return _better(relaxed, relax(workspace, basin.rerouted(workspace.budget), 1.0, rival=relaxed.worth))


def _hop(workspace: Workspace, basin: Basin, current: Relaxed) -> Relaxed:
    random = workspace.random
    if random.random() < 0.1:  # Other prices lead the flow down other pipes.
        bias = np.exp(random.normal(0, random.uniform(0.3, 1), workspace.space.choices.count))
        design = relax(workspace, basin.design, rounds=5, bias=bias).verdict.design
    else:
        design = basin.jump()
    if len(basin.districts) == 1:
        return relax(workspace, design, 1.0, rival=current.worth)
    trial = relax(workspace, design, 1.0, 14)
    return _better(trial, _crossed(workspace, basin, current, trial.verdict.design)) if trial.verdict.sound else trial


def _crossed(workspace: Workspace, basin: Basin, current: Relaxed, other: Design) -> Relaxed:
    """Takes each district from whichever design has it cheaper."""
    choices, own = workspace.space.choices, current.verdict.design
    saving = choices.relaxed_cost(choices.groups, own.position) - choices.relaxed_cost(choices.groups, other.position)
    cheaper = [district for district in basin.districts if saving[district].sum() > 0]
    if len(basin.districts) == 1 or not cheaper:
        return current
    return relax(
        workspace, own._replace(position=np.where(np.any(cheaper, axis=0), other.position, own.position)), 0.3, 8
    )


def _better(first: Relaxed, second: Relaxed) -> Relaxed:
    return second if second.worth < first.worth and second.verdict.sound else first


def _round(
    workspace: Workspace,
    design: Design,
    districts: list[np.ndarray],
    effort: Effort,
    nudge: np.ndarray | float = 0.0,
) -> Design:
    """Rounds up, which is usually feasible at once, then walks from the nearest sizes, a district at a time."""
    rounded = _rounded_up(design)
    if workspace.best is None:
        workspace.offer(workspace.settle(workspace.assess(rounded)))
    nearest = np.clip(design.position + nudge, 0, workspace.space.choices.top).round().astype(int)
    for district in districts:
        if not workspace.budget.over:
            start = rounded._replace(position=np.where(district, nearest, rounded.position))
            rounded = walk(workspace, start, effort._replace(within=district))
    return rounded


def _kicked(workspace: Workspace, design: Design, within: np.ndarray) -> Design:
    """A few well-used groups moved by a rung or two."""
    random, choices = workspace.random, workspace.space.choices
    weight = (design.position + 0.3) * within
    groups = random.choice(choices.count, random.integers(0, 4), p=weight / weight.sum())
    position = design.position.copy()
    position[groups] = np.clip(
        position[groups] + random.choice([-2, -1, -1, 1, 1, 2], len(groups)), 0, choices.top[groups]
    )
    return design._replace(position=position)
