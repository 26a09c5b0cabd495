"""The report of a zoned design, and the sections on zones and valves."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..network.units import Quantity
from ..packages import require
from ..sheets import middle, shapes
from ..text import fixed, listing, short, tr
from ..zones import ZoneResult
from ..zones.areas import zone_areas, zone_colours
from ..zones.zoning import Zoning
from .charts import BLUE, GREY, RED, chart, legend, plain
from .common import closing, network_summary, static_card, verdict
from .page import Page
from .sizing import details

#: The most zones whose grade lines are drawn, and the most whose numbers fit on the map.
_MOST_LINES, _MOST_NUMBERED = 12, 40
_INK = "#1d2733"


def zone_report(result: ZoneResult, settings: Mapping[str, str]) -> str:
    design, zoning = result.recommended, result.zoning
    page = Page(tr("Pressure zones"), network_summary(result.problem.sizing.network))
    verdict(page, design, tr("The design meets every limit."))
    if not any(result.layout):
        page.paragraph(tr("No valve is needed."))
    figures = {
        tr("Total cost"): fixed(result.total_cost),
        tr("Pipes"): fixed(design.verdict.pipe_cost),
        tr("Valves"): fixed(result.valve_cost),
    }
    if design.verdict.energy_cost:
        figures[tr("Energy, present cost")] = fixed(design.verdict.energy_cost)
    page.cards(figures | {tr("Zones"): fixed(len(zoning.zones), 0)} | static_card(design))
    page.paragraph(tr("All figures come from solving its model afresh in EPANET."), "remark")
    zone_sections(page, zoning)
    margin = design.margin.value
    critical = [int(zone.junctions[margin[zone.junctions].argmin()]) for zone in zoning.zones]
    page.heading(tr("Pipes"))
    details(page, design, [critical[place] for place in largest_zones(zoning) if np.isfinite(margin[critical[place]])])
    return closing(page, design, settings)


def largest_zones(zoning: Zoning) -> list[int]:
    """The places of the zones that get a grade line."""
    return sorted(np.argsort([-zone.peak_demand for zone in zoning.zones], kind="stable")[:_MOST_LINES].tolist())


def zone_sections(page: Page, zoning: Zoning) -> None:
    units = zoning.audit.network.units
    page.heading(tr("Zones"))
    _map(page, zoning)
    headers = [
        tr("Zone"),
        tr("Junctions"),
        units.titled(tr("Peak demand"), Quantity.FLOW),
        units.titled(tr("Head at rest"), Quantity.LENGTH),
        units.titled(tr("Ground"), Quantity.LENGTH),
        units.titled(tr("Pressure in service"), Quantity.PRESSURE),
        units.titled(tr("Greatest static pressure"), Quantity.PRESSURE),
    ]
    rows = (
        [
            str(zone.number),
            fixed(len(zone.junctions), 0),
            fixed(zone.peak_demand),
            fixed(zone.static_head),
            _span(zone.lowest_ground, zone.highest_ground),
            _span(zone.least_pressure, zone.greatest_pressure),
            fixed(zone.static_pressure, 1),
        ]
        for zone in zoning.zones
    )
    page.table(headers, rows)
    if zoning.duties or zoning.layout.closed:
        page.heading(tr("Valves"))
        _duties(page, zoning)
        _bill(page, zoning)


def _span(least: float, most: float, decimals: int = 1) -> str:
    return "\u00a0–\u2060\u00a0".join(dict.fromkeys([fixed(least, decimals), fixed(most, decimals)]))


def _duties(page: Page, zoning: Zoning) -> None:
    if not zoning.duties:
        return
    units = zoning.audit.network.units
    headers = [
        tr("Valve"),
        tr("Pipe"),
        tr("Zones"),
        units.titled(tr("Setting"), Quantity.PRESSURE),
        units.titled(tr("Flow"), Quantity.FLOW),
        units.titled(tr("Inlet pressure"), Quantity.PRESSURE),
        tr("Inlet over outlet pressure"),
    ]
    rows = (
        [
            duty.name,
            duty.pipe or tr("existing"),
            f"{duty.from_zone or '–'} → {duty.to_zone or '–'}",
            short(duty.setting or 0.0),
            _span(duty.least_flow, duty.flow, 2),
            _span(duty.least_inlet_pressure, duty.inlet_pressure),
            fixed(duty.ratio, 1) if duty.ratio else "–",
        ]
        for duty in zoning.duties
    )
    page.table(headers, rows, (0, 1, 2))
    remark = tr(
        "A new valve has its pipe's bore and no loss when open. Size it for these flows from its maker's chart."
    )
    page.paragraph(remark, "remark")


def _bill(page: Page, zoning: Zoning) -> None:
    layout, pipes = zoning.layout, zoning.audit.network.pipes
    if cost := layout.cost(zoning.prv_cost, zoning.boundary_valve_cost):
        lines = (
            (tr("Pressure-reducing valves"), len(layout.prvs), zoning.prv_cost),
            (tr("Closed borders"), len(layout.closed), zoning.boundary_valve_cost),
        )
        rows = ([name, fixed(count, 0), fixed(price), fixed(count * price)] for name, count, price in lines)
        page.table(["", tr("Quantity"), tr("Unit cost"), tr("Cost")], rows, total=[tr("Total"), "", "", fixed(cost)])
    if layout.closed:
        names = listing((pipes[pipe].name for pipe in layout.closed), 200)
        page.paragraph(tr("These pipes lie on a border, and must be kept closed: {names}.", names=names))


def _map(page: Page, zoning: Zoning) -> None:
    points, lines = shapes(zoning.audit.network)
    areas, many = zone_areas(zoning, lines), len(lines) > 3000
    marks = (
        (tr("Closed border"), "X", RED, [middle(lines[pipe]) for pipe in zoning.layout.closed]),
        (tr("Pressure-reducing valve"), "v", _INK, [middle(lines[duty.link]) for duty in zoning.duties]),
        (tr("Source"), "s", BLUE, [point for (point,) in points[zoning.graph.junction_count :]]),
    )
    marked = np.array([point for *_, at in marks for point in at])
    width, height = np.ptp([point for (point,) in points], axis=0)
    with chart(page, tr("Map of the zones"), float(np.clip(7.5 * height / (width or 1.0) + 0.4, 2.5, 6.5))) as axes:
        collections = require("matplotlib.collections")
        for zone, cells, colour in zip(zoning.zones, areas, zone_colours(len(areas))):
            axes.add_collection(collections.PolyCollection(cells, color=colour, linewidth=0.4, rasterized=True))
            if len(areas) <= _MOST_NUMBERED:
                at = np.array([points[node][0] for node in zone.junctions])
                # Near the zone's middle, where no symbol covers it.
                room = np.minimum(np.linalg.norm(at[:, None] - marked, axis=2).min(axis=1), max(width, height) / 20)
                centre = at[(np.hypot(*(at - at.mean(axis=0)).T) - 5 * room).argmin()]
                box = {"boxstyle": "circle", "color": "white"}
                axes.text(*centre, plain(str(zone.number)), ha="center", va="center", weight="bold", bbox=box, zorder=2)
        axes.add_collection(collections.LineCollection(lines, color=GREY, linewidth=0.6, rasterized=many, zorder=1.5))
        for label, marker, colour, at in marks:
            if len(at):
                look = {"markersize": 4 if many else 8, "markeredgecolor": "white", "markeredgewidth": 0.5}
                axes.plot(*np.array(at).T, marker, color=colour, label=label, zorder=3, **look)
        axes.autoscale()
        axes.set_aspect("equal", "datalim")
        axes.set_axis_off()
        legend(axes)
