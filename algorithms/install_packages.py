"""Installs the packages that the analyses need. It shares nothing with them, since they can't yet be imported."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterFile,
)
from qgis.PyQt.QtGui import QIcon

from ..core.errors import WaterwrightError
from ..core.search import Progress
from ..core.text import tr
from ..plugin.compat import FOLDER
from ..plugin.desktop import dependencies
from ..plugin.resources import icon

WHEELS, INSTALLED = "WHEELS", "INSTALLED"


class InstallPackages(QgsProcessingAlgorithm):
    def name(self) -> str:
        return "installpackages"

    def displayName(self) -> str:
        return tr("Install missing packages")

    def icon(self) -> QIcon:
        return icon("waterwright")

    def shortHelpString(self) -> str:
        return tr(
            "Downloads EPANET, HiGHS and XlsxWriter into a folder of Waterwright's own in your QGIS profile. QGIS's "
            "own packages are not touched. Example: run it once, with no input."
        )

    def createInstance(self) -> InstallPackages:
        return InstallPackages()

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        wheels = QgsProcessingParameterFile(WHEELS, tr("Folder of wheels"), FOLDER, optional=True)
        wheels.setHelp(tr("For a computer without a network: the files, downloaded elsewhere."))
        self.addParameter(wheels)
        self.addOutput(QgsProcessingOutputString(INSTALLED, tr("Packages installed")))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        if advice := dependencies.missing_from_host():
            raise QgsProcessingException(advice)
        try:
            installed = dependencies.install(Progress(feedback), self.parameterAsFile(parameters, WHEELS, context))
        except WaterwrightError as error:
            raise QgsProcessingException(str(error)) from None
        return {INSTALLED: ", ".join(installed)}
