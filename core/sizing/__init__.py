"""Least-cost pipe diameters and pump heads: `size_pipes(SizingProblem(network, catalog, Limits(20)))`."""

from .catalog import Size, read_catalog
from .economics import Economics
from .existing import with_existing
from .limits import Limits
from .loadings import Loading, fire_flows, read_scenarios
from .problem import SizingProblem
from .result import SizingResult
from .solve import METHODS, size_pipes

__all__ = [
    "METHODS",
    "Economics",
    "Limits",
    "Loading",
    "Size",
    "SizingProblem",
    "SizingResult",
    "fire_flows",
    "read_catalog",
    "read_scenarios",
    "size_pipes",
    "with_existing",
]
