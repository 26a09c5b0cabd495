"""Lays out each sheet of a plan in QGIS, and prints them all to one PDF."""

from __future__ import annotations

import math
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsPrintLayout,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QBuffer, QCoreApplication, QIODevice, QMarginsF, QSizeF, QThread
from qgis.PyQt.QtGui import QPageSize, QPainter, QPdfWriter

from ...core import VERSION
from ...core.plan.drawing import Drawing, Symbol
from ...core.plan.lettering import Label, Text, letter
from ...core.plan.paging import Box, Paging, bounds, fitting_scale
from ...core.search import Progress
from ...core.text import tr
from ..compat import print_as_vectors
from ..styles.symbols import line
from ..writing.errands import in_thread
from . import layers
from .panel import Panel
from .paper import CENTRE, Page, show
from .plan import Plan, text_width
from .texts import Texts

_DPI = 600
#: In mm: the least distance between grid lines.
_GRID = 90.0


def write_pdf(plan: Plan, path: Path, progress: Progress) -> None:
    """Layouts are not safe outside the main thread. It gets a sheet at a time, so QGIS stays alive and can cancel."""
    press, thread = _Press(plan), QCoreApplication.instance().thread()
    if not in_thread(thread, press.start):
        # A script holds the main thread until this run ends, so nothing else draws meanwhile.
        thread = QThread.currentThread()
        press.start()
    try:
        for tile in (None, *plan.paging.tiles)[-plan.paging.sheet_count :]:
            while not in_thread(thread, partial(press.print_sheet, tile)):
                progress.check()
            progress.check()
    finally:
        if not in_thread(thread, press.finish):
            press.finish()
    path.write_bytes(press.document)


