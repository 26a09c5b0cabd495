"""The present cost of pumping over a scheme's life (Gomes and others, 2009)."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..errors import InputError
from ..network.findings import Finding, warning
from ..network.units import Units
from ..text import exact, tr

_KW_PER_M3S_AND_METRE = 9.81
_DAYS_A_YEAR = 365
#: Exact litres a second in each flow unit; EPANET's own factors are rounded to five digits.
_CUBIC_FOOT, _GALLON, _DAY = 28.316846592, 3.785411784, 86400
_LITRES_A_SECOND = {
    "LPS": 1.0,
    "LPM": 1 / 60,
    "MLD": 1e6 / _DAY,
    "CMH": 1 / 3.6,
    "CMD": 1000 / _DAY,
    "CMS": 1000.0,
    "CFS": _CUBIC_FOOT,
    "GPM": _GALLON / 60,
    "MGD": 1e6 * _GALLON / _DAY,
    "IMGD": 4.54609e6 / _DAY,
    "AFD": 43560 * _CUBIC_FOOT / _DAY,
}


@dataclass(frozen=True)
class Economics:
    """Rates and the efficiency are in percent; the price is for a kWh."""

    energy_price: float
    efficiency: float = 75.0
    hours_per_day: float = 24.0
    years: float = 20.0
    interest_rate: float = 12.0
    energy_price_growth: float = 6.0

    def __post_init__(self) -> None:
        rules = (
            (
                0 < self.energy_price < 1e9,
                tr("ENERGY_PRICE is {value}. Give the price of a kWh, above zero."),
                self.energy_price,
            ),
            (
                1 < self.efficiency <= 100,
                tr("EFFICIENCY is {value}. Give it in percent, up to 100: 75, not 0.75."),
                self.efficiency,
            ),
            (
                0 < self.hours_per_day <= 24,
                tr("HOURS_PER_DAY is {value}. It must be above 0 and at most 24."),
                self.hours_per_day,
            ),
            (0 < self.years <= 200, tr("YEARS is {value}. It must be above 0 and at most 200."), self.years),
            (
                -50 < self.interest_rate <= 200,
                tr("INTEREST_RATE is {value}. Give it in percent a year."),
                self.interest_rate,
            ),
            (
                -50 < self.energy_price_growth <= 200,
                tr("ENERGY_PRICE_GROWTH is {value}. Give it in percent a year."),
                self.energy_price_growth,
            ),
        )
        for holds, complaint, value in rules:
            if not holds:
                raise InputError(complaint.format(value=exact(value)))

    def doubts(self) -> list[Finding]:
        rates = {"INTEREST_RATE": self.interest_rate, "ENERGY_PRICE_GROWTH": self.energy_price_growth}
        return [
            warning(
                "odd rate",
                None,
                tr("{name} was taken as {value}% a year.", name=name, value=exact(rate)),
                tr("If you meant {meant}%, give that.", meant=f"{100 * rate:g}"),
            )
            for name, rate in rates.items()
            if 0 < rate < 0.5
        ]

    @property
    def present_worth_factor(self) -> float:
        """Fa = ((1 + e)ⁿ − (1 + i)ⁿ) / ((e − i)·(1 + i)ⁿ), in a form that stays exact as e nears i."""
        interest, growth = self.interest_rate / 100, self.energy_price_growth / 100
        if growth == interest:
            return self.years / (1 + interest)
        return math.expm1(self.years * math.log1p((growth - interest) / (1 + interest))) / (growth - interest)

    @property
    def hours_a_year(self) -> float:
        return self.hours_per_day * _DAYS_A_YEAR

    @property
    def cost_per_kilowatt(self) -> float:
        """The present cost of drawing one kW for the scheme's life."""
        return self.energy_price * self.hours_a_year * self.present_worth_factor

    def kilowatts(self, flow: float, head: float, units: Units) -> float:
        """The power drawn to lift a flow, both in the model's units."""
        cubic_metres = flow * _LITRES_A_SECOND[units.flow] / 1000
        return _KW_PER_M3S_AND_METRE * cubic_metres * head * units.metres_per_length / (self.efficiency / 100)

    def energy_gradient(self, flow: float, units: Units) -> float:
        """Ge: the present cost of one unit of pump head."""
        return self.kilowatts(flow, 1.0, units) * self.cost_per_kilowatt
