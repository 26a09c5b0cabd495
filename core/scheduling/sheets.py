"""A schedule's results as columns: at the start of the run, by period, and over time."""

from __future__ import annotations

from datetime import datetime, timedelta

import numpy as np

from ..network.schema import Field
from ..network.units import Quantity
from ..sheets import LINK_RESULTS, NAME, NODE_RESULTS, STATIC_PRESSURE, TYPE, Results, Sheet, shapes
from ..tables.times import DAY
from ..text import clock
from .instructions import switches
from .solve import ScheduleResult

NODE_FIELDS = (
    Field("min_pressure", "Least pressure", quantity=Quantity.PRESSURE),
    Field("max_pressure", "Greatest pressure", quantity=Quantity.PRESSURE),
    Field("min_level", "Lowest level", quantity=Quantity.LENGTH),
    Field("max_level", "Highest level", quantity=Quantity.LENGTH),
    Field("end_level", "Level at the end", quantity=Quantity.LENGTH),
)
LINK_FIELDS = (
    Field("energy", "Energy (kWh)"),
    Field("cost", "Cost"),
    Field("starts", "Starts", int),
    Field("hours", "Hours running"),
)
SCHEDULE_FIELDS = (
    Field("pump", "Pump", str),
    Field("time", "Time from the start", str),
    Field("on", "On", int),
    Field("clock", "Clock time", str),
    Field("speed", "Relative speed"),
)
TIME_FIELDS = (Field("begin", "From", datetime), Field("end", "Until", datetime))
#: A model has no date, but QGIS's temporal controller needs one.
FIRST_DAY = datetime(2001, 1, 1)


def schedule_sheets(result: ScheduleResult) -> tuple[Sheet, Sheet]:
    """Nodes and links, with results at the start of the run and figures for all of it."""
    network, operation = result.network, result.operation
    nodes, links = Results(network).sheets(operation.states[0])
    pressures, levels = np.array([state.pressure for state in operation.states]), operation.levels
    for field, values in zip(
        NODE_FIELDS, (pressures.min(axis=0), pressures.max(axis=0), levels.min(axis=0), levels.max(axis=0), levels[-1])
    ):
        nodes.add(field, [None] * (len(nodes) - len(values)) + values.tolist())
    for field, values in zip(
        LINK_FIELDS, (operation.energy, operation.costs, result.starts, operation.hours @ (operation.kilowatts > 0))
    ):
        links.add(field, [None] * len(network.pipes) + values.tolist() + [None] * len(network.valves))
    nodes.add(STATIC_PRESSURE, result.audit.static_pressure)
    return nodes, links


def schedule_table(result: ScheduleResult) -> Sheet:
    """A row for each pump and period or, where pumps switch at any minute, for the start and for each change."""
    problem, operation, start = result.problem, result.operation, result.network.time("START CLOCKTIME")
    if problem.switching == "periods":
        times = problem.period * np.arange(problem.periods)
        by_pump = enumerate(operation.settings_at(times)[:, operation.scheduled].round(6).T.tolist())
        entries = [(pump, time, speed) for pump, speeds in by_pump for time, speed in zip(times.tolist(), speeds)]
    else:
        entries = sorted((switch.pump, switch.time, switch.speed) for switch in switches(result))
    rows = [
        (problem.pumps[pump].name, clock(time), int(speed > 0), clock((start + time) % DAY), speed)
        for pump, time, speed in entries
    ]
    return Sheet.of_rows(result.network.units, SCHEDULE_FIELDS, rows)


def over_time(result: ScheduleResult, lines: bool) -> Sheet:
    """Every link, or every node, at the start of each period."""
    network, problem, operation = result.network, result.problem, result.operation
    elements, results = network.links if lines else network.nodes, Results(network)
    times = problem.period * np.arange(problem.periods)
    states = [operation.states[step] for step in np.searchsorted(operation.times, times, "right") - 1]
    sheet = Sheet(network.units, shapes(network)[lines] * len(times), lines)
    sheet.add(NAME, [element.name for element in elements] * len(times))
    sheet.add(TYPE, [element.kind for element in elements] * len(times))
    for field, later in zip(TIME_FIELDS, (0, problem.period)):
        moments = [
            FIRST_DAY + timedelta(seconds=network.time("START CLOCKTIME") + time + later) for time in times.tolist()
        ]
        sheet.add(field, (moment for moment in moments for _ in elements))
    values = np.hstack([results.of_links(state) if lines else results.of_nodes(state) for state in states])
    for field, row in zip(LINK_RESULTS if lines else NODE_RESULTS, values):
        sheet.add(field, row)
    return sheet
