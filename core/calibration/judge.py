"""Judges a set of roughness values: what the model then computes for each observation."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..hydraulics.library import TimeValue
from ..hydraulics.linear import Linearisation, LinearModel
from ..hydraulics.linear_run import LinearRun
from ..hydraulics.solver import Solver
from ..hydraulics.state import State
from ..network.extra_demands import with_extra_demands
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
        self.solver = Solver(with_extra_demands(model, {o.extra[0]: 0.0 for o in observations if o.extra}))
        self._linear = LinearModel(model, self.solver.graph)
        self._model_roughness = np.array([pipe.roughness for pipe in model.pipes])
        self._diameter = np.array([pipe.diameter for pipe in model.pipes])
        sizes = [len(group) for group in problem.members.values()]
        self._pipes = np.concatenate(list(problem.members.values()))
        self._group, self._first = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes
        graph, self._multiplier = self.solver.graph, float(model.option("DEMAND MULTIPLIER", "1"))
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
        self._step = model.time("HYDRAULIC TIMESTEP") or 3600
        leaky = model.option("DEMAND MODEL") == "PDA" or any(
            pipe.leak_area or pipe.leak_expansion for pipe in model.pipes
        )
        self._perturbs = len(sizes) <= _MOST_PERTURBED and (leaky or (bool(model.tanks) and max(self._moments) > 0))

    def close(self) -> None:
        self.solver.close()

    def judge(self, values: np.ndarray | None) -> Fit:
        """`values` has a roughness for each group; None leaves the model as it is."""
        solver, problem = self.solver, self.problem
        roughness = self._model_roughness.copy()
        if values is not None:
            roughness[self._pipes] = values[self._group]
        solver.set_roughness(self._linear.pipes, roughness)
        fit = Fit(np.full(len(self._element), np.nan), np.inf, roughness, [], [])
        solver.start()
        for time, tests in self._moments.items():
            while not fit.states or fit.states[-1].time < time:
                if fit.states:  # The step is cut short so that EPANET stops at the reading.
                    solver.set_time(TimeValue.STEP, min(self._step, time - fit.states[-1].time))
                    if not solver.advance():
                        return fit._replace(failure=fit.states[-1])
                fit.states.append(solver.step())
                if not fit.states[-1].sound:
                    return fit._replace(failure=fit.states[-1])
            for extra, places in tests.items():
                state = self._tested(*extra, fit.states) if extra else fit.states[-1]
                if not state.sound:
                    return fit._replace(failure=state)
                fit.readings.append((len(fit.states) - 1, state, np.array(places)))
        for _, state, chosen in fit.readings:
            raw = np.concatenate([state.head, state.flow])[
                self._element[chosen] + self._is_flow[chosen] * len(state.head)
            ]
            fit.computed[chosen] = (raw - self._datum[chosen]) * self._factor[chosen]
        return fit._replace(misfit=float(np.sum(((fit.computed - problem.observed) * problem.scale) ** 2)))

    def _tested(self, node: str, flow: float, states: list[State]) -> State:
        """The last of `states` with a hydrant open. It is shut again before time moves on."""
        solver, junction = self.solver, self.solver.graph.node_index[node]
        solver.set_last_demand(junction, flow / self._multiplier)
        state = solver.step()
        solver.set_last_demand(junction, 0.0)
        if not np.allclose(solver.step().flow, states[-1].flow, atol=1e-3 * abs(flow)):
            # The test threw a pressure switch, which only a new run puts back.
            solver.start()
            solver.step()
            for earlier, later in zip(states, states[1:]):
                solver.set_time(TimeValue.STEP, later.time - earlier.time)
                solver.advance()
                solver.step()
        return state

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
