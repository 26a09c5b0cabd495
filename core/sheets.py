"""Results as typed columns, ready to become layers or tables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .hydraulics.state import State
from .network.attributes import carried_columns
from .network.elements import Point
from .network.graph import Graph
from .network.layout import with_positions
from .network.model import Network
from .network.schema import Field
from .network.units import Quantity, Units

NAME, TYPE = Field("name", "Name", str), Field("type", "Type", str)
ELEVATION = Field("elevation", "Elevation", quantity=Quantity.LENGTH)
NODE_RESULTS = (
    Field("demand", "Demand", quantity=Quantity.FLOW),
    Field("head", "Head", quantity=Quantity.LENGTH),
    Field("pressure", "Pressure", quantity=Quantity.PRESSURE),
)
LINK_PROPERTIES = (
    Field("start_node", "Start node", str),
    Field("end_node", "End node", str),
    Field("length", "Length", quantity=Quantity.LENGTH),
    Field("diameter", "Diameter", quantity=Quantity.DIAMETER),
    Field("roughness", "Roughness", quantity=Quantity.ROUGHNESS),
)
LINK_RESULTS = (
    Field("flow", "Flow", quantity=Quantity.FLOW),
    Field("velocity", "Velocity", quantity=Quantity.VELOCITY),
    Field("headloss", "Headloss", quantity=Quantity.LENGTH),
    Field("unit_headloss", "Unit headloss", quantity=Quantity.UNIT_HEADLOSS),
)
STATUS = Field("status", "Status", str)
STATIC_PRESSURE = Field("static_pressure", "Static pressure", quantity=Quantity.PRESSURE)


@dataclass
class Sheet:
    """`shapes` has each row's points: several where they are `lines`, else one. A plain table has none."""

    units: Units
    shapes: Sequence[Sequence[Point]] | None = None
    lines: bool = False
    columns: dict[Field, list[Any]] = field(default_factory=dict)
    #: Columns from the user's own layer. They are kept apart so that none is mistaken for a result of its name.
    carried: dict[Field, list[Any]] = field(default_factory=dict)
    #: In place of `shapes`, for areas: each row's polygons, which touch and are to be merged.
    tiles: Sequence[Sequence[Sequence[Point]]] | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def add(self, column: Field, values: Iterable[Any]) -> None:
        """NaN and infinity become empty cells."""
        cells = values.tolist() if isinstance(values, np.ndarray) else list(values)
        if column.type is float:
            cells = [cell if cell is not None and -1e300 < cell < 1e300 else None for cell in cells]
        self.columns[column] = cells

    def __getitem__(self, name: str) -> list[Any]:
        return next(values for column, values in self.columns.items() if column.name == name)

    def __contains__(self, name: str) -> bool:
        return any(column.name == name for column in self.columns)

    def with_carried(self) -> Sheet:
        """With the carried columns last. One that differs from a result of its name gets `old_` before it."""
        whole = replace(self, columns=dict(self.columns), carried={})
        taken = {column.name.lower(): values for column, values in self.columns.items()}
        for column, values in self.carried.items():
            clashes = taken.get(column.name.lower(), values) != values and any(value is not None for value in values)
            name = f"old_{column.name}" if clashes else column.name
            if name.lower() not in taken:
                taken[name.lower()] = values
                whole.add(Field(name, name, column.type) if clashes else column, values)
        return whole

    @classmethod
    def of_rows(cls, units: Units, fields: Sequence[Field], rows: Sequence[Sequence[Any]]) -> Sheet:
        sheet = cls(units)
        for place, column in enumerate(fields):
            sheet.add(column, (row[place] for row in rows))
        return sheet


class Results:
    """The reported quantities of a network's states."""

    def __init__(self, network: Network) -> None:
        self.network, self.graph = network, Graph(network)
        self._length = np.array([getattr(link, "length", np.nan) for link in network.links])
        self._is_pump = np.array([link.kind == "pump" for link in network.links])

    def of_nodes(self, state: State) -> np.ndarray:
        """One row for each of `NODE_RESULTS`."""
        return np.array([state.demand, state.head, state.pressure])

    def of_links(self, state: State) -> np.ndarray:
        """One row for each of `LINK_RESULTS`. As in EPANET, a pump's headloss is its gain made negative."""
        drop = (state.head[self.graph.start] - state.head[self.graph.end]) * state.is_open
        headloss = np.where(self._is_pump, drop, np.abs(drop))
        return np.array([state.flow, state.velocity, headloss, 1000 * headloss / self._length])

    def sheets(self, state: State) -> tuple[Sheet, Sheet]:
        """Every node and every link, with its properties and its results in one state."""
        network = self.network
        node_shapes, link_shapes = shapes(network)
        nodes, links = Sheet(network.units, node_shapes), Sheet(network.units, link_shapes, True)
        for sheet, elements in ((nodes, network.nodes), (links, network.links)):
            sheet.add(NAME, (element.name for element in elements))  # type: ignore[attr-defined]
            sheet.add(TYPE, (element.kind for element in elements))  # type: ignore[attr-defined]
        nodes.add(ELEVATION, network.elevations())
        for column in LINK_PROPERTIES:
            links.add(column, (getattr(link, column.name, None) for link in network.links))
        for column, values in zip(NODE_RESULTS, self.of_nodes(state)):
            nodes.add(column, values)
        for column, values in zip(LINK_RESULTS, self.of_links(state)):
            links.add(column, values)
        links.add(STATUS, np.where(state.is_open, "OPEN", "CLOSED"))
        links.carried = carried_columns(network.links)
        return nodes, links


def shapes(network: Network) -> tuple[list[list[Point]], list[list[Point]]]:
    """The points of each node and each link. Nodes without coordinates are laid out."""
    nodes = with_positions(network).nodes
    at: dict[str, Any] = {node.name: node.position for node in nodes}
    lines = [[at[link.start_node], *link.vertices, at[link.end_node]] for link in network.links]
    return [[at[node.name]] for node in nodes], lines


def middle(line: Sequence[Point]) -> Point:
    """The middle of a line's middle segment."""
    first, second = line[(len(line) - 1) // 2], line[len(line) // 2]
    return (first[0] + second[0]) / 2, (first[1] + second[1]) / 2
