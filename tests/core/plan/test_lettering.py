"""Whatever the network's shape, everything is labelled on a sheet that shows it, and labels keep apart."""

import cmath
import math
from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle

from waterwright.core.network.units import Units
from waterwright.core.plan.drawing import Drawing, Pen, Sign, Stroke, Symbol
from waterwright.core.plan.lettering import FONT_SIZE, letter
from waterwright.core.plan.paging import PAPERS, choose_paging
from waterwright.core.search import Progress

PEN = Pen("DN 50", "", "#000000", 7, 0.4)
BRANCHES = st.tuples(st.integers(0, 99), st.sampled_from([0, 2, 15, 60, 60, 200, 900]), st.integers(0, 359))


def width(text):
    return 0.6 * len(text)


def tree(branches):
    """Each branch is the node that it leaves, its length and its bearing."""
    points, drawing = [480_000 + 6_674_000j], Drawing(Units(), [PEN])
    for number, (parent, length, degrees) in enumerate(branches):
        start = points[parent % len(points)]
        points.append(start + cmath.rect(length, math.radians(degrees)))
        street = f"Street {number % 3}"
        drawing.strokes.append(Stroke(np.array([start, points[-1]]), PEN, (f"P{number}", "DN 50 PBA 15"), street))
    drawing.signs = [Sign(Symbol.JUNCTION, at, 1, (f"J{n}", "GL=10.00", "P=20.00")) for n, at in enumerate(points)]
    return drawing


def outline(text, unit):
    turn = cmath.rect(FONT_SIZE * unit / 2, math.radians(text.degrees))
    corners = [text.point + turn * complex(x * width(text.text), y) for x, y in ((1, 1), (1, -1), (-1, -1), (-1, 1))]
    return QgsGeometry.fromPolygonXY([[QgsPointXY(corner.real, corner.imag) for corner in corners]])


@given(st.lists(BRANCHES, min_size=1, max_size=14), st.sampled_from(list(PAPERS)))
def test_every_label_is_whole_on_a_sheet_and_on_no_other_label(branches, paper):
    drawing = tree(branches)
    paging = choose_paging(drawing, paper, 1.0)
    labels = letter(drawing, paging, width, Progress())
    assert f"{paging.scale:.0f}".rstrip("0") in ("1", "2", "25", "5", "75")
    assert {thing.caption[0] for thing in (*drawing.strokes, *drawing.signs)} <= {one.texts[0].text for one in labels}
    half = complex(paging.paper.map.width, paging.paper.map.height) * paging.unit / 2
    corners = [(paging.centre(tile) - half, paging.centre(tile) + half) for tile in paging.tiles]
    maps = [QgsGeometry.fromRect(QgsRectangle(a.real, a.imag, b.real, b.imag)) for a, b in corners]
    shapes = [[outline(text, paging.unit) for text in label.texts] for label in labels]
    assert all(any(all(map(sheet.contains, lines)) for sheet in maps) for lines in shapes)
    clear = [line for label, lines in zip(labels, shapes) if not label.crowded for line in lines]
    assert not any(first.intersects(second) for first, second in combinations(clear, 2))
    assert all(text.degrees >= -90 and text.degrees <= 91 for label in labels for text in label.texts)


def test_a_long_main_has_only_the_sheets_that_it_crosses():
    # At 1:2000 an A1 sheet holds about 1.1 by 1.0 km, so the square around this L would take 25.
    paging = choose_paging(tree([(0, 5000, 0), (1, 5000, 90)]), "A1", 1.0, 2000)
    assert len(paging.tiles) == 9
