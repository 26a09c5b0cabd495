"""The plugin in the QGIS window: its menu, its packages, the example and the manual."""
