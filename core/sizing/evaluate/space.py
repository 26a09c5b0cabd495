"""A sizing problem as arrays, worked out once and shared by all threads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ...audit.limits import TankLimits
from ...conditions.demand import design_times
from ...hydraulics.linear import LinearModel
from ...network.graph import Graph
from ..problem import SizingProblem
from .choices import KEPT, Choices, Waiver
from .constraints import Constraints
from .strength import Strength, least_strength, most_lifts
from .telescope import Telescope

#: A booster's curve needs some head to have a slope.
LEAST_BOOST = 0.001
#: The most numbers in the rows of a linear model that are worked out at once, and the fewest and most rows.
_MOST_NUMBERS, _LEAST_ROWS, _MOST_ROWS = 4_000_000, 20, 500


class Design(NamedTuple):
    """The position of each group on its ladder, and the head of each pumped source, then each booster."""

    position: np.ndarray
    lift: np.ndarray

    @property
    def key(self) -> bytes:
        return self.position.astype(np.int16).tobytes()

    def rounded(self, up_from: float | np.ndarray) -> Design:
        """On rungs: each position goes up if it is more than that fraction above the one below."""
        return Design(np.maximum(np.ceil(self.position - np.maximum(up_from, 1e-3)), 0).astype(int), self.lift)


class RelaxedDesign(Design):
    """A design whose positions may lie between rungs, as if a pipe could be part one size and part the next."""


class Space:
    """The designs that can be chosen, and what they must meet."""

    def __init__(
        self,
        problem: SizingProblem,
        waiver: Waiver = Waiver.HOPELESS,
        hint: Design | None = None,
        end_levels: np.ndarray | None = None,
        strength: Strength | None = None,
    ) -> None:
        """`end_levels` are the least that the tanks may end at, where that is not what the problem asks."""
        self.problem, self.waiver = problem, waiver
        self.network = problem.model
        self.units = self.network.units
        self.has_storage = bool(self.network.duration and self.network.tanks)
        self.graph = Graph(self.network)
        self.strength = strength or least_strength(problem, self.graph)
        self.choices = choices = Choices(problem, self.strength.pressure)
        choices.complete &= self.strength.is_certain
        #: A promising design to start from, with sizes between rungs.
        self.hint = hint and self.fitted(hint)
        self.telescope = Telescope(problem, choices, self.graph) if problem.limits.telescopic else None
        #: When a model without a duration is solved, and the share of time that each stands for.
        self.times = design_times(self.network)
        asked = TankLimits(must_recover=problem.tank_recovery and bool(self.network.duration)).end_levels(self.network)
        self.end_levels = asked if end_levels is None else end_levels
        self.constraints = Constraints(problem, choices, self.graph, waiver, self.end_levels)
        self.linear = LinearModel(self.network, self.graph)
        self.least_lift = np.array([0.0] * len(problem.pumped_sources) + [LEAST_BOOST] * len(problem.boosters))
        self.most_lift = np.maximum(self._most_lift(), self.least_lift)
        #: The present cost of lifting one unit of flow by one unit of head, and the power that it takes.
        self.energy_rate = problem.economics.energy_gradient(1.0, self.units) if problem.economics else 0.0
        self.power_rate = problem.economics.kilowatts(1.0, 1.0, self.units) if problem.economics else 0.0
        steps = np.abs(np.diff(choices.cost, axis=1))
        #: The usual cost of one step of one group; programs are scaled by it.
        self.cost_scale = float(np.median(steps[steps > 0])) if steps.any() else 1.0
        first = steps[:, 0]
        #: The usual cost of the first step up from the smallest size.
        self.cheapest_step = float(np.median(first[first > 0])) if first.any() else 1.0
        #: A row has a number for each link, so the larger the network, the fewer rows its linear model takes up.
        self.response_rows = int(np.clip(_MOST_NUMBERS // self.linear.cause_count, _LEAST_ROWS, _MOST_ROWS))

    def _most_lift(self) -> np.ndarray:
        choices, strength, rating = self.choices, self.strength, np.full(len(self.network.pipes), np.inf)
        strongest = max(size.pressure_rating or np.inf for size in choices.catalog)
        weakest = choices.rating.min(axis=1)
        rating[choices.pipes] = (weakest if strength.binds_pumps else np.maximum(weakest, strongest))[choices.group_of]
        most = most_lifts(self.problem, self.graph, rating)
        return most if strength.most_lift is None else np.minimum(most, strength.most_lift)

    def fitted(self, design: Design) -> Design:
        """A design from a space whose ladders may have had more classes of pipe."""
        return design._replace(position=np.minimum(design.position, self.choices.top))

    def groups_near(self, centre: int, count: int, generator: np.random.Generator) -> np.ndarray:
        """About the nearest groups to one, counted in links."""
        graph, pipes = self.graph, self.choices.pipes[self.choices.first]
        lengths = graph.adjacency(generator.uniform(0.5, 1.5, len(graph.start)))
        steps = csgraph.dijkstra(lengths, False, graph.start[pipes[centre]])
        return np.argsort(np.minimum(steps[graph.start], steps[graph.end])[pipes], kind="stable")[:count]

    def design(self, position: np.ndarray) -> Design:
        return Design(position, self.least_lift)

    def largest(self) -> Design:
        return self.design(self.choices.top)

    def cheapest(self) -> Design:
        return self.design(self.choices.cost.argmin(axis=1))

    def smallest_enlarged(self, design: Design) -> Design | None:
        """All the groups on the lowest rung taken up together, for where no one of them helps alone."""
        able = design.position < self.choices.top
        if not able.any():
            return None
        return design._replace(position=design.position + (able & (design.position == design.position[able].min())))

    def present(self) -> Design:
        """The sizes nearest to those in the model."""
        choices = self.choices
        misfit = choices.by_group(np.abs(np.log(choices.diameter / choices.model_diameter[choices.pipes, None])))
        return self.design(np.where(choices.size == KEPT, -1.0, misfit).argmin(axis=1))
