"""What faults do to the readings: by the linearised hydraulics for all at once, and by EPANET for one at a time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..blas import product
from ..calibration import CalibrationProblem
from ..calibration.judge import Fit, Judge
from ..calibration.unknowns import loss_coefficient, set_loss_coefficient, throttle_valves, with_loss_coefficients
from ..hydraulics.linear import Linearisation
from ..hydraulics.linear_changes import minor_loss_factors
from ..hydraulics.state import State
from ..network.controls import references
from ..network.model import Demand, Network, Pattern
from ..network.naming import unused_name

LEAK, CLOSED, NONE = "leak", "closed", "none"
#: A loss coefficient that shuts a link. Unlike a status, it serves for check valves too.
SEALED = 1e10
#: By how much all the losses, and all the demands, of a model that is "a little off" may err.
_LITTLE = 0.05
#: By how much each pipe's own loss may err in such a model, and how many columns stand for all the pipes.
_SCATTER, _SCATTER_COLUMNS = 0.08, 32


class Fault(NamedTuple):
    kind: str
    #: The index of a leak's junction, or of the link.
    place: int
    #: What it adds to the junction's emitter coefficient or steady outflow, or to the link's loss coefficient.
    value: float

    @property
    def is_shut(self) -> bool:
        return self.kind == CLOSED and self.value >= SEALED


def with_faults(model: Network, faults: Sequence[Fault], steady: bool) -> Network:
    junctions, links, losses, demands = list(model.junctions), model.links, {}, []
    constant = unused_name("leak", {*model.patterns, model.option("PATTERN", "1")})
    for kind, place, value in faults:
        if kind == CLOSED:
            losses[links[place].name] = loss_coefficient(links[place]) + value
        elif steady:
            demands.append(Demand(junctions[place].name, value / _multiplier(model), constant))
        else:
            junctions[place] = replace(junctions[place], emitter=(junctions[place].emitter or 0.0) + value)
    if demands:
        model = replace(model, demands=model.demands + demands, patterns={**model.patterns, constant: Pattern([1.0])})
    return with_loss_coefficients(replace(model, junctions=junctions), losses)


def _multiplier(model: Network) -> float:
    return float(model.option("DEMAND MULTIPLIER", "1"))


def closable_links(network: Network) -> np.ndarray:
    """The pipes and TCVs that the model has open throughout."""
    worked = {statement.name for statement in references(network) if not statement.is_node}
    pipes = [link for link, pipe in enumerate(network.pipes) if pipe.status != "CLOSED" and pipe.name not in worked]
    return np.array(pipes + throttle_valves(network), dtype=int)


def mean_of(fit: Fit, quantity: str) -> np.ndarray:
    """Over the moments that were read. Flows count by their size."""
    values = np.array([getattr(state, quantity) for _, state, _ in fit.readings])
    return (np.abs(values) if quantity == "flow" else values).mean(axis=0)


class Signatures(NamedTuple):
    """Columns of errors, for a unit of mean flow from each junction and of loss coefficient in each closable link."""

    leaks: np.ndarray
    links: np.ndarray
    #: For more loss in all pipes, and more demand at all junctions.
    loose: np.ndarray
    #: For a unit of steady flow from each of the junctions asked for.
    steady: np.ndarray
    #: The principal components of what errors in the pipes' own losses do.
    scatter: np.ndarray


def _principal(columns: np.ndarray) -> np.ndarray:
    """A few columns with nearly the same covariance, by a randomised singular value decomposition."""
    sketch = product(columns, np.random.default_rng(0).normal(size=(columns.shape[1], _SCATTER_COLUMNS + 10)))
    basis = np.linalg.qr(sketch)[0]
    left, singular, _ = np.linalg.svd(product(basis.T, columns), full_matrices=False)
    return (basis @ left * singular)[:, :_SCATTER_COLUMNS]


class Trials:
    """It owns a solver, so close it. Unless leaks are `steady` they are emitters, which follow the pressure."""

    def __init__(self, survey: CalibrationProblem, model: Network, steady: bool = False) -> None:
        self.survey, self.model, self.steady, self._links = survey, model, steady, model.links
        dry = [Fault(LEAK, place, 0.0) for place in range(len(model.junctions))]
        self.judge = Judge(survey, with_faults(model, dry, True) if steady else model)
        # A leak is its junction's last demand, but for any that the judge has added for a hydrant.
        added = self.judge.solver.network.demands[len(model.demands) + len(dry) :]
        self._tapped = {demand.junction for demand in added}
        self.fit = self.judge.judge(None)
        self.links = closable_links(model)

    def close(self) -> None:
        self.judge.close()

    def errors(self, fit: Fit) -> np.ndarray:
        return ((fit.computed - self.survey.observed) * self.survey.scale)[self.survey.fitted]

    def run(self, faults: Sequence[Fault]) -> Fit:
        self._set(faults, 1.0)
        fit = self.judge.judge(None)
        self._set(faults, 0.0)
        return fit

    def _set(self, faults: Sequence[Fault], share: float) -> None:
        for kind, place, value in faults:
            if kind == LEAK and self.steady:
                last = (
                    len(self.judge.solver.base_demands(place)) - 1 - (self.model.junctions[place].name in self._tapped)
                )
                self.judge.solver.set_base_demand(place, last, share * value / _multiplier(self.model))
            elif kind == LEAK:
                self.judge.solver.set_emitter(place, (self.model.junctions[place].emitter or 0.0) + share * value)
            else:
                link = self._links[place]
                set_loss_coefficient(self.judge.solver, place, link, loss_coefficient(link) + share * value)

    def _drive(self, state: State) -> np.ndarray:
        """What a leak with a value of one lets out at each junction. EPANET takes an emitter's pressure in m or psi."""
        if self.steady:
            return np.ones(len(self.model.junctions))
        units = self.model.units
        pressure = np.maximum(state.pressure[: len(self.model.junctions)], 0) / units.pressure_per_head
        return (pressure * replace(units, pressure="").pressure_per_head) ** self.judge.linear.emitter_exponent

    def mean_drive(self, fit: Fit) -> np.ndarray:
        return np.mean([self._drive(state) for _, state, _ in fit.readings], axis=0)

    def signatures(self, steady: Sequence[int]) -> Signatures:
        junctions, pipes, links = len(self.model.junctions), len(self.model.pipes), self.links
        per_flow, usual = minor_loss_factors(self.judge.linear, links), np.maximum(self.mean_drive(self.fit), 1e-9)
        # For each pipe, sums whose ratio is the loss coefficient that its own loss is worth.
        lost, driving = np.zeros(len(links)), np.full(len(links), 1e-30)

        def changes(state: State, linear: Linearisation, by_loss: np.ndarray, by_outflow: np.ndarray) -> np.ndarray:
            by_outflow, flow = by_outflow[:, :junctions], state.flow[links]
            lost[links < pipes] += np.abs(linear.headloss[links[links < pipes]])
            driving[:] += per_flow * flow**2
            return np.column_stack(
                [
                    by_outflow * (self._drive(state) / usual),
                    by_loss[:, links] * (per_flow * flow * np.abs(flow)),
                    by_loss[:, :pipes] @ (linear.headloss[:pipes] * _LITTLE),
                    by_outflow @ (np.maximum(state.demand[:junctions], 0) * _LITTLE),
                    by_outflow[:, steady],
                ]
            )

        ends = np.cumsum([junctions, len(links), 2, len(steady)])
        columns = self.judge.responses(self.fit, changes, ends[-1])
        columns *= self.survey.scale[:, None]
        parts = np.split(columns if self.survey.fitted.all() else columns[self.survey.fitted], ends[:-1], 1)
        return Signatures(*parts, _principal(parts[1] * (_SCATTER * lost / driving)))  # type: ignore[call-arg]
