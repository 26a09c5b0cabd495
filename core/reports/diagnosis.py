"""The reports of a search for faults, and of a plan for loggers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..calibration.observations import QUANTITIES
from ..faults import FaultResult, Suspect
from ..faults.sheets import alike, area_links, fault_sheets
from ..faults.trials import CLOSED, LEAK
from ..network.elements import Point
from ..network.graph import Graph
from ..network.model import Network
from ..network.units import Quantity
from ..placement import PlacementResult
from ..placement.sheets import doubt_field, site_sheet
from ..sheets import middle, shapes
from ..text import fixed, listing, tr
from .charts import BLUE, GREY, ORANGE, RED, chart, legend
from .common import closing, network_summary, verdict
from .page import Page


def _trace(axes: Any, lines: Sequence[Sequence[Point]], **look: Any) -> None:
    x, y = np.array([point for line in lines for point in (*line, (np.nan, np.nan))]).T
    axes.plot(x, y, solid_capstyle="round", **look)


def _number(axes: Any, points: Sequence[Sequence[Point]], colour: str, label: str) -> None:
    axes.plot(*np.array(points)[:, 0].T, "o", color=colour, markersize=13, markeredgecolor="white", label=label)
    for rank, (point,) in enumerate(points, 1):
        axes.annotate(str(rank), point, color="white", ha="center", va="center_baseline", fontsize=8, weight="bold")


@contextmanager
def _map(page: Page, network: Network, loggers: Sequence[tuple[str, str]]) -> Iterator[Any]:
    """The network and its loggers, to draw more on."""
    graph, (points, lines) = Graph(network), shapes(network)
    width, height = np.ptp(np.array(points)[:, 0], axis=0)
    with chart(page, tr("Map of the network"), float(np.clip(7.5 * height / (width or 1.0), 2.0, 6.0))) as axes:
        _trace(axes, lines, color=GREY, linewidth=0.7)
        at = [
            middle(lines[graph.link_index[name]]) if quantity == "flow" else points[graph.node_index[name]][0]
            for name, quantity in loggers
        ]
        if at:
            axes.plot(*np.array(at).T, "D", color=BLUE, markersize=4, label=tr("Loggers"))
        yield axes
        axes.set_aspect("equal", "datalim")
        axes.set_axis_off()
        legend(axes)


def kind_name(suspect: Suspect) -> str:
    return tr("Leak") if suspect.kind == LEAK else tr("Throttled link") if suspect.loss_coefficient else tr("Shut link")


def fault_report(result: FaultResult, settings: Mapping[str, str]) -> str:
    network, survey, suspects = result.network, result.problem.survey, result.suspects
    page, units = Page(tr("Leaks and shut links"), network_summary(network)), network.units
    quiet = tr("Noise explains the readings. A fault too small or too far from the loggers would not show.")
    verdict(page, result, tr("The suspects explain the readings. Confirm each in the field.") if suspects else quiet)
    kinds = {quantity for _, quantity in survey.loggers}
    unit = units.label(QUANTITIES[kinds.pop()] if len(kinds) == 1 else Quantity.PRESSURE)
    page.cards(
        {
            tr("Suspects"): str(len(suspects)),
            tr("RMSE before"): f"{fixed(result.rmse_before, 3)} {unit}",
            tr("RMSE after"): f"{fixed(result.rmse, 3)} {unit}",
        }
    )
    if suspects:
        _suspects(page, result)
    with _map(page, network, list(survey.loggers)) as axes:
        if suspects:
            graph, lines = Graph(network), shapes(network)[1]
            area = [lines[link] for suspect in suspects for link in area_links(graph, suspect)]
            _trace(axes, area, color=ORANGE, linewidth=4, zorder=1, label=tr("Area to search"))
            _number(axes, fault_sheets(result)[0].shapes or [], RED, tr("Suspects"))
    page.heading(tr("Mean error at each logger"))
    errors = [fit.computed - survey.observed for fit in (result.before, result.after)]
    loggers = sorted(survey.loggers.items(), key=lambda pair: -abs((errors[0] / survey.usual_error)[pair[1]].mean()))
    rows = [
        [units.titled(name, QUANTITIES[quantity]), *(fixed(error[places].mean(), 3) for error in errors)]
        for (name, quantity), places in loggers
    ]
    page.table([tr("Location"), tr("Before"), tr("After")], rows)
    return closing(page, result, settings)


def _suspects(page: Page, result: FaultResult) -> None:
    def others(suspect: Suspect) -> str:
        kinds = ((tr("Junctions"), alike(suspect, LEAK)), (tr("Links"), alike(suspect, CLOSED)))
        return "; ".join(f"{title}: {listing(names)}" for title, names in kinds if names)

    size = result.network.units.titled(tr("Size"), Quantity.FLOW)
    rows = [
        [str(rank), kind_name(one), one.name, fixed(one.size), fixed(100 * one.explained, 0), others(one)]
        for rank, one in enumerate(result.suspects, 1)
    ]
    page.heading(tr("Suspects"))
    headers = [tr("Rank"), tr("Kind"), tr("Name"), size, tr("Misfit explained (%)"), tr("Can't be told from")]
    page.table(headers, rows, (1, 2, 5))
    page.paragraph(
        tr("The size is the mean flow that leaks, or that the link no longer carries. Search each whole area."),
        "remark",
    )


def placement_report(result: PlacementResult, settings: Mapping[str, str]) -> str:
    problem, sites = result.problem, result.sites
    title = tr("Hydrant tests") if problem.hydrant_flow else tr("New loggers")
    page, doubt = Page(title, network_summary(problem.network)), doubt_field(result).alias(problem.network.units)
    verdict(page, result, tr("The sites are listed with the most useful first."))
    page.cards(
        {
            f"{tr('Before')}: {doubt}": fixed(result.doubt_before, 1),
            f"{tr('After')}: {doubt}": fixed(sites[-1].doubt, 1),
        }
    )
    with _map(page, problem.network, problem.existing) as axes:
        _number(axes, site_sheet(result).shapes or [], RED, title)
    rows = [
        [str(rank), site.name, fixed(100 * site.gain, 1), fixed(site.doubt, 1)] for rank, site in enumerate(sites, 1)
    ]
    page.table([tr("Rank"), tr("Junction"), tr("Gain (%)"), doubt], rows, (0, 1))
    page.paragraph(tr("A site's gain is the share of the remaining doubt that it removes."), "remark")
    return closing(page, result, settings)
