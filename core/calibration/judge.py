"""Judges a set of roughness values: what the model then computes for each observation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..conditions.timeline import Timeline
from ..hydraulics.linear import Linearisation, LinearModel
from ..hydraulics.linear_run import LinearRun
from ..hydraulics.state import State
from ..network.model import Network
from .problem import CalibrationProblem

#: Up to this many groups, effects that the linearised hydraulics leave out are found by a run a group.
_MOST_PERTURBED = 20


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
        self._own, model = model, self.solver.network
        self._linear = LinearModel(model, self.solver.graph)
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
        tanks_move = bool(model.tanks and self._own.duration and problem.last_time)
        self._perturbs = len(sizes) <= _MOST_PERTURBED and (leaky or tanks_move)

    def close(self) -> None:
        self._timeline.close()

    def judge(self, values: np.ndarray | None) -> Fit:
        """`values` has a roughness for each group; None leaves the model as it is."""
        timeline, problem = self._timeline, self.problem
        roughness = self._model_roughness.copy()
        if values is not None:
            roughness[self._pipes] = values[self._group]
        self.solver.set_roughness(self._linear.pipes, roughness)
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

    def without_outlets(self, fit: Fit) -> Fit:
        """The fit with states of the model's own nodes and links. It no longer serves for `sensitivities`."""
        own, graph = self._own, self.solver.graph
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

    def _differences(self, values: np.ndarray, fit: Fit, direction: int) -> np.ndarray:
        # The step is wide because controls that act a second sooner or later make the misfit rough.
        step = direction * 0.03 * self.problem.spread
        trials = (self.judge(values * np.exp(step * row)) for row in np.eye(len(values)))
        return np.nan_to_num([(trial.computed - fit.computed) / step for trial in trials]).T

    def sensitivities(self, values: np.ndarray, fit: Fit, wary: bool = False) -> np.ndarray:
        """The change in each computed value for a unit change in the logarithm of each group's roughness.

        A difference that steps over a control's switching is a jump, not a slope. `wary` differences both ways and
        keeps the lesser.
        """
        if self._perturbs:
            up = self._differences(values, fit, 1)
            down = self._differences(values, fit, -1) if wary else up
            return np.where(np.abs(up) < np.abs(down), up, down)
        run = LinearRun(self._linear, fit.states, self._diameter, fit.roughness)
        found, law, pipes = np.empty((len(self._element), len(values))), self._linear.law, self._pipes
        for step, state, chosen in fit.readings:
            linear = Linearisation(self._linear, state, self._diameter, fit.roughness)
            flows, rows = self._is_flow[chosen], np.empty((len(chosen), self._linear.cause_count))
            rows[flows], rows[~flows] = (
                linear.of_flows(self._element[chosen[flows]]),
                linear.of_heads(self._element[chosen[~flows]]),
            )
            losses = [
                law.headloss(pipes, linear.pipe_flow[pipes], self._diameter[pipes], fit.roughness[pipes] * f)
                for f in (1, 1 + 1e-6)
            ]
            by_pipe = run.carried(step, rows)[:, pipes] * (losses[1] / losses[0] - 1) * 1e6
            found[chosen] = np.add.reduceat(by_pipe, self._first, axis=1) * self._factor[chosen, None]
        return found
