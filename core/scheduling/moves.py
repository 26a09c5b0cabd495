"""The small changes to a timetable that a linear program chooses among.

The run is cut into slots in which no pump switches and no price or demand changes. A move switches one pump the other
way for part of a slot, or changes its speed for a period.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .plant import Plant
from .timetable import Switching, Timetable, span, spells

#: The change of relative speed that goes with a minute of reach.
_SPEED_A_MINUTE = 0.001
#: In minutes. Slots follow the model's patterns only so finely, and a new run or rest is no shorter.
_FINEST_PATTERN, _SHORTEST_NEW = 15, 10
#: The new runs and rests that are tried at once, for each pump.
_NEW_TRIED = 12


class Toggle(NamedTuple):
    """Its amount is in grains. It moves the switch at `edge`, or makes a new run or rest if `edge` is None."""

    pump: int
    slot: int
    edge: int | None = None
    #: 1 for later, -1 for earlier.
    direction: int = 1
    #: The minutes that the switch must move before it comes to this slot.
    distance: int = 0


class SpeedChange(NamedTuple):
    """Its amount is the share of `change` that is made."""

    pump: int
    period: int
    change: float


class Moves:
    """The toggles, then the changes of speed. No switch moves more than `reach` minutes.

    `rng` picks the new runs and rests to try. Without it there are no toggles.
    """

    def __init__(
        self, plant: Plant, switching: Switching, timetable: Timetable, reach: int, rng: np.random.Generator | None
    ):
        self.timetable, self._plant, self._switching, self._reach = timetable, plant, switching, reach
        on, grain, self._period = timetable.on, switching.grain, plant.problem.period // 60
        pattern = plant.model.time("PATTERN TIMESTEP") // 60
        regular = math.gcd(self._period, pattern) if grain == 1 else self._period
        regular = regular if regular >= _FINEST_PATTERN else self._period
        changes = np.diff(np.hstack([on, switching.allowed]), axis=0).any(axis=1)
        #: The minute at which each slot begins, and the end of the last.
        self.edges = np.union1d(1 + np.flatnonzero(changes), np.arange(0, len(on) + 1, regular))
        self.lengths = np.diff(self.edges)
        self.toggles = [toggle for pump in range(on.shape[1]) for toggle in self._toggles(pump, rng)] if rng else []
        self.speed_changes = [change for pump in np.flatnonzero(plant.variable) for change in self._speed_changes(pump)]

    def __len__(self) -> int:
        return len(self.toggles) + len(self.speed_changes)

    @property
    def is_toggle(self) -> np.ndarray:
        return np.arange(len(self)) < len(self.toggles)

    def _toggles(self, pump: int, rng: np.random.Generator) -> list[Toggle]:
        switching, slots, found = self._switching, len(self.lengths), []
        states = self.timetable.on[:, pump]
        on, allowed = states[self.edges[:-1]], switching.allowed[self.edges[:-1], pump]
        for after in np.flatnonzero(on != np.roll(on, 1)).tolist():
            for direction, first in ((1, after), (-1, (after - 1) % slots)):
                slot, distance = first, 0
                while on[slot] == on[first] and allowed[slot] and distance < self._reach:
                    found.append(Toggle(pump, slot, int(self.edges[after]), direction, distance))
                    slot, distance = (slot + direction) % slots, distance + int(self.lengths[slot])
        free = allowed & (on == np.roll(on, 1)) & (on == np.roll(on, -1)) & (self.lengths >= _SHORTEST_NEW)
        # A rest must leave a whole run on each side.
        for first, length in spells(states) if switching.least_run else ():
            into = (self.edges[:-1] - first) % len(states)
            free &= (into >= length) | (
                (into >= switching.least_run) & (into + self.lengths + switching.least_run <= length)
            )
        tried = rng.permutation(np.flatnonzero(free))[:_NEW_TRIED].tolist()
        return found + [Toggle(pump, slot) for slot in tried if switching.spare_starts(states, self.edges[slot]) > 0]

    def _speed_changes(self, pump: int) -> list[SpeedChange]:
        running = self.timetable.on[:, pump].reshape(-1, self._period).any(axis=1)
        speeds, most = self.timetable.speeds[:, pump], min(self._reach, 120) * _SPEED_A_MINUTE
        return [
            SpeedChange(pump, period, change)
            for period in np.flatnonzero(running).tolist()
            for bound in (self._plant.least_speeds[pump], self._plant.top_speeds[pump])
            if abs(change := float(np.clip(bound - speeds[period], -most, most))) > 1e-6
        ]

    def in_slots(self) -> list[list[tuple[int, int, float, float]]]:
        """For each slot, the moves that act in it: their number, pump, its new setting, and the amount that takes."""
        on, speeds = self.timetable
        periods, found = self.edges[:-1] // self._period, [[] for _ in self.lengths]  # type: ignore[var-annotated]
        for number, (pump, slot, *_) in enumerate(self.toggles):
            setting = 0.0 if on[self.edges[slot], pump] else speeds[periods[slot], pump]
            found[slot].append((number, pump, setting, self.lengths[slot] / self._switching.grain))
        for number, (pump, period, change) in enumerate(self.speed_changes, len(self.toggles)):
            for slot in np.flatnonzero((periods == period) & on[self.edges[:-1], pump]):
                found[slot].append((number, pump, speeds[period, pump] + change, 1.0))
        return found

    def most(self, share: float) -> np.ndarray:
        """The greatest amount of each move, with this share of the reach."""
        grain = self._switching.grain
        reach = max(int(share * self._reach / grain), 1) * grain
        minutes = [
            min(
                self.lengths[toggle.slot], max(reach, _SHORTEST_NEW) if toggle.edge is None else reach - toggle.distance
            )
            for toggle in self.toggles
        ]
        return np.array([max(own, 0) // grain for own in minutes] + [share] * len(self.speed_changes), dtype=float)

    def rows(self) -> tuple[np.ndarray, np.ndarray]:
        """What binds the moves together, as rows · amounts ≥ floors."""
        rows: list[tuple[dict[int, float], float]] = []
        grain, minutes = self._switching.grain, self._switching.minutes
        at_edge: dict[tuple[int, int | None], dict[int, float]] = {}
        for number, toggle in enumerate(self.toggles):
            at_edge.setdefault((toggle.pump, toggle.edge), {})[number] = toggle.direction * grain
            if toggle.distance:  # A switch passes through the nearer slot first.
                nearer = self.lengths[self.toggles[number - 1].slot]
                rows.append(({number - 1: 1 / nearer, number: -1 / self.lengths[toggle.slot]}, 0.0))
        for pump, states in enumerate(self.timetable.on.T):
            for own, least in ((states, self._switching.least_run), (~states, 0)):
                for first, length in spells(own):
                    row = {number: -value for number, value in at_edge.get((pump, first), {}).items()}
                    rows.append(({**row, **at_edge.get((pump, (first + length) % minutes), {})}, least - length))
        for number, (down, up) in enumerate(zip(self.speed_changes, self.speed_changes[1:]), len(self.toggles)):
            if down[:2] == up[:2]:
                rows.append(({number: -1.0, number + 1: -1.0}, -1.0))
        rows += self._slowed_or_stopped()
        matrix = np.zeros((len(rows), len(self)))
        for line, (row, _) in zip(matrix, rows):
            line[list(row)] = list(row.values())
        return matrix, np.array([floor for _, floor in rows])

    def _slowed_or_stopped(self) -> list[tuple[dict[int, float], float]]:
        """Minutes in which a pump is stopped gain nothing more from a change of its speed."""
        running = self.timetable.on.reshape(-1, self._period, self.timetable.on.shape[1]).sum(axis=1)
        stops: dict[tuple[int, int], dict[int, float]] = {}
        for number, (pump, slot, *_) in enumerate(self.toggles if self.speed_changes else ()):
            if self.timetable.on[self.edges[slot], pump]:
                period = int(self.edges[slot]) // self._period
                stops.setdefault((pump, period), {})[number] = -self._switching.grain / running[period, pump]
        changes = enumerate(self.speed_changes, len(self.toggles))
        return [({**stops[change[:2]], number: -1.0}, -1.0) for number, change in changes if change[:2] in stops]

    def within_starts(self, amounts: np.ndarray, most: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest amounts that keep only the largest new runs and rests that there are starts for."""
        switching, least, most = self._switching, np.zeros(len(self)), most.copy()
        made = np.zeros(self.timetable.on.shape[1])
        for number in np.argsort(-amounts[: len(self.toggles)], kind="stable"):
            pump, slot, edge, *_ = self.toggles[number]
            if edge is None:
                states, minute = self.timetable.on[:, pump], self.edges[slot]
                shortest = max(_SHORTEST_NEW, 0 if states[minute] else switching.least_run)
                wanted = 2 * amounts[number] * switching.grain >= max(shortest, switching.grain)
                if wanted and made[pump] < switching.spare_starts(states, minute):
                    made[pump] += 1
                    least[number] = min(shortest // switching.grain, most[number])
                else:
                    most[number] = 0
        return least, most

    def applied(self, amounts: np.ndarray) -> Timetable:
        """The amounts of toggles are whole."""
        on, speeds = self.timetable.on.copy(), self.timetable.speeds.copy()
        shifts: dict[tuple[int, int], int] = {}
        for (pump, slot, edge, direction, _), amount in zip(self.toggles, amounts):
            minutes = int(amount) * self._switching.grain
            if edge is None:
                on[span(self.edges[slot], minutes, len(on)), pump] = not self.timetable.on[self.edges[slot], pump]
            else:
                shifts[pump, edge] = shifts.get((pump, edge), 0) + direction * minutes
        for (pump, edge), shift in shifts.items():
            on[span(min(edge, edge + shift), abs(shift), len(on)), pump] ^= True
        for (pump, period, change), amount in zip(self.speed_changes, amounts[len(self.toggles) :]):
            speeds[period, pump] += change * amount
        # A drive is set to a thousandth of full speed.
        rounded = np.clip(speeds.round(3), self._plant.least_speeds, self._plant.top_speeds)
        return Timetable(self._switching.mended(on), rounded)
