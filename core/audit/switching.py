"""The limits on when pumps are switched on: how often, at which hours, for how long and how slowly."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..hydraulics.state import OPEN
from ..network.elements import Pump
from ..network.model import Network
from ..tables.times import DAY
from ..text import clock, short, tr
from .replay import Replay

#: The status of a link that was told to close. Lower ones are closures that the hydraulics made.
SWITCHED_OFF = OPEN - 1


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
    #: In seconds. A run at the end goes on into one at the start.
    min_run: int = 0
    #: For each pump, in each 24 hours from the start.
    max_daily_starts: int | None = None
    #: By pump, where it has a least relative speed.
    min_speeds: dict[str, float] = field(default_factory=dict)
    #: False for a run that the next does not follow: a pump that is on at either end neither starts nor stops there.
    repeats: bool = True

    def may_run(self, pump: str, time: int, length: int) -> bool:
        """In all of a span that starts at this clock time."""
        return not any(hours.covers(time, length) for hours in self.off_hours if hours.pump in ("", pump))

    def broken(self, network: Network, replay: Replay) -> Iterator[tuple[int, Pump, str]]:
        """The time, pump and clause of each limit that a run breaks."""
        times, start = replay.times, network.time("START CLOCKTIME")
        for place, (pump, on) in enumerate(zip(network.pumps, switched_on(network, replay).T)):
            if pump.name not in self.pumps:
                continue
            for step in np.flatnonzero(on):
                if not self.may_run(pump.name, start + times[step], times[step + 1] - times[step]):
                    moments = range(times[step], times[step + 1])
                    time = next(time for time in moments if not self.may_run(pump.name, start + time, 1))
                    text = (
                        tr("pump '{name}' runs into its hours off, at {time} by the clock")
                        if start
                        else tr("pump '{name}' runs into its hours off")
                    )
                    yield time, pump, text.format(name=pump.name, time=clock((start + time) % DAY))
                    break
            for step in np.flatnonzero(on):
                if (speed := replay.pump_speeds[step][place]) < self.min_speeds.get(pump.name, 0.0) - 1e-6:
                    text = tr("pump '{name}' runs at a speed of {speed}, below its least")
                    yield times[step], pump, text.format(name=pump.name, speed=short(speed))
                    break
            yield from self._broken_by_runs(pump, on, times)

    def _broken_by_runs(self, pump: Pump, on: np.ndarray, times: list[int]) -> Iterator[tuple[int, Pump, str]]:
        before = np.roll(on, 1) if self.repeats else np.append(on[:1], on[:-1])
        starts, stops = ([times[step] for step in np.flatnonzero(steps)] for steps in (on & ~before, before & ~on))
        if self.max_starts is not None and len(starts) > self.max_starts:
            text = tr("pump '{name}' passes its limit of starts, making {count} in all")
            yield starts[self.max_starts], pump, text.format(name=pump.name, count=len(starts))
        for day in sorted({time // DAY for time in starts}):
            own = [time for time in starts if time // DAY == day]
            if self.max_daily_starts is not None and len(own) > self.max_daily_starts:
                text = tr("pump '{name}' passes its limit of starts, making {count} on day {day}")
                yield own[self.max_daily_starts], pump, text.format(name=pump.name, count=len(own), day=day + 1)
                break
        stops += [times[-1] + stop for stop in stops[:1] if self.repeats]
        for start in starts:
            stop = next((stop for stop in stops if stop > start), None)
            if stop is not None and stop - start < self.min_run:
                text = tr("pump '{name}' runs for only {length}, less than its least run of {least}")
                yield start, pump, text.format(name=pump.name, length=clock(stop - start), least=clock(self.min_run))
                break


def switched_on(network: Network, replay: Replay) -> np.ndarray:
    """For each step that lasts and each pump, whether it is told to run, even if a full tank or the head stops it."""
    shape = (len(replay.times) - 1 if replay.times else 0, len(network.pumps))
    on = np.reshape(replay.pump_statuses[: shape[0]], shape) != SWITCHED_OFF
    draws = np.reshape(replay.kilowatts[: shape[0]], shape) > 1e-9
    # A speed of zero does not change the status of a pump that the hydraulics had stopped already.
    return (on & (np.reshape(replay.pump_speeds[: shape[0]], shape) > 0)) | draws
