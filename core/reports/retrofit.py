"""The report of PRVs for a network that is already built."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..network.units import Quantity
from ..search import StopReason
from ..text import fixed, tr
from ..zones.retrofit import RetrofitResult
from .common import closing, network_summary, search_section, static_card, verdict
from .grade_line import draw_grade_line
from .page import Page
from .zones import largest_zones, zone_sections


def retrofit_report(result: RetrofitResult, settings: Mapping[str, str]) -> str:
    page = Page(tr("Pressure zones"), network_summary(result.problem.network))
    units, before, (layout, after) = result.network.units, result.stages[0].day, result.stages[-1]
    verdict(page, result, tr("The design meets every limit."))
    if len(layout.prvs) < result.problem.max_prvs and result.outcome.reason is StopReason.FINISHED:
        page.paragraph(tr("No site was found where one more valve lowers the pressure further."))
    pressure, saved = units.label(Quantity.PRESSURE), result.leakage_saved
    figures = {
        tr("Mean pressure before"): f"{fixed(before.mean_pressure)} {pressure}",
        tr("Mean pressure"): f"{fixed(after.mean_pressure)} {pressure}",
        tr("New PRVs"): fixed(len(layout.prvs), 0),
    }
    if saved is not None:
        figures[tr("Leakage saved")] = f"{fixed(saved)} {units.label(Quantity.FLOW)}"
    page.cards(figures | static_card(result))
    page.heading(tr("What each valve gains"))
    headers = [tr("New PRVs"), tr("Closed borders"), units.titled(tr("Mean pressure"), Quantity.PRESSURE)]
    rows = [
        [str(len(layout.prvs)), str(len(layout.closed)), fixed(day.mean_pressure), *[fixed(day.leakage)] * bool(saved)]
        for layout, day in result.stages
    ]
    page.table(headers + [units.titled(tr("Leakage"), Quantity.FLOW)] * bool(saved), rows, ())
    if saved is None:
        page.paragraph(tr("The model has no emitters or leakage, so the water saved is not known."), "remark")
    zone_sections(page, result.zoning)
    _grade_lines(page, result)
    search_section(page, result, [], "")
    return closing(page, result, settings)


def _grade_lines(page: Page, result: RetrofitResult) -> None:
    network, base = result.audit.network, result.audit.replays[0]
    least = result.problem.limits.pressure_bounds(network)[0]
    margin = base.least_pressure.value - least
    page.heading(tr("Hydraulic grade line"))
    for zone in (result.zoning.zones[place] for place in largest_zones(result.zoning)):
        if np.isfinite(margin[node := int(zone.junctions[margin[zone.junctions].argmin()])]):
            state = next(state for state in base.states if state.time == base.least_pressure.time[node])
            draw_grade_line(page, network, result.zoning.graph, state, least, node)
