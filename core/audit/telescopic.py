"""Whether any pipe has a larger nominal size than the largest that feeds it at the peak."""

from __future__ import annotations

from collections.abc import Iterator

from ..network.elements import Pipe
from .case import Case

#: In ft/s. Slower water has no direction to speak of.
_STILL = 1e-5


def steps_up(case: Case) -> Iterator[tuple[int, Pipe, Pipe]]:
    """The time of the peak, with each such pipe and its largest feeder. Pipes that were there before are left alone."""
    network, design, state = case.network, case.brief.design, case.peak_state
    if design is None or state is None:
        return
    still = _STILL * network.units.length_per_foot
    junctions = {junction.name for junction in network.junctions}
    pipes_into: dict[str, list[Pipe]] = {}
    behind_devices: dict[str, list[str]] = {}
    fed = []
    for link, flow, velocity, is_open in zip(network.links, state.flow, state.velocity, state.is_open):
        inlet, outlet = (link.start_node, link.end_node) if flow >= 0 else (link.end_node, link.start_node)
        if isinstance(link, Pipe) and is_open and velocity > still:
            pipes_into.setdefault(outlet, []).append(link)
            fed.append((link, inlet))
        elif not isinstance(link, Pipe) and is_open and flow:
            behind_devices.setdefault(outlet, []).append(inlet)

    def nominal(pipe: Pipe) -> float:
        return design.nominal_sizes.get(pipe.name, pipe.diameter)

    for pipe, inlet in fed:
        nodes, feeders = [inlet], list[Pipe]()
        for node in nodes:
            if node in junctions and node in pipes_into:
                feeders += pipes_into[node]
            elif node in junctions:
                nodes += [other for other in behind_devices.get(node, []) if other not in nodes]
        largest = max(map(nominal, feeders), default=nominal(pipe))
        widest = [feeder for feeder in feeders if nominal(feeder) == largest]
        if nominal(pipe) > largest and not (pipe.name in design.fixed and any(f.name in design.fixed for f in widest)):
            yield state.time, pipe, widest[0]
