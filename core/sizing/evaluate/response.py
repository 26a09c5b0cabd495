"""How the slacks and the cost of pumping respond to changes of size and head, by linearised hydraulics."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...hydraulics.linear import equivalent_rise
from ...hydraulics.linear_run import LinearRun
from .choices import Choices, between
from .constraints import FLOW_SCALE, Limit
from .judge import Verdict, duties, own_duties, time_shares
from .space import Space

#: A state, as its run's place in the verdict and its step in that run.
Moment = tuple[int, int]
#: The most steps of one run that are linearised, and the most rows that are taken up at once.
_MOST_STEPS, _MOST_ROWS = 6, 80


class Moves(NamedTuple):
    """Changes that a program may choose among: each takes a group from one position to another."""

    group: np.ndarray
    origin: np.ndarray
    target: np.ndarray
    cost: np.ndarray

    def subset(self, chosen: np.ndarray) -> Moves:
        return Moves(*(values[chosen] for values in self))


def neighbouring_moves(choices: Choices, position: np.ndarray, distance: int, cheapest: bool = True) -> Moves:
    """Each group's moves of up to `distance` rungs and, with `cheapest`, its move to its cheapest rung."""
    rungs = np.arange(choices.cost.shape[1])
    offset = np.abs(rungs - position[:, None])
    near = (offset <= distance) | (cheapest and rungs == choices.cost.argmin(axis=1)[:, None])
    group, target = np.nonzero(near & (offset > 0) & (rungs <= choices.top[:, None]))
    return Moves(group, position[group], target, choices.cost[group, target] - choices.cost[group, position[group]])


