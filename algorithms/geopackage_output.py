"""The output that `importinp` and `buildnetwork` share: a model as a GeoPackage."""

from __future__ import annotations

from typing import Any

from ..core.network.elements import ELEMENT_KINDS
from ..core.network.model import Network
from ..core.network.schema import Field
from ..core.text import tr
from ..plugin.writing.geopackage import layer_source, model_sheets, write_geopackage
from .form import Form
from .job import Job

OUTPUT, LOAD_LAYERS = "OUTPUT", "LOAD_LAYERS"


def declare_geopackage(form: Form) -> None:
    form.advanced.flag(
        LOAD_LAYERS, tr("Add the layers to the project"), tr("Turn this off for a step inside a model."), True
    )
    form.file(
        OUTPUT,
        tr("GeoPackage"),
        tr("Six layers, and tables for the rest of the model."),
        "GeoPackage (*.gpkg)",
        required=True,
    )
    for kind in ELEMENT_KINDS:
        form.returns_layer(kind.layer.upper(), kind.layer)


def write_model_geopackage(job: Job, network: Network, more_for_pipes: dict[Field, list[Any]]) -> dict[str, Any]:
    write_geopackage(job.outputs.draft(OUTPUT), model_sheets(network, more_for_pipes), job.mapped.crs, job.progress)
    sources = {kind.layer: layer_source(job.outputs.results[OUTPUT], kind.layer) for kind in ELEMENT_KINDS}
    for name, source in sources.items() if job.flag(LOAD_LAYERS) else ():
        job.outputs.load_with_its_style(source, name)
    return {name.upper(): source for name, source in sources.items()}
