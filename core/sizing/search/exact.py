"""A branched network solved exactly: its flows don't depend on the sizes, so one integer program decides."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...network.carrying import can_carry
from ...network.controls import controlled_links
from ..evaluate.constraints import Limit
from ..evaluate.judge import Verdict
from ..evaluate.response import Effects, Moment, Response, neighbouring_moves
from ..evaluate.space import Space
from .rounding import apply_moves, one_move_a_group
from .step import Step
from .workspace import Workspace

_MOST_ROUNDS = 30


def is_branched(space: Space) -> bool:
    """Whether every flow follows from the demands alone, and every cost is linear in sizes and heads."""
    network, problem = space.network, space.problem
    is_open = can_carry(network)
    return bool(
        len(network.pumps) == len(problem.boosters)
        and not (network.valves or network.tanks or space.choices.optional.any())
        and not controlled_links(network)
        and not any(loading.closed_pipes for loading in problem.loadings)
        and not (len(space.least_lift) and (network.duration or len(space.times) > 1))
        and np.isfinite(network.peak_demands()).all()
        and is_open.sum() == len(network.junctions)
        and not space.graph.cut_off(is_open).any()
    )


def solve_exactly(workspace: Workspace) -> bool:
    """Offers the best design that it finds, and says whether that is proved to be the cheapest.

    The program holds only the limits that have been seen to bind, so it can only err on the cheap side:
    once its answer meets every limit, nothing is cheaper.
    """
    space, judge, budget = workspace.space, workspace.judge, workspace.budget
    workspace.loadings.update(range(len(space.problem.loadings)))
    base = judge.judge(space.largest()._replace(lift=np.minimum(space.least_lift + 10, space.most_lift)))
    if not base.sound:
        return False
    response = Response(space, base)
    moves = neighbouring_moves(space.choices, base.design.position, space.choices.cost.shape[1])
    moves = moves.subset(_carries_its_flow(space, base)[moves.group, moves.target])
    if not len(moves.group) + len(base.design.lift):
        return workspace.offer(base).feasible
    rows = _first_rows(response)
    for _ in range(_MOST_ROUNDS):
        reach = np.full(len(base.design.lift), 5e3)
        step = Step(Effects(response, moves, False), rows, reach, 0.0, mip_rel_gap=0.0, mip_feasibility_tolerance=1e-8)
        one_move_a_group(step)
        _keep_telescopic(space, base, step)
        step.program.make_integer(len(moves.group))
        solution = step.solve(budget, 1)
        if solution is None:
            break
        proposed = workspace.assess(apply_moves(base, moves, solution.values, space.least_lift))
        verdict = workspace.offer(workspace.settle(proposed))
        bound = base.cost + solution.objective * space.cost_scale
        if verdict.feasible and verdict.cost <= bound + 1e-6 * abs(bound):
            return solution.proved and space.choices.complete
        if not proposed.sound or not _extend(rows, Response(space, proposed).tightest(set())):
            break
    return False


def _carries_its_flow(space: Space, verdict: Verdict) -> np.ndarray:
    """By group and rung. The flows are known, so the proof need not rest on a linear model of their limits."""
    choices = space.choices
    flow = np.abs([state.flow[choices.pipes] for run in verdict.runs for state in run.states]).max(axis=0)
    return np.logical_and.reduceat(flow[:, None] <= space.constraints.capacity * (1 + 1e-9), choices.first)


def _keep_telescopic(space: Space, base: Verdict, step: Step) -> None:
    """In a tree each pipe has one feeder whatever the sizes, so the rule is a row for each."""
    if space.telescope is None:
        return
    choices, moves, table = space.choices, step.effects.moves, space.telescope.nominal
    nominal = space.telescope.sizes(base.design.position)
    feeder = space.telescope.feeders(nominal, space.telescope.at_peak(base.runs[0].states))
    sized, move = choices.expand(moves.group)
    growth = table[sized, moves.target[move]] - table[sized, moves.origin[move]]
    by_pipe = sparse.csr_matrix((growth, (choices.pipes[sized], move)), (len(nominal), len(step.cost)))
    pipes = np.flatnonzero(feeder >= 0)
    pipes = pipes[np.isin(pipes, choices.pipes) | np.isin(feeder[pipes], choices.pipes)]
    step.restrict(by_pipe[feeder[pipes]] - by_pipe[pipes], nominal[pipes] - nominal[feeder[pipes]])


def _first_rows(response: Response) -> dict[Moment, np.ndarray]:
    """Every limit of the base case at the moment of the least pressure, which is all of a steady problem."""
    run = response.verdict.runs[0]
    step = int(run.slack[:, response.space.constraints.blocks[Limit.MIN_PRESSURE]].min(axis=1).argmin())
    limited = np.isfinite(run.slack[step])
    if block := response.space.constraints.blocks.get(Limit.MAX_FLOW):
        limited[block] &= run.slack[step, block] < 0
    return {(0, step): np.flatnonzero(limited)}


def _extend(rows: dict[Moment, np.ndarray], more: dict[Moment, np.ndarray]) -> bool:
    before = sum(map(len, rows.values()))
    for moment, chosen in more.items():
        rows[moment] = np.union1d(rows.get(moment, chosen), chosen)
    return sum(map(len, rows.values())) > before
