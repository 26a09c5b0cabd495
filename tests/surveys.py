"""Simulated field surveys, measured with EPANET's own toolkit."""

import itertools
from dataclasses import replace

import numpy as np
from epanet import toolkit

from networks import reference
from waterwright.core.calibration import Observation
from waterwright.core.network.inp_reader import parse_inp

TANK_TOWN = """[JUNCTIONS]
A 10 12 day
B 12 9 day
C 8 10 day
D 5 6 day
[RESERVOIRS]
R 62
[TANKS]
T 48 3 0 9 16 0
[PIPES]
1 R A 900 250 120
2 A B 700 150 120
3 A C 800 150 120
4 B C 500 100 120
5 B T 600 150 120
6 C D 700 125 120
[PATTERNS]
day 0.5 0.8 1.4 1.2 0.9 0.7
[TIMES]
Duration 6:00
Start ClockTime 10 PM
[OPTIONS]
Units LPS
Demand Multiplier 1.2
Accuracy 0.00001
[COORDINATES]
R 0 0
A 900 0
B 1600 0
C 1400 -500
D 2100 -500
T 2200 0
"""
GROUPS = {"1": "trunk", "2": "old", "3": "new", "4": "old", "5": "old", "6": "new"}
TRUTH = {"trunk": 105.0, "old": 85.0, "new": 135.0}


def tank_town(duration="6:00"):
    return parse_inp(TANK_TOWN.replace("6:00", duration))


def district(hours=0, more=""):
    """A grid of 5 by 5 junctions, fed at a corner. Its eastward pipes in the second column start at an open TCV."""
    lines = ["[RESERVOIRS]\nR 60\n[PIPES]\nmain R J00 300 250 120\n[COORDINATES]\nR -300 0"]
    for x, y in itertools.product(range(5), repeat=2):
        at, east = f"J{x}{y}", f"K{y}" if x == 1 else f"J{x}{y}"
        lines.append(
            f"[JUNCTIONS]\n{at} {x + y} 1.6 {'homes' if y < 3 else 'works'}\n[COORDINATES]\n{at} {300 * x} {300 * y}"
        )
        if x == 1:
            lines.append(f"K{y} 340 {300 * y}\n[JUNCTIONS]\nK{y} 0 0\n[VALVES]\nV{y} {at} K{y} 100 TCV 0")
        lines.append("[PIPES]")
        lines += [f"E{x}{y} {east} J{x + 1}{y} 300 {100 if y else 150} 120"] * (x < 4)
        lines += [f"N{x}{y} {at} J{x}{y + 1} 300 {100 if x else 150} 120"] * (y < 4)
    lines.append("[PATTERNS]\nhomes 1 0.4 0.7 1.3 0.9 1.2\nworks 1 1.3 1.2 0.3 0.2 0.6")
    return parse_inp("\n".join([*lines, f"[TIMES]\nDURATION {hours}\n[OPTIONS]\nUNITS LPS", more]))


#: Every other junction of `district`.
GAUGES = [f"J{x}{y}" for x in range(5) for y in range(5) if (x + y) % 2 == 0]


def altered(network, **changes):
    """Each keyword names an element, and gives its new fields."""
    kinds = ("junctions", "pipes", "valves")
    return replace(network, **{k: [replace(e, **changes.get(e.name, {})) for e in getattr(network, k)] for k in kinds})


def with_offsets(observations, deviation, seed):
    random = np.random.default_rng(seed + 1000)
    offsets = {name: random.normal(0, deviation) for name in dict.fromkeys(o.name for o in observations)}
    return tuple(replace(o, value=o.value + offsets[o.name]) for o in observations)


def plan(quantity, names, times=(0,), extra=None):
    return [Observation(name, quantity, 0.0, time, extra=extra) for time in times for name in names]


def measured(network, groups, truth, planned, step=None):
    """`planned` with the values of the network whose groups have the `truth`. `step` is the hydraulic step."""
    pipes = [replace(pipe, roughness=truth.get(groups.get(pipe.name), pipe.roughness)) for pipe in network.pipes]
    found = {}
    for test in {o.extra and (o.time, *o.extra) for o in planned}:
        wanted = [o for o in planned if (o.extra and (o.time, *o.extra)) == test]
        with reference(replace(network, pipes=pipes)) as epanet:
            project = epanet.project
            toolkit.setoption(project, toolkit.ACCURACY, 1e-6)
            if step:
                toolkit.settimeparam(project, toolkit.HYDSTEP, step)
            toolkit.initH(project, 10)
            while True:
                time = toolkit.runH(project)
                if test and time == test[0]:
                    toolkit.addpattern(project, "hydrant")
                    flow = test[2] / toolkit.getoption(project, toolkit.DEMANDMULT)
                    toolkit.adddemand(project, toolkit.getnodeindex(project, test[1]), flow, "hydrant", "")
                    toolkit.runH(project)
                found |= {o: _read(project, o) for o in wanted if o.time == time}
                if not toolkit.nextH(project):
                    break
    return tuple(replace(o, value=found[o]) for o in planned)


def _read(project, observation):
    if observation.quantity == "flow":
        return toolkit.getlinkvalue(project, toolkit.getlinkindex(project, observation.name), toolkit.FLOW)
    node = toolkit.getnodeindex(project, observation.name)
    if observation.quantity == "level":
        head, floor = (toolkit.getnodevalue(project, node, value) for value in (toolkit.HEAD, toolkit.ELEVATION))
        return head - floor
    return toolkit.getnodevalue(project, node, toolkit.HEAD if observation.quantity == "head" else toolkit.PRESSURE)


def noisy(observations, deviation, seed):
    random = np.random.default_rng(seed)
    return tuple(replace(o, value=o.value + random.normal(0, deviation)) for o in observations)


def holds(result, truth):
    """For each group, whether its interval holds the truth."""
    return [estimate.low <= truth[estimate.group] <= estimate.high for estimate in result.estimates]
