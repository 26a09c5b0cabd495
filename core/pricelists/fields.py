"""What a price list can say of a pipe."""

from __future__ import annotations

from dataclasses import dataclass

from ..network.schema import Field
from ..network.units import Quantity

CATALOG_FIELDS = (
    BORE := Field("diameter", "Internal diameter", quantity=Quantity.DIAMETER, required=True),
    PRICE := Field("unit_cost", "Unit cost", quantity=Quantity.UNIT_COST, required=True),
    ROUGHNESS := Field("roughness", "Roughness", quantity=Quantity.ROUGHNESS),
    MATERIAL := Field("material", "Material", str),
    VELOCITY := Field("max_velocity", "Maximum velocity", quantity=Quantity.VELOCITY),
    NOMINAL := Field("nominal_diameter", "Nominal diameter", quantity=Quantity.DIAMETER),
    OUTER := Field("outer_diameter", "Outer diameter", quantity=Quantity.DIAMETER),
    WALL := Field("wall_thickness", "Wall thickness", quantity=Quantity.DIAMETER),
    RATING := Field("pressure_rating", "Pressure rating", quantity=Quantity.PRESSURE),
    CODE := Field("code", "Code", str),
    DESCRIPTION := Field("description", "Description", str),
    PIPE_CLASS := Field("pipe_class", "Class", str),
)
#: Columns that only help to work those out. A `DIAMETER` does not say which one it is.
DIAMETER = Field("any_diameter", "Diameter", quantity=Quantity.DIAMETER)
LENGTH = Field("length", "Length", quantity=Quantity.LENGTH)
SALE_UNIT = Field("unit", "unit", str)


@dataclass
class Specification:
    """What is known of one row's pipe. Dimensions are in millimetres, and the rating is in bar."""

    bore: float | None = None
    nominal: float | None = None
    outer: float | None = None
    wall: float | None = None
    rating: float | None = None
    #: The number after "PN", whose unit depends on the material.
    pn: float | None = None
    #: As in the data files: "PVC", "PE" or "Ductile iron". Or "Steel".
    material: str = ""
    #: Of PVC: "PBA", "DEFoFo" or "Soldável". Of iron: a K or C class.
    series: str = ""
    #: Of PE: 80 or 100.
    grade: int | None = None
    sdr: float | None = None
    #: A numbered class, and the word before it, since each language has its own standards.
    class_number: float | None = None
    class_word: str = ""
    #: Whether it only resembles a standard series, as irrigation pipe, CPVC and oriented PVC do.
    is_other_line: bool = False

    def complete(self, other: Specification) -> None:
        """Takes from `other` what is still unknown."""
        for name, value in vars(other).items():
            if getattr(self, name) in (None, ""):
                setattr(self, name, value)
        self.is_other_line |= other.is_other_line
