"""Checks a design against every loading, and prices it, with EPANET's own toolkit and the published formulas.

A model runs as it does in EPANET, with its controls, rules and tanks. Of a problem, only what the user gave is read.
"""

import itertools
import math
from dataclasses import replace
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
#: A tank that ends within this many m or ft of its first level has recovered.
RECOVERED = 0.01
#: EPANET's code for a rule's action that closes a link.
_RULE_CLOSES = 2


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
    """Each value is by name. `deficit` is the demand that a junction asks for and doesn't get."""

    time: int
    head: dict
    pressure: dict
    demand: dict
    deficit: dict
    flow: dict
    velocity: dict
    headloss: dict


def kilowatts(flow, head, us=False):
    """From L/s and m, or gpm and ft."""
    return 9.81 * flow / 1000 * head / 0.75 * (3.785411784 / 60 * 0.3048 if us else 1)


def _close_for_good(engine, project, pipe):
    """Rules keep their actions on other links."""
    link = engine.getlinkindex(project, pipe)
    engine.setlinktype(project, link, toolkit.PIPE, toolkit.UNCONDITIONAL)
    engine.setlinkvalue(project, link, toolkit.INITSTATUS, 0.0)
    for control in range(engine.getcount(project, toolkit.CONTROLCOUNT), 0, -1):
        if engine.getcontrol(project, control)[1] == link:
            engine.deletecontrol(project, control)
    for rule in range(1, engine.getcount(project, toolkit.RULECOUNT) + 1):
        _, thens, elses, _ = engine.getrule(project, rule)
        for count, get, put in (
            (thens, engine.getthenaction, engine.setthenaction),
            (elses, engine.getelseaction, engine.setelseaction),
        ):
            for action in range(1, count + 1):
                acts_on, _, setting = get(project, rule, action)
                if acts_on == link:
                    put(project, rule, action, link, _RULE_CLOSES, setting)


class _Run:
    """An open model under one loading. With a moment, the extra demand is drawn only then, for one solve."""

    def __init__(self, epanet, loading):
        self.epanet, self.loading, self.moment = epanet, loading, loading.moment
        engine, project = epanet.engine, epanet.project
        engine.closeH(project)
        multiplier = engine.getoption(project, toolkit.DEMANDMULT) * max(loading.demand_multiplier, 1e-7)
        engine.setoption(project, toolkit.DEMANDMULT, multiplier)
        engine.addpattern(project, "checker_flat")
        self.extra = []
        for name, flow in loading.extra_demand.items():
            node = engine.getnodeindex(project, name)
            engine.adddemand(project, node, 0.0, "checker_flat", "")
            self.extra.append((node, engine.getnumdemands(project, node), flow / multiplier))
        for pipe in loading.closed_pipes:
            _close_for_good(engine, project, pipe)
        if self.moment and not engine.gettimeparam(project, toolkit.DURATION):  # There is no run up to the moment.
            for start in toolkit.PATTERNSTART, toolkit.STARTTIME:
                time = engine.gettimeparam(project, start) + self.moment
                engine.settimeparam(project, start, time % 86400 if start == toolkit.STARTTIME else time)
            self.moment = 0
        self.step_length = engine.gettimeparam(project, toolkit.HYDSTEP)
        self.node_names = [engine.getnodeid(project, node) for node in epanet.nodes]
        self.link_names = [engine.getlinkid(project, link) for link in epanet.links]
        engine.openH(project)

    def _draw(self, share):
        for node, category, flow in self.extra:
            self.epanet.engine.setbasedemand(self.epanet.project, node, category, share * flow)

    def _solve(self):
        epanet = self.epanet
        time = epanet.engine.runH(epanet.project)
        of_nodes = map(epanet.of_nodes, (toolkit.HEAD, toolkit.PRESSURE, toolkit.DEMAND, toolkit.DEMANDDEFICIT))
        of_links = map(epanet.of_links, (toolkit.FLOW, toolkit.VELOCITY, toolkit.HEADLOSS))
        return Step(
            time,
            *(dict(zip(self.node_names, values.tolist())) for values in of_nodes),
            *(dict(zip(self.link_names, values.tolist())) for values in of_links),
        )

    def steps(self):
        engine, project = self.epanet.engine, self.epanet.project
        self._draw(float(self.moment is None))
        engine.settimeparam(project, toolkit.HYDSTEP, self.step_length)
        engine.initH(project, 10)
        if self.moment is None:
            found = [self._solve()]
            while engine.nextH(project):
                found.append(self._solve())
            return found
        while (left := self.moment - engine.runH(project)) > 0:
            if left < self.step_length:
                engine.settimeparam(project, toolkit.HYDSTEP, left)
            assert engine.nextH(project), "The run ends before the moment."
        self._draw(1.0)
        return [self._solve()]


