"""Parts that several reports have."""

from __future__ import annotations

from collections.abc import Mapping

from ..audit.result import Result, SearchResult
from ..network.model import Network
from ..network.units import Quantity
from ..search import StopReason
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


def verdict(page: Page, result: Result, met: str) -> None:
    """How every report opens. `met` says what holds, and is green only if the audit has no caution."""
    audit = result.audit
    if audit.sound:
        page.paragraph(f"{met} {tr('The audit found nothing to caution against.')}", "good")
    else:
        page.paragraph(
            tr("Cautions: {count}. Look at each before using this answer.", count=len(audit.cautions)), "verdict"
        )
        page.warnings(audit.caution_texts)
    if isinstance(result, SearchResult):
        cancelled_banner(page, result.outcome.reason)


def cancelled_banner(page: Page, reason: StopReason) -> None:
    if reason is StopReason.CANCELLED:
        page.paragraph(reason.explained(), "warning")


def static_card(result: Result) -> dict[str, str]:
    name, pressure = result.audit.greatest_static
    unit = result.audit.network.units.label(Quantity.PRESSURE)
    return {tr("Static pressure, {name}", name=name): f"{fixed(pressure)} {unit}"}


def closing(page: Page, result: Result, settings: Mapping[str, str]) -> str:
    """How every report ends: what was assumed, its settings, and how its inputs were read. Returns the page."""
    if result.audit.assumptions:
        page.heading(tr("What was assumed"))
        for text in result.audit.assumptions:
            page.paragraph(text)
    page.settings(settings)
    if result.notes:
        page.heading(tr("Notes"))
        for text in result.notes:
            page.paragraph(text, "remark")
    return page.html()


def search_section(page: Page, result: SearchResult, history: list[tuple[float, float]], quantity: str) -> None:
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
