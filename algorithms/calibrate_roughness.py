"""Finds the roughness that matches field measurements."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..core.calibration import METHODS, CalibrationProblem, Observation, calibrate, read_observations
from ..core.calibration.observations import QUANTITIES
from ..core.calibration.outcome import LOG_FIELDS
from ..core.calibration.sheets import calibration_sheets
from ..core.errors import InputError
from ..core.network.model import Network
from ..core.reports.calibration import calibration_report
from ..core.sheets import Sheet
from ..core.tables.common import read_groups, require_names
from ..core.tables.records import cell_text
from ..core.tables.table import Table
from ..core.text import tr
from ..plugin.compat import LINE_SOURCE, POINT_SOURCE
from ..plugin.reading.expressions import evaluate_on_pipes
from ..plugin.reading.loggers import LoggerMap
from ..plugin.reading.table_reader import is_table_file
from ..plugin.styles.calibration import links_by_roughness, loggers_by_residual
from ..plugin.styles.results import nodes_by_pressure
from .base import Algorithm
from .form import OUTPUT_LINKS, OUTPUT_LOG, OUTPUT_NODES, Form
from .job import Job

OBSERVATIONS, QUANTITY, TIME_FORMAT, HOLD_OUT = "OBSERVATIONS", "QUANTITY", "TIME_FORMAT", "HOLD_OUT"
LOGGERS, MATCH_DISTANCE = "LOGGERS", "MATCH_DISTANCE"
GROUPS, GROUP_EXPRESSION, PIPE_NAMES, PIPE_SELECTION = "GROUPS", "GROUP_EXPRESSION", "PIPE_NAMES", "PIPE_SELECTION"
MIN_ROUGHNESS, MAX_ROUGHNESS, ROBUST = "MIN_ROUGHNESS", "MAX_ROUGHNESS", "ROBUST"
OUTPUT_LOGGERS = "OUTPUT_LOGGERS"


class CalibrateRoughness(Algorithm):
    ID = "calibrateroughness"
    OR_EXPRESSION = (GROUPS,)

    def displayName(self) -> str:
        return tr("Calibrate roughness")

    def help(self) -> list[str]:
        return [
            tr("Finds the roughness that matches field measurements, and says how far to trust it."),
            tr(
                "The readings are a table with name, an optional time, and a column pressure, head, flow or level in "
                "the model's units; or a time and a column for each logger, such as 'J12 (kPa)'. For a hydrant test, "
                "add extra_demand and extra_node. Group the pipes: a few loggers can't fix every pipe."
            ),
            tr(
                'Example: choose the example town, its simulated readings, and "material" as the expression for the '
                "groups."
            ),
        ]

    def declare(self, form: Form) -> None:
        more = form.advanced
        form.network()
        form.table(
            OBSERVATIONS,
            tr("Readings"),
            tr("A table, an EPANET calibration file (.dat), or a point layer of loggers."),
            required=True,
        )
        form.expression(
            GROUP_EXPRESSION,
            tr("Groups of pipes, by expression"),
            tr('Pipes with the same value share a roughness, as with "material". By default each pipe has its own.'),
            "PIPES",
        )
        more.table(
            GROUPS,
            tr("Groups of pipes"),
            tr("A table with name and group. Pipes that it leaves out keep their roughness."),
        )
        more.text(PIPE_NAMES, tr("Pipes to calibrate, by name"), tr("Separated by commas. By default, all."))
        more.layer(
            PIPE_SELECTION,
            tr("Pipes to calibrate, selected in a layer"),
            tr("Its selected pipes or, if none is selected, all of its pipes."),
            [LINE_SOURCE],
        )
        more.number(
            MIN_ROUGHNESS,
            tr("Least roughness"),
            tr("By default 40 for Hazen-Williams, 0.001 mm for Darcy-Weisbach and 0.008 for Chezy-Manning."),
        )
        more.number(
            MAX_ROUGHNESS,
            tr("Greatest roughness"),
            tr("By default 160 for Hazen-Williams, 10 mm for Darcy-Weisbach and 0.03 for Chezy-Manning."),
        )
        more.flag(
            ROBUST, tr("Discount wild readings"), tr("A robust loss, with which a faulty logger does little harm.")
        )
        more.text(
            HOLD_OUT,
            tr("Locations to hold out"),
            tr("Separated by commas. Their readings test the fit and take no part in it."),
        )
        more.choice(
            QUANTITY,
            tr("Quantity of unnamed values"),
            tr("For a .dat file, a column called value, or a logger's column that shows no quantity."),
            list(QUANTITIES),
        )
        more.choice(
            TIME_FORMAT,
            tr("Meaning of times such as 7:30"),
            tr("'elapsed' since the start of the run, or by the 'clock'."),
            ("elapsed", "clock"),
        )
        more.layer(
            LOGGERS,
            tr("Loggers"),
            tr("Points that place the names used in the readings. Each is matched to the nearest node."),
            [POINT_SOURCE],
        )
        more.number(
            MATCH_DISTANCE, tr("Reach of a logger (m or ft)"), tr("How far a logger may be from its node."), 50.0
        )
        more.duration()
        form.search(list(METHODS))
        form.results()
        form.sink(OUTPUT_LOGGERS, tr("Errors at the loggers"), tr("Each logger with its mean error."), POINT_SOURCE)
        form.returns("RMSE", tr("RMSE after"))
        form.returns("RMSE_BEFORE", tr("RMSE before"))
        form.returns("RMSE_HELD_OUT", tr("RMSE of the held-out readings"))
        form.returns("UNDETERMINED", tr("Groups not determined"))

    def perform(self, job: Job) -> dict[str, Any]:
        network = job.network()
        bounds = job.optional_number(MIN_ROUGHNESS), job.optional_number(MAX_ROUGHNESS)
        problem = CalibrationProblem(
            network,
            _observations(job, network),
            _groups(job, network),
            job.chosen_pipes(PIPE_NAMES, PIPE_SELECTION),
            *bounds,
            job.flag(ROBUST),
        )
        result = calibrate(problem, job.search(), job.progress)
        outcome, (nodes, links, loggers) = result.outcome, calibration_sheets(result)
        job.write_layer(OUTPUT_LINKS, links, links_by_roughness, job.marked(tr("Roughness"), outcome.reason))
        job.write_layer(OUTPUT_NODES, nodes, nodes_by_pressure, job.marked(tr("Pressures"), outcome.reason))
        job.write_layer(OUTPUT_LOGGERS, loggers, loggers_by_residual)
        job.write_layer(OUTPUT_LOG, Sheet.of_rows(network.units, LOG_FIELDS, outcome.log))
        job.write_model(result.network, outcome.reason)
        job.write_report(calibration_report, result)
        return {
            **job.write_audit(result),
            "RMSE": result.rmse,
            "RMSE_BEFORE": result.rmse_before,
            "RMSE_HELD_OUT": result.rmse_held_out,
            "UNDETERMINED": sum(estimate.verdict != "determined" for estimate in result.estimates),
            **job.ending(outcome.reason, outcome.solves),
        }


def _observations(job: Job, network: Network) -> tuple[Observation, ...]:
    on_map = LoggerMap(job.mapped, job.context.transformContext(), job.progress)
    places = on_map.places(job.number(MATCH_DISTANCE), job.source(LOGGERS))
    layer = None if is_table_file(job.parameters[OBSERVATIONS]) else job.layer(OBSERVATIONS)

    def read(table: Table) -> tuple[Observation, ...]:
        return read_observations(table, network, job.choice(QUANTITY), job.choice(TIME_FORMAT) == "clock", places)

    points = on_map.table(layer) if layer is not None and layer.isSpatial() else None
    found: tuple[Observation, ...] = job.table(OBSERVATIONS, read, (), points)
    held = job.names(HOLD_OUT)
    require_names(held, {observation.name for observation in found}, tr("No reading is at '{name}'."))
    return tuple(
        replace(observation, held_out=True) if observation.name in held else observation for observation in found
    )


def _groups(job: Job, network: Network) -> dict[str, str] | None:
    is_table = is_table_file(job.parameters.get(GROUPS)) or job.layer(GROUPS) is not None
    if job.given(GROUPS) and job.text(GROUP_EXPRESSION):
        raise InputError(tr("Give the groups either as a table or as an expression, not both."))
    if is_table:
        return job.table(GROUPS, lambda table: read_groups(table, network), None)
    if expression := job.text(GROUP_EXPRESSION) or job.text(GROUPS):
        return {
            name: cell_text(value)
            for name, value in evaluate_on_pipes(expression, job.mapped, job.expression_context()).items()
        }
    return None
