"""What the layers of other plugins say in ways of their own, beyond the names of their fields."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import count, takewhile
from typing import Any

from ...core.network.elements import Element, Junction, Link, Pump, Valve
from ...core.network.findings import Finding
from ...core.network.model import Curve, Demand, Network, Pattern
from ...core.network.naming import unused_name
from ...core.network.schema import Field, field_of, fields_of
from ...core.network.settings import parse_number
from ...core.tables.headers import match_headers
from ...core.tables.records import NumberColumn, cell_text
from ...core.text import clipped, tr
from .attributes import keyword_of, unreadable
from .devices import Devices
from .features import Features
from .giswater import is_giswater, translate_giswater

_SETTINGS = {
    "PRV": "pressure_setting",
    "PSV": "pressure_setting",
    "PBV": "pressure_setting",
    "FCV": "flow_setting",
    "TCV": "throttle_setting",
}
_CHECK = "check_valve"
_STATES = ("OPEN", "CLOSED", "ACTIVE", "CV")
_EXTRAS = (
    *(Field(name, name) for name in dict.fromkeys((*_SETTINGS.values(), _CHECK, "pump_type", "properties", "to_arc"))),
    field_of(Junction, "elevation"),  # the elevation of a pump or valve that is drawn as a point
)


def translate(features: Features, kind: type[Element], network: Network) -> None:
    """Gives the features fields of our own for what they hold otherwise."""
    if is_giswater(features):
        translate_giswater(features, kind, network)
    own_id = (f"{kind.kind}_id", f"{kind.kind[:6]}_id")  # QGISRed's later releases
    if features.has(*own_id) and not match_headers(features.headers, [field_of(kind, "name")]):
        features.put("name", features.take(*own_id))
    if features.has("dc_id"):
        features.take("demand_pto")  # QWater has added it to the demand.
    if kind is Pump and features.has("nodefrom"):
        for name in filter(features.has, ("pattern", "curve")):  # ImportEpanetInpFiles writes NULL for none.
            features.put(name, [None if value == "NULL" else value for value in features.take(name)])
    if kind is Valve:
        _translate_valves(features)


def _translate_valves(features: Features) -> None:
    """A shut-off or check valve becomes a TCV that is open or closed. QWater has the state of one as its setting."""
    found = {name: matches[0].column for name, matches in match_headers(features.headers, fields_of(Valve)).items()}
    names = ("type", "setting", "status", "curve")
    rows = [{name: row[found[name]] if name in found else None for name in names} for row in features.rows]
    changed = set()
    for row in rows:
        kind, before = cell_text(row["type"]).upper(), dict(row)
        states = [keyword_of(cell_text(row[name]), field_of(Valve, "status")).upper() for name in ("setting", "status")]
        if states[0] in ("OPEN", "CLOSED", "CV"):
            row.update(setting=None, status="CLOSED" if "CLOSED" in states else "OPEN")
        if kind in ("SOV", "CV"):
            # A word that is not known is left for the reader to refuse.
            if states[1] in ("", *_STATES):
                row["status"] = "CLOSED" if "CLOSED" in states else "OPEN"
            row.update(type="TCV", setting=row["setting"] if states[0].isalpha() and states[0] not in _STATES else 0.0)
            row[_CHECK] = "true" if "CV" in (kind, *states) else None
        elif kind == "GPV" and cell_text(row["setting"]) and not cell_text(row["curve"]):
            row.update(curve=row["setting"], setting=None)
        changed |= {name for name in row if row[name] != before.get(name)}
    for name in sorted(changed):
        features.used.update([found[name]] if name in found else [])
        features.put(name, [row.get(name) for row in rows])


def apply_extras(features: Features, elements: list[Any], network: Network, devices: Devices) -> list[Finding]:
    """Fills in what other fields than ours hold, and makes junctions for devices that are points."""
    findings = []
    if elements and isinstance(elements[0], Link):
        columns = {name: found[0].column for name, found in match_headers(features.headers, _EXTRAS).items()}
        features.used.update(columns.values())
        for element, row, parts in zip(elements, features.rows, features.parts):
            extras = {name: cell_text(row[column]) for name, column in columns.items()}
            try:
                _apply(element, extras, network)
                if element.kind == "valve" and _is_checked(extras):
                    devices.check_valves.append(element)
                if element.kind != "pipe" and parts and len(parts[0]) == 1:
                    height = _number(extras.get("elevation", ""), network)
                    inlet = Junction(element.name, origin=element.origin, position=parts[0][0])
                    network.junctions.append(inlet if height is None else replace(inlet, elevation=height))
                    element.start_node = element.end_node = element.name
                    devices.outlets[id(element)] = extras.get("to_arc", "")
            except ValueError as problem:
                findings.append(unreadable(element, problem))
    elif elements and isinstance(elements[0], Junction):
        findings += _further_demands(features, elements, network)
    _take_inline_tables(elements, network)
    return findings


def _further_demands(features: Features, junctions: list[Junction], network: Network) -> list[Finding]:
    """ImportEpanetInpFiles has a pair of fields for each of a junction's demands: demand2 and pattern2."""
    findings = []
    for number in takewhile(lambda n: features.has(f"demand{n}") and features.has(f"pattern{n}"), count(2)):
        cells = features.take(f"demand{number}")
        reader = NumberColumn(field_of(Junction, "demand"), cells, network.units)
        for junction, cell, pattern in zip(junctions, cells, features.take(f"pattern{number}")):
            try:
                if demand := reader.read(cell)[0]:
                    network.demands.append(Demand(junction.name, demand, cell_text(pattern)))
            except ValueError as problem:
                findings.append(unreadable(junction, problem))
    return findings


