"""Cautions about what customers and pipes will meet, though no limit that the user set is broken."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..hydraulics.state import BEYOND_CURVE, SHORT_OF_HEAD, Condition
from ..network.findings import Finding, warning
from ..network.units import Quantity
from ..text import clock, fixed, listing, tr
from .breaches import TOLERANCE
from .case import Case, sentence
from .crests import low_crests
from .ratings import rated_nodes

#: Metres of water. Pipes of the commonest class, PN 10, are rated for this.
_USUAL_RATING = 100.0
#: Metres by which a pressure or a level may pass a mark that no one set, before it matters.
_SLIGHT_PRESSURE, _SLIGHT_FALL = 0.005, 0.001


def vacuum(case: Case) -> Iterator[Finding]:
    least = np.array([replay.least_joined_pressure.value for replay in case.replays])
    excess = -least.min(axis=0) - case.pressure_of(_SLIGHT_PRESSURE)
    excess[case.graph.junction_count :] = 0.0
    inlets = {pump.start_node for pump in case.network.pumps}
    for node, others in case.patches(excess):
        replay, junction = case.replays[least[:, node].argmin()], case.network.junctions[node]
        clause = tr("its pressure falls to {value}", value=case.amount(least[:, node].min(), Quantity.PRESSURE))
        remedy = (
            tr("Check that the pump can draw this suction (NPSH).")
            if junction.name in inlets
            else tr("Air and dirt get in below zero. Give it a minimum pressure, or check its elevation.")
        )
        time = replay.least_joined_pressure.time[node]
        yield warning("vacuum", junction, sentence(case.when(replay, time, clause)) + others, remedy)


def crests(case: Case) -> Iterator[Finding]:
    network = case.network
    if not any(pipe.high_points for pipe in network.pipes):
        return
    found: dict[int, Finding] = {}
    for replay in case.replays:
        heads = network.elevations() + replay.least_pressure.value / network.units.pressure_per_head
        for finding in low_crests(network, heads, case.pressure_bounds(replay.loading)[0]) if replay.inflows else ():
            found.setdefault(id(finding.element), finding)
    yield from found.values()


def static_pressure(case: Case) -> Iterator[Finding]:
    most = case.pressure_bounds(case.base.loading)[1]
    bound = np.where(np.isfinite(most) | rated_nodes(case), most, case.pressure_of(_USUAL_RATING))
    excess = np.nan_to_num(case.static_pressure - bound - case.pressure_of(_SLIGHT_PRESSURE))
    excess[case.graph.junction_count :] = 0.0
    if case.brief.limits:  # Where it has a limit of its own, that decides.
        excess[np.isfinite(case.brief.limits.static_bounds(case.network))] = 0.0
    for node, others in case.patches(excess):
        text = (
            tr("Its static pressure is {value}, above its maximum pressure of {bound}.")
            if np.isfinite(most[node])
            else tr("Its static pressure is {value}, above the {bound} that ordinary pipes are rated for.")
        )
        value, limit = (case.amount(values[node], Quantity.PRESSURE) for values in (case.static_pressure, bound))
        remedy = tr("It has that whenever demand stops. Put a pressure-reducing valve above it, or use stronger pipe.")
        yield warning(
            "static pressure", case.network.junctions[node], text.format(value=value, bound=limit) + others, remedy
        )


def demand_delivered(case: Case) -> Iterator[Finding]:
    network, required, found = case.network, case.brief.conditions.required_pressure, case.base.least_pressure
    consumers = network.consumers()
    if not consumers and case.brief.design and not any(loading.extra_demand for loading in case.brief.loadings):
        yield warning(
            "no demand",
            None,
            tr("No junction has any demand, so the design is for no flow."),
            tr("Check that the demands were read."),
        )
    if required is None:
        return
    lack = np.where([node.name in consumers for node in network.nodes], required - TOLERANCE - found.value, 0.0)
    for node, others in case.patches(lack):
        clause = tr(
            "it has {value}, and the model delivers its whole demand only from {required}",
            value=case.amount(found.value[node], Quantity.PRESSURE),
            required=case.amount(required, Quantity.PRESSURE),
        )
        remedy = tr("Raise the minimum pressure, or correct the model's REQUIRED PRESSURE.")
        problem = sentence(case.when(case.base, found.time[node], clause)) + others
        yield warning("demand not met", network.junctions[node], problem, remedy)


def tank_balance(case: Case) -> Iterator[Finding]:
    network, base = case.network, case.base
    if not network.duration or base.failure:
        return
    slight, remedy = (
        _SLIGHT_FALL / network.units.metres_per_length,
        tr("Give it more inflow, or check its initial level."),
    )
    for tank, levels in zip(network.tanks, np.array(base.levels).T):
        empty = levels <= tank.min_level + slight / 4
        if tank.diameter and (dry := empty & np.logical_or.accumulate(~empty)).any():
            yield warning(
                "tank balance", tank, tr("It runs dry at {time}.", time=clock(base.times[dry.argmax()])), remedy
            )
        elif (fall := levels[0] - levels[-1]) > slight:
            problem = tr(
                "It ends the run {fall} {unit} lower than it starts. At that rate it is dry after {hours} hours.",
                fall=fixed(fall, 2 if fall > 0.1 else 3),
                unit=network.units.label(Quantity.LENGTH),
                hours=fixed((levels[0] - tank.min_level) / fall * network.duration / 3600, 0),
            )
            yield warning("tank balance", tank, problem, remedy)


def endless_tanks(case: Case) -> Iterator[Finding]:
    """Without a duration, a design can leave to a tank the work of the main that should refill it."""
    network = case.network
    if network.duration or not case.brief.design or not network.reservoirs or not case.base.inflows:
        return
    inflows = np.array(case.base.inflows)
    for tank, inflow in zip(network.tanks, inflows.T[len(network.reservoirs) :]):
        if tank.diameter and -inflow.mean() > 0.01 * np.abs(inflows).max():
            text = tr("It supplies {flow} for ever, since the model has no duration.")
            remedy = tr("Give the model a duration, so that the design must refill it.")
            yield warning("tank balance", tank, text.format(flow=case.amount(-inflow.mean(), Quantity.FLOW)), remedy)


def pump_duties(case: Case) -> Iterator[Finding]:
    texts = {
        BEYOND_CURVE: tr("Pump '{name}' runs beyond the last point of its curve ({when}), where EPANET extrapolates."),
        SHORT_OF_HEAD: tr("Pump '{name}' is switched on but can't lift against the head beyond it ({when})."),
    }
    for place, pump in enumerate(case.network.pumps):
        troubles = (
            (texts[statuses[place]], [replay.loading.name, *[clock(time)] * bool(time)])
            for replay in case.replays
            for time, statuses in zip(replay.times, replay.pump_statuses)
            if statuses[place] in texts and replay.loading.demand_multiplier
        )
        for text, when in islice(troubles, 1):
            problem = text.format(name=pump.name, when=", ".join(when))
            yield warning("pump duty", pump, problem, tr("Check its curve, and the heads on both sides."))


def valve_duties(case: Case) -> Iterator[Finding]:
    if state := case.base.warned.get(Condition.VALVE_SHORT):
        valves = case.network.valves
        statuses = state.status[len(case.network.links) - len(valves) :]
        for valve in (valve for valve, status in zip(valves, statuses) if status > BEYOND_CURVE):
            problem = sentence(case.when(case.base, state.time, tr("it can't deliver its set flow or pressure")))
            yield warning("valve duty", valve, problem, tr("Check its setting, and the heads on both sides."))


def slow_pipes(case: Case) -> Iterator[Finding]:
    limits, base = case.brief.limits, case.base
    if limits is None or not limits.min_velocity:
        return
    slow = np.flatnonzero(base.ever_open & (base.greatest_velocity.value < limits.min_velocity - TOLERANCE))
    if pipes := [case.network.pipes[pipe] for pipe in slow]:
        remedy = tr("Plan to flush them: {names}.", names=listing((pipe.name for pipe in pipes), 50))
        yield warning("slow", pipes[0], tr("The minimum velocity could not be met in some pipes."), remedy)
