"""One run of an algorithm: its network and tables on the way in, and its results on the way out."""

from __future__ import annotations

import os
import sys
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable, TypeVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtCore import QCoreApplication

from ..core.audit.result import Result
from ..core.errors import InfeasibleError, InputError
from ..core.network.desktop import desktop_warnings
from ..core.network.elements import ELEMENT_KINDS
from ..core.network.findings import Finding, raise_errors
from ..core.network.inp_encoding import encoding_warnings, require_encodable
from ..core.network.inp_reader import read_inp
from ..core.network.inp_writer import format_inp
from ..core.network.model import Network
from ..core.network.portable import portable
from ..core.network.units import Quantity
from ..core.search import Progress, StopReason
from ..core.sheets import Sheet
from ..core.tables.table import Table
from ..core.text import clock, exact, metres_of_water, tr
from ..plugin.compat import cell
from ..plugin.reading.expressions import evaluate_on_pipes
from ..plugin.reading.layer_reader import MappedNetwork, read_layers
from ..plugin.reading.pipe_choice import selected_names
from ..plugin.reading.side_tables import SideTables, add_qwater_curves, table_of
from ..plugin.reading.table_reader import is_table_file, layer_file, table_from_file, table_from_layer
from ..plugin.styles.model import findings_by_severity
from ..plugin.writing.finding_layer import finding_sheet
from ..plugin.writing.geopackage import Package, is_geopackage
from ..plugin.writing.outputs import Outputs, Style
from . import form
from .parameters import Parameters

T = TypeVar("T")
#: With this set, progress goes to standard error too: `qgis_process --json` shows none until it ends.
ECHO_VARIABLE = "WATERWRIGHT_ECHO"


