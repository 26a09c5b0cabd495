"""The hydraulics linearised along a whole run, where tanks carry a change from one step to the next."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..network.elements import Tank
from ..network.model import Network
from .linear import Linearisation, LinearModel
from .state import State

#: How many of a run's steps are linearised to follow the tanks.
_MOST_SAMPLES = 24
_AT_LIMIT = 1e-4


class LinearRun:
    """Effects at any step of a run, for the causes of `Linearisation` acting from its start.

    Controls are taken to act when they did, which is right only for small changes.
    """

    def __init__(
        self,
        model: LinearModel,
        states: Sequence[State],
        diameter: np.ndarray,
        roughness: np.ndarray,
        latent: np.ndarray | None = None,
        samples: int = _MOST_SAMPLES,
    ) -> None:
        self._model, self._states, self._pipes = model, states, (diameter, roughness, latent)
        self._linearised: dict[int, Linearisation] = {}
        tanks = len(model.network.tanks) if model.network.duration else 0
        self._tank_nodes = np.arange(model.graph.node_count - tanks, model.graph.node_count)
        self._tank_causes = slice(model.cause_count - tanks, model.cause_count)
        self._stride = math.ceil(len(states) / samples)
        self._levels = [np.zeros((tanks, model.cause_count))]

    def at(self, step: int) -> Linearisation:
        if step not in self._linearised:
            self._linearised[step] = Linearisation(self._model, self._states[step], *self._pipes)
        return self._linearised[step]

    def carried(self, step: int, rows: np.ndarray) -> np.ndarray:
        """Rows from `at(step)`, with the effect added that comes through the tanks' levels."""
        if not step or not len(self._tank_nodes):
            return rows
        return rows + _times(rows[:, self._tank_causes], self._level_changes(step))

    def effects(self, step: int, causes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if step and len(self._tank_nodes):
            causes = causes.copy()
            causes[self._tank_causes] += self._level_changes(step) @ causes
        return self.at(step).effects(causes)

    def _inflows(self, step: int) -> np.ndarray:
        return self.at(step).of_inflows(self._tank_nodes)

    def _level_changes(self, step: int) -> np.ndarray:
        """The change in each tank's level for each cause, by the backward Euler method."""
        network, units = self._model.network, self._model.units
        while len(self._levels) <= math.ceil(step / self._stride):
            first = (len(self._levels) - 1) * self._stride
            before, after = self._states[first], self._states[min(first + self._stride, len(self._states) - 1)]
            levels = before.head[self._tank_nodes] - [tank.elevation for tank in network.tanks]
            volume = (after.time - before.time) * units.length_per_foot**3 / units.flow_per_cfs
            rise = np.array([volume / _area(network, *pair) for pair in zip(network.tanks, levels)])
            filling = rise[:, None] * self._inflows(first)
            feedback = filling[:, self._tank_causes].copy()
            filling[:, self._tank_causes] = 0.0
            changes = _times(np.linalg.inv(np.eye(len(rise)) - feedback), self._levels[-1] + filling)
            # A tank that fills forgets its past.
            tops = [tank.elevation + tank.max_level - _AT_LIMIT for tank in network.tanks]
            changes[after.head[self._tank_nodes] >= tops] = 0.0
            self._levels.append(changes)
        return self._levels[math.ceil(step / self._stride)]


def _times(few: np.ndarray, wide: np.ndarray) -> np.ndarray:
    """The product, without BLAS, whose threads take longer to wake than this takes, and fight those of a search."""
    return np.einsum("ij,jk->ik", few, wide)


def _area(network: Network, tank: Tank, level: float) -> float:
    if not tank.diameter:  # EPANET treats it as a reservoir.
        return math.inf
    if not tank.volume_curve:
        return math.pi / 4 * tank.diameter**2
    depths, volumes = np.array(network.curves[tank.volume_curve].points).T
    return max(float(np.interp(level, depths, np.gradient(volumes, depths))), 1e-9)
