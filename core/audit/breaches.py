"""The limits that the user set, checked in one run. Each breach is a clause that says where and by how much."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..hydraulics.troubles import describe_state
from ..network.elements import Element
from ..network.findings import Finding, error
from ..network.units import Quantity
from ..text import exact, fixed, short, tr
from .case import Case
from .ratings import greatest_by_pipe, pipe_ratings
from .replay import Extreme, Replay
from .telescopic import steps_up

#: By how much a replay may miss a limit, in its unit: the noise of solving a second time.
TOLERANCE = 5e-4
_RESILIENCE_TOLERANCE = 1e-6


class Breach(NamedTuple):
    #: Orders the breaches: the miss in the limit's own unit, or infinite.
    size: float
    time: int
    code: str
    element: Element | None
    clause: str


def breaches(case: Case, replays: list[Replay]) -> list[Finding]:
    """The worst first."""
    remedies = _remedies()
    found = [(breach, replay) for replay in replays for check in _CHECKS for breach in check(case, replay)]
    return [
        error(breach.code, breach.element, case.when(replay, breach.time, breach.clause), remedies[breach.code])
        for breach, replay in sorted(found, key=lambda pair: (-pair[0].size, pair[0].time))
    ]


def _remedies() -> dict[str, str]:
    return {
        "hydraulics": tr("Simulate it to see where."),
        "low pressure": tr("Lower the limit, raise the source, or pump."),
        "high pressure": tr("Raise the limit, or put a pressure-reducing valve above it."),
        "static pressure": tr("Raise the limit, or put a pressure-reducing valve above it."),
        "rating": tr("Use a stronger class, or lower the pressure."),
        "telescopic": tr("Enlarge the pipe that feeds it, or make it smaller."),
        "resilience": tr("Enlarge the pipes that lose most head, or lower MIN_RESILIENCE."),
        "velocity": tr("Raise the limit, or allow a larger pipe."),
        "headloss": tr("Raise the limit, or allow a larger pipe."),
        "tank": tr("Check its size, its levels, and what feeds it."),
        "switching": tr("Change when it runs, or ease its limits."),
        "pump": tr("Check its curve, and the heads on both sides."),
    }


def _failure(case: Case, replay: Replay) -> Iterator[Breach]:
    if state := replay.failure:
        place = case.network.junctions[state.cut_off[0]] if state.cut_off else None
        yield Breach(1e30, state.time, "hydraulics", place, describe_state(case.network, state))


def _pressures(case: Case, replay: Replay) -> Iterator[Breach]:
    least, most = case.pressure_bounds(replay.loading)
    junctions, unit = case.network.junctions, case.network.units.label(Quantity.PRESSURE)
    text = tr("junction '{name}' gets {value} {unit}, {by} below its minimum pressure of {bound}")
    yield from _misses("low pressure", text, junctions, replay.least_pressure, least, unit, -1)
    text = tr("junction '{name}' gets {value} {unit}, {by} above its maximum pressure of {bound}")
    yield from _misses("high pressure", text, junctions, replay.greatest_pressure, most, unit)


def _static_pressures(case: Case, replay: Replay) -> Iterator[Breach]:
    limits, network = case.brief.limits, case.network
    if limits is None or limits.max_static_pressure is None or replay is not case.base:
        return
    at_rest = Extreme(case.graph.node_count, True)
    at_rest.add(0, case.static_pressure)
    text = tr("junction '{name}' has a static pressure of {value} {unit}, {by} above the maximum of {bound}")
    unit = network.units.label(Quantity.PRESSURE)
    yield from _misses("static pressure", text, network.junctions, at_rest, limits.static_bounds(network), unit)


def _ratings(case: Case, replay: Replay) -> Iterator[Breach]:
    design, pipes = case.brief.design, case.network.pipes
    if design is None or not design.ratings or replay is not case.base:
        return
    greatest = Extreme(len(pipes), True)
    greatest.add(0, greatest_by_pipe(case))
    text = tr("pipe '{name}' has a pressure of up to {value} {unit}, {by} above its rating of {bound}")
    yield from _misses("rating", text, pipes, greatest, pipe_ratings(case), case.network.units.label(Quantity.PRESSURE))


def _telescopic(case: Case, replay: Replay) -> Iterator[Breach]:
    if case.brief.limits and case.brief.limits.telescopic and replay is case.base:
        text = tr("pipe '{name}' is of a larger size than pipe '{feeder}', the largest that feeds it")
        for time, pipe, feeder in steps_up(case):
            yield Breach(0.0, time, "telescopic", pipe, text.format(name=pipe.name, feeder=feeder.name))


def _resilience(case: Case, replay: Replay) -> Iterator[Breach]:
    least, state = case.brief.limits and case.brief.limits.min_resilience, case.peak_state
    if least and state and replay is case.base and not case.resilience >= least - _RESILIENCE_TOLERANCE:
        text = tr("the resilience is {value}, below the minimum of {bound}")
        value = fixed(np.nan_to_num(case.resilience), 6)
        yield Breach(0.0, state.time, "resilience", None, text.format(value=value, bound=exact(least)))


def _flows(case: Case, replay: Replay) -> Iterator[Breach]:
    limits, design, pipes, units = case.brief.limits, case.brief.design, case.network.pipes, case.network.units
    if limits is None:
        return
    fastest = np.full(len(pipes), limits.max_velocity or np.inf)
    if design and design.max_velocities:
        fastest = np.minimum(fastest, [design.max_velocities.get(pipe.name, np.inf) for pipe in pipes])
    text = tr("pipe '{name}' runs at {value} {unit}, {by} above its maximum velocity of {bound}")
    yield from _misses("velocity", text, pipes, replay.greatest_velocity, fastest, units.label(Quantity.VELOCITY))
    if limits.max_unit_headloss:
        loss = Extreme(len(pipes), True)
        # A difference of two heads has their noise, which a very short pipe would magnify.
        loss.value, loss.time = (
            1000 * (replay.greatest_headloss.value - 1e-6) / case.lengths,
            replay.greatest_headloss.time,
        )
        text = tr("pipe '{name}' loses {value} {unit}, {by} above the greatest headloss of {bound}")
        most = np.full(len(pipes), limits.max_unit_headloss)
        yield from _misses("headloss", text, pipes, loss, most, units.label(Quantity.UNIT_HEADLOSS))


def _misses(
    code: str, text: str, elements: list, found: Extreme, bounds: np.ndarray, unit: str, sign: int = 1
) -> Iterator[Breach]:
    for place in np.flatnonzero(sign * found.value > sign * bounds + TOLERANCE):
        value, miss = found.value[place], abs(found.value[place] - bounds[place])
        decimals = 2 if miss > 0.01 else 5
        figures = {"value": fixed(value, decimals), "by": fixed(miss, decimals), "bound": short(bounds[place])}
        clause = text.format(name=elements[place].name, unit=unit, **figures)
        yield Breach(miss, int(found.time[place]), code, elements[place], clause)


def _tanks(case: Case, replay: Replay) -> Iterator[Breach]:
    limits, network = case.brief.tanks, case.network
    if limits is None or not network.duration or replay.loading.moment is not None or not replay.levels:
        return
    falls = tr("tank '{name}' falls below its reserve") if limits.reserve else tr("tank '{name}' runs dry")
    columns = zip(network.tanks, np.array(replay.levels).T, *limits.level_bounds(network), limits.end_levels(network))
    for tank, levels, floor, ceiling, least in columns:
        # A tank that starts empty has not run dry until it has first risen.
        for step in np.flatnonzero((levels < floor) & (np.maximum.accumulate(levels) >= floor))[:1]:
            yield Breach(np.inf, replay.times[step], "tank", tank, falls.format(name=tank.name))
        for step in np.flatnonzero(levels > ceiling)[:1]:
            clause = tr("tank '{name}' reaches its maximum level", name=tank.name)
            yield Breach(np.inf, replay.times[step], "tank", tank, clause)
        if replay is case.base and not replay.failure and levels[-1] < least:
            clause = tr(
                "tank '{name}' ends {fall} {unit} below its starting level",
                name=tank.name,
                fall=fixed(tank.initial_level - levels[-1], 3),
                unit=network.units.label(Quantity.LENGTH),
            )
            yield Breach(least - levels[-1], replay.times[-1], "tank", tank, clause)


def _pumping(case: Case, replay: Replay) -> Iterator[Breach]:
    """A design may not lean on what EPANET allows and no pump does."""
    design, network = case.brief.design, case.network
    if design is None or not replay.inflows:
        return
    gains, inflows = np.array(replay.pump_gains), np.array(replay.inflows)
    for place in np.flatnonzero((gains < -TOLERANCE).any(axis=0)):
        step, pump = int(gains[:, place].argmin()), network.pumps[place]
        clause = tr(
            "pump '{name}' is forced past the end of its curve, at {flow} {unit}",
            name=pump.name,
            flow=fixed(replay.pump_flows[step][place]),
            unit=network.units.label(Quantity.FLOW),
        )
        yield Breach(-gains[step, place], replay.times[step], "pump", pump, clause)
    noise = 1e-5 * max(sum(abs(node.demand) for node in network.junctions), 1.0) if design.pumped_sources else 0.0
    for reservoir, inflow in zip(network.reservoirs, inflows.T):
        if reservoir.name in design.pumped_sources and inflow.max() > noise:
            clause = tr("the pumped source '{name}' takes water in", name=reservoir.name)
            yield Breach(inflow.max(), replay.times[inflow.argmax()], "pump", reservoir, clause)


def _switching(case: Case, replay: Replay) -> Iterator[Breach]:
    if case.brief.pumps:
        for time, pump, clause in case.brief.pumps.broken(case.network, replay):
            yield Breach(0.0, time, "switching", pump, clause)


_CHECKS = (
    _failure,
    _pressures,
    _static_pressures,
    _ratings,
    _telescopic,
    _resilience,
    _flows,
    _tanks,
    _pumping,
    _switching,
)
