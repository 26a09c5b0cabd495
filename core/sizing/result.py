"""A finished design. Every figure here comes from the replay of `network`."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..audit.result import SearchResult
from ..audit.verdict import Audit
from ..hydraulics.measures import resilience
from ..hydraulics.state import State
from ..network.model import Network
from ..network.prv_sites import valve_junctions
from ..network.units import Quantity
from ..search import Search
from ..sheets import Results
from .catalog import Size
from .evaluate.choices import KEPT, UNBUILT
from .evaluate.constraints import Limit
from .evaluate.judge import Verdict, duties, time_shares
from .evaluate.space import Space
from .evaluate.zones import pressure_zones
from .problem import SizingProblem
from .search.outcome import Outcome


class Extreme(NamedTuple):
    """For each element: a value, and the loading and time at which it occurs."""

    value: np.ndarray
    loading: np.ndarray
    time: np.ndarray


class Duty(NamedTuple):
    """A pumped source or a booster. Flow and head are those at which it works hardest in any loading."""

    name: str
    is_booster: bool
    flow: float
    mean_flow: float
    head: float
    kilowatts: float
    energy_cost: float
    station_cost: float


class BillLine(NamedTuple):
    size: Size
    count: int  # type: ignore[assignment]
    length: float
    cost: float


@dataclass
class SizingResult(SearchResult):
    space: Space
    search: Search
    #: The model with the design applied.
    network: Network
    verdict: Verdict
    outcome: Outcome
    #: The best cost against seconds.
    history: list[tuple[float, float]]
    seconds: float
    warnings: list[str]
    audit: Audit = field(default_factory=Audit)

    @property
    def problem(self) -> SizingProblem:
        return self.space.problem

    @property
    def total_cost(self) -> float:
        return self.verdict.cost

    @cached_property
    def sizes(self) -> dict[int, int]:
        """For each sized pipe's index, its row of the catalogue, or KEPT or UNBUILT."""
        choices = self.space.choices
        size = choices.size[choices.groups, self.verdict.design.position]
        return dict(zip(choices.pipes.tolist(), size[choices.group_of].tolist()))

    def size_of(self, pipe: int) -> Size | None:
        """The size that is bought for a pipe, if any."""
        row = self.sizes.get(pipe, KEPT)
        return None if row in (KEPT, UNBUILT) else self.space.choices.catalog[row]

    @cached_property
    def bill(self) -> list[BillLine]:
        lengths: dict[Size, list[float]] = {}
        for index, pipe in enumerate(self.network.pipes):
            if size := self.size_of(index):
                lengths.setdefault(size, []).append(pipe.length)
        lines = [BillLine(size, len(each), sum(each), sum(each) * size.unit_cost) for size, each in lengths.items()]
        return sorted(lines, key=lambda line: (line.size.nominal, line.size.pressure_rating or 0, line.size.material))

    @cached_property
    def duties(self) -> list[Duty]:
        space, problem = self.space, self.problem
        names = [*problem.pumped_sources, *(booster.pump for booster in problem.boosters)]
        if not names:
            return []
        weights, found = time_shares(space, self.verdict), []
        for place, (flows, heads) in enumerate(zip(*(values.T for values in duties(space, self.verdict)))):
            work, is_booster = flows * heads, place >= len(problem.pumped_sources)
            run, step = self.verdict.peaks[place]
            flow, head = (values[step, place] for values in duties(space, self.verdict, run))
            kilowatts = space.power_rate * flow * head
            station = (problem.booster_fixed_cost + problem.booster_cost_per_kw * kilowatts) * is_booster
            figures = (
                flow,
                weights @ flows,
                head,
                kilowatts,
                space.energy_rate * (weights @ work),
                station,
            )
            found.append(Duty(names[place], is_booster, *map(float, figures)))
        return found

    def greatest_head(self, boosters: bool) -> float:
        return max((duty.head for duty in self.duties if duty.is_booster == boosters), default=0.0)

    @cached_property
    def _moments(self) -> list[tuple[int, int, State]]:
        """Every state, with its loading and its time."""
        return [(run.loading, state.time, state) for run in self.verdict.runs for state in run.states]

    @property
    def several_states(self) -> bool:
        return len(self._moments) > 1

    def _least(self, values: np.ndarray) -> Extreme:
        place = values.argmin(axis=0)
        loading, time = np.array([moment[:2] for moment in self._moments]).T
        return Extreme(values[place, np.arange(values.shape[1])], loading[place], time[place])

    def extreme(self, quantity: Quantity, greatest: bool) -> Extreme:
        """Of pressure, velocity or unit headloss, over all loadings and times."""
        states, sign = [state for *_, state in self._moments], -1 if greatest else 1
        if quantity is Quantity.UNIT_HEADLOSS:
            results = Results(self.network)
            values = np.nan_to_num([results.of_links(state)[3] for state in states])
        else:
            values = np.array([state.pressure if quantity is Quantity.PRESSURE else state.velocity for state in states])
        found = self._least(sign * values)
        return found._replace(value=sign * found.value)

    @cached_property
    def _margins(self) -> np.ndarray:
        block = self.space.constraints.blocks[Limit.MIN_PRESSURE]
        return np.vstack([run.slack[:, block] for run in self.verdict.runs])

    @cached_property
    def margin(self) -> Extreme:
        """Each node's least pressure above its minimum; infinite where it has none."""
        return self._least(self._margins)

    @cached_property
    def critical_node(self) -> int:
        return int(self.margin.value.argmin())

    @property
    def own_junctions(self) -> np.ndarray:
        """All but those that boosters and PRVs added."""
        own = self.network.junctions[: len(self.network.junctions) - len(self.problem.boosters)]
        joints = valve_junctions(self.network)
        return np.flatnonzero([junction.name not in joints for junction in own])

    @property
    def zone_critical_nodes(self) -> list[int]:
        margins = [np.where(zone.nodes, self.margin.value, np.inf) for zone in pressure_zones(self.space)]
        return [int(margin.argmin()) for margin in margins if np.isfinite(margin).any()]

    def governing_state(self, node: int) -> State:
        return self._moments[int(self._margins[:, node].argmin())][2]

    @cached_property
    def base_state(self) -> State:
        """The base case at its moment of least margin."""
        states = self.verdict.runs[0].states
        return states[int(self._margins[: len(states)].min(axis=1).argmin())]

    @property
    def resilience(self) -> float:
        return resilience(self.network, self.space.graph, self.base_state, self.space.constraints.least_pressure[0])

    @cached_property
    def slow_pipes(self) -> list[int]:
        """The open pipes that never reach the minimum velocity in the base case."""
        states, least = self.verdict.runs[0].states, self.problem.limits.min_velocity or 0.0
        fastest = np.max([state.velocity for state in states], axis=0)
        ever_open = np.any([state.is_open for state in states], axis=0)
        return np.flatnonzero((ever_open & (fastest < least - 1e-4))[: len(self.network.pipes)]).tolist()
