"""The cheapest schedule for pumps: `schedule_pumps(SchedulingProblem(network))`."""

from .problem import SchedulingProblem
from .solve import METHODS, ScheduleResult, schedule_pumps
from .tariffs import Tariff, Tariffs, parse_off_hours, read_tariffs

__all__ = [
    "METHODS",
    "ScheduleResult",
    "SchedulingProblem",
    "Tariff",
    "Tariffs",
    "parse_off_hours",
    "read_tariffs",
    "schedule_pumps",
]
