"""The plan of a design as a QGIS print layout."""
