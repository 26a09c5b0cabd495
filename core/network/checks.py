"""All the checks of a network. Every analysis runs them first."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..text import clipped, fixed, listing, tr
from .carrying import can_carry
from .check_values import check_values
from .desktop import other_readings
from .elements import Element, Node
from .findings import Finding, describe, error, raise_errors, warning
from .graph import Graph
from .model import MOST_ELEMENTS, Network
from .near_misses import near_misses
from .one_way import facing_source

#: The warnings that put an answer in doubt. The others are notes.
_SERIOUS = (
    "diameter unit",
    "odd roughness",
    "odd length",
    "odd elevation",
    "closed off",
    "faces source",
    "valves in series",
)
#: Cautions about layers that lapse when every pipe gets a new size. Those about a catalogue must not share a code.
_OF_BORES = ("assumed bore", "odd bore", "stale bore")


def check_network(network: Network, unsized: Collection[str] = ()) -> list[Finding]:
    """Every problem, errors first. `unsized` names the pipes whose diameter is about to be chosen."""
    findings = [
        *_duplicates(network.nodes),
        *_duplicates(network.links),
        *_link_ends(network),
        *_valves_in_series(network),
        *check_values(network, unsized),
        *_connections(network),
        *other_readings(network),
    ]
    return sorted(findings, key=lambda finding: not finding.is_error)


def require_sound(network: Network, unsized: Collection[str] = ()) -> list[str]:
    """Raises `InputError` if the network can't be analysed. Returns its notes and warnings."""
    return [*network.notes, *raise_errors([*network.cautions, *check_network(network, unsized)], network.source)]


def screen(network: Network, unsized: Collection[str] = ()) -> tuple[list[str], list[Finding]]:
    """As `require_sound`, but gives the notes apart from the cautions, of which there is one of each kind."""
    findings = check_network(network, unsized)
    notes = raise_errors([f for f in findings if f.is_error or f.code not in _SERIOUS], network.source)
    all_sized = len(unsized) == len(network.pipes)
    cautions = [caution for caution in network.cautions if not (all_sized and caution.code in _OF_BORES)]
    for code in _SERIOUS:
        if kind := [finding for finding in findings if finding.code == code]:
            others = tr("Likewise: {others}.", others=listing((finding.where for finding in kind[1:]), 5))
            cautions.append(replace(kind[0], problem=f"{kind[0].problem} {others}") if kind[1:] else kind[0])
    return [*network.notes, *notes], cautions


def _duplicates(elements: Sequence[Element]) -> Iterator[Finding]:
    first: dict[str, Element] = {}
    for element in elements:
        if (other := first.setdefault(element.name, element)) is not element and element.name:
            problem = tr("It has the same name as {other}.", other=f"{describe(other)} ({other.origin})")
            yield error("duplicate name", element, problem, tr("Rename one of them."))


def _link_ends(network: Network) -> Iterator[Finding]:
    nodes = {node.name: node for node in network.nodes}
    for link in network.links:
        for name in (link.start_node, link.end_node):
            if not name:
                yield error(
                    "loose end",
                    link,
                    tr("One of its ends is at no node."),
                    tr("Snap it to one, or add a junction there."),
                )
            elif name not in nodes:
                problem = tr("It ends at '{name}', which is no node.", name=clipped(name))
                yield error("loose end", link, problem, tr("Correct the name, or add that node."))
        if link.start_node and link.start_node == link.end_node:
            yield error("loose end", link, tr("It starts and ends at the same node."), tr("Remove or redraw it."))
    for valve in network.valves:
        ends = [nodes[name] for name in (valve.start_node, valve.end_node) if name in nodes]
        if valve.type in ("PRV", "PSV", "FCV") and any(end.kind != "junction" for end in ends):
            problem = tr("EPANET can't join a {type} straight to a reservoir or tank.", type=valve.type)
            yield error("bad valve", valve, problem, tr("Put a short pipe between them."))


def _valves_in_series(network: Network) -> Iterator[Finding]:
    """EPANET takes a PRV's or PSV's flow from the balance of the node that it holds, and may leave out another's."""
    valves = [valve for valve in network.valves if valve.type in ("PRV", "PSV") and valve.status == "ACTIVE"]
    holders = {valve.end_node if valve.type == "PRV" else valve.start_node: valve for valve in valves}
    for valve in valves:
        if other := holders.get(valve.start_node if valve.type == "PRV" else valve.end_node):
            problem = tr(
                "It is joined straight to valve '{name}'. EPANET may then lose water between them, and give "
                "pressures that are wrong.",
                name=other.name,
            )
            yield warning("valves in series", valve, problem, tr("Put a short pipe between them."))


def _connections(network: Network) -> Iterator[Finding]:
    nodes = network.nodes
    if max(len(nodes), len(network.links)) > MOST_ELEMENTS:
        problem = tr("The network has more than {limit} nodes or links.", limit=fixed(MOST_ELEMENTS, 0))
        yield error("too large", None, problem, tr("Split or simplify the model."))
        return
    if not network.junctions or not network.links:
        yield error("empty", None, tr("The network has no junctions or no links."), tr("Add them."))
        return
    joined = network.joined()
    graph = Graph(joined)
    yield from near_misses(joined, graph)
    if not network.reservoirs and not network.tanks:
        yield error("no source", None, tr("The network has no source."), tr("Add a reservoir or a tank."))
    else:
        yield from _islands(joined, graph)
        yield from facing_source(joined, graph)


def _islands(network: Network, graph: Graph) -> Iterator[Finding]:
    nodes, links = network.nodes, network.links
    every = np.ones(len(links), dtype=bool)
    labels, alone = graph.components(every), graph.cut_off(every)
    islands: dict[int, list[Node]] = {}
    for index in np.flatnonzero(alone):
        if graph.node_index[nodes[index].name] == index:  # A duplicate is reported as that.
            islands.setdefault(labels[index], []).append(nodes[index])
    for first, *others in islands.values():
        problem = tr("It is cut off from every source.")
        if others:
            problem += " " + tr("So are: {names}.", names=listing((node.name for node in others), 8))
        yield error("island", first, problem, tr("Join it to the network, or remove it."))

    consumers = network.consumers()
    for index in np.flatnonzero(graph.cut_off(can_carry(network)) & ~alone):
        if nodes[index].name in consumers:
            problem = tr("It has a demand, but closed links cut it off from every source.")
            yield warning("closed off", nodes[index], problem, tr("Open one of them."))
    linked = np.bincount(np.concatenate([graph.start, graph.end]), minlength=len(nodes)) > 0
    for index in np.flatnonzero(~linked & ~alone):
        yield warning(
            "unused source", nodes[index], tr("No link reaches it."), tr("Join it to the network, or remove it.")
        )
