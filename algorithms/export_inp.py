"""Writes layers as an INP file."""

from __future__ import annotations

from typing import Any

from ..core.hydraulics.trial import trial_findings
from ..core.network.checks import require_sound
from ..core.network.findings import raise_errors
from ..core.text import tr
from .base import Algorithm
from .form import Form
from .job import Job


class ExportInp(Algorithm):
    ID = "exportinp"
    IS_ANALYSIS = False

    def displayName(self) -> str:
        return tr("Export INP file")

    def help(self) -> list[str]:
        return [
            tr("Writes a network as an INP file for EPANET, with no number rounded."),
            tr(
                "Layers from a Waterwright GeoPackage bring its tables and units along. For other layers, set the "
                "flow units and the headloss formula."
            ),
            tr("Example: choose the junctions, reservoirs and pipes that you have edited, and a file to write."),
        ]

    def declare(self, form: Form) -> None:
        form.network()
        form.model_output(required=True)

    def perform(self, job: Job) -> dict[str, Any]:
        network = job.network()
        job.warn(require_sound(network))
        job.warn(raise_errors(trial_findings(network), network.source))
        job.write_model(network)
        return {}
