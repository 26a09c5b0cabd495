"""The sizes that can be bought."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..errors import InputError
from ..network.check_values import diameter_doubt, roughness_doubt
from ..network.units import Units
from ..pricelists.reader import read_price_list
from ..tables.table import Table
from ..text import exact, tr


@dataclass(frozen=True)
class Size:
    """`diameter` is the bore, and zero means "don't build". Without a roughness, the pipe keeps its own.

    Diameters, the wall and the rating are in the model's units.
    """

    diameter: float
    unit_cost: float
    roughness: float | None = None
    material: str = ""
    max_velocity: float | None = None
    origin: str = field(default="", compare=False)
    nominal_diameter: float | None = None
    outer_diameter: float | None = None
    wall_thickness: float | None = None
    pressure_rating: float | None = None
    code: str = ""
    description: str = ""
    #: The class or series, such as "PVC PBA 15" or "SDR 17".
    pipe_class: str = ""

    @property
    def nominal(self) -> float:
        """The size that it is known by."""
        return self.nominal_diameter or self.outer_diameter or self.diameter


def read_catalog(table: Table, units: Units) -> tuple[Size, ...]:
    sizes = [Size(**record.values, origin=record.where) for record in read_price_list(table, units)]
    return tuple(sorted(dict.fromkeys(sizes), key=lambda size: (size.diameter, size.unit_cost, size.material)))


def check_catalog(catalog: Sequence[Size], units: Units) -> list[str]:
    """Raises `InputError` if the catalogue contradicts itself or the model. Returns warnings."""
    seen: dict[Size, Size] = {}
    for size in catalog:
        twin = seen.setdefault(replace(size, unit_cost=0.0, max_velocity=None), size)
        if problem := _fault(size, twin, units):
            raise InputError(f"{size.origin or tr('The catalogue')}: {problem}")
    built = sorted((size for size in catalog if size.diameter), key=lambda size: size.diameter)
    if not built:
        raise InputError(tr("The catalogue has no size to build. Add diameters above zero, with their costs."))
    if doubt := diameter_doubt(built[-1].diameter, units.si):
        remedy = tr("Name its unit in the header, as in 'diameter (mm)', or check the model's flow units.")
        raise InputError(f"{built[-1].origin or tr('The catalogue')}: {doubt} {remedy}")
    # A thicker wall costs more and leaves less bore, so only pipes of one kind and rating are compared.
    kinds: dict[tuple[str, str, float | None], list[Size]] = {}
    for size in built:
        kinds.setdefault((size.material, size.pipe_class, size.pressure_rating), []).append(size)
    warnings = [
        tr(
            "In the catalogue, diameter {larger} costs less than diameter {smaller}. Check the prices.",
            larger=exact(larger.diameter),
            smaller=exact(smaller.diameter),
        )
        for kind in kinds.values()
        for smaller, larger in zip(kind, kind[1:])
        if larger.unit_cost < smaller.unit_cost and larger.diameter > smaller.diameter
    ]
    if doubt := diameter_doubt(built[0].diameter, units.si):
        warnings.append(f"{built[0].origin or tr('The catalogue')}: {doubt}")
    return warnings


def _fault(size: Size, twin: Size, units: Units) -> str:
    if not (0 <= size.diameter < 1e5 and 0 <= size.unit_cost < 1e15):
        return tr("its diameter or cost is negative or absurdly large. Correct it.")
    if not size.diameter:
        return tr("diameter 0 means \"don't build\", which can't have a cost. Make it 0.") if size.unit_cost else ""
    if twin != size:
        return tr(
            "diameter {diameter} is listed twice, with different values. Keep one, or give each its material.",
            diameter=exact(size.diameter),
        )
    if any(value is not None and not value > 0 for value in (size.roughness, size.max_velocity)):
        return tr("its roughness and maximum velocity must be above zero, or left empty.")
    if size.pressure_rating is not None and not size.pressure_rating > 0:
        return tr("its pressure rating must be above zero, or left empty.")
    if size.roughness and (doubt := roughness_doubt(size.roughness, units.headloss)):
        return f"{doubt} {tr('Correct it, or the headloss formula of the model.')}"
    return ""
