"""Checks and prices a design as it stands: `check_design(CheckProblem(network, catalog, Limits(10)))`."""

from .problem import CheckProblem, Prices
from .result import CheckResult
from .solve import check_design

__all__ = ["CheckProblem", "CheckResult", "Prices", "check_design"]
