"""A checked design. Every figure here comes from the audit's runs."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..audit.breaches import TOLERANCE
from ..audit.case import Case
from ..audit.result import Result
from ..audit.verdict import Audit
from ..hydraulics.state import State
from ..network.controls import controlled_links
from ..network.elements import Pipe
from ..network.findings import Finding
from ..network.model import Network
from ..outages import Closures, FireFlows
from ..sizing.catalog import Size
from ..sizing.result import Duty
from .devices import new_valves, stations
from .problem import CheckProblem
from .records import SIZED, UNBUILT


@dataclass
class CheckResult(Result):
    """`sizes` and `decisions` are in the order of the pipes. A pipe that is not bought has no size."""

    problem: CheckProblem
    audit: Audit
    #: The audit's own view of its runs, with the limits at each node.
    case: Case
    sizes: list[Size | None]
    decisions: list[str]
    warnings: list[str] = field(default_factory=list)
    #: Only where the problem asks for them. These two are worked out apart from the audit.
    closures: Closures | None = None
    fire_flows: FireFlows | None = None

    @property
    def network(self) -> Network:
        """As it was solved: with the catalogue's bore where a size was edited."""
        return self.audit.network

    @property
    def violations(self) -> list[Finding]:
        """One for each limit, element and loading."""
        return self.audit.breaches

    def size_of(self, link: int) -> Size | None:
        return self.sizes[link] if link < len(self.sizes) else None

    @cached_property
    def built(self) -> np.ndarray:
        """Whether each pipe is there."""
        return np.array([decision != UNBUILT for decision in self.decisions], dtype=bool)

    @cached_property
    def state(self) -> State:
        """The base case at its moment of least margin of pressure."""
        least = self.case.pressure_bounds(self.case.base.loading)[0]
        return min((s for s in self.case.base.states if s.sound), key=lambda state: (state.pressure - least).min())

    @cached_property
    def _margins(self) -> tuple[np.ndarray, np.ndarray]:
        required = np.array([self.case.pressure_bounds(replay.loading)[0] for replay in self.audit.replays])
        margins = np.array([replay.least_pressure.value for replay in self.audit.replays]) - required
        return margins.min(axis=0), required[margins.argmin(axis=0), np.arange(margins.shape[1])]

    @property
    def margin(self) -> np.ndarray:
        """Each node's least pressure above its minimum, in any loading; infinite where it has none."""
        return self._margins[0]

    @property
    def required_pressure(self) -> np.ndarray:
        """The minimum that `margin` is measured from."""
        return self._margins[1]

    @property
    def critical_node(self) -> int:
        return int(self.margin.argmin())

    @cached_property
    def slow_pipes(self) -> list[int]:
        """The open pipes that never reach the minimum velocity, or else the one that the standard advises."""
        return self.case.base.slower_than(self.least_velocity - TOLERANCE * bool(self.problem.limits.min_velocity))

    @property
    def least_velocity(self) -> float:
        standard = self.problem.standard
        return self.problem.limits.min_velocity or (standard and standard.advised_velocity) or 0.0

    @cached_property
    def stations(self) -> list[Duty]:
        return stations(self.problem, self.audit, self.case.graph)

    @cached_property
    def boundary_pipes(self) -> list[Pipe]:
        """New pipes that stay closed, each of which needs a valve."""
        controlled = controlled_links(self.network)
        pairs = zip(self.network.pipes, self.decisions)
        return [p for p, decision in pairs if decision == SIZED and p.status == "CLOSED" and p.name not in controlled]

    @property
    def pipe_cost(self) -> float:
        return float(sum(size.unit_cost * pipe.length for pipe, size in zip(self.network.pipes, self.sizes) if size))

    @property
    def valve_cost(self) -> float:
        prices, reducing = self.problem.prices, sum(valve.type == "PRV" for valve in new_valves(self.problem))
        return prices.prv_cost * reducing + prices.boundary_valve_cost * len(self.boundary_pipes)

    @property
    def station_cost(self) -> float:
        return sum(station.station_cost for station in self.stations)

    @property
    def energy_cost(self) -> float:
        return sum(station.energy_cost for station in self.stations)

    @property
    def total_cost(self) -> float:
        """As sizing counts it: with the energy, and without the overhead."""
        return self.pipe_cost + self.valve_cost + self.station_cost + self.energy_cost
