"""What `auto` remembers from one task to the next, and where it lets each new task start."""

from __future__ import annotations

import math

import numpy as np

from ..evaluate.space import Design, Space
from .outcome import Candidate
from .pricing import Multipliers
from .settings import Settings
from .steps import LINES, OPENING, ROUTE, Start, Step
from .tasks import Basin, Findings, Order

#: The share of its suspicion that a pipe keeps from one task to the next, so that each is tried again in time.
_REMEMBERED = 0.93
#: Rounding takes longer than hopping, so it is kept for basins within this share of the way from the lowest to the
#: incumbent.
_WORTH_ROUNDING = 0.4


class Archive:
    def __init__(self, space: Space, settings: Settings, seed: int) -> None:
        self._groups, self._settings = space.choices.count, settings
        self._random = np.random.default_rng(seed)
        self.incumbent: Candidate | None = None
        self.elite: list[Basin] = []
        self._multipliers: Multipliers | None = None
        self._suspicion = np.zeros(self._groups)
        #: Where each independent line of hops stands, and for how many tasks it has not gained.
        self._lines: dict[Start, tuple[Basin, int]] = {}
        if space.hint:
            self._lines[Start.FIRST_LINE] = (Basin(math.inf, space.hint, False), 0)

    @property
    def feasible(self) -> bool:
        return self.incumbent is not None and not self.incumbent.violation

    def order(self, step: Step) -> Order:
        return Order(self._start(step.start), self._record(), self._multipliers, self._suspicion)

    def learn(self, step: Step, findings: Findings) -> None:
        self._multipliers = findings.multipliers or self._multipliers
        if findings.suspicion is not None:
            self._suspicion = _REMEMBERED * np.maximum(self._suspicion, findings.suspicion)
        basin, distinct = findings.basin, self._settings.distinct
        if step.start in LINES:
            self._advance(step.start, basin)
        elif basin and step in OPENING:
            self._lines.setdefault(Start.FIRST_LINE if step is ROUTE else Start.SECOND_LINE, (basin, 0))
        if basin and math.isfinite(cost := basin.relaxed_cost):
            others = [other for other in self.elite if abs(other.relaxed_cost - cost) > distinct * abs(cost)]
            self.elite = sorted([*others, basin], key=lambda other: other.relaxed_cost)[: self._settings.elite]

    def _advance(self, line: Start, basin: Basin | None) -> None:
        """A line that has stopped gaining starts afresh, the sooner the smaller the network."""
        last, idle = self._lines.pop(line, (None, 0))
        if basin:
            gained = not last or basin.relaxed_cost < last.relaxed_cost * (1 - 5 * self._settings.distinct)
            idle = 0 if gained else idle + 1
            if idle < min(4, 1 + self._groups // 20):
                self._lines[line] = (basin, idle)

    def _start(self, start: Start) -> Design | None:
        if start in LINES:
            return self._lines[start][0].design if start in self._lines else None
        if start is Start.AFRESH:
            return None
        if self.elite and (start is Start.ELITE or (start is Start.EITHER and self._random.random() < 0.5)):
            return self.elite[min(self._random.geometric(0.5), len(self.elite)) - 1].design
        return self.incumbent.design if self.incumbent else None

    def _record(self) -> float:
        if self.incumbent is None or not self.feasible:
            return math.inf
        record = self.incumbent.cost
        if self.elite and self._groups > self._settings.few_groups:
            lowest = self.elite[0].relaxed_cost
            record = min(record, lowest + _WORTH_ROUNDING * (record - lowest))
        return record
