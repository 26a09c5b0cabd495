"""The operator's sheet: what to switch and when, or at which levels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..network.schema import Field
from ..network.units import Quantity
from ..sheets import Sheet
from ..tables.times import DAY
from ..text import clock, tr
from .levels import fed_tanks
from .solve import ScheduleResult

SWITCH_FIELDS = (
    Field("day", "Day", int),
    Field("clock", "Clock time", str),
    Field("pump", "Pump", str),
    Field("action", "Action", str),
    Field("speed", "Relative speed"),
    Field("tank", "Tank", str),
    Field("level", "Expected level", quantity=Quantity.LENGTH),
)
LEVEL_FIELDS = (
    Field("pump", "Pump", str),
    Field("tank", "Tank", str),
    Field("begin", "From", str),
    Field("end", "Until", str),
    Field("on_level", "Start below", quantity=Quantity.LENGTH),
    Field("off_level", "Stop above", quantity=Quantity.LENGTH),
)


class Switch(NamedTuple):
    """`time` is in seconds from the start, and `pump` counts the scheduled pumps. `before` is None at the start."""

    time: int
    pump: int
    speed: float
    before: float | None

    @property
    def action(self) -> str:
        if self.before is None:
            return tr("Have it running") if self.speed else tr("Have it stopped")
        return tr("Stop it") if not self.speed else tr("Change its speed") if self.before else tr("Start it")


def switches(result: ScheduleResult) -> list[Switch]:
    """How each pump begins and every change after that, in order, as the written model ran."""
    operation = result.operation
    times = operation.times[operation.hours > 0]
    settings = operation.settings_at(times)[:, operation.scheduled].round(6)
    return [
        Switch(int(times[step]), pump, float(settings[step, pump]), float(settings[step - 1, pump]) if step else None)
        for step, pump in np.argwhere(np.diff(settings, axis=0, prepend=-1.0) != 0).tolist()
    ]


def switch_sheet(result: ScheduleResult) -> Sheet:
    """Days are those of the calendar. The expected level lets an operator see that the day is going as planned."""
    problem, operation, start = result.problem, result.operation, result.network.time("START CLOCKTIME")
    names, tanks, rows = [tank.name for tank in result.network.tanks], fed_tanks(problem), []
    for switch in switches(result):
        (day, time), tank = divmod(start + switch.time, DAY), tanks[switch.pump]
        level = (
            round(float(operation.levels[operation.times == switch.time][0, names.index(tank)]), 2) if tank else None
        )
        pump = problem.pumps[switch.pump].name
        rows.append((day + 1, clock(time), pump, switch.action, switch.speed or None, tank or None, level))
    return Sheet.of_rows(result.network.units, SWITCH_FIELDS, rows)


def level_sheet(result: ScheduleResult) -> Sheet:
    """The levels are empty in hours off."""
    rows = [(own.pump, own.tank, clock(own.start), clock(own.end), own.on, own.off) for own in result.outcome.levels]
    return Sheet.of_rows(result.network.units, LEVEL_FIELDS, rows)
