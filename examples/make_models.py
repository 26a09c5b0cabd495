"""Saves the example models as files, in English: scripts/python examples/make_models.py"""

from pathlib import Path

from qgis.core import QgsApplication

from waterwright.plugin.desktop.example_models import example_models
from waterwright.plugin.provider import WaterwrightProvider

if __name__ == "__main__":
    application, provider = QgsApplication([], False), WaterwrightProvider()
    application.initQgis()
    application.processingRegistry().addProvider(provider)
    for model in example_models():
        model.toFile(str(Path(__file__).parent / "models" / f"{model.name().lower().replace(' ', '_')}.model3"))
