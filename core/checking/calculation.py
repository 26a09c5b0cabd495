"""The calculation sheets: a row a pipe in the order and direction of flow, and a row a node."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..hydraulics.state import State
from ..network.attributes import STREET
from ..network.elements import Link
from ..network.graph import Graph
from ..network.schema import Field
from ..network.units import Quantity
from ..pricelists.fields import BORE, NOMINAL, RATING, ROUGHNESS
from ..sheets import LINK_RESULTS, STATIC_PRESSURE, Results, Sheet
from ..sizing.catalog import Size
from ..sizing.sheets import MARGIN, REQUIRED
from ..text import tr
from .compliance import criterion_titles
from .records import SIZED
from .result import CheckResult

REMARKS = Field("remarks", "Remarks", str)
#: What the pipes' sheet has for each end, as `upstream_head` and so on.
END_FIELDS = (
    Field("ground", "Ground", quantity=Quantity.LENGTH),
    Field("head", "Head", quantity=Quantity.LENGTH),
    Field("pressure", "Dynamic pressure", quantity=Quantity.PRESSURE),
    STATIC_PRESSURE,
)
PIPE_FIELDS = (
    Field("name", "Pipe", str),
    Field("upstream", "Upstream node", str),
    Field("downstream", "Downstream node", str),
    STREET,
    Field("length", "Length", quantity=Quantity.LENGTH),
    NOMINAL,
    Field("pipe_class", "Material and class", str),
    RATING,
    BORE,
    ROUGHNESS,
    *LINK_RESULTS,
)
NODE_FIELDS = (Field("name", "Node", str), Field("demand", "Demand", quantity=Quantity.FLOW), *END_FIELDS)
#: A flow under this share of the greatest is the solver's noise, and has no direction.
_STILL = 1e-7


def flow_order(graph: Graph, state: State) -> Iterator[tuple[int, int, int]]:
    """Each link with its upstream and downstream node, after every link that feeds it (Kahn's method, depth first).

    Water that a pump drives round a loop has no such order, and the loop is entered at its highest head.
    """
    moving = state.is_open & (np.abs(state.flow) > _STILL * np.abs(state.flow).max())
    inlet = np.where(state.flow > 0, graph.start, graph.end)
    waiting = np.bincount((graph.start + graph.end - inlet)[moving], minlength=graph.node_count)
    starts = np.lexsort((-state.head, np.arange(graph.node_count) < graph.junction_count, waiting > 0))
    listed, reached, stack = set(), set(), []

    def leave(node: int) -> None:
        reached.add(node)
        onward = [
            (link, node, other) for link, other in graph.neighbours[node] if not moving[link] or inlet[link] == node
        ]
        stack.extend(sorted(onward, key=lambda way: abs(state.flow[way[0]]) * moving[way[0]]))

    for start in starts.tolist():
        if start not in reached:
            leave(start)
        while stack:
            link, upstream, downstream = stack.pop()
            if link not in listed:
                listed.add(link)
                yield link, upstream, downstream
                waiting[downstream] -= moving[link]
                if not waiting[downstream] and downstream not in reached:
                    leave(downstream)


def class_name(size: Size) -> str:
    """The material and the class, neither said twice."""
    material, named = (set(text.casefold().split()) for text in (size.material, size.pipe_class))
    if named <= material or material <= named:
        return size.material if named <= material else size.pipe_class
    return f"{size.material} {size.pipe_class}"


def pipe_sheet(result: CheckResult) -> Sheet:
    """Without the pipes that are not built."""
    network, state = result.network, result.state
    nodes, figures, broken = network.nodes, np.abs(Results(network).of_links(state)).T.tolist(), _broken(result, True)
    ways = [way for way in flow_order(result.case.graph, state) if way[0] < len(result.built) and result.built[way[0]]]
    rows, remarks, slow, is_open = [], [], set(result.slow_pipes), state.is_open
    for link, upstream, downstream in ways:
        pipe, size = network.pipes[link], result.sizes[link]
        product = (size.nominal, class_name(size), size.pressure_rating) if size else (None, "", None)
        ends = (nodes[upstream].name, nodes[downstream].name)
        rows.append(
            (pipe.name, *ends, pipe.street, pipe.length, *product, pipe.diameter, pipe.roughness, *figures[link])
        )
        facts = {
            tr("existing"): result.decisions[link] != SIZED,
            tr("closed"): not is_open[link],
            tr("slow"): link in slow,
        }
        remarks.append("; ".join([*broken.get(pipe.name, ()), *(text for text, holds in facts.items() if holds)]))
    sheet = Sheet.of_rows(network.units, PIPE_FIELDS, rows)
    for field, values in zip(END_FIELDS, _at_nodes(result)):
        for place, (side, title) in enumerate((("upstream", tr("upstream")), ("downstream", tr("downstream"))), 1):
            column = Field(f"{side}_{field.name}", f"{tr(field.title)}, {title}", quantity=field.quantity)
            sheet.add(column, values[[way[place] for way in ways]])
    sheet.add(REMARKS, remarks)
    return sheet


def node_sheet(result: CheckResult) -> Sheet:
    """A source's demand is the flow into it."""
    nodes, broken = result.network.nodes, _broken(result, False)
    kinds = {"reservoir": [tr("Reservoir")], "tank": [tr("Tank")]}
    sheet = Sheet(result.network.units)
    for field, values in zip(NODE_FIELDS, ([node.name for node in nodes], result.state.demand, *_at_nodes(result))):
        sheet.add(field, values)
    sheet.add(REQUIRED, result.required_pressure)
    sheet.add(MARGIN, result.margin)
    sheet.add(REMARKS, ("; ".join([*kinds.get(node.kind, ()), *broken.get(node.name, ())]) for node in nodes))
    return sheet


def _at_nodes(result: CheckResult) -> np.ndarray:
    """A row for each of `END_FIELDS`. A reservoir has only its head: the model does not know its ground."""
    network, state = result.network, result.state
    values = np.array([network.elevations(), state.head, state.pressure, result.audit.static_pressure])
    first = len(network.junctions)
    values[[0, 2, 3], first : first + len(network.reservoirs)] = math.nan
    return values


def _broken(result: CheckResult, of_links: bool) -> dict[str, dict[str, None]]:
    """The limits that each element breaks, by its name."""
    titles, found = criterion_titles(), {}  # type: ignore[var-annotated]
    for finding in result.violations:
        if finding.element and isinstance(finding.element, Link) == of_links:
            text = tr("Not met: {limit}", limit=titles.get(finding.code, titles[""]))
            found.setdefault(finding.element.name, {})[text] = None
    return found
