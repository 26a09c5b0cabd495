"""What the layers of Gusnet and QWater say in ways of their own."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from ...core.network.elements import Junction, Link, Pump
from ...core.network.findings import Finding
from ...core.network.model import Curve, Network, Pattern
from ...core.network.naming import unused_name
from ...core.network.schema import Field, field_of, fields_of
from ...core.network.settings import parse_number
from ...core.tables.headers import match_headers
from ...core.tables.records import NumberColumn, cell_text
from ...core.text import clipped, tr
from .attributes import unreadable
from .features import Features

_SETTINGS = {
    "PRV": "pressure_setting",
    "PSV": "pressure_setting",
    "PBV": "pressure_setting",
    "FCV": "flow_setting",
    "TCV": "throttle_setting",
}
_EXTRAS = (
    *(Field(name, name) for name in dict.fromkeys((*_SETTINGS.values(), "check_valve", "pump_type", "properties"))),
    field_of(Junction, "elevation"),  # the elevation of a pump or valve that is drawn as a point
)


def apply_extras(features: Features, elements: list[Any], network: Network) -> list[Finding]:
    """Fills in what other fields than ours hold, and makes junctions for devices that are points."""
    columns = {name: found[0].column for name, found in match_headers(features.headers, _EXTRAS).items()}
    findings = []
    for element, row, parts in (
        zip(elements, features.rows, features.parts) if elements and isinstance(elements[0], Link) else ()
    ):
        extras = {name: cell_text(row[column]) for name, column in columns.items()}
        try:
            _apply(element, extras, network)
            if element.kind != "pipe" and parts and len(parts[0]) == 1:
                height = _number(extras.get("elevation", ""), network)
                inlet = Junction(element.name, origin=element.origin, position=parts[0][0])
                network.junctions.append(inlet if height is None else replace(inlet, elevation=height))
                element.start_node = element.end_node = element.name
        except ValueError as problem:
            findings.append(unreadable(element, problem))
    _take_inline_tables(elements, network)
    return findings


def _number(text: str, network: Network) -> float | None:
    return NumberColumn(_EXTRAS[-1], ["0.5"], network.units).read(text)[0]


def _apply(element: Any, extras: dict[str, str], network: Network) -> None:
    if (
        element.kind == "pipe"
        and element.status == "OPEN"
        and extras.get("check_valve", "").lower() in ("1", "true", "t", "yes")
    ):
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
        elif extras.get("pump_type", "").upper() == "HEAD":
            element.power = None


def _take_inline_tables(elements: list[Any], network: Network) -> None:
    """Gusnet holds a pattern as "1 1.2 0.8" and a curve as "(0, 50), (20, 40)" in the element's own field."""
    named: dict[tuple[str, str], str] = {}
    for field in (field for field in fields_of(type(elements[0])) if field.refers_to) if elements else ():
        known: dict[str, Any] = network.curves if field.refers_to == "curve" else network.patterns
        for element in elements:
            text = getattr(element, field.name)
            if not text or text in known:
                continue
            if (field.refers_to, text) not in named and (table := _inline(text, field.refers_to)):
                named[field.refers_to, text] = unused_name(field.name, known)
                known[named[field.refers_to, text]] = table
            setattr(element, field.name, named.get((field.refers_to, text), text))


def _inline(text: str, kind: str) -> Pattern | Curve | None:
    try:
        values = [parse_number(word) for word in (re.sub(r"[][(),]", " ", text) if kind == "curve" else text).split()]
    except ValueError:
        return None
    if kind == "curve":
        return Curve(list(zip(values[::2], values[1::2]))) if values and not len(values) % 2 else None
    # A lone whole number is far likelier to be the name of a pattern that is missing.
    return Pattern(values) if len(values) > 1 or "." in text else None


def open_point_devices(network: Network) -> None:
    """QWater draws a pump or valve as a node. The pipes that leave it are moved to a new outlet node."""
    nodes = {node.name: node for node in network.nodes}
    for device in (*network.pumps, *network.valves):
        if device.name == device.start_node == device.end_node and isinstance(
            inlet := nodes.get(device.name), Junction
        ):
            outlet = replace(inlet, name=unused_name(f"{device.name}_out", nodes))
            nodes[outlet.name], device.end_node = outlet, outlet.name
            network.junctions.append(outlet)
            for pipe in network.pipes:
                if pipe.start_node == device.name:
                    pipe.start_node = outlet.name
