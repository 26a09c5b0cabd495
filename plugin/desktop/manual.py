"""A window that shows the manual."""

from __future__ import annotations

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtWidgets import QDialog, QPushButton, QTextBrowser, QVBoxLayout, QWidget

from ...core.text import tr
from ..resources import ROOT


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Waterwright manual"))
        self.resize(1060, 760)
        pages, contents = QTextBrowser(self), QPushButton(tr("Contents"), self)
        pages.setOpenExternalLinks(True)
        pages.setSource(QUrl.fromLocalFile(str(ROOT / "README.md")))
        contents.clicked.connect(pages.home)
        layout = QVBoxLayout(self)
        layout.addWidget(pages)
        layout.addWidget(contents)
