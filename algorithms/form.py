"""Declares an algorithm's parameters in few words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExpression,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
)

from ..core.network.elements import ELEMENT_KINDS, NODE_KINDS
from ..core.network.units import FLOW_UNITS, HEADLOSS_FORMULAS
from ..core.search import Search
from ..core.text import tr
from ..plugin.compat import ADVANCED, DOUBLE, INTEGER, LINE_SOURCE, POINT_SOURCE, TABLE_SOURCE

NETWORK, FLOW_UNITS_NAME, HEADLOSS, CRS = "NETWORK", "FLOW_UNITS", "HEADLOSS", "CRS"
ENCODING, OUTPUT_ENCODING = "ENCODING", "OUTPUT_ENCODING"
METHOD, TIME_LIMIT, ITERATIONS, SEED = "METHOD", "TIME_LIMIT", "ITERATIONS", "SEED"
PATTERNS, CURVES = "PATTERNS", "CURVES"
OUTPUT_NODES, OUTPUT_LINKS, OUTPUT_INP = "OUTPUT_NODES", "OUTPUT_LINKS", "OUTPUT_INP"
OUTPUT_REPORT, OUTPUT_LOG = "OUTPUT_REPORT", "OUTPUT_LOG"
OUTPUT_FINDINGS, CAUTIONS, STATIC_PRESSURE = "OUTPUT_FINDINGS", "CAUTIONS", "STATIC_PRESSURE"
SOLVES, STOP_REASON, DURATION = "SOLVES", "STOP_REASON", "DURATION"


class Form:
    """Parameters are optional unless `required`. Those added through `advanced` are folded away."""

    def __init__(self, algorithm: QgsProcessingAlgorithm, folded: bool = False) -> None:
        self._algorithm, self._folded = algorithm, folded

    @property
    def advanced(self) -> Form:
        return Form(self._algorithm, True)

    def add(self, parameter: Any, tip: str) -> None:
        parameter.setHelp(tip)
        if self._folded:
            parameter.setFlags(parameter.flags() | ADVANCED)
        self._algorithm.addParameter(parameter)

    def number(
        self, name: str, label: str, tip: str, default: float | None = None, required: bool = False, whole: bool = False
    ) -> None:
        optional = default is None and not required
        parameter = QgsProcessingParameterNumber(name, label, INTEGER if whole else DOUBLE, default, optional)
        parameter.setMetadata({"widget_wrapper": {"decimals": 4}})
        self.add(parameter, tip)

    def text(self, name: str, label: str, tip: str) -> None:
        self.add(QgsProcessingParameterString(name, label, optional=True), tip)

    def flag(self, name: str, label: str, tip: str, default: bool = False) -> None:
        self.add(QgsProcessingParameterBoolean(name, label, default), tip)

    def choice(self, name: str, label: str, tip: str, options: Sequence[str]) -> None:
        """Options are given by name, never by position. The first is the default."""
        self.add(QgsProcessingParameterEnum(name, label, list(options), False, options[0], False, True), tip)

    def table(self, name: str, label: str, tip: str, required: bool = False) -> None:
        self.add(QgsProcessingParameterVectorLayer(name, label, [TABLE_SOURCE], optional=not required), tip)

    def layer(self, name: str, label: str, tip: str, types: Sequence[Any], required: bool = False) -> None:
        self.add(QgsProcessingParameterFeatureSource(name, label, list(types), optional=not required), tip)

    def expression(self, name: str, label: str, tip: str, layer: str, default: str | None = None) -> None:
        self.add(QgsProcessingParameterExpression(name, label, default, layer, True), tip)

    def raster(self, name: str, label: str, tip: str) -> None:
        self.add(QgsProcessingParameterRasterLayer(name, label, optional=True), tip)

    def encoding(self) -> None:
        tip = tr("For an INP file that is neither Unicode nor Western European, such as cp1251 or gbk.")
        self.text(ENCODING, tr("Encoding of the file"), tip)

    def crs(self) -> None:
        tip = tr("The CRS of the coordinates, where the input does not say.")
        self.add(QgsProcessingParameterCrs(CRS, tr("CRS of the model"), optional=True), tip)

    def model_file(self, required: bool = False) -> None:
        kinds = tr("Models") + " (*.inp *.INP *.gpkg);;" + tr("All files") + " (*)"
        self.add(
            QgsProcessingParameterFile(
                NETWORK,
                tr("Model file") if required else tr("Model file, or the layers below"),
                optional=not required,
                fileFilter=kinds,
            ),
            tr("An EPANET INP file, or a GeoPackage made by Waterwright."),
        )

    def units(self) -> None:
        self.choice(
            FLOW_UNITS_NAME,
            tr("Flow units of the layers"),
            tr("For layers that carry no options. SI flows go with m and mm; US flows with ft, in and psi."),
            FLOW_UNITS,
        )
        self.choice(
            HEADLOSS,
            tr("Headloss formula of the layers"),
            tr("For layers that carry no options: Hazen-Williams, Darcy-Weisbach or Chezy-Manning."),
            HEADLOSS_FORMULAS,
        )

    def duration(self) -> None:
        tip = tr("Replaces the model's own duration. 0 is one steady state.")
        self.text(DURATION, tr("Duration (hours or H:MM)"), tip)

    def network(self) -> None:
        self.model_file()
        described = {
            "junctions": (tr("Junctions"), tr("Points with name, elevation and demand.")),
            "reservoirs": (tr("Reservoirs"), tr("Points with name and head.")),
            "tanks": (
                tr("Tanks"),
                tr("Points with name, elevation, initial_level, min_level, max_level and diameter."),
            ),
            "pipes": (
                tr("Pipes"),
                tr("Lines with name, diameter and roughness. Their ends and lengths can come from the drawing."),
            ),
            "pumps": (tr("Pumps"), tr("Lines from inlet to outlet, with name and a head_curve or a power.")),
            "valves": (tr("Valves"), tr("Lines from inlet to outlet, with name, diameter, type and setting.")),
        }
        for kind in ELEMENT_KINDS:
            form = self if kind.layer in ("junctions", "reservoirs", "pipes") else self.advanced
            types = (
                [POINT_SOURCE]
                if kind in NODE_KINDS
                else [LINE_SOURCE]
                if kind.kind == "pipe"
                else [LINE_SOURCE, POINT_SOURCE]
            )
            form.layer(kind.layer.upper(), *described[kind.layer], types)
        self.advanced.table(
            PATTERNS, tr("Patterns of the layers"), tr("For layers that name patterns: name, period and multiplier.")
        )
        self.advanced.table(CURVES, tr("Curves of the layers"), tr("For layers that name curves: name, x and y."))
        self.advanced.units()
        self.advanced.crs()
        self.advanced.encoding()

    def search(self, methods: Sequence[str]) -> None:
        usual, form = Search(), self.advanced
        form.choice(
            METHOD,
            tr("Method"),
            tr("'auto' is much the strongest. The others are published methods, for teaching and comparison."),
            methods,
        )
        self.time_limit()
        form.number(
            ITERATIONS,
            tr("Random draws"),
            tr("The number of candidates that the method 'random' draws."),
            usual.iterations,
            whole=True,
        )
        form.number(
            SEED,
            tr("Seed"),
            tr("The same inputs and seed give the same answer, if the run ends before its time limit."),
            usual.seed,
            whole=True,
        )
        self.search_outputs()

    def time_limit(self) -> None:
        tip = tr("For the whole search. One that has stalled ends sooner.")
        self.advanced.number(TIME_LIMIT, tr("Time limit (s)"), tip, Search.time_limit)

    def search_outputs(self) -> None:
        self.returns(SOLVES, tr("Hydraulic runs"))
        self.returns_text(STOP_REASON, tr("Why the search ended"))

    def sink(self, name: str, label: str, tip: str, kind: Any, by_default: bool = True) -> None:
        self.add(QgsProcessingParameterFeatureSink(name, label, kind, None, True, by_default), tip)

    def file(
        self, name: str, label: str, tip: str, kinds: str, required: bool = False, by_default: bool = True
    ) -> None:
        self.add(QgsProcessingParameterFileDestination(name, label, kinds, None, not required, by_default), tip)

    def model_output(self, required: bool = False) -> None:
        tip = tr("An INP file for EPANET, or for the next analysis.")
        self.file(OUTPUT_INP, tr("Model"), tip, tr("EPANET models") + " (*.inp)", required)
        self.advanced.add(
            QgsProcessingParameterString(OUTPUT_ENCODING, tr("Encoding of the written model"), "UTF-8", optional=True),
            tr("Desktop EPANET shows accents rightly only in Windows' code page: cp1252 in Brazil and Western Europe."),
        )

    def report_output(self) -> None:
        self.file(OUTPUT_REPORT, tr("Report"), tr("One self-contained HTML file."), "HTML (*.html)")

    def results(self, log: bool = True) -> None:
        self.sink(OUTPUT_LINKS, tr("Links"), tr("Every pipe, pump and valve, with its results."), LINE_SOURCE)
        self.sink(OUTPUT_NODES, tr("Nodes"), tr("Every junction, reservoir and tank, with its results."), POINT_SOURCE)
        self.model_output()
        self.report_output()
        self.audit_outputs()
        if log:
            self.sink(
                OUTPUT_LOG, tr("Log of the search"), tr("The candidates that the method records."), TABLE_SOURCE, False
            )

    def audit_outputs(self) -> None:
        self.sink(
            OUTPUT_FINDINGS,
            tr("Findings of the audit"),
            tr("A point for each caution, with its remedy. If the run fails, it shows the limits that were missed."),
            POINT_SOURCE,
        )
        self.returns(CAUTIONS, tr("Cautions"))
        self.returns(STATIC_PRESSURE, tr("Greatest static pressure"))

    def returns_text(self, name: str, label: str) -> None:
        self._algorithm.addOutput(QgsProcessingOutputString(name, label))

    def returns_layer(self, name: str, label: str) -> None:
        self._algorithm.addOutput(QgsProcessingOutputVectorLayer(name, label))

    def returns(self, name: str, label: str) -> None:
        self._algorithm.addOutput(QgsProcessingOutputNumber(name, label))
