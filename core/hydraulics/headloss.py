"""The headloss of pipes by EPANET's three formulas (EPANET 2.2 manual, section 12.1), on arrays."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..network.model import Network

_WATER_VISCOSITY = 1.1e-5  # ft²/s
_GRAVITY = 32.2  # ft/s²


class PipeLaw:
    """Headloss for any flow, diameter and roughness, in the model's units.

    `pipes` indexes the network's pipes and broadcasts with the other arguments.
    """

    def __init__(self, network: Network) -> None:
        self._units = units = network.units
        self._length = np.array([pipe.length for pipe in network.pipes]) / units.length_per_foot
        self._minor_loss = np.array([pipe.minor_loss for pipe in network.pipes])
        self._any_minor_loss = bool(self._minor_loss.any())
        viscosity = float(network.option("VISCOSITY", "1"))
        # EPANET takes a very small value as the viscosity itself, and any other as relative to water's.
        self._viscosity = viscosity * _WATER_VISCOSITY if viscosity > 1e-3 else viscosity / units.length_per_foot**2
        self.exponent = 1.852 if units.headloss == "H-W" else 2.0

    def flow_at(self, velocity: Any, diameter: Any) -> Any:
        units = self._units
        area = math.pi / 4 * (diameter / units.diameter_per_foot) ** 2
        return area * (velocity / units.length_per_foot * units.flow_per_cfs)

    def headloss(self, pipes: Any, flow: Any, diameter: Any, roughness: Any, minor: bool = True) -> np.ndarray:
        """The loss along each pipe at a flow above zero."""
        units = self._units
        q, d, length = flow / units.flow_per_cfs, diameter / units.diameter_per_foot, self._length[pipes]
        if units.headloss == "H-W":
            feet = 4.727 * length * (q / roughness) ** 1.852 / d**4.871
        elif units.headloss == "C-M":
            feet = length * (4 * roughness * q / (1.49 * math.pi * d * d)) ** 2 * (d / 4) ** -1.333
        else:
            velocity = q / (math.pi / 4 * d * d)
            relative = roughness / (1000 * units.length_per_foot) / d
            feet = _friction(velocity * d / self._viscosity, relative) * length / d * velocity**2 / (2 * _GRAVITY)
        if minor and self._any_minor_loss:
            feet = feet + 0.02517 * self._minor_loss[pipes] * q * q / d**4
        return feet * units.length_per_foot

    def gradient(self, pipes: Any, flow: Any, diameter: Any, roughness: Any) -> np.ndarray:
        """The rise in headloss for a unit rise in flow."""
        loss = self.headloss(pipes, flow, diameter, roughness)
        if self._units.headloss != "D-W" and not self._any_minor_loss:
            return self.exponent * loss / flow
        return (self.headloss(pipes, flow * (1 + 1e-6), diameter, roughness) - loss) / (flow * 1e-6)

    def flow_for(self, pipes: Any, headloss: Any, diameter: Any, roughness: Any) -> np.ndarray:
        """The flow that loses `headloss`, by fixed-point iteration on the power law."""
        flow = self.flow_at(1.0, diameter)
        for _ in range(40):
            ratio = headloss / self.headloss(pipes, flow, diameter, roughness)
            flow = flow * ratio ** (1 / self.exponent)
            if np.all(np.abs(ratio - 1) < 1e-10):
                break
        return flow


def _friction(reynolds: np.ndarray, relative_roughness: np.ndarray) -> np.ndarray:
    """Swamee and Jain above Re 4,000, Hagen-Poiseuille below 2,000, and Dunlop's cubic between."""
    term = relative_roughness / 3.7 + 5.74 / np.maximum(reynolds, 4000) ** 0.9
    root = -2 * np.log10(term)
    turbulent = 1 / root**2
    if np.all(reynolds >= 4000):
        return turbulent
    slope = (2 - 0.00514214965799 / (term * root)) * turbulent
    r = reynolds / 2000
    cubic = (
        (7 * turbulent - slope)
        + r * (0.128 - 17 * turbulent + 2.5 * slope)
        + r**2 * (-0.128 + 13 * turbulent - 2 * slope)
        + r**3 * (0.032 - 3 * turbulent + 0.5 * slope)
    )
    return np.where(reynolds >= 4000, turbulent, np.where(reynolds > 2000, cubic, 64 / reynolds))
