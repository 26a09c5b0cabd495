"""Tells a layer's bore from its nominal and outer diameters."""

from __future__ import annotations

import re
from dataclasses import replace

from ...core.network.elements import Pipe
from ...core.network.findings import warning
from ...core.network.model import Network
from ...core.network.schema import field_of
from ...core.pricelists.descriptions import MM_PER_INCH, describe
from ...core.pricelists.fields import BORE, MATERIAL, NOMINAL, OUTER, PIPE_CLASS, WALL
from ...core.pricelists.headers import Header, understand
from ...core.pricelists.series import is_metric_outer, is_surely_outer, standard_pipe
from ...core.tables.headers import Match, match_headers
from ...core.tables.numbers import split_number
from ...core.tables.records import NumberColumn, cell_text
from ...core.text import listing, tr
from .features import Features

_DIAMETER = field_of(Pipe, "diameter")
#: No pipe series has a bore farther than this factor from its size: PE of SDR 7.4 has 1.37.
_MOST_APART = 1.5


_PLAIN = replace(_DIAMETER, synonyms=tuple(name for name in _DIAMETER.synonyms if name != "dn" and "nom" not in name))
_BORE, _NOMINAL, _OUTER, _WALL, _SDR = "bore", NOMINAL.name, OUTER.name, WALL.name, "sdr"
_SORTS = {BORE: _BORE, NOMINAL: _NOMINAL, OUTER: _OUTER, WALL: _WALL}
_OF_SERIES = (MATERIAL, PIPE_CLASS)
#: No pipe is so many metres wide.
_WIDEST = 10
#: A greater nominal size is in millimetres.
_MOST_INCHES = 48


def diameter_columns(features: Features) -> dict[str, list[Match]]:
    """By sort: diameter, bore, nominal_diameter, outer_diameter, wall_thickness and sdr."""
    # Beside one of these, DE is where a pipe comes from.
    ends = features.columns("de") if features.has("para", "ate", "a", "hasta") else []
    headers = [understand(column, text) for column, text in enumerate(features.headers) if column not in ends]
    found: dict[str, list[Match]] = {}
    for header in sorted(headers, key=lambda header: header.in_inches):
        if sort := _sort(header):
            found.setdefault(sort, []).append(Match(0, header.column, header.unit))
    sorted_out = {match.column for matches in found.values() for match in matches}
    others = ["" if column in sorted_out else text for column, text in enumerate(features.headers)]
    plain = match_headers(others, [_PLAIN])
    if not plain and (sizes := [Match(0, one.column, one.unit) for one in headers if one.parts == {"size"}]):
        found.setdefault(_NOMINAL, sizes)
    return found | plain


def _sort(header: Header) -> str:
    """A layer has many fields, so only a name that plainly says so is a dimension: not ID, REAL, S or DIAM2."""
    parts = header.parts
    if header.strange or re.search(r"\d", header.text) or parts & {"least", "service", "total", "product"}:
        return ""
    if header.role is WALL:
        return _WALL if parts & {"wall", "e"} else ""
    if "sdr" in parts:
        return _SDR
    if "id" in parts:
        return _BORE if parts == {"id"} and header.unit else ""
    says_so = parts & {"diameter", "size", "di", "dn", "de", "od"} or "bore" in header.text.lower()
    return _SORTS.get(header.role, "") if header.role and says_so else ""


