"""Adds a cancelled run's layers to the project. QGIS itself drops them, though they hold the best answer found."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsProcessingContext, QgsProcessingUtils, QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QMetaObject, QObject, Qt, pyqtSlot


class _Delivery(QObject):
    """Carries a layer from the run's thread to the project's."""

    #: Nothing else refers to a delivery while it waits in the event queue.
    waiting: set[_Delivery] = set()  # noqa: RUF012

    def __init__(self, layer: QgsVectorLayer, project: QgsProject, dress: Callable[[QgsVectorLayer], None]) -> None:
        super().__init__()
        self._layer, self._project, self._dress = layer, project, dress

    def send(self) -> None:
        _Delivery.waiting.add(self)
        self._layer.moveToThread(self._project.thread())
        self.moveToThread(self._project.thread())
        QMetaObject.invokeMethod(self, "arrive", Qt.ConnectionType.QueuedConnection)

    @pyqtSlot()
    def arrive(self) -> None:
        _Delivery.waiting.discard(self)
        if not sip.isdeleted(self._project):
            self._dress(self._layer)
            self._project.addMapLayer(self._layer)


def load_despite_cancelling(
    destination: str, context: QgsProcessingContext, dress: Callable[[QgsVectorLayer], None]
) -> None:
    """For a finished output that the user asked to have opened."""
    details = context.layerToLoadOnCompletionDetails(destination)
    layer = QgsProcessingUtils.mapLayerFromString(destination, context)
    if layer is not None and details.project is not None and context.takeResultLayer(layer.id()) is not None:
        details.setOutputLayerName(layer)
        _Delivery(layer, details.project, dress).send()
