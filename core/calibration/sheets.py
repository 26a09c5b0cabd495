"""A calibration's nodes, links and loggers as columns."""

from __future__ import annotations

from ..network.schema import Field
from ..network.units import Quantity
from ..sheets import NAME, STATIC_PRESSURE, Results, Sheet, middle
from .result import DETERMINED, ON_BOUND, UNDETERMINED, CalibrationResult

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
)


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
