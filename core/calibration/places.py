"""Matches loggers to the nearest node, tank or link by their position."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..network.elements import Element, Point
from ..network.model import Network
from ..network.units import Quantity
from ..tables.records import Record
from ..text import fixed, listing, tr

#: Distances (m or ft) that differ by less are the same.
_TIE = 0.001


class Places:
    """`reach` is in the model's length unit, of which one is `scale` map units. `loggers` are positions by name."""

    def __init__(self, network: Network, reach: float, scale: float, loggers: dict[str, Point]) -> None:
        self.loggers = loggers
        self._network, self._reach, self._scale = network, reach, scale
        self._found: dict[tuple[Point, str], str] = {}

    def nearest(self, point: Point, quantity: str, record: Record) -> str:
        if (point, quantity) not in self._found:
            names, ends = self._segments(quantity)
            distance = _distances(np.array(point), np.array(ends).reshape(-1, 2, 2)) / self._scale
            if not names or not distance.min() <= self._reach:
                text = tr(
                    "the logger is not within {reach} {unit} of anything that has a {quantity}. Move it, check its "
                    "CRS, or raise MATCH_DISTANCE."
                )
                raise record.fault(
                    text.format(
                        reach=fixed(self._reach, 1), unit=self._network.units.label(Quantity.LENGTH), quantity=quantity
                    )
                )
            if len(nearest := sorted({names[i] for i in np.flatnonzero(distance < distance.min() + _TIE)})) > 1:
                text = tr("the logger is equally near to {names}. Move it towards the one that it measures.")
                raise record.fault(text.format(names=listing(nearest)))
            self._found[point, quantity] = names[distance.argmin()]
        return self._found[point, quantity]

    def _segments(self, quantity: str) -> tuple[list[str], list[tuple[Point, Point]]]:
        network = self._network
        at = {node.name: node.position for node in network.nodes}
        nodes: Sequence[Element] = (
            network.tanks if quantity == "level" else network.junctions if quantity == "pressure" else network.nodes
        )
        if quantity == "flow":
            lines = {
                link.name: [at[link.start_node], *link.vertices, at[link.end_node]] for link in network.joined().links
            }
        else:
            lines = {node.name: [at[node.name]] * 2 for node in nodes}
        pairs = [(name, (a, b)) for name, line in lines.items() for a, b in zip(line, line[1:]) if a and b]
        return [name for name, _ in pairs], [ends for _, ends in pairs]


def _distances(point: np.ndarray, segments: np.ndarray) -> np.ndarray:
    along, offset = segments[:, 1] - segments[:, 0], point - segments[:, 0]
    share = np.clip((offset * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-300), 0, 1)
    return np.hypot(*(offset - share[:, None] * along).T)
