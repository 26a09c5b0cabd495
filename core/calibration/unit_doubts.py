"""Notices pressures that were logged in another unit."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..network.elements import Element
from ..network.findings import Finding, warning
from ..network.units import PRESSURE_UNITS, Quantity
from ..text import exact, fixed, tr
from .judge import Fit, Judge


class UnitDoubt(NamedTuple):
    """Pressures that another unit explains, but that rough pipes might explain too."""

    problem: str
    remedy: str
    #: Where the first of them was read.
    node: Element
    readings: np.ndarray
    #: The median error of the uncalibrated model if they are in that unit.
    error: float

    def cautions(self, errors: np.ndarray, unknowns: int, best_fit: bool) -> list[Finding]:
        """Weighs the unit against the fit. Raises `InputError` if it explains more than the best roughness does."""
        left = np.median(np.abs(errors[self.readings]))
        if best_fit and left > 2 * self.error:
            raise InputError(f"{self.problem} {self.remedy}")
        if left < self.error / 10 and len(self.readings) >= 3 * unknowns:
            return []
        fitted = tr("They were fitted as given, which is wrong if they are in another unit.")
        return [warning("reading unit", self.node, f"{self.problem} {fitted}", self.remedy)]


def doubt_units(judge: Judge, before: Fit) -> UnitDoubt | None:
    """Raises `InputError` for pressures that another unit explains and no roughness could."""
    problem, units = judge.problem, judge.problem.network.units
    chosen = np.flatnonzero([o.quantity == "pressure" and o.weight > 0 for o in problem.observations])
    extremes = (
        [judge.judge(np.full(len(problem.members), bound)).computed for bound in problem.bounds] if len(chosen) else []
    )
    if not len(chosen) or not (computed := before.computed[chosen]).min() > -1e4:
        return None
    observed, reach = problem.observed[chosen], np.array([before.computed, *extremes])[:, chosen]
    lowest, highest = np.nanmin(reach, axis=0), np.nanmax(reach, axis=0)

    def within_reach(values: np.ndarray) -> float:
        slack = 0.1 * np.abs(highest)
        return float(np.mean((values > lowest - slack) & (values < highest + slack)))

    def error(values: np.ndarray) -> float:
        return float(np.median(np.abs(values - computed)))

    nodes = problem.network.nodes
    index = {node.name: place for place, node in enumerate(nodes)}
    heights = problem.network.elevations()[[index[problem.observations[place].name] for place in chosen]]
    others = [replace(units, pressure=keyword) for keyword in PRESSURE_UNITS]
    readings = {
        other.label(Quantity.PRESSURE): observed * units.pressure_per_head / other.pressure_per_head for other in others
    }
    readings[tr("heads")] = (observed - heights) * units.pressure_per_head
    unit, values = min(readings.items(), key=lambda pair: error(pair[1]))
    off, level = error(observed), np.median(np.abs(computed))
    tiny = np.median(np.abs(observed)) < 0.15 * level
    if not (error(values) < off / (2 if tiny else 3) and off > 0.15 * level):
        return None
    first = problem.observations[chosen[0]]
    message = tr(
        "{row}: the pressures look like {unit}, not {wanted}: this one is {value} where the model has {computed}."
    ).format(
        row=first.origin,
        unit=unit,
        wanted=units.label(Quantity.PRESSURE),
        value=exact(first.value),
        computed=fixed(computed[0]),
    )
    remedy = tr("Name their unit in the header, as in 'pressure (kPa)', or call the column 'head' if they are heads.")
    if tiny or within_reach(observed) < 0.5 <= within_reach(values):
        raise InputError(f"{message} {remedy}")
    return UnitDoubt(message, remedy, nodes[index[first.name]], chosen, error(values))
