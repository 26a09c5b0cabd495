"""What a schedule saves for the same water pumped."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix, diags
from scipy.sparse.linalg import spsolve

from ..network.graph import Graph
from .operation import Operation

#: Less than this share of the greatest volume in a link is noise.
_TRICKLE = 1e-7


class Saving(NamedTuple):
    """Each cost as it would be if the tanks ended as they began."""

    schedule: float
    today: float

    @property
    def amount(self) -> float:
        return self.today - self.schedule

    @property
    def percent(self) -> float | None:
        return 100 * self.amount / self.today if self.today > 1e-9 else None


def fair_saving(schedule: Operation, today: Operation) -> Saving | None:
    """Stored water has its own operation's price, or the other's in a tank to which that one brings none."""
    if not today.complete or today.replay.failure:
        return None
    unknown = np.zeros(len(today.model.tanks))
    return Saving(
        *(
            own.cost + float(own.drawn @ _tank_prices(own, _tank_prices(other, unknown)))
            for own, other in ((schedule, today), (today, schedule))
        )
    )


def _tank_prices(operation: Operation, otherwise: np.ndarray) -> np.ndarray:
    """The mean cost of energy in a unit of the volume that enters each tank.

    Cost is traced with the water: it mixes at nodes, and each pump adds its own. So water that two pumps lifted in
    turn bears the cost of both, and water that came by gravity is free.
    """
    model, units = operation.model, operation.model.units
    if not model.tanks:
        return otherwise
    graph, spans = Graph(model), 3600 * operation.hours / units.flow_per_cfs * units.length_per_foot**3
    nodes, tanks = graph.node_count, slice(graph.node_count - len(model.tanks), None)
    volumes, injected = np.zeros(2 * len(graph.start)), np.zeros(nodes)
    for span, state in zip(spans, operation.states):
        volumes += span * np.maximum(np.concatenate([state.flow, -state.flow]), 0.0)
        injected[: graph.junction_count] += span * np.maximum(-state.demand[: graph.junction_count], 0.0)
    inlets, outlets = np.concatenate([graph.start, graph.end]), np.concatenate([graph.end, graph.start])
    pumps = slice(len(model.pipes), len(model.pipes) + len(model.pumps))
    stores = np.array(
        [True] * graph.junction_count + [False] * len(model.reservoirs) + [bool(tank.diameter) for tank in model.tanks]
    )
    trickle = _TRICKLE * volumes.max() or 1.0
    inflows = coo_matrix((volumes * stores[outlets], (outlets, inlets)), (nodes, nodes))
    costs = np.bincount(outlets[pumps], operation.costs, nodes) * stores
    costs[tanks] += trickle * otherwise
    totals = np.bincount(outlets, volumes, nodes) + injected + trickle
    prices = spsolve((diags(totals) - inflows).tocsc(), costs)[tanks]
    # Water that only circles between tanks would gather cost without end. None is dearer than passing every pump.
    lifts = operation.costs / (volumes[pumps] + trickle)
    least, most = (
        lifts[lifts < 0].sum() + otherwise.min(initial=0.0),
        lifts[lifts > 0].sum() + otherwise.max(initial=0.0),
    )
    return np.clip(prices, least, most)
