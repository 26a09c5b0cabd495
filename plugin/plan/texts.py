"""Writes placed labels over a layout's map. QGIS's labelling would take several times as long to place them again."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from qgis.core import QgsLayoutItemMap
from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtGui import QColor, QFontMetricsF, QPainter

from ...core.plan.drawing import Pen
from ...core.plan.lettering import FONT_SIZE, Label
from .plan import plan_font, text_width


class Texts(NamedTuple):
    view: QgsLayoutItemMap
    labels: Sequence[Label]
    #: In mm.
    size: float = FONT_SIZE
    bold: bool = False

    def paint(self, painter: QPainter, dots_per_mm: float) -> None:
        extent, frame, font = self.view.extent(), self.view.rect(), plan_font(self.bold)
        zoom, corner = frame.width() / extent.width() * dots_per_mm, complex(extent.xMinimum(), extent.yMaximum())
        origin = complex(self.view.pos().x(), self.view.pos().y()) * dots_per_mm
        font.setPixelSize(max(round(self.size * dots_per_mm), 1))
        em, baseline = font.pixelSize(), QFontMetricsF(font).capHeight() / 2
        painter.save()
        painter.setFont(font)
        for label in self.labels:
            owner = label.owner
            painter.setPen(_shade(owner.colour) if isinstance(owner, Pen) else _shade("black" if owner else "#909090"))
            for text, point, degrees in label.texts:
                centre = origin + (point - corner).conjugate() * zoom
                painter.resetTransform()
                painter.translate(centre.real, centre.imag)
                painter.rotate(-degrees)
                painter.drawText(QPointF(-text_width(text, self.bold) * em / 2, baseline), text)
        painter.restore()


@cache
def _shade(colour: str) -> QColor:
    """Thin letters need a darker one than their pipe's."""
    return QColor(colour).darker(140)
