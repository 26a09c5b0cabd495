"""Puts items on the page of a print layout. All is in mm from its top left corner."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from qgis.core import (
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsLayoutItemPolygon,
    QgsLayoutItemPolyline,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtGui import QPolygonF

from ...core.plan.paging import Box, Paper
from ..compat import set_text_format
from ..styles.symbols import line
from .layers import BLACK, fill, text_format
from .plan import text_width

LEFT, CENTRE, RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignHCenter, Qt.AlignmentFlag.AlignRight
#: The distance between lines of text, in font sizes.
LEADING = 1.35


class Page:
    def __init__(self, project: QgsProject, paper: Paper) -> None:
        self.layout = QgsPrintLayout(project)
        # The index is filled by a timer, so without an event loop it would leave the page blank.
        self.layout.setItemIndexMethod(QgsPrintLayout.ItemIndexMethod.NoIndex)
        self.layout.undoStack().blockCommands(True)
        self.layout.initializeDefaults()
        self.layout.pageCollection().page(0).setPageSize(QgsLayoutSize(paper.width, paper.height))

    def add(self, item: Any, box: Box | None = None) -> Any:
        self.layout.addLayoutItem(item)
        if box:
            item.attemptMove(QgsLayoutPoint(box.left, box.top))
            item.attemptResize(QgsLayoutSize(box.width, box.height))
        return item

    def line(self, points: Iterable[complex], width: float = 0.25, colour: str = BLACK) -> None:
        self.add(QgsLayoutItemPolyline(_nodes(points), self.layout)).setSymbol(line(colour, width))

    def polygon(self, points: Iterable[complex], colour: str = "0,0,0,0", width: float = 0.2) -> None:
        self.add(QgsLayoutItemPolygon(_nodes(points), self.layout)).setSymbol(fill(colour, width=width))

    def frame(self, box: Box, width: float = 0.25) -> None:
        corner = complex(box.left, box.top)
        self.polygon(
            [corner + step for step in (0, box.width, box.width + 1j * box.height, 1j * box.height)], width=width
        )

    def text(self, text: str, box: Box, size: float, align: Any = LEFT, bold: bool = False, turn: float = 0) -> Any:
        """Made smaller where it would not fit the box. With `turn`, the box turns clockwise about its centre."""
        while len(lines := wrapped(text, box.width / size, bold)) * size * LEADING > box.height and size > 0.5:
            size *= 0.93
        label = QgsLayoutItemLabel(self.layout)
        # A label evaluates what follows "[%".
        label.setText("\n".join(lines).replace("[%", "[% '[' %]%"))
        set_text_format(label, text_format(size, bold))
        label.setHAlign(align)
        label.setVAlign(Qt.AlignmentFlag.AlignVCenter)
        self.add(label, box).setItemRotation(turn)
        return label

    def map(self, box: Box, layers: Sequence[QgsVectorLayer], centre: complex, unit: float) -> QgsLayoutItemMap:
        """`layers` go from the top down. `unit` is the map units in a millimetre."""
        item = self.add(QgsLayoutItemMap(self.layout), box)
        item.setKeepLayerSet(True)
        item.setBackgroundEnabled(False)
        show(item, layers, centre, unit)
        return item


def show(view: QgsLayoutItemMap, layers: Sequence[QgsVectorLayer], centre: complex, unit: float) -> None:
    half = complex(view.rect().width(), view.rect().height()) * unit / 2
    low, high = centre - half, centre + half
    view.setLayers(list(layers))
    view.setExtent(QgsRectangle(low.real, low.imag, high.real, high.imag))


def _nodes(points: Iterable[complex]) -> QPolygonF:
    return QPolygonF([QPointF(point.real, point.imag) for point in points])


def wrapped(text: str, width: float, bold: bool = False) -> list[str]:
    """`width` is in font sizes. A word that is too long for a line is cut."""
    lines, room = [""], 0.95 * width
    if text_width(text, bold) <= room:
        return [" ".join(text.split())]
    for word in text.split():
        if lines[-1] and text_width(f"{lines[-1]} {word}", bold) > room:
            lines.append("")
        lines[-1] += " " * bool(lines[-1])
        for char in word:
            if lines[-1] and text_width(lines[-1] + char, bold) > room:
                lines.append("")
            lines[-1] += char
    return lines
