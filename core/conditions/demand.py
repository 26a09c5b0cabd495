"""How a model's demand changes through the day, and so the times at which it must be solved."""

from __future__ import annotations

import math

import numpy as np

from ..network.model import Network

_DAY = 86400
#: Patterns that last longer are records, not cycles.
_LONGEST_CYCLE = 7 * _DAY


def cycle_times(network: Network) -> np.ndarray:
    """The start of each period until the patterns and the clock repeat; only 0 if nothing follows either."""
    step, default = _pattern_step(network), network.option("PATTERN", "1")
    names = {*(item.pattern or default for item in _demands(network) if item.demand)}
    names |= {item.pattern for item in (*network.reservoirs, *network.pumps)}  # type: ignore[attr-defined]
    patterns = [network.patterns[name].multipliers for name in names if name in network.patterns]
    lengths = [len(values) for values in patterns if len(set(values)) > 1]
    seconds = step * math.lcm(*lengths) if lengths else 0
    if any("TIME" in line.upper() for section in ("CONTROLS", "RULES") for line in network.texts.get(section, [])):
        seconds = max(seconds, _DAY)
    return np.arange(0, min(max(seconds, 1), _LONGEST_CYCLE), step)


def total_demand(network: Network, times: np.ndarray) -> np.ndarray:
    """What the customers draw at each of these times, before the model's demand multiplier."""
    bases: dict[str, float] = {}
    default = network.option("PATTERN", "1")
    for item in _demands(network):
        bases[item.pattern or default] = bases.get(item.pattern or default, 0.0) + max(item.demand, 0.0)
    periods = (times + network.time("PATTERN START")) // _pattern_step(network)
    total = np.zeros(len(times))
    for name, base in bases.items():
        multipliers = network.patterns[name].multipliers if name in network.patterns else [1.0]
        total += base * np.take(multipliers, periods, mode="wrap")
    return total


def run_times(network: Network) -> np.ndarray:
    """The start of each pattern period of the run or, in a model without a duration, of its cycle."""
    return np.arange(0, network.duration + 1, _pattern_step(network)) if network.duration else cycle_times(network)


def peak_time(network: Network) -> int:
    """The start of the pattern period with the greatest total demand, in seconds from the run's start."""
    times = run_times(network)
    return int(times[total_demand(network, times).argmax()])


def design_times(network: Network) -> dict[int, float]:
    """When a model without a duration is solved for a design, in order, each with the share of time it stands for.

    EPANET solves such a model at its start alone, which is mostly midnight. The hours of least and of greatest
    demand are added, and share the time so that their mean demand is that of the whole cycle.
    """
    times = cycle_times(network)
    total = total_demand(network, times)
    if network.duration or np.ptp(total) <= 1e-9 * total.max():
        return {0: 1.0}
    at_peak = float((total.mean() - total.min()) / np.ptp(total))
    return dict(sorted({0: 0.0, int(times[total.argmin()]): 1 - at_peak, int(times[total.argmax()]): at_peak}.items()))


def _demands(network: Network) -> list:
    return [*network.junctions, *network.demands]


def _pattern_step(network: Network) -> int:
    return network.time("PATTERN TIMESTEP") or 3600
