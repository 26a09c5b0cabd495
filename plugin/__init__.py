"""The QGIS side: the provider, layers to and from networks, outputs and styles."""
