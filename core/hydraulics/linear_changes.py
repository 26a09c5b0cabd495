"""How heads and flows along a run answer changes that act as added losses in links and added outflows at junctions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from .linear import Linearisation, LinearModel
from .linear_run import LinearRun
from .state import State

#: From a state, and the effects of a unit of loss in each link and of outflow at each junction, those of the changes.
Changes = Callable[[State, Linearisation, np.ndarray, np.ndarray], np.ndarray]
#: EPANET's minor loss: feet for a coefficient of one, at 1 ft³/s in a bore of 1 ft.
_VELOCITY_HEAD = 0.02517
_LINKS_AT_ONCE = 100


class LinearChanges(LinearRun):
    """The causes are `count` changes, whose strength may differ from step to step, and then the tanks' levels."""

    def __init__(
        self,
        model: LinearModel,
        states: Sequence[State],
        diameter: np.ndarray,
        roughness: np.ndarray,
        changes: Changes,
        count: int,
    ) -> None:
        super().__init__(model, states, diameter, roughness)
        self._changes, self._count, tanks = changes, count, len(self._tank_nodes)
        self._tank_causes, self._levels = slice(count, count + tanks), [np.zeros((tanks, count + tanks))]

    def of(self, step: int, state: State, nodes: np.ndarray, links: np.ndarray) -> np.ndarray:
        """A row for each node's head and then each link's flow, in a state at that step."""
        linear = Linearisation(self._model, state, *self._pipes)
        return self.carried(step, self._rows(state, linear, nodes, links))[:, : self._count]

    def _rows(self, state: State, linear: Linearisation, nodes: np.ndarray, links: np.ndarray) -> np.ndarray:
        by_loss, by_node = linear.of_losses_and_outflows(nodes, links)
        by_outflow = by_node[:, : self._model.graph.junction_count]
        return np.hstack([self._changes(state, linear, by_loss, by_outflow), by_node[:, self._tank_nodes]])

    def _inflows(self, step: int) -> np.ndarray:
        graph, tanks = self._model.graph, self._tank_nodes[:, None]
        into = (graph.end == tanks).astype(float) - (graph.start == tanks)
        links = np.flatnonzero(into.any(axis=0))
        return into[:, links] @ self._rows(self._states[step], self.at(step), links[:0], links)


def minor_loss_factors(model: LinearModel, links: np.ndarray) -> np.ndarray:
    """For pipes and valves, the loss for a unit of loss coefficient at a unit of flow."""
    units, every = model.units, model.network.links
    bores = np.array([every[link].diameter for link in links]) / units.diameter_per_foot  # type: ignore[attr-defined]
    return _VELOCITY_HEAD * units.length_per_foot / units.flow_per_cfs**2 / bores**4


def stopping_losses(linear: Linearisation, flow: np.ndarray, links: np.ndarray) -> np.ndarray:
    """The added loss that would stop each link's flow, were the network linear. It is vast where no other path is."""
    yields = np.empty(len(links))
    for first in range(0, len(links), _LINKS_AT_ONCE):
        some = links[first : first + _LINKS_AT_ONCE]
        yields[first : first + len(some)] = linear.of_losses_and_outflows(some[:0], some)[0][np.arange(len(some)), some]
    return np.abs(flow[links]) / np.maximum(np.abs(yields), 1e-12)
