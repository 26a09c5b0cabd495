"""The settings that lower mean pressure most, by successive linear programs within a shrinking trust region."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...programs import Program
from ...search import Budget
from .runs import Day, Runs

#: In m: the step of a finite difference, the first trust region, and the margin aimed at, which covers rounding.
_STEP, _RADIUS, _AIM = 0.2, 40.0, 0.02
#: A metre that the worst junction lacks outweighs this many of mean pressure.
_LACK = 5.0
_MOST_ROUNDS, _MOST_ROWS = 8, 60


class Tuned(NamedTuple):
    settings: np.ndarray
    day: Day


def tune(
    runs: Runs, start: np.ndarray, outlets: list[int], correction: np.ndarray, metre: float, budget: Budget
) -> Tuned | None:
    """The best settings at which every margin, with its `correction`, holds; None if none were found."""

    def tried(settings: np.ndarray) -> Tuned | None:
        day = runs.day(settings.tolist())
        return day and Tuned(settings, day._replace(margins=day.margins + correction))

    def merit(point: Tuned) -> float:
        return point.day.mean_pressure + _LACK * max(_AIM * metre / 2 - point.day.margins.min(), 0.0)

    here, best, radius = tried(start), None, _RADIUS * metre
    for _ in range(_MOST_ROUNDS):
        if here is None:
            break
        if here.day.margins.min() >= 0 and (best is None or here.day.mean_pressure < best.day.mean_pressure):
            best = here
        # A valve that is wide open all day feels no small change of its setting.
        settings = np.minimum(here.settings, np.max([state.pressure[outlets] for state in here.day.states], axis=0))
        probes = [tried(settings - _STEP * metre * unit) or here for unit in np.eye(len(start))]
        step = _step(here.day, [probe.day for probe in probes], settings, radius, metre, budget)
        if np.abs(step).max() < _AIM * metre / 2:
            break
        for share in (1.0, 0.3, 0.1):
            if (there := tried(np.maximum(settings + share * step, 0.0))) and merit(there) < merit(here):
                here, radius = there, radius if share == 1 else share * np.abs(step).max()
                break
        else:
            break
    if here and here.day.margins.min() >= 0 and (best is None or here.day.mean_pressure < best.day.mean_pressure):
        return here
    return best


def _step(day: Day, probes: list[Day], settings: np.ndarray, radius: float, metre: float, budget: Budget) -> np.ndarray:
    margins, lowered = np.minimum(day.margins, 1e6), np.minimum([probe.margins for probe in probes], 1e6)
    slopes = (margins - lowered).T / (_STEP * metre)
    gains = (day.mean_pressure - np.array([probe.mean_pressure for probe in probes])) / (_STEP * metre)
    # Each valve's own nearest limits, however far they are from the worst of all.
    reach = np.maximum(margins, 0.0)[:, None] / np.maximum(np.abs(slopes), 1e-6)
    rows = np.unique([*np.argsort(reach, axis=0)[: _MOST_ROWS // 4].ravel(), *np.argsort(margins)[:_MOST_ROWS]])
    aim = np.where(np.abs(slopes[rows]).max(axis=1) > 1e-3, _AIM * metre, 0.0)
    moves = gains > 1e-6
    program = Program(
        np.append(gains, _LACK), np.append(-np.clip(settings, 0, radius) * moves, 0), np.append(radius * moves, np.inf)
    )
    program.add_rows(np.column_stack([slopes[rows], np.ones(len(rows))]), aim - margins[rows])
    solution = program.solve(budget)
    return solution.values[:-1] if solution else np.zeros(len(settings))
