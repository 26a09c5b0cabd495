"""Says which limits a design misses, where, and by how much."""

from __future__ import annotations

from contextlib import closing

import numpy as np

from ..errors import InfeasibleError
from ..hydraulics.state import State
from ..hydraulics.troubles import describe_state
from ..network.units import Quantity
from ..text import bullets, clock, fixed, short, tr
from .constraints import Limit
from .judge import Judge, Run, Verdict
from .space import Space


def shortfalls(space: Space, verdict: Verdict) -> list[str]:
    """One line for each limit that is missed, the worst first."""
    found: list[tuple[float, str]] = []
    for run in verdict.runs:
        if run.failure:
            found.append(
                (-np.inf, _in_context(space, run, run.failure.time, describe_state(space.network, run.failure)))
            )
        for constraint in np.flatnonzero(run.least_slack < 0):
            state = run.states[run.slack[:, constraint].argmin()]
            limit, element = space.constraints.locate(constraint)
            time = run.dry[1] if run.dry and limit is Limit.TANK_LEVEL else state.time
            found.append(
                (
                    run.least_slack[constraint],
                    _in_context(space, run, time, _missed(space, verdict, run, state, limit, element)),
                )
            )
    return [text for _, text in sorted(found, key=lambda pair: pair[0])]


def _in_context(space: Space, run: Run, time: int, text: str) -> str:
    loading = space.problem.loadings[run.loading]
    if space.network.duration:
        text = tr("at {time}, {what}", time=clock(time + (loading.moment or 0)), what=text)
    return tr("in scenario '{name}', {what}", name=loading.name, what=text) if space.problem.scenarios else text


def _missed(space: Space, verdict: Verdict, run: Run, state: State, limit: Limit, element: int) -> str:
    network, units, constraints = space.network, space.units, space.constraints
    if limit is Limit.TANK_LEVEL:
        return tr("tank '{name}' runs dry", name=network.tanks[element].name)
    if limit is Limit.PUMP_GAIN:
        return tr(
            "pump '{name}' is forced past the end of its curve, at {flow} {unit}",
            name=network.pumps[element].name,
            flow=fixed(state.flow[constraints.pumps[element]]),
            unit=units.label(Quantity.FLOW),
        )
    if limit is Limit.FORWARD_FLOW:
        if element < len(constraints.sources):
            return tr("the pumped source '{name}' takes water in", name=space.problem.pumped_sources[element])
        return tr(
            "water flows backwards through the booster on pipe '{name}'",
            name=space.problem.boosters[element - len(constraints.sources)].pipe,
        )
    if limit in (Limit.MIN_PRESSURE, Limit.MAX_PRESSURE):
        if limit is Limit.MIN_PRESSURE:
            text = tr("junction '{name}' gets {value} {unit}, {by} below its minimum pressure of {bound}")
            bound = constraints.least_pressure[run.loading][element]
        else:
            text = tr("junction '{name}' gets {value} {unit}, {by} above its maximum pressure of {bound}")
            bound = constraints.most_pressure[element]
        name = network.junctions[element].name
        return _filled(text, name, state.pressure[element], bound, units.label(Quantity.PRESSURE))
    pipe, most_loss = network.pipes[element], space.problem.limits.max_unit_headloss
    loss = 1000 * abs(state.head[space.graph.start[element]] - state.head[space.graph.end[element]]) / pipe.length
    if limit is Limit.MAX_FLOW and most_loss and loss > most_loss:
        text = tr("pipe '{name}' loses {value} {unit}, {by} above the greatest headloss of {bound}")
        return _filled(text, pipe.name, loss, most_loss, units.label(Quantity.UNIT_HEADLOSS))
    if limit is Limit.MAX_FLOW:
        text, flow = (
            tr("pipe '{name}' runs at {value} {unit}, {by} above its maximum velocity of {bound}"),
            verdict.capacity,
        )
    else:
        text, flow = (
            tr("pipe '{name}' runs at {value} {unit}, {by} below the minimum velocity of {bound}"),
            verdict.floor,
        )
    bound = flow[element] / space.choices.law.flow_at(1.0, verdict.diameter[element])
    return _filled(text, pipe.name, state.velocity[element], bound, units.label(Quantity.VELOCITY))


def _filled(text: str, name: str, value: float, bound: float, unit: str) -> str:
    decimals = 2 if abs(value - bound) > 0.01 else 5
    return text.format(
        name=name, value=fixed(value, decimals), unit=unit, by=fixed(abs(value - bound), decimals), bound=short(bound)
    )


def refuse_the_unreachable(space: Space) -> None:
    """Raises `InfeasibleError` at once if a junction needs more head than any source has."""
    network, problem = space.network, space.problem
    inflows = any(demand.demand < 0 for demand in (*network.junctions, *network.demands))  # type: ignore[attr-defined]
    inflows |= any(min(pattern.multipliers) < 0 for pattern in network.patterns.values())
    inflows |= any(demand < 0 for loading in problem.scenarios for demand in loading.extra_demand.values())
    if network.pumps or problem.pumped_sources or inflows or any(valve.type == "PBV" for valve in network.valves):
        return
    heads = [tank.elevation + max(tank.max_level, tank.initial_level) for tank in network.tanks]
    for reservoir in network.reservoirs:
        factors = network.patterns[reservoir.pattern].multipliers if reservoir.pattern else [1.0]
        heads += [reservoir.head * factor for factor in factors]
    static = (max(heads) - network.elevations()) * space.units.pressure_per_head
    if (static < np.max(space.constraints.least_pressure, axis=0) - 1e-9).any():
        with closing(Judge(space)) as judge:
            lines = shortfalls(space, judge.judge(space.largest()))
        heading = tr(
            "No design can meet the minimum pressure: the highest source is at {head} {unit}, which is too low. "
            "Lower the limit, raise the source, or pump. With every pipe at its largest size:",
            head=fixed(max(heads)),
            unit=space.units.label(Quantity.LENGTH),
        )
        raise InfeasibleError(bullets(heading, lines))
