"""Makes the project's layers let go of their files for a moment: Windows can't replace a file that is open."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import Callable

from qgis.core import QgsDataProvider, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QCoreApplication, QEvent

from ..reading.table_reader import layer_file
from .errands import in_thread


def while_released(project: QgsProject, files: Collection[Path], action: Callable[[], None]) -> bool:
    """Does `action` in the project's thread, with its layers of these files closed. False if it was never done."""
    return in_thread(project.thread(), lambda: _release_for(project, files, action))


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
