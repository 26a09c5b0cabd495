"""Parts that several reports have."""

from __future__ import annotations

from ..calibration.result import CalibrationResult
from ..network.model import Network
from ..scheduling.solve import ScheduleResult
from ..search import StopReason
from ..sizing.result import SizingResult
from ..text import clock, fixed, tr
from .charts import progress_chart
from .page import Page


def network_summary(network: Network) -> str:
    run = tr("run of {duration}", duration=clock(network.duration)) if network.duration else tr("steady state")
    return tr(
        "{file}: {nodes} nodes, {links} links, {formula} headloss, {run}.",
        file=network.source,
        nodes=fixed(len(network.nodes), 0),
        links=fixed(len(network.links), 0),
        formula={"H-W": "Hazen-Williams", "D-W": "Darcy-Weisbach", "C-M": "Chezy-Manning"}[network.units.headloss],
        run=run,
    )


def cancelled_banner(page: Page, reason: StopReason) -> None:
    if reason is StopReason.CANCELLED:
        page.paragraph(reason.explained(), "warning")


def search_section(
    page: Page,
    result: SizingResult | CalibrationResult | ScheduleResult,
    history: list[tuple[float, float]],
    quantity: str,
) -> None:
    search, outcome, seconds = result.search, result.outcome, result.seconds
    page.heading(tr("The search"))
    summary = tr(
        "Method '{method}' with seed {seed} made {solves} hydraulic runs in {seconds} s.",
        method=search.method,
        seed=search.seed,
        solves=fixed(outcome.solves, 0),
        seconds=fixed(seconds, 1),
    )
    page.paragraph(f"{summary} {outcome.reason.explained()}")
    if history:
        progress_chart(page, history, seconds, quantity)
