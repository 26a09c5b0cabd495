"""The flag and the figures of closing each pipe in turn, which checking and the trade-off share."""

from __future__ import annotations

from ..core.outages import Closures
from ..core.text import tr
from .form import Form
from .job import Job

CLOSURES, GREATEST_LOSS, MEAN_LOSS = "CLOSURES", "GREATEST_LOST_SHARE", "MEAN_LOST_SHARE"


def declare_closures(form: Form, by_default: bool) -> None:
    tip = tr("At the peak, with pressure-driven demand. Each pipe is mapped by the share of all demand that is lost.")
    form.flag(CLOSURES, tr("Close each pipe in turn"), tip, by_default)
    form.returns(GREATEST_LOSS, tr("Most demand lost (%)"))
    form.returns(MEAN_LOSS, tr("Mean demand lost (%)"))


def tell_closures(job: Job, closures: Closures | None) -> dict[str, float | None]:
    if closures is None:
        return dict.fromkeys((GREATEST_LOSS, MEAN_LOSS))
    job.warn(closures.warnings)
    return {GREATEST_LOSS: closures.greatest, MEAN_LOSS: closures.mean}
