"""EPANET's known bugs: the model that the solver is given to avoid them, and what users should know of them."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache
from typing import Callable

from ..errors import EpanetError
from ..network.controls import statement_words
from ..network.elements import Junction, Pump, Reservoir
from ..network.model import Network
from ..network.portable import is_disabled_control, without_disabled
from ..text import clipped, listing, short, tr
from .library import LIBRARY_VARIABLE

#: Solves a model as it is written, and gives the head at its first junction.
FirstHead = Callable[[Network], float]

#: EPANET's own factor.
_KW_PER_HP = 0.7457
_PROBE = Network(
    junctions=[Junction("J", elevation=0.0, demand=25.0)],
    reservoirs=[Reservoir("R", head=0.0)],
    pumps=[Pump("P", start_node="R", end_node="J", power=10.0)],
    settings={"OPTIONS": {"UNITS": "LPS"}},
)
#: In m: power / (specific weight of water × flow).
_PROBE_LIFT = 10.0 / (9.81 * 0.025)


def avoided(network: Network, first_head: FirstHead) -> Network:
    """The model that makes the loaded library do what `network` means. It is for the solver, never for a file."""
    pumps = network.pumps
    if _pumps_in_kilowatts(network) and _converts_power_twice(first_head):
        pumps = [replace(pump, power=pump.power * _KW_PER_HP) if pump.power else pump for pump in pumps]
    return replace(without_disabled(network), pumps=pumps)


def remarks(network: Network) -> list[str]:
    """Where plain EPANET 2.3.5 would run the model otherwise, whichever library is loaded here."""
    found = []
    if pumps := _pumps_in_kilowatts(network):
        found.append(
            tr(
                "EPANET 2.3.5 makes a pump of constant power 34% too strong in SI units, so it will give other "
                "results for these pumps: {names}. The results here are for the power as written, as in EPANET 2.2. "
                "To repeat them in 2.3.5, multiply each power by {factor} in a copy of the model.",
                names=listing(clipped(pump.name) for pump in pumps),
                factor=short(_KW_PER_HP),
            )
        )
    junctions = {junction.name for junction in network.junctions}
    disabled = map(statement_words, filter(is_disabled_control, network.texts.get("CONTROLS", [])))
    if fired := [words for words in disabled if _watched_node(words) in junctions]:
        found.append(
            tr(
                "EPANET 2.3.5 obeys a control on a junction's pressure even when it is DISABLED, so it may give "
                "other results: {controls}. Here such controls do nothing, and OUTPUT_INP has them as comments.",
                controls=listing((clipped(" ".join(words), 120) for words in fired), 5, "; "),
            )
        )
    return found


def _pumps_in_kilowatts(network: Network) -> list[Pump]:
    """A pump that has a curve too follows the curve."""
    return [pump for pump in network.pumps if pump.power and not pump.head_curve] if network.units.si else []


@cache
def _converts_power_twice(first_head: FirstHead) -> bool:
    """Measured, since a version number does not tell a mended build from the release."""
    gain = first_head(_PROBE) / _PROBE_LIFT
    for twice, expected in ((False, 1.0), (True, 1 / _KW_PER_HP)):
        if math.isclose(gain, expected, rel_tol=0.01):
            return twice
    raise EpanetError(
        tr(
            "This EPANET library solves pumps of constant power wrongly. Give them head curves, or name another "
            "library in {variable}.",
            variable=LIBRARY_VARIABLE,
        )
    )


def _watched_node(words: list[str]) -> str:
    return "" if words[4].upper().startswith(("TIME", "CLOCKTIME")) else words[5]