def steps(model, loading=BASE, engine=toolkit):
    """`model` is a network or the bytes of an INP file. `engine` may be `epanet22.EPANET_22`."""
    with reference(model, engine) as epanet:
        return _Run(epanet, loading).steps()


def _cycle(model):
    """Each period of a steady model's patterns as a loading, with its one step. Empty for other models."""
    with reference(model) as epanet:
        project = epanet.project
        patterns = range(1, toolkit.getcount(project, toolkit.PATCOUNT) + 1)
        periods = math.lcm(*(toolkit.getpatternlen(project, pattern) for pattern in patterns))
        length = toolkit.gettimeparam(project, toolkit.PATTERNSTEP)
        if periods == 1 or toolkit.gettimeparam(project, toolkit.DURATION):
            return []
    hours = [Loading(f"period {period}", moment=period * length) for period in range(periods)]
    return [(hour, steps(model, hour)[0]) for hour in hours]


def _drawn(problem, step):
    return sum(step.demand[node.name] + step.deficit[node.name] for node in problem.network.junctions)


def loadings(problem, model):
    """The base case, the scenarios and, in a steady model with patterns, the hours of greatest and least demand."""
    cycle = _cycle(model)
    extremes = [pick(cycle, key=lambda hour: _drawn(problem, hour[1]))[0] for pick in (max, min) if cycle]
    return (BASE, *problem.scenarios, *extremes)


def margin(problem, loading, run):
    """The least by which a run clears any limit but the minimum velocity and the tanks' recovery."""
    network, limits = problem.network, problem.limits
    general = (limits.min_pressure if loading.min_pressure is None else loading.min_pressure, limits.max_pressure)
    customers = {node.name for node in network.junctions if node.demand} | set(loading.extra_demand)
    customers |= {demand.junction for demand in network.demands if demand.demand}
    margins = [np.inf]
    for node in network.junctions:
        usual = general if node.name in customers or not limits.demand_only else (None, None)
        own = limits.by_node.get(node.name, (None, None))
        for sign, mine, theirs in zip((1, -1), own, usual):
            if (bound := theirs if mine is None else mine) is not None:
                margins += [sign * (step.pressure[node.name] - bound) for step in run]
    for step in run:
        margins += [step.head[tank.name] - tank.elevation - tank.min_level - 2e-3 for tank in network.tanks]
        margins += [-step.demand[name] for name in problem.pumped_sources]
        margins += [-deficit for deficit in step.deficit.values() if deficit > 1e-3]
        for pipe in network.pipes:
            if step.flow.get(pipe.name):
                margins.append((limits.max_velocity or np.inf) - step.velocity[pipe.name])
                margins.append((limits.max_unit_headloss or np.inf) - 1000 * step.headloss[pipe.name] / pipe.length)
    return min(margins)


def recovery(network, run):
    """The least by which a tank ends above its first level."""
    return min((run[-1].head[tank.name] - run[0].head[tank.name] for tank in network.tanks), default=np.inf)


