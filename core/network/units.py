"""A model's units. The factors are EPANET's own, rounded as it rounds them, so that results agree."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

from ..text import metres_of_water

METRES_PER_FOOT = 0.3048
_PSI_PER_FOOT = 0.4333

# keyword: (label, units in one cubic foot a second)
_SI_FLOWS = {
    "LPS": ("L/s", 28.317),
    "LPM": ("L/min", 1699.0),
    "MLD": ("ML/d", 2.4466),
    "CMH": ("m³/h", 101.94),
    "CMD": ("m³/d", 2446.6),
    "CMS": ("m³/s", 0.028317),
}
_US_FLOWS = {
    "CFS": ("ft³/s", 1.0),
    "GPM": ("gal/min", 448.831),
    "MGD": ("Mgal/d", 0.64632),
    "IMGD": ("imp Mgal/d", 0.5382),
    "AFD": ("acre-ft/d", 1.9837),
}
_FLOWS = {**_SI_FLOWS, **_US_FLOWS}
# keyword: (label, units in one foot of head, whether that depends on specific gravity)
_PRESSURES = {
    "METERS": ("m", METRES_PER_FOOT, False),
    "FEET": ("ft", 1.0, False),
    "PSI": ("psi", _PSI_PER_FOOT, True),
    "KPA": ("kPa", 6.895 * _PSI_PER_FOOT, True),
    "BAR": ("bar", 0.068948 * _PSI_PER_FOOT, True),
}
FLOW_UNITS = tuple(_FLOWS)
PRESSURE_UNITS = tuple(_PRESSURES)
HEADLOSS_FORMULAS = ("H-W", "D-W", "C-M")
#: The roughness of new pipe under each formula, where nothing better is known.
NEW_PIPE_ROUGHNESS = {"H-W": 130.0, "D-W": 0.1, "C-M": 0.011}


class Quantity(Enum):
    """What a number measures, which decides its unit."""

    NONE = "none"
    LENGTH = "length"  # elevations, heads and levels too
    DIAMETER = "diameter"
    FLOW = "flow"
    PRESSURE = "pressure"
    VELOCITY = "velocity"
    UNIT_HEADLOSS = "unit headloss"
    ROUGHNESS = "roughness"
    VOLUME = "volume"
    POWER = "power"
    UNIT_COST = "unit cost"


@dataclass(frozen=True)
class Units:
    """The units that follow from a model's options. An empty `pressure` means the system's usual one."""

    flow: str = "LPS"
    headloss: str = "H-W"
    pressure: str = ""
    specific_gravity: float = 1.0

    @property
    def si(self) -> bool:
        return self.flow in _SI_FLOWS

    @property
    def length_per_foot(self) -> float:
        return METRES_PER_FOOT if self.si else 1.0

    @property
    def metres_per_length(self) -> float:
        return 1.0 if self.si else METRES_PER_FOOT

    @property
    def diameter_per_foot(self) -> float:
        return 1000 * METRES_PER_FOOT if self.si else 12.0

    @property
    def flow_per_cfs(self) -> float:
        return _FLOWS[self.flow][1]

    @property
    def pressure_per_head(self) -> float:
        """Pressure units in one length unit of head."""
        _, per_foot, weighed = self._pressure
        return per_foot * (self.specific_gravity if weighed else 1.0) / self.length_per_foot

    @property
    def _pressure(self) -> tuple[str, float, bool]:
        return _PRESSURES[self.pressure or ("METERS" if self.si else "PSI")]

    def label(self, quantity: Quantity) -> str:
        length = "m" if self.si else "ft"
        return {
            Quantity.NONE: "",
            Quantity.LENGTH: length,
            Quantity.DIAMETER: "mm" if self.si else "in",
            Quantity.FLOW: _FLOWS[self.flow][0],
            Quantity.PRESSURE: metres_of_water() if self._pressure[0] == "m" else self._pressure[0],
            Quantity.VELOCITY: f"{length}/s",
            Quantity.UNIT_HEADLOSS: "m/km" if self.si else "ft/kft",
            Quantity.ROUGHNESS: {"H-W": "C", "D-W": "mm" if self.si else "0.001 ft", "C-M": "n"}[self.headloss],
            Quantity.VOLUME: f"{length}³",
            Quantity.POWER: "kW" if self.si else "hp",
            Quantity.UNIT_COST: f"/{length}",
        }[quantity]

    def titled(self, title: str, quantity: Quantity) -> str:
        """A heading with its unit: "Diameter (mm)"."""
        label = self.label(quantity)
        return f"{title} ({label})" if label else title
