"""The parts of a schedule's report that operators use: what to switch, and how it fares if demand differs."""

from __future__ import annotations

from ..network.units import Quantity
from ..scheduling import ScheduleResult
from ..scheduling.instructions import switch_sheet
from ..text import clock, fixed, listing, short, tr
from .page import Page


def operators_sheet(page: Page, result: ScheduleResult) -> None:
    page.heading(tr("Operator's sheet"))
    if result.outcome.levels:
        _levels(page, result)
    sheet, units = switch_sheet(result), result.network.units
    columns = {
        tr("Day"): list(map(str, sheet["day"])),
        tr("Clock time"): sheet["clock"],
        tr("Pump"): sheet["pump"],
        tr("Action"): sheet["action"],
        tr("Tank"): [name or "" for name in sheet["tank"]],
        units.titled(tr("Expected level"), Quantity.LENGTH): ["" if v is None else fixed(v) for v in sheet["level"]],
    }
    if set(sheet["speed"]) - {None, 1.0}:
        columns[tr("Relative speed")] = ["" if speed is None else fixed(speed, 3) for speed in sheet["speed"]]
    folded = tr("When these levels are expected to switch the pumps") if result.outcome.levels else ""
    page.table(list(columns), zip(*columns.values()), range(5), folded=folded)


def _levels(page: Page, result: ScheduleResult) -> None:
    levels = (result.network.units.titled(title, Quantity.LENGTH) for title in (tr("Start below"), tr("Stop above")))
    rows = (
        [own.pump, own.tank, clock(own.start), clock(own.end)]
        + [tr("Hours off") if level is None else fixed(level) for level in (own.on, own.off)]
        for own in result.outcome.levels
    )
    page.table([tr("Pump"), tr("Tank"), tr("From"), tr("Until"), *levels], rows, range(4))
    if result.week and not any(caution.code == "week" for caution in result.cautions):
        page.paragraph(tr("Left set for seven days, these levels keep the limits on tanks, pressures and starts."))
        page.paragraph(tr("Over those days they cost {cost} a day.", cost=fixed(result.week.cost / 7)))


def other_demands(page: Page, result: ScheduleResult) -> None:
    page.heading(tr("If demand differs"))
    rows = [
        [name, listing(breaches, 3, "; ") or tr("None")]
        + ([fixed(run.cost), fixed(-run.water_used, 1)] if run.complete and not run.replay.failure else ["–", "–"])
        for name, run, breaches in result.stresses
    ]
    stored = result.network.units.titled(tr("Change in storage"), Quantity.VOLUME)
    page.table([tr("Scenario"), tr("Limits broken"), tr("Cost"), stored], rows, (0, 1))
    if margin := result.problem.demand_margin:
        text = tr("The limits were required to hold with demand {percent}% higher and lower.", percent=short(margin))
        page.paragraph(text)
    elif any(stress.breaches for stress in result.stresses):
        page.paragraph(tr("Set DEMAND_MARGIN to 10 for a schedule that holds in both cases."))
    if result.network.tanks:
        page.paragraph(tr("In these runs the tanks need not end as full as they began."), "remark")
