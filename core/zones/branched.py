"""The cheapest pipes of a small layout without loops. Its flows are fixed, so one integer program decides.

A PRV is only a ceiling on the head behind it, and heads are variables of the program.
"""

from __future__ import annotations

from contextlib import closing

import numpy as np

from ..hydraulics.state import State
from ..network.carrying import can_carry
from ..network.controls import controlled_links
from ..programs import Program
from ..search import Budget, StopReason
from ..sizing.evaluate.judge import Judge, Verdict
from ..sizing.evaluate.space import Space
from ..sizing.search.auto import LOG_FIELDS
from ..sizing.search.outcome import Candidate, Outcome

#: The most pipe groups, and the most groups times states, for which the program is quicker than a search.
_MOST_GROUPS, _MOST_WORK = 30, 300


def size_branched(space: Space, budget: Budget) -> Outcome | None:
    """The optimum, or the largest pipes if no design meets the limits. None where this can't tell."""
    if not _has_fixed_flows(space):
        return None
    with closing(Judge(space)) as judge:
        largest = judge.judge(space.largest())
        if not largest.sound or space.choices.count * sum(len(run.states) for run in largest.runs) > _MOST_WORK:
            return None
        solution = _program(space, largest).solve(budget)
        if solution is None:
            is_hopeless = not (largest.feasible or budget.over)
            return Outcome(Candidate.of(largest), StopReason.FINISHED, judge.simulator.solves) if is_hopeless else None
        chosen = solution.values[: space.choices.cost.size].reshape(space.choices.cost.shape)
        verdict = judge.judge(space.design(chosen.argmax(axis=1)))
        # The program leaves some limits out, so it can only err on the cheap side.
        if not (verdict.feasible and solution.proved):
            return None
        budget.improved(verdict.cost)
        log = [(1, round(budget.elapsed, 3), verdict.cost)]
        return Outcome(Candidate.of(verdict), StopReason.OPTIMAL, judge.simulator.solves, LOG_FIELDS, log)


def _has_fixed_flows(space: Space) -> bool:
    network, choices, is_open = space.network, space.choices, can_carry(space.network)
    return bool(
        choices.count <= _MOST_GROUPS
        and choices.complete
        and space.strength.is_certain
        and all(valve.type == "PRV" and valve.status == "ACTIVE" for valve in network.valves)
        and not (network.pumps or network.tanks or len(space.least_lift) or choices.optional.any())
        and not controlled_links(network)
        and not any(loading.closed_pipes for loading in space.problem.loadings)
        and np.isfinite(network.peak_demands()).all()
        and is_open.sum() == len(network.junctions)
        and not space.graph.cut_off(is_open).any()
    )


def _program(space: Space, largest: Verdict) -> Program:
    """Its variables are a choice for each group and rung, and then each node's head in each state."""
    choices, nodes = space.choices, space.graph.node_count
    states = [(run.loading, state) for run in largest.runs for state in run.states]
    flow = np.abs([state.flow[choices.pipes] for _, state in states]).max(axis=0)
    carries = np.logical_and.reduceat(flow[:, None] <= space.constraints.capacity * (1 + 1e-9), choices.first)
    offered = carries & (np.arange(choices.cost.shape[1]) <= choices.top[:, None])
    lower, upper = np.concatenate([_head_bounds(space, *each) for each in states], axis=1)
    program = Program(
        np.append(choices.cost / space.cost_scale, np.zeros(len(lower))),
        np.append(np.zeros(offered.size), lower),
        np.append(offered, upper),
        mip_rel_gap=0.0,
        mip_feasibility_tolerance=1e-8,
    )
    one_size = np.pad(np.kron(np.eye(choices.count), np.ones(offered.shape[1])), ((0, 0), (0, len(lower))))
    program.add_rows(np.vstack([one_size, -one_size]), np.repeat([1.0, -1.0], choices.count))
    for place, (_, state) in enumerate(states):
        sizes, heads, floor = _losses(space, state, offered)
        before, after = place * nodes, (len(states) - 1 - place) * nodes
        program.add_rows(np.hstack([sizes, np.pad(heads, ((0, 0), (before, after)))]), floor)
    program.make_integer(offered.size)
    return program


def _head_bounds(space: Space, loading: int, state: State) -> np.ndarray:
    network, graph, per_head = space.network, space.graph, space.units.pressure_per_head
    ground, sources = network.elevations(), slice(graph.junction_count, None)
    lower, upper = ground + space.constraints.least_pressure[loading] / per_head - 1e-9, np.full(len(ground), np.inf)
    for valve in network.valves:
        outlet = graph.node_index[valve.end_node]
        upper[outlet] = ground[outlet] + (valve.setting or 0.0) / per_head
    lower[sources] = upper[sources] = state.head[sources]
    return np.array([lower, upper])


def _losses(space: Space, state: State, offered: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows that say that the head falls by its loss along each open pipe, and does not rise through a valve."""
    choices, graph, links = space.choices, space.graph, np.arange(len(state.flow))
    is_open, is_pipe = can_carry(space.network), links < len(space.network.pipes)
    flow = state.flow[choices.pipes, None]
    loss = choices.law.headloss(choices.pipes[:, None], np.abs(flow) + 1e-12, choices.diameter, choices.roughness)
    sizes, heads = np.zeros((len(links), *offered.shape)), np.zeros((len(links), graph.node_count))
    sizes[choices.pipes, choices.group_of] = -np.sign(flow) * loss * offered[choices.group_of]
    heads[links, graph.start], heads[links, graph.end] = 1.0, -1.0
    floor = (state.head[graph.start] - state.head[graph.end]) * is_pipe
    floor[choices.pipes] = 0.0
    both = is_open & is_pipe
    rows = sizes.reshape(len(links), -1), heads, floor
    sizes, heads, floor = (np.concatenate([part[is_open], -part[both]]) for part in rows)
    return sizes, heads, floor
