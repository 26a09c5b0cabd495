"""Demand charges: what is paid for the peak of power within each band of a tariff."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..network.model import Network
from ..tables.times import DAY
from .tariffs import Tariff, price_at


class DemandCharges(NamedTuple):
    """A band is the hours that have one rate, on one meter. The pumps that share a tariff share a meter."""

    #: What a kW of each band's peak costs over the whole run.
    rates: np.ndarray
    #: By pattern step and band, whether the band is in force.
    in_force: np.ndarray
    #: By pump of the model and band, whether the band's meter counts the pump.
    metered: np.ndarray

    @classmethod
    def of(cls, model: Network, tariffs: dict[str, Tariff]) -> DemandCharges:
        """Without `tariffs`, the model's own. Rates are for a day, as EPANET adds its charge to the cost of one."""
        tariffs = tariffs or {"": ((0, float(model.settings.get("ENERGY", {}).get("DEMAND CHARGE", 0))),)}
        step, start = model.time("PATTERN TIMESTEP"), model.time("START CLOCKTIME")
        meters = np.array([pump.name if pump.name in tariffs else "" for pump in model.pumps])
        rates, in_force, metered = [], [], []
        for meter, tariff in tariffs.items():
            by_step = np.array([price_at(tariff, start + time) for time in range(0, model.duration + 1, step)])
            for rate in np.unique(by_step[by_step != 0]) if meter in meters else ():
                rates.append(rate * model.duration / DAY)
                in_force.append(by_step == rate)
                metered.append(meters == meter)
        return cls(
            np.array(rates),
            np.reshape(in_force, (len(rates), model.duration // step + 1)).T,
            np.reshape(metered, (len(rates), len(meters))).T,
        )

    def loads(self, steps: np.ndarray, kilowatts: np.ndarray) -> np.ndarray:
        """The kW that each band counts, from those of the pumps in these pattern steps."""
        return kilowatts @ self.metered * self.in_force[np.minimum(steps, len(self.in_force) - 1)]
