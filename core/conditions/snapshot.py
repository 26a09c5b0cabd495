"""One moment of a run as a model of its own, which can be changed and solved without running up to it again."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from typing import Callable

from ..hydraulics.library import LinkValue, NodeValue
from ..hydraulics.solver import Solver
from ..hydraulics.state import CLOSED, OPEN, State
from ..network.controls import controlled_links, statement_words
from ..network.elements import Tank
from ..network.model import Network, Pattern
from ..network.naming import unused_name
from .demand import run_times
from .timeline import Timeline

#: Of a level, in m or ft.
_ROUNDING = 1e-9


def snapshot(network: Network, time: int, check: Callable[[], None] = lambda: None) -> Network | None:
    """The model with its demands, levels, pumps and valves as its run has them at that time.

    Each junction has one constant demand. Of the controls, only those on a junction's pressure stay, since they act
    within a solve. None if the run can't be trusted that far. `check` is called as it goes, and may raise.
    """
    with closing(Timeline(network, until=time)) as timeline:
        for earlier in run_times(network).tolist() if network.duration else ():
            if earlier < time:
                check()
                timeline.at(earlier)
        state = timeline.at(time)
        if not state.sound or state.time != time:
            return None
        held = _with_links(_with_nodes(network, state, timeline.solver), state, timeline.solver)
    junctions = {junction.name for junction in network.junctions}
    switches = [line for line in network.texts.get("CONTROLS", []) if _watched_node(line) in junctions]
    held = replace(held, texts={"CONTROLS": switches} if switches else {})
    return held.with_settings("TIMES", {"DURATION": "0"}).with_settings("OPTIONS", {"DEMAND MULTIPLIER": "1"})


def _watched_node(control: str) -> str:
    words = statement_words(control)
    return words[5] if len(words) > 5 and not words[4].upper().startswith(("TIME", "CLOCKTIME")) else ""


def _with_nodes(network: Network, state: State, solver: Solver) -> Network:
    constant = unused_name("constant", set(network.patterns))
    demands, heads = solver.node_values(NodeValue.FULL_DEMAND).tolist(), state.head.tolist()
    sources = heads[len(network.junctions) :]
    return replace(
        network,
        junctions=[replace(node, demand=demand, pattern=constant) for node, demand in zip(network.junctions, demands)],
        reservoirs=[replace(node, head=head, pattern="") for node, head in zip(network.reservoirs, sources)],
        tanks=[_at_head(tank, head) for tank, head in zip(network.tanks, sources[len(network.reservoirs) :])],
        demands=[],
        patterns={**network.patterns, constant: Pattern([1.0])},
    )


def _at_head(tank: Tank, head: float) -> Tank:
    """EPANET takes a tank as full or empty only at the very limit, which rounding would miss."""
    level = head - tank.elevation
    level = tank.max_level if level > tank.max_level - _ROUNDING else level
    level = tank.min_level if level < tank.min_level + _ROUNDING else level
    return replace(tank, initial_level=level) if tank.diameter else tank


def _with_links(network: Network, state: State, solver: Solver) -> Network:
    """What only the heads have shut, such as a check valve or the inlet of a full tank, is free to open again."""
    index, controlled = solver.graph.link_index, controlled_links(network)

    def status(name: str) -> str:
        return "CLOSED" if state.status[index[name]] == CLOSED else "OPEN"

    def setting(name: str) -> float:
        return max(solver.link_value(index[name], LinkValue.SETTING), 0.0)

    pipes = [
        replace(pipe, status=status(pipe.name)) if pipe.name in controlled and pipe.status != "CV" else pipe
        for pipe in network.pipes
    ]
    pumps = [replace(p, status=status(p.name), speed=setting(p.name) or p.speed, pattern="") for p in network.pumps]
    valves = []
    for valve in network.valves:
        if valve.name not in controlled:
            valves.append(valve)
        # A valve that a control has fixed open or closed has no setting.
        elif valve.type == "GPV" or (not setting(valve.name) and state.status[index[valve.name]] in (OPEN, CLOSED)):
            valves.append(replace(valve, status=status(valve.name)))
        else:
            valves.append(replace(valve, status="ACTIVE", setting=setting(valve.name)))
    return replace(network, pipes=pipes, pumps=pumps, valves=valves)
