"""A finished calibration, with how far to trust it. Every figure comes from the replay of `network`."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..audit.result import SearchResult
from ..audit.verdict import Audit
from ..network.model import Network
from ..search import Search
from .judge import Fit
from .offsets import Offsets
from .outcome import Outcome
from .problem import CalibrationProblem
from .statistics import Spread, spread_of, typical_error
from .unknowns import OFFSETS

DETERMINED, UNDETERMINED, ON_BOUND = "determined", "undetermined", "on bound"
#: A group is determined if half its interval is within this share of the usual spread: 23% for C and n.
NARROW = 0.7
#: The power of roughness that headloss goes with. Darcy-Weisbach's is that of Shifrinson's formula for rough pipes.
_POWERS = {"H-W": -1.852, "D-W": 0.25, "C-M": 2.0}
#: A logger is suspect if it errs this many times more than is typical, and by this much of a usual error.
_WILD, _NOTICEABLE = 4.0, 0.4
#: It must also err by this many times the loggers' accuracy.
_BEYOND_ACCURACY = 3.0


class Estimate(NamedTuple):
    group: str
    pipes: list[int]
    before: float
    roughness: float
    low: float
    high: float
    verdict: str


class Adjustment(NamedTuple):
    """A demand factor or a valve's loss coefficient, with its 95% interval."""

    name: str
    before: float
    value: float
    low: float
    high: float
    verdict: str


class Logger(NamedTuple):
    """Errors are computed minus observed."""

    name: str
    quantity: str
    readings: np.ndarray
    mean_error: float
    rmse: float
    rmse_before: float
    suspect: bool
    held_out: bool
    #: By how much it reads too high, where offsets were fitted.
    offset: float | None = None