def assert_holds(problem, result):
    """The written model meets every loading, and costs what is reported. Gives the base case's steps."""
    model, us = result.network, problem.network.units.flow == "GPM"
    every = loadings(problem, model)
    runs = [steps(model, loading) for loading in every]
    for loading, run in zip(every, runs):
        assert margin(problem, loading, run) > -1e-3, loading.name
    base = runs[0]
    if problem.tank_recovery and not result.audit.cautions:
        assert recovery(model, base) > -RECOVERED

    price = {size.diameter: size.unit_cost for size in problem.catalog}
    kept = {(p.name, p.diameter, p.roughness) for p in problem.network.pipes if p.name in problem.existing}
    sized = [pipe for pipe in model.pipes if problem.pipe_names is None or pipe.name in problem.pipe_names]
    bought = [p for p in sized if p.status != "CLOSED" and (p.name, p.diameter, p.roughness) not in kept]
    pipes = sum(price[pipe.diameter] * pipe.length for pipe in bought)
    levels, boosters = {n.name: n.head for n in problem.network.reservoirs}, model.pumps[len(problem.network.pumps) :]

    def boosting(pump, step):
        return kilowatts(step.flow[pump.name], step.head[pump.end_node] - step.head[pump.start_node], us)

    def power(step):
        sources = (kilowatts(-step.demand[name], step.head[name] - levels[name], us) for name in problem.pumped_sources)
        return sum(sources) + sum(boosting(pump, step) for pump in boosters)

    day = [step for _, step in _cycle(model)] or base
    spans = np.diff([step.time for step in base], append=base[-1].time) if len(base) > 1 else None
    energy = PER_KW * np.average([power(step) for step in day], weights=spans)
    duties = [max(boosting(pump, step) for run in runs for step in run) for pump in boosters]
    stations = sum(problem.booster_fixed_cost + problem.booster_cost_per_kw * duty for duty in duties)
    verdict = result.verdict
    assert (verdict.pipe_cost, verdict.energy_cost, verdict.station_cost, result.total_cost) == pytest.approx(
        (pipes, energy, stations, pipes + energy + stations), rel=1e-5, abs=0.05
    )
    return base


def cheapest(problem, options=None):
    """By enumeration under every loading, with demands delivered in full and, if any design can, tanks refilled.

    `options` gives some pipes their own (diameter, unit cost) or (diameter, unit cost, roughness).
    """
    pipes = problem.network.pipes
    usual = [(size.diameter, size.unit_cost, size.roughness) for size in problem.catalog]
    choices = [
        (options or {}).get(p.name, usual if p.name in (problem.pipe_names or [p.name]) else [(p.diameter, 0)])
        for p in pipes
    ]
    designs = []
    for design in itertools.product(*choices):
        chosen = {(problem.groups[p.name], size) for p, size in zip(pipes, design) if p.name in problem.groups}
        if len(chosen) == len(set(problem.groups.values())):
            designs.append((sum(pipe.length * size[1] for pipe, size in zip(pipes, design)), design))
    model = replace(problem.network, pipes=[replace(pipe, diameter=pipe.diameter or 100) for pipe in pipes])
    drained = set()
    for loading in loadings(problem, model):
        with reference(model) as epanet:
            toolkit.setoption(epanet.project, toolkit.ACCURACY, 1e-5)
            toolkit.setdemandmodel(epanet.project, toolkit.DDA, 0.0, 0.1, 0.5)
            run, passed = _Run(epanet, loading), []
            for cost, design in designs:
                _lay(epanet.project, pipes, design)
                found = run.steps()
                if margin(problem, loading, found) >= 0:
                    passed.append((cost, design))
                if loading is BASE and problem.tank_recovery and recovery(model, found) < -RECOVERED:
                    drained.add(design)
            designs = passed
    return min([cost for cost, design in designs if design not in drained] or [cost for cost, _ in designs])


def _lay(project, pipes, design):
    for pipe, (diameter, _, *roughness) in zip(pipes, design):
        link = toolkit.getlinkindex(project, pipe.name)
        toolkit.setlinkvalue(project, link, toolkit.DIAMETER, diameter or 1e-3)
        toolkit.setlinkvalue(project, link, toolkit.ROUGHNESS, next(filter(None, roughness), pipe.roughness))