def _is_checked(extras: dict[str, str]) -> bool:
    return extras.get(_CHECK, "").lower() in ("1", "true", "t", "yes", "y", "sim", "si")


def _number(text: str, network: Network) -> float | None:
    return NumberColumn(_EXTRAS[-1], ["0.5"], network.units).read(text)[0]


def _apply(element: Any, extras: dict[str, str], network: Network) -> None:
    if element.kind == "pipe" and element.status == "OPEN" and _is_checked(extras):
        element.status = "CV"
    elif element.kind == "valve" and element.setting is None:
        element.setting = _number(extras.get(_SETTINGS.get(element.type, ""), ""), network)
    elif isinstance(element, Pump):
        words = extras.get("properties", "").split()
        for keyword, word in zip(map(str.upper, words[::2]), words[1::2]):
            if keyword not in ("HEAD", "POWER", "SPEED", "PATTERN"):
                raise ValueError(
                    tr("Its properties have '{word}'. Use HEAD, POWER, SPEED or PATTERN.", word=clipped(keyword))
                )
            setattr(
                element,
                "head_curve" if keyword == "HEAD" else keyword.lower(),
                parse_number(word) if keyword in ("POWER", "SPEED") else word,
            )
        if extras.get("pump_type", "").upper() == "POWER":
            element.head_curve = ""
        elif extras.get("pump_type", "").upper() == "HEAD" or (element.head_curve and element.power == 0):
            element.power = None


def _take_inline_tables(elements: list[Any], network: Network) -> None:
    """Gusnet holds a pattern as "1 1.2 0.8" and a curve as "(0, 50), (20, 40)" in the element's own field."""
    named: dict[tuple[str, str], str] = {}
    for field in (field for field in fields_of(type(elements[0])) if field.refers_to) if elements else ():
        known: dict[str, Any] = network.curves if field.refers_to == "curve" else network.patterns
        for element in elements:
            if getattr(element, field.name) == "[]":
                setattr(element, field.name, "")
            text = getattr(element, field.name)
            if not text or text in known:
                continue
            if (field.refers_to, text) not in named and (table := _inline(text, field.refers_to)):
                named[field.refers_to, text] = unused_name(field.name, known)
                known[named[field.refers_to, text]] = table
            setattr(element, field.name, named.get((field.refers_to, text), text))


def inline_numbers(text: str) -> list[float] | None:
    """Those of "1 1.2", "[1, 1.2]" or "(0, 50), (20, 40)", or of "(2:1,1.2)", as GDAL writes a list into a text."""
    # Without brackets, a comma between digits may be a decimal mark.
    separators = r"""^\(\d+:|[][(){},;'"]""" if text[0] in "[({" or "." in text else r",\s|;"
    try:
        return [parse_number(word) for word in re.sub(separators, " ", text).split()]
    except ValueError:
        return None


def _inline(text: str, kind: str) -> Pattern | Curve | None:
    values = inline_numbers(f"({text})" if kind == "curve" else text)
    if not values:
        return None
    if kind == "curve":
        return None if len(values) % 2 else Curve(list(zip(values[::2], values[1::2])))
    # A lone whole number is far likelier to be the name of a pattern that is missing.
    return None if text.isdigit() else Pattern(values)
