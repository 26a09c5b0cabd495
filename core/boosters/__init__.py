"""Whether in-line boosters pay, and where: `size_boosters(BoosterProblem(sizing_problem))`."""

from .problem import BoosterProblem
from .solve import BoosterResult, size_boosters

__all__ = ["BoosterProblem", "BoosterResult", "size_boosters"]
