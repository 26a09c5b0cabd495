"""The drawing as DXF of release 12, which every CAD program opens (Autodesk's DXF Reference).

QGIS's and GDAL's writers colour each entity instead of its layer, so a layer could not be restyled in CAD.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from ..text import tr
from .drawing import Drawing, Pen
from .lettering import FONT_SIZE, Label, Owner
from .outlines import OUTLINES
from .paging import bounds

#: A DXF is a list of these: a group code, which says what the value is, and the value.
Tags = Iterator[tuple[int, object]]
#: CAD gives a text's size as the height of its capitals. This is Arial's.
_CAPITALS = 0.716
_BLACK_OR_WHITE, _GREY, _LONGEST_NAME = 7, 8, 31


def format_dxf(drawing: Drawing, labels: Sequence[Label], unit: float, notes: Sequence[str]) -> bytes:
    """In map coordinates. `unit` is the map units in a millimetre of paper. `notes` go under the drawing."""
    layers = _Layers(drawing)
    points = [[sign.point for sign in drawing.signs], [label.centre for label in labels]]
    centre, span = bounds(np.concatenate([*points, *(stroke.points for stroke in drawing.strokes)]))
    corner = centre - span / 2 - 15j * unit
    entities = [*_entities(drawing, labels, unit, layers)]
    for row, note in enumerate(notes):
        entities += _text(note, corner - 6j * row * unit, 3 * unit, layers.named(tr("Notes")))
    low, high = corner - 6j * len(notes) * unit - 15 * unit, centre + span / 2 + (15 + 15j) * unit
    sections = {
        "HEADER": _header(low, high),
        "TABLES": _tables(layers, low, high),
        "BLOCKS": _blocks(layers),
        "ENTITIES": entities,
    }
    tags = [tag for name, body in sections.items() for tag in ((0, "SECTION"), (2, name), *body, (0, "ENDSEC"))]
    return "".join(f"{code:3}\r\n{value}\r\n" for code, value in (*tags, (0, "EOF"))).encode("cp1252")


class _Layers:
    """Each size of pipe and each symbol has a layer, and another for its texts."""

    def __init__(self, drawing: Drawing) -> None:
        self.colours = {"0": _BLACK_OR_WHITE}
        self.symbols = list(dict.fromkeys(sign.symbol for sign in drawing.signs))
        self._names: dict[object, str] = {}

    def named(self, title: str, colour: int = _BLACK_OR_WHITE) -> str:
        if title not in self._names:
            bare = unicodedata.normalize("NFKD", title.upper()).encode("ascii", "ignore").decode()
            name = stem = re.sub(r"[^A-Z0-9]+", "_", bare).strip("_")[:_LONGEST_NAME]
            for number in range(2, len(self.colours) + 2):
                if name in self.colours:
                    name = f"{stem[: _LONGEST_NAME - 4]}-{number}"
            self._names[title], self.colours[name] = name, colour
        return self._names[title]

    def of(self, owner: Owner, texts: bool = False) -> str:
        """A link without a pen is a pump or a valve, and a text without an owner is a street's name."""
        if isinstance(owner, Pen):
            return self.named(f"{'TXT' if texts else tr('Pipe')} {owner.name}", owner.cad_colour)
        if owner is None:
            return self.named(f"TXT {tr('Street')}", _GREY) if texts else self.named(tr("Pumps and valves"))
        return self.named(f"{'TXT ' * texts}{owner.title()}")


def _point(point: complex, code: int = 10) -> Tags:
    yield from ((code, f"{point.real:.12g}"), (code + 10, f"{point.imag:.12g}"))


def _header(low: complex, high: complex) -> Tags:
    yield from ((9, "$ACADVER"), (1, "AC1009"), (9, "$DWGCODEPAGE"), (3, "ANSI_1252"))
    for name, point in (("$EXTMIN", low), ("$EXTMAX", high)):
        yield from ((9, name), *_point(point), (30, 0))


