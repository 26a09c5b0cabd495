"""Makes the example town's pumped variant from its layers: scripts/python examples/make_pumped_town.py"""

import json
import math
import random
import tempfile
from pathlib import Path
from urllib.parse import quote

from epanet import toolkit
from make_town import LOGGERS, NOISE, TRUE_ROUGHNESS

FOLDER = Path(__file__).parent / "town"
#: The town's reservoir becomes the tank on the ridge. The water now comes from an intake north of the town.
RENAMED = {"R1": "Ridge"}
SITES = {"Intake": (612_800, 7_669_330), "Works": (612_920, 7_669_060), "Hill": (613_840, 7_668_730)}
#: Name, start, end and diameter in mm.
NEW_PIPES = (("Rising", "Works", "J23", 252.0), ("Inlet", "J25", "Hill", 156.4), ("Outlet", "Hill", "H4", 97.8))
TARIFF = "time,end,price\n21:00,18:00,0.45\n18:00,21:00,2.10\n"
#: EPANET must meet a node before the links that use it.
STORAGE = """[RESERVOIRS]
Intake 886

[TANKS]
;Name Elevation Level Least Most Diameter Volume
Ridge 935 3.5 0.5 6 20 0
Hill 934 3.5 0.5 8 12 0
"""
OPERATION = """[PUMPS]
Pump Intake Works HEAD lift

[CURVES]
lift 90 60
efficiency 40 58
efficiency 90 78
efficiency 130 62

[PATTERNS]
day 0.5 0.45 0.4 0.4 0.45 0.65 1 1.25 1.3 1.25 1.25 1.3
day 1.35 1.3 1.2 1.15 1.15 1.25 1.4 1.4 1.2 1 0.8 0.6

[CONTROLS]
LINK Pump OPEN IF NODE Ridge BELOW 3
LINK Pump CLOSED IF NODE Ridge ABOVE 4.5

[ENERGY]
Pump Pump Efficiency efficiency

[TIMES]
Duration 24:00
Hydraulic Timestep 1:00
Pattern Timestep 1:00

[OPTIONS]
Units LPS
Headloss H-W
Pattern day
"""


def features(layer):
    collection = json.loads((FOLDER / f"{layer}.geojson").read_text(encoding="utf-8"))
    return [(feature["properties"], feature["geometry"]["coordinates"]) for feature in collection["features"]]


def materials():
    return {pipe["name"]: pipe["material"] for pipe, _ in features("pipes")} | {name: "PVC" for name, *_ in NEW_PIPES}


def model():
    junctions = features("junctions")
    points = {RENAMED.get(node["name"], node["name"]): tuple(at) for node, at in junctions + features("reservoirs")}
    points |= SITES
    names = {point: name for name, point in points.items()}
    pipes = [(pipe["name"], line, pipe["diameter"], pipe["roughness"]) for pipe, line in features("pipes")]
    pipes += [(name, [points[start], points[end]], diameter, 130.0) for name, start, end, diameter in NEW_PIPES]
    lines = ["[TITLE]", "The example town, with a pump and two tanks", "", "[JUNCTIONS]"]
    lines += [f"{node['name']} {node['elevation']} {node['demand']}" for node, _ in junctions]
    lines += ["Works 889 0", "", STORAGE, "[PIPES]"]
    for name, line, diameter, roughness in pipes:
        length = sum(map(math.dist, line, line[1:]))
        lines.append(f"{name} {names[tuple(line[0])]} {names[tuple(line[-1])]} {length:.1f} {diameter} {roughness}")
    lines += ["", OPERATION, "[COORDINATES]", ";CRS EPSG:31983"]
    lines += [f"{name} {x} {y}" for name, (x, y) in points.items()]
    lines += ["", "[VERTICES]", *(f"{name} {x} {y}" for name, line, *_ in pipes for x, y in line[1:-1])]
    lines += [f";STREET {pipe['name']} <{quote(pipe['street'], ' ')}>" for pipe, _ in features("pipes")]
    lines += ["", "[TAGS]", *(f"LINK {name} {material.replace(' ', '_')}" for name, material in materials().items())]
    return "\n".join([*lines, "", "[END]", ""])


def readings():
    """Simulated: pressures from EPANET with the true roughness, and noise, every three hours."""
    chance, project, rows = random.Random(13), toolkit.createproject(), ["name,time,pressure"]
    with tempfile.TemporaryDirectory() as folder:
        toolkit.open(project, str(FOLDER / "pumped.inp"), str(Path(folder, "report")), "")
        for name, material in materials().items():
            link = toolkit.getlinkindex(project, name)
            toolkit.setlinkvalue(project, link, toolkit.ROUGHNESS, TRUE_ROUGHNESS[material])
        toolkit.openH(project)
        toolkit.initH(project, 0)
        while True:
            hour, rest = divmod(toolkit.runH(project), 3600)
            for name in () if rest or hour % 3 else LOGGERS:
                pressure = toolkit.getnodevalue(project, toolkit.getnodeindex(project, name), toolkit.PRESSURE)
                rows.append(f"{name},{hour}:00,{pressure + chance.gauss(0, NOISE):.2f}")
            if not toolkit.nextH(project):
                break
        toolkit.deleteproject(project)
    return "\n".join([*rows, ""])


if __name__ == "__main__":
    (FOLDER / "pumped.inp").write_text(model(), encoding="utf-8")
    (FOLDER / "tariff.csv").write_text(TARIFF, encoding="utf-8")
    (FOLDER / "pumped_simulated_readings.csv").write_text(readings(), encoding="utf-8")
