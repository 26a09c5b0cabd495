"""A window that shows the manual."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtWidgets import QDialog, QPushButton, QTextBrowser, QVBoxLayout, QWidget

from ...core.text import tr
from ..resources import ROOT

_CONTENTS = ROOT / "README.md"


def first_page(locale: str) -> Path:
    """The tutorial in the user's language, where there is one."""
    page = ROOT / "docs" / f"tutorial.{locale[:2]}.md"
    return page if page.exists() else _CONTENTS


class Manual(QDialog):
    def __init__(self, parent: QWidget, locale: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Waterwright manual"))
        self.resize(1060, 760)
        pages, contents = QTextBrowser(self), QPushButton(tr("Contents"), self)
        pages.setOpenExternalLinks(True)
        pages.setSource(QUrl.fromLocalFile(str(first_page(locale))))
        contents.clicked.connect(lambda: pages.setSource(QUrl.fromLocalFile(str(_CONTENTS))))
        layout = QVBoxLayout(self)
        layout.addWidget(pages)
        layout.addWidget(contents)
