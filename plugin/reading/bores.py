"""Tells a layer's bore from its nominal and outer diameters."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

from ...core.network.elements import Pipe
from ...core.network.findings import warning
from ...core.network.model import Network
from ...core.network.schema import Field, field_of
from ...core.tables.headers import Match, match_headers
from ...core.tables.records import NumberColumn
from ...core.text import listing, tr
from .features import Features

_DIAMETER = field_of(Pipe, "diameter")
_NOUNS = ("diameter", "diametro", "diam", "dia", "ø", "d")
#: No pipe series has a bore farther than this factor from its size: PE of SDR 7.4 has 1.37.
_MOST_APART = 1.5


def _sort_of_diameter(name: str, adjectives: str, *more: str) -> Field:
    pairs = list(product(_NOUNS, adjectives.split()))
    spelt = (*(f"{noun}_{word}" for noun, word in pairs), *(f"{word}_{noun}" for noun, word in pairs))
    return replace(_DIAMETER, name=name, title=name, synonyms=(*more, *spelt))


_BORE = _sort_of_diameter(
    "bore", "internal interno interior inner inside inter int util hidraulico hid", "di", "diam_i", "cat_dint", "id_mm"
)
_NOMINAL = _sort_of_diameter("nominal_diameter", "nominal nom comercial", "dn", "nominal_size", "cat_dnom")
_OUTER = _sort_of_diameter("outer_diameter", "external externo exterior outer outside ext", "od", "de")
_WALL = replace(
    _DIAMETER, name="wall_thickness", title="Wall", synonyms=("thickness", "espessura", "espesor", "esp", "e")
)
_PLAIN = replace(_DIAMETER, synonyms=tuple(name for name in _DIAMETER.synonyms if name != "dn" and "nom" not in name))


def diameter_columns(features: Features) -> dict[str, list[Match]]:
    """By sort: diameter, bore, nominal_diameter, outer_diameter and wall_thickness."""
    # Beside one of these, DE is where a pipe comes from.
    ends = features.columns("de") if features.has("para", "ate", "a", "hasta") else []
    headers = ["" if column in ends else header for column, header in enumerate(features.headers)]
    return match_headers(headers, (_PLAIN, _BORE, _NOMINAL, _OUTER, _WALL))


def take_bores(features: Features, network: Network) -> None:
    """Makes the bore the layer's diameter, where a field has it or the outer diameter and the wall give it."""
    found = {name: matches[0] for name, matches in diameter_columns(features).items()}
    size = found.get(_PLAIN.name) or found.get(_NOMINAL.name)
    if not features.rows or set(found) <= {_PLAIN.name, _WALL.name}:
        return
    sizes, bores, outers, walls = (
        _numbers(features, match, network) if match else [0.0] * len(features.rows)
        for match in (size, *(found.get(field.name) for field in (_BORE, _OUTER, _WALL)))
    )
    sources = [found[_BORE.name].column] if any(bores) else []
    if not sources and any(outers):
        if any(walls):
            sources = [found[_OUTER.name].column, found[_WALL.name].column]
        elif ratio := features.columns("sdr")[:1]:
            # The standard dimension ratio is the outer diameter over the wall (ISO 4065).
            ratios = _numbers(features, Match(0, ratio[0], ""), network)
            walls = [outer / sdr if sdr else 0.0 for outer, sdr in zip(outers, ratios)]
            sources = [found[_OUTER.name].column, *ratio]
        bores = [outer - 2 * wall if outer and wall else 0.0 for outer, wall in zip(outers, walls)]
        if _PLAIN.name in found:  # A smaller one may allow for a lining.
            bores = [min(bore, plain or bore) for bore, plain in zip(bores, sizes)]
    taken = [bore or other for bore, other in zip(bores, sizes)]
    if sources:
        read = listing(features.headers[column] for column in sources)
        network.notes.append(tr("{layer}: the bores were read from {fields}.", layer=features.source, fields=read))
        features.used.update([*sources, size.column] if size else sources)
        if size:
            _doubt_bores(features, bores, sizes, features.headers[size.column], network)
        features.put(_DIAMETER.name, [value or None for value in taken])
    elif size and _PLAIN.name not in found and any(sizes):
        text = tr("{layer}: the nominal size in '{field}' was taken as the bore.")
        remedy = tr("Add a field 'bore', or name this one 'diameter' if it holds the bores.")
        problem = text.format(layer=features.source, field=features.headers[size.column])
        network.cautions.append(warning("assumed bore", None, problem, remedy))
        features.used.add(size.column)
        # A cell that is no number is left for the reader to refuse.
        features.put(_DIAMETER.name, [value or row[size.column] for row, value in zip(features.rows, sizes)])
    if wide := [features.origin(row) for row, (bore, outer) in enumerate(zip(taken, outers)) if 0 < outer <= bore]:
        text = tr("The bore that was used is no less than the outer diameter in '{field}': {features}.")
        problem = text.format(field=features.headers[found[_OUTER.name].column], features=listing(wide, 5, "; "))
        network.cautions.append(warning("odd bore", None, problem, tr("Correct the one that is wrong.")))


def _numbers(features: Features, match: Match, network: Network) -> list[float]:
    """Zero where a cell is empty or holds no number."""
    cells = [row[match.column] for row in features.rows]
    reader, values = NumberColumn(_DIAMETER, cells, network.units, match.unit), []
    for cell in cells:
        try:
            values.append(reader.read(cell)[0] or 0.0)
        except ValueError:
            values.append(0.0)
    network.notes.extend(f"{features.source}: {note}" for note in reader.notes())
    return values


def _doubt_bores(features: Features, bores: list[float], sizes: list[float], field: str, network: Network) -> None:
    pairs = [(place, bore, size) for place, (bore, size) in enumerate(zip(bores, sizes)) if size]
    if lacking := [features.origin(place) for place, bore, _ in pairs if not bore]:
        text = tr("These have no bore that can be read, so their '{field}' was taken for it: {features}.")
        problem = text.format(field=field, features=listing(lacking, 5, "; "))
        network.cautions.append(warning("assumed bore", None, problem, tr("Fill in their bores.")))
    # A nominal size is often in inches beside a bore in millimetres.
    if odd := [
        features.origin(place)
        for place, bore, size in pairs
        if bore and not any(1 / _MOST_APART < bore / (size * scale) < _MOST_APART for scale in (1, 25.4))
    ]:
        text = tr("The bore of these is far from their '{field}', and the bore was used: {features}.")
        problem = text.format(field=field, features=listing(odd, 5, "; "))
        network.cautions.append(warning("odd bore", None, problem, tr("Correct the one that is wrong.")))
