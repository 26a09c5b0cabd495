"""Pumps and valves that EPANET doesn't have as they are drawn: points, shut-off valves and check valves."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from ...core.network.elements import Junction, Link, Pipe, Valve
from ...core.network.findings import Finding, error
from ...core.network.model import Network
from ...core.network.naming import unused_name
from ...core.text import clipped, tr


@dataclass
class Devices:
    """What can be settled only once the pipes have their ends."""

    #: The name of the pipe that a point discharges into, by the `id` of the device, where its layer says.
    outlets: dict[int, str] = field(default_factory=dict)
    check_valves: list[Valve] = field(default_factory=list)

    def fit(self, network: Network) -> Iterator[Finding]:
        at: dict[str, list[Link]] = {}
        for link in network.links:
            for node in {link.start_node, link.end_node}:
                at.setdefault(node, []).append(link)
        nodes = {node.name: node for node in network.nodes}
        for device in (*network.pumps, *network.valves):
            inlet = nodes.get(device.name)
            if device.name == device.start_node == device.end_node and isinstance(inlet, Junction):
                outlet = replace(inlet, name=unused_name(f"{device.name}_out", nodes))
                nodes[outlet.name] = outlet
                network.junctions.append(outlet)
                yield from self._open(device, outlet.name, at)
        for valve in self.check_valves:
            yield from _check_by_pipe(valve, at)

    def _open(self, device: Link, outlet: str, at: dict[str, list[Link]]) -> Iterator[Finding]:
        """Moves the pipes that leave a point to its new outlet node."""
        pipes = [link for link in at[device.name] if isinstance(link, Pipe)]
        named = self.outlets.get(id(device))
        leaving = [pipe for pipe in pipes if (pipe.name == named if named else pipe.start_node == device.name)]
        if named and not leaving:
            problem = tr("Its to_arc, '{pipe}', is no pipe that touches it.", pipe=clipped(named))
            yield error("loose end", device, problem, tr("Correct it."))
        elif len(pipes) > 1 and len(leaving) in (0, len(pipes)):
            if len(pipes) == 2 and isinstance(device, Valve) and self._works_both_ways(device):
                leaving = pipes[1:]
            else:
                problem = tr("Its pipes all start or all end at it, so its direction is not known.")
                yield error("loose end", device, problem, tr("Reverse one, or name its outlet pipe in a field to_arc."))
        for pipe in leaving:
            setattr(pipe, "start_node" if pipe.start_node == device.name else "end_node", outlet)
            at[device.name].remove(pipe)
        device.end_node, at[outlet] = outlet, [device, *leaving]
        if isinstance(device, Valve) and math.isnan(device.diameter):
            device.diameter = next((pipe.diameter for pipe in (*leaving, *pipes)), math.nan)

    def _works_both_ways(self, valve: Valve) -> bool:
        one_way = any(valve is other for other in self.check_valves)
        return not one_way and (valve.type in ("TCV", "GPV") or valve.status != "ACTIVE")


def _check_by_pipe(valve: Valve, at: dict[str, list[Link]]) -> Iterator[Finding]:
    """EPANET's check valve is a pipe's status, so the pipe in series with the valve gets it."""
    for node, near in ((valve.end_node, "start_node"), (valve.start_node, "end_node")):
        others = [link for link in at.get(node, ()) if link is not valve]
        if len(others) == 1 and isinstance(pipe := others[0], Pipe):
            if pipe.status == "OPEN" and getattr(pipe, near) != node:
                pipe.start_node, pipe.end_node, pipe.vertices = pipe.end_node, pipe.start_node, pipe.vertices[::-1]
            if getattr(pipe, near) == node or pipe.status == "CLOSED":
                pipe.status = "CLOSED" if pipe.status == "CLOSED" else "CV"
                return
    problem = tr("It is a check valve, and no one pipe carries all its flow that way.")
    yield error("bad valve", valve, problem, tr("Draw it as a pipe whose status is CV."))
