"""Where further loggers or hydrant tests would tell most: `place_loggers(PlacementProblem(network, count))`."""

from .problem import PURPOSES, PlacementProblem
from .solve import PlacementResult, Site, place_loggers

__all__ = ["PURPOSES", "PlacementProblem", "PlacementResult", "Site", "place_loggers"]