class _Echo(Progress):
    def say(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    @property
    def cancelled(self) -> bool:
        # Ctrl+C reaches qgis_process as an event, and with --json it looks at none while it runs.
        if threading.current_thread() is threading.main_thread():
            QCoreApplication.processEvents()
        return super().cancelled


class Job(Parameters):
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        super().__init__(algorithm, parameters, context)
        self.feedback = feedback
        self.progress = (_Echo if os.environ.get(ECHO_VARIABLE) else Progress)(feedback)
        self.outputs = Outputs(algorithm, parameters, context)
        self.outputs.destinations.refuse_harm(self.input_files())
        self._mapped: MappedNetwork | None = None
        self._warned: set[str] = set()

    def table(self, name: str, read: Callable[[Table], T], otherwise: Any, table: Table | None = None) -> T:
        """What `read` makes of a table parameter. Its notes and cautions join the network's."""
        if table is None and is_table_file(value := self.parameters.get(name)):
            table = table_from_file(Path(str(value)))
        elif table is None and (layer := self.layer(name)) is not None:
            table = table_from_layer(layer)
        if table is None:
            return otherwise
        found = read(table)
        self.mapped.network.notes.extend(table.notes)
        self.mapped.network.cautions.extend(table.cautions)
        return found

    def chosen_pipes(self, names: str, selection: str, expression: str = "") -> tuple[str, ...] | None:
        """The pipes that any of three parameters choose; None if none of them is given."""
        chosen = list(self.names(names)) if self.given(names) else []
        if (layer := self.layer(selection)) is not None:
            chosen += selected_names(self.source(selection), layer.selectedFeatureIds())
        if expression and self.text(expression):
            values = evaluate_on_pipes(self.text(expression), self.mapped, self.expression_context())
            chosen += [name for name, value in values.items() if value]
        wholes = set(chosen)
        chosen += [piece for piece, whole in self.mapped.pieces.items() if whole in wholes]
        asked = self.names(names) or self.given(selection) or (expression and self.text(expression))
        return tuple(dict.fromkeys(chosen)) if asked else None

    @property
    def mapped(self) -> MappedNetwork:
        """The network from the file or the layers, not yet checked."""
        if self._mapped is None:
            self._mapped = self._read_network()
            if not self._mapped.crs.isValid() and self.given(form.CRS):
                self._mapped.crs = self._ask("parameterAsCrs", form.CRS)
                self._mapped.network.crs = self._mapped.crs.authid()
        return self._mapped

    @mapped.setter
    def mapped(self, mapped: MappedNetwork) -> None:
        self._mapped = mapped

    def network(self) -> Network:
        network = self.mapped.network
        network.notes.extend(raise_errors(self.mapped.findings, network.source))
        self.mapped.findings.clear()
        if self.outputs.wants(form.OUTPUT_INP):
            require_encodable(network, self._output_encoding())
        self.progress.check()
        if self.algorithm.parameterDefinition(form.OUTPUT_FINDINGS):
            pressure, flow = map(network.units.label, (Quantity.PRESSURE, Quantity.FLOW))
            text = tr("Pressures and their limits are in {pressure}, and flows in {flow}: the model's units.")
            (self.warn if pressure not in (metres_of_water(), "psi") else self.inform)(
                [text.format(pressure=pressure, flow=flow)]
            )
        duration = self.time(form.DURATION) if self.algorithm.parameterDefinition(form.DURATION) else None
        return network if duration is None else network.with_settings("TIMES", {"DURATION": clock(duration)})

    def _read_network(self) -> MappedNetwork:
        names = [kind.layer for kind in ELEMENT_KINDS if self.given(kind.layer.upper())]
        if self.given(form.NETWORK) and names:
            raise InputError(tr("Give either a model file or layers, not both. Clear one of them."))
        if self.given(form.NETWORK):
            self._refuse_tables()
            path = Path(self._ask("parameterAsFile", form.NETWORK))
            if not is_geopackage(path):
                return MappedNetwork.of(read_inp(path, self.text(form.ENCODING)))
            if not (package := Package(path, self.context)).is_ours:
                raise InputError(
                    tr("{file} was not made by Waterwright. Give its layers one by one instead.", file=path.name)
                )
            return package.read({}, self.progress)
        if not names:
            raise InputError(tr("There is no network. Give a model file, or layers of junctions, pipes and sources."))
        layers = {name: self.source(name.upper()) for name in names}
        files = dict.fromkeys(Path(self.input_path(self.algorithm.parameterDefinition(name.upper()))) for name in names)
        packages = [package for file in files if (package := Package(file, self.context)).is_ours]
        if len(packages) > 1:
            raise InputError(
                tr(
                    "The layers come from two models, {first} and {second}. Take them from one.",
                    first=packages[0].path.name,
                    second=packages[1].path.name,
                )
            )
        if packages:
            self._refuse_tables()
            return packages[0].read(layers, self.progress)
        base = self.empty_network(", ".join(layer.sourceName() for layer in layers.values()))
        beside = SideTables(Path(self.input_path(self.algorithm.parameterDefinition("PIPES"))))
        tables = {name.lower(): self.layer(name) for name in (form.PATTERNS, form.CURVES)}
        beside.before_layers(base, {name: table_of(layer) for name, layer in tables.items() if layer is not None})
        if (project := self.context.project()) and any("DC_ID" in layer.fields().names() for layer in layers.values()):
            add_qwater_curves(project.readEntry("QWater", "CURVES")[0], base)
        mapped = read_layers(layers, base, self.context.transformContext(), self.progress)
        beside.after_layers(mapped.network)
        return mapped

    def _refuse_tables(self) -> None:
        if self.given(form.PATTERNS) or self.given(form.CURVES):
            raise InputError(tr("This model has its own patterns and curves. Clear PATTERNS and CURVES."))

    def empty_network(self, source: str) -> Network:
        """With the options that the form gives to layers that have none."""
        options = {"UNITS": self.choice(form.FLOW_UNITS_NAME), "HEADLOSS": self.choice(form.HEADLOSS)}
        return Network(settings={"OPTIONS": options}, source=source)

    def settings(self) -> dict[str, str]:
        """Every input that has a value, as the report lists them."""
        found = {}
        for definition in self.algorithm.parameterDefinitions():
            name, kind = definition.name(), definition.type()
            if definition.isDestination() or not (self.given(name) or cell(definition.defaultValue()) is not None):
                continue
            if name in (form.FLOW_UNITS_NAME, form.HEADLOSS):
                units = self.mapped.network.units
                found[name] = units.flow if name == form.FLOW_UNITS_NAME else units.headloss
            elif (
                kind in ("source", "vector")
                and not is_table_file(self.parameters[name])
                and (layer := self.layer(name)) is not None
            ):
                # A database's address may hold a password, so only files are given by their source.
                found[name] = layer.source() if layer.providerType() == "ogr" and layer_file(layer)[0] else layer.name()
            elif kind == "crs":
                found[name] = self._ask("parameterAsCrs", name).authid()
            else:
                found[name] = exact(self.number(name)) if kind == "number" else self.text(name)
        return found

    def inform(self, texts: list[str]) -> None:
        for text in texts:
            self.feedback.pushInfo(text)

    def warn(self, warnings: list[str]) -> None:
        for warning in warnings:
            if warning in self._warned:
                continue
            self._warned.add(warning)
            self.feedback.pushWarning(warning)
            if isinstance(self.progress, _Echo):
                self.progress.say(warning)

    def write_layer(self, name: str, sheet: Sheet, style: Style | None = None, title: str = "") -> None:
        self.outputs.layer(name, sheet, self.mapped.crs, style, title)

    def write_findings(self, network: Network, findings: list[Finding]) -> None:
        sheet = finding_sheet(MappedNetwork(network, self.mapped.crs), findings)
        self.write_layer(form.OUTPUT_FINDINGS, sheet, findings_by_severity)

    def write_audit(self, result: Result) -> dict[str, Any]:
        """Logs the result's cautions and notes, maps the cautions, and gives the audit's figures."""
        audit = result.audit
        self.warn(result.warnings)
        self.feedback.pushInfo(tr("Cautions: {count}.", count=len(audit.cautions)))
        if self.outputs.wants(form.OUTPUT_FINDINGS):
            self.write_findings(audit.network, [*audit.breaches, *audit.cautions])
        return {form.CAUTIONS: len(audit.cautions), form.STATIC_PRESSURE: audit.greatest_static[1]}

    def show_failure(self, failure: InfeasibleError) -> None:
        """Writes the findings, and nothing else, for a run that is about to fail."""
        if failure.findings and self.outputs.wants(form.OUTPUT_FINDINGS):
            self.outputs = Outputs(self.algorithm, self.parameters, self.context)
            with self.outputs:
                self.write_findings(failure.network, failure.findings)
            self.outputs.load_despite_cancelling()

    def marked(self, title: str, reason: StopReason) -> str:
        return tr("{title} (search cancelled)", title=title) if reason is StopReason.CANCELLED else title

    def write_model(self, network: Network, reason: StopReason | None = None) -> None:
        if reason is StopReason.CANCELLED:
            network = replace(
                network, texts={**network.texts, "TITLE": [reason.explained(), *network.texts.get("TITLE", [])]}
            )
        if self.outputs.wants(form.OUTPUT_INP):
            encoding = self._output_encoding()
            require_encodable(network, encoding)
            self.warn(self._model_warnings(network))
            self.outputs.draft(form.OUTPUT_INP).write_bytes(format_inp(portable(network)).encode(encoding, "replace"))

    def _output_encoding(self) -> str:
        return self.text(form.OUTPUT_ENCODING) or "UTF-8"

    def _model_warnings(self, network: Network) -> list[str]:
        return [*desktop_warnings(network), *encoding_warnings(format_inp(network), self._output_encoding())]

    def write_report(self, report: Callable[[Any, dict[str, str]], str], result: Any) -> None:
        answer = getattr(result, "recommended", result)
        if isinstance(answer, Result) and all(map(self.outputs.wants, (form.OUTPUT_INP, form.OUTPUT_REPORT))):
            answer.tell([*answer.notes, *self._model_warnings(answer.audit.network)])
        self.outputs.text(form.OUTPUT_REPORT, lambda: report(result, self.settings()))

    def ending(self, reason: StopReason, solves: int) -> dict[str, Any]:
        self.feedback.pushInfo(reason.explained())
        return {form.SOLVES: solves, form.STOP_REASON: reason.value}
