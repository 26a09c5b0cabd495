"""Offers, in QGIS's message bar, to install what is missing."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingContext, QgsProcessingFeedback
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QPushButton

from ...core.text import tr
from ..compat import WARNING
from . import dependencies

_TITLE = "Waterwright"


class Offer:
    def __init__(self, bar: Any) -> None:
        self._bar, self._item = bar, None
        self._task: QgsProcessingAlgRunnerTask | None = None
        self._context, self._feedback = QgsProcessingContext(), QgsProcessingFeedback()

    def show(self) -> None:
        if advice := dependencies.missing_from_host():
            self._bar.pushMessage(_TITLE, advice, WARNING, 0)
        elif wanted := dependencies.missing():
            text = tr(
                "It needs {packages}. They will be downloaded into your QGIS profile.",
                packages=", ".join(pins[0] for pins in wanted),
            )
            self._item = item = self._bar.createMessage(_TITLE, text)
            button = QPushButton(tr("Install"), item)
            button.clicked.connect(self._accept)
            item.layout().addWidget(button)
            self._bar.pushWidget(item, WARNING, 0)

    def withdraw(self) -> None:
        if self._item is not None and not sip.isdeleted(self._item):
            self._bar.popWidget(self._item)
        if self._task is not None and not sip.isdeleted(self._task):
            self._task.cancel()
            self._task.waitForFinished()
        self._item = self._task = None

    def _accept(self) -> None:
        self.withdraw()
        self._feedback = QgsProcessingFeedback()
        algorithm = QgsApplication.processingRegistry().algorithmById("waterwright:installpackages")
        self._task = QgsProcessingAlgRunnerTask(algorithm, {}, self._context, self._feedback)
        self._task.executed.connect(self._finished)
        QgsApplication.taskManager().addTask(self._task)

    def _finished(self, succeeded: bool, results: Any) -> None:
        if succeeded:
            self._bar.pushSuccess(_TITLE, tr("Ready. The analyses are in the Processing Toolbox."))
        elif not self._feedback.isCanceled():
            self.show()
            self._bar.pushMessage(_TITLE, self._feedback.textLog().strip().splitlines()[-1], WARNING, 0)
