"""When each pump runs, to the minute, and how fast; and the changes that a search makes to that."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..tables.times import DAY
from .problem import SchedulingProblem

MINUTES_A_DAY = DAY // 60


class Timetable(NamedTuple):
    """A column for each scheduled pump. It repeats: the last minute is followed by the first."""

    #: By minute.
    on: np.ndarray
    #: By period: the speed at which the pump runs, or would if it were on.
    speeds: np.ndarray

    @property
    def settings(self) -> np.ndarray:
        """By minute: each pump's speed, or zero."""
        return self.on * np.repeat(self.speeds, len(self.on) // len(self.speeds), axis=0)

    def orders(self) -> list[tuple[int, list[float]]]:
        """The settings from the start, from each second at which one changes, and as it begins again."""
        settings = self.settings
        minutes = [0, *(1 + np.flatnonzero(np.diff(settings, axis=0).any(axis=1))).tolist(), len(settings)]
        return [(60 * minute, settings[minute % len(settings)].tolist()) for minute in minutes]


def spells(states: np.ndarray) -> list[tuple[int, int]]:
    """The first row and the length of each unbroken spell of True, around the clock. None if it never changes."""
    before = np.roll(states, 1)
    firsts, ends = np.flatnonzero(states & ~before), np.flatnonzero(~states & before)
    if len(firsts) and ends[0] < firsts[0]:
        ends = np.roll(ends, -1)
    return list(zip(firsts.tolist(), ((ends - firsts) % len(states)).tolist()))


def span(first: int, length: int, rows: int) -> np.ndarray:
    return np.arange(first, first + length) % rows


class Switching:
    """The limits on switching as a search keeps them, in minutes. Pumps switch at multiples of `grain`."""

    def __init__(self, problem: SchedulingProblem) -> None:
        self.grain = problem.grain // 60
        self.minutes = problem.horizon // 60
        self.allowed = np.repeat(problem.may_run_by(problem.grain), self.grain, axis=0)
        self.least_run = -(-problem.min_run // problem.grain) * self.grain
        self._most, self._daily = (
            self.minutes if limit is None else limit for limit in (problem.max_starts, problem.max_daily_starts)
        )

    def spare_starts(self, states: np.ndarray, minute: int) -> int:
        """How many more starts a pump may make on the day of this minute."""
        days = [first // MINUTES_A_DAY for first, _ in spells(states)]
        return min(self._most - len(days), self._daily - days.count(minute // MINUTES_A_DAY))

    def mended(self, on: np.ndarray) -> np.ndarray:
        """Within the hours off, the least run and the starts, with few minutes changed."""
        on = on & self.allowed
        for states, allowed in zip(on.T, self.allowed.T):
            self._lengthen(states, allowed)
            while self._drop_start(states, allowed):
                pass
        return on

    def _lengthen(self, states: np.ndarray, allowed: np.ndarray) -> None:
        while short := [spell for spell in spells(states) if spell[1] < self.least_run]:
            first, length = short[0]
            states[span(first, length, self.minutes)] = False
            if 2 * length >= self.least_run:
                earlier = range(0, self.least_run - length + 1, self.grain)
                longer = (span(first - shift, self.least_run, self.minutes) for shift in earlier)
                states[next((rows for rows in longer if allowed[rows].all()), slice(0))] = True

    def _drop_start(self, states: np.ndarray, allowed: np.ndarray) -> bool:
        """Where there are too many, the shortest run goes, or the shortest rest before one."""
        runs = spells(states)
        days = [first // MINUTES_A_DAY for first, _ in runs]
        excess = {
            first for (first, _), day in zip(runs, days) if len(runs) > self._most or days.count(day) > self._daily
        }
        if not excess:
            return False
        choices = [span(*run, self.minutes) for run in runs if run[0] in excess]
        rests = [span(*rest, self.minutes) for rest in spells(~states) if sum(rest) % self.minutes in excess]
        states[min(choices + [rows for rows in rests if allowed[rows].all()], key=len)] ^= True
        return True

    def perturbed(self, on: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A change of the kind that shifting starts and stops can't make."""
        on, minutes = on.copy(), self.minutes
        for _ in range(rng.integers(1, 3)):
            pump, other = rng.integers(on.shape[1], size=2)
            first = self.grain * int(rng.integers(minutes // self.grain))
            length = max(self.grain * int(rng.uniform(30, 300) // self.grain), self.grain, self.least_run)
            states, window, choice = on[:, pump], span(first, length, minutes), rng.random()
            runs, rests = spells(states), spells(~states)
            if not runs or choice < 0.25:
                states[window] = not states[first]
            elif choice < 0.4 and other != pump:
                on[window, pump], on[window, other] = on[window, other], on[window, pump]
            else:
                # A run or a rest goes, and may come back elsewhere.
                old, length = (runs + rests)[rng.integers(2 * len(runs))]
                was = states[old]
                states[span(old, length, minutes)] = not was
                if choice < 0.75:
                    states[span(first, length, minutes)] = was
        return self.mended(on)
