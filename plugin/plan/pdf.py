"""Lays out each sheet of a plan in QGIS, and prints them all to one PDF."""

from __future__ import annotations

import math
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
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
from .paper import CENTRE, Page
from .plan import Plan, text_width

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
        page = Page(self._project, self._plan.paging.paper)
        try:
            page.frame(self._plan.paging.paper.border, 0.5)
            if tile is None:
                self._key_sheet(page)
            else:
                self._sheet(page, tile)
            if self._painter.isActive():
                self._writer.newPage()
            else:
                self._painter.begin(self._writer)
            page.layout.renderContext().setDpi(_DPI)
            print_as_vectors(page.layout.renderContext())
            QgsLayoutExporter(page.layout).renderPage(self._painter, 0)
        finally:
            sip.delete(page.layout)

    def finish(self) -> None:
        """Everything is deleted here, in the thread that made it."""
        if self._painter.isActive():
            self._painter.end()
        self.document = bytes(self._buffer.data())
        for made in (self._painter, self._writer, self._buffer, *self._layers, self._project):
            sip.delete(made)

    def _sheet(self, page: Page, tile: tuple[int, int]) -> None:
        paging, panel = self._plan.paging, Panel(page, self._plan)
        labels = list(compress(self._plan.labels, paging.shows(tile, *self._places)))
        lettering = self._kept(layers.text_layer(labels), layers.leader_layer(labels))
        view = self._main_map(page, [*lettering, *self._detail], paging.centre(tile), paging.unit)
        panel.title_block(tr("Water distribution network: plan"), paging.scale, paging.number(tile))
        panel.bearings(view, paging.scale)
        if len(paging.tiles) > 1:
            self._name_neighbours(page, tile)
            box = panel.key_box()
            unit = 1.02 * max(self._span.real / box.width, self._span.imag / box.height)
            here = self._kept(layers.tile_layer(paging, [tile], "#c8c8c8"))
            page.map(box, [*self._tiles(unit, 3.5), *here], self._centre, unit)
        panel.notes()
        panel.legend()

    def _key_sheet(self, page: Page) -> None:
        plan, panel = self._plan, Panel(page, self._plan)
        metres = plan.site.metres_per_unit
        scale = fitting_scale(self._span, plan.paging.paper.map, 4, metres, plan.drawing.units.si)
        unit = scale / 1000 / metres
        signs = [sign for sign in plan.drawing.signs if sign.symbol is not Symbol.JUNCTION]
        bare = [stroke._replace(caption=(), street="") for stroke in plan.drawing.strokes]
        whole = Paging.single(plan.paging.paper, scale, unit, self._centre)
        labels = letter(Drawing(plan.drawing.units, [], bare, signs), whole, text_width, Progress())
        labels = [label for label in labels if not label.crowded]
        shown = self._kept(
            layers.text_layer(labels),
            layers.leader_layer(labels),
            layers.sign_layer(signs, unit),
            layers.pipe_layer(plan, 0.7),
        )
        view = self._main_map(page, [*shown, *self._tiles(unit, 9.0, True)], self._centre, unit)
        panel.title_block(tr("Water distribution network: key plan"), scale, 1)
        panel.bearings(view, scale)
        panel.notes()
        panel.legend()

    def _tiles(self, unit: float, size: float, in_corner: bool = False) -> list[QgsVectorLayer]:
        """The sheets' outlines and numbers."""
        paging = self._plan.paging
        (width, height), digits = paging.step, text_width(str(paging.sheet_count), True)
        size = min(size, 0.7 * height / unit, 0.8 * width / unit / digits)
        shift = complex(-width / 2 + (digits / 2 + 0.3) * size * unit, height / 2 - 0.8 * size * unit)
        numbers = [
            Label([Text(str(paging.number(tile)), paging.centre(tile) + shift * in_corner)], None)
            for tile in paging.tiles
        ]
        return self._kept(layers.text_layer(numbers, size, True), layers.tile_layer(paging, paging.tiles))

    def _main_map(self, page: Page, shown: list[QgsVectorLayer], centre: complex, unit: float) -> QgsLayoutItemMap:
        view = page.map(self._plan.paging.paper.map, shown, centre, unit)
        view.setFrameEnabled(True)
        if self._plan.site.to_scale:
            _add_grid(view, unit)
        return view

    def _name_neighbours(self, page: Page, tile: tuple[int, int]) -> None:
        paging = self._plan.paging
        box = paging.paper.map
        for down, across in ((-1, 0), (1, 0), (0, -1), (0, 1)):
            if (other := (tile[0] + down, tile[1] + across)) in paging.tiles:
                x = box.left + box.width / 2 + across * (box.width / 2 + 7.5)
                y = box.top + box.height / 2 + down * (box.height / 2 + 7.5)
                text = tr("Continues on sheet {number}", number=paging.number(other))
                page.text(text, Box(x - 50, y - 2.5, 100, 5), 3.2, CENTRE, True, -90 * abs(across))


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
