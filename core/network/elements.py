"""EPANET's nodes and links, with every field declared once. Values are in the model's units."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from .schema import number, text
from .units import Quantity

Point = tuple[float, float]
#: The tag of a junction that was drawn as a hydrant.
HYDRANT = "hydrant"

#: The section of a column that every link has in its own section.
_OWN = "*"
_POSITIVE, _NOT_NEGATIVE = "positive", "not negative"
_ELEVATION = ("elev", "cota", "cota_terreno", "elevacao", "elevacion", "altitude", "z")
_STATUS = ("initial_status", "ini_status")
_DIAMETER = ("diam", "diametro", "dn", "pipesize", "ø", "nominal_diameter", "diametro_nominal", "diam_nom")


@dataclass
class Element:
    """What nodes and links share. `origin` says where it was read, for messages."""

    kind: ClassVar[str] = ""
    #: The name of its layer, and in capitals of its INP section.
    layer: ClassVar[str] = ""

    name: str = text(
        "Name", required=True, synonyms=("dc_id", "nome", "nombre", "id", "codigo", "arc_id", "node_id", "label")
    )
    tag: str = text("Tag")
    comment: str = text("Comment", synonyms=("description", "descrip", "desc"))
    origin: str = field(default="", compare=False, repr=False)


@dataclass
class Node(Element):
    position: Point | None = None
    initial_quality: float | None = number(
        "Initial quality", sign=_NOT_NEGATIVE, inp=("QUALITY", 1), synonyms=("ini_quality", "init_quality")
    )
    source_type: str = text(
        "Quality source type", choices=("CONCEN", "MASS", "SETPOINT", "FLOWPACED"), inp=("SOURCES", 1)
    )
    source_strength: float | None = number("Quality source strength", inp=("SOURCES", 2), synonyms=("source_quality",))
    source_pattern: str = text(
        "Quality source pattern", refers_to="pattern", inp=("SOURCES", 3), synonyms=("source_pattern_id",)
    )


@dataclass
class Junction(Node):
    """`demand`, `pattern` and `category` are its first demand; the network holds any further ones."""

    kind = "junction"
    layer = "junctions"

    elevation: float = number("Elevation", Quantity.LENGTH, required=True, inp=("JUNCTIONS", 1), synonyms=_ELEVATION)
    demand: float = number(
        "Base demand",
        Quantity.FLOW,
        0.0,
        inp=("JUNCTIONS", 2),
        synonyms=("base_demand", "demanda", "consumo", "demanda_base", "consumo_base", "base_dem", "demand1"),
    )
    pattern: str = text(
        "Demand pattern",
        refers_to="pattern",
        inp=("JUNCTIONS", 3),
        synonyms=("demand_pattern", "padrao", "patron", "id_patt_dem", "dem_patt_id", "pattern1", "pattern_id"),
    )
    category: str = text("Demand category")
    emitter: float | None = number(
        "Emitter coefficient",
        sign=_NOT_NEGATIVE,
        inp=("EMITTERS", 1),
        synonyms=("emitter_coefficient", "emitter_coeff", "emitt_coef"),
    )


@dataclass
class Reservoir(Node):
    kind = "reservoir"
    layer = "reservoirs"

    head: float = number(
        "Head",
        Quantity.LENGTH,
        required=True,
        inp=("RESERVOIRS", 1),
        synonyms=("base_head", "total_head", "carga", "cota_piezometrica", "nivel", "nivel_agua"),
    )
    pattern: str = text(
        "Head pattern",
        refers_to="pattern",
        inp=("RESERVOIRS", 2),
        synonyms=("head_pattern", "id_head_patt", "head_patt_id", "pattern_id"),
    )


def _tank_size(title: str, column: int, *synonyms: str) -> float:
    return number(title, Quantity.LENGTH, required=True, sign=_NOT_NEGATIVE, inp=("TANKS", column), synonyms=synonyms)


@dataclass
class Tank(Node):
    kind = "tank"
    layer = "tanks"

    elevation: float = number("Bottom elevation", Quantity.LENGTH, required=True, inp=("TANKS", 1), synonyms=_ELEVATION)
    initial_level: float = _tank_size("Initial level", 2, "init_level", "ini_level", "nivel_inicial")
    min_level: float = _tank_size("Minimum level", 3, "minimum_level", "nivel_minimo")
    max_level: float = _tank_size("Maximum level", 4, "maximum_level", "nivel_maximo")
    diameter: float = _tank_size("Diameter", 5, "tank_diameter", "diametro")
    min_volume: float = number(
        "Minimum volume",
        Quantity.VOLUME,
        0.0,
        sign=_NOT_NEGATIVE,
        inp=("TANKS", 6),
        synonyms=("min_vol", "minimum_volume"),
    )
    volume_curve: str = text(
        "Volume curve",
        refers_to="curve",
        inp=("TANKS", 7),
        synonyms=("vol_curve", "id_vol_curve", "vol_curve_id", "curve_id"),
    )
    overflow: str = text("Can overflow", "NO", choices=("NO", "YES"), inp=("TANKS", 8))
    mixing_model: str = text(
        "Mixing model", choices=("MIXED", "2COMP", "FIFO", "LIFO"), inp=("MIXING", 1), synonyms=("mixing_mod",)
    )
    mixing_fraction: float | None = number("Mixing fraction", inp=("MIXING", 2), synonyms=("mixing_frac",))
    bulk_coefficient: float | None = number(
        "Bulk reaction coefficient", synonyms=("bulk_coeff", "react_coef", "reaction_coeff")
    )


@dataclass
class Link(Element):
    """`vertices` are the bends between its two nodes."""

    start_node: str = text(
        "Start node",
        required=True,
        inp=(_OWN, 1),
        synonyms=(
            "node1",
            "start_node_name",
            "from_node",
            "node_from",
            "from",
            "start",
            "no_inicial",
            "nudo_inicial",
            "no1",
        ),
    )
    end_node: str = text(
        "End node",
        required=True,
        inp=(_OWN, 2),
        synonyms=("node2", "end_node_name", "to_node", "node_to", "to", "end", "no_final", "nudo_final", "no2"),
    )
    vertices: tuple[Point, ...] = ()


def _minor_loss(section: str) -> float:
    return number("Minor loss coefficient", default=0.0, sign=_NOT_NEGATIVE, inp=(section, 6), synonyms=("loss_coeff",))


def _diameter(section: str, column: int) -> float:
    return number(
        "Diameter", Quantity.DIAMETER, required=True, sign=_POSITIVE, inp=(section, column), synonyms=_DIAMETER
    )


class HighPoint(NamedTuple):
    """Ground above the straight line between a pipe's ends. `share` is the part of its length before the point."""

    share: float
    level: float
    position: Point


