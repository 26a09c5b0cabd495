"""A small pumped model, and its schedules as EPANET's own toolkit runs and prices them."""

import itertools
import re
import tempfile
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from epanet import toolkit

from networks import reference

#: Six periods of four hours. The pump gives about twice the demand, and a period moves the level by about 1 m.
PUMPED = """[JUNCTIONS]
A 0 0
B 10 10 day
[RESERVOIRS]
R 0
[TANKS]
T 40 3 0 6 14 0
[PIPES]
1 A T 300 200 130
2 T B 300 200 130
[PUMPS]
P R A HEAD lift
[CURVES]
lift 22 44
efficiency 10 50
efficiency 30 80
[PATTERNS]
day 0.6 0.9 1.3 1.1 1.4 0.7
price 1 1.3 2 1.7 5 1.1
[ENERGY]
Global Price 0.1
Global Pattern price
[TIMES]
Duration 24:00
Hydraulic Timestep 1:00
Pattern Timestep 4:00
[OPTIONS]
Units LPS
Accuracy 0.00001
[COORDINATES]
R 0 0
A 100 0
T 400 0
B 700 0
"""
UNPRICED = PUMPED.replace("Global Price 0.1\nGlobal Pattern price\n", "")
TWINS = PUMPED.replace("lift 22", "lift 11").replace("P R A HEAD lift", "P R A HEAD lift\nQ R A HEAD lift")


def replay(epanet):
    """Times, tank levels and each pump's kW at every step, the kWh that each step uses, and whether all are served."""
    project = epanet.project
    tanks = [node - 1 for node in epanet.nodes if toolkit.getnodetype(project, node) == toolkit.TANK]
    pumps = [link - 1 for link in epanet.links if toolkit.getlinktype(project, link) == toolkit.PUMP]
    junctions = [node - 1 for node in epanet.nodes if toolkit.getnodetype(project, node) == toolkit.JUNCTION]
    toolkit.initH(project, 10)
    rows, served = [], True
    while not rows or toolkit.nextH(project):
        time = toolkit.runH(project)
        levels = epanet.of_nodes(toolkit.HEAD) - epanet.of_nodes(toolkit.ELEVATION)
        rows.append((time, levels[tanks], epanet.of_links(toolkit.ENERGY)[pumps]))
        demand, pressure, deficit = (
            epanet.of_nodes(value)[junctions] for value in (toolkit.DEMAND, toolkit.PRESSURE, toolkit.DEMANDDEFICIT)
        )
        served &= bool(all(pressure[demand > 0] >= 0) and all(deficit < 1e-3))
    times, levels, power = map(np.array, zip(*rows))
    energy = power * np.diff(times, append=times[-1])[:, None] / 3600
    return SimpleNamespace(times=times, levels=levels, power=power, energy=energy, served=served)


def replayed(path):
    with reference(Path(path).read_bytes()) as epanet:
        return replay(epanet)


def reported_cost(path):
    """The total of EPANET's energy report, which is for one day."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        project, report = toolkit.createproject(), Path(folder, "report.txt")
        toolkit.open(project, str(path), str(report), str(Path(folder, "results.bin")))
        toolkit.setreport(project, "ENERGY YES")
        toolkit.solveH(project)
        toolkit.saveH(project)
        toolkit.report(project)
        toolkit.close(project)
        toolkit.deleteproject(project)
        return float(re.search(r"Total Cost:\s+(\S+)", report.read_text())[1])


def starts(states):
    return sum(on and not before for before, on in zip([states[-1], *states], states))


def feasible_schedules(
    text, pumps="P", most_starts=6, floor=0.0, may_fill=False, prices=(0.1, 0.13, 0.2, 0.17, 0.5, 0.11)
):
    """{schedule: cost} for a variant of PUMPED, by running every schedule. Each pump has six states in a row.

    Timer controls switch the pumps, where the product uses patterns. A pump runs at the speed that the model gives it.
    """
    found, prices = {}, np.array([*prices, prices[0]])
    choices = [states for states in itertools.product((0, 1), repeat=6) if starts(states) <= most_starts]
    with reference(text.encode()) as epanet:
        project = epanet.project
        links = [toolkit.getlinkindex(project, pump) for pump in pumps]
        speeds = [toolkit.getlinkvalue(project, link, toolkit.INITSETTING) or 1.0 for link in links]
        own_controls = toolkit.getcount(project, toolkit.CONTROLCOUNT)
        for schedule in itertools.combinations_with_replacement(choices, len(pumps)):
            for control in range(toolkit.getcount(project, toolkit.CONTROLCOUNT), own_controls, -1):
                toolkit.deletecontrol(project, control)
            for link, speed, states in zip(links, speeds, schedule):
                for period, on in enumerate((*states, states[0])):
                    toolkit.addcontrol(project, toolkit.TIMER, link, on * speed, 0, period * 14400)
            run = replay(epanet)
            levels = run.levels[:, 0]
            if (
                run.served
                and levels[1:].min() > floor + 1e-4
                and (may_fill or levels.max() < 5.9999)
                and levels[-1] >= levels[0] - 1e-6
            ):
                found[sum(schedule, ())] = prices[run.times // 14400] @ run.energy.sum(axis=1)
    return found
