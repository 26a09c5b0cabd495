"""Splits pipes at the valves, pumps and hydrants that are drawn as points on them."""

from __future__ import annotations

import math

import numpy as np

from ...core.network.elements import Junction, Pipe, Point
from ...core.network.findings import Finding, describe, error, warning
from ...core.network.high_points import projected
from ...core.network.model import Network
from ...core.network.splitting import Cut, split_pipes
from ...core.network.units import Quantity
from ...core.text import fixed, listing, tr
from .devices import Devices

#: The valves whose setting is a pressure, so that their elevation decides the head that they hold.
_BY_PRESSURE = ("PRV", "PSV")


def split_at_points(network: Network, devices: Devices, reach: float, findings: list[Finding]) -> list[int]:
    """At each junction that no pipe ends at, and that is within `reach` of one. Returns as `split_pipes` does."""
    points = {link.name: link for link in (*network.pumps, *network.valves) if id(link) in devices.outlets}
    ends = {
        end for link in network.links if id(link) not in devices.outlets for end in (link.start_node, link.end_node)
    }
    loose = [node for node in network.junctions if node.name not in ends and node.position]
    if not loose:
        return []
    cuts: dict[int, list[Cut]] = {}
    junctions, split = {node.name: node for node in network.junctions}, []
    for node, under in zip(loose, _pipes_under(network, np.array([node.position for node in loose]), reach)):
        device = points.get(node.name)
        outlet = devices.outlets.get(id(device))
        under = [(place, share) for place, share in under if network.pipes[place].name == outlet] or under
        if len(under) > 1:
            problem = tr("It lies on several pipes: {names}.", names=listing(network.pipes[p].name for p, _ in under))
            findings.append(error("loose end", device or node, problem, tr("Split the one that it belongs to.")))
        elif under:
            (place, share), pipe = under[0], network.pipes[under[0][0]]
            if all(abs(share - other.share) > 1e-9 for other in cuts.get(place, ())):
                cuts.setdefault(place, []).append(Cut(share, node.name))
                split.append(f"{pipe.name} ({node.name})")
                if outlet == pipe.name:  # It names both pieces, so the way that the pipe is drawn decides.
                    devices.outlets[id(device)] = ""
                if device and math.isnan(node.elevation):
                    _take_elevation(network, node, pipe, share, junctions, getattr(device, "type", "") in _BY_PRESSURE)
    if split:
        text = tr("These pipes were split at points on them, and only the first piece keeps the name: {names}.")
        network.notes.append(text.format(names=listing(split)))
    return split_pipes(network, cuts)


def _pipes_under(network: Network, points: np.ndarray, reach: float) -> list[list[tuple[int, float]]]:
    """For each point, the places of the pipes that pass it away from their ends, with the share before it."""
    at = {node.name: node.position for node in network.nodes}
    order = np.argsort(points[:, 0])
    eastings, found = points[order, 0], [list[tuple[int, float]]() for _ in points]
    for place, pipe in enumerate(network.pipes):
        start, end = at.get(pipe.start_node), at.get(pipe.end_node)
        if not start or not end:
            continue
        line: list[Point] = [start, *pipe.vertices, end]
        xs, ys = zip(*line)
        near = order[slice(*eastings.searchsorted((min(xs) - reach, max(xs) + reach)))]
        near = near[(points[near, 1] >= min(ys) - reach) & (points[near, 1] <= max(ys) + reach)]
        for point, share, gap in zip(near.tolist(), *projected(line, points[near])) if len(near) else ():
            if gap <= reach < min(math.dist(points[point], start), math.dist(points[point], end)):
                found[point].append((place, float(share)))
    return found


def _take_elevation(
    network: Network, node: Junction, pipe: Pipe, share: float, junctions: dict[str, Junction], matters: bool
) -> None:
    """From the pipe's ends. A source's level is that of its water, and says nothing of the ground."""
    levels = [junctions[end].elevation for end in (pipe.start_node, pipe.end_node) if end in junctions]
    if not levels:
        return
    node.elevation = levels[0] + (levels[-1] - levels[0]) * share
    if matters and math.isfinite(node.elevation):
        problem = tr(
            "It has no elevation, and took {level} from the ends of {pipe}.",
            level=f"{fixed(node.elevation, 1)} {network.units.label(Quantity.LENGTH)}",
            pipe=describe(pipe),
        )
        remedy = tr("Give it one in a field 'elevation': the head that it holds depends on it.")
        network.cautions.append(warning("assumed elevation", node, problem, remedy))