class _Press:
    def __init__(self, plan: Plan) -> None:
        self._plan, self.document = plan, b""
        self._layouts: list[QgsPrintLayout] = []
        self._page: Page | None = None

    def start(self) -> None:
        plan, paging = self._plan, self._plan.paging
        # A project of its own, so that the user's is neither read nor changed.
        self._project, self._layers = QgsProject(), list[QgsVectorLayer]()
        self._project.setEllipsoid("NONE")
        self._detail = self._kept(
            layers.sign_layer(plan.drawing.signs, paging.unit),
            layers.pipe_layer(plan),
            layers.match_line_layer(paging),
        )
        self._outlines = self._kept(layers.tile_layer(paging, paging.tiles))
        self._places = np.array([(label.centre, label.reach) for label in plan.labels]).T
        centres = np.array([paging.centre(tile) for tile in paging.tiles])
        self._centre, span = bounds(centres)
        self._span = span + complex(*paging.step)
        self._buffer, self._painter = QBuffer(), QPainter()
        self._buffer.open(QIODevice.OpenModeFlag.WriteOnly)
        self._writer = QPdfWriter(self._buffer)
        self._writer.setTitle(plan.titles.project)
        self._writer.setCreator(f"Waterwright {VERSION}")
        self._writer.setResolution(_DPI)
        self._writer.setPageSize(QPageSize(QSizeF(paging.paper.width, paging.paper.height), QPageSize.Unit.Millimeter))
        self._writer.setPageMargins(QMarginsF(0, 0, 0, 0))

    def _kept(self, *made: QgsVectorLayer) -> list[QgsVectorLayer]:
        """A map does not own its layers."""
        self._layers += made
        return list(made)

    def print_sheet(self, tile: tuple[int, int] | None) -> None:
        """None is the key sheet."""
        page, texts = self._key_sheet() if tile is None else self._sheet(tile)
        if self._painter.isActive():
            self._writer.newPage()
        else:
            self._painter.begin(self._writer)
        QgsLayoutExporter(page.layout).renderPage(self._painter, 0)
        for group in texts:
            group.paint(self._painter, _DPI / 25.4)

    def _new_page(self) -> Page:
        page = Page(self._project, self._plan.paging.paper)
        self._layouts.append(page.layout)
        page.layout.renderContext().setDpi(_DPI)
        print_as_vectors(page.layout.renderContext())
        page.frame(self._plan.paging.paper.border, 0.5)
        return page

    def finish(self) -> None:
        """Everything is deleted here, in the thread that made it."""
        if self._painter.isActive():
            self._painter.end()
        self.document = bytes(self._buffer.data())
        for made in (self._painter, self._writer, self._buffer, *self._layouts, *self._layers, self._project):
            sip.delete(made)

    def _sheet(self, tile: tuple[int, int]) -> tuple[Page, list[Texts]]:
        """As in an atlas, one layout serves every sheet."""
        paging = self._plan.paging
        self._page = self._page or self._template()
        labels = list(compress(self._plan.labels, paging.shows(tile, *self._places)))
        leaders, texts = self._kept(layers.leader_layer(labels)), [Texts(self._view, labels)]
        show(self._view, [*leaders, *self._detail], paging.centre(tile), paging.unit)
        self._panel.set_number(paging.number(tile))
        if len(paging.tiles) > 1:
            self._inset.setLayers([*self._outlines, *self._kept(layers.tile_layer(paging, [tile], "#d8d8d8"))])
            texts.append(self._numbers(self._inset, 3.5))
            for (down, across), label in self._neighbours.items():
                other = (tile[0] + down, tile[1] + across)
                label.setText(_continues(paging.number(other)) if other in paging.tiles else "")
        return self._page, texts

    def _template(self) -> Page:
        paging, page = self._plan.paging, self._new_page()
        self._panel = Panel(page, self._plan)
        self._view = self._main_map(page, [], self._centre, paging.unit)
        self._panel.title_block(tr("Water distribution network: plan"), paging.scale)
        self._panel.bearings(self._view, paging.scale)
        if len(paging.tiles) > 1:
            self._neighbours = {
                side: _beside(page, paging.paper.map, side) for side in ((-1, 0), (1, 0), (0, -1), (0, 1))
            }
            box = self._panel.key_box()
            unit = 1.02 * max(self._span.real / box.width, self._span.imag / box.height)
            self._inset = page.map(box, [], self._centre, unit)
        self._panel.notes()
        self._panel.legend()
        return page

    def _key_sheet(self) -> tuple[Page, list[Texts]]:
        plan, page = self._plan, self._new_page()
        panel = Panel(page, plan)
        metres = plan.site.metres_per_unit
        scale = fitting_scale(self._span, plan.paging.paper.map, 4, metres, plan.drawing.units.si)
        unit = scale / 1000 / metres
        signs = [sign for sign in plan.drawing.signs if sign.symbol is not Symbol.JUNCTION]
        bare = [stroke._replace(caption=(), street="") for stroke in plan.drawing.strokes]
        whole = Paging.single(plan.paging.paper, scale, unit, self._centre)
        labels = letter(Drawing(plan.drawing.units, [], bare, signs), whole, text_width, Progress())
        labels = [label for label in labels if not label.crowded]
        shown = self._kept(
            layers.leader_layer(labels),
            layers.sign_layer(signs, unit),
            layers.pipe_layer(plan, 0.7),
        )
        view = self._main_map(page, [*shown, *self._outlines], self._centre, unit)
        panel.title_block(tr("Water distribution network: key plan"), scale)
        panel.set_number(1)
        panel.bearings(view, scale)
        panel.notes()
        panel.legend()
        return page, [Texts(view, labels), self._numbers(view, 9.0, True)]

    def _numbers(self, view: QgsLayoutItemMap, size: float, in_corner: bool = False) -> Texts:
        """Of the sheets, on a map of them all."""
        paging, unit = self._plan.paging, view.extent().width() / view.rect().width()
        (width, height), digits = paging.step, text_width(str(paging.sheet_count), True)
        size = min(size, 0.7 * height / unit, 0.8 * width / unit / digits)
        shift = complex(-width / 2 + (digits / 2 + 0.3) * size * unit, height / 2 - 0.8 * size * unit)
        numbers = [
            Label([Text(str(paging.number(tile)), paging.centre(tile) + shift * in_corner)], Symbol.JUNCTION)
            for tile in paging.tiles
        ]
        return Texts(view, numbers, size, True)

    def _main_map(self, page: Page, shown: list[QgsVectorLayer], centre: complex, unit: float) -> QgsLayoutItemMap:
        view = page.map(self._plan.paging.paper.map, shown, centre, unit)
        view.setFrameEnabled(True)
        if self._plan.site.to_scale:
            _add_grid(view, unit)
        return view


def _continues(number: int) -> str:
    return tr("Continues on sheet {number}", number=number)


def _beside(page: Page, box: Box, side: tuple[int, int]) -> Any:
    """A label for the adjoining sheet. `side` is a step in rows and columns."""
    x = box.left + box.width / 2 + side[1] * (box.width / 2 + 7.5)
    y = box.top + box.height / 2 + side[0] * (box.height / 2 + 7.5)
    return page.text("", Box(x - 50, y - 2.5, 100, 5), 3.2, CENTRE, True, -90 * abs(side[1]))


def _add_grid(view: QgsLayoutItemMap, unit: float) -> None:
    power = 10 ** math.floor(math.log10(_GRID * unit))
    interval = min(step * power for step in (1, 2, 2.5, 5, 10) if step * power >= _GRID * unit)
    grid, kind = view.grid(), QgsLayoutItemMapGrid
    grid.setEnabled(True)
    grid.setStyle(kind.GridStyle.Cross)
    grid.setCrossLength(2.0)
    grid.setIntervalX(interval)
    grid.setIntervalY(interval)
    grid.setLineSymbol(line("#909090", 0.12))
    grid.setAnnotationEnabled(True)
    grid.setAnnotationPrecision(0 if interval % 1 == 0 else 2)
    grid.setAnnotationTextFormat(layers.text_format(2.5))
    grid.setAnnotationFrameDistance(1.0)
    for side in (kind.BorderSide.Left, kind.BorderSide.Right):
        grid.setAnnotationDirection(kind.AnnotationDirection.Vertical, side)
    view.updateBoundingRect()