@dataclass
class CalibrationResult(SearchResult):
    problem: CalibrationProblem
    search: Search
    #: The model with the roughness applied.
    network: Network
    values: np.ndarray
    #: The groups on which no reading depends. Their pipes keep their own roughness.
    unseen: np.ndarray
    before: Fit
    after: Fit
    sensitivities: np.ndarray
    outcome: Outcome
    history: list[tuple[float, float]]
    seconds: float
    warnings: list[str]
    audit: Audit = field(default_factory=Audit)
    #: The demand factors, then the valves' loss coefficients.
    others: np.ndarray = field(default_factory=lambda: np.zeros(0))

    @property
    def rmse(self) -> float:
        return self.problem.rmse(self.after.computed)

    @property
    def rmse_before(self) -> float:
        return self.problem.rmse(self.before.computed)

    @cached_property
    def held_out(self) -> np.ndarray:
        return np.array([observation.held_out for observation in self.problem.observations])

    @property
    def rmse_held_out(self) -> float | None:
        return self.problem.rmse(self.after.computed, self.held_out) if self.held_out.any() else None

    @cached_property
    def offsets(self) -> Offsets:
        return Offsets(self.problem)

    @cached_property
    def errors(self) -> np.ndarray:
        """Of the fitted readings, in usual errors and by weight."""
        return ((self.after.computed - self.problem.observed) * self.problem.scale)[self.problem.fitted]

    @cached_property
    def _point(self) -> np.ndarray:
        return np.concatenate([self.values, self.others])

    @cached_property
    def _free(self) -> np.ndarray:
        return self.problem.free | (self._point != self.problem.start)

    @cached_property
    def slopes(self) -> np.ndarray:
        """Of `errors`, for a change by its usual spread in each unknown that was fitted."""
        problem = self.problem
        by_spread = (np.where(problem.is_valve, self._point, 1.0) * problem.spreads)[self._free]
        return (self.sensitivities[:, self._free] * problem.scale[:, None])[problem.fitted] * by_spread

    def spread_for(self, errors: np.ndarray, slopes: np.ndarray) -> Spread:
        problem = self.problem
        fitted_at = self.outcome.noise if OFFSETS in problem.also_fit else None
        return spread_of(errors, slopes, self.offsets, problem.offset, problem.robust, fitted_at)

    @cached_property
    def spread(self) -> Spread:
        """Its widths are those of the logarithms of the unknowns that were fitted."""
        spread = self.spread_for(self.errors, self.slopes)
        return spread._replace(half_width=spread.half_width * self.problem.spreads[self._free])

    def _adjustments(self, names: list[str], first: int) -> list[Adjustment]:
        problem, places, found = self.problem, np.cumsum(self._free) - 1, []
        for unknown, name in enumerate(names, first):
            if self._free[unknown]:
                value, half = float(self._point[unknown]), min(self.spread.half_width[places[unknown]], 50)
                least, most = (float(limit[unknown]) for limit in problem.limits)
                verdict = DETERMINED if half < NARROW * problem.spreads[unknown] else UNDETERMINED
                low, high = np.clip(value * np.exp([-half, half]), least, most).tolist()
                verdict = verdict if 1.001 * least < value < 0.999 * most else ON_BOUND
                found.append(Adjustment(name, float(problem.start[unknown]), value, low, high, verdict))
        return found

    @cached_property
    def demand_factors(self) -> list[Adjustment]:
        return self._adjustments(self.problem.demand_names, len(self.values))

    @cached_property
    def throttled_valves(self) -> list[Adjustment]:
        """The other valves stay as the model has them."""
        problem, links = self.problem, self.problem.network.links
        names = [links[link].name for link in problem.valves]
        return self._adjustments(names, len(self.values) + len(problem.demand_names))

    @cached_property
    def fitted_offsets(self) -> dict[tuple[str, str], float]:
        """By how much each logger reads too high, in its own unit."""
        problem = self.problem
        if OFFSETS not in problem.also_fit or not self.outcome.noise:
            return {}
        found = -self.offsets.likeliest(self.errors, self.outcome.noise.effective, problem.offset)
        return {k: float(v * problem.usual_error[problem.loggers[k][0]]) for k, v in zip(self.offsets.keys, found)}

    @property
    def rmse_less_offsets(self) -> float | None:
        """Against the readings corrected by the fitted offsets, which no model can hold."""
        shifts = [self.fitted_offsets.get((o.name, o.quantity), 0.0) for o in self.problem.observations]
        return self.problem.rmse(self.after.computed + shifts) if self.fitted_offsets else None

    @cached_property
    def estimates(self) -> list[Estimate]:
        problem, (least, most) = self.problem, self.problem.bounds
        found, power = [], _POWERS[problem.network.units.headloss]
        for (group, pipes), before, value, half, unseen in zip(
            problem.members.items(), problem.present, self.values, self.spread.half_width, self.unseen
        ):
            on_bound = min(np.log(value / least), np.log(most / value)) < 2e-3 * np.log(most / least)
            verdict = ON_BOUND if on_bound else DETERMINED if half < NARROW * problem.spread else UNDETERMINED
            # Errors add to the headloss, not to its logarithm, so they reach further on the smooth side.
            smoother = np.log(max(1 - abs(power) * half, 1e-12)) / power
            ends = sorted([smoother, np.copysign(half, power)])
            low, high = np.clip(value * np.exp(np.clip(ends, -50, 50)), least, most).tolist()
            if unseen:
                verdict, low, high = UNDETERMINED, least, most
            found.append(Estimate(group, pipes, float(before), float(value), low, high, verdict))
        return found

    @cached_property
    def loggers(self) -> list[Logger]:
        problem = self.problem
        errors, earlier = self.after.computed - problem.observed, self.before.computed - problem.observed
        # A reading hides the part of its error by which it has pulled the fit.
        standard = errors / problem.usual_error
        standard[problem.fitted] /= np.sqrt(np.maximum(1 - self.spread.leverage, 0.05))
        threshold = max(_WILD * typical_error(standard[problem.fitted]), _NOTICEABLE, _BEYOND_ACCURACY * problem.offset)
        return [
            Logger(
                *key,
                places,
                float(errors[places].mean()),
                _rms(errors[places]),
                _rms(earlier[places]),
                _rms(standard[places]) > threshold,
                bool(self.held_out[places].all()),
                self.fitted_offsets.get(key),
            )
            for key, places in problem.loggers.items()
        ]


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
