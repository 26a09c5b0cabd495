"""Writes a design into the model, and solves that model afresh before anything is reported."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

from ..errors import InfeasibleError
from ..network.inp_reader import reread
from ..network.model import Curve, Network
from ..text import bullets, tr
from .judge import Judge, Verdict, duties
from .rig import Rig, booster_curve
from .shortfalls import shortfalls
from .space import Design, Space

#: By how much the replay may miss a limit, in its unit: the noise of solving a second time.
_TOLERANCE = 1e-4


def replay(space: Space, design: Design) -> tuple[Network, Verdict]:
    """The model with the design applied, and its verdict from a cold run of that model's own INP text."""
    with closing(Judge(space)) as judge:
        model = _applied(judge, judge.judge(design))
    written = reread(model)
    with closing(Judge(space, Rig(space, written))) as judge:
        verdict = judge.judge(design)
    if not verdict.sound or min(run.least_slack.min() for run in verdict.runs) < -_TOLERANCE:
        heading = tr("The design found did not hold when its model was solved afresh, so it is not reported:")
        raise InfeasibleError(bullets(heading, shortfalls(space, verdict)))
    return written, verdict


def _applied(judge: Judge, verdict: Verdict) -> Network:
    space = judge.space
    network, choices, problem = space.network, space.choices, space.problem
    pipes, unbuilt = list(network.pipes), set(verdict.unbuilt.tolist())
    for index, optional in zip(choices.pipes.tolist(), choices.optional[choices.unit_of]):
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
    flows, heads = duties(space, verdict)
    pumps = {pump.name: pump for pump in space.network.pumps}
    curves = {}
    for place, booster in enumerate(problem.boosters, len(problem.pumped_sources)):
        points = booster_curve(booster.rated_flow, float(verdict.design.lift[place]))
        if len(flows) == len(verdict.runs) == 1 and min(flows[0, place], heads[0, place]) > 1e-4:
            points = [(float(flows[0, place]), float(heads[0, place]))]
        curves[pumps[booster.pump].head_curve] = Curve(points, comment=f"PUMP: {booster.pump}")
    return curves
