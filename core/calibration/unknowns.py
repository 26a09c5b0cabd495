"""What can be fitted beside roughness: factors on groups of demands, and the loss coefficients of valves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..hydraulics.library import LinkValue
from ..hydraulics.solver import Solver
from ..network.controls import references
from ..network.elements import Link, Valve
from ..network.model import Network

DEMANDS, VALVES, OFFSETS = "demands", "valves", "offsets"
#: The group of demands that follow no pattern. No pattern's name has a space.
NO_PATTERN = "no pattern"
#: A valve with this loss coefficient passes next to nothing: under 1 cm/s for 50 m of head.
SHUT = 1e7


def demand_entries(network: Network, groups: Mapping[str, str] | None) -> list[tuple[str, Any, str]]:
    """Every demand, as its junction, itself and its group. Inflows, and junctions left out of `groups`, have none."""
    default = network.option("PATTERN", "1")

    def group(junction: str, item: Any) -> str:
        if item.demand <= 0:
            return ""
        if groups is not None:
            return groups.get(junction, "")
        return item.pattern or (default if default in network.patterns else NO_PATTERN)

    pairs = [*((item.name, item) for item in network.junctions), *((item.junction, item) for item in network.demands)]
    return [(junction, item, group(junction, item)) for junction, item in pairs]


def with_demand_factors(network: Network, groups: Mapping[str, str] | None, factors: Mapping[str, float]) -> Network:
    scaled = [
        replace(item, demand=float(f"{item.demand * factors[group]:.7g}")) if group in factors else item
        for _, item, group in demand_entries(network, groups)
    ]
    return replace(network, junctions=scaled[: len(network.junctions)], demands=scaled[len(network.junctions) :])


class Demands:
    """Scales groups of demands in a solver."""

    def __init__(self, solver: Solver, groups: Mapping[str, str] | None, names: Sequence[str]) -> None:
        self._solver, network, place = solver, solver.network, {name: index for index, name in enumerate(names)}
        #: Of each demand: its junction, its place among that junction's, its base value, its group and its pattern.
        self._entries: list[tuple[int, int, float, int, str]] = []
        slots: dict[int, list[int]] = {}
        for name, item, group in demand_entries(network, groups) if names else ():
            if item.demand:
                node = solver.graph.node_index[name]
                if node not in slots:
                    slots[node] = [slot for slot, base in enumerate(solver.base_demands(node)) if base]
                slot, pattern = slots[node].pop(0), item.pattern or network.option("PATTERN", "1")
                if group in place:
                    self._entries.append((node, slot, item.demand, place[group], pattern))
        self.factors = np.ones(len(names))
        self._nodes, self._groups = (np.array([entry[part] for entry in self._entries], dtype=int) for part in (0, 3))
        self._bases = np.array([entry[2] for entry in self._entries]) * float(network.option("DEMAND MULTIPLIER", "1"))
        used, self._pattern = np.unique([entry[4] for entry in self._entries], return_inverse=True)
        self._patterns = [network.patterns[name].multipliers if name in network.patterns else [] for name in used]
        self._start, self._step = network.time("PATTERN START"), network.time("PATTERN TIMESTEP") or 3600

    def scale(self, factors: np.ndarray) -> None:
        changed, self.factors = (factors != self.factors).tolist(), factors.copy()
        for node, slot, base, group, _ in self._entries:
            if changed[group]:
                self._solver.set_base_demand(node, slot, base * factors[group])

    def drawn(self, time: int, factors: np.ndarray) -> sparse.csr_matrix:
        """What each group draws at each junction."""
        period = (time + self._start) // self._step
        now = np.array([values[period % len(values)] if values else 1.0 for values in self._patterns])
        flows = self._bases * now[self._pattern] * factors[self._groups]
        return sparse.csr_matrix(
            (flows, (self._groups, self._nodes)), (len(factors), self._solver.graph.junction_count)
        )


def throttle_valves(network: Network) -> list[int]:
    """The links that are TCVs, open or throttled, and that no control works."""
    worked = {statement.name for statement in references(network) if not statement.is_node}
    return [
        link
        for link, valve in enumerate(network.valves, len(network.pipes) + len(network.pumps))
        if valve.type == "TCV" and valve.status != "CLOSED" and valve.name not in worked
    ]


def _by_setting(link: Link) -> bool:
    """EPANET takes a TCV's loss from its setting, unless the valve is fixed open."""
    return isinstance(link, Valve) and link.status == "ACTIVE"


def loss_coefficient(link: Any) -> float:
    """Of a pipe or a TCV."""
    return (link.setting or 0.0) if _by_setting(link) else link.minor_loss


def set_loss_coefficient(solver: Solver, index: int, link: Link, value: float) -> None:
    solver.set_link(index, LinkValue.INITIAL_SETTING if _by_setting(link) else LinkValue.MINOR_LOSS, value)


def with_loss_coefficients(network: Network, values: Mapping[str, float]) -> Network:
    def changed(link: Any) -> Any:
        field = "setting" if _by_setting(link) else "minor_loss"
        return replace(link, **{field: values[link.name]}) if link.name in values else link

    return replace(network, pipes=list(map(changed, network.pipes)), valves=list(map(changed, network.valves)))
