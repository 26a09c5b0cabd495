"""A checked design's nodes and links as columns, under the names that sizing gives them."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ..network.elements import Link
from ..network.schema import Field
from ..outages.sheets import add_closures, add_fire_flows
from ..sheets import STATIC_PRESSURE, Results, Sheet
from ..sizing import sheets as sizing
from .records import DECISION, FIXED, UNBUILT
from .result import CheckResult

VIOLATIONS = Field("violations", "Limits broken", int)


def check_sheets(result: CheckResult) -> tuple[Sheet, Sheet]:
    network, replays = result.network, result.audit.replays
    nodes, links = Results(network).sheets(result.state)
    devices = len(network.links) - len(network.pipes)
    nodes.add(STATIC_PRESSURE, result.audit.static_pressure)
    nodes.add(sizing.REQUIRED, result.required_pressure)
    nodes.add(sizing.MARGIN, result.margin)
    is_critical = np.isfinite(result.margin) & (np.arange(len(nodes)) == result.critical_node)
    nodes.add(sizing.CRITICAL, is_critical.astype(int))
    _add_products(result, links, devices)
    if sum(len(replay.states) for replay in replays) > 1:
        nodes.add(sizing.LEAST_PRESSURE, np.min([replay.least_pressure.value for replay in replays], axis=0))
        nodes.add(sizing.GREATEST_PRESSURE, np.max([replay.greatest_pressure.value for replay in replays], axis=0))
        velocities = [state.velocity for replay in replays for state in replay.states if state.sound]
        links.add(sizing.GREATEST_VELOCITY, np.max(velocities, axis=0))
    if result.least_velocity:
        links.add(sizing.SLOW, np.isin(np.arange(len(links)), result.slow_pipes).astype(int))
    broken = Counter((isinstance(f.element, Link), f.element.name) for f in result.violations if f.element)
    for sheet in (nodes, links):
        sheet.add(VIOLATIONS, (broken[sheet is links, name] for name in sheet["name"]))
    if result.closures:
        add_closures(links, result.closures)
    if result.fire_flows:
        add_fire_flows(nodes, result.fire_flows)
    return nodes, links


def _add_products(result: CheckResult, links: Sheet, devices: int) -> None:
    sizes = [*result.sizes, *[None] * devices]
    links.add(DECISION, [*result.decisions, *[FIXED] * devices])
    for pipe, decision in enumerate(result.decisions):
        if decision == UNBUILT:
            links["diameter"][pipe] = 0.0
    for column in (sizing.MATERIAL, *sizing.PRODUCT_FIELDS):
        if any(getattr(size, column.name) for size in result.problem.catalog):
            links.add(column, (getattr(size, column.name, None) or None for size in sizes))
    links.add(sizing.UNIT_COST, (size.unit_cost if size else 0.0 for size in sizes))
    links.add(sizing.COST, (size.unit_cost * length if size else 0.0 for size, length in zip(sizes, links["length"])))
