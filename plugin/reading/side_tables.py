"""The tables in which other plugins keep a model's patterns, curves and options."""

from __future__ import annotations

import re
from ast import literal_eval
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer

from ...core.errors import InputError
from ...core.network.findings import warning
from ...core.network.model import Curve, Demand, Network, Pattern
from ...core.network.settings import parse_number, parse_setting
from ...core.tables.records import cell_text
from ...core.text import clipped, folded, listing, tr
from ..compat import cell
from .dialects import inline_numbers
from .features import Features, features_of

#: The settings that bear on hydraulics, each with its field in ImportEpanetInpFiles. QGISRed has a row for each.
_SETTINGS = {
    "OPTIONS": {
        "UNITS": "units",
        "HEADLOSS": "headloss",
        "SPECIFIC GRAVITY": "specgrav",
        "VISCOSITY": "viscosity",
        "PATTERN": "patid",
        "DEMAND MULTIPLIER": "demmult",
        "EMITTER EXPONENT": "emitexp",
        **dict.fromkeys(("DEMAND MODEL", "MINIMUM PRESSURE", "REQUIRED PRESSURE", "PRESSURE EXPONENT"), ""),
    },
    "TIMES": {
        "DURATION": "duration",
        "HYDRAULIC TIMESTEP": "hydstep",
        "PATTERN TIMESTEP": "patstep",
        "PATTERN START": "patstart",
        "START CLOCKTIME": "startclock",
    },
}
#: Giswater has up to this many of a pattern's factors in a row.
_FACTORS_A_ROW = 24


def table_of(layer: Any) -> Features:
    table = Features(layer.sourceName(), layer.fields().names())
    for feature in features_of(layer):
        row = [cell(value) for value in feature.attributes()]
        if not any(map(cell_text, row)):
            continue
        table.ids.append(feature.id())
        table.rows.append(row)
        table.parts.append([[(point.x(), point.y()) for point in feature.geometry().vertices()]])
    return table


class SideTables:
    """QGISRed and ImportEpanetInpFiles keep `town_patterns.dbf` and the like beside `town_pipes.shp`."""

    def __init__(self, pipes: Path) -> None:
        self._files: dict[str, Path] = {}
        if pipes.name.lower().endswith("_pipes.shp") and pipes.is_file():
            prefix = pipes.name.lower()[: -len("pipes.shp")]
            beside = (file for file in pipes.parent.iterdir() if file.suffix.lower() == ".dbf")
            self._files = {
                file.stem[len(prefix) :].lower(): file for file in beside if file.name.lower().startswith(prefix)
            }

    def _table(self, name: str) -> Features | None:
        if name not in self._files:
            return None
        layer = QgsVectorLayer(str(self._files[name]), self._files[name].name, "ogr")
        if not layer.isValid():
            raise InputError(tr("{file} can't be read. Restore it, or move it away.", file=self._files[name].name))
        return table if (table := table_of(layer)).rows else None

    def before_layers(self, network: Network, given: dict[str, Features]) -> None:
        """Settings, patterns and curves. A `given` table takes the place of the file of its name."""
        for name, read in (("options", _settings), ("times", _settings), ("patterns", _patterns), ("curves", _curves)):
            if name in given:
                read(given[name], network)
            elif table := self._table(name):
                try:
                    read(table, network)
                except _FieldsMissingError:
                    _not_used(table, network)
                else:
                    network.notes.append(tr("{file}, beside the layers, was used too.", file=table.source))

    def after_layers(self, network: Network) -> None:
        """What names the elements. A table that would matter and is not understood is a caution."""
        readers = {
            "status": _statuses,
            "emitters": _emitters,
            "controls": _controls,
            "demands": _demands,
            "isolationvalves": _all_open,
        }
        for name in (*readers, "rules"):
            if (table := self._table(name)) and not (name in readers and readers[name](table, network)):
                _not_used(table, network)


class _FieldsMissingError(InputError):
    """The table is not of the expected form."""


def _not_used(table: Features, network: Network) -> None:
    problem = tr("{file}, beside the layers, is part of the model and was not used.", file=table.source)
    remedy = tr("Export an INP file from the plugin that made the layers, and give that.")
    network.cautions.append(warning("unused table", None, problem, remedy))


