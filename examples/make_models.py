"""Makes the two example models for QGIS's modeler: scripts/python examples/make_models.py"""

from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.PyQt.QtCore import QPointF

from waterwright.plugin.compat import ADVANCED
from waterwright.plugin.provider import WaterwrightProvider

Source = QgsProcessingModelChildParameterSource
#: For each model, its steps as (algorithm, inputs of the model, other parameters, outputs of the model).
MODELS = {
    "Build and size": [
        ("buildnetwork", "MAINS SOURCES DEM TOTAL_DEMAND", {"LOAD_LAYERS": Source.fromStaticValue(False)}, {}),
        (
            "sizepipes",
            "CATALOG MIN_PRESSURE TIME_LIMIT",
            {"NETWORK": Source.fromChildOutput("buildnetwork", "OUTPUT")},
            {
                "OUTPUT_LINKS": "Diameters",
                "OUTPUT_NODES": "Pressures",
                "OUTPUT_INP": "Model",
                "OUTPUT_REPORT": "Report",
            },
        ),
    ],
    "Calibrate and schedule": [
        (
            "calibrateroughness",
            "NETWORK OBSERVATIONS GROUP_EXPRESSION",
            {},
            {"OUTPUT_LINKS": "Roughness", "OUTPUT_REPORT": "Calibration"},
        ),
        (
            "schedulepumps",
            "TARIFFS MAX_STARTS ALLOW_FULL_TANKS TIME_LIMIT",
            {"NETWORK": Source.fromChildOutput("calibrateroughness", "OUTPUT_INP")},
            {"OUTPUT_SCHEDULE": "Schedule", "OUTPUT_LINKS": "Pumps", "OUTPUT_INP": "Model", "OUTPUT_REPORT": "Report"},
        ),
    ],
}


def add_step(model, row, name, inputs, given, outputs):
    step, top = QgsProcessingModelChildAlgorithm(f"waterwright:{name}"), 60 + 280 * row
    step.setChildId(name)
    step.setDescription(step.algorithm().displayName())
    step.setPosition(QPointF(260, top + 130))
    for column, parameter in enumerate(inputs.split()):
        definition, component = (
            step.algorithm().parameterDefinition(parameter).clone(),
            QgsProcessingModelParameter(parameter),
        )
        definition.setFlags(definition.flags() & ~ADVANCED)
        component.setPosition(QPointF(130 + 230 * column + 300 * row, top))
        model.addModelParameter(definition, component)
        given = {**given, parameter: Source.fromModelParameter(parameter)}
    for parameter, source in given.items():
        step.addParameterSources(parameter, [source])
    made = {}
    for place, (output, title) in enumerate(outputs.items()):
        made[title] = QgsProcessingModelOutput(title, title)
        made[title].setChildId(name)
        made[title].setChildOutputName(output)
        made[title].setPosition(QPointF(600, top + 130 + 50 * place))
    step.setModelOutputs(made)
    model.addChildAlgorithm(step)


if __name__ == "__main__":
    application, provider = QgsApplication([], False), WaterwrightProvider()
    application.initQgis()
    application.processingRegistry().addProvider(provider)
    for title, steps in MODELS.items():
        chain = QgsProcessingModelAlgorithm(title, "Waterwright")
        for number, described in enumerate(steps):
            add_step(chain, number, *described)
        chain.updateDestinationParameters()
        chain.setParameterOrder([name for _, inputs, *_ in steps for name in inputs.split()])
        chain.toFile(str(Path(__file__).parent / "models" / f"{title.lower().replace(' ', '_')}.model3"))
