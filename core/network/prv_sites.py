"""A PRV put at one end of a pipe, with a new junction between them."""

from __future__ import annotations

from .model import Network

#: Such a valve and its junction are named with this, which is all that tells them in a model file.
PREFIX = "prv_"


def valve_junctions(network: Network) -> set[str]:
    """The junctions that only join such a valve to its pipe. They have no customers, and so no limits of pressure."""
    valves = [valve for valve in network.valves if valve.type == "PRV" and valve.name.startswith(PREFIX)]
    named = {end for valve in valves for end in (valve.start_node, valve.end_node) if end.startswith(PREFIX)}
    return named - network.consumers() if named else named
