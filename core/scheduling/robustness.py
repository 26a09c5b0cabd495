"""How an answer fares beyond what it was found for: under other demands and, with levels, over a week."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ..audit.verdict import audit
from ..network.findings import Finding, warning
from ..network.model import Network
from ..tables.times import DAY
from ..text import exact, fixed, listing, tr
from .levels import WEEK, for_a_week, week_brief
from .operation import Operation
from .problem import SchedulingProblem, other_demands

#: In percent: about the error of a day's forecast.
_USUAL_MARGIN = 10.0
#: A rise of the demand charge by this share of the whole cost is worth a caution.
_NOTABLE_CHARGE = 0.02


class Stress(NamedTuple):
    """One run of the written model. It need not end with its tanks as full as they began."""

    name: str
    operation: Operation
    breaches: list[str]


def under_other_demands(problem: SchedulingProblem, model: Network) -> Iterator[Stress]:
    brief = replace(problem.brief, tanks=replace(problem.tank_limits, must_recover=False), loadings=())
    for percent in sorted({_USUAL_MARGIN, problem.demand_margin} - {0}):
        for loading in other_demands(percent):
            multiplier = float(model.option("DEMAND MULTIPLIER", "1")) * loading.demand_multiplier
            operation = Operation.of(problem, model.with_settings("OPTIONS", {"DEMAND MULTIPLIER": exact(multiplier)}))
            yield Stress(loading.name, operation, [finding.problem for finding in operation.broken(brief)])


def over_a_week(problem: SchedulingProblem, model: Network) -> Operation | None:
    """Levels that are left set. None for a timetable, or a run that is a week long already."""
    if problem.switching != "levels" or problem.horizon >= WEEK:
        return None
    return Operation.of(problem, for_a_week(model))


def week_doubts(run: Operation, week: Operation) -> Iterator[Finding]:
    if breaches := [finding.problem for finding in audit(week.model, week_brief(run.problem)).breaches]:
        text = tr(
            "Left set for seven days, these levels break a limit: {breaches}.", breaches=listing(breaches, 3, "; ")
        )
        yield warning("week", None, text, tr("Allow more time, or ease the limits."))
    # The bill is for the highest peak of the month, on whichever day it comes.
    own, later = (operation.demand_charge * DAY / operation.model.duration for operation in (run, week))
    if not breaches and later - own > _NOTABLE_CHARGE * abs(run.cost) * DAY / run.model.duration:
        text = tr(
            "Left set for seven days, these levels reach a higher peak of power. The demand charge is then {later} a "
            "day, not {own}."
        )
        remedy = tr("Count on the higher charge, or keep the pumps out of the dear band with OFF_HOURS.")
        yield warning("week's peak", None, text.format(later=fixed(later), own=fixed(own)), remedy)
