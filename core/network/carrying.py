"""Which links can carry water at some time, and how they may be set."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from .controls import actions
from .elements import Pump
from .model import Network
from .settings import parse_number


def can_carry(network: Network, opened: Collection[str] = (), closed: Collection[str] = ()) -> np.ndarray:
    """For each link, whether it starts open, or a control, rule or speed pattern opens it.

    `opened` links may be opened by the analysis, and `closed` ones are out whatever the model says.
    """
    orders = actions(network)
    able = [pipe.status != "CLOSED" or _opens(orders.get(pipe.name, ())) for pipe in network.pipes]
    able += [bool(pump_speeds(network, pump, orders)) for pump in network.pumps]
    able += [valve.status != "CLOSED" or bool({*orders.get(valve.name, ())} - {"CLOSED"}) for valve in network.valves]
    names = (link.name for link in network.links)
    return np.array([(own or name in opened) and name not in closed for own, name in zip(able, names)], dtype=bool)


def pump_speeds(network: Network, pump: Pump, orders: dict[str, list[str]] | None = None) -> list[float]:
    """The relative speeds at which the model may run a pump, lowest first. `orders` saves finding its `actions`."""
    words = (actions(network) if orders is None else orders).get(pump.name, [])
    speeds = {*settings_among(words), *([1.0] if "OPEN" in words else [])}
    if pump.pattern in network.patterns:
        speeds.update(network.patterns[pump.pattern].multipliers)
    elif pump.status != "CLOSED":
        speeds.add(pump.speed)
    return sorted(speed for speed in speeds if speed > 0)


def settings_among(words: Collection[str]) -> list[float]:
    """The numbers among what `actions` gives for a link."""
    found = []
    for word in words:
        try:
            found.append(parse_number(word))
        except ValueError:
            continue
    return found


def _opens(words: Collection[str]) -> bool:
    return "OPEN" in words or any(settings_among(words))
