"""How long each algorithm goes on after Cancel, on large inputs: scripts/python benchmarks/cancelling.py

Each is cancelled at several moments. The wait includes writing whatever the cancelled run keeps.
"""

import tempfile
import threading
import time
from pathlib import Path

from cases import SHARED, city, table
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingException, QgsProcessingFeedback

from waterwright.core.network.inp_writer import write_inp
from waterwright.core.simulation import simulate
from waterwright.plugin.provider import WaterwrightProvider

MOMENTS = (0.1, 1, 3, 8)
VALID, KL = SHARED / "networks" / "valid", SHARED / "benchmarks" / "kl"
LARGE = VALID / "BWSN_Network_2.inp"


def cases(folder):
    """As (algorithm, what it runs on, parameters)."""
    package = folder / "large.gpkg"
    wait_after_cancelling("importinp", {"NETWORK": LARGE, "CRS": "EPSG:31983", "OUTPUT": package}, 600)
    drawing = {"MAINS": f"{package}|layername=pipes", "SOURCES": f"{package}|layername=reservoirs"}
    layers = {f"OUTPUT_{name}": folder / f"{name}.gpkg" for name in ("NODES", "LINKS")}
    layers["OUTPUT_REPORT"] = folder / "report.html"
    pumps = {"NETWORK": VALID / "d-town.inp", "ENERGY_PRICE": 0.1, "DURATION": "24:00", **layers}
    return [
        ("importinp", LARGE.stem, {"NETWORK": LARGE, "OUTPUT": folder / "imported.gpkg"}),
        ("exportinp", LARGE.stem, {"NETWORK": package, "OUTPUT_INP": folder / "exported.inp"}),
        ("checknetwork", LARGE.stem, {"NETWORK": package, "OUTPUT": folder / "problems.gpkg"}),
        ("buildnetwork", LARGE.stem, {**drawing, "ELEVATION": 0, "TOTAL_DEMAND": 50, "OUTPUT": folder / "built.gpkg"}),
        ("simulate", LARGE.stem, {"NETWORK": LARGE, **layers}),
        ("schedulepumps", "d-town", pumps),
        *searches(folder, "kl", 1, layers),
        *searches(folder, "ten copies of kl", 10, layers),
    ]


def searches(folder, title, copies, layers):
    network, model, survey = city(copies).network, folder / f"{title}.inp", folder / f"{title}.csv"
    write_inp(network, model)
    pressures = zip(network.junctions[::50], simulate(network).state.pressure[::50])
    survey.write_text("name,pressure\n" + "".join(f"{node.name},{value - 1:.2f}\n" for node, value in pressures))
    sizing = {"NETWORK": model, "CATALOG": KL / "catalog.csv", "MIN_PRESSURE": 30, **layers}
    return [
        ("sizepipes", title, sizing),
        ("sizeboosters", title, {**sizing, "ENERGY_PRICE": 0.1}),
        ("sizetradeoff", title, sizing),
        ("calibrateroughness", title, {"NETWORK": model, "OBSERVATIONS": survey, **layers}),
        ("locatefaults", title, {"NETWORK": model, "OBSERVATIONS": survey, "OUTPUT_REPORT": layers["OUTPUT_REPORT"]}),
        ("placeloggers", title, {"NETWORK": model, "COUNT": 10, "OUTPUT_REPORT": layers["OUTPUT_REPORT"]}),
    ]


def wait_after_cancelling(name, parameters, moment):
    """Negative if the run ended before that moment."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"waterwright:{name}")
    parameters = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
    feedback, start = QgsProcessingFeedback(), time.monotonic()
    timer = threading.Timer(moment, feedback.cancel)
    timer.start()
    try:
        algorithm.run(parameters, QgsProcessingContext(), feedback, {}, False)
    except QgsProcessingException as error:
        if "Cancelled" not in str(error):
            raise
    finally:
        timer.cancel()
    return time.monotonic() - start - moment


if __name__ == "__main__":
    application, provider = QgsApplication([], False), WaterwrightProvider()
    application.initQgis()
    application.processingRegistry().addProvider(provider)
    with tempfile.TemporaryDirectory() as scratch:
        rows = [
            [f"`{name}`", title, max(wait_after_cancelling(name, given, moment) for moment in MOMENTS)]
            for name, title, given in cases(Path(scratch))
        ]
    table(["algorithm", "network", "longest wait (s)"], rows)
