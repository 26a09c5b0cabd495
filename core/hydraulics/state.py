"""The hydraulic state of a network at one moment."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..text import tr

#: Values of `State.status`. Those below OPEN are all closed.
SHORT_OF_HEAD, CLOSED, OPEN, ACTIVE, BEYOND_CURVE = 0, 2, 3, 4, 5


class Condition(IntEnum):
    """How a solve ended. The values are EPANET's warning and error codes."""

    BALANCED = 0
    UNBALANCED = 1
    UNSTABLE = 2
    DISCONNECTED = 3
    PUMP_OFF_CURVE = 4
    VALVE_SHORT = 5
    NEGATIVE_PRESSURE = 6
    UNSOLVABLE = 110

    def explained(self) -> str:
        return {
            Condition.BALANCED: tr("the network is balanced"),
            Condition.UNBALANCED: tr("EPANET did not converge"),
            Condition.UNSTABLE: tr("EPANET converged only with the status of every link held fixed"),
            Condition.DISCONNECTED: tr("closed links or throttled valves cut customers off from every source"),
            Condition.PUMP_OFF_CURVE: tr("a pump can't deliver the head or flow asked of it"),
            Condition.VALVE_SHORT: tr("a valve can't deliver its set flow or pressure"),
            Condition.NEGATIVE_PRESSURE: tr("a junction with demand has a negative pressure"),
            Condition.UNSOLVABLE: tr("EPANET could not solve the equations"),
        }[self]


UNSOUND = (Condition.UNBALANCED, Condition.UNSTABLE, Condition.DISCONNECTED, Condition.UNSOLVABLE)


class State(NamedTuple):
    """Arrays in the order of `Network.nodes` and `Network.links`, in the model's units."""

    time: int
    condition: Condition
    head: np.ndarray
    pressure: np.ndarray
    #: At a reservoir or tank, the flow into it.
    demand: np.ndarray
    flow: np.ndarray
    velocity: np.ndarray
    status: np.ndarray
    #: The junctions with demand that no open path joins to a source.
    cut_off: tuple[int, ...] = ()

    @property
    def sound(self) -> bool:
        """Whether the figures can be trusted. A state that is not sound is never feasible."""
        return self.condition not in UNSOUND

    @property
    def is_open(self) -> np.ndarray:
        return self.status >= OPEN
