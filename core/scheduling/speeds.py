"""The speeds at which a schedule may run each pump."""

from __future__ import annotations

from contextlib import closing
from itertools import product
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..hydraulics.stepper import Stepper
from ..network.carrying import pump_speeds
from ..network.controls import actions
from ..network.model import Network
from ..text import listing, short, tr
from .operation import Operation
from .problem import SchedulingProblem

#: Without MIN_SPEED, the share of its full speed to which a pump may slow.
_LEAST_SHARE = 0.7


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
        if pump.name in today.problem.variable_speed:
            continue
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


def speed_ranges(problem: SchedulingProblem, freed: Network) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest speed of each scheduled pump. They are the same unless its speed is variable."""
    own, ranges = {pump.name: pump.speed for pump in freed.pumps}, []
    for name in (pump.name for pump in problem.pumps):
        least = top = own[name]
        if name in problem.variable_speed:
            top = max(top, 1.0)
            least = problem.min_speed or round(_LEAST_SHARE * top, 3)
            if problem.min_speed and not _lifts(problem, freed, name, least):
                text = tr("Pump '{name}' can't lift any water at a speed of {speed}. Raise MIN_SPEED.")
                raise InputError(text.format(name=name, speed=short(least)))
        ranges.append((least, top))
    return np.array(ranges)[:, 0], np.array(ranges)[:, 1]


def _lifts(problem: SchedulingProblem, freed: Network, name: str, speed: float) -> bool:
    """In any period, alone or with the other pumps, with the tanks as they start or half full."""
    links = {link.name: index for index, link in enumerate(freed.links)}
    starting = [tank.initial_level for tank in freed.tanks]
    halfway = [(tank.min_level + tank.max_level) / 2 for tank in freed.tanks]
    with closing(Stepper(freed)) as stepper:
        for time, levels, stopped in product(
            range(0, problem.horizon, problem.period), (starting, halfway), (problem.pumps, ())
        ):
            stepper.restart(time, levels, warm=False)
            for pump in stopped:
                stepper.set_setting(links[pump.name], 0.0)
            stepper.set_setting(links[name], speed)
            if stepper.balance() and stepper.power(links[name]) > 1e-6:
                return True
    return False
