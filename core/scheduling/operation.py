"""A model run in full, and what it costs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from ..audit.breaches import breaches
from ..audit.brief import Brief
from ..audit.case import Case
from ..audit.replay import Replay, replays
from ..audit.switching import SWITCHED_OFF
from ..audit.verdict import Audit, audit
from ..conditions.loading import Loading
from ..hydraulics.library import LinkValue
from ..hydraulics.solver import Solver
from ..hydraulics.state import State
from ..network.elements import Tank
from ..network.findings import Finding
from ..network.model import Network
from .charges import DemandCharges
from .pricing import price_table
from .problem import SchedulingProblem


@dataclass
class Operation:
    """Arrays have a row for each hydraulic step, and a column for each of the model's pumps or tanks."""

    problem: SchedulingProblem
    model: Network
    states: list[State]
    kilowatts: np.ndarray
    speeds: np.ndarray
    #: The same run as the audit sees it, which ends at the first state that can't be trusted.
    replay: Replay

    @classmethod
    def of(cls, problem: SchedulingProblem, model: Network, most_steps: int | None = None) -> Operation:
        pumps = range(len(model.pipes), len(model.pipes) + len(model.pumps))
        states, kilowatts, speeds, replay = [], [], [], Replay(model, Loading(""), keep_states=False)
        with Solver(model) as solver:
            for state in islice(solver.run(), most_steps):
                states.append(state)
                replay.add(state, solver)
                kilowatts.append([solver.link_value(pump, LinkValue.POWER) for pump in pumps])
                speeds.append([solver.link_value(pump, LinkValue.SETTING) for pump in pumps])
        return cls(problem, model, states, np.nan_to_num(kilowatts), np.array(speeds), replay)

    @cached_property
    def times(self) -> np.ndarray:
        return np.array([state.time for state in self.states])

    @property
    def complete(self) -> bool:
        return bool(self.times[-1] >= self.model.duration)

    @cached_property
    def levels(self) -> np.ndarray:
        tanks = self.model.tanks
        return np.array([state.head[len(state.head) - len(tanks) :] for state in self.states]) - [
            tank.elevation for tank in tanks
        ]

    @cached_property
    def hours(self) -> np.ndarray:
        return np.diff(self.times, append=self.times[-1]) / 3600

    @cached_property
    def energy(self) -> np.ndarray:
        """Of each pump, in kWh."""
        return self.hours @ self.kilowatts

    @cached_property
    def costs(self) -> np.ndarray:
        prices = price_table(self.model)
        return self.hours @ (
            self.kilowatts * prices[np.minimum(self.times // self.model.time("PATTERN TIMESTEP"), len(prices) - 1)]
        )

    @cached_property
    def charges(self) -> DemandCharges:
        return DemandCharges.of(self.model, self.problem.demand_charges)

    @property
    def peaks(self) -> np.ndarray:
        """In kW, of each band that has a demand charge."""
        loads = self.charges.loads(self.times // self.model.time("PATTERN TIMESTEP"), self.kilowatts)
        return loads[self.hours > 0].max(axis=0, initial=0.0)

    @property
    def demand_charge(self) -> float:
        return float(self.peaks @ self.charges.rates)

    def settings_at(self, times: np.ndarray) -> np.ndarray:
        """The speed at which each pump is told to run, or zero."""
        steps, first = np.searchsorted(self.times, times, "right") - 1, len(self.model.pipes)
        statuses = np.array([state.status[first : first + len(self.model.pumps)] for state in self.states])
        return (self.speeds * (statuses != SWITCHED_OFF))[steps]

    @property
    def scheduled(self) -> list[int]:
        """Which of the model's pumps are scheduled."""
        return [place for place, pump in enumerate(self.model.pumps) if pump.name in self.problem.pump_limits.pumps]

    @property
    def schedule(self) -> np.ndarray:
        """Whether each scheduled pump is on in each period or, where they switch at any minute, in each minute."""
        grain = self.problem.grain
        return self.settings_at(np.arange(grain // 2, self.problem.horizon, grain))[:, self.scheduled] > 0

    @property
    def cost(self) -> float:
        return float(self.costs.sum()) + self.demand_charge

    @cached_property
    def running(self) -> np.ndarray:
        """Whether each pump runs, in each step that lasts."""
        return (self.kilowatts > 1e-9)[self.hours > 0]

    @cached_property
    def drawn(self) -> np.ndarray:
        """The volume that is gone from each tank at the end; negative if more is stored."""
        ends = zip(self.model.tanks, self.levels[0], self.levels[-1])
        return np.array([self._volume(tank, first) - self._volume(tank, last) for tank, first, last in ends])

    def _volume(self, tank: Tank, level: float) -> float:
        if tank.volume_curve:
            levels, volumes = zip(*self.model.curves[tank.volume_curve].points)
            return float(np.interp(level, levels, volumes))
        return math.pi / 4 * tank.diameter**2 * level

    @property
    def water_used(self) -> float:
        return float(self.drawn.sum())

    @property
    def holds(self) -> bool:
        """The audit's checks of the limits on this very run, which is enough for a search's candidates."""
        return not self.broken(self.problem.brief)

    def broken(self, brief: Brief) -> list[Finding]:
        runs = [self.replay, *replays(self.model, brief.loadings)]
        return breaches(Case(self.model, brief, runs), runs)

    @cached_property
    def audit(self) -> Audit:
        return audit(self.model, self.problem.brief)

    def breaches(self, starts: np.ndarray | None = None) -> list[str]:
        """Each limit that the audit finds broken, the worst first. It counts starts itself, and ignores `starts`."""
        return [finding.problem for finding in self.audit.breaches]
