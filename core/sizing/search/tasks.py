"""The steps of `auto`. Each depends only on its order, so that they can run side by side and be repeated."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from ..evaluate.judge import Verdict
from ..evaluate.space import Design, RelaxedDesign
from .basins import Neighbourhood
from .descent import descend
from .gradient import grow
from .kicks import kick, shrink
from .mending import mend
from .pair_moves import try_pairs
from .pricing import Multipliers, Pricing
from .relaxation import Relaxed, relax
from .rounding import Effort, walk
from .workspace import Workspace

_MOST_HOPS = 16
#: A chain of hops may go on from a basin that is dearer by up to this share.
_TOLERATED = 1e-3
#: Rounds of pricing: from scratch, to see where the flows go, and from a design that is near its balance already.
_ROUNDS, _FIRST_LOOK, _FURTHER_ROUNDS = 40, 12, 25
_PAIR_SOLVES = 600
#: For each group, the most solves that one task of kicks takes. A small network has few kicks to try.
_KICK_SOLVES = 25
#: The windows of one task, and the fewest and most groups in each.
_WINDOWS, _WINDOW_GROUPS = 30, (20, 120)


class Basin(NamedTuple):
    """A local optimum with sizes between rungs."""

    relaxed_cost: float
    design: Design
    stuck: bool


class Order(NamedTuple):
    #: Where to start; None starts afresh.
    start: Design | None
    #: Only a basin that is cheaper than this is rounded. It is infinite until there is a feasible design.
    record: float = math.inf
    multipliers: Multipliers | None = None
    #: For each group, how often lately a descent failed when it was moved.
    suspicion: np.ndarray | None = None


class Findings(NamedTuple):
    """What a task learnt, beside the designs that it offered to its workspace."""

    basin: Basin | None = None
    multipliers: Multipliers | None = None
    suspicion: np.ndarray | None = None


class Task(Protocol):
    def __call__(self, workspace: Workspace, order: Order) -> Findings: ...


def price(workspace: Workspace, order: Order) -> Findings:
    """A good design at once, from prices."""
    pricing = Pricing(workspace, order.multipliers if order.start else None)
    start = order.start or _solvable_start(workspace)
    return _rounded(workspace, pricing.balance(start, _FURTHER_ROUNDS if order.start else _ROUNDS), pricing)


def reroute(workspace: Workspace, order: Order) -> Findings:
    """Sends the flows down the streets where they are cheapest to carry, and sizes the pipes for that by prices."""
    pricing = Pricing(workspace, order.multipliers)
    verdict = workspace.assess(order.start) if order.start else pricing.balance(_solvable_start(workspace), _FIRST_LOOK)
    if not verdict.sound:
        return Findings()
    design = Neighbourhood(workspace.space, verdict, workspace.random).rerouted(workspace.budget, bool(order.start))
    return _rounded(workspace, pricing.balance(design, _FURTHER_ROUNDS), pricing)


def _rounded(workspace: Workspace, verdict: Verdict, pricing: Pricing) -> Findings:
    if not verdict.sound:
        return Findings()
    if workspace.space.has_storage:
        _round_up(workspace, verdict.design)
    else:
        _round_and_mend(workspace, verdict)
    return Findings(Basin(math.inf, verdict.design, False), pricing.multipliers)


def _round_up(workspace: Workspace, design: Design) -> None:
    """Tanks mislead a mending by the linear model, so ever more pipes are rounded up until the design holds."""
    for margin in (-0.4, -0.25, -0.1, 0.0, 0.2, 0.5):
        position = np.where(design.position > 0, design.position + margin, 0)
        whole = design._replace(position=np.minimum(position, workspace.space.choices.top)).rounded(0.0)
        if workspace.budget.over:
            return
        verdict = workspace.settle(workspace.assess(whole))
        if (
            verdict := workspace.offer(mend(workspace, verdict, rounds=4) if verdict.steps_up.size else verdict)
        ).feasible:
            descend(workspace, verdict, workspace.affordable(verdict))
            return


def _round_and_mend(workspace: Workspace, relaxed: Verdict) -> None:
    """Mends again for as long as the mended design brings further loadings to light."""
    verdict = workspace.assess(relaxed.design.rounded(workspace.random.uniform(0.3, 0.5)))
    known = 0
    while known < len(workspace.loadings) and not workspace.budget.over:
        known = len(workspace.loadings)
        verdict = mend(workspace, verdict, rounds=workspace.affordable(verdict, 6))
        if verdict.feasible and workspace.space.constraints.limits_flows and workspace.settings.uses("shrinking"):
            verdict = shrink(workspace, verdict, 4)
        verdict = workspace.offer(verdict)


def _solvable_start(workspace: Workspace) -> Design:
    """Pipes of much the same size, or else the model's own, or else the largest."""
    space, generator = workspace.space, workspace.random
    share = generator.uniform(0.3, 0.8) * generator.uniform(0.8, 1.2, space.choices.count)
    drawn = RelaxedDesign(space.choices.top * share, space.least_lift)
    for design in (space.present(), drawn)[:: 1 if space.network.duration else -1]:
        verdict = workspace.assess(design)
        if verdict.sound and not verdict.ran_dry:
            return design
    return space.largest()


def kick_mains(workspace: Workspace, order: Order) -> Findings:
    if order.start and (verdict := workspace.offer(mend(workspace, workspace.assess(order.start)))).feasible:
        kick(workspace, verdict, min(workspace.affordable(verdict), _KICK_SOLVES * workspace.space.choices.count))
    return Findings()


