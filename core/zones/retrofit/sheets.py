"""A built network with its new valves, as columns."""

from __future__ import annotations

import numpy as np

from ...checking.design_fields import Design
from ...checking.records import FIXED
from ...network.schema import Field
from ...network.units import Quantity
from ...sheets import STATIC_PRESSURE, Results, Sheet
from ...sizing.sheets import GREATEST_PRESSURE, LEAST_PRESSURE
from ..sheets import add_zones
from .runs import Day
from .solve import RetrofitResult

MEAN_PRESSURE = Field("mean_pressure", "Mean pressure", quantity=Quantity.PRESSURE)
FALL = Field("fall", "Fall of mean pressure", quantity=Quantity.PRESSURE)
STAGE_FIELDS = (
    Field("prvs", "New PRVs", int),
    Field("closed", "Closed borders", int),
    MEAN_PRESSURE,
    Field("leakage", "Leakage", quantity=Quantity.FLOW),
)


def retrofit_sheets(result: RetrofitResult) -> tuple[Sheet, Sheet]:
    """Nodes and links, at the hour of the lowest pressures."""
    runs, counted = result.audit.replays, result.problem.counted
    nodes, links = Results(result.network).sheets(min(runs[0].states, key=lambda state: state.pressure[counted].mean()))
    nodes.add(STATIC_PRESSURE, result.audit.static_pressure)
    nodes.add(LEAST_PRESSURE, np.min([run.least_pressure.value for run in runs], axis=0))
    nodes.add(GREATEST_PRESSURE, np.max([run.greatest_pressure.value for run in runs], axis=0))
    before, after, fall = _means(result.stages[0].day), _means(result.stages[-1].day), np.full(len(nodes), np.nan)
    fall[counted] = before[counted] - after[counted]
    nodes.add(MEAN_PRESSURE, after[: len(nodes)])
    nodes.add(FALL, fall)
    add_zones(result.zoning, nodes, links)
    return nodes, links


def _means(day: Day) -> np.ndarray:
    return day.weights @ np.array([state.pressure for state in day.states])


def stage_sheet(result: RetrofitResult) -> Sheet:
    leaks = result.leakage_saved is not None
    rows = [
        (len(layout.prvs), len(layout.closed), day.mean_pressure, day.leakage if leaks else None)
        for layout, day in result.stages
    ]
    return Sheet.of_rows(result.network.units, STAGE_FIELDS, rows)


def retrofit_design(result: RetrofitResult) -> Design:
    count, new = len(result.network.pipes), {duty.name for duty in result.zoning.duties if duty.pipe}
    return Design(result.network, (), [None] * count, [FIXED] * count, new, {})
