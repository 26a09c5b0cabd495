"""What every algorithm shares: its identity, the checks of its parameters, and how it fails."""

from __future__ import annotations

import re
from difflib import get_close_matches
from html import escape
from typing import Any, ClassVar

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtGui import QIcon

from ..core.errors import InfeasibleError, WaterwrightError
from ..core.text import clipped, tr
from ..plugin.compat import cell
from ..plugin.reading.table_reader import is_table_file
from ..plugin.resources import icon, icon_path
from .form import Form
from .job import Job
from .preselection import preselect


class Algorithm(QgsProcessingAlgorithm):
    """A subclass gives its `ID`, `displayName`, `help`, `declare` and `perform`."""

    ID: ClassVar[str]
    IS_ANALYSIS: ClassVar[bool] = True
    #: Table parameters that a script may give as an expression instead.
    OR_EXPRESSION: ClassVar[tuple[str, ...]] = ()

    def help(self) -> list[str]:
        """Paragraphs of plain text."""
        raise NotImplementedError

    def declare(self, form: Form) -> None:
        raise NotImplementedError

    def perform(self, job: Job) -> dict[str, Any]:
        """Does the work, writes the outputs, and returns the figures."""
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def groupId(self) -> str:
        return "analysis" if self.IS_ANALYSIS else "network"

    def group(self) -> str:
        return tr("Analysis and design") if self.IS_ANALYSIS else tr("Network data")

    def icon(self) -> QIcon:
        return icon(self.ID)

    def svgIconPath(self) -> str:
        return icon_path(self.ID)

    def shortDescription(self) -> str:
        return self.help()[0]

    def shortHelpString(self) -> str:
        return "\n".join(escape(paragraph, quote=False) for paragraph in self.help())

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        self.declare(Form(self))
        preselect(self)

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        """As QGIS's own check, but it says what is wrong, and lets through the tables that are read here."""
        definitions = {definition.name(): definition for definition in self.parameterDefinitions()}
        for name in parameters:
            if name not in definitions and (meant := get_close_matches(name.upper(), definitions, 1, 0.85)):
                return False, tr(
                    "There is no parameter {name}. Did you mean {meant}?", name=clipped(name), meant=meant[0]
                )
        for name, definition in definitions.items():
            value = parameters.get(name)
            if name in self.OR_EXPRESSION and isinstance(value, str) and not re.search(r"\.\w{2,7}$", value):
                continue
            if fault := _fault(definition, value, context):
                return False, f"{name} ({definition.description()}): {fault}"
        return True, ""

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        try:
            # A model runs its steps without the check.
            acceptable, fault = self.checkParameterValues(parameters, context)
            if not acceptable:
                raise WaterwrightError(fault)
            job = Job(self, parameters, context, feedback)
            try:
                with job.outputs:
                    figures = self.perform(job)
            except InfeasibleError as failure:
                job.show_failure(failure)
                raise
            if feedback.isCanceled():
                job.outputs.load_despite_cancelling()
        except WaterwrightError as error:
            raise QgsProcessingException(str(error)) from None
        except MemoryError:
            raise QgsProcessingException(
                tr("There is not enough memory for this run. Shorten it, or simplify the model.")
            ) from None
        return {**job.outputs.results, **figures}


_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def _fault(definition: Any, value: Any, context: QgsProcessingContext) -> str:
    kind, text = definition.type(), clipped(str(cell(value)), 200)
    if cell(value) in (None, ""):
        given = cell(definition.defaultValue()) is not None or definition.checkValueIsAcceptable(None, context)
        return "" if given else tr("it is required. Give it a value.")
    if kind == "enum" and isinstance(value, (str, int, float)):
        known = text.lower() in (option.lower() for option in definition.options())
        return (
            ""
            if known
            else tr("'{word}' is not one of {choices}", word=text, choices=", ".join(definition.options())) + "."
        )
    # QGIS accepts any text for a number that is optional, and then uses its default or zero.
    if kind == "number" and isinstance(value, (str, float)) and not _NUMBER.fullmatch(str(value).strip()):
        return tr("'{value}' is not a number. Write it with a decimal point.", value=text)
    if (
        (kind == "vector" and is_table_file(value))
        or kind == "file"
        or definition.checkValueIsAcceptable(value, context)
    ):
        return ""
    if kind == "number":
        return tr("'{value}' is not a number. Write it with a decimal point.", value=text)
    if kind in ("vector", "source", "raster"):
        return tr("'{value}' can't be opened. Check its path and its format.", value=text)
    return tr("'{value}' can't be used here. Correct it.", value=text)
