"""A whole EPANET model."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .elements import Element, Junction, Link, Node, Pipe, Point, Pump, Reservoir, Tank, Valve
from .findings import Finding
from .settings import seconds
from .units import Units

#: Sections kept as their lines, comments included.
TEXT_SECTIONS = ("TITLE", "CONTROLS", "RULES", "REPORT", "LABELS", "BACKDROP", "ROUGHNESS")
CURVE_TYPES = ("VOLUME", "PUMP", "EFFIC", "HEADLOSS", "GENERIC", "VALVE")
#: The most nodes, and the most links, that a model may have.
MOST_ELEMENTS = 2_000_000


@dataclass
class Demand:
    """A demand of a junction beside its first one."""

    junction: str
    demand: float
    pattern: str = ""
    category: str = ""


@dataclass
class Pattern:
    multipliers: list[float] = field(default_factory=list)
    comment: str = ""


@dataclass
class Curve:
    points: list[Point] = field(default_factory=list)
    type: str = ""
    comment: str = ""


@dataclass
class Network:
    """Everything that an INP file holds. Analyses never change one; they build another with `replace`.

    `settings` maps a section (OPTIONS, TIMES, ENERGY, REACTIONS) to its keywords and their values.
    `source` names where the model came from, and `notes` says what had to be assumed in reading it.
    """

    junctions: list[Junction] = field(default_factory=list)
    reservoirs: list[Reservoir] = field(default_factory=list)
    tanks: list[Tank] = field(default_factory=list)
    pipes: list[Pipe] = field(default_factory=list)
    pumps: list[Pump] = field(default_factory=list)
    valves: list[Valve] = field(default_factory=list)
    demands: list[Demand] = field(default_factory=list)
    patterns: dict[str, Pattern] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    settings: dict[str, dict[str, str]] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)
    #: The coordinate reference system's code, such as EPSG:31983, where it is known.
    crs: str = ""
    source: str = field(default="", compare=False)
    notes: list[str] = field(default_factory=list, compare=False)
    #: What was doubtful enough in reading the inputs to put any answer in doubt.
    cautions: list[Finding] = field(default_factory=list, compare=False)

    @property
    def nodes(self) -> list[Node]:
        """In the order of EPANET's indices and of every array of node results."""
        return [*self.junctions, *self.reservoirs, *self.tanks]

    @property
    def links(self) -> list[Link]:
        """In the order of EPANET's indices and of every array of link results."""
        return [*self.pipes, *self.pumps, *self.valves]

    def elements(self, kind: type[Element]) -> list[Any]:
        return getattr(self, kind.layer)

    def option(self, keyword: str, default: str = "") -> str:
        return self.settings.get("OPTIONS", {}).get(keyword, default)

    def time(self, keyword: str, default: int = 0) -> int:
        """A value of the TIMES section, in seconds."""
        value = self.settings.get("TIMES", {}).get(keyword)
        return default if value is None else seconds(value)

    @property
    def duration(self) -> int:
        return self.time("DURATION")

    @property
    def units(self) -> Units:
        return Units(
            self.option("UNITS", "GPM"),
            self.option("HEADLOSS", "H-W"),
            self.option("PRESSURE"),
            float(self.option("SPECIFIC GRAVITY", "1")),
        )

    def with_settings(self, section: str, values: dict[str, str]) -> Network:
        return replace(self, settings={**self.settings, section: {**self.settings.get(section, {}), **values}})

    def consumers(self) -> set[str]:
        """The junctions that have a demand or an emitter."""
        first = {junction.name for junction in self.junctions if junction.demand or junction.emitter}
        return first | {demand.junction for demand in self.demands if demand.demand}

    def inflows(self) -> list[str]:
        """The junction of each negative demand, such as a well."""
        first = [junction.name for junction in self.junctions if junction.demand < 0]
        return first + [demand.junction for demand in self.demands if demand.demand < 0]

    def precise(self) -> Network:
        """The model set to EPANET's finest accuracy, with the trials to reach it."""
        trials = max(200, int(float(self.option("TRIALS", "200"))))
        return self.with_settings("OPTIONS", {"ACCURACY": "0.00001", "TRIALS": str(trials)})

    def peak_demands(self) -> np.ndarray:
        """The most that each junction can draw or feed in; infinite where pressure decides it."""
        index = {junction.name: place for place, junction in enumerate(self.junctions)}
        peaks = {name: max(map(abs, pattern.multipliers), default=1.0) for name, pattern in self.patterns.items()}
        default = self.option("PATTERN", "1")
        peak = np.array([abs(node.demand) * peaks.get(node.pattern or default, 1.0) for node in self.junctions])
        for demand in self.demands:
            peak[index[demand.junction]] += abs(demand.demand) * peaks.get(demand.pattern or default, 1.0)
        peak *= float(self.option("DEMAND MULTIPLIER", "1"))
        leaking = {
            name
            for pipe in self.pipes
            if pipe.leak_area or pipe.leak_expansion
            for name in (pipe.start_node, pipe.end_node)
        }
        peak[[bool(node.emitter) or node.name in leaking for node in self.junctions]] = np.inf
        return peak

    def elevations(self) -> np.ndarray:
        """Of each node. As in EPANET, a reservoir's is its head."""
        return np.array([node.head if isinstance(node, Reservoir) else node.elevation for node in self.nodes])  # type: ignore[attr-defined]

    def highest_heads(self) -> list[float]:
        """Of each reservoir, then of each tank."""
        heads = [
            max(node.head * factor for factor in (self.patterns[node.pattern].multipliers if node.pattern else [1.0]))
            for node in self.reservoirs
        ]
        return heads + [t.elevation + (t.max_level if t.diameter else t.initial_level) for t in self.tanks]

    def joined(self) -> Network:
        """Without the links that lack a node at either end."""
        names = {node.name for node in self.nodes}

        def whole(links: list[Any]) -> list[Any]:
            return [link for link in links if link.start_node in names and link.end_node in names]

        return replace(self, pipes=whole(self.pipes), pumps=whole(self.pumps), valves=whole(self.valves))
