"""Times the documents of a city's design. Run: scripts/python benchmarks/documents.py [CASE] [FOLDER]

It sizes porto-alegre-city (7,282 pipes) briefly, then times one `checkdesign` under NBR 12218 with every output.
It fails if that takes a minute or more, or prices the design otherwise than sizing did. FOLDER keeps the files.
"""

import math
import resource
import sys
import tempfile
import time
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

from waterwright.algorithms.check_design import CheckDesign
from waterwright.algorithms.size_pipes import SizePipes

CASES = Path(__file__).resolve().parents[2] / "shared" / "benchmarks"
MOST_SECONDS, SIZING_SECONDS = 60, 10


def run(algorithm, parameters):
    return algorithm.run(parameters, QgsProcessingContext(), QgsProcessingFeedback(), {}, False)[0]


def main(case, folder):
    design = str(folder / "design.gpkg")
    given = {"CATALOG": str(case / "catalog.csv"), "MIN_PRESSURE": 10, "MAX_UNIT_HEADLOSS": 10, "CRS": "EPSG:31982"}
    search = {"NETWORK": str(case / "network.inp"), "TIME_LIMIT": SIZING_SECONDS, "OUTPUT_NETWORK": design}
    sized = run(SizePipes().create(), {**given, **search})
    check = CheckDesign().create()
    outputs = {
        output.name(): folder / f"{output.name().lower()}.{output.defaultFileExtension()}"
        for output in check.destinationParameterDefinitions()
    }
    budget = {"CURRENCY": "R$", "OVERHEAD_RATE": 25, "TRENCH_WIDTH": 0.6, "TRENCH_DEPTH": 1.1}
    files = {name: str(path) for name, path in outputs.items()}
    start = time.perf_counter()
    checked = run(check, {**given, "NETWORK": design, "STANDARD": "NBR 12218", **budget, **files})
    seconds = time.perf_counter() - start
    for path in outputs.values():
        print(f"{path.name:24}{path.stat().st_size / 1e6:8.2f} MB")
    print(f"cost {checked['TOTAL_COST']:,.2f} (sizing gave {sized['TOTAL_COST']:,.2f})")
    print(f"{checked['VIOLATIONS']} limits broken, static pressure {checked['STATIC_PRESSURE']:.1f} m")
    print(f"{seconds:.1f} s, peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    return seconds < MOST_SECONDS and math.isclose(checked["TOTAL_COST"], sized["TOTAL_COST"], rel_tol=1e-9)


if __name__ == "__main__":
    application = QgsApplication([], True)
    application.initQgis()
    with tempfile.TemporaryDirectory() as scratch:
        name, kept = sys.argv[1:2] or ["porto-alegre-city"], sys.argv[2:3] or [scratch]
        sys.exit(0 if main(CASES / name[0], Path(kept[0]).resolve()) else 1)
