"""The sections of a report on closed pipes and on fire flows."""

from __future__ import annotations

import numpy as np

from ..network.units import Quantity
from ..outages import Closures, FireFlows
from ..outages.sheets import fire_classes, lost_classes
from ..sheets import middle, shapes
from ..text import clock, fixed, short, tr
from .charts import BLUE, GREY, RED, graded_map
from .page import Page

_MOST_LISTED = 5


def closures_method(closures: Closures) -> str:
    text = tr(
        "Each pipe was closed in turn at the peak, {time}, with the tanks and pumps as they then were. A junction "
        "gets all its demand at its minimum pressure, less below that, and none at zero."
    )
    return text.format(time=clock(closures.time))


def closures_section(page: Page, closures: Closures) -> None:
    page.heading(tr("If a pipe is closed"))
    page.warnings(closures.warnings)
    if (worst := closures.worst_pipe) is None:
        return
    network, lost = closures.network, closures.lost
    page.paragraph(closures_method(closures))
    page.cards(
        {
            tr("Mean demand lost"): f"{fixed(closures.mean or 0.0)}%",
            tr("Most demand lost, {name}", name=network.pipes[worst].name): f"{fixed(lost[worst])}%",
            tr("Pipes that lose any"): f"{fixed((lost > 0).sum(), 0)} / {fixed(np.isfinite(lost).sum(), 0)}",
        }
    )
    points, lines = shapes(network)
    classes = [
        (label, np.flatnonzero((lost > low) & (lost <= high)), colour, 1.6 * width)
        for label, low, high, colour, width in lost_classes()
    ]
    devices = np.arange(len(network.pipes), len(network.links))
    marks = [
        (tr("Source"), "s", BLUE, 8.0, [point for (point,) in points[len(network.junctions) :]]),
        (tr("No figure"), "X", RED, 8.0, [middle(lines[pipe]) for pipe in closures.unsolved]),
    ]
    graded_map(page, tr("Demand lost"), lines, [("", devices, GREY, 0.8), *classes], marks)
    losing = [pipe for pipe in np.argsort(-np.nan_to_num(lost), kind="stable").tolist() if lost[pipe] > 0]
    if rows := [[network.pipes[pipe].name, fixed(lost[pipe])] for pipe in losing[:_MOST_LISTED]]:
        page.table([tr("Pipe"), tr("Demand lost if closed (%)")], rows)


def fires_section(page: Page, fires: FireFlows, least_pressure: float) -> None:
    page.heading(tr("Available fire flow"))
    page.warnings(fires.warnings)
    if fires.least is None or fires.short:
        return
    network, flow = fires.network, fires.flow
    units, unit = network.units, network.units.label(Quantity.FLOW)
    text = tr(
        "The most that can be drawn at each junction, on top of the demand at {time}, while every junction keeps "
        "{pressure}, or its own minimum. The hydrant's own loss is not counted."
    )
    pressure = f"{short(round(least_pressure, 3))} {units.label(Quantity.PRESSURE)}"
    page.paragraph(text.format(time=clock(fires.time), pressure=pressure))
    points, lines = shapes(network)
    classes, size = fire_classes(flow.tolist(), unit), min(max(110 / len(flow) ** 0.5, 3.0), 8.0)
    marks = [
        (label, "o", colour, size, [points[node][0] for node in np.flatnonzero((flow >= low) & (flow < high))])
        for label, low, high, colour in classes
    ]
    marks.append((tr("Source"), "s", BLUE, 8.0, [point for (point,) in points[len(flow) :]]))
    built = np.flatnonzero([link.status != "CLOSED" for link in network.links])  # type: ignore[attr-defined]
    graded_map(page, tr("Available fire flow"), lines, [("", built, GREY, 0.6)], marks)
    weakest = [node for node in np.argsort(flow, kind="stable").tolist() if fires.counts[node] and flow[node] >= 0]
    junctions, decimals = network.junctions, 2 if np.nanmedian(flow) >= 1 else 5
    rows = [
        [junctions[node].name, fixed(flow[node], decimals), junctions[fires.limited_by[node] or 0].name]
        for node in weakest[:_MOST_LISTED]
    ]
    headers = [tr("Junction"), units.titled(tr("Available fire flow"), Quantity.FLOW), tr("Limited by")]
    page.table(headers, rows, (0, 2))
