"""Zones, valves and closed borders as columns."""

from __future__ import annotations

import numpy as np

from ..boosters.sheets import ZONE
from ..network.schema import Field
from ..network.units import Quantity
from ..sheets import NAME, STATIC_PRESSURE, Sheet, middle
from ..sizing.sheets import COST, GREATEST_PRESSURE, LEAST_PRESSURE, design_sheets
from .areas import zone_areas
from .result import ZoneResult
from .zoning import Zoning

BORDER = Field("border", "Closed border", int)
NEW_PRV, OLD_PRV, BOUNDARY = "prv", "existing prv", "boundary"
ZONE_FIELDS = (
    ZONE,
    Field("junctions", "Junctions", int),
    Field("feeds", "Fed by", str),
    Field("static_head", "Head at rest", quantity=Quantity.LENGTH),
    Field("low_ground", "Lowest ground", quantity=Quantity.LENGTH),
    Field("top_ground", "Highest ground", quantity=Quantity.LENGTH),
    LEAST_PRESSURE,
    GREATEST_PRESSURE,
    STATIC_PRESSURE,
    Field("demand", "Peak demand", quantity=Quantity.FLOW),
)
VALVE_FIELDS = (
    NAME,
    Field("kind", "Kind", str, choices=(NEW_PRV, OLD_PRV, BOUNDARY)),
    Field("pipe", "Pipe", str),
    Field("from_zone", "From zone", int),
    Field("to_zone", "To zone", int),
    Field("setting", "Setting", quantity=Quantity.PRESSURE),
    Field("min_flow", "Least flow", quantity=Quantity.FLOW),
    Field("flow", "Greatest flow", quantity=Quantity.FLOW),
    Field("min_inlet", "Least inlet pressure", quantity=Quantity.PRESSURE),
    Field("inlet_pressure", "Greatest inlet pressure", quantity=Quantity.PRESSURE),
    Field("ratio", "Inlet over outlet pressure"),
    COST,
)


def zoned_design_sheets(result: ZoneResult) -> tuple[Sheet, Sheet]:
    """Nodes and links, whose costs add up to those of the pipes and the valves."""
    nodes, links = design_sheets(result.recommended)
    add_zones(result.zoning, nodes, links)
    for pipe in result.layout.closed:
        links[COST.name][pipe] += result.problem.boundary_valve_cost
    for link in range(len(links) - len(result.layout.prvs), len(links)):
        links[COST.name][link], links["decision"][link], links["old_diameter"][link] = (
            result.problem.prv_cost,
            "sized",
            None,
        )
    return nodes, links


def add_zones(zoning: Zoning, nodes: Sheet, links: Sheet) -> None:
    nodes.add(ZONE, zoning.of_nodes)
    links.add(ZONE, zoning.of_links)
    links.add(BORDER, np.isin(np.arange(len(links)), zoning.layout.closed).astype(int))


def valve_sheet(zoning: Zoning, links: Sheet) -> Sheet:
    """The PRVs, then a boundary valve in the middle of each closed pipe."""
    pipes, graph, zone = zoning.audit.network.pipes, zoning.graph, zoning.of_nodes
    rows: list[tuple] = [
        (duty.name, NEW_PRV if duty.pipe else OLD_PRV, *duty[2:], duty.ratio, zoning.prv_cost * bool(duty.pipe))
        for duty in zoning.duties
    ]
    for pipe in zoning.layout.closed:
        zones = sorted([zone[graph.start[pipe]], zone[graph.end[pipe]]], key=lambda number: number or 0)
        rows.append((pipes[pipe].name, BOUNDARY, pipes[pipe].name, *zones, *[None] * 6, zoning.boundary_valve_cost))
    sheet, lines = Sheet.of_rows(links.units, VALVE_FIELDS, rows), links.shapes or []
    sheet.shapes = [[middle(lines[link])] for link in (*(duty.link for duty in zoning.duties), *zoning.layout.closed)]
    return sheet


def zone_sheet(zoning: Zoning, links: Sheet) -> Sheet:
    rows = [(zone.number, len(zone.junctions), ", ".join(zone.feeds), *zone[3:]) for zone in zoning.zones]
    sheet = Sheet.of_rows(links.units, ZONE_FIELDS, rows)
    sheet.tiles = zone_areas(zoning, links.shapes or [])
    return sheet
