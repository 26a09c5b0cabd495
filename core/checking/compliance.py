"""A design against each limit in turn. Whether one is broken is the audit's word; this adds the nearest miss."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..network.units import Quantity
from ..text import tr
from .result import CheckResult


class Criterion(NamedTuple):
    """`limit` and `value` are those of the element that is worst off, which `where` names."""

    title: str
    unit: str
    limit: float | None
    value: float | None
    where: str
    #: The elements that break it.
    failures: int
    verdict: str
    is_broken: bool


def criterion_titles() -> dict[str, str]:
    """By the code of the audit's findings. The empty code stands for the rest."""
    return {
        "low pressure": tr("Minimum pressure"),
        "high pressure": tr("Maximum pressure"),
        "static pressure": tr("Maximum static pressure"),
        "rating": tr("Pressure rating"),
        "headloss": tr("Maximum headloss"),
        "velocity": tr("Maximum velocity"),
        "diameter": tr("Minimum nominal diameter"),
        "telescopic": tr("No pipe larger than the one that feeds it"),
        "resilience": tr("Minimum resilience"),
        "": tr("Operation of the system"),
    }


def compliance(result: CheckResult) -> list[Criterion]:
    network, titles, found = result.network, criterion_titles(), []
    failing: dict[str, set[int]] = {}
    for finding in result.violations:
        failing.setdefault(finding.code if finding.code in titles else "", set()).add(id(finding.element))
    met = tr("Not checked in full") if any(replay.failure for replay in result.audit.replays) else tr("Met")
    for code, quantity, elements, values, bounds, sign in _measures(result):
        values, bounds = values[: len(elements)], bounds[: len(elements)]
        known, count = np.isfinite(values), len(failing.get(code, ()))
        bounded = known & np.isfinite(bounds)
        among = np.flatnonzero(bounded if bounded.any() else known)
        if not len(among):
            continue
        worst = among[(sign * (values[among] - (bounds[among] if bounded.any() else 0.0))).argmax()]
        verdict = tr("Not met") if count else met if bounded.any() else tr("No limit set")
        limit, unit = float(bounds[worst]) if bounded.any() else None, network.units.label(quantity)
        found.append(
            Criterion(
                titles[code], unit, limit, float(values[worst]), elements[worst].name, count, verdict, bool(count)
            )
        )
    if result.least_velocity:
        found.append(_slow_pipes(result, met))
    if least := result.problem.limits.min_resilience:
        count, value = len(failing.get("resilience", ())), float(np.nan_to_num(result.audit.resilience))
        verdict = tr("Not met") if count else met
        found.append(Criterion(titles["resilience"], "", least, value, "", count, verdict, count > 0))
    for code, is_set in (("telescopic", result.problem.limits.telescopic), ("", False)):
        if (count := len(failing.get(code, ()))) or is_set:
            found.append(Criterion(titles[code], "", None, None, "", count, tr("Not met") if count else met, count > 0))
    return found


def _measures(result: CheckResult) -> Iterator[tuple[str, Quantity, list, np.ndarray, np.ndarray, int]]:
    """Each with its elements, their values and their bounds, and 1 if those are maxima or -1 if minima."""
    network, limits, case, replays = result.network, result.problem.limits, result.case, result.audit.replays
    junctions, pipes, pressure = network.junctions, network.pipes, Quantity.PRESSURE

    def greatest(name: str) -> np.ndarray:
        return np.max([getattr(replay, name).value for replay in replays], axis=0)

    def of_sizes(name: str) -> np.ndarray:
        return np.array([getattr(size, name, None) or np.inf for size in result.sizes])

    def everywhere(limit: float | None) -> np.ndarray:
        return np.full(len(pipes), limit or np.inf)

    least = np.min([replay.least_pressure.value for replay in replays], axis=0)
    required = result.required_pressure
    least = np.where(np.isfinite(required), result.margin + np.nan_to_num(required), least)
    yield "low pressure", pressure, junctions, least, required, -1
    most = case.pressure_bounds(case.base.loading)[1]
    yield "high pressure", pressure, junctions, greatest("greatest_pressure"), most, 1
    yield "static pressure", pressure, junctions, result.audit.static_pressure, limits.static_bounds(network), 1
    yield (
        "rating",
        pressure,
        pipes,
        np.where(result.built, result.audit.pipe_pressure, np.nan),
        of_sizes("pressure_rating"),
        1,
    )
    losses = 1000 * greatest("greatest_headloss") / case.lengths
    yield "headloss", Quantity.UNIT_HEADLOSS, pipes, losses, everywhere(limits.max_unit_headloss), 1
    fastest = np.minimum(everywhere(limits.max_velocity), of_sizes("max_velocity"))
    yield "velocity", Quantity.VELOCITY, pipes, greatest("greatest_velocity"), fastest, 1
    yield "diameter", Quantity.DIAMETER, pipes, of_sizes("nominal"), everywhere(result.problem.min_diameter), -1


def _slow_pipes(result: CheckResult, met: str) -> Criterion:
    base, count = result.case.base, len(result.slow_pipes)
    pipe = int(np.where(base.ever_open, base.greatest_velocity.value, np.inf).argmin())
    return Criterion(
        tr("Minimum velocity") if result.problem.limits.min_velocity else tr("Advised velocity"),
        result.network.units.label(Quantity.VELOCITY),
        result.least_velocity,
        float(base.greatest_velocity.value[pipe]),
        result.network.pipes[pipe].name,
        count,
        tr("Slower pipes are listed") if count else met,
        False,
    )
