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
from .outcome import Outcome
from .problem import CalibrationProblem
from .statistics import Spread, persistence, spread_of, typical_error

DETERMINED, UNDETERMINED, ON_BOUND = "determined", "undetermined", "on bound"
#: A group is determined if half its interval is within this share of the usual spread: 23% for C and n.
_NARROW = 0.7
#: A logger is suspect if it errs this many times more than is typical, and by this much of a usual error.
_WILD, _NOTICEABLE = 4.0, 0.4


class Estimate(NamedTuple):
    group: str
    pipes: list[int]
    before: float
    roughness: float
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
    def spread(self) -> Spread:
        problem, fitted = self.problem, self.problem.fitted
        errors = (self.after.computed - problem.observed) * problem.scale
        kinds = np.array([observation.quantity for observation in problem.observations])
        spread = spread_of(
            errors[fitted],
            (self.sensitivities * problem.scale[:, None])[fitted],
            kinds[fitted],
            problem.spread,
            problem.robust,
        )
        times = np.array([observation.time for observation in problem.observations])
        used = (places[fitted[places]] for places in problem.loggers.values())
        series = [errors[places[np.argsort(times[places], kind="stable")]] for places in used if len(places)]
        return spread._replace(half_width=spread.half_width * persistence(series) ** 0.5)

    @cached_property
    def estimates(self) -> list[Estimate]:
        problem, (least, most) = self.problem, self.problem.bounds
        found = []
        for (group, pipes), before, value, half, unseen in zip(
            problem.members.items(), problem.present, self.values, self.spread.half_width, self.unseen
        ):
            on_bound = min(np.log(value / least), np.log(most / value)) < 2e-3 * np.log(most / least)
            verdict = ON_BOUND if on_bound else DETERMINED if half < _NARROW * problem.spread else UNDETERMINED
            low, high = np.clip(value * np.exp(np.clip([-half, half], -50, 50)), least, most).tolist()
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
        threshold = max(_WILD * typical_error(standard[problem.fitted]), _NOTICEABLE)
        return [
            Logger(
                *key,
                places,
                float(errors[places].mean()),
                _rms(errors[places]),
                _rms(earlier[places]),
                _rms(standard[places]) > threshold,
                bool(self.held_out[places].all()),
            )
            for key, places in problem.loggers.items()
        ]


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
