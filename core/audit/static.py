"""Pressure at rest: with no demand, tanks full, PRVs regulating, and pumps at their shut-off head."""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..conditions.loading import Loading
from ..conditions.timeline import Timeline
from ..network.carrying import can_carry, pump_speeds, settings_among
from ..network.controls import actions
from ..network.elements import Pump, Valve
from ..network.graph import Graph
from ..network.model import Network


class _Passage(NamedTuple):
    """One way through a link. Beyond it the head is that before it plus `gain`, but no more than `cap`."""

    link: int
    inlet: int
    outlet: int
    gain: float = 0.0
    cap: float = math.inf


def static_pressures(network: Network, graph: Graph, greatest_heads: np.ndarray) -> np.ndarray:
    """Of each node; NaN where no water reaches."""
    head, flows = still_heads(network, graph, greatest_heads)
    if flows:
        head = np.minimum(head, _flowing_heads(network, can_carry(network), network.highest_heads()))
    pressure = (head - network.elevations()) * network.units.pressure_per_head
    pressure[graph.junction_count : graph.junction_count + len(network.reservoirs)] = 0.0
    return pressure


def still_heads(network: Network, graph: Graph, greatest_heads: np.ndarray) -> tuple[np.ndarray, bool]:
    """Each node's head if no water ran, and whether some would, from one source to another or round a loop.

    Still water has the highest head that any source passes on to it, which needs no solver, and EPANET often fails
    without flow. A pump of constant power has no shut-off head, and is taken to hold its outlet at
    the `greatest_heads` that it has in service.
    """
    carrying, heads = can_carry(network), network.highest_heads()
    passages = _devices(network, graph, carrying, greatest_heads)
    level = carrying.copy()
    level[[passage.link for passage in passages]] = False
    # A source keeps its own head, and passes on no other.
    for link in np.flatnonzero(level & (np.maximum(graph.start, graph.end) >= graph.junction_count)).tolist():
        passages += [
            _Passage(link, graph.start[link], graph.end[link]),
            _Passage(link, graph.end[link], graph.start[link]),
        ]
        level[link] = False
    zone = graph.components(level)
    held, circulates = _spread(zone, passages, dict(zip(zone[graph.junction_count :].tolist(), heads)))
    head = np.array([held.get(label, np.nan) for label in zone.tolist()])
    overflowing = [tank.overflow == "YES" or not tank.diameter for tank in network.tanks]
    takes_water = np.array([False] * graph.junction_count + [True] * len(network.reservoirs) + overflowing)
    return head, circulates or any(
        takes_water[way.outlet] and min(head[way.inlet] + way.gain, way.cap) > head[way.outlet] + 1e-6
        for way in passages
    )


def _devices(network: Network, graph: Graph, carrying: np.ndarray, greatest_heads: np.ndarray) -> list[_Passage]:
    """The links that pass water one way only."""
    orders, elevations, found = actions(network), network.elevations(), []
    for link, item in enumerate(network.links):
        if not carrying[link]:
            continue
        start, end, words = int(graph.start[link]), int(graph.end[link]), orders.get(item.name, [])
        if isinstance(item, Pump):
            if item.head_curve:
                speed = pump_speeds(network, item, orders)[-1]
                found.append(
                    _Passage(link, start, end, _shut_off_head(network.curves[item.head_curve].points) * speed**2)
                )
            else:
                found.append(_Passage(link, start, end, math.inf, greatest_heads[end]))
        elif isinstance(item, Valve):
            if item.status == "OPEN" or "OPEN" in words:
                continue
            settings = np.array([item.setting or 0.0, *settings_among(words)]) / network.units.pressure_per_head
            if item.type == "PRV":
                found.append(_Passage(link, start, end, cap=elevations[end] + settings.max()))
            elif item.type in ("PSV", "PBV"):
                found.append(_Passage(link, start, end, -settings.min() if item.type == "PBV" else 0.0))
        elif getattr(item, "status", "") == "CV":
            found.append(_Passage(link, start, end))
    return found


def _shut_off_head(points: list[tuple[float, float]]) -> float:
    """EPANET completes a single point with a third more head at no flow, and extends other curves straight."""
    if len(points) == 1:
        return 4 / 3 * points[0][1]
    (flow, head), (next_flow, next_head) = points[:2]
    return head + flow * (head - next_head) / (next_flow - flow)


def _spread(zone: np.ndarray, passages: list[_Passage], sources: dict[int, float]) -> tuple[dict[int, float], bool]:
    """Each zone's head, by Bellman and Ford's method, and whether a pump can drive water round a loop."""
    held, behind = dict(sources), {label: frozenset([label]) for label in sources}
    circulates, rising = False, True
    while rising:
        rising = False
        for way in passages:
            inlet, outlet = int(zone[way.inlet]), int(zone[way.outlet])
            if inlet not in held or outlet in sources:
                continue
            if (head := min(held[inlet] + way.gain, way.cap)) > held.get(outlet, -math.inf) + 1e-9:
                if outlet in behind[inlet]:
                    circulates = True
                else:
                    held[outlet], behind[outlet], rising = head, behind[inlet] | {outlet}, True
    return held, circulates


def _flowing_heads(network: Network, carrying: np.ndarray, heads: list[float]) -> np.ndarray | float:
    """Where water runs from one source into another even without demand, friction lowers the heads between them."""
    orders, able = actions(network), dict(zip((link.name for link in network.links), carrying))

    def highest(valve: Valve) -> Valve:
        words = orders.get(valve.name, [])
        if "OPEN" in words or not words:
            return replace(valve, status="OPEN") if words else valve
        setting = max([valve.setting or 0.0, *settings_among(words)]) if valve.type == "PRV" else valve.setting
        return replace(valve, setting=setting, status="ACTIVE" if able[valve.name] else "CLOSED")

    model = replace(
        network,
        junctions=[replace(node, emitter=None) for node in network.junctions],
        reservoirs=[replace(node, head=head, pattern="") for node, head in zip(network.reservoirs, heads)],
        tanks=[replace(tank, initial_level=tank.max_level) if tank.diameter else tank for tank in network.tanks],
        pipes=[
            replace(pipe, status="OPEN" if pipe.status == "CLOSED" and able[pipe.name] else pipe.status, leak_area=None)
            for pipe in network.pipes
        ],
        pumps=[
            replace(pump, status="OPEN", pattern="", speed=pump_speeds(network, pump, orders)[-1])
            if able[pump.name]
            else pump
            for pump in network.pumps
        ],
        valves=list(map(highest, network.valves)),
        texts={},
    )
    with closing(Timeline(model)) as timeline:
        state = next(timeline.under(Loading("", 0.0)))
    return state.head if state.sound else math.inf
