"""Shows output layers in the project, even a cancelled run's, which QGIS drops though they hold the best answer."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsProcessingContext, QgsProcessingUtils, QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QMetaObject, QObject, Qt, QTimer, pyqtSlot

from ..compat import POINT_GEOMETRY


def show(layer: QgsVectorLayer, dress: Callable[[QgsVectorLayer], None]) -> None:
    """Where the project has a layer of the output's file already, QGIS reuses it, with the earlier run's rows."""
    if layer.providerType() == "ogr" and not layer.isEditable():
        layer.reload()
        layer.updateFields()
    dress(layer)
    layer.triggerRepaint()
    if layer.geometryType() == POINT_GEOMETRY:
        QTimer.singleShot(0, lambda: _raise(layer))


def _raise(layer: QgsVectorLayer) -> None:
    """QGIS adds a run's layers in the order of their names, which can bury points under lines."""
    node = None if sip.isdeleted(layer) else QgsProject.instance().layerTreeRoot().findLayer(layer.id())
    if node is not None:
        group = node.parent()
        group.insertChildNode(0, node.clone())
        group.removeChildNode(node)


class _Delivery(QObject):
    """Carries a layer from the run's thread to the project's."""

    #: Nothing else refers to a delivery while it waits in the event queue.
    waiting: set[_Delivery] = set()  # noqa: RUF012

    def __init__(
        self, layer: QgsVectorLayer, name: str, project: QgsProject, dress: Callable[[QgsVectorLayer], None]
    ) -> None:
        super().__init__()
        self._layer, self._name, self._project, self._dress = layer, name, project, dress

    def send(self) -> None:
        _Delivery.waiting.add(self)
        self.moveToThread(self._project.thread())
        QMetaObject.invokeMethod(self, "arrive", Qt.ConnectionType.QueuedConnection)

    @pyqtSlot()
    def arrive(self) -> None:
        _Delivery.waiting.discard(self)
        if not sip.isdeleted(self._project) and not sip.isdeleted(self._layer):
            self._layer.setName(self._name)
            show(self._layer, self._dress)
            self._project.addMapLayer(self._layer)


def load_despite_cancelling(
    destination: str, context: QgsProcessingContext, dress: Callable[[QgsVectorLayer], None]
) -> None:
    """For a finished output that the user asked to have opened."""
    details = context.layerToLoadOnCompletionDetails(destination)
    layer = QgsProcessingUtils.mapLayerFromString(destination, context)
    if layer is None or details.project is None:
        return
    if context.takeResultLayer(layer.id()) is not None:
        layer.moveToThread(details.project.thread())
    _Delivery(layer, details.name, details.project, dress).send()
