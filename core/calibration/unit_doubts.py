"""Notices pressures that were logged in another unit, which no roughness could explain."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..network.units import PRESSURE_UNITS, Quantity
from ..text import exact, fixed, tr
from .judge import Fit, Judge


def refuse_other_units(judge: Judge, before: Fit) -> None:
    problem, units = judge.problem, judge.problem.network.units
    chosen = np.flatnonzero([o.quantity == "pressure" and o.weight > 0 for o in problem.observations])
    extremes = (
        [judge.judge(np.full(len(problem.members), bound)).computed for bound in problem.bounds] if len(chosen) else []
    )
    if not len(chosen) or not (computed := before.computed[chosen]).min() > -1e4:
        return
    observed, reach = problem.observed[chosen], np.array([before.computed, *extremes])[:, chosen]
    lowest, highest = np.nanmin(reach, axis=0), np.nanmax(reach, axis=0)

    def within_reach(values: np.ndarray) -> float:
        slack = 0.1 * np.abs(highest)
        return float(np.mean((values > lowest - slack) & (values < highest + slack)))

    def error(values: np.ndarray) -> float:
        return float(np.median(np.abs(values - computed)))

    index = judge.solver.graph.node_index
    heights = problem.network.elevations()[[index[problem.observations[place].name] for place in chosen]]
    others = [replace(units, pressure=keyword) for keyword in PRESSURE_UNITS]
    readings = {
        other.label(Quantity.PRESSURE): observed * units.pressure_per_head / other.pressure_per_head for other in others
    }
    readings[tr("heads")] = (observed - heights) * units.pressure_per_head
    unit, values = min(readings.items(), key=lambda pair: error(pair[1]))
    # Rough pipes also lower pressures, but by the headloss and not all by one factor.
    impossible = within_reach(observed) < 0.5 <= within_reach(values) and error(values) < error(observed) / 3
    uncanny = (
        len(chosen) >= 4 and error(values) < error(observed) / 8 and error(observed) > 0.2 * np.median(np.abs(computed))
    )
    tiny = np.median(np.abs(observed)) < 0.15 * np.median(np.abs(computed)) and error(values) < error(observed) / 2
    if impossible or uncanny or tiny:
        first = problem.observations[chosen[0]]
        text = tr(
            "{row}: the pressures look like {unit}, not {wanted}: this one is {value} where the model has {computed}. "
            "Name their unit in the header, as in 'pressure (kPa)', or call the column 'head' if they are heads."
        )
        raise InputError(
            text.format(
                row=first.origin,
                unit=unit,
                wanted=units.label(Quantity.PRESSURE),
                value=exact(first.value),
                computed=fixed(computed[0]),
            )
        )
