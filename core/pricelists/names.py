"""What a pipe is called on maps, plans and bills: its nominal size and class, as in "DN 50 PBA 15"."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..network.units import Quantity, Units
from ..text import clipped, short, tr


class Product(NamedTuple):
    """The parts of a catalogue's row that name it. The fields are those of `Size` and of the result layers."""

    diameter: float
    nominal_diameter: float | None = None
    outer_diameter: float | None = None
    pressure_rating: float | None = None
    pipe_class: str | None = None
    material: str | None = None

    @classmethod
    def of(cls, size: Any) -> Product:
        """From a `Size`, or from a pipe, which has only its bore."""
        return cls(size.diameter, *(getattr(size, name, None) or None for name in cls._fields[1:]))

    @property
    def nominal(self) -> float:
        return self.nominal_diameter or self.outer_diameter or self.diameter


def product_names(products: Iterable[Product], units: Units) -> dict[Product, str]:
    """In order of size and rating. Products that would share a name get the details that tell them apart."""
    ordered = sorted(set(products), key=lambda one: (one.nominal, one.pressure_rating or 0, -one.diameter, str(one)))
    names = {product: _name(product, units) for product in ordered}
    details = {product: _details(product, units) for product in ordered}
    for step in range(3):
        variants = Counter(name for name, _ in {(names[one], details[one][step]) for one in ordered})
        for product, name in names.items():
            if variants[name] > 1 and details[product][step]:
                names[product] = f"{name}, {details[product][step]}"
    return names


def _name(product: Product, units: Units) -> str:
    size = short(product.nominal)
    if units.si and product.nominal_diameter:
        size = f"DN {size}"
    elif units.si and product.outer_diameter:
        size = tr("OD {size}", size=size)
    else:
        size = f"{size} {units.label(Quantity.DIAMETER)}"
    return f"{size} {clipped(product.pipe_class or product.material or '', 24)}".strip()


def _details(product: Product, units: Units) -> tuple[str, str, str]:
    rating = product.pressure_rating
    return (
        clipped(product.material or "") if product.pipe_class or len(product.material or "") > 24 else "",
        f"{short(round(rating, 1))} {units.label(Quantity.PRESSURE)}" if rating else "",
        f"Ø{short(product.diameter)}",
    )
