"""Says why there is no design, and whether more time or other sizes could help."""

from __future__ import annotations

import heapq
import math
from contextlib import closing
from dataclasses import replace

import numpy as np

from ..audit.breaches import TOLERANCE
from ..audit.verdict import Audit
from ..errors import InfeasibleError
from ..network.controls import controlled_links
from ..network.elements import Element, Junction, Valve
from ..network.units import Quantity
from ..search import CancelledError, StopReason
from ..text import fixed, listing, tr
from .evaluate.judge import Judge
from .evaluate.space import Design, Space
from .evaluate.strength import fed_junctions, sizes_set_static_pressure, static_floor
from .evaluate.zones import give_head, pressure_zones
from .finish import audited
from .search.outcome import Outcome

_AT_REST = ("static pressure", "rating")


def refuse_the_unreachable(space: Space) -> None:
    """Raises `InfeasibleError` at once if no choice of sizes can keep some pressure within its limit."""
    if space.problem.minds_static_pressure:
        _refuse_static_pressure(space)
    _refuse_lack_of_head(space)


def _refuse_static_pressure(space: Space) -> None:
    at_rest, bound = static_floor(space.problem, space.graph)[0], space.problem.limits.static_bounds(space.network)
    if space.choices.too_weak.any() or (at_rest > bound + TOLERANCE).any():
        found = audited(space, space.largest())
        found.breaches = [finding for finding in found.breaches if finding.code in _AT_REST]
        raise replace(found, cautions=[]).refusal(_zones_needed(found))


def too_much_pressure(space: Space, found: Audit) -> str:
    """For a design that the search took to be sound. Empty if it breaks neither a rating nor the static limit."""
    if _broken(found, "static pressure") and sizes_set_static_pressure(space.problem, space.graph):
        return tr(
            "No design within the static limit was found. Here that pressure depends on the sizes, so there may be "
            "one: set MAX_PRESSURE to the limit and add a scenario with a demand_multiplier of 0, or use 'Design "
            "pressure zones'. OUTPUT_FINDINGS maps where."
        )
    return _zones_needed(found)


def _zones_needed(found: Audit) -> str:
    if junctions := _broken(found, "static pressure"):
        return tr(
            "No choice of diameters can lower static pressure. Junctions with too much: {count}. The network needs "
            "pressure zones: use 'Design pressure zones'. OUTPUT_FINDINGS maps where.",
            count=len(junctions),
        )
    text = tr(
        "Pipes whose pressure is above every rating in the catalogue: {count}. Add a stronger class, or use 'Design "
        "pressure zones'. OUTPUT_FINDINGS maps where."
    )
    return text.format(count=len(pipes)) if (pipes := _broken(found, "rating")) else ""


def _refuse_lack_of_head(space: Space) -> None:
    network, units = space.network, space.units
    highest, limiter = _highest_heads(space)
    lack = network.elevations() + np.max(space.constraints.least_pressure, axis=0) / units.pressure_per_head - highest
    node = int(lack.argmax())
    if lack[node] <= 1e-9:
        return
    head, unit = fixed(highest[node]), units.label(Quantity.LENGTH)
    if isinstance(cause := limiter[node], Valve):
        heading = tr(
            "No design can meet the minimum pressure: valve '{name}' lets through a head of only {head} {unit}. Raise "
            "its setting, or lower the limit.",
            name=cause.name,
            head=head,
            unit=unit,
        )
    elif not isinstance(cause, Junction):
        heading = tr(
            "No design can meet the minimum pressure: the highest source is at {head} {unit}, which is too low. "
            "Lower the limit, raise the source, or pump.",
            head=head,
            unit=unit,
        )
    else:
        heading = tr(
            "No design can keep the pressure within its band: the ground is too steep. Water for junction '{high}' "
            "must pass junction '{low}', whose maximum pressure allows a head of only {head} {unit}. Widen the band, "
            "or divide the network into pressure zones.",
            high=network.junctions[node].name,
            low=cause.name,
            head=head,
            unit=unit,
        )
    with closing(Judge(space)) as judge:
        verdict = judge.judge(space.largest())
        for zone in pressure_zones(space):
            verdict = give_head(judge, verdict, zone)
    raise audited(space, verdict.design).refusal(f"{heading} {tr('With every pipe at its largest size:')}")


