"""Makes the project's layers let go of their files for a moment: Windows can't replace a file that is open."""

from __future__ import annotations

from collections.abc import Collection
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Callable

from qgis.core import QgsDataProvider, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QMetaObject, QObject, Qt, QThread, pyqtSlot

from ..reading.table_reader import layer_file

#: Seconds. A script may be holding the project's thread until this run ends.
_PATIENCE = 10.0


def while_released(project: QgsProject, files: Collection[Path], action: Callable[[], None]) -> bool:
    """Does `action` in the project's thread, with its layers of these files closed. False if it was never done."""
    errand = _Errand(lambda: _release_for(project, files, action))
    if QThread.currentThread() == project.thread():
        errand.run()
    else:
        errand.send(project.thread())
        if not wait([errand.outcome], _PATIENCE).done and errand.outcome.cancel():
            return False
    try:
        errand.outcome.result()
    finally:
        # An error's traceback leads back here. Collecting such a cycle, PyQt would cut other plugins' connections to
        # the project and layers in it.
        del errand.outcome
    return True


def _release_for(project: QgsProject, files: Collection[Path], action: Callable[[], None]) -> None:
    """Nothing is drawn meanwhile, so the map never shows a layer without its data."""
    sources = [
        (layer, layer.source(), layer.providerType(), layer.subsetString())
        for layer in project.mapLayers().values()
        if isinstance(layer, QgsVectorLayer)
        and not layer.isEditable()
        and (file := layer_file(layer)[0]) is not None
        and file.resolve() in files
    ]
    options = QgsDataProvider.ProviderOptions()
    options.transformContext = project.transformContext()
    try:
        for layer, *_ in sources:
            layer.reload()  # This closes the idle connections that QGIS pools.
            # A layer without a source is like one whose file is missing: it keeps its id, style and place.
            layer.setDataSource("", layer.name(), "ogr", options)
        # The pools of earlier filters and of removed layers are closed only by a deferred deletion.
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        action()
    finally:
        for layer, source, provider, subset in sources:
            layer.setDataSource(source, layer.name(), provider, options)
            if layer.subsetString() != subset:
                layer.setSubsetString(subset)


class _Errand(QObject):
    """Work for another thread. It can be called off until it starts."""

    #: Nothing else refers to an errand that was called off while it waits in the event queue.
    waiting: set[_Errand] = set()  # noqa: RUF012

    def __init__(self, work: Callable[[], None]) -> None:
        super().__init__()
        self._work = work
        self.outcome: Future[None] = Future()

    def send(self, thread: QThread) -> None:
        _Errand.waiting.add(self)
        self.moveToThread(thread)
        QMetaObject.invokeMethod(self, "run", Qt.ConnectionType.QueuedConnection)

    @pyqtSlot()
    def run(self) -> None:
        _Errand.waiting.discard(self)
        if self.outcome.set_running_or_notify_cancel():
            try:
                self._work()
            except Exception as error:
                self.outcome.set_exception(error)
            else:
                self.outcome.set_result(None)
