"""Maps all the problems of a network at once."""

from __future__ import annotations

import math
from typing import Any

from ..core.hydraulics.trial import trial_findings
from ..core.network.checks import check_network
from ..core.network.findings import Finding, warning
from ..core.network.model import Network
from ..core.text import listing, tr
from ..plugin.compat import POINT_SOURCE
from ..plugin.styles.model import findings_by_severity
from ..plugin.writing.finding_layer import finding_sheet
from .base import Algorithm
from .form import Form
from .job import Job

OUTPUT = "OUTPUT"


def declare_findings(form: Form, name: str) -> None:
    form.sink(name, tr("Problems"), tr("A point for each problem, with its remedy."), POINT_SOURCE)
    form.returns("ERRORS", tr("Errors"))
    form.returns("WARNINGS", tr("Warnings"))


def write_findings(job: Job, name: str, findings: list[Finding]) -> dict[str, Any]:
    errors = sum(finding.is_error for finding in findings)
    job.warn([*job.mapped.network.notes, *([listing(map(str, findings), 30, "\n")] if findings else [])])
    job.feedback.pushInfo(tr("Errors: {errors}. Warnings: {warnings}.", errors=errors, warnings=len(findings) - errors))
    job.write_layer(name, finding_sheet(job.mapped, findings), findings_by_severity)
    return {"ERRORS": errors, "WARNINGS": len(findings) - errors}


def check_before_sizing(job: Job, network: Network) -> list[Finding]:
    """Every problem but for missing diameters, which sizing will choose."""
    unsized = [pipe.name for pipe in network.pipes if math.isnan(pipe.diameter)]
    findings = check_network(network, set(unsized))
    if unsized and not any(finding.is_error for finding in (*findings, *job.mapped.findings)):
        job.inform([tr("The network is ready for sizing. Pipes without a diameter: {count}.", count=len(unsized))])
    return findings


class CheckNetwork(Algorithm):
    ID = "checknetwork"
    IS_ANALYSIS = False

    def displayName(self) -> str:
        return tr("Check network")

    def help(self) -> list[str]:
        return [
            tr("Finds all the problems of a network at once, and maps each with its remedy."),
            tr(
                "It looks for islands, near misses, duplicate names, missing or absurd values, diameters in the wrong "
                "unit, and names that EPANET can't take. Errors stop an analysis; warnings don't."
            ),
            tr("Example: run it on layers that an analysis refused, then zoom to each row of the table."),
        ]

    def declare(self, form: Form) -> None:
        form.network()
        declare_findings(form, OUTPUT)

    def perform(self, job: Job) -> dict[str, Any]:
        network = job.mapped.network
        # A value that could not be read is missing from the network too, which is no second problem.
        unread = {id(finding.element) for finding in job.mapped.findings if finding.code == "bad value"}
        further = [
            f for f in check_before_sizing(job, network) if f.code != "missing value" or id(f.element) not in unread
        ]
        findings = sorted([*job.mapped.findings, *network.cautions, *further], key=lambda finding: not finding.is_error)
        unsized = [pipe for pipe in network.pipes if math.isnan(pipe.diameter) and id(pipe) not in unread]
        if len(unsized) < len(network.pipes):  # Among pipes that have one, it may have been forgotten.
            findings += [
                warning("no diameter", pipe, tr("It has no diameter."), tr("Size the network, or fill it in."))
                for pipe in unsized
            ]
        if not unsized and not any(finding.is_error for finding in findings):
            findings += trial_findings(network)
        return write_findings(job, OUTPUT, findings)
