"""The usual series of pipes, from the files in data/, each of which names its standards."""

from __future__ import annotations

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..network.units import Quantity
from ..tables.unit_names import unit_factor
from .descriptions import METRIC
from .fields import Specification

#: Makers count 10 m of water to the bar, which is 2% short.
_SAME_RATING = 0.03


class StandardPipe(NamedTuple):
    """In millimetres and bar. The `rating` of polyethylene is that of PE 100."""

    material: str
    pipe_class: str
    nominal: float
    outer: float
    wall: float
    lining: float
    rating: float
    rating_pe80: float

    @property
    def bore(self) -> float:
        return self.outer - 2 * (self.wall + self.lining)

    def rating_for(self, grade: int | None) -> float:
        return self.rating if grade == 100 or not self.rating_pe80 else self.rating_pe80


@cache
def standard_pipes() -> tuple[StandardPipe, ...]:
    found = []
    for path in sorted(Path(__file__).with_name("data").glob("*.csv")):
        lines = [line for line in path.read_text("utf-8").splitlines() if not line.startswith("#")]
        for material, name, *sizes, rating, lower in csv.reader(lines[1:]):
            nominal, outer, wall, lining = map(float, sizes)
            found.append(StandardPipe(material, name, nominal, outer, wall, lining, _bars(rating), _bars(lower)))
    return tuple(found)


def _bars(text: str) -> float:
    value, _, unit = text.partition(" ")
    return float(value or 0) * (unit_factor(unit, Quantity.PRESSURE, METRIC) or 0.0)


def is_metric_outer(diameter: float) -> bool:
    """Whether it is one of the outer diameters by which metric plastic pipe is named."""
    return any(pipe.material == "PE" and _near(pipe.outer, diameter) for pipe in standard_pipes())


def is_surely_outer(diameter: float) -> bool:
    """Whether, besides, it is no usual nominal bore."""
    return diameter > 50 and diameter % 25 > 0.5 and is_metric_outer(diameter)


def same_rating(one: float, other: float) -> bool:
    return abs(one - other) <= _SAME_RATING * other


def standard_pipe(given: Specification) -> StandardPipe | None:
    """The one that fits all that is given. Without a grade PE is taken for PE 100, and iron without a class for K9."""
    fitting = (pipe for pipe in standard_pipes() if _is_of_size(pipe, given) and _is_of_class(pipe, given))
    return next(fitting, None)


def _is_of_size(pipe: StandardPipe, given: Specification) -> bool:
    if given.wall and abs(given.wall - pipe.wall) > 0.25:
        return False
    if given.outer:
        return _near(pipe.outer, given.outer)
    if given.nominal:
        return _near(pipe.nominal, given.nominal) or _near(pipe.outer, given.nominal)
    return _near(pipe.bore, given.bore or 0.0)


def _near(one: float, other: float) -> bool:
    return abs(one - other) < 0.15


def _is_of_class(pipe: StandardPipe, given: Specification) -> bool:
    if given.material not in ("", pipe.material):
        return False
    if given.is_other_line and not given.grade:  # PE 80 and PE 100 are the same pipe whatever their use.
        return False
    rated = given.rating is not None and same_rating(given.rating, pipe.rating_for(given.grade or 100))
    if pipe.material == "PE":
        if given.sdr:
            return pipe.pipe_class == f"SDR {given.sdr:g}"
        return bool(given.material) and (bool(given.wall) or rated)
    if pipe.material == "Ductile iron":
        return bool(given.material) and pipe.pipe_class == (given.series or "K9")
    series, _, number = pipe.pipe_class.partition(" ")
    if series != "PBA":
        return series == given.series and (given.rating is None or rated)
    if given.class_number:
        # Classes 12, 15 and 20 are stronger pipes of other sizes outside Brazil.
        is_pba = given.series == "PBA" or (not given.series and given.class_word in ("classe", "cl"))
        return is_pba and given.class_number == float(number)
    return given.series == "PBA" and (bool(given.wall) or rated)
