"""The demand of a population at its peak."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import InputError
from ..text import fixed, short, tr
from .units import METRES_PER_FOOT, Quantity, Units

#: K1 and K2, as Brazilian practice has them where nothing was measured.
PEAK_DAY, PEAK_HOUR = 1.2, 1.5
_LITRES_A_GALLON = 3.785411784
#: Litres a day. Outside these, the figure is more likely in another unit than true of any town.
_USUAL_USE = (15, 2000)


@dataclass(frozen=True)
class WaterUse:
    """`per_capita` is a person's mean use a day: in litres with SI flow units, and in US gallons with the others."""

    units: Units
    per_capita: float
    peak_day_factor: float = PEAK_DAY
    peak_hour_factor: float = PEAK_HOUR

    def __post_init__(self) -> None:
        if not self.per_capita > 0:
            raise InputError(tr("A population needs PER_CAPITA above zero: what a person uses in a day."))
        for name, factor in (("PEAK_DAY_FACTOR", self.peak_day_factor), ("PEAK_HOUR_FACTOR", self.peak_hour_factor)):
            if not factor >= 1:
                raise InputError(tr("{name} can't be less than 1: a peak is no less than the mean.", name=name))

    @property
    def _litres(self) -> float:
        return self.per_capita * (1.0 if self.units.si else _LITRES_A_GALLON)

    @property
    def _unit(self) -> str:
        return "L" if self.units.si else "gal"

    def demand(self, people: float) -> float:
        """In the peak hour of the peak day, in flow units."""
        litres_a_second = people * self._litres * self.peak_day_factor * self.peak_hour_factor / 86_400
        # EPANET's own rounded litres, so that L/s come out exactly.
        per_cfs = Units("LPS").flow_per_cfs if self.units.si else 1000 * METRES_PER_FOOT**3
        return litres_a_second / per_cfs * self.units.flow_per_cfs

    def explained(self, people: float) -> str:
        return tr(
            "{people} people at {use} a day, with peak factors of {day} and {hour}, draw {demand}.",
            people=fixed(people, 0),
            use=f"{short(self.per_capita)} {self._unit}",
            day=short(self.peak_day_factor),
            hour=short(self.peak_hour_factor),
            demand=f"{short(self.demand(people))} {self.units.label(Quantity.FLOW)}",
        )

    def doubt(self) -> str:
        """Empty if the use is plausible."""
        if _USUAL_USE[0] <= self._litres <= _USUAL_USE[1]:
            return ""
        return tr("A person hardly uses {use} a day.", use=f"{short(self.per_capita)} {self._unit}")