def take_sizes_off(workspace: Workspace, order: Order) -> Findings:
    if order.start and (verdict := workspace.offer(workspace.assess(order.start))).feasible:
        return Findings(suspicion=descend(workspace, verdict, workspace.affordable(verdict), order.suspicion))
    return Findings()


def grow_by_gradient(workspace: Workspace, order: Order) -> Findings:
    workspace.offer(grow(workspace.judge, workspace.budget)[0])
    return Findings()


def hop(workspace: Workspace, order: Order) -> Findings:
    """Hops from basin to basin by linear programs, then rounds the lowest if it could beat the record."""
    current = relax(workspace, order.start, 0.3) if order.start else _fresh(workspace)
    if not current.verdict.sound:
        return Findings()
    near = Neighbourhood(workspace.space, current.verdict, workspace.random)
    lowest, visited = current, [current]
    hopeless = order.record == math.inf and current.stuck
    for _ in range(min(_MOST_HOPS, 3 if hopeless else 2 * len(near.chords)) * workspace.settings.uses("hops")):
        if workspace.budget.over:
            break
        if near.design is not current.verdict.design:
            near = Neighbourhood(workspace.space, current.verdict, workspace.random)
        trial = relax(workspace, near.jump(), 1.0, rival=current)
        if trial.relaxed_cost < current.relaxed_cost * (1 + _TOLERATED * workspace.random.random() ** 3):
            current = trial
        lowest = _lower(lowest, trial)
        visited.append(trial)
    if lowest.relaxed_cost < order.record or not math.isfinite(order.record):
        workspace.met_incumbent |= not _round_once(workspace, lowest, Effort())
    if workspace.space.choices.count <= workspace.settings.few_groups:
        floor = lowest.relaxed_cost * (1 + workspace.settings.distinct)
        rivals = [other for other in visited if floor < other.relaxed_cost < order.record]
        for place in workspace.random.permutation(len(rivals))[:2]:
            _round_once(workspace, rivals[place], Effort(steps=4))
    return Findings(Basin(lowest.relaxed_cost, lowest.verdict.design, lowest.stuck))


def _round_once(workspace: Workspace, basin: Relaxed, effort: Effort) -> bool:
    """Whether the basin was new."""
    design = basin.verdict.design.rounded(0.5)
    if is_new := workspace.is_new("rounding", design):
        _walk_from(workspace, design, effort)
    return is_new


def _fresh(workspace: Workspace) -> Relaxed:
    relaxed = relax(workspace, _solvable_start(workspace))
    if not relaxed.verdict.sound or workspace.budget.over or not workspace.settings.uses("rerouting"):
        return relaxed
    near = Neighbourhood(workspace.space, relaxed.verdict, workspace.random)
    if not len(near.chords):
        return relaxed
    return _lower(relaxed, relax(workspace, near.rerouted(workspace.budget), 1.0, rival=relaxed))


def _lower(first: Relaxed, second: Relaxed) -> Relaxed:
    return second if second.relaxed_cost < first.relaxed_cost and second.verdict.sound else first


def polish(workspace: Workspace, order: Order) -> Findings:
    """Looks by integer programs for cheaper catalogue sizes near a design or a basin."""
    generator, start = workspace.random, order.start
    for _ in range(2):
        if start is None or workspace.budget.over:
            break
        effort = Effort(
            core=int(generator.integers(12, 45)), moves=int(generator.integers(4, 40)), noise=generator.uniform(0, 1)
        )
        if isinstance(start, RelaxedDesign):
            _walk_from(workspace, start.rounded(generator.uniform(0.15, 0.85, len(start.position))), effort)
        else:
            _walk_from(workspace, _nudged(workspace, start), effort)
    return Findings()


def polish_windows(workspace: Workspace, order: Order) -> Findings:
    """As `polish`, a neighbourhood at a time. A program over so few pipes is quick, and is solved nearly exactly."""
    space, generator, design = workspace.space, workspace.random, order.start
    for _ in range(_WINDOWS if space.choices.count <= workspace.settings.program_groups else 2):
        if design is None or workspace.budget.over:
            break
        centre, count = int(_well_used(workspace, design, 1)[0]), int(generator.integers(*_WINDOW_GROUPS))
        within = np.isin(space.choices.groups, space.groups_near(centre, count, generator))
        effort = Effort(4, int(generator.integers(25, 60)), moves=40, noise=generator.uniform(0, 0.5), within=within)
        design = walk(workspace, design, effort)
    return Findings()


def _walk_from(workspace: Workspace, design: Design, effort: Effort) -> None:
    space, settings = workspace.space, workspace.settings
    design = walk(workspace, design, effort)
    most = settings.few_groups if len(design.lift) else settings.paired_groups
    cheap = space.choices.count <= most and space.linear.link_count <= settings.paired_links
    if cheap and settings.uses("pairs") and workspace.is_new("pairs", design):
        solves = _PAIR_SOLVES * (1 if len(design.lift) else 3) // (1 + space.network.duration // 3600)
        try_pairs(workspace, design, solves)


def _well_used(workspace: Workspace, design: Design, count: int) -> np.ndarray:
    weight = design.position + 0.3
    return workspace.random.choice(len(weight), count, p=weight / weight.sum())


def _nudged(workspace: Workspace, design: Design) -> Design:
    """A few well-used groups moved by a rung or two."""
    generator, position = workspace.random, design.position.copy()
    groups = _well_used(workspace, design, int(generator.integers(0, 4)))
    moved = position[groups] + generator.choice([-2, -1, -1, 1, 1, 2], len(groups))
    position[groups] = np.clip(moved, 0, workspace.space.choices.top[groups])
    return design._replace(position=position)
