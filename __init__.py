"""Waterwright: least-cost design of water networks, as QGIS Processing algorithms."""

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. The import is late so that `core` works without QGIS."""
    from .plugin.desktop.main import WaterwrightPlugin

    return WaterwrightPlugin(iface)
