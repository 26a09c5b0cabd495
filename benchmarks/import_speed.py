"""Times `importinp` beside WNTR, and on ten times the network. Run: scripts/python benchmarks/import_speed.py

Each measurement has a process of its own. Its time leaves out the start of QGIS and the import of packages; its
peak memory includes them.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

NETWORK = Path(__file__).resolve().parents[2] / "shared" / "networks" / "valid" / "BWSN_Network_2.inp"
COPIES = 10


def importinp(source, target):
    from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

    from waterwright.algorithms.import_inp import ImportInp

    application = QgsApplication([], False)
    application.initQgis()
    algorithm, parameters = ImportInp().create(), {"NETWORK": source, "OUTPUT": f"{target}.gpkg"}
    start = time.perf_counter()
    algorithm.run(parameters, QgsProcessingContext(), QgsProcessingFeedback(), {}, False)
    return time.perf_counter() - start


def wntr(source, target):
    from wntr.network import WaterNetworkModel, write_inpfile

    start = time.perf_counter()
    write_inpfile(WaterNetworkModel(source), f"{target}.inp")
    return time.perf_counter() - start


def multiply(source, target):
    """Copies side by side, each with its own names and sources. Only the first keeps the controls."""
    from waterwright.core.network.elements import ELEMENT_KINDS, Node
    from waterwright.core.network.inp_reader import read_inp
    from waterwright.core.network.inp_writer import write_inp

    network = read_inp(source)
    eastings = [node.position[0] for node in network.nodes if node.position]
    width = 1.1 * (max(eastings) - min(eastings))

    def copied(element, copy):
        name = f"{element.name}_{copy}"
        if isinstance(element, Node):
            position = element.position and (element.position[0] + copy * width, element.position[1])
            return replace(element, name=name, position=position)
        ends = {end: f"{getattr(element, end)}_{copy}" for end in ("start_node", "end_node")}
        return replace(element, name=name, vertices=tuple((x + copy * width, y) for x, y in element.vertices), **ends)

    for elements in map(network.elements, ELEMENT_KINDS):
        elements += [copied(element, copy) for copy in range(1, COPIES) for element in elements]
    network.demands += [replace(d, junction=f"{d.junction}_{n}") for n in range(1, COPIES) for d in network.demands]
    write_inp(network, target)


def measure(task, source, target):
    """Seconds and megabytes; or None, and the last line of the error."""
    child = subprocess.run([sys.executable, __file__, task, str(source), str(target)], capture_output=True, text=True)
    return (None, child.stderr.splitlines()[-1]) if child.returncode else json.loads(child.stdout.splitlines()[-1])


def main():
    with tempfile.TemporaryDirectory() as folder:
        large = Path(folder, "large.inp")
        subprocess.run([sys.executable, __file__, "multiply", NETWORK, large], check=True, stdout=subprocess.DEVNULL)
        print("| task | network | time (s) | peak memory (MB) |\n|---|---|--:|--:|")
        for title, task, source, name in (
            ("`importinp`", "importinp", NETWORK, NETWORK.stem),
            ("WNTR, read and write", "wntr", NETWORK, NETWORK.stem),
            ("`importinp`", "importinp", large, f"{COPIES} copies of it"),
        ):
            seconds, memory = measure(task, source, Path(folder, f"{source.stem}_{task}"))
            figures = f"failed: {memory} | " if seconds is None else f"{seconds:.1f} | {memory:.0f}"
            print(f"| {title} | {name} | {figures} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    else:
        seconds = {"importinp": importinp, "wntr": wntr, "multiply": multiply}[sys.argv[1]](*sys.argv[2:])
        print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))
