"""Says where further loggers or hydrant tests would tell most."""

from __future__ import annotations

from typing import Any

from ..core.network.model import Network
from ..core.placement import PURPOSES, PlacementProblem, place_loggers
from ..core.placement.sheets import site_sheet
from ..core.reports.diagnosis import placement_report
from ..core.text import tr
from ..plugin.compat import POINT_SOURCE
from ..plugin.styles.diagnosis import sites_by_rank
from .base import Algorithm
from .form import Form
from .job import Job
from .survey_form import (
    GROUPS,
    LOGGER_ACCURACY,
    OBSERVATIONS,
    OUTPUT_LOGGERS,
    declare_groups,
    declare_readings,
    mapped_gauges,
    pipe_groups,
    readings,
)

COUNT, PURPOSE, HYDRANT_FLOW = "COUNT", "PURPOSE", "HYDRANT_FLOW"
LOGGER_NAMES, CANDIDATES = "LOGGER_NAMES", "CANDIDATES"


class PlaceLoggers(Algorithm):
    ID = "placeloggers"
    OR_EXPRESSION = (GROUPS,)

    def displayName(self) -> str:
        return tr("Place loggers")

    def help(self) -> list[str]:
        return [
            tr("Says where further pressure loggers, or hydrant tests, would best fix roughness or locate leaks."),
            tr("Give the loggers already there by their junctions' names, by their readings, or as a layer of points."),
        ]

    def declare(self, form: Form) -> None:
        form.network()
        form.number(COUNT, tr("How many to place"), tr("Beside those already there."), required=True, whole=True)
        form.choice(
            PURPOSE, tr("Purpose"), tr("To narrow the intervals of 'roughness', or to locate 'leaks'."), PURPOSES
        )
        declare_groups(form)
        form.text(LOGGER_NAMES, tr("Junctions that have a logger"), tr("Separated by commas."))
        form.number(
            HYDRANT_FLOW, tr("Flow of a hydrant test"), tr("In the model's units. If given, tests are placed instead.")
        )
        form.advanced.text(CANDIDATES, tr("Junctions that may be chosen"), tr("Separated by commas. By default, all."))
        declare_readings(form.advanced, required=False)
        form.sink(OUTPUT_LOGGERS, tr("Sites"), tr("A point for each, with its rank and gain."), POINT_SOURCE)
        form.report_output()
        form.audit_outputs()
        form.returns_text("SITES", tr("Sites"))
        form.returns("GAIN", tr("Gain (%)"))

    def perform(self, job: Job) -> dict[str, Any]:
        network = job.network()
        problem = PlacementProblem(
            network,
            job.whole(COUNT),
            pipe_groups(job, network),
            _existing(job, network),
            job.choice(PURPOSE),
            job.optional_number(HYDRANT_FLOW),
            job.names(CANDIDATES) or None,
            job.optional_number(LOGGER_ACCURACY),
        )
        result = place_loggers(problem, job.progress)
        job.write_layer(OUTPUT_LOGGERS, site_sheet(result), sites_by_rank)
        job.write_report(placement_report, result)
        return {**job.write_audit(result), "SITES": ",".join(s.name for s in result.sites), "GAIN": 100 * result.gain}


def _existing(job: Job, network: Network) -> tuple[tuple[str, str], ...]:
    found = readings(job, network) if job.given(OBSERVATIONS) else mapped_gauges(job, network)
    named = [(name, "pressure") for name in job.names(LOGGER_NAMES)]
    return tuple(dict.fromkeys([*named, *((o.name, o.quantity) for o in found if not o.extra)]))
