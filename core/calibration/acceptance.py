"""Each logger against the usual criteria for a model's fit.

They are commonly credited to the WRc's code of practice for network analysis, and have not been checked against it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .result import CalibrationResult, Logger

#: Errors in metres, and the share of a logger's readings that must be within each.
METRES, _NEEDED = (0.5, 0.75, 2.0), (0.85, 0.95, 1.0)
#: Errors as shares of a flow. One above `_MAIN` of the demand must be within the first, and others within the second.
SHARES, _MAIN = (0.05, 0.10, 0.20), 0.1
#: The share of a meter's readings is taken from the first for pressures.
_FLOWS_NEEDED = _NEEDED[0]


class Acceptance(NamedTuple):
    #: The share of its readings within each of `METRES` or, for a flow, of `SHARES`.
    within: list[float]
    met: bool


def acceptance(result: CalibrationResult, logger: Logger) -> Acceptance:
    """Of the written model against the readings as they were given."""
    problem, units = result.problem, result.network.units
    observed = problem.observed[logger.readings]
    errors = np.abs(result.after.computed[logger.readings] - observed)
    if logger.quantity != "flow":
        metres = errors * units.metres_per_length / (units.pressure_per_head if logger.quantity == "pressure" else 1)
        within = [float(np.mean(metres <= limit)) for limit in METRES]
        return Acceptance(within, all(share >= needed for share, needed in zip(within, _NEEDED)))
    junctions = len(result.network.junctions)
    demand = np.mean([np.maximum(state.demand[:junctions], 0).sum() for _, state, _ in result.after.readings])
    # A stopped pump reads zero, which the solver matches only to its rounding.
    flows = np.maximum(np.abs(observed), 1e-3 * demand)
    allowed = flows * np.where(flows > _MAIN * demand, *SHARES[:2])
    within = [float(np.mean(errors <= share * flows)) for share in SHARES]
    return Acceptance(within, bool(np.mean(errors <= allowed) >= _FLOWS_NEEDED))
