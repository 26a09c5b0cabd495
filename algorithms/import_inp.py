"""Makes editable layers from an INP file."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..core.hydraulics.trial import trial_findings
from ..core.network.checks import check_network
from ..core.network.findings import raise_errors
from ..core.text import tr
from .base import Algorithm
from .form import Form
from .geopackage_output import declare_geopackage, write_model_geopackage
from .job import Job

#: Errors that are easier to mend on a map than in a text file.
_MENDABLE = ("island", "no source")


class ImportInp(Algorithm):
    ID = "importinp"
    IS_ANALYSIS = False

    def displayName(self) -> str:
        return tr("Import INP file")

    def help(self) -> list[str]:
        return [
            tr("Turns an EPANET INP file into one GeoPackage of styled layers that you can edit."),
            tr(
                "Patterns, curves, controls, rules and options go into tables, and come along whenever the layers are "
                "analysed. Numbers keep the model's units."
            ),
            tr("Example: choose town.inp and its CRS, such as EPSG:31983, to see it over a base map."),
        ]

    def declare(self, form: Form) -> None:
        form.model_file(required=True)
        form.crs()
        form.advanced.encoding()
        declare_geopackage(form)

    def perform(self, job: Job) -> dict[str, Any]:
        network = job.network()
        findings = check_network(network)
        if not any(finding.is_error for finding in findings):
            findings += [finding for finding in trial_findings(network) if finding.is_error]
        findings = [replace(finding, is_error=False) if finding.code in _MENDABLE else finding for finding in findings]
        job.warn([*network.notes, *raise_errors(findings, network.source)])
        if missing := sum(node.position is None for node in network.nodes):
            job.warn([tr("{count} nodes had no coordinates and were laid out by their connections.", count=missing)])
        return write_model_geopackage(job, network, {})
