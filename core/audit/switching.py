"""The limits on when pumps are switched on: how often, and at which hours."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..hydraulics.state import OPEN
from ..network.elements import Pump
from ..network.model import Network
from ..tables.times import DAY
from ..text import tr
from .replay import Replay

#: The status of a link that was told to close. Lower ones are closures that the hydraulics made.
_SWITCHED_OFF = OPEN - 1


class OffHours(NamedTuple):
    """From `start` to `end` by the clock. An empty `pump` means every scheduled pump."""

    pump: str
    start: int
    end: int

    def covers(self, time: int, length: int) -> bool:
        """Whether it overlaps a period that starts at this clock time."""
        span = (self.end - self.start) % DAY or DAY
        return (time - self.start) % DAY < span or (self.start - time) % DAY < length


@dataclass(frozen=True)
class PumpLimits:
    """They bind the pumps that are named, and no others."""

    pumps: tuple[str, ...]
    #: For each pump, around the clock.
    max_starts: int | None = None
    off_hours: tuple[OffHours, ...] = ()

    def may_run(self, pump: str, time: int, length: int) -> bool:
        """In all of a span that starts at this clock time."""
        return not any(hours.covers(time, length) for hours in self.off_hours if hours.pump in ("", pump))

    def broken(self, network: Network, replay: Replay) -> Iterator[tuple[int, Pump, str]]:
        """The time, pump and clause of each limit that a run breaks."""
        times, start = replay.times, network.time("START CLOCKTIME")
        for pump, on in zip(network.pumps, switched_on(network, replay).T):
            if pump.name not in self.pumps:
                continue
            for step in np.flatnonzero(on):
                if not self.may_run(pump.name, start + times[step], times[step + 1] - times[step]):
                    yield times[step], pump, tr("pump '{name}' runs into its hours off", name=pump.name)
                    break
            starts = np.flatnonzero(on & ~np.roll(on, 1))
            if self.max_starts is not None and len(starts) > self.max_starts:
                text = tr("pump '{name}' passes its limit of starts, making {count} in all")
                yield times[starts[self.max_starts]], pump, text.format(name=pump.name, count=len(starts))


def switched_on(network: Network, replay: Replay) -> np.ndarray:
    """For each step that lasts and each pump, whether it is told to run, even if a full tank or the head stops it."""
    shape = (len(replay.times) - 1 if replay.times else 0, len(network.pumps))
    on = np.reshape(replay.pump_statuses[: shape[0]], shape) != _SWITCHED_OFF
    draws = np.reshape(replay.kilowatts[: shape[0]], shape) > 1e-9
    seconds = np.array(replay.times[:-1], dtype=int) + network.time("PATTERN START")
    periods = seconds // (network.time("PATTERN TIMESTEP") or 3600)
    for place, pump in enumerate(network.pumps):
        # A speed of zero does not change the status of a pump that the hydraulics had stopped already.
        if pump.pattern in network.patterns:
            on[:, place] &= np.take(network.patterns[pump.pattern].multipliers, periods, mode="wrap") > 0
    return on | draws
