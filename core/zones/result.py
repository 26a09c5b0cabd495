"""A zoned design."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ..sizing.result import SizingResult
from .layout import Layout
from .problem import ZoneProblem
from .zoning import Zoning


@dataclass
class ZoneResult:
    problem: ZoneProblem
    layout: Layout
    #: The pipes, in the model that has the valves. Its own costs leave the valves out.
    recommended: SizingResult

    @property
    def valve_cost(self) -> float:
        return self.layout.cost(self.problem.prv_cost, self.problem.boundary_valve_cost)

    @property
    def total_cost(self) -> float:
        return self.recommended.total_cost + self.valve_cost

    @cached_property
    def zoning(self) -> Zoning:
        return Zoning(self.recommended.audit, self.layout, self.problem.prv_cost, self.problem.boundary_valve_cost)
