"""A design's nodes and links as columns."""

from __future__ import annotations

import numpy as np

from ..network.schema import Field
from ..network.units import Quantity
from ..pricelists.fields import CODE, DESCRIPTION, NOMINAL, OUTER, PIPE_CLASS, RATING, WALL
from ..sheets import STATIC_PRESSURE, Results, Sheet
from ..text import clock
from .evaluate.choices import KEPT, UNBUILT
from .result import SizingResult

NODE_FIELDS = REQUIRED, MARGIN, CRITICAL = (
    Field("required_pressure", "Required pressure", quantity=Quantity.PRESSURE),
    Field("margin", "Pressure above the minimum", quantity=Quantity.PRESSURE),
    Field("critical", "Critical", int),
)
LINK_FIELDS = OLD_DIAMETER, DECISION, MATERIAL, UNIT_COST, COST = (
    Field("old_diameter", "Old diameter", quantity=Quantity.DIAMETER),
    Field("decision", "Decision", str, choices=("sized", "kept", "not built", "fixed")),
    Field("material", "Material", str),
    Field("unit_cost", "Unit cost", quantity=Quantity.UNIT_COST),
    Field("cost", "Cost"),
)
#: Only where the catalogue has them. Each is an attribute of `Size`.
PRODUCT_FIELDS = (CODE, DESCRIPTION, PIPE_CLASS, NOMINAL, OUTER, WALL, RATING)
#: Only where there are several loadings or time steps, or a minimum velocity.
OCCASIONAL_FIELDS = LEAST_PRESSURE, GREATEST_PRESSURE, GREATEST_VELOCITY, SCENARIO, TIME, SLOW = (
    Field("min_pressure", "Least pressure", quantity=Quantity.PRESSURE),
    Field("max_pressure", "Greatest pressure", quantity=Quantity.PRESSURE),
    Field("max_velocity", "Greatest velocity", quantity=Quantity.VELOCITY),
    Field("scenario", "Governing scenario", str),
    Field("time", "Governing time", str),
    Field("slow", "Below the minimum velocity", int),
)
#: A junction is critical if its margin is within this many metres of the least one.
_NEARLY_CRITICAL = 0.1


def design_sheets(result: SizingResult) -> tuple[Sheet, Sheet]:
    nodes, links = Results(result.network).sheets(result.base_state)
    nodes.add(STATIC_PRESSURE, result.audit.static_pressure)
    _add_margins(result, nodes)
    _add_decisions(result, links)
    if result.several_states:
        fastest = result.extreme(Quantity.VELOCITY, True)
        nodes.add(LEAST_PRESSURE, result.extreme(Quantity.PRESSURE, False).value)
        nodes.add(GREATEST_PRESSURE, result.extreme(Quantity.PRESSURE, True).value)
        links.add(GREATEST_VELOCITY, fastest.value)
        for sheet, governing in ((nodes, result.margin), (links, fastest)):
            sheet.add(SCENARIO, (result.problem.loadings[loading].name for loading in governing.loading))
            sheet.add(TIME, map(clock, governing.time.tolist()))
    if result.problem.limits.min_velocity:
        links.add(SLOW, np.isin(np.arange(len(result.network.links)), result.slow_pipes).astype(int))
    return nodes, links


def _add_margins(result: SizingResult, nodes: Sheet) -> None:
    margin, units = result.margin, result.space.units
    least = np.array(result.space.constraints.least_pressure)
    nearly = _NEARLY_CRITICAL / units.metres_per_length * units.pressure_per_head
    nodes.add(REQUIRED, least[margin.loading, np.arange(least.shape[1])])
    nodes.add(MARGIN, margin.value)
    nodes.add(CRITICAL, (np.isfinite(margin.value) & (margin.value <= margin.value.min() + nearly)).astype(int))


def _add_decisions(result: SizingResult, links: Sheet) -> None:
    every = range(len(result.network.links))
    sizes = [result.size_of(link) for link in every]
    decisions = [
        {None: "fixed", KEPT: "kept", UNBUILT: "not built"}.get(result.sizes.get(link), "sized") for link in every
    ]
    for link in result.verdict.unbuilt:
        links["diameter"][link] = 0.0
    optional = result.problem.optional
    links.add(
        OLD_DIAMETER,
        (None if link.name in optional else getattr(link, "diameter", None) for link in result.problem.network.links),
    )
    links.add(DECISION, decisions)
    links.add(MATERIAL, (size.material or None if size else None for size in sizes))
    for column in PRODUCT_FIELDS:
        if any(getattr(size, column.name) for size in result.problem.catalog):
            links.add(column, (getattr(size, column.name, None) or None for size in sizes))
    links.add(UNIT_COST, (size.unit_cost if size else 0.0 for size in sizes))
    links.add(COST, (size.unit_cost * length if size else 0.0 for size, length in zip(sizes, links["length"])))