def _highest_heads(space: Space) -> tuple[np.ndarray, dict[int, Element]]:
    """The most head that can reach each node without too much pressure on the way, and what sets it.

    It is the widest path from any source. Beyond a pump there is no telling, so there the head starts again infinite.
    """
    network, graph, problem = space.network, space.graph, space.problem
    caps = (network.elevations() + space.constraints.most_pressure / space.units.pressure_per_head).tolist()
    lifted = [*problem.pumped_sources, *(pump.end_node for pump in network.pumps)]
    lifted += [end for valve in network.valves if valve.type == "PBV" for end in (valve.start_node, valve.end_node)]
    lifted += fed_junctions(problem)
    heads = dict(enumerate(network.highest_heads(), graph.junction_count))
    heads |= {node: caps[node] for node in map(graph.node_index.__getitem__, lifted)}
    controlled, elevations, elements = controlled_links(network), network.elevations(), [*network.nodes, *network.links]
    set_heads = {
        link: elevations[graph.end[link]] + (valve.setting or 0.0) / space.units.pressure_per_head
        for link, valve in enumerate(network.valves, len(graph.start) - len(network.valves))
        if valve.type == "PRV" and valve.status == "ACTIVE" and valve.name not in controlled
    }
    highest, limiter = [math.nan] * graph.node_count, {}
    queue = sorted((-head, node, node) for node, head in heads.items())
    while queue:
        lowered, node, cause = heapq.heappop(queue)
        if math.isnan(highest[node]):
            highest[node], limiter[node] = -lowered, elements[cause]
            for link, other in graph.neighbours[node]:
                if math.isnan(highest[other]):
                    bounds = [(lowered, other, cause), (-caps[other], other, other)]
                    if link in set_heads and other == graph.end[link]:
                        bounds.append((-set_heads[link], other, graph.node_count + link))
                    heapq.heappush(queue, max(bounds, key=lambda entry: entry[0]))
    return np.nan_to_num(highest, nan=math.inf, posinf=math.inf), limiter


def refusal(space: Space, outcome: Outcome) -> Exception:
    """For a search that found no design."""
    if outcome.reason is StopReason.CANCELLED:
        return CancelledError()
    if outcome.reason is StopReason.TIME_LIMIT:
        advice = tr(
            "No design that meets the limits was found within the time limit. Allow more time, or ease the limits."
        )
    else:
        advice = tr("No design that meets the limits was found. Ease the limits, or add sizes to the catalogue.")
    advice = outcome.advice if outcome.reason is StopReason.FINISHED else f"{advice} {outcome.advice}".strip()
    if outcome.best is None:
        return InfeasibleError(advice)
    nearest = audited(space, outcome.best.design)
    advice = (
        _drained_tanks(space, nearest)
        or _low_ground(space, nearest)
        or _held_pumps(space, outcome.best.design)
        or advice
    )
    return nearest.refusal(f"{advice} {tr('In the nearest design:')}")


def _broken(audit: Audit, code: str) -> set[str]:
    return {finding.element.name for finding in audit.breaches if finding.code == code and finding.element}


def _drained_tanks(space: Space, nearest: Audit) -> str:
    tanks = _broken(nearest, "tank")
    for design in (space.present(), space.largest()):
        tanks &= _broken(audited(space, design), "tank") if tanks else tanks
    text = tr(
        "These tanks run dry with the model's own pipes already, and with the largest too: {names}. No size mends "
        "that: they need more inflow, more volume, or other controls."
    )
    return text.format(names=listing(sorted(tanks))) if tanks else ""


def _held_pumps(space: Space, nearest: Design) -> str:
    text = tr(
        "No design was found: the pumps can't lift any higher without passing the static limit or the pipes' ratings. "
        "Add larger or stronger sizes, or divide the network into pressure zones."
    )
    return text if (nearest.lift >= space.most_lift - 1e-6).any() else ""


def _low_ground(space: Space, nearest: Audit) -> str:
    """Pipes lower pressure only by friction, which the junctions above must be able to spare."""
    if not (junctions := _broken(nearest, "high pressure")):
        return ""
    ground, constraints = space.network.elevations() * space.units.pressure_per_head, space.constraints
    if (ground + constraints.least_pressure[0]).max() > (ground + constraints.most_pressure).min():
        return tr(
            "No design was found, since the ground is too steep for the band of pressure: the high junctions need more "
            "head than the low ones may have. Widen the band, or divide the network into pressure zones."
        )
    if junctions := junctions & _broken(audited(space, space.cheapest()), "high pressure"):
        text = tr(
            "These junctions lie so far below their source that even the smallest pipes leave them too much "
            "pressure: {names}. They need a pressure-reducing valve."
        )
        return text.format(names=listing(sorted(junctions)))
    return ""
