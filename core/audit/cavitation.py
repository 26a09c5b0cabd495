"""Whether a new PRV takes off more pressure than a plain valve stands."""

from __future__ import annotations

from collections.abc import Iterator

from ..network.findings import Finding, warning
from ..network.prv_sites import PREFIX
from ..network.units import Quantity
from ..text import tr
from .case import Case

#: The usual rule of valve makers for a valve without anti-cavitation trim: inlet over outlet pressure.
SAFE_RATIO = 3.0


def new_prvs(case: Case) -> Iterator[Finding]:
    """The inlet comes near its pressure at rest every night, while a little water still flows."""
    for valve in case.network.valves:
        if valve.type == "PRV" and valve.name.startswith(PREFIX) and valve.status == "ACTIVE":
            inlet, setting = case.static_pressure[case.graph.node_index[valve.start_node]], valve.setting or 0.0
            if inlet > SAFE_RATIO * setting:
                problem = tr(
                    "Valve '{name}' lowers the pressure from {inlet} to {outlet}. Above 3 to 1, it may cavitate.",
                    name=valve.name,
                    inlet=case.amount(inlet, Quantity.PRESSURE),
                    outlet=case.amount(setting, Quantity.PRESSURE),
                )
                remedy = tr("Check its maker's chart. It may need anti-cavitation trim, or two valves in series.")
                yield warning("cavitation", valve, problem, remedy)
