"""The one speed at which a schedule runs each pump."""

from __future__ import annotations

from typing import NamedTuple

from ..network.carrying import pump_speeds
from ..network.controls import actions
from ..text import listing, short, tr
from .operation import Operation


class Speeds(NamedTuple):
    chosen: dict[str, float]
    #: The pumps that nothing in the model can ever run.
    standby: set[str]
    #: What users should know of the choice.
    remarks: list[str]


def choose_speeds(today: Operation) -> Speeds:
    """Of several speeds, the highest that today's run uses: with it a schedule can pump all that today does."""
    network, speeds = today.problem.network, Speeds({}, set(), [])
    orders, scheduled = actions(network), {pump.name for pump in today.problem.pumps}
    for place, pump in enumerate(network.pumps):
        if pump.name not in scheduled:
            continue
        possible = pump_speeds(network, pump, orders)
        used = today.speeds[today.hours > 0, place][today.running[:, place]]
        if not possible:
            speeds.standby.add(pump.name)
            speed = pump.speed or 1.0
        else:
            speed = min(possible, key=lambda value: abs(value - used.max())) if len(used) else possible[-1]
        speeds.chosen[pump.name] = speed
        if len(possible) > 1:
            text = (
                tr("Pump '{name}' has the speeds {speeds}. It is scheduled at {speed}, the highest that it uses today.")
                if len(used)
                else tr("Pump '{name}' has the speeds {speeds}. It is scheduled at {speed}, the highest.")
            )
            speeds.remarks.append(
                text.format(name=pump.name, speeds=listing(map(short, possible), 6, "; "), speed=short(speed))
            )
        elif speed != 1:
            text = tr("Pump '{name}' is scheduled at the speed {speed}, as in the model.")
            speeds.remarks.append(text.format(name=pump.name, speed=short(speed)))
    return speeds
