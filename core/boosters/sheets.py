"""A design's boosters and pressure zones as columns."""

from __future__ import annotations

import numpy as np

from ..network.schema import Field
from ..network.units import Quantity
from ..sheets import NAME, Sheet
from ..sizing.evaluate.zones import pressure_zones
from ..sizing.result import SizingResult
from ..sizing.sheets import design_sheets

ZONE = Field("zone", "Pressure zone", int)
BOOSTER_FIELDS = (
    NAME,
    Field("pipe", "Pipe", str),
    ZONE,
    Field("flow", "Flow", quantity=Quantity.FLOW),
    Field("head", "Pump head", quantity=Quantity.LENGTH),
    Field("power", "Power (kW)"),
    Field("suction_pressure", "Suction pressure", quantity=Quantity.PRESSURE),
    Field("energy_cost", "Energy, present cost"),
    Field("station_cost", "Station"),
    Field("cost", "Cost"),
)


def boosted_sheets(result: SizingResult) -> tuple[Sheet, Sheet, Sheet]:
    """Nodes, links and boosters. Zone 0 is the main one, and each boosted zone has the next number."""
    nodes, links = design_sheets(result)
    graph, pumps = result.space.graph, result.space.constraints.boosters
    zone = np.argmax([zone.nodes for zone in pressure_zones(result.space)], axis=0)
    nodes.add(ZONE, zone)
    links.add(ZONE, zone[graph.end])
    suction = result.extreme(Quantity.PRESSURE, False).value[graph.start[pumps]].tolist()
    duties = [duty for duty in result.duties if duty.is_booster]
    rows = [
        (
            duty.name,
            booster.pipe,
            links["zone"][pump],
            duty.flow,
            duty.head,
            duty.kilowatts,
            pressure,
            duty.energy_cost,
            duty.station_cost,
            duty.energy_cost + duty.station_cost,
        )
        for duty, booster, pump, pressure in zip(duties, result.problem.boosters, pumps, suction)
    ]
    boosters = Sheet.of_rows(nodes.units, BOOSTER_FIELDS, rows)
    boosters.shapes = [(nodes.shapes or [])[graph.end[pump]] for pump in pumps]
    return nodes, links, boosters
