"""What QGIS loads and unloads."""

from __future__ import annotations

import gettext
from typing import Any

from qgis.core import QgsApplication, QgsProject

from ...core.text import set_translator, tr
from ..compat import QAction
from ..provider import WaterwrightProvider
from ..resources import ROOT, icon
from . import dependencies

_MENU = "&Waterwright"
_LANGUAGES = {"pt": "pt_BR", "es": "es"}


def speak(locale: str) -> None:
    """Use the translation for a locale such as pt_BR, or English where there is none."""
    if (language := _LANGUAGES.get(locale[:2])) is None:
        set_translator(str)
        return
    with (ROOT / "i18n" / f"{language}.mo").open("rb") as file:
        set_translator(gettext.GNUTranslations(file).gettext)


class WaterwrightPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: WaterwrightProvider | None = None
        self._actions: list[Any] = []
        self._offer: Any = None
        self._manual: Any = None

    def initProcessing(self) -> None:
        """All that `qgis_process` calls."""
        if self._provider is None:
            speak(QgsApplication.locale())
            dependencies.activate()
            self._provider = WaterwrightProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from .offer import Offer

        self.initProcessing()
        entries = {
            tr("Open the example town"): self._open_example,
            tr("Add the models to this project"): self._add_models,
            tr("Manual"): self._open_manual,
        }
        for title, slot in entries.items():
            action = QAction(icon("waterwright"), title)
            action.triggered.connect(slot)
            self._iface.addPluginToMenu(_MENU, action)
            self._actions.append(action)
        self._offer = Offer(self._iface.messageBar())
        self._offer.show()

    def unload(self) -> None:
        for action in self._actions:
            self._iface.removePluginMenu(_MENU, action)
        if self._offer is not None:
            self._offer.withdraw()
        if self._manual is not None:
            self._manual.deleteLater()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
        self._actions, self._offer, self._manual, self._provider = [], None, None, None

    def _open_example(self) -> None:
        from .example import load_example

        if self._iface.newProject(True):  # False if the user would not leave the open project.
            extent = load_example(QgsProject.instance()).extent()
            self._iface.mapCanvas().setExtent(extent.buffered(0.05 * extent.width()))
            self._iface.mapCanvas().refresh()
            self._offer.withdraw()
            self._offer.show()

    def _add_models(self) -> None:
        from .example import add_models

        if add_models():
            text = tr("The models are in the Processing Toolbox, under 'Project models'.")
            self._iface.messageBar().pushSuccess("Waterwright", text)

    def _open_manual(self) -> None:
        from .manual import Manual

        self._manual = self._manual or Manual(self._iface.mainWindow(), QgsApplication.locale())
        self._manual.show()
        self._manual.raise_()