def take_bores(features: Features, network: Network) -> None:
    """Makes the bore the layer's diameter, where a field has it or the outer diameter and the wall give it."""
    found = {name: matches[0] for name, matches in diameter_columns(features).items()}
    size = found.get(_PLAIN.name) or found.get(_NOMINAL)
    if not features.rows or not set(found) - {_WALL, _SDR}:
        return
    sizes, bores, outers, walls = (
        _numbers(features, match, network) if match else [0.0] * len(features.rows)
        for match in (size, *(found.get(sort) for sort in (_BORE, _OUTER, _WALL)))
    )
    sources = [found[_BORE].column] if any(bores) else []
    if not sources and any(outers):
        if any(walls):
            sources = [found[_OUTER].column, found[_WALL].column]
        elif ratio := found.get(_SDR):
            # The standard dimension ratio is the outer diameter over the wall (ISO 4065).
            ratios = _numbers(features, ratio, network)
            walls = [outer / sdr if sdr else 0.0 for outer, sdr in zip(outers, ratios)]
            sources = [found[_OUTER].column, ratio.column]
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
    elif size and _PLAIN.name in found:
        if _NOMINAL in found:
            nominal = _numbers(features, found[_NOMINAL], network)
            _doubt_odd(features, sizes, nominal, features.headers[found[_NOMINAL].column], network)
        if network.units.si and features.headers[size.column].lower() != _DIAMETER.name:
            _doubt_plain(features, sizes, walls, features.headers[size.column], network)
        if _unit(features, size) != size.unit:
            features.used.add(size.column)
            features.put(_DIAMETER.name, [value or None for value in sizes])
    if wide := [features.origin(row) for row, (bore, outer) in enumerate(zip(taken, outers)) if 0 < outer <= bore]:
        text = tr("The bore that was used is no less than the outer diameter in '{field}': {features}.")
        problem = text.format(field=features.headers[found[_OUTER].column], features=listing(wide, 5, "; "))
        network.cautions.append(warning("odd bore", None, problem, tr("Correct the one that is wrong.")))


def _unit(features: Features, match: Match) -> str:
    """A Shapefile cuts DIAMETRO_MM to DIAMETRO_M."""
    if match.unit.lower() != "m" or len(features.headers[match.column]) != 10:
        return match.unit
    numbers = (split_number(cell_text(row[match.column])) for row in features.rows)
    wholes = (re.split("[.,' ]", number.digits)[0] for number in numbers if number)
    return "mm" if any(int(whole or 0) > _WIDEST for whole in wholes) else match.unit


def _doubt_plain(features: Features, sizes: list[float], walls: list[float], field: str, network: Network) -> None:
    """A utility's "diameter" is the size by which the pipe was bought, and that of plastic is its outside."""
    columns = [column for column, text in enumerate(features.headers) if understand(column, text).role in _OF_SERIES]
    kinds = (" ".join(cell_text(row[column]) for column in columns) for row in features.rows)
    for size, wall, kind in set(zip(sizes, walls, kinds)):
        pipe = replace(describe(kind), nominal=size, outer=None, bore=None)
        standard = standard_pipe(pipe)
        is_outer = is_metric_outer(size) and (
            pipe.material == "PE" or wall or (pipe.material and is_surely_outer(size))
        )
        if is_outer or (standard and standard.bore < 0.97 * size):
            problem = tr("'{name}' was taken for the bore, but it looks like the nominal size.", name=field)
            remedy = tr("Add a field 'bore', or name this one 'diameter' if it holds the bores.")
            network.cautions.append(warning("assumed bore", None, f"{features.source}: {problem}", remedy))
            return


def _numbers(features: Features, match: Match, network: Network) -> list[float]:
    """Zero where a cell is empty or holds no number."""
    cells = [row[match.column] for row in features.rows]
    reader, values = NumberColumn(_DIAMETER, cells, network.units, _unit(features, match)), []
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
    _doubt_odd(features, bores, sizes, field, network)


def _in_either_unit(size: float) -> tuple[float, float]:
    """A nominal size is often in inches beside a bore in millimetres, or the reverse."""
    return size, size * MM_PER_INCH if size <= _MOST_INCHES else size / MM_PER_INCH


def _doubt_odd(features: Features, bores: list[float], sizes: list[float], field: str, network: Network) -> None:
    if odd := [
        features.origin(place)
        for place, (bore, size) in enumerate(zip(bores, sizes))
        if bore and size and not any(1 / _MOST_APART < bore / same < _MOST_APART for same in _in_either_unit(size))
    ]:
        text = tr("The bore of these is far from their '{field}', and the bore was used: {features}.")
        problem = text.format(field=field, features=listing(odd, 5, "; "))
        network.cautions.append(warning("odd bore", None, problem, tr("Correct the one that is wrong.")))
