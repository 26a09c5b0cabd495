"""Where a booster can stand: on the pipes that alone feed a zone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..network.carrying import can_carry
from ..network.elements import Junction, Pump
from ..network.graph import Graph
from ..network.model import Curve
from ..network.naming import unused_name
from ..sizing.evaluate.simulator import booster_curve
from ..sizing.problem import Booster, SizingProblem
from ..text import listing, tr

#: EPANET shuts a pump against more than the head that its curve has when the model is opened.
_AMPLE_HEAD = 1e8


class Site(NamedTuple):
    """A zone of junctions, and each pipe that feeds it with the node at that pipe's upstream end."""

    feeds: tuple[tuple[int, int], ...]
    zone: np.ndarray


def _usable(problem: SizingProblem) -> np.ndarray:
    """An existing pipe's twin is no feed of its own: one booster serves both."""
    return can_carry(problem.network, problem.buildable, set(problem.twins.values()))


def single_feeds(problem: SizingProblem, graph: Graph) -> dict[int, Site]:
    """By pipe: every pipe that alone feeds some customers."""
    network = problem.network
    consumers = network.consumers()
    draws = np.array([junction.name in consumers for junction in network.junctions])
    return {
        pipe: Site(((pipe, int(graph.start[pipe] + graph.end[pipe] - zone[0])),), zone)
        for pipe, zone in sorted(graph.branches(_usable(problem)).items())
        if pipe < len(network.pipes) and draws[zone].any()
    }


def named_sites(problem: SizingProblem, graph: Graph, names: Sequence[str]) -> list[Site]:
    """Pipes that don't feed a zone alone must do so together."""
    network = problem.network
    alone, pipes = single_feeds(problem, graph), [graph.link_index[name] for name in dict.fromkeys(names)]
    sites, shared = [alone[pipe] for pipe in pipes if pipe in alone], [pipe for pipe in pipes if pipe not in alone]
    is_open = _usable(problem)
    cuts = [pipe for pipe in shared if is_open[pipe]]
    is_open[shared] = False
    labels, supplied = graph.components(is_open), ~graph.cut_off(is_open)
    consumers = network.consumers()
    while entering := [
        (pipe, inlet, outlet)
        for pipe in cuts
        for inlet, outlet in ((graph.start[pipe], graph.end[pipe]), (graph.end[pipe], graph.start[pipe]))
        if supplied[inlet] and not supplied[outlet]
    ]:
        for label in sorted({labels[outlet] for *_, outlet in entering}):
            feeds = tuple((pipe, int(inlet)) for pipe, inlet, outlet in entering if labels[outlet] == label)
            zone = np.flatnonzero(labels == label)
            if any(network.junctions[node].name in consumers for node in zone):
                sites.append(Site(feeds, zone))
            supplied |= labels == label
    used = {pipe for site in sites for pipe, _ in site.feeds}
    if idle := [network.pipes[pipe].name for pipe in pipes if pipe not in used]:
        raise InputError(
            tr(
                "These pipes feed no separate zone of customers, so a booster there would pump in a circle or for no "
                "one: {names}. "
                "Name every pipe that enters the zone, or leave the candidates empty to have them found.",
                names=listing(idle),
            )
        )
    return sites


def with_boosters(problem: SizingProblem, sites: Sequence[Site], flows: np.ndarray) -> SizingProblem:
    """Puts a pump and a new junction at the upstream end of each feed. `flows` are the links' greatest."""
    network = problem.network
    nodes, elevations = network.nodes, network.elevations()
    junctions, pipes, pumps, curves = (
        list(network.junctions),
        list(network.pipes),
        list(network.pumps),
        dict(network.curves),
    )
    at, link_names, boosters = {node.name: node.position for node in nodes}, {link.name for link in network.links}, []
    places = {pipe.name: index for index, pipe in enumerate(pipes)}
    for site in sites:
        fair_share = sum(flows[pipe] for pipe, _ in site.feeds) / len(site.feeds)
        for index, inlet in site.feeds:
            pipe, node = pipes[index], nodes[inlet]
            forward = pipe.start_node == node.name
            bends = pipe.vertices if forward else pipe.vertices[::-1]
            towards = bends[0] if bends else at[pipe.end_node if forward else pipe.start_node]
            position = node.position
            if position and towards:
                position = (0.9 * position[0] + 0.1 * towards[0], 0.9 * position[1] + 0.1 * towards[1])
            outlet, name = unused_name(f"boosted_{pipe.name}", at), unused_name(f"booster_{pipe.name}", link_names)
            at[outlet], curve, rated = position, unused_name(name, curves), float(max(flows[index], fair_share, 1e-6))
            link_names.add(name)
            curves[curve] = Curve(booster_curve(rated, _AMPLE_HEAD))
            junctions.append(Junction(outlet, position=position, elevation=float(elevations[inlet])))
            for fed in (index, places[problem.twins.get(pipe.name, pipe.name)]):
                pipes[fed] = replace(pipes[fed], start_node=outlet) if forward else replace(pipes[fed], end_node=outlet)
            pumps.append(Pump(name, start_node=node.name, end_node=outlet, head_curve=curve))
            boosters.append(Booster(name, pipe.name, rated))
    boosted = replace(network, junctions=junctions, pipes=pipes, pumps=pumps, curves=curves)
    return replace(problem, network=boosted, boosters=tuple(boosters))
