"""From one design of catalogue sizes to a cheaper one, by integer programs over a few moves at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..evaluate.judge import Verdict
from ..evaluate.response import Effects, Moves, Response, neighbouring_moves
from ..evaluate.space import Design
from .mending import mend
from .outcome import Candidate
from .repair import repair
from .step import Step
from .workspace import Workspace

_LIFT_REACH = 30.0
#: Where the linear model errs, solving it well is wasted time. It errs on flows, and more where tanks switch pumps.
_FEW_NODES, _NODES_WITH_TANKS = 100, 10
#: Programs don't know the telescopic rule, so their designs get this many rounds of mending.
_FEW_ROUNDS = 8
#: Whole sizes move slack in large steps, so a hair short must cost more than a step does.
_STRICTNESS = 100
_MIP_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-3,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 10,
    "mip_allow_cut_separation_at_nodes": False,
}


class Effort(NamedTuple):
    """How hard a walk tries. Every limit counts work and not time, so that runs can be repeated."""

    steps: int = 8
    #: The moves that one integer program has beside the linear one's, and the nodes that it may search.
    core: int = 24
    nodes: int = 1500
    #: The most groups that the first step may change.
    moves: int = 30
    #: The spread of the random factors that vary which moves are among them.
    noise: float = 0.0
    #: Whether each group may move; None lets all.
    within: np.ndarray | None = None


def walk(workspace: Workspace, design: Design, effort: Effort) -> Design:
    """Steps from design to design, feasible or not, and offers each to the workspace. Returns its own best."""
    best = verdict = workspace.offer(workspace.settle(workspace.assess(design)))
    seen, most_moves = {design.key}, effort.moves
    if workspace.space.has_storage and workspace.space.choices.count > workspace.settings.few_groups:
        effort = effort._replace(nodes=_NODES_WITH_TANKS)
    elif verdict.sound and _misses_a_flow(workspace, verdict):
        effort = effort._replace(nodes=_FEW_NODES)
    for _ in range(effort.steps):
        proposed = (
            _propose(workspace, verdict, effort, most_moves) if verdict.sound and not workspace.budget.over else None
        )
        if proposed is None or proposed.key == verdict.design.key:
            break
        moved = int((proposed.position != verdict.design.position).sum())
        if proposed.key in seen:
            most_moves = moved - 1
            if not most_moves:
                break
            continue
        seen.add(proposed.key)
        trial = workspace.offer(workspace.settle(workspace.assess(proposed)))
        if trial.steps_up.size:
            trial = workspace.offer(mend(workspace, trial, rounds=_FEW_ROUNDS))
        if not trial.feasible:
            most_moves = max(2, int(0.7 * min(moved, most_moves)))
            # Flows answer a change of size less linearly than heads do, so programs seldom mend them.
            if _misses_a_flow(workspace, trial):
                trial = workspace.offer(workspace.settle(repair(workspace, trial, effort.within)))
        if trial.sound:
            verdict = trial
        if Candidate.of(trial).beats(Candidate.of(best)):
            best = trial
    return (
        best.design
        if best.feasible
        else workspace.offer(workspace.settle(repair(workspace, best, effort.within))).design
    )


def _misses_a_flow(workspace: Workspace, verdict: Verdict) -> bool:
    blocks = workspace.space.constraints.flow_blocks
    return any((run.least_slack[block] < 0).any() for run in verdict.runs for block in blocks)


def one_move_a_group(step: Step) -> None:
    groups, place = np.unique(step.effects.moves.group, return_inverse=True)
    rows = sparse.csr_matrix((-np.ones(len(place)), (place, np.arange(len(place)))), (len(groups), len(step.cost)))
    shared = np.diff(rows.indptr) > 1
    step.restrict(rows[shared], -np.ones(shared.sum()))


def apply_moves(verdict: Verdict, moves: Moves, values: np.ndarray, least_lift: np.ndarray) -> Design:
    taken, lifted = np.split(values, [len(moves.group)])
    position = verdict.design.position.copy()
    position[moves.group[taken > 0.5]] = moves.target[taken > 0.5]
    return Design(position, np.maximum(verdict.design.lift + lifted, least_lift))


def _propose(workspace: Workspace, verdict: Verdict, effort: Effort, most_moves: int) -> Design | None:
    """A linear program prices all the moves; an integer one chooses among those that it finds closest."""
    space = workspace.space
    response = Response(workspace.space, verdict)
    reach = np.full(len(verdict.design.lift), _LIFT_REACH / space.units.metres_per_length)

    def program(moves: Moves, rows: dict, **options: object) -> Step:
        step = Step(Effects(response, moves, True), rows, reach, _STRICTNESS * workspace.penalty(verdict), **options)
        one_move_a_group(step)
        step.restrict(
            -(np.arange(len(step.cost)) < len(moves.group))[None].astype(float), np.array([-float(most_moves)])
        )
        return step

    moves = neighbouring_moves(space.choices, verdict.design.position, 2)
    if effort.within is not None:
        moves = moves.subset(effort.within[moves.group])
    if not len(moves.group):
        return None
    pricing = program(moves, response.tightest(workspace.watched), presolve="off")
    priced = pricing.solve(workspace.budget)
    if priced is None:
        return None
    workspace.watched = pricing.binding(priced)
    regret = pricing.reduced_costs(priced)[: len(moves.group)]
    regret = regret * np.exp(effort.noise * workspace.random.standard_normal(len(regret)))
    taken = priced.values[: len(regret)] > 1e-6
    regret[taken] = -np.inf
    core = moves.subset(np.sort(np.argsort(regret, kind="stable")[: effort.core + taken.sum()]))

    choosing = program(core, pricing.rows, mip_max_nodes=effort.nodes, **_MIP_OPTIONS)
    choosing.program.make_integer(len(core.group))
    chosen = choosing.solve(workspace.budget, 2)
    return None if chosen is None else apply_moves(verdict, core, chosen.values, space.least_lift)
