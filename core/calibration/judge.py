"""Judges a set of values for the unknowns: what the model then computes for each observation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..conditions.timeline import Timeline
from ..hydraulics.linear import Linearisation, LinearModel
from ..hydraulics.linear_changes import Changes, LinearChanges, minor_loss_factors, stopping_losses
from ..hydraulics.state import State
from ..network.model import Network
from .offsets import Offsets
from .problem import CalibrationProblem
from .unknowns import Demands, loss_coefficient, set_loss_coefficient

#: Up to this many unknowns, effects that the linearised hydraulics leave out are found by a run for each.
_MOST_PERTURBED = 20
#: The most links times steps in those runs together: about a second's work.
_MOST_PERTURBED_WORK = 600_000


class Fit(NamedTuple):
    """`failure` is the state that ended the run because it can't be trusted."""

    computed: np.ndarray
    #: The weighted sum of squared errors; infinite after a failure.
    misfit: float
    roughness: np.ndarray
    states: list[State]
    #: For each set of observations that share a state: its step in the run, the state, and their indices.
    readings: list[tuple[int, State, np.ndarray]]
    failure: State | None = None


class Judge:
    """The one judge of every calibration method. It owns a solver, so each thread needs its own."""

    def __init__(self, problem: CalibrationProblem, model: Network) -> None:
        self.problem = problem
        observations = problem.observations
        hydrants = dict.fromkeys(o.extra[0] for o in observations if o.extra)
        self._timeline = Timeline(model, hydrants, problem.last_time)
        self.solver = self._timeline.solver
        #: How many sets of values have been judged.
        self.solves = 0
        self.model, model = model, self.solver.network
        self.linear = LinearModel(model, self.solver.graph)
        self._model_roughness = np.array([pipe.roughness for pipe in model.pipes])
        self._diameter = np.array([pipe.diameter for pipe in model.pipes])
        sizes = [len(group) for group in problem.members.values()]
        self._pipes = np.concatenate(list(problem.members.values()))
        self._group, self._first = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes
        graph = self.solver.graph
        self._is_flow = np.array([o.quantity == "flow" for o in observations])
        self._element = np.array(
            [(graph.link_index if o.quantity == "flow" else graph.node_index)[o.name] for o in observations]
        )
        # Each reading is (head or flow − datum) × factor.
        elevations = model.elevations()
        self._datum = np.array(
            [elevations[e] if o.quantity in ("pressure", "level") else 0.0 for o, e in zip(observations, self._element)]
        )
        self._factor = np.array(
            [model.units.pressure_per_head if o.quantity == "pressure" else 1.0 for o in observations]
        )
        self._moments: dict[int, dict[tuple[str, float] | None, list[int]]] = {}
        for place, observation in sorted(enumerate(observations), key=lambda pair: pair[1].time):
            self._moments.setdefault(observation.time, {}).setdefault(observation.extra, []).append(place)
        leaky = model.option("DEMAND MODEL") == "PDA" or any(
            pipe.leak_area or pipe.leak_expansion for pipe in model.pipes
        )
        tanks_move = bool(model.tanks and self.model.duration and problem.last_time)
        work = problem.free.sum() * len(model.links) * len(self._moments)
        self._perturbs = (leaky or tanks_move) and problem.free.sum() <= _MOST_PERTURBED and work < _MOST_PERTURBED_WORK
        self.offsets = Offsets(problem)
        self._demands = Demands(self.solver, problem.demand_groups, problem.demand_names)
        self.valves, self._links = np.array(problem.valves, dtype=int), model.links
        self._losses = np.array([loss_coefficient(self._links[link]) for link in self.valves])
        #: The demand factors and the loss coefficients of the model that this judge was given.
        self.own_others = np.concatenate([self._demands.factors, self._losses])

    def close(self) -> None:
        self._timeline.close()

    def judge(self, values: np.ndarray | None) -> Fit:
        """`values` has a roughness for each group, and may go on to the other unknowns. None is the model itself."""
        timeline, problem = self._timeline, self.problem
        roughness = self._model_roughness.copy()
        if values is not None:
            roughness[self._pipes] = values[self._group]
        self.solver.set_roughness(self.linear.pipes, roughness)
        self._set_others(self._others(values))
        self.solves += 1
        timeline.restart()
        fit, read = Fit(np.full(len(self._element), np.nan), np.inf, roughness, [], []), []
        for time, tests in self._moments.items():
            usual = timeline.at(time)
            for extra, places in tests.items():
                state = timeline.drawing(dict([extra])) if extra and usual.sound else usual
                if not state.sound or state.time != time:
                    return fit._replace(states=list(timeline.states), failure=state)
                read.append((state, np.array(places)))
        fit.states.extend(timeline.states)
        steps = {state.time: step for step, state in enumerate(fit.states)}
        fit.readings.extend((steps[state.time], state, chosen) for state, chosen in read)
        for _, state, chosen in fit.readings:
            raw = np.concatenate([state.head, state.flow])[
                self._element[chosen] + self._is_flow[chosen] * len(state.head)
            ]
            fit.computed[chosen] = (raw - self._datum[chosen]) * self._factor[chosen]
        return fit._replace(misfit=float(np.sum(((fit.computed - problem.observed) * problem.scale) ** 2)))

    def _others(self, values: np.ndarray | None) -> np.ndarray:
        groups = len(self._first)
        return self.own_others if values is None or len(values) == groups else values[groups:]

    def _set_others(self, others: np.ndarray) -> None:
        factors, losses = np.split(others, [len(self._demands.factors)])
        self._demands.scale(factors)
        for link, loss in zip(self.valves[losses != self._losses], losses[losses != self._losses]):
            set_loss_coefficient(self.solver, link, self._links[link], loss)
        self._losses = losses.copy()

    def without_outlets(self, fit: Fit) -> Fit:
        """The fit with states of the model's own nodes and links. It no longer serves for `sensitivities`."""
        own, graph = self.model, self.solver.graph
        junctions, links = len(own.junctions), len(own.links)
        if junctions == graph.junction_count:
            return fit
        nodes, hydrants = np.r_[:junctions, graph.junction_count : graph.node_count], graph.start[links:].tolist()

        def trimmed(state: State) -> State:
            demand = state.demand.copy()
            demand[hydrants] += demand[junctions : graph.junction_count]
            cut_off = {node if node < junctions else hydrants[node - junctions] for node in state.cut_off}
            return state._replace(
                head=state.head[nodes],
                pressure=state.pressure[nodes],
                demand=demand[nodes],
                flow=state.flow[:links],
                velocity=state.velocity[:links],
                status=state.status[:links],
                cut_off=tuple(sorted(cut_off)),
            )

        return fit._replace(
            states=list(map(trimmed, fit.states)),
            readings=[(step, trimmed(state), chosen) for step, state, chosen in fit.readings],
            failure=trimmed(fit.failure) if fit.failure else None,
        )

    def _differences(self, values: np.ndarray, fit: Fit, unknowns: np.ndarray, direction: int) -> np.ndarray:
        # The step is wide because controls that act a second sooner or later make the misfit rough.
        steps, every = direction * 0.03 * self.problem.spreads[unknowns], np.arange(len(values))
        trials = (self.judge(values * np.exp(step * (every == unknown))) for unknown, step in zip(unknowns, steps))
        return np.nan_to_num([(trial.computed - fit.computed) / step for trial, step in zip(trials, steps)]).T

    def sensitivities(self, values: np.ndarray, fit: Fit, wary: bool = False) -> np.ndarray:
        """The change in each computed value for a unit change in each unknown's logarithm, or a valve's coefficient.

        A difference that steps over a control's switching is a jump, not a slope. `wary` differences both ways and
        keeps the lesser.
        """
        values = np.concatenate([values[: len(self._first)], self._others(values)])
        if self._perturbs and not len(self.valves):
            found = np.empty((len(self._element), len(values)))
        else:
            found = self.responses(fit, self._changes(values, fit), len(values))
        if self._perturbs:
            unknowns = np.flatnonzero(~self.problem.is_valve)
            up = self._differences(values, fit, unknowns, 1)
            down = self._differences(values, fit, unknowns, -1) if wary else up
            found[:, unknowns] = np.where(np.abs(up) < np.abs(down), up, down)
        return found

    def _changes(self, values: np.ndarray, fit: Fit) -> Changes:
        law, pipes, valves = self.linear.law, self._pipes, self.valves
        factors, per_flow = self._others(values)[: len(self._demands.factors)], minor_loss_factors(self.linear, valves)

        def changes(state: State, linear: Linearisation, by_loss: np.ndarray, by_outflow: np.ndarray) -> np.ndarray:
            rougher = law.headloss(
                pipes, linear.pipe_flow[pipes], self._diameter[pipes], fit.roughness[pipes] * 1.000001
            )
            added = (np.copysign(rougher, linear.headloss[pipes]) - linear.headloss[pipes]) * 1e6
            parts = [np.add.reduceat(by_loss[:, pipes] * added, self._first, axis=1)]
            if len(factors):
                parts.append((self._demands.drawn(state.time, factors) @ by_outflow.T).T)
            flow = state.flow[valves]
            return np.hstack([*parts, by_loss[:, valves] * per_flow * flow * np.abs(flow)])

        return changes

    def responses(self, fit: Fit, changes: Changes, count: int) -> np.ndarray:
        """The change in each computed value for each of `count` changes, by the linearised hydraulics."""
        run = LinearChanges(self.linear, fit.states, self._diameter, fit.roughness, changes, count)
        found = np.empty((len(self._element), count))
        for step, state, chosen in fit.readings:
            heads, flows = chosen[~self._is_flow[chosen]], chosen[self._is_flow[chosen]]
            found[np.concatenate([heads, flows])] = run.of(step, state, self._element[heads], self._element[flows])
        found *= self._factor[:, None]
        return found

    def stopping_coefficients(self, fit: Fit, links: np.ndarray) -> np.ndarray:
        """The added loss coefficient that, in the linearised hydraulics, stands for shutting each link."""
        state = max((state for _, state, _ in fit.readings), key=lambda state: np.abs(state.flow).sum())
        losses = stopping_losses(Linearisation(self.linear, state, self._diameter, fit.roughness), state.flow, links)
        return losses / np.maximum(minor_loss_factors(self.linear, links) * state.flow[links] ** 2, 1e-12) + 1e-12
