"""Finds the roughness that matches field measurements."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..core.calibration import METHODS, CalibrationProblem, Observation, calibrate
from ..core.calibration.outcome import LOG_FIELDS
from ..core.calibration.sheets import calibration_sheets, suggested_groups_sheet
from ..core.network.model import Network
from ..core.reports.calibration import calibration_report
from ..core.sheets import Sheet
from ..core.tables.common import read_junction_groups, require_names
from ..core.text import tr
from ..plugin.compat import LINE_SOURCE, POINT_SOURCE, TABLE_SOURCE
from ..plugin.styles.calibration import links_by_roughness, loggers_by_residual
from ..plugin.styles.results import nodes_by_pressure
from .base import Algorithm
from .form import OUTPUT_LINKS, OUTPUT_LOG, OUTPUT_NODES, Form
from .job import Job
from .survey_form import (
    GROUPS,
    LOGGER_ACCURACY,
    OUTPUT_LOGGERS,
    declare_groups,
    declare_readings,
    pipe_groups,
    readings,
)

HOLD_OUT, PIPE_NAMES, PIPE_SELECTION = "HOLD_OUT", "PIPE_NAMES", "PIPE_SELECTION"
MIN_ROUGHNESS, MAX_ROUGHNESS, ROBUST = "MIN_ROUGHNESS", "MAX_ROUGHNESS", "ROBUST"
ALSO_FIT, DEMAND_GROUPS, OUTPUT_GROUPS = "ALSO_FIT", "DEMAND_GROUPS", "OUTPUT_GROUPS"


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
        declare_readings(form)
        declare_groups(form)
        form.text(
            ALSO_FIT,
            tr("Also fit"),
            tr("Any of 'demands', 'valves' (the losses of TCVs) and 'offsets' (of the loggers), separated by commas."),
        )
        more.table(
            DEMAND_GROUPS,
            tr("Groups of demands"),
            tr("A table with a junction's name and group. By default the demands of each pattern share a factor."),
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
        form.search(list(METHODS))
        form.results()
        form.sink(OUTPUT_LOGGERS, tr("Errors at the loggers"), tr("Each logger with its mean error."), POINT_SOURCE)
        form.sink(
            OUTPUT_GROUPS,
            tr("Suggested groups"),
            tr("Where no groups were given, those that the readings can determine. Give it as GROUPS next time."),
            TABLE_SOURCE,
            False,
        )
        form.returns("RMSE", tr("RMSE after"))
        form.returns("RMSE_BEFORE", tr("RMSE before"))
        form.returns("RMSE_HELD_OUT", tr("RMSE of the held-out readings"))
        form.returns("RMSE_LESS_OFFSETS", tr("RMSE less the offsets"))
        form.returns("UNDETERMINED", tr("Groups not determined"))

    def perform(self, job: Job) -> dict[str, Any]:
        network = job.network()
        bounds = job.optional_number(MIN_ROUGHNESS), job.optional_number(MAX_ROUGHNESS)
        problem = CalibrationProblem(
            network,
            _observations(job, network),
            pipe_groups(job, network),
            job.chosen_pipes(PIPE_NAMES, PIPE_SELECTION),
            *bounds,
            job.flag(ROBUST),
            tuple(word.lower() for word in job.names(ALSO_FIT)),
            job.optional_number(LOGGER_ACCURACY),
            job.table(DEMAND_GROUPS, lambda table: read_junction_groups(table, network), None),
        )
        result = calibrate(problem, job.search(), job.progress)
        outcome, (nodes, links, loggers) = result.outcome, calibration_sheets(result)
        job.write_layer(OUTPUT_LINKS, links, links_by_roughness, job.marked(tr("Roughness"), outcome.reason))
        job.write_layer(OUTPUT_NODES, nodes, nodes_by_pressure, job.marked(tr("Pressures"), outcome.reason))
        job.write_layer(OUTPUT_LOGGERS, loggers, loggers_by_residual)
        job.write_layer(OUTPUT_LOG, Sheet.of_rows(network.units, LOG_FIELDS, outcome.log))
        if job.outputs.wants(OUTPUT_GROUPS):
            job.write_layer(OUTPUT_GROUPS, suggested_groups_sheet(result))
        job.write_model(result.network, outcome.reason)
        job.write_report(calibration_report, result)
        return {
            **job.write_audit(result),
            "RMSE": result.rmse,
            "RMSE_BEFORE": result.rmse_before,
            "RMSE_HELD_OUT": result.rmse_held_out,
            "RMSE_LESS_OFFSETS": result.rmse_less_offsets,
            "UNDETERMINED": sum(estimate.verdict != "determined" for estimate in result.estimates),
            **job.ending(outcome.reason, outcome.solves),
        }


def _observations(job: Job, network: Network) -> tuple[Observation, ...]:
    found, held = readings(job, network), job.names(HOLD_OUT)
    require_names(held, {observation.name for observation in found}, tr("No reading is at '{name}'."))
    return tuple(
        replace(observation, held_out=True) if observation.name in held else observation for observation in found
    )
