"""A design made ready to draw: on a plane, at a scale, with its texts in place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import repeat

from qgis.PyQt.QtGui import QFont, QFontMetricsF

from ...core.plan.drawing import Drawing
from ...core.plan.dxf import format_dxf
from ...core.plan.lettering import Label, letter
from ...core.plan.paging import Paging, choose_paging
from ...core.search import Progress
from ...core.text import fixed, listing, tr
from .site import Site

_MEASURING_SIZE = 1000


@dataclass(frozen=True)
class Titles:
    """What the title block says. `notes` go above it."""

    project: str = ""
    client: str = ""
    engineer: str = ""
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Plan:
    site: Site
    drawing: Drawing
    paging: Paging
    labels: list[Label]
    titles: Titles

    @classmethod
    def of(
        cls, site: Site, drawing: Drawing, titles: Titles, paper: str, scale: float | None, progress: Progress
    ) -> Plan:
        paging = choose_paging(drawing, paper, site.metres_per_unit, scale)
        return cls(site, drawing, paging, letter(drawing, paging, text_width, progress), titles)

    def scale_text(self, scale: float) -> str:
        if not self.site.to_scale:
            return tr("Not to scale")
        return f"1:{fixed(scale, 0)}" + ("" if self.drawing.units.si else f" (1 in = {fixed(scale / 12, 0)} ft)")

    @property
    def coordinates_note(self) -> str:
        if self.site.system:
            return tr("Coordinates: {system}.", system=self.site.system)
        if self.site.to_scale:
            return tr("The coordinates have no CRS, so north is not shown. The scale follows from the pipes' lengths.")
        return tr("The coordinates don't match the pipes' lengths, so this is a diagram, and not to scale.")

    @property
    def warnings(self) -> list[str]:
        found = [] if self.site.system else [f"{self.coordinates_note} {tr('For a map, give the right CRS.')}"]
        if crowded := [label.texts[0].text for label in self.labels if label.crowded]:
            text = tr(
                "On the plan, these labels lie on others: {names}. Give a larger scale in PLAN_SCALE than 1:{scale}."
            )
            found.append(text.format(names=listing(crowded), scale=fixed(self.paging.scale, 0)))
        return found

    def dxf(self) -> bytes:
        titles = self.titles
        sized = tr("Texts are sized for plotting at {scale}.", scale=self.scale_text(self.paging.scale))
        notes = [titles.project, titles.client, titles.engineer, self.coordinates_note, sized * self.site.to_scale]
        return format_dxf(self.drawing, self.labels, self.paging.unit, list(filter(None, [*notes, *titles.notes])))


def plan_font(bold: bool = False) -> QFont:
    """Arial, as in the DXF, or the system's nearest."""
    font = QFont("Arial")
    font.setStyleHint(QFont.StyleHint.SansSerif)
    font.setBold(bold)
    return font


def text_width(text: str, bold: bool = False) -> float:
    """In font sizes."""
    return sum(map(_letter_width, text, repeat(bold)))


@cache
def _letter_width(char: str, bold: bool) -> float:
    font = plan_font(bold)
    font.setPixelSize(_MEASURING_SIZE)
    return QFontMetricsF(font).horizontalAdvance(char) / _MEASURING_SIZE
