"""PRVs for a network that is already built: `lower_pressure(RetrofitProblem(network, Limits(20), 3))`."""

from .problem import RetrofitProblem
from .solve import RetrofitResult, lower_pressure

__all__ = ["RetrofitProblem", "RetrofitResult", "lower_pressure"]
