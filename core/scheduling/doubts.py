"""What only scheduling can tell the audit: cautions about a schedule, and what was assumed for it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..network.findings import Finding, warning
from ..network.units import Quantity
from ..search import StopReason
from ..tables.times import DAY
from ..text import clock, fixed, short, tr
from .plant import Plant
from .saving import Saving

#: Costs within this share of each other are the same, to the accuracy of EPANET's steps.
_SAME_COST = 1e-3


def doubts(plant: Plant, schedule: np.ndarray, reason: StopReason, saving: Saving | None) -> Iterator[Finding]:
    problem = plant.problem
    # Where every pump has a pattern of zeros, those are blanks for a schedule, and no sign of standby.
    is_blank = len(plant.speeds.standby) == len(problem.network.pumps) and all(pump.pattern for pump in problem.pumps)
    for pump, states in zip(problem.pumps, schedule.T):
        if not is_blank and pump.name in plant.speeds.standby and states.any():
            text = tr("The model never runs it, but the schedule does, for {hours} hours.")
            remedy = tr("Check that it is fit for service, or leave it out of PUMP_NAMES.")
            yield warning(
                "standby pump", pump, text.format(hours=short(round(states.sum() * problem.grain / 3600, 2))), remedy
            )
    if saving and -saving.amount > _SAME_COST * abs(saving.schedule) and not plant.baseline.breaches():
        text = tr("For the same water, the schedule costs {more} more than today's operation, which meets every limit.")
        remedy = tr("Keep today's operation, or try a shorter period.")
        remedy = remedy if problem.switching == "periods" else tr("Keep today's operation, or allow more time.")
        yield warning("dearer", None, text.format(more=fixed(-saving.amount)), remedy)
    if reason in (StopReason.TIME_LIMIT, StopReason.CANCELLED) and np.array_equal(
        schedule, problem.may_run_by(problem.grain)
    ):
        text = tr("The search was stopped before it found anything better than running every pump whenever it may.")
        yield warning("starting point", None, text, tr("Allow more time."))


def assumptions(plant: Plant) -> Iterator[str]:
    if (required := plant.problem.conditions.required_pressure) is not None:
        yield tr(
            "Each customer must keep the model's required pressure of {value} {unit}, or what today's operation gives "
            "where that is less.",
            value=short(required),
            unit=plant.model.units.label(Quantity.PRESSURE),
        )
    for hours in plant.problem.off_hours:
        text = (
            tr("Pump '{name}' is off from {start} to {end}.")
            if hours.pump
            else tr("The scheduled pumps are off from {start} to {end}.")
        )
        yield text.format(name=hours.pump, start=clock(hours.start), end=clock(hours.end or DAY))
    if (plant.prices < 0).any():
        yield tr("Some prices are negative: pumping then earns money, which is taken off the costs.")
    yield from plant.speeds.remarks
    for pump, least, top in zip(plant.problem.pumps, plant.least_speeds, plant.top_speeds):
        if least < top:
            text = tr(
                "Pump '{name}' may run at any speed from {least} to {top}. Its drive's own losses are not counted."
            )
            yield text.format(name=pump.name, least=short(least), top=short(top))
    if plant.problem.demand_charges and not float(plant.model.settings["ENERGY"]["DEMAND CHARGE"]):
        yield tr("EPANET has no demand charges by band, so its energy report gives the cost without them.")
