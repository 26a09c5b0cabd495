"""How an answer fares beyond what it was found for: under other demands and, with levels, over a week."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ..audit.verdict import audit
from ..network.findings import Finding, warning
from ..network.model import Network
from ..text import exact, listing, tr
from .levels import WEEK, for_a_week, week_brief
from .operation import Operation
from .problem import SchedulingProblem, other_demands

#: In percent: about the error of a day's forecast.
_USUAL_MARGIN = 10.0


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


def over_a_week(problem: SchedulingProblem, model: Network) -> list[Finding]:
    """A caution if levels that are left set break a limit within a week."""
    if problem.switching != "levels" or problem.horizon >= WEEK:
        return []
    breaches = [finding.problem for finding in audit(for_a_week(model), week_brief(problem)).breaches]
    text = tr("Left set for seven days, these levels break a limit: {breaches}.", breaches=listing(breaches, 3, "; "))
    return [warning("week", None, text, tr("Allow more time, or ease the limits."))] if breaches else []
