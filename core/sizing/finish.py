"""Writes a design into the model, and hands that model to the audit."""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import replace

import numpy as np

from ..audit.brief import Brief, DesignBrief
from ..audit.limits import TankLimits
from ..audit.verdict import Audit, audit
from ..network.model import Curve, Network
from ..network.units import Quantity
from ..text import short, tr
from .evaluate.judge import Judge, Verdict, duties
from .evaluate.simulator import booster_curve
from .evaluate.space import Design, Space
from .problem import SizingProblem


def audited(space: Space, design: Design, started_here: bool = False, given: SizingProblem | None = None) -> Audit:
    """`started_here` is whether the search began with this design. `given` is the problem before any booster."""
    problem, choices, given = space.problem, space.choices, given or space.problem
    with closing(Judge(space)) as judge:
        verdict = judge.judge(design) if problem.boosters else judge.priced(design)
        model = applied(judge, verdict)
    rows = choices.size[choices.groups, design.position][choices.group_of]
    bought = {model.pipes[pipe].name: choices.catalog[row] for pipe, row in zip(choices.pipes, rows) if row >= 0}
    could_save = verdict.pipe_cost > choices.cost.min(axis=1).sum() * (1 + 1e-9)
    details = DesignBrief(
        None if any(math.isnan(pipe.diameter) for pipe in given.network.pipes) else given.model,
        problem.pumped_sources,
        tuple(booster.pump for booster in problem.boosters),
        {name: size.max_velocity for name, size in bought.items() if size.max_velocity},
        counts_own_pumps=problem.counts_own_pumps,
        lifts=dict(zip(problem.pumped_sources, design.lift.tolist())),
        nominal_sizes={
            pipe.name: bought[pipe.name].nominal if pipe.name in bought else problem.nominal_of(pipe.diameter)
            for pipe in model.pipes * problem.limits.telescopic
        },
        fixed=frozenset(pipe.name for pipe in model.pipes) - problem.sized,
        is_start=could_save and started_here,
        is_largest=could_save and np.array_equal(design.position, choices.top),
        ratings={name: size.pressure_rating for name, size in bought.items() if size.pressure_rating},
    )
    assumed = [*_roughness_assumed(problem, model, {name for name, size in bought.items() if not size.roughness})]
    assumed += _energy_assumed(space)
    if problem.limits.min_resilience and len(design.lift):
        assumed.append(fixed_heads())
    loadings, doubts = problem.scenarios, tuple(problem.cautions)
    return audit(
        model,
        Brief(
            problem.conditions,
            problem.limits,
            TankLimits(),
            loadings,
            design=details,
            doubts=doubts,
            assumptions=tuple(assumed),
        ),
    )


def fixed_heads() -> str:
    return tr("The pumps keep the heads of the cheapest design: resilience is bought with pipes, not with pressure.")


def _roughness_assumed(problem: SizingProblem, model: Network, pipes: set[str]) -> list[str]:
    texts = {
        True: tr(
            "The catalogue gives no roughness, so pipes that replace or parallel old ones have that of new pipe: "
            "{values}. Add a column roughness to change it."
        ),
        False: tr(
            "The catalogue gives no roughness, so the sized pipes keep the model's: {values}. If that is the "
            "roughness of old pipe, add a column roughness."
        ),
    }
    found = []
    for renewed, text in texts.items():
        values = [p.roughness for p in model.pipes if p.name in pipes and (p.name in problem.renewed) == renewed]
        if values:
            span = " – ".join(dict.fromkeys([short(min(values)), short(max(values))]))
            found.append(text.format(values=model.units.titled(span, Quantity.ROUGHNESS)))
    return found


def _energy_assumed(space: Space) -> list[str]:
    economics = space.problem.economics
    if economics is None or not (len(space.least_lift) or space.problem.counts_own_pumps) or space.network.duration:
        return []
    if len(space.times) > 1:
        return [tr("Pumping energy is charged at the mean demand of the model's patterns.")]
    text = tr(
        "Pumping energy is charged at the model's one flow for {hours} hours a day. If that is the peak flow, this "
        "overstates it: set HOURS_PER_DAY to 24 divided by the peak factor, or give the demands a pattern."
    )
    return [text.format(hours=short(economics.hours_per_day))]


def applied(judge: Judge, verdict: Verdict) -> Network:
    space = judge.space
    network, choices, problem = space.network, space.choices, space.problem
    pipes, unbuilt = list(network.pipes), set(verdict.unbuilt.tolist())
    for index, optional in zip(choices.pipes.tolist(), choices.optional[choices.group_of]):
        if index in unbuilt:
            pipes[index] = replace(pipes[index], status="CLOSED")
        else:
            size = {"diameter": float(verdict.diameter[index]), "roughness": float(verdict.roughness[index])}
            pipes[index] = replace(pipes[index], status="OPEN" if optional else pipes[index].status, **size)  # type: ignore[arg-type]
    lifts = verdict.design.lift.tolist()
    by_source = dict(zip(problem.pumped_sources, lifts))
    reservoirs = [
        replace(node, head=node.head + by_source[node.name]) if node.name in by_source else node
        for node in network.reservoirs
    ]
    return replace(
        network, pipes=pipes, reservoirs=reservoirs, curves={**network.curves, **_booster_curves(judge, verdict)}
    )


def _booster_curves(judge: Judge, verdict: Verdict) -> dict[str, Curve]:
    """A booster with one duty gets that point as its curve; one with many keeps the curve it was sized with."""
    space, problem = judge.space, judge.space.problem
    if not problem.boosters:
        return {}
    one_duty = len(verdict.runs) == len(verdict.runs[0].states) == 1
    flows, heads = duties(space, verdict) if one_duty else np.zeros((2, 1, len(verdict.design.lift)))
    pumps = {pump.name: pump for pump in space.network.pumps}
    curves = {}
    for place, booster in enumerate(problem.boosters, len(problem.pumped_sources)):
        points = booster_curve(booster.rated_flow, float(verdict.design.lift[place]))
        if min(flows[0, place], heads[0, place]) > 1e-4:
            points = [(float(flows[0, place]), float(heads[0, place]))]
        curves[pumps[booster.pump].head_curve] = Curve(points, comment=f"PUMP: {booster.pump}")
    return curves
