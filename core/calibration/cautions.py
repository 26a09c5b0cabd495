"""What only a calibration can tell the audit: where its answer is in doubt, and what it assumed."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..network.elements import Element
from ..network.findings import Finding, warning
from ..network.units import Quantity
from ..tables.times import DAY
from ..text import clock, fixed, listing, tr
from .judge import Fit
from .observations import cycle
from .problem import CalibrationProblem
from .result import DETERMINED, ON_BOUND, CalibrationResult, Estimate
from .statistics import LEAST_NOISE

#: A fit is poor if more than this share of the readings miss by this many usual errors.
_POOR_SHARE, _POOR_MISS = 0.15, 1.5
#: In usual errors: 0.05 m.
_NOTICEABLE_OFFSET = 0.1


def cautions(result: CalibrationResult) -> list[Finding]:
    found = [finding for check in (_groups, _demands, _valves, _loggers, _fit) for finding in check(result)]
    return [*reading_cautions(result.problem, result.before), *found]


def assumptions(result: CalibrationResult) -> Iterator[str]:
    yield from timing_assumptions(result.problem)
    problem, shown = result.problem, result.spread.offset_shown
    if shown > max(1.5 * problem.offset, _NOTICEABLE_OFFSET):
        size = f"{fixed(shown / problem.offset_of(1.0))} {problem.network.units.label(Quantity.PRESSURE)}"
        yield tr(
            "The errors show offsets of about {size}, more than LOGGER_ACCURACY, and the intervals allow for that. "
            "Raise it, with 'offsets' in ALSO_FIT, for a closer answer.",
            size=size,
        )
    if result.spread.noise_assumed:
        yield tr("Too few readings are spare to show their noise, so the intervals assume 0.1 m.")


def timing_assumptions(problem: CalibrationProblem) -> Iterator[str]:
    network = problem.network
    if not network.duration and problem.last_time:
        yield tr(
            "The model changes through the day but has no duration, so each reading was taken at its own hour. The "
            "model is written without a duration, as it came."
        )
        if network.tanks:
            yield tr("Its tanks were held at their initial levels. Give a DURATION to let them fill and drain.")


def reading_cautions(problem: CalibrationProblem, fit: Fit) -> Iterator[Finding]:
    """Doubts about the readings themselves, whatever is made of them."""
    for (name, quantity), places in problem.loggers.items():
        if quantity == "flow" and problem.observed[places] @ fit.computed[places] < 0:
            text = tr("Its measured flows run against the model's.")
            remedy = tr("Check their signs: a flow is positive from its link's start node to its end node.")
            yield warning("reversed flow", problem.element(name, quantity), text, remedy)
    untimed = [observation for observation in problem.observations if observation.untimed and observation.weight]
    if untimed and cycle(problem.network):
        first = untimed[0]
        text = tr(
            "{count} readings have no time of day, and the model changes through the day. They were fitted to its "
            "demand at {time} by the clock.",
            count=len(untimed),
            time=clock((problem.network.time("START CLOCKTIME") + first.time) % DAY),
        )
        remedy = tr("Give each reading its time: the wrong hour's demand turns into wrong roughness.")
        yield warning("untimed", problem.element(first.name, first.quantity), text, remedy)


def _groups(result: CalibrationResult) -> Iterator[Finding]:
    estimates, pipes = result.estimates, result.problem.network.pipes

    def longest_pipe(chosen: list[Estimate]) -> Element:
        return max((pipes[pipe] for estimate in chosen for pipe in estimate.pipes), key=lambda pipe: pipe.length)

    if loose := [estimate for estimate in estimates if estimate.verdict != DETERMINED]:
        text = tr(
            "The {total} roughness values are not all determined: the readings don't fix {count} of them ({names}). "
            "Other values fit as well, so a close fit is no proof.",
            total=fixed(len(estimates), 0),
            count=fixed(len(loose), 0),
            names=listing(estimate.group for estimate in loose),
        )
        yield warning("undetermined", longest_pipe(loose), text, tr("Group the pipes, or add hydrant tests."))
    if bound := [estimate for estimate in estimates if estimate.verdict == ON_BOUND]:
        text = tr("These roughness values end on a bound: {names}.", names=listing(e.group for e in bound))
        remedy = tr("Look for a closed valve, or a wrong diameter, demand or elevation.")
        yield warning("on bound", longest_pipe(bound), text, remedy)


def _demands(result: CalibrationResult) -> Iterator[Finding]:
    if loose := [factor.name for factor in result.demand_factors if factor.verdict != DETERMINED]:
        text = tr("These demand factors are not determined, or end on a bound: {names}.", names=listing(loose))
        remedy = tr("Add a flow meter or a hydrant test: pressures alone can't tell more demand from rougher pipes.")
        yield warning("undetermined demand", None, text, remedy)


def _valves(result: CalibrationResult) -> Iterator[Finding]:
    for valve in result.throttled_valves:
        if not valve.low <= valve.before <= valve.high or valve.before < valve.value / 10:
            text = tr(
                "Its loss coefficient was changed from {before} to {after}. A link near it may fit as well.",
                before=fixed(valve.before, 1),
                after=fixed(valve.value, 1),
            )
            remedy = tr("Check it, and the valves around it, in the field.")
            yield warning("throttled valve", result.problem.element(valve.name, "flow"), text, remedy)


def _loggers(result: CalibrationResult) -> Iterator[Finding]:
    problem = result.problem
    for logger in result.loggers:
        if logger.suspect:
            place, text = problem.element(logger.name, logger.quantity), tr("Its logger disagrees with the rest.")
            yield warning("suspect logger", place, text, tr("Check the logger's elevation and calibration."))


def _fit(result: CalibrationResult) -> Iterator[Finding]:
    problem = result.problem
    misses = np.abs(result.after.computed - problem.observed) / problem.usual_error * problem.fitted
    worst = problem.observations[int(misses.argmax())]
    place = problem.element(worst.name, worst.quantity)
    if np.mean(misses[problem.fitted] > _POOR_MISS) > _POOR_SHARE:
        text = tr("The fit is poor, and worst here, so the intervals are not to be trusted.")
        remedy = tr("Something other than roughness is wrong: check the demands, valves and elevations.")
        yield warning("poor fit", place, text, remedy)
    # A model that was right already is fitted again only to within the solver's noise.
    if (result.rmse_less_offsets or result.rmse) > result.rmse_before + problem.rmse(
        problem.observed + LEAST_NOISE * problem.usual_error
    ):
        text = tr("The fit is worse than the model's own, and worst here.")
        yield warning("worse fit", place, text, tr("Keep the model, or use more groups or wider bounds."))
