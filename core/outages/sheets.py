"""The columns that closures add to a sheet of links, and fire flows to a sheet of nodes."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ..network.schema import Field
from ..network.units import Quantity
from ..sheets import NAME, TYPE, Sheet, shapes
from ..text import short, tr
from .closures import Closures
from .fires import FireFlows

LOST = Field("lost_share", "Demand lost if closed (%)")
FIRE_FIELDS = FIRE_FLOW, LIMITED_BY = (
    Field("fire_flow", "Available fire flow", quantity=Quantity.FLOW),
    Field("limited_by", "Junction that limits the fire flow", str),
)
_WEAK_TO_STRONG = ("#d7301f", "#fc8d59", "#f2cf5b", "#91bfdb", "#2c6bb3")


def lost_classes() -> list[tuple[str, float, float, str, float]]:
    """For maps: (label, above, up to, colour, width in mm). Most closures lose little, and a few lose much."""
    return [
        (tr("No demand lost"), -1.0, 0.0, "#9db4c8", 0.4),
        ("≤ 1%", 0.0, 1.0, "#f2c14b", 0.7),
        ("1 – 5%", 1.0, 5.0, "#f58b3c", 1.1),
        ("5 – 20%", 5.0, 20.0, "#d7301f", 1.5),
        ("> 20%", 20.0, 101.0, "#67000d", 2.0),
    ]


def fire_classes(flows: Iterable[float | None], unit: str) -> list[tuple[str, float, float, str]]:
    """For maps: (label, from, below, colour), with about as many junctions in each. A main gives far more than most."""
    known = [flow for flow in flows if flow is not None and flow > 0]
    fifths = np.percentile(known, [20, 40, 60, 80]) if known else ()
    breaks = sorted({float(f"{value:.2g}") for value in fifths})
    labels = [f"{short(low)} – {short(high)} {unit}" for low, high in zip([0.0, *breaks], breaks)]
    labels.append(f"≥ {short(breaks[-1])} {unit}" if breaks else f"0 {unit}")
    colours = [_WEAK_TO_STRONG[round(place)] for place in np.linspace(0, len(_WEAK_TO_STRONG) - 1, len(labels))]
    return list(zip(labels, [0.0, *breaks], [*breaks, math.inf], colours))


def add_closures(links: Sheet, closures: Closures) -> None:
    links.add(LOST, [*closures.lost.tolist(), *[None] * (len(links) - len(closures.lost))])


def closures_sheet(closures: Closures) -> Sheet:
    """The links with nothing but that column."""
    network = closures.network
    links = Sheet(network.units, shapes(network)[1], True)
    links.add(NAME, (link.name for link in network.links))
    links.add(TYPE, (link.kind for link in network.links))
    add_closures(links, closures)
    return links


def add_fire_flows(nodes: Sheet, fires: FireFlows) -> None:
    sources, junctions = [None] * (len(nodes) - len(fires.flow)), fires.network.junctions
    nodes.add(FIRE_FLOW, [*fires.flow.tolist(), *sources])
    nodes.add(LIMITED_BY, [*(None if node is None else junctions[node].name for node in fires.limited_by), *sources])
