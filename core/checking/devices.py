"""The pumping and the valves that a design pays for."""

from __future__ import annotations

import numpy as np

from ..audit.verdict import Audit
from ..conditions.demand import design_times
from ..errors import InputError
from ..network.elements import Link, Pump, Valve
from ..network.graph import Graph
from ..sizing.economics import Economics
from ..sizing.result import Duty
from ..text import tr
from .problem import CheckProblem
from .records import DECISION, SIZED, SUCTION_LEVEL


def _is_new(problem: CheckProblem, link: Link, otherwise: bool) -> bool:
    decision = problem.records.get(link.layer, {}).get(link.name, {}).get(DECISION.name)
    return decision == SIZED if decision in DECISION.choices else otherwise


def boosters(problem: CheckProblem) -> list[Pump]:
    """A model file has no records, and shows a booster only by the names that sizing gave it."""
    return [
        pump
        for pump in problem.network.pumps
        if _is_new(problem, pump, pump.name.startswith("booster_") and pump.end_node.startswith("boosted_"))
    ]


def new_valves(problem: CheckProblem) -> list[Valve]:
    return [valve for valve in problem.network.valves if _is_new(problem, valve, True)]


def lifts(problem: CheckProblem) -> dict[str, float]:
    """The head that each pumped source's pump gives."""
    found = {}
    for source in problem.network.reservoirs:
        level = problem.records.get(source.layer, {}).get(source.name, {}).get(SUCTION_LEVEL.name)
        if level not in (None, ""):
            if not isinstance(level, (int, float)) or not level <= source.head + 1e-6:
                text = tr("The suction_level of '{name}' must be a number no higher than its head. Correct it.")
                raise InputError(text.format(name=source.name))
            found[source.name] = max(source.head - level, 0.0)
    unknown = [name for name in problem.pumped_sources if name not in found]
    if unknown and (problem.pump_head is None or len(set(unknown)) > 1):
        text = tr(
            "The level that '{name}' is pumped from is not known. Check the GeoPackage that sizing wrote or, for a "
            "single source, give PUMP_HEAD."
        )
        raise InputError(text.format(name=unknown[0]))
    return found | dict.fromkeys(unknown, problem.pump_head or 0.0)


def stations(problem: CheckProblem, audit: Audit, graph: Graph) -> list[Duty]:
    """Energy is that of the base case, but a station must be built for the hardest duty of any loading."""
    network, economics, prices, found = audit.network, problem.economics, problem.prices, []
    runs = [[state for state in replay.states if state.sound] for replay in audit.replays]
    states, times = [state for run in runs for state in run], [state.time for state in runs[0]]
    if network.duration:
        spans = np.diff(times, append=times[-1])
    else:
        spans = np.array([design_times(network)[time] for time in times])
    shares = spans / spans.sum() if spans.any() else np.full(len(spans), 1 / len(spans))
    duties = [
        (name, False, [(-state.demand[graph.node_index[name]], lift) for state in states])
        for name, lift in lifts(problem).items()
    ]
    new = {pump.name for pump in boosters(problem)}
    for pump in (pump for pump in network.pumps if problem.counts_own_pumps or pump.name in new):
        link = graph.link_index[pump.name]
        gains = [(state.flow[link], state.head[graph.end[link]] - state.head[graph.start[link]]) for state in states]
        duties.append((pump.name, pump.name in new, gains))
    for name, is_booster, duty in duties:
        flows, heads = np.maximum(duty, 0.0).T
        work, base = flows * heads, slice(len(shares))
        flow, head = float(flows[work.argmax()]), float(heads[work.argmax()])
        kilowatts = (economics or Economics(1.0)).kilowatts(flow, head, network.units)
        energy = economics.energy_gradient(float(shares @ work[base]), network.units) if economics else 0.0
        cost = (prices.booster_fixed_cost + prices.booster_cost_per_kw * kilowatts) * is_booster
        found.append(Duty(name, is_booster, flow, float(shares @ flows[base]), head, kilowatts, energy, cost))
    return found
