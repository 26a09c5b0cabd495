"""Small models, and EPANET's own Python toolkit as a reference that shares no code with the plugin."""

import itertools
import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from epanet import toolkit

from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.network.inp_writer import format_inp
from waterwright.core.sizing import Size

LINE = """[JUNCTIONS]
A 10 5
B 12 3
[RESERVOIRS]
R 60
[PIPES]
1 R A 500 150 120
2 A B 400 100 120
[OPTIONS]
UNITS LPS
"""

EVERYTHING = """[TITLE]
Every section
[JUNCTIONS]
A 10.123456789012 5 day ;first
B 12 3
C 8 2
D 5 1
E 4 1
F 3 1
G 3 1
H 2 1
I 2 1
J 2 1
São 1 0.5
[RESERVOIRS]
R 20 tide
[TANKS]
T 55 3 0.5 6 12 0 volume YES
U 54 3 0 7 15 2.5
[PIPES]
1 A B 500.000000001 200 120 1.5 Open ;main
2 B T 400 150 110
3 B C 300 150 100 0 CV
4 A C 300 100 100 Closed
5 C U 900 100 130
6 C F 900 50 130
7 C G 900 50 130
8 J São 90 80 130
[PUMPS]
P R A HEAD lift SPEED 1.05 ;duty
Q R A POWER 2 PATTERN tide
S R A HEAD lift
[VALVES]
V1 C D 100 PRV 20 0.3
V2 C E 100 TCV 7
V3 C F 100 FCV 0.4
V4 C G 100 PSV 10
V5 C H 100 PBV 3
V6 C I 100 GPV loss
V7 C J 100 PCV 60 2 opening
[TAGS]
NODE A north
LINK 1 iron
[DEMANDS]
B 1.25 day ;homes
B 0.75 ;school
[STATUS]
S Closed
V2 Open
V1 22.5
[PATTERNS]
;Households
day 0.5 0.8 1.1 1.4 1.2 1 0.9
day 0.7
tide 1 1.01
[CURVES]
;PUMP: the duty point
lift 25 42
volume 0 0
volume 7 700
loss 0 0
loss 10 4
opening 0 0
opening 100 100
efficiency 25 71
[CONTROLS]
LINK 4 OPEN AT TIME 3
LINK P CLOSED IF NODE T ABOVE 5.5
[RULES]
RULE night
IF SYSTEM CLOCKTIME >= 11 AM
AND TANK T LEVEL BELOW 5
THEN PUMP S STATUS IS OPEN
PRIORITY 2
[ENERGY]
Global Efficiency 70
Global Price 0.12
Demand Charge 3
Pump P Efficiency efficiency
Pump P Price 0.2
Pump P Pattern day
[EMITTERS]
E 0.05
[LEAKAGE]
2 1.5 0.01
[QUALITY]
R 0.8
[SOURCES]
A MASS 12 day
[REACTIONS]
Order Bulk 1
Global Bulk -0.5
Bulk 1 -0.3
Wall 2 -0.1
Tank T -0.2
[MIXING]
T 2COMP 0.4
[TIMES]
Duration 8:00
Hydraulic Timestep 30 MIN
Pattern Timestep 1:00
Pattern Start 1:00
Start ClockTime 6 AM
[REPORT]
Status No
[OPTIONS]
Units LPS
Headloss H-W
Specific Gravity 0.998
Demand Multiplier 1.1
Quality Chlorine mg/L
Accuracy 0.00001
[COORDINATES]
A 333000.123456789 7394000.987654321
B 333100 7394000
[VERTICES]
1 333050.5 7394010.25
[LABELS]
333000 7394000 "The works"
[BACKDROP]
UNITS Meters
[END]
"""

SIZES = (Size(80, 11), Size(100, 16), Size(150, 29), Size(200, 47))
US_SIZES = (Size(3, 3.4), Size(4, 5), Size(6, 9), Size(8, 14))


