"""Finds the leaks and shut links that would explain field measurements."""

from __future__ import annotations

from typing import Any

from ..core.faults import FaultProblem, locate_faults
from ..core.faults.sheets import fault_sheets
from ..core.faults.trials import NONE
from ..core.reports.diagnosis import fault_report
from ..core.search import Search
from ..core.text import tr
from ..plugin.compat import LINE_SOURCE, POINT_SOURCE
from ..plugin.styles.diagnosis import areas_by_chance, suspects_by_kind
from .base import Algorithm
from .form import TIME_LIMIT, Form
from .job import Job
from .survey_form import LOGGER_ACCURACY, declare_readings, readings

MAX_FAULTS, OUTPUT_SUSPECTS, OUTPUT_AREAS = "MAX_FAULTS", "OUTPUT_SUSPECTS", "OUTPUT_AREAS"


class LocateFaults(Algorithm):
    ID = "locatefaults"

    def displayName(self) -> str:
        return tr("Locate leaks and shut valves")

    def help(self) -> list[str]:
        return [
            tr("Ranks the leaks and the shut or throttled links that would explain field measurements."),
            tr(
                "Give a calibrated model, and readings from three places or more, as for calibration. Each suspect "
                "comes with the area that the readings can't tell from it. Where noise explains them, none is named."
            ),
        ]

    def declare(self, form: Form) -> None:
        form.network()
        declare_readings(form)
        form.advanced.number(
            MAX_FAULTS,
            tr("Most faults"),
            tr("No more are named than the readings ask for."),
            FaultProblem.max_faults,
            whole=True,
        )
        form.time_limit()
        form.sink(OUTPUT_AREAS, tr("Area to search"), tr("The links on which each fault may be."), LINE_SOURCE)
        form.sink(OUTPUT_SUSPECTS, tr("Suspects"), tr("A point for each fault, with its size."), POINT_SOURCE)
        form.report_output()
        form.audit_outputs()
        form.returns_text("FAULT_KIND", tr("Kind of the first suspect"))
        form.returns_text("FAULT_NAME", tr("Name of the first suspect"))
        form.returns("FAULT_SIZE", tr("Size of the first suspect"))
        form.returns("FAULT_COUNT", tr("Suspects"))
        form.returns("RMSE", tr("RMSE after"))
        form.returns("RMSE_BEFORE", tr("RMSE before"))
        form.search_outputs()

    def perform(self, job: Job) -> dict[str, Any]:
        network = job.network()
        accuracy = job.optional_number(LOGGER_ACCURACY)
        problem = FaultProblem(network, readings(job, network), accuracy, job.whole(MAX_FAULTS))
        result = locate_faults(problem, Search(time_limit=job.number(TIME_LIMIT)), job.progress)
        (suspects, areas), first = fault_sheets(result), next(iter(result.suspects), None)
        job.write_layer(OUTPUT_AREAS, areas, areas_by_chance)
        job.write_layer(OUTPUT_SUSPECTS, suspects, suspects_by_kind)
        job.write_report(fault_report, result)
        return {
            **job.write_audit(result),
            "FAULT_KIND": first.kind if first else NONE,
            "FAULT_NAME": first.name if first else "",
            "FAULT_SIZE": first.size if first else None,
            "FAULT_COUNT": len(result.suspects),
            "RMSE": result.rmse,
            "RMSE_BEFORE": result.rmse_before,
            **job.ending(result.reason, result.solves),
        }
