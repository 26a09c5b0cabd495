"""The example models for QGIS's modeler, in the user's language."""

from __future__ import annotations

from typing import NamedTuple

from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source
from qgis.PyQt.QtCore import QPointF

from ...core.text import tr
from ..compat import ADVANCED

#: Outputs that a dialog skips by default, unless they are mandatory.
_ELSE_SKIPPED = ("OUTPUT_PLAN", "OUTPUT_DXF", "OUTPUT_NETWORK")


class _Step(NamedTuple):
    algorithm: str
    #: The parameters that the model asks its user for, and those that it sets itself.
    asked: str
    given: dict[str, Source]
    #: The title of each output that the model gives back.
    outputs: dict[str, str]
    #: The parameters that it asks for under "Advanced".
    folded: str = ""

    @property
    def parameters(self) -> list[str]:
        return f"{self.asked} {self.folded}".split()


def _fixed(**values: bool) -> dict[str, Source]:
    return {name: Source.fromStaticValue(value) for name, value in values.items()}


def example_models() -> list[QgsProcessingModelAlgorithm]:
    files = {"OUTPUT_INP": tr("Model"), "OUTPUT_REPORT": tr("Report")}
    fixed = _fixed(LOAD_LAYERS=False, JOIN_CROSSINGS=True, HIGH_POINTS=True)
    build = _Step("buildnetwork", "MAINS SOURCES DEM TOTAL_DEMAND", fixed, {})
    size = _Step(
        "sizepipes",
        "CATALOG MIN_PRESSURE TIME_LIMIT",
        {"NETWORK": Source.fromChildOutput("buildnetwork", "OUTPUT")},
        {"OUTPUT_LINKS": tr("Diameters"), "OUTPUT_NODES": tr("Pressures"), **files},
    )
    calibrate = _Step(
        "calibrateroughness",
        "NETWORK OBSERVATIONS GROUP_EXPRESSION",
        {},
        {"OUTPUT_LINKS": tr("Roughness"), "OUTPUT_REPORT": tr("Calibration")},
    )
    schedule = _Step(
        "schedulepumps",
        "TARIFFS MAX_STARTS ALLOW_FULL_TANKS TIME_LIMIT",
        {"NETWORK": Source.fromChildOutput("calibrateroughness", "OUTPUT_INP")},
        {"OUTPUT_SCHEDULE": tr("Schedule"), "OUTPUT_LINKS": tr("Pumps"), **files},
    )
    return [
        _chain(tr("Build and size"), build, size),
        _chain(tr("Calibrate and schedule"), calibrate, schedule),
        _streets_to_documents(fixed),
    ]


def _streets_to_documents(fixed: dict[str, Source]) -> QgsProcessingModelAlgorithm:
    criteria = "CATALOG STANDARD MIN_PRESSURE MAX_UNIT_HEADLOSS TELESCOPIC"
    build = _Step(
        "buildnetwork",
        "MAINS SOURCES DEM CUSTOMERS PER_CAPITA",
        fixed,
        {"OUTPUT_UNCONNECTED": tr("Unconnected mains")},
        "SOURCE_HEAD POPULATION PEAK_DAY_FACTOR PEAK_HOUR_FACTOR SPREAD_CUSTOMERS SERVING_MAINS",
    )
    size = _Step(
        "sizepipes",
        criteria,
        {"NETWORK": Source.fromChildOutput("buildnetwork", "OUTPUT"), **_fixed(LOAD_LAYERS=False)},
        {},
        "MAX_STATIC_PRESSURE TIME_LIMIT",
    )
    check = _Step(
        "checkdesign",
        f"{criteria} PROJECT_TITLE",
        {"NETWORK": Source.fromChildOutput("sizepipes", "OUTPUT_NETWORK")},
        {
            "OUTPUT_WORKBOOK": tr("Workbook"),
            "OUTPUT_PLAN": tr("Plan"),
            "OUTPUT_DXF": tr("Drawing for CAD"),
            "OUTPUT_REPORT": tr("Report"),
            "OUTPUT_NETWORK": tr("Network to edit and check"),
            "OUTPUT_LINKS": tr("Diameters"),
            "OUTPUT_NODES": tr("Pressures"),
            "OUTPUT_FINDINGS": tr("Findings of the audit"),
        },
        "MAX_STATIC_PRESSURE CURRENCY OVERHEAD_RATE CLIENT ENGINEER",
    )
    return _chain(tr("Streets to documents"), build, size, check)


def _chain(title: str, *steps: _Step) -> QgsProcessingModelAlgorithm:
    model = QgsProcessingModelAlgorithm(title, "Waterwright")
    for row, step in enumerate(steps):
        _add(model, row, step)
    model.updateDestinationParameters()
    model.setParameterOrder(list(dict.fromkeys(name for step in steps for name in step.parameters)))
    return model


def _add(model: QgsProcessingModelAlgorithm, row: int, step: _Step) -> None:
    child, top = QgsProcessingModelChildAlgorithm(f"waterwright:{step.algorithm}"), 60 + 280 * row
    child.setChildId(step.algorithm)
    child.setDescription(child.algorithm().displayName())
    child.setPosition(QPointF(260, top + 130))
    # A parameter that an earlier step asks for is shared with it.
    new = [name for name in step.parameters if model.parameterDefinition(name) is None]
    for column, name in enumerate(new):
        definition, box = child.algorithm().parameterDefinition(name).clone(), QgsProcessingModelParameter(name)
        flags = definition.flags()
        definition.setFlags(flags | ADVANCED if name in step.folded.split() else flags & ~ADVANCED)
        if name == "NETWORK":  # The algorithm's own title offers layers too.
            definition.setDescription(tr("Model file"))
        box.setPosition(QPointF(130 + 230 * column + 300 * row, top))
        model.addModelParameter(definition, box)
    for name in step.parameters:
        child.addParameterSources(name, [Source.fromModelParameter(name)])
    for name, source in step.given.items():
        child.addParameterSources(name, [source])
    outputs = {title: QgsProcessingModelOutput(title, title) for title in step.outputs.values()}
    for place, (name, title) in enumerate(step.outputs.items()):
        outputs[title].setChildId(step.algorithm)
        outputs[title].setChildOutputName(name)
        outputs[title].setMandatory(name in _ELSE_SKIPPED)
        outputs[title].setPosition(QPointF(600, top + 130 + 50 * place))
    child.setModelOutputs(outputs)
    model.addChildAlgorithm(child)
