"""What the memorandum and the workbook of a checked design both say."""

from __future__ import annotations

import math

from ..checking.result import CheckResult
from ..network.schema import Field
from ..network.units import Quantity
from ..sheets import Sheet
from ..text import clock, fixed, tr


def verdict_text(result: CheckResult) -> str:
    if result.violations:
        return tr(
            "The design does not meet its limits. Limits broken: {count}.", count=fixed(len(result.violations), 0)
        )
    if result.cautions:
        return tr("Cautions: {count}. Look at each before using this answer.", count=len(result.cautions))
    return f"{tr('The design meets every limit.')} {tr('The audit found nothing to caution against.')}"


def moment_shown(result: CheckResult) -> str:
    """Empty where the design was solved only once."""
    if sum(len(replay.states) for replay in result.audit.replays) == 1:
        return ""
    text = tr(
        "Flows and dynamic pressures are those of the base case at {time}, when it has the least pressure to spare. "
        "The limits are checked in every loading and at every time."
    )
    return text.format(time=clock(result.state.time))


def decimals_of(field: Field, sheet: Sheet) -> int | None:
    """None where a value is shown as it is."""
    if field.type is str or field.quantity in (Quantity.DIAMETER, Quantity.ROUGHNESS):
        return None
    if field.quantity is Quantity.FLOW:  # Four figures of the greatest, in whatever unit.
        greatest = max((abs(value or 0.0) for value in sheet.columns[field]), default=0.0) or 1.0
        return min(max(3 - math.floor(math.log10(greatest)), 3), 8)
    return 3 if field.name == "headloss" else 2


def compliance_headers() -> list[str]:
    return [
        tr("Criterion"),
        tr("Unit"),
        tr("Limit"),
        tr("Worst value"),
        tr("Where"),
        tr("Elements outside"),
        tr("Verdict"),
    ]


def budget_headers(currency: str) -> list[str]:
    money = [f"{title} ({currency})" if currency else title for title in (tr("Unit price"), tr("Amount"))]
    return [tr("Code"), tr("Description"), tr("Unit"), tr("Qty"), *money]
