"""The names that differ between QGIS 3.22 on Qt 5 and QGIS 4 on Qt 6. No other module asks the version."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    Qgis,
    QgsField,
    QgsLayoutRenderContext,
    QgsPalLayerSettings,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsUnitTypes,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore, QtGui, QtWidgets, sip

_VERSION = Qgis.QGIS_VERSION_INT
QAction: Any = getattr(QtGui, "QAction", None) or QtWidgets.QAction
WARNING = Qgis.MessageLevel.Warning

if _VERSION >= 33600:
    POINT_SOURCE, LINE_SOURCE = Qgis.ProcessingSourceType.VectorPoint, Qgis.ProcessingSourceType.VectorLine
    ANY_GEOMETRY, TABLE_SOURCE = Qgis.ProcessingSourceType.VectorAnyGeometry, Qgis.ProcessingSourceType.Vector
    POLYGON_SOURCE = Qgis.ProcessingSourceType.VectorPolygon
    DOUBLE, INTEGER = Qgis.ProcessingNumberParameterType.Double, Qgis.ProcessingNumberParameterType.Integer
    ADVANCED = Qgis.ProcessingParameterFlag.Advanced
    FOLDER = Qgis.ProcessingFileParameterBehavior.Folder
    ANY_VALIDITY = Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
else:
    POINT_SOURCE, LINE_SOURCE = QgsProcessing.SourceType.TypeVectorPoint, QgsProcessing.SourceType.TypeVectorLine
    ANY_GEOMETRY, TABLE_SOURCE = QgsProcessing.SourceType.TypeVectorAnyGeometry, QgsProcessing.SourceType.TypeVector
    POLYGON_SOURCE = QgsProcessing.SourceType.TypeVectorPolygon
    DOUBLE, INTEGER = QgsProcessingParameterNumber.Type.Double, QgsProcessingParameterNumber.Type.Integer
    ADVANCED = QgsProcessingParameterDefinition.Flag.FlagAdvanced
    FOLDER = QgsProcessingParameterFile.Behavior.Folder
    ANY_VALIDITY = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks

_WKB = Qgis.WkbType if _VERSION >= 33000 else QgsWkbTypes.Type
POINT, LINE, NO_GEOMETRY = _WKB.Point, _WKB.LineString, _WKB.NoGeometry
MULTIPOLYGON = _WKB.MultiPolygon
if _VERSION >= 33000:
    POINT_GEOMETRY, LINE_GEOMETRY = Qgis.GeometryType.Point, Qgis.GeometryType.Line
else:
    POINT_GEOMETRY, LINE_GEOMETRY = QgsWkbTypes.GeometryType.PointGeometry, QgsWkbTypes.GeometryType.LineGeometry
_PLACEMENT = Qgis.LabelPlacement if _VERSION >= 32600 else QgsPalLayerSettings.Placement
ALONG_LINE, ANYWHERE_NEAR = _PLACEMENT.Line, _PLACEMENT.Horizontal
METRES = Qgis.DistanceUnit.Meters if _VERSION >= 33000 else QgsUnitTypes.DistanceUnit.DistanceMeters
FROM_AND_UNTIL = Qgis.VectorTemporalMode.FeatureDateTimeStartAndEndFromExpressions
REVERSE = Qgis.TransformDirection.Reverse


def make_field(name: str, kind: type) -> QgsField:
    """`kind` is str, int, float or datetime."""
    if _VERSION >= 33800:
        types = QtCore.QMetaType.Type
        by_name = {"str": types.QString, "int": types.Int, "float": types.Double, "datetime": types.QDateTime}
    else:
        types = QtCore.QVariant.Type
        by_name = {"str": types.String, "int": types.Int, "float": types.Double, "datetime": types.DateTime}
    return QgsField(name, by_name[kind.__name__])


def cell(value: Any) -> Any:
    """An attribute as a number, text or None. Qt 5 gives NULL as an object of its own, and Qt 6 as None."""
    if value is None or isinstance(value, (str, int, float)):
        return value
    if isinstance(value, (QtCore.QDateTime, QtCore.QDate, QtCore.QTime)):
        return value.toString(QtCore.Qt.DateFormat.ISODate)
    return None if isinstance(value, QtCore.QVariant) else str(value)


def save_default_style(layer: Any) -> None:
    """Stores the layer's style inside its GeoPackage."""
    if hasattr(layer, "saveStyleToDatabaseV2"):  # It belongs to QGIS 4.0, and only some releases of 3.44 have it.
        layer.saveStyleToDatabaseV2(layer.name(), "", True, "")
    else:
        layer.saveStyleToDatabase(layer.name(), "", True, "")


def add_project_model(provider: Any, model: Any) -> None:
    """QGIS 4.4 moved the provider of project models from Python to C++, with another spelling."""
    if hasattr(provider, "add_model"):
        provider.add_model(model)
    else:
        from qgis.core import QgsProcessingProjectModelProvider

        # The registry gives it as a plain provider.
        sip.cast(provider, QgsProcessingProjectModelProvider).addModel(model)


def set_text_format(label: Any, text_format: Any) -> None:
    """For a label of a layout."""
    if _VERSION >= 32400:
        label.setTextFormat(text_format)
    else:
        font = text_format.font()
        font.setPointSizeF(text_format.size())
        label.setFont(font)


def print_as_vectors(context: QgsLayoutRenderContext) -> None:
    """Lines stay lines and texts stay texts, which can be searched."""
    context.setTextRenderFormat(Qgis.TextRenderFormat.AlwaysText)
    if hasattr(Qgis, "LayoutRenderFlag"):
        context.setFlag(Qgis.LayoutRenderFlag.ForceVectorOutput, True)
    else:
        context.setFlag(QgsLayoutRenderContext.Flag.FlagForceVectorOutput, True)
