"""The column beside a plan's map: legend, notes, north arrow, scale bar and title block."""

from __future__ import annotations

import cmath
import math
from datetime import date

from qgis.core import QgsBasicNumericFormat, QgsLayoutItemMap, QgsLayoutItemScaleBar, QgsLayoutPoint

from ...core import VERSION
from ...core.network.units import Quantity
from ...core.plan.drawing import Symbol, junction_caption
from ...core.plan.outlines import OUTLINES
from ...core.plan.paging import Box
from ...core.text import fixed, tr
from .layers import BLACK, text_format
from .paper import CENTRE, LEADING, RIGHT, Page, wrapped
from .plan import Plan

#: In mm, on a panel of full width. A narrower one has everything in proportion, down to `_LEAST_ZOOM`.
_FULL_WIDTH, _LEAST_ZOOM = 175.0, 0.68
_PAD, _ROW, _BODY, _SMALL = 4.0, 6.5, 3.0, 2.2
_TITLE_ROWS = (22.0, 14.0, 20.0, 14.0, 13.0)
_BEARINGS, _KEY = 30.0, 90.0


class Panel:
    """It is filled from the bottom up, and the legend takes what is left."""

    def __init__(self, page: Page, plan: Plan) -> None:
        self._page, self._plan, self._box = page, plan, plan.paging.paper.panel
        self._zoom = max(self._box.width / _FULL_WIDTH, _LEAST_ZOOM)
        self._floor = self._box.top + self._box.height
        page.frame(self._box, 0.5)

    def _take(self, height: float) -> Box:
        self._floor -= height
        self._page.line([complex(self._box.left + x, self._floor) for x in (0, self._box.width)])
        return Box(self._box.left, self._floor, self._box.width, height)

    def title_block(self, subject: str, scale: float) -> None:
        plan, titles = self._plan, self._plan.titles
        rows = (
            [(tr("Project"), titles.project, 1.0)],
            [(tr("Client"), titles.client, 1.0)],
            [(tr("Responsible engineer"), titles.engineer, 0.55), (tr("Signature"), "", 0.45)],
            [(tr("Drawing"), subject, 1.0)],
            [
                (tr("Scale"), plan.scale_text(scale), 0.38),
                (tr("Paper"), plan.paging.paper.name, 0.16),
                (tr("Date"), date.today().strftime(tr("%Y-%m-%d")), 0.24),
                (tr("Sheet"), self._numbering(plan.paging.sheet_count), 0.22),
            ],
        )
        for cells, height in reversed(list(zip(rows, _TITLE_ROWS))):
            left, top, width, height = self._take(height * self._zoom)
            for title, value, share in cells:
                is_heading, small = cells is rows[0], _SMALL * self._zoom
                inner = Box(left + 2, top + 0.5, width * share - 4, small * 1.5)
                self._page.frame(Box(left, top, width * share, height))
                self._page.text(title.upper(), inner, small)
                inner = inner._replace(top=inner.top + inner.height, height=height - inner.height - 1)
                label = self._page.text(value, inner, (5.0 if is_heading else 3.6) * self._zoom, bold=is_heading)
                if title == tr("Sheet"):
                    self._number = label
                left += width * share

    def _numbering(self, number: int) -> str:
        return tr("{number} of {count}", number=number, count=self._plan.paging.sheet_count)

    def set_number(self, number: int) -> None:
        self._number.setText(self._numbering(number))

    def bearings(self, view: QgsLayoutItemMap, scale: float) -> None:
        """The north arrow and the scale bar, as far as the site has them."""
        if not self._plan.site.to_scale:
            return
        box, north = self._take(_BEARINGS * self._zoom), self._plan.site.north
        self._scale_bar(view, scale, box)
        if north is not None:
            centre = complex(box.left + box.width - 16 * self._zoom, box.top + 0.58 * box.height)
            turn = cmath.exp(-1j * math.radians(north)) * self._zoom
            for side, colour in ((-1, BLACK), (1, "white")):
                self._page.polygon([centre + turn * point for point in (-9j, 4 * side + 9j, 5j)], colour)
            tip = centre - 12.5j * turn
            self._page.text(tr("N"), Box(tip.real - 5, tip.imag - 3, 10, 6), 4 * self._zoom, CENTRE, True)

    def _scale_bar(self, view: QgsLayoutItemMap, scale: float, box: Box) -> None:
        units, segments = self._plan.drawing.units, 4
        most = 0.58 * box.width / segments * scale / 1000 / units.metres_per_length
        power = 10 ** math.floor(math.log10(most))
        bar, plain = QgsLayoutItemScaleBar(self._page.layout), QgsBasicNumericFormat()
        plain.setShowThousandsSeparator(False)
        bar.setStyle("Single Box")
        bar.setLinkedMap(view)
        # Without a CRS a bar counts map units, and its labels are scaled to the model's unit of length.
        bar.setUnits(view.crs().mapUnits())
        per_length = units.metres_per_length / self._plan.site.metres_per_unit
        bar.setUnitsPerSegment(max(step * power for step in (1, 2, 5) if step * power <= most) * per_length)
        bar.setMapUnitsPerScaleBarUnit(per_length)
        bar.setNumberOfSegments(segments)
        bar.setNumberOfSegmentsLeft(0)
        bar.setUnitLabel(units.label(Quantity.LENGTH))
        bar.setNumericFormat(plain)
        bar.setTextFormat(text_format(_BODY * self._zoom))
        bar.setHeight(2.0)
        bar.setLabelBarSpace(1.5)
        self._page.add(bar).resizeToMinimumWidth()
        bar.attemptMove(QgsLayoutPoint(box.left + _PAD, box.top + box.height / 2 - 5))

    def key_box(self) -> Box:
        """Room for a small map of the sheets."""
        return self._padded(self._take(min(_KEY, 0.16 * self._box.height)))

    def notes(self) -> None:
        plan, size = self._plan, 0.9 * _BODY * self._zoom
        texts = [*plan.titles.notes, plan.coordinates_note, tr("Drawn by Waterwright {version}.", version=VERSION)]
        counts = [len(wrapped(text, (self._box.width - 2 * _PAD) / size)) for text in texts]
        box = self._padded(self._take(sum(counts) * size * LEADING + 1.2 * len(texts) + 2 * _PAD))
        for text, count in zip(texts, counts):
            box = box._replace(height=count * size * LEADING + 1.2)
            self._page.text(text, box, size)
            box = box._replace(top=box.top + box.height)

    @staticmethod
    def _padded(box: Box) -> Box:
        return Box(box.left + _PAD, box.top + _PAD, box.width - 2 * _PAD, box.height - 2 * _PAD)

    def legend(self) -> None:
        """Each size has its length in the whole network."""
        page, drawing = self._page, self._plan.drawing
        symbols = [symbol for symbol in Symbol if any(sign.symbol is symbol for sign in drawing.signs)]
        box = self._padded(self._box._replace(height=self._floor - self._box.top))
        step = min(_ROW * self._zoom, box.height / (len(drawing.pens) + len(symbols) + 8))
        size, swatch = step * _BODY / _ROW, 18 * self._zoom
        rows = (Box(box.left + swatch, box.top + step * row, box.width - swatch, step) for row in range(10_000))
        length, pressure = map(drawing.units.label, (Quantity.LENGTH, Quantity.PRESSURE))

        def entry(name: str, amount: str = "", bold: bool = False) -> complex:
            """Returns the middle of the space for its symbol."""
            row = next(rows)
            page.text(name, row._replace(width=row.width * (0.7 if amount else 1)), size, bold=bold)
            if amount:
                page.text(
                    amount, row._replace(left=row.left + 0.7 * row.width, width=0.3 * row.width), size, RIGHT, bold
                )
            return complex(box.left + 0.4 * swatch, row.top + step / 2)

        page.text(tr("Legend").upper(), next(rows)._replace(left=box.left), 1.2 * size, bold=True)
        entry(tr("Pipes"), drawing.units.titled(tr("Length"), Quantity.LENGTH), True)
        for pen in drawing.pens:
            name = pen.name if pen.material in pen.name else f"{pen.name} ({pen.material})"
            middle = entry(name, fixed(pen.length, 1))
            page.line([middle - 0.4 * swatch, middle + 0.4 * swatch], pen.width, pen.colour)
        entry(tr("Total, on all sheets"), fixed(sum(pen.length for pen in drawing.pens), 1), True)
        next(rows)
        for symbol in symbols:
            middle, across = entry(symbol.title()), min(symbol.size, 0.9 * step)
            for points, solid in OUTLINES[symbol]:
                page.polygon([middle + across * point.conjugate() for point in points], BLACK if solid else "white")
        next(rows)
        _, ground, head = junction_caption("", f"{tr('ground level')} ({length})", f"{tr('pressure')} ({pressure})")
        entry(tr("At a pipe: name – length, and size and class"))
        entry(tr("At a junction: name, {ground}, {pressure}", ground=ground, pressure=head))
