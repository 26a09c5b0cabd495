"""The leaks and shut links that would explain field measurements: `locate_faults(FaultProblem(network, readings))`."""

from .problem import FaultProblem
from .result import FaultResult, Suspect
from .solve import locate_faults

__all__ = ["FaultProblem", "FaultResult", "Suspect", "locate_faults"]
