"""A snapshot rebuilt so that EPANET can close any pipe, and give each junction what its own pressure allows."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..hydraulics.library import NodeValue
from ..hydraulics.solver import Solver
from ..network.elements import Junction, Pipe, Reservoir, Valve
from ..network.model import Network
from ..network.naming import unused_name
from ..text import exact

#: The least pressure for a full demand, in metres and, as EPANET insists, in the model's unit too.
_LEAST_REQUIRED = 0.1
#: Water that is fed in at a junction gives way once its head has risen by this many metres.
_INFLOW_RISE = 100.0
#: EPANET's minor loss: feet for a coefficient of one, at 1 ft³/s in a bore of 1 ft.
_VELOCITY_HEAD = 0.02517
#: The length of a pipe that is only there to be closed, in m or ft.
_STUB = 0.01


class Supply:
    """`model` has the snapshot's junctions and pipes first, in their order, and none of its controls.

    By Wagner and others (1988), a junction gets `demand` × √(pressure / `required`), and at most its demand.
    """

    def __init__(self, snapshot: Network, least_pressure: np.ndarray) -> None:
        units, count = snapshot.units, len(snapshot.junctions)
        floor = _LEAST_REQUIRED * max(units.pressure_per_head / units.metres_per_length, 1.0)
        wanted = np.array([junction.demand for junction in snapshot.junctions])
        #: The junctions that draw water. The next three arrays are in this order.
        self.customers = np.flatnonzero(wanted > 0)
        self.demand = wanted[self.customers]
        self.required = np.maximum(least_pressure[:count][self.customers], floor)
        self._outlets = self.customers.copy()
        #: For each pipe, the link that closes it.
        self.gates = np.arange(len(snapshot.pipes))

        common = float(self.required.min()) if len(self.customers) else floor
        options = {"DEMAND MODEL": "PDA", "MINIMUM PRESSURE": "0", "REQUIRED PRESSURE": exact(common)}
        # Otherwise an emitter would feed the network wherever the pressure falls below zero.
        options |= {"PRESSURE EXPONENT": "0.5", "BACKFLOW ALLOWED": "NO"}
        self.model = model = replace(snapshot, texts={}).with_settings("OPTIONS", options)
        model.junctions, model.reservoirs = list(model.junctions), list(model.reservoirs)
        model.pipes, model.valves = list(model.pipes), list(model.valves)
        self._taken = {element.name for element in (*snapshot.nodes, *snapshot.links)}
        self._add_outlets(common)
        self._add_gates()
        self._add_spills(snapshot, np.flatnonzero(wanted < 0))

    def delivered(self, solver: Solver, pressure: np.ndarray) -> np.ndarray:
        """To each customer, without what emitters and leaks let out."""
        drawn = np.clip(solver.node_values(NodeValue.DEMAND_FLOW)[self._outlets], 0.0, self.demand)
        return np.where(pressure[self.customers] >= self.required, self.demand, drawn)

    def _new_name(self) -> str:
        self._taken.add(name := unused_name(f"added_{len(self._taken)}", self._taken))
        return name

    def _add_outlets(self, common: float) -> None:
        """EPANET has one required pressure. A junction that needs more draws through a valve that loses the rest.

        Both that loss and the pressure that Wagner's law asks for rise with the square of the flow, so this is exact.
        """
        model, units = self.model, self.model.units
        for place in np.flatnonzero(self.required > common).tolist():
            junction, name = model.junctions[self.customers[place]], self._new_name()
            feet = float(self.required[place] - common) / units.pressure_per_head / units.length_per_foot
            bore = math.sqrt(junction.demand / units.flow_per_cfs) * units.diameter_per_foot
            self._outlets[place] = len(model.junctions)
            model.junctions[self.customers[place]] = replace(junction, demand=0.0)
            model.junctions.append(
                Junction(name, elevation=junction.elevation, demand=junction.demand, pattern=junction.pattern)
            )
            valve = Valve(name, start_node=junction.name, end_node=name, diameter=bore, type="TCV")
            model.valves.append(replace(valve, setting=feet / _VELOCITY_HEAD))

    def _add_gates(self) -> None:
        """EPANET can't close a check valve, so each gets a stub of plain pipe at its end."""
        model = self.model
        for index, pipe in enumerate(list(model.pipes)):
            if pipe.status == "CV":
                name = self._new_name()
                self.gates[index] = len(model.pipes)
                model.junctions.append(Junction(name, elevation=0.0))
                model.pipes[index] = replace(pipe, end_node=name)
                model.pipes.append(_stub(name, name, pipe.end_node, pipe, "OPEN"))

    def _add_spills(self, snapshot: Network, inflows: np.ndarray) -> None:
        """EPANET would force an inflow that has nowhere to go through the closed pipe."""
        if not len(inflows) or not snapshot.pipes:
            return
        with Solver(snapshot) as solver:
            heads = solver.solve().head + _INFLOW_RISE / snapshot.units.metres_per_length
        for node in inflows.tolist():
            name = self._new_name()
            self.model.reservoirs.append(Reservoir(name, head=float(heads[node])))
            self.model.pipes.append(_stub(name, snapshot.junctions[node].name, name, snapshot.pipes[0], "CV"))


def _stub(name: str, start: str, end: str, like: Pipe, status: str) -> Pipe:
    size = {"length": _STUB, "diameter": like.diameter, "roughness": like.roughness}
    return Pipe(name, start_node=start, end_node=end, status=status, **size)  # type: ignore[arg-type]
