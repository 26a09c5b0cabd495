"""The output that `importinp` and `buildnetwork` share: a model as a GeoPackage."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFileDestination

from ..core.checking.design_fields import Design, design_columns, users_columns
from ..core.network.elements import ELEMENT_KINDS, Pipe
from ..core.network.model import Network
from ..core.network.schema import Field
from ..core.search import Progress
from ..core.sheets import shapes
from ..core.text import tr
from ..plugin.reading.features import Frame
from ..plugin.writing.geopackage import layer_source, model_sheets, write_geopackage
from .form import Form
from .job import Job

OUTPUT, OUTPUT_NETWORK, LOAD_LAYERS = "OUTPUT", "OUTPUT_NETWORK", "LOAD_LAYERS"


def _title(layer: str) -> str:
    """In the user's language. Inside the file a layer keeps its name."""
    titles = (tr("junctions"), tr("reservoirs"), tr("tanks"), tr("pipes"), tr("pumps"), tr("valves"))
    return dict(zip((kind.layer for kind in ELEMENT_KINDS), titles))[layer]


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
        form.returns_layer(kind.layer.upper(), _title(kind.layer))


def write_model_geopackage(job: Job, network: Network, more_for_pipes: dict[Field, list[Any]]) -> dict[str, Any]:
    write_geopackage(job.outputs.draft(OUTPUT), model_sheets(network, more_for_pipes), job.mapped.crs, job.progress)
    sources = {kind.layer: layer_source(job.outputs.results[OUTPUT], kind.layer) for kind in ELEMENT_KINDS}
    for name, source in sources.items() if job.flag(LOAD_LAYERS) else ():
        job.outputs.load_with_its_style(source, _title(name))
    return {name.upper(): source for name, source in sources.items()}


def declare_design(form: Form, by_default: bool = False) -> None:
    tip = tr("The design as a GeoPackage of layers. Edit its pipes on the map, then run 'Check design'.")
    parameter = QgsProcessingParameterFileDestination(
        OUTPUT_NETWORK, tr("Network to edit and check"), "GeoPackage (*.gpkg)", None, True, by_default
    )
    form.add(parameter, tip)
    form.advanced.flag(
        LOAD_LAYERS, tr("Add the layers to the project"), tr("Turn this off for a step inside a model."), True
    )


def write_design_geopackage(job: Job, design: Design) -> None:
    if not job.outputs.wants(OUTPUT_NETWORK):
        return
    frame = Frame(job.mapped.crs, job.context.transformContext(), design.network.units.metres_per_length)
    ours = design_columns(design, [frame.length(line) for line in shapes(design.network)[1]])
    sheets = model_sheets(design.network, ours["pipes"])
    for kind in (kind for kind in ELEMENT_KINDS if kind is not Pipe):
        sheet, records = sheets[kind.layer], job.mapped.records.get(kind.layer, {})
        sheet.columns |= ours.get(kind.layer, {})
        sheet.carried = users_columns(design.network.elements(kind), records)
        sheets[kind.layer] = sheet.with_carried()
    # Without the run's progress: a search that was cancelled still gives its best design.
    write_geopackage(job.outputs.draft(OUTPUT_NETWORK), sheets, job.mapped.crs, Progress())
    for kind in ELEMENT_KINDS if job.flag(LOAD_LAYERS) else ():
        source = layer_source(job.outputs.results[OUTPUT_NETWORK], kind.layer)
        job.outputs.load_with_its_style(source, tr("{layer} (design)", layer=_title(kind.layer)))
