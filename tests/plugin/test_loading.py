from gis import PLUGIN
from qgis.core import QgsApplication


def test_the_plugin_unloads_cleanly_and_loads_again():
    registry = QgsApplication.processingRegistry()
    for _ in range(2):
        PLUGIN.initProcessing()
        assert {"simulate", "sizepipes"} <= {
            found.name() for found in registry.providerById("waterwright").algorithms()
        }
        PLUGIN.unload()
        assert registry.providerById("waterwright") is None
        assert registry.algorithmById("waterwright:sizepipes") is None


def test_every_algorithm_has_an_icon_and_every_parameter_a_tip():
    PLUGIN.initProcessing()
    for algorithm in QgsApplication.processingRegistry().providerById("waterwright").algorithms():
        assert not algorithm.icon().pixmap(16).isNull()
        assert all(parameter.help() for parameter in algorithm.parameterDefinitions())