@dataclass
class Pipe(Link):
    kind = "pipe"
    layer = "pipes"

    length: float = number(
        "Length",
        Quantity.LENGTH,
        required=True,
        sign=_POSITIVE,
        inp=("PIPES", 3),
        synonyms=("comprimento", "longitud", "extensao"),
    )
    diameter: float = _diameter("PIPES", 4)
    roughness: float = number(
        "Roughness",
        Quantity.ROUGHNESS,
        required=True,
        sign=_POSITIVE,
        inp=("PIPES", 5),
        synonyms=("rugosidade", "rugosidad", "rough_coeff"),
    )
    minor_loss: float = _minor_loss("PIPES")
    status: str = text("Status", "OPEN", choices=("OPEN", "CLOSED", "CV"), inp=("PIPES", 7), synonyms=_STATUS)
    bulk_coefficient: float | None = number("Bulk reaction coefficient", synonyms=("bulk_coeff",))
    wall_coefficient: float | None = number("Wall reaction coefficient", synonyms=("wall_coeff",))
    leak_area: float | None = number("Leak area", sign=_NOT_NEGATIVE, inp=("LEAKAGE", 1))
    leak_expansion: float | None = number("Leak expansion", sign=_NOT_NEGATIVE, inp=("LEAKAGE", 2))
    high_points: tuple[HighPoint, ...] = ()
    street: str = ""
    #: The other fields of its feature, as names and values. No analysis reads them.
    attributes: tuple[tuple[str, Any], ...] = field(default=(), compare=False, repr=False)


@dataclass
class Pump(Link):
    kind = "pump"
    layer = "pumps"

    head_curve: str = text(
        "Head curve",
        refers_to="curve",
        synonyms=("pump_curve", "curve", "curva", "id_hf_curve", "pump_curv_id", "curve_id"),
    )
    power: float | None = number("Constant power", Quantity.POWER, sign=_POSITIVE, synonyms=("potencia",))
    speed: float = number("Relative speed", default=1.0, sign=_NOT_NEGATIVE, synonyms=("base_speed",))
    pattern: str = text(
        "Speed pattern", refers_to="pattern", synonyms=("speed_pattern", "id_speed_pat", "speed_pat_id", "pattern_id")
    )
    status: str = text("Status", "OPEN", choices=("OPEN", "CLOSED"), synonyms=_STATUS)
    efficiency_curve: str = text(
        "Efficiency curve", refers_to="curve", synonyms=("efficiency", "id_effi_cur", "effi_curv_id", "effic_curve_id")
    )
    energy_price: float | None = number("Price a kWh", sign=_NOT_NEGATIVE)
    price_pattern: str = text(
        "Price pattern",
        refers_to="pattern",
        synonyms=("energy_pattern", "id_price_pat", "price_pat_id", "energy_pattern_id"),
    )


@dataclass
class Valve(Link):
    """A GPV has a `curve` in place of its `setting`; a PCV may have both."""

    kind = "valve"
    layer = "valves"

    diameter: float = _diameter("VALVES", 3)
    type: str = text(
        "Type",
        required=True,
        choices=("PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV"),
        inp=("VALVES", 4),
        synonyms=("valve_type", "tipo"),
    )
    setting: float | None = number("Setting", inp=("VALVES", 5), synonyms=("initial_setting",))
    minor_loss: float = _minor_loss("VALVES")
    curve: str = text(
        "Curve",
        refers_to="curve",
        inp=("VALVES", 7),
        synonyms=("headloss_curve", "id_head_loss", "head_loss_id", "curve_id"),
    )
    status: str = text("Status", "ACTIVE", choices=("ACTIVE", "OPEN", "CLOSED"), synonyms=("valve_status", *_STATUS))


NODE_KINDS: tuple[type[Node], ...] = (Junction, Reservoir, Tank)
LINK_KINDS: tuple[type[Link], ...] = (Pipe, Pump, Valve)
ELEMENT_KINDS: tuple[type[Element], ...] = (*NODE_KINDS, *LINK_KINDS)
