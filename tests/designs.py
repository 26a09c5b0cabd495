"""Checks a design against every loading, and prices it, with EPANET's own toolkit and the published formulas."""

import itertools
from typing import NamedTuple

import numpy as np
import pytest
from epanet import toolkit

from networks import reference
from waterwright.core.search import Progress
from waterwright.core.sizing import Economics, Loading

#: The Grande Setor study's economics.
STUDY = Economics(0.2, 75, 20, 20, 12, 6)
#: The present cost of drawing a kW: each year's bill, grown and discounted.
PER_KW = sum(0.2 * 20 * 365 * 1.06 ** (year - 1) / 1.12**year for year in range(1, 21))
BASE = Loading("base")


class Watcher:
    """Feedback that cancels once a cost is announced at or below `enough`."""

    def __init__(self, enough):
        self.enough, self.progress = enough, Progress(self)

    def isCanceled(self):
        return False

    def setProgress(self, progress):
        assert 0 <= progress <= 100

    def setProgressText(self, text):
        if float(text.split()[-1].replace(",", "")) <= self.enough + 0.01:
            self.progress.cancel()


class Step(NamedTuple):
    """Each value is by name."""

    time: int
    head: dict
    pressure: dict
    demand: dict
    flow: dict
    velocity: dict
    headloss: dict


def kilowatts(flow, head, us=False):
    """From L/s and m, or gpm and ft."""
    return 9.81 * flow / 1000 * head / 0.75 * (3.785411784 / 60 * 0.3048 if us else 1)


def _load(project, loading):
    multiplier = toolkit.getoption(project, toolkit.DEMANDMULT) * max(loading.demand_multiplier, 1e-7)
    toolkit.closeH(project)
    toolkit.setoption(project, toolkit.DEMANDMULT, multiplier)
    toolkit.addpattern(project, "flat")
    for node, flow in loading.extra_demand.items():
        toolkit.adddemand(project, toolkit.getnodeindex(project, node), flow / multiplier, "flat", "")
    for pipe in loading.closed_pipes:  # This takes the pipe's controls with it.
        toolkit.deletelink(project, toolkit.getlinkindex(project, pipe), toolkit.UNCONDITIONAL)
    if loading.moment is not None:
        toolkit.settimeparam(project, toolkit.DURATION, 0)
        toolkit.settimeparam(project, toolkit.PATTERNSTART, loading.moment)
    toolkit.openH(project)


def _steps(project):
    nodes = range(1, toolkit.getcount(project, toolkit.NODECOUNT) + 1)
    links = range(1, toolkit.getcount(project, toolkit.LINKCOUNT) + 1)
    toolkit.initH(project, 10)
    found = []
    while not found or toolkit.nextH(project):
        time = toolkit.runH(project)
        of_nodes = (
            {toolkit.getnodeid(project, node): toolkit.getnodevalue(project, node, value) for node in nodes}
            for value in (toolkit.HEAD, toolkit.PRESSURE, toolkit.DEMAND)
        )
        of_links = (
            {toolkit.getlinkid(project, link): toolkit.getlinkvalue(project, link, value) for link in links}
            for value in (toolkit.FLOW, toolkit.VELOCITY, toolkit.HEADLOSS)
        )
        found.append(Step(time, *of_nodes, *of_links))
    return found


def steps(model, loading=BASE):
    with reference(model) as epanet:
        _load(epanet.project, loading)
        return _steps(epanet.project)


def margin(problem, loading, run):
    """The least by which a run clears any limit but the minimum velocity."""
    network, limits = problem.network, problem.limits
    least = limits.min_pressure if loading.min_pressure is None else loading.min_pressure
    names = [node.name for node in network.junctions if node.demand or not limits.demand_only]
    margins = []
    for step in run:
        margins += [step.pressure[name] - least for name in names]
        margins += [(limits.max_pressure or np.inf) - step.pressure[name] for name in names]
        margins += [step.head[tank.name] - tank.elevation - tank.min_level - 2e-3 for tank in network.tanks]
        margins += [-step.demand[name] for name in problem.pumped_sources]
        for pipe in (pipe for pipe in network.pipes if pipe.name in step.flow):
            margins.append((limits.max_velocity or np.inf) - step.velocity[pipe.name])
            margins.append((limits.max_unit_headloss or np.inf) - 1000 * step.headloss[pipe.name] / pipe.length)
    return min(margins)


def assert_holds(problem, result):
    """The written model meets every loading, and costs what is reported. Gives the base case's steps."""
    model, us = result.network, problem.network.units.flow == "GPM"
    runs = [steps(model, loading) for loading in (BASE, *problem.scenarios)]
    for loading, run in zip((BASE, *problem.scenarios), runs):
        assert margin(problem, loading, run) > -1e-3, loading.name

    price = {size.diameter: size.unit_cost for size in problem.catalog}
    kept = {pipe.name: pipe.diameter for pipe in problem.network.pipes if pipe.name in problem.existing}
    bought = [pipe for pipe in model.pipes if pipe.name in problem.sized and pipe.status != "CLOSED"]
    pipes = sum(price[pipe.diameter] * pipe.length for pipe in bought if kept.get(pipe.name) != pipe.diameter)
    base, levels = runs[0], {node.name: node.head for node in problem.network.reservoirs}
    spans = np.diff([step.time for step in base], append=base[-1].time) if len(base) > 1 else [1]
    sources = [
        [kilowatts(-step.demand[name], step.head[name] - levels[name], us) for step in base]
        for name in problem.pumped_sources
    ]
    boosters = [
        [kilowatts(step.flow[pump.name], step.head[pump.end_node] - step.head[pump.start_node], us) for step in base]
        for pump in model.pumps[len(problem.network.pumps) :]
    ]
    energy = PER_KW * sum(np.average(power, weights=spans) for power in (*sources, *boosters))
    stations = sum(problem.booster_fixed_cost + problem.booster_cost_per_kw * max(power) for power in boosters)
    verdict = result.verdict
    assert (verdict.pipe_cost, verdict.energy_cost, verdict.station_cost, result.total_cost) == pytest.approx(
        (pipes, energy, stations, pipes + energy + stations), rel=1e-5, abs=0.05
    )
    return base


def cheapest(problem, options=None):
    """By enumeration under every loading. `options` gives some pipes their own (diameter, unit cost) pairs."""
    pipes, usual = problem.network.pipes, [(size.diameter, size.unit_cost) for size in problem.catalog]
    designs = []
    for design in itertools.product(*((options or {}).get(pipe.name, usual) for pipe in pipes)):
        chosen = {(problem.groups[p.name], size) for p, size in zip(pipes, design) if p.name in problem.groups}
        if len(chosen) == len(set(problem.groups.values())):
            designs.append((sum(pipe.length * cost for pipe, (_, cost) in zip(pipes, design)), design))
    for loading in (BASE, *problem.scenarios):
        with reference(problem.model) as epanet:
            _load(epanet.project, loading)
            designs = [design for design in designs if _passes(epanet.project, problem, loading, design[1])]
    return min(designs)[0]


def _passes(project, problem, loading, design):
    for pipe, (diameter, _) in zip(problem.network.pipes, design):
        if pipe.name not in loading.closed_pipes:
            link = toolkit.getlinkindex(project, pipe.name)
            toolkit.setlinkvalue(project, link, toolkit.DIAMETER, diameter or 1e-3)
    return margin(problem, loading, _steps(project)) >= 0