def small_network(seed, loops=1, junctions=4, formula="H-W", us=False, sources=1, minor_loss=0):
    """A random tree from a reservoir, with `loops` more pipes and one for each further source."""
    random = np.random.default_rng(seed)
    length, flow, diameter = (3.28, 15.85, 6) if us else (1, 1, 150)
    roughness = {"H-W": 120, "D-W": 0.1, "C-M": 0.011}[formula]
    names = [f"J{index}" for index in range(junctions)]
    ends = [("R0", "J0"), *((names[random.integers(index)], names[index]) for index in range(1, junctions))]
    spare = [pair for pair in itertools.combinations(names, 2) if pair not in ends]
    ends += [spare[index] for index in random.permutation(len(spare))[:loops]]
    ends += [(f"R{index}", names[-index]) for index in range(1, sources)]
    lines = ["[JUNCTIONS]"]
    lines += [f"{n} {random.uniform(0, 15) * length} {random.uniform(12, 40) / junctions * flow}" for n in names]
    lines += ["[RESERVOIRS]", *(f"R{index} {(48 - 3 * index) * length}" for index in range(sources)), "[PIPES]"]
    lines += [
        f"P{index} {start} {end} {random.uniform(300, 900) * length} {diameter} {roughness} {minor_loss}"
        for index, (start, end) in enumerate(ends)
    ]
    lines += ["[OPTIONS]", f"UNITS {'GPM' if us else 'LPS'}", f"HEADLOSS {formula}", "ACCURACY 0.00001"]
    return parse_inp("\n".join(lines))


class Reference:
    """A project of `epanet.toolkit`, or of another `engine` with its functions."""

    def __init__(self, project, engine=toolkit):
        self.project, self.engine = project, engine
        self.nodes = range(1, engine.getcount(project, toolkit.NODECOUNT) + 1)
        self.links = range(1, engine.getcount(project, toolkit.LINKCOUNT) + 1)

    def of_nodes(self, value):
        return np.array([self.engine.getnodevalue(self.project, node, value) for node in self.nodes])

    def of_links(self, value):
        return np.array([self.engine.getlinkvalue(self.project, link, value) for link in self.links])

    def solve(self, diameters=()):
        """`diameters` are those of the first links; zero closes one."""
        for link, diameter in enumerate(diameters, 1):
            self.engine.setlinkvalue(self.project, link, toolkit.INITSTATUS, float(diameter > 0))
            if diameter:
                self.engine.setlinkvalue(self.project, link, toolkit.DIAMETER, diameter)
        self.engine.initH(self.project, 10)
        self.engine.runH(self.project)
        return self

    def history(self, value=toolkit.HEAD, until=np.inf):
        """{time: values} at every step, with the nodes in the order of their names."""
        order = np.argsort([self.engine.getnodeid(self.project, node) for node in self.nodes])
        self.engine.initH(self.project, 10)
        found = {}
        while True:
            time = self.engine.runH(self.project)
            found[time] = self.of_nodes(value)[order]
            if time >= until or not self.engine.nextH(self.project):
                return found


@contextmanager
def reference(model, engine=toolkit):
    """`model` is a network, or the bytes of an INP file."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder, "model.inp")
        path.write_bytes(model if isinstance(model, bytes) else format_inp(model).encode())
        project = engine.createproject()
        engine.open(project, str(path), str(path.with_suffix(".rpt")), "")
        engine.openH(project)
        try:
            yield Reference(project, engine)
        finally:
            engine.closeH(project)
            engine.close(project)
            engine.deleteproject(project)


def meets(solved, network, limits, tolerance=0.0):
    """Whether a solved `Reference` is within the limits."""
    for junction, pressure in zip(network.junctions, solved.of_nodes(toolkit.PRESSURE)):
        least, most = limits.by_node.get(junction.name, (None, None))
        least, most = least or limits.min_pressure, most or limits.max_pressure or np.inf
        if not least - tolerance <= pressure <= most + tolerance:
            return False
    velocity = solved.of_links(toolkit.VELOCITY)
    loss = 1000 * solved.of_links(toolkit.HEADLOSS) / solved.of_links(toolkit.LENGTH)
    return (
        velocity.min() >= (limits.min_velocity or 0) - tolerance
        and velocity.max() <= (limits.max_velocity or np.inf) + tolerance
        and loss.max() <= (limits.max_unit_headloss or np.inf) + tolerance
    )


def cheapest_by_enumeration(network, catalog, limits, pipe_names=None):
    """Tries every design, cheapest first. None if none is feasible."""
    options = [
        [(size.unit_cost * pipe.length, size.diameter) for size in catalog]
        if pipe_names is None or pipe.name in pipe_names
        else [(0, pipe.diameter)]
        for pipe in network.pipes
    ]
    designs = sorted((sum(c for c, _ in design), [d for _, d in design]) for design in itertools.product(*options))
    with reference(network) as epanet:
        return next((cost for cost, diameters in designs if meets(epanet.solve(diameters), network, limits)), None)
