"""A solver that can be put at any time with any tank levels, and run from there with the least overhead."""

from __future__ import annotations

from collections.abc import Sequence
from ctypes import byref, c_double, c_int, c_long

import numpy as np

from ..network.model import Network
from .library import LinkValue, NodeValue, TimeValue
from .solver import Solver, pointer_to
from .state import UNSOUND

#: Below this many links a solve is over sooner than another thread could take the GIL and give it back.
_FEW_LINKS = 200
_RULE_COUNT = 6  # EN_RULECOUNT
#: As plain integers, which ctypes passes fastest.
_LEVEL, _PRESSURE, _NOW = int(NodeValue.LEVEL), int(NodeValue.PRESSURE), int(TimeValue.NOW)
_SETTING, _POWER = int(LinkValue.SETTING), int(LinkValue.POWER)


class Stepper(Solver):
    """`pressure` is overwritten by each `balance`. Nothing here looks for cut-off junctions."""

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self.pressure = np.zeros(self.graph.node_count)
        self._pressure_pointer = pointer_to(self.pressure)
        self._first_tank = self.graph.node_count - len(network.tanks)
        self._per_head = network.units.pressure_per_head
        # Rounding could put a level a hair outside its tank, which EPANET refuses.
        self._ranges = [(tank.min_level, tank.max_level) if tank.diameter else None for tank in network.tanks]
        self._solving = self._holding if len(self.graph.start) < _FEW_LINKS else self._releasing
        self._number, self._seconds = c_double(), c_long()
        self._number_pointer, self._seconds_pointer = byref(self._number), byref(self._seconds)

    def restart(self, time: int, levels: Sequence[float], warm: bool) -> None:
        """Every link goes back to its initial status."""
        self.set_levels(levels)
        self.start(warm)
        self._holding.EN_settimeparam(self._project, _NOW, c_long(time))

    def set_levels(self, levels: Sequence[float]) -> None:
        library, project = self._holding, self._project
        for node, (level, limits) in enumerate(zip(levels, self._ranges), self._first_tank + 1):
            if limits:
                library.EN_setnodevalue(project, node, _LEVEL, c_double(min(max(level, limits[0]), limits[1])))

    def set_premise(self, rule: int, premise: int, value: float) -> None:
        """The value that a condition of a rule compares with. Rules count back from the last, which is -1."""
        count = c_int()
        self._call("EN_getcount", _RULE_COUNT, byref(count))
        self._call("EN_setpremisevalue", count.value + rule + 1, premise + 1, c_double(value))

    def set_setting(self, link: int, setting: float) -> None:
        self._holding.EN_setlinkvalue(self._project, link + 1, _SETTING, c_double(setting))

    def balance(self) -> bool:
        """Solves at the present time, and says whether EPANET converged."""
        code = self._solving.EN_runH(self._project, self._seconds_pointer)
        self._holding.EN_getnodevalues(self._project, _PRESSURE, self._pressure_pointer)
        self._must_start_cold = bool(code) and self._condition(code) in UNSOUND
        return not self._must_start_cold

    def power(self, link: int) -> float:
        self._holding.EN_getlinkvalue(self._project, link + 1, _POWER, self._number_pointer)
        return self._number.value

    def next_event(self) -> tuple[int, list[float]]:
        """Moves on, and returns the seconds that took and the tanks' levels."""
        library, project, levels = self._holding, self._project, []
        library.EN_nextH(project, self._seconds_pointer)
        for node in range(self._first_tank + 1, self.graph.node_count + 1):
            library.EN_getnodevalue(project, node, _PRESSURE, self._number_pointer)
            levels.append(self._number.value / self._per_head)
        return self._seconds.value, levels
