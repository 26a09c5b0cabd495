"""Pressure zones and the pipes to suit: `design_zones(ZoneProblem(sizing_problem, 30000, 1500))`."""

from .problem import ZoneProblem
from .result import ZoneResult
from .solve import design_zones

__all__ = ["ZoneProblem", "ZoneResult", "design_zones"]
