"""The engineering. Nothing here imports QGIS or Qt."""

VERSION = "0.1.0"
