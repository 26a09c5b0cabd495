"""The Processing provider: the one place that lists the algorithms."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..core import VERSION
from .desktop.dependencies import missing_from_host
from .resources import icon, icon_path


class WaterwrightProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "waterwright"

    def name(self) -> str:
        return "Waterwright"

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return icon("waterwright")

    def svgIconPath(self) -> str:
        return icon_path("waterwright")

    def warningMessage(self) -> str:
        return missing_from_host()

    def loadAlgorithms(self) -> None:
        from ..algorithms.install_packages import InstallPackages

        self.addAlgorithm(InstallPackages())
        if not missing_from_host():
            self._load_analyses()

    def _load_analyses(self) -> None:
        from ..algorithms.build_network import BuildNetwork
        from ..algorithms.calibrate_roughness import CalibrateRoughness
        from ..algorithms.check_design import CheckDesign
        from ..algorithms.check_network import CheckNetwork
        from ..algorithms.design_zones import DesignZones
        from ..algorithms.export_inp import ExportInp
        from ..algorithms.import_inp import ImportInp
        from ..algorithms.locate_faults import LocateFaults
        from ..algorithms.place_loggers import PlaceLoggers
        from ..algorithms.schedule_pumps import SchedulePumps
        from ..algorithms.simulate import Simulate
        from ..algorithms.size_boosters import SizeBoosters
        from ..algorithms.size_pipes import SizePipes
        from ..algorithms.size_tradeoff import SizeTradeoff

        for algorithm in (
            ImportInp,
            ExportInp,
            BuildNetwork,
            CheckNetwork,
            Simulate,
            SizePipes,
            SizeTradeoff,
            SizeBoosters,
            DesignZones,
            CheckDesign,
            CalibrateRoughness,
            LocateFaults,
            PlaceLoggers,
            SchedulePumps,
        ):
            self.addAlgorithm(algorithm())