def _tables(layers: _Layers, low: complex, high: complex) -> Tags:
    span = high - low
    view = [*_point(0), *_point(1 + 1j, 11), *_point((low + high) / 2, 12), *_point(0, 16), (36, 1)]
    view += [(40, f"{max(span.imag, span.real / 1.5):.12g}"), (41, 1.5)]
    tables: dict[str, dict[str, Sequence[tuple[int, object]]]] = {
        "VPORT": {"*ACTIVE": view},
        "LTYPE": {"CONTINUOUS": [(3, "Solid"), (72, 65), (73, 0), (40, 0)]},
        "LAYER": {name: [(62, colour), (6, "CONTINUOUS")] for name, colour in layers.colours.items()},
        "STYLE": {"STANDARD": [(40, 0), (41, 1), (50, 0), (71, 0), (42, 1), (3, "arial.ttf"), (4, "")]},
    }
    for kind, entries in tables.items():
        yield from ((0, "TABLE"), (2, kind), (70, len(entries)))
        for name, tags in entries.items():
            yield from ((0, kind), (2, name), (70, 0), *tags)
        yield 0, "ENDTAB"


def _blocks(layers: _Layers) -> Tags:
    """Their parts are on layer 0, so they take the colour of the layer that they are put on."""
    for symbol in layers.symbols:
        name = layers.of(symbol)
        yield from ((0, "BLOCK"), (8, "0"), (2, name), (70, 0), *_point(0), (3, name))
        for points, solid in OUTLINES[symbol]:
            if solid:
                # A SOLID's corners go in a zigzag, and a triangle repeats its last.
                yield from ((0, "SOLID"), (8, "0"))
                for place, point in enumerate((points[0], points[1], points[-1], points[2])):
                    yield from _point(point, 10 + place)
            else:
                yield from _polyline(points, "0", closed=True)
        yield from ((0, "ENDBLK"), (8, "0"))


def _entities(drawing: Drawing, labels: Sequence[Label], unit: float, layers: _Layers) -> Tags:
    for pen in drawing.pens:
        layers.of(pen)
    for stroke in drawing.strokes:
        if stroke.pen or (stroke.points != stroke.points[0]).any():
            yield from _polyline(stroke.points.tolist(), layers.of(stroke.pen))
    for sign in drawing.signs:
        name, size = layers.of(sign.symbol), f"{sign.symbol.size * unit:.6g}"
        yield from ((0, "INSERT"), (8, name), (2, name), *_point(sign.point), (41, size), (42, size))
        yield 50, f"{np.angle(sign.direction, deg=True):.3f}"
    for label in labels:
        layer = layers.of(label.owner, True)
        if label.leader:
            yield from ((0, "LINE"), (8, layer), *_point(label.leader[0]), *_point(label.leader[1], 11))
        for text, point, degrees in label.texts:
            yield from _text(text, point, FONT_SIZE * _CAPITALS * unit, layer)
            yield from ((50, f"{degrees:.3f}"), (72, 1), *_point(point, 11), (73, 2))


def _polyline(points: Sequence[complex], layer: str, closed: bool = False) -> Tags:
    yield from ((0, "POLYLINE"), (8, layer), (66, 1), *_point(0), (70, int(closed)))
    for point in points:
        yield from ((0, "VERTEX"), (8, layer), *_point(point))
    yield from ((0, "SEQEND"), (8, layer))


def _text(text: str, point: complex, height: float, layer: str) -> Tags:
    yield from ((0, "TEXT"), (8, layer), *_point(point), (40, f"{height:.6g}"), (1, _literal(text)))


def _literal(text: str) -> str:
    """CAD reads "%%", "^" and "\\U+" as codes, and this release holds at most 255 letters of one code page."""
    found = ""
    for char in text:
        if not char.isprintable() or ord(char) > 0xFFFF:
            char = "?" if char.isprintable() else " "
        elif char == "%" and "%%" in text:
            char = "%%%"
        elif char == "^":
            char = "^ "
        elif char == "\\" or not char.encode("cp1252", "ignore"):
            char = f"\\U+{ord(char):04X}"
        if len(found) + len(char) > 255:
            break
        found += char
    return found