class Response:
    """The linear model around one verdict. Its variables are the moves, then the changes of lift."""

    def __init__(self, space: Space, verdict: Verdict) -> None:
        self.space, self.verdict = space, verdict
        self._rows: dict[tuple[Moment, int], np.ndarray] = {}
        self.runs = []
        for run in verdict.runs:
            out = [self.space.graph.link_index[name] for name in self.space.problem.loadings[run.loading].closed_pipes]
            latent = np.setdiff1d(verdict.unbuilt, out) if out else verdict.unbuilt
            self.runs.append(LinearRun(self.space.linear, run.states, verdict.diameter, verdict.roughness, latent))
        constraints = self.space.constraints
        sources = constraints.sources - self.space.graph.junction_count + self.space.linear.link_count
        #: The cause that each lift drives, and by how much for a unit of head.
        self.lift_causes = np.concatenate([sources, constraints.boosters])
        self.lift_scale = np.concatenate([np.ones(len(sources)), 1 / verdict.design.lift[len(sources) :]])

    def slack(self, moment: Moment) -> np.ndarray:
        return self.verdict.runs[moment[0]].slack[moment[1]]

    def tightest(self, watched: Collection[tuple[int, int]]) -> dict[Moment, np.ndarray]:
        """The constraints to start from: those `watched`, as (loading, constraint), and the most violated."""
        found = {}
        for place, run in enumerate(self.verdict.runs):
            slack = run.least_slack
            known = np.array(sorted(index for loading, index in watched if loading == run.loading), dtype=int)
            chosen = np.union1d(known[np.isfinite(slack[known])], self.worst(slack, 0.0))
            if not len(chosen):
                chosen = np.array([slack.argmin()])[np.isfinite([slack.min()])]
            steps = run.slack[:, chosen].argmin(axis=0)
            for step in list(dict.fromkeys(steps[np.argsort(slack[chosen])].tolist()))[:_MOST_STEPS]:
                found[place, step] = chosen[steps == step]
        return found

    def worst(self, slack: np.ndarray, below: float) -> np.ndarray:
        chosen = np.flatnonzero((slack < below) & self.space.constraints.deepest(slack))
        return chosen[np.argsort(slack[chosen])[: min(_MOST_ROWS + len(slack) // 40, self.space.response_rows)]]

    def rows(self, moment: Moment, chosen: np.ndarray) -> np.ndarray:
        """The change in each chosen slack for each cause."""
        new = np.array([index for index in chosen.tolist() if (moment, index) not in self._rows], dtype=int)
        for limit, block in self.space.constraints.blocks.items():
            if len(inside := new[(new >= block.start) & (new < block.stop)]):
                rows = self.runs[moment[0]].carried(moment[1], self._block_rows(moment, limit, inside - block.start))
                self._rows.update({(moment, index): row for index, row in zip(inside.tolist(), rows)})
        return np.array([self._rows[moment, index] for index in chosen.tolist()])

    def weighted(self, moment: Moment, weights: np.ndarray) -> np.ndarray:
        """The change for each cause in a weighted sum of the slacks of minimum pressures, tanks and pumps."""
        space, constraints = self.space, self.space.constraints
        on_heads = np.zeros(space.graph.node_count)
        for limit, block in constraints.blocks.items():
            if limit is Limit.MIN_PRESSURE:
                on_heads += weights[block] * space.units.pressure_per_head
            elif limit in (Limit.TANK_LEVEL, Limit.TANK_RECOVERY):
                on_heads[constraints.tanks] += weights[block]
            elif limit is Limit.PUMP_GAIN:
                on_heads += self._across(constraints.pumps, weights[block])
        return self.of_sum(moment, on_heads, np.zeros(space.linear.link_count))

    def _across(self, links: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Weights on the gains of head along links, as weights on the heads."""
        graph = self.space.graph
        return np.bincount(graph.end[links], weights, graph.node_count) - np.bincount(
            graph.start[links], weights, graph.node_count
        )

    def of_sum(self, moment: Moment, on_heads: np.ndarray, on_flows: np.ndarray) -> np.ndarray:
        run, step = self.runs[moment[0]], moment[1]
        return run.carried(step, run.at(step).of_sum(on_heads, on_flows)[None])[0]

    @cached_property
    def _own_pumping(self) -> list[tuple[Moment, np.ndarray]]:
        """The change in the cost of the model's own pumps, each taken where it works hardest."""
        space, found = self.space, []
        if not space.problem.counts_own_pumps:
            return []
        flows, heads = own_duties(space, self.verdict)
        mean, pumps, hardest = (
            time_shares(space, self.verdict) @ flows,
            space.constraints.own_pumps,
            flows.argmax(axis=0),
        )
        for step in np.unique(hardest).tolist():
            rates, on_flows = space.energy_rate * mean * (hardest == step), np.zeros(space.linear.link_count)
            # A pump that fills a tank lifts the same water at a lower flow, for longer.
            if not space.has_storage:
                on_flows[pumps] = rates * heads[step] / np.maximum(flows[step], 1e-12)
            found.append(((0, step), self.runs[0].at(step).of_sum(self._across(pumps, rates), on_flows)))
        return found

    @property
    def own_energy(self) -> np.ndarray:
        return sum((row for _, row in self._own_pumping), np.zeros(self.space.linear.cause_count))

    def _block_rows(self, moment: Moment, limit: Limit, elements: np.ndarray) -> np.ndarray:
        constraints, linear = self.space.constraints, self.runs[moment[0]].at(moment[1])
        if limit is Limit.FORWARD_FLOW:
            return self._lifted_flow_rows(moment)[elements] * (FLOW_SCALE / constraints.total_demand)
        if limit in (Limit.TANK_LEVEL, Limit.TANK_RECOVERY):
            return linear.of_heads(constraints.tanks[elements])
        if limit is Limit.PUMP_GAIN:
            graph, pumps = self.space.graph, constraints.pumps[elements]
            return linear.of_heads(graph.end[pumps]) - linear.of_heads(graph.start[pumps])
        of = linear.of_flows if limit in (Limit.MAX_FLOW, Limit.MIN_FLOW) else linear.of_heads
        return of(elements) * self.scale(moment, limit)[elements, None]

    def scale(self, moment: Moment, limit: Limit) -> np.ndarray:
        """The change in a block's slacks for a unit change in their heads or flows."""
        verdict = self.verdict
        if limit in (Limit.MIN_PRESSURE, Limit.MAX_PRESSURE):
            per_head = self.space.units.pressure_per_head
            return np.full(self.space.graph.node_count, per_head if limit is Limit.MIN_PRESSURE else -per_head)
        direction = np.copysign(FLOW_SCALE, verdict.runs[moment[0]].states[moment[1]].flow[: len(verdict.floor)])
        return -direction / verdict.capacity if limit is Limit.MAX_FLOW else direction / verdict.floor

    def _lifted_flow_rows(self, moment: Moment) -> np.ndarray:
        constraints, linear = self.space.constraints, self.runs[moment[0]].at(moment[1])
        return np.vstack([-linear.of_inflows(constraints.sources), linear.of_flows(constraints.boosters)])

    @cached_property
    def pumping(self) -> list[tuple[Moment, np.ndarray]]:
        """The changes in the cost of pumping for each cause: of its energy, and of each booster's station."""
        space, verdict = self.space, self.verdict
        if not len(self.lift_causes):
            return self._own_pumping
        flows = duties(space, verdict)[0]
        step = int(flows.sum(axis=1).argmax())
        mean_share = np.where(
            flows[step] > 0, time_shares(space, verdict) @ flows / np.maximum(flows[step], 1e-12), 1.0
        )
        found = [((0, step), space.energy_rate * mean_share @ self._work_rows((0, step)))]
        if rate := space.power_rate * space.problem.booster_cost_per_kw:
            boosters = list(enumerate(verdict.peaks))[len(space.constraints.sources) :]
            found += [(moment, rate * self._work_rows(moment)[place]) for place, moment in boosters]
        return found + self._own_pumping

    def _work_rows(self, moment: Moment) -> np.ndarray:
        """The change in flow times head of each pumped source and booster."""
        graph, constraints = self.space.graph, self.space.constraints
        flows, heads = (values[moment[1], :, None] for values in duties(self.space, self.verdict, moment[0]))
        linear, pumps = self.runs[moment[0]].at(moment[1]), constraints.boosters
        boosts = linear.of_heads(graph.end[pumps]) - linear.of_heads(graph.start[pumps])
        gains = np.vstack([linear.of_heads(constraints.sources), boosts])
        return flows * gains + heads * self._lifted_flow_rows(moment)


class Effects:
    """A response to one list of moves.

    With `whole`, each move is taken to happen in full and its pipe's flow to adjust to it; without, moves
    are small steps that add up.
    """

    def __init__(self, response: Response, moves: Moves, whole: bool) -> None:
        self.response, self.moves, self._whole = response, moves, whole
        choices, constraints = response.space.choices, response.space.constraints
        sized, self._move = choices.expand(moves.group)
        self._pipe = choices.pipes[sized]
        self._first = np.flatnonzero(np.diff(self._move, prepend=-1))
        origin, target = moves.origin[self._move], moves.target[self._move]
        self._ends = choices.dimensions(sized, origin), choices.dimensions(sized, target)
        self._rises: dict[Moment, np.ndarray] = {}
        #: What a move does to its own pipe's flow limits, as a change in slack.
        self._own: dict[Limit, np.ndarray] = {}
        if Limit.MAX_FLOW in constraints.blocks:
            change = between(constraints.capacity, sized, target) - between(constraints.capacity, sized, origin)
            self._own[Limit.MAX_FLOW] = FLOW_SCALE * np.minimum(change / response.verdict.capacity[self._pipe], 1e3)
        if Limit.MIN_FLOW in constraints.blocks:
            change = constraints.floor_at(sized, target) - constraints.floor_at(sized, origin)
            self._own[Limit.MIN_FLOW] = -FLOW_SCALE * np.minimum(change / response.verdict.floor[self._pipe], 1e3)

    def _rise(self, moment: Moment) -> np.ndarray:
        """The relative rise in headloss that each move brings to each of its pipes."""
        if moment not in self._rises:
            verdict, law, pipe = self.response.verdict, self.response.space.choices.law, self._pipe
            linear = self.response.runs[moment[0]].at(moment[1])
            flow = linear.pipe_flow[pipe]
            now = law.headloss(pipe, flow, verdict.diameter[pipe], verdict.roughness[pipe])
            after = law.headloss(pipe, flow, *self._ends[1]) / now
            if self._whole:
                self._rises[moment] = equivalent_rise(after, linear.dependence(pipe), law.exponent)
            else:
                self._rises[moment] = after - law.headloss(pipe, flow, *self._ends[0]) / now
        return self._rises[moment]

    def by_variable(self, moment: Moment, rows: np.ndarray, own: np.ndarray | float = 0.0) -> np.ndarray:
        response = self.response
        by_move = rows[:, self._pipe] * self._rise(moment) + own
        if len(self._first) < len(self._pipe):
            by_move = np.add.reduceat(by_move, self._first, axis=1)
        if not len(response.lift_causes):
            return by_move
        return np.hstack([by_move, rows[:, response.lift_causes] * response.lift_scale])

    def matrix(self, moment: Moment, chosen: np.ndarray) -> np.ndarray:
        """The change in each chosen slack for each variable."""
        own: np.ndarray | float = 0.0
        for limit, change in self._own.items():
            block = self.response.space.constraints.blocks[limit]
            if ((chosen >= block.start) & (chosen < block.stop)).any():
                own = own + (chosen[:, None] == block.start + self._pipe) * change
        return self.by_variable(moment, self.response.rows(moment, chosen), own)

    def costs(self) -> np.ndarray:
        if not self.response.pumping:
            return self.moves.cost
        costs = np.sum([self.by_variable(moment, row[None])[0] for moment, row in self.response.pumping], axis=0)
        costs[: len(self.moves.cost)] += self.moves.cost
        return costs

    def predict(self, moment: Moment, values: np.ndarray) -> np.ndarray:
        """All the slacks of one state, after the variables take these values."""
        response, space = self.response, self.response.space
        taken = values[self._move]
        causes = np.bincount(self._pipe, self._rise(moment) * taken, space.linear.cause_count).astype(float)
        causes[response.lift_causes] += values[len(self.moves.cost) :] * response.lift_scale
        head, flow = response.runs[moment[0]].effects(moment[1], causes)
        slack, pipes = response.slack(moment).copy(), len(response.verdict.floor)
        for limit, block in space.constraints.blocks.items():
            if limit in self._own:
                slack[block] += flow[:pipes] * response.scale(moment, limit) + np.bincount(
                    self._pipe, self._own[limit] * taken, pipes
                )
            elif limit in (Limit.TANK_LEVEL, Limit.TANK_RECOVERY):
                slack[block] += head[space.constraints.tanks]
            elif limit is Limit.PUMP_GAIN:
                pumps = space.constraints.pumps
                slack[block] += head[space.graph.end[pumps]] - head[space.graph.start[pumps]]
            elif limit is Limit.FORWARD_FLOW:
                slack[block] += response.rows(moment, np.arange(block.start, block.stop)) @ causes
            else:
                slack[block] += head * response.scale(moment, limit)
        return slack
