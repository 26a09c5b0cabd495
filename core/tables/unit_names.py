"""Units as they are written in headers and cells, and their factors to the model's units."""

from __future__ import annotations

import re
import unicodedata
from typing import TypeVar

from ..network.units import METRES_PER_FOOT, Quantity, Units

T = TypeVar("T")
_METRES = {
    "m metro metros metre metres meter meters": 1.0,
    "mm milimetro milimetros millimetres millimeters": 0.001,
    "cm": 0.01,
    "km": 1000.0,
    "ft feet foot pe pes pie pies '": METRES_PER_FOOT,
    'in inch inches pol polegada polegadas pulg pulgada pulgadas "': METRES_PER_FOOT / 12,
}
_FLOWS = {
    "l/s lps l/seg": "LPS",
    "l/min lpm": "LPM",
    "ml/d mld": "MLD",
    "m3/h m3h cmh": "CMH",
    "m3/d m3d m3/dia cmd": "CMD",
    "m3/s cms": "CMS",
    "ft3/s cfs": "CFS",
    "gal/min gpm": "GPM",
    "mgal/d mgd": "MGD",
}
_PRESSURES = {
    "m mca mcda mwc mh2o mh20 metros meters metres": "METERS",
    "ft feet": "FEET",
    "psi lb/in2 lb/pulg2 lb/pol2": "PSI",
    "kpa": "KPA",
    "bar bars bares": "BAR",
}


def _by_name(table: dict[str, T]) -> dict[str, T]:
    return {name: value for names, value in table.items() for name in names.split()}


_METRES_OF, _FLOW_OF, _PRESSURE_OF = _by_name(_METRES), _by_name(_FLOWS), _by_name(_PRESSURES)
_BARS = {"kgf/cm2": 0.980665, "kg/cm2": 0.980665, "mpa": 10.0, "atm": 1.01325}
_SCALE = re.compile(
    r"(?<![0-9])(1?000(?![0-9])|10\^?[36]\b|1e[36])|thousand|million|hundred|lakh|crore|milh|millon|centavo|centimo|pence"
    r"|\b(mil|miles|cents?|ct)\b|¢|\b[km] ?(r?[$€£]|usd|eur|brl|gbp)|[$€£] ?k\b"
)


def plain_unit(written: str) -> str:
    text = unicodedata.normalize("NFKD", written).casefold()
    text = re.sub(r"[_ ](per|por)[_ ]|^(per|por)[_ ]", "/", text.strip())
    return "".join(char for char in text if char not in " .^" and not unicodedata.combining(char))


def is_unit(written: str) -> bool:
    unit = plain_unit(written)
    known = unit in _METRES_OF or unit in _FLOW_OF or unit in _PRESSURE_OF
    return known or unit in _BARS or ("/" in unit and unit.rpartition("/")[2] in (*_METRES_OF, "s", "kwh", "mwh"))


def is_scaled(written: str) -> bool:
    """Whether it counts in thousands, cents or the like. These are not converted: "mil" and "M" have two meanings."""
    return bool(written and _SCALE.search(unicodedata.normalize("NFKD", written).casefold().partition("/")[0]))


def unit_factor(written: str, quantity: Quantity, units: Units) -> float | None:
    """What takes a value in the written unit to the model's. None if it is no unit of that quantity."""
    unit = plain_unit(written)
    above, slash, below = unit.rpartition("/")
    if not unit or quantity in (Quantity.NONE, Quantity.POWER, Quantity.VOLUME):
        return 1.0
    if quantity is Quantity.UNIT_COST:  # Any currency will do.
        if not slash:
            below = plain_unit(written.split()[-1])  # as in "$ a foot"
        return units.metres_per_length / _METRES_OF[below] if below in _METRES_OF else None if slash else 1.0
    if quantity is Quantity.FLOW:
        return units.flow_per_cfs / Units(_FLOW_OF[unit]).flow_per_cfs if unit in _FLOW_OF else None
    if quantity is Quantity.PRESSURE:
        unit, scale = ("bar", _BARS[unit]) if unit in _BARS else (unit, 1.0)
        if unit not in _PRESSURE_OF:
            return None
        given = Units(units.flow, units.headloss, _PRESSURE_OF[unit], units.specific_gravity)
        return scale * units.pressure_per_head / given.pressure_per_head
    if quantity is Quantity.ROUGHNESS and unit not in _METRES_OF:
        return 1.0  # the name of a formula or coefficient
    if quantity is Quantity.ROUGHNESS and units.headloss != "D-W":
        return None
    if quantity is Quantity.VELOCITY:
        unit = above if below in ("s", "seg") else {"fps": "ft"}.get(unit, "")
    metres = _METRES_OF.get("m" if unit == "mca" else unit)
    in_model = {
        Quantity.DIAMETER: METRES_PER_FOOT / units.diameter_per_foot,
        Quantity.ROUGHNESS: units.metres_per_length / 1000,
    }.get(quantity, units.metres_per_length)
    return None if metres is None else metres / in_model


def converted(value: float, factor: float) -> float:
    """Without the noise in the last digits that would turn 6 inches into 152.39999999999998 mm."""
    return value if abs(factor - 1) < 1e-12 else float(f"{value * factor:.13g}")
