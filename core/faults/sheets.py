"""The suspects as points, and their areas as lines."""

from __future__ import annotations

from ..network.graph import Graph
from ..network.schema import Field
from ..network.units import Quantity
from ..sheets import NAME, Sheet, middle, shapes
from ..text import listing
from .result import FaultResult, Suspect
from .trials import CLOSED, LEAK

RANK = Field("rank", "Rank", int)
SUSPECT_FIELDS = (
    RANK,
    Field("kind", "Kind", str, choices=(LEAK, CLOSED)),
    NAME,
    Field("size", "Size", quantity=Quantity.FLOW),
    Field("explained", "Misfit explained (%)"),
    Field("loss_coeff", "Fitted loss coefficient"),
    Field("alike", "Can't be told from", str),
)
AREA_FIELDS = (RANK, NAME, Field("chance", "Chance (%)"))


def alike(suspect: Suspect, kind: str) -> list[str]:
    return [name for other, name in suspect.area if other == kind and (kind, name) != (suspect.kind, suspect.name)]


def area_links(graph: Graph, suspect: Suspect) -> dict[int, float]:
    """The chance of each link. A leak at a junction may be on any of its links."""
    found: dict[int, float] = {}
    for (kind, name), chance in suspect.area.items():
        links = [link for link, _ in graph.neighbours[graph.node_index[name]]] if kind == LEAK else []
        for link in links or [graph.link_index[name]]:
            found[link] = found.get(link, 0.0) + chance / max(len(links), 1)
    return found


def fault_sheets(result: FaultResult) -> tuple[Sheet, Sheet]:
    network, ranked = result.network, list(enumerate(result.suspects, 1))
    graph, (points, lines), links = Graph(network), shapes(network), network.links
    rows = [
        (rank, s.kind, s.name, s.size, 100 * s.explained, s.loss_coefficient, listing(alike(s, s.kind), 20))
        for rank, s in ranked
    ]
    suspects = Sheet.of_rows(network.units, SUSPECT_FIELDS, rows)
    suspects.shapes = [
        points[graph.node_index[s.name]] if s.kind == LEAK else [middle(lines[graph.link_index[s.name]])]
        for s in result.suspects
    ]
    parts = [(rank, link, chance) for rank, suspect in ranked for link, chance in area_links(graph, suspect).items()]
    areas = Sheet.of_rows(network.units, AREA_FIELDS, [(r, links[link].name, 100 * c) for r, link, c in parts])
    areas.shapes, areas.lines = [lines[link] for _, link, _ in parts], True
    return suspects, areas
