"""Has another thread do what only it may do."""

from __future__ import annotations

from concurrent.futures import Future, wait
from typing import Callable

from qgis.PyQt.QtCore import QMetaObject, QObject, Qt, QThread, pyqtSlot

#: Seconds. A script may be holding the thread until this run ends.
_PATIENCE = 10.0


def in_thread(thread: QThread, work: Callable[[], None]) -> bool:
    """Waits for the work, and raises its error. False if the thread never took it."""
    errand = _Errand(work)
    if QThread.currentThread() == thread:
        errand.run()
    else:
        errand.send(thread)
        if not wait([errand.outcome], _PATIENCE).done and errand.outcome.cancel():
            return False
    try:
        errand.outcome.result()
    finally:
        # An error's traceback leads back here. Collecting such a cycle, PyQt would cut other plugins' connections to
        # the project and layers in it.
        del errand.outcome
    return True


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
