"""A calibration's nodes, links and loggers as columns."""

from __future__ import annotations

from collections import defaultdict

from ..network.model import Network
from ..network.schema import Field
from ..network.units import Quantity
from ..sheets import NAME, STATIC_PRESSURE, Results, Sheet, middle
from ..tables.common import GROUP_FIELDS
from .acceptance import acceptance
from .grouping import suggested_groupings
from .result import DETERMINED, ON_BOUND, UNDETERMINED, CalibrationResult
from .unknowns import demand_entries

LINK_FIELDS = (
    Field("old_roughness", "Old roughness", quantity=Quantity.ROUGHNESS),
    Field("group", "Group", str),
    Field("low", "Low end of the 95% interval", quantity=Quantity.ROUGHNESS),
    Field("high", "High end of the 95% interval", quantity=Quantity.ROUGHNESS),
    Field("verdict", "Verdict", str, choices=(DETERMINED, UNDETERMINED, ON_BOUND, "fixed")),
)
LOGGER_FIELDS = (
    NAME,
    Field("quantity", "Quantity", str),
    Field("readings", "Readings", int),
    Field("residual", "Mean error, computed minus observed"),
    Field("rmse", "RMSE"),
    Field("old_rmse", "RMSE before"),
    Field("score", "Mean error in usual errors"),
    Field("suspect", "Suspect", int),
    Field("held_out", "Held out", int),
    Field("offset", "Fitted offset"),
    Field("accepted", "Meets the usual criteria", int),
)
LOSS_COEFFICIENT = Field("loss_coeff", "Fitted loss coefficient")
DEMAND_FACTOR = Field("factor", "Factor on the base demand")


def calibration_sheets(result: CalibrationResult) -> tuple[Sheet, Sheet, Sheet]:
    """Nodes and links, with results at the start of the run, and loggers."""
    results, problem = Results(result.network), result.problem
    nodes, links = results.sheets(result.audit.replays[0].states[0])
    nodes.add(STATIC_PRESSURE, result.audit.static_pressure)
    by_pipe = {pipe: (e.group, e.low, e.high, e.verdict) for e in result.estimates for pipe in e.pipes}
    rows = [
        (getattr(link, "roughness", None), *by_pipe.get(index, (None, None, None, "fixed")))
        for index, link in enumerate(problem.network.links)
    ]
    links.columns |= Sheet.of_rows(links.units, LINK_FIELDS, rows).columns
    if problem.valves:
        losses = {valve.name: valve.value for valve in result.throttled_valves}
        links.add(LOSS_COEFFICIENT, map(losses.get, links["name"]))
    if problem.demand_names:
        old, new = _base_demands(problem.network), _base_demands(result.network)
        nodes.add(DEMAND_FACTOR, (new[name] / old[name] if old[name] else None for name in nodes["name"]))
    figures = [
        (
            log.name,
            log.quantity,
            len(log.readings),
            log.mean_error,
            log.rmse,
            log.rmse_before,
            log.mean_error / float(problem.usual_error[log.readings[0]]),
            int(log.suspect),
            int(log.held_out),
            log.offset,
            int(acceptance(result, log).met),
        )
        for log in result.loggers
    ]
    loggers = Sheet.of_rows(links.units, LOGGER_FIELDS, figures)
    points, lines, graph = nodes.shapes or [], links.shapes or [], results.graph
    loggers.shapes = [
        [middle(lines[graph.link_index[log.name]])] if log.quantity == "flow" else points[graph.node_index[log.name]]
        for log in result.loggers
    ]
    return nodes, links, loggers


def _base_demands(network: Network) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for junction, item, group in demand_entries(network, None):
        totals[junction] += item.demand if group else 0.0
    return totals


def suggested_groups_sheet(result: CalibrationResult) -> Sheet:
    rows = [row for grouping in suggested_groupings(result)[:1] for row in grouping.groups.items()]
    return Sheet.of_rows(result.network.units, GROUP_FIELDS, rows)