def _texts(table: Features, *columns: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """For each row, where it is and its text under each of the columns, which go by several names."""
    if missing := [names[0] for names in columns if not table.has(*names)]:
        raise _FieldsMissingError(
            tr(
                "The layer {layer} has no field for {missing}. Add it, or rename the field that holds it. Its fields "
                "are: {fields}.",
                layer=table.source,
                missing=", ".join(missing),
                fields=listing(table.headers, 20),
            )
        )
    for place, cells in enumerate(zip(*(table.take(*names) for names in columns))):
        yield (table.origin(place), *map(cell_text, cells))


def _number(text: str, where: str) -> float:
    try:
        return parse_number(text.replace(",", "."))
    except ValueError as error:
        raise InputError(f"{where}: {error}.") from error


def _settings(table: Features, network: Network) -> None:
    in_rows = {folded(cell_text(row[1])): cell_text(row[2]) for row in table.rows if len(row) > 2}
    for section, keywords in _SETTINGS.items():
        for keyword, field in keywords.items():
            value = cell_text(table.take(field)[0]) if field and table.has(field) else in_rows.get(folded(keyword), "")
            try:
                if value := parse_setting(section, f"{keyword} {value.replace(',', '.')}".split())[1]:
                    network.settings.setdefault(section, {})[keyword] = value
            except ValueError as error:
                raise InputError(f"{table.source}, {keyword}: {error}.") from error
            if value and keyword in ("UNITS", "HEADLOSS"):
                text = tr("{file} sets {keyword} to {value}, in place of the form's.")
                network.notes.append(text.format(file=table.source, keyword=keyword, value=value))


def _patterns(table: Features, network: Network) -> None:
    """A row has one factor, several in one text, or several in numbered fields."""
    numbered = [(name,) for place in range(_FACTORS_A_ROW) if table.has(name := f"factor_{place + 1}")]
    factors: list[tuple[str, ...]] = [*numbered] or [("multiplier", "multipliers", "factor", "value")]
    rows = list(_texts(table, ("name", "pattern_id", "pattern", "id"), *factors))
    order = ("period", "order", "id") if table.has("name", "pattern_id", "pattern") else ("period", "order")
    places = [_number(cell_text(value) or "0", row[0]) for value, row in zip(table.take(*order), rows)]
    last: dict[str, float] = {}
    by_period = table.has("period")
    for place, (where, name, *cells) in sorted(zip(places, rows), key=lambda pair: pair[0]):
        # Periods count from 0 or 1. A gap would bring all the later ones forward.
        if not any(cells) or (by_period and place - last.get(name, 0 if place else -1) != 1):
            text = tr("{where}: pattern '{name}' lacks or repeats a period here. Give one multiplier for each period.")
            raise InputError(text.format(where=where, name=clipped(name)))
        last[name] = place
        pattern = network.patterns.setdefault(name, Pattern())
        for text in filter(None, cells):
            several = inline_numbers(text) if re.search(r"[\s\[(]", text) else None
            pattern.multipliers += several or [_number(text, where)]


def _curves(table: Features, network: Network) -> None:
    for where, name, x, y in _texts(table, ("name", "curve_id", "curve", "id"), ("x", "x_value"), ("y", "y_value")):
        network.curves.setdefault(name, Curve()).points.append((_number(x, where), _number(y, where)))
    for curve in network.curves.values():
        curve.points.sort()


def _statuses(table: Features, network: Network) -> bool:
    if not table.has("link_id"):
        return False
    links: dict[str, Any] = {link.name: link for link in network.links}
    for where, name, value in _texts(table, ("link_id",), ("status/setting", "status_setting", "status")):
        link = links.get(name)
        if link is None or link.status == "CV":
            continue
        if value.upper() in ("OPEN", "CLOSED", "ACTIVE"):
            link.status = value.upper()
        elif link.kind != "pipe":
            setattr(link, "speed" if link.kind == "pump" else "setting", _number(value, where))
    return True


def _emitters(table: Features, network: Network) -> bool:
    if not table.has("junc_id"):
        return False
    found = {name: _number(value, where) for where, name, value in _texts(table, ("junc_id",), ("coeff",))}
    for junction in network.junctions:
        junction.emitter = found.get(junction.name, junction.emitter)
    return True


def _controls(table: Features, network: Network) -> bool:
    lines = [cell_text(line) for line in table.take("controls")]
    if understood := all(line.upper().startswith("LINK") for line in lines):
        network.texts["CONTROLS"] = lines
    return understood


def _demands(table: Features, network: Network) -> bool:
    """QGISRed's are points on junctions. Whether they replace a junction's own demand or add to it is not said."""
    names = ("basevalue", "basedemand", "basedem")
    if not table.has(*names):
        return table.has("id") and table.has("demand")  # ImportEpanetInpFiles has these in its junctions too.
    free = {node.position: node.name for node in network.junctions if not node.demand}
    at = [free.get(parts[0][0]) if parts[0] else None for parts in table.parts]
    if not all(at):
        return False
    for name, (where, value), pattern in zip(
        at, _texts(table, names), table.take("idpattern", "iddempatt", "dempattid")
    ):
        network.demands.append(Demand(str(name), _number(value or "0", where), cell_text(pattern)))
    network.notes.append(tr("{file}, beside the layers, was used too.", file=table.source))
    return True


def _all_open(table: Features, _: Network) -> bool:
    return all(cell_text(status).upper() == "OPEN" for status in table.take("inistatus", "status"))


def add_qwater_curves(entry: str, network: Network) -> None:
    """QWater keeps them in the project: for each name, a row that describes the curve and then one for each point."""
    try:
        for name, (_, *points) in (literal_eval(entry or "0") or {}).items():
            network.curves.setdefault(str(name), Curve([(float(row[1]), float(row[2])) for row in points]))
    except (ValueError, SyntaxError, TypeError, AttributeError, IndexError):
        network.notes.append(tr("The curves of QWater in this project can't be read: {text}.", text=clipped(entry)))
