"""Why no schedule was found, and whether any could be."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..audit.limits import touching
from ..audit.verdict import Audit, audit
from ..errors import InfeasibleError
from ..network.findings import Finding
from ..network.graph import Graph
from ..search import CancelledError, StopReason
from ..text import fixed, tr
from .doubts import assumptions
from .models import scheduled_model
from .outcome import Outcome
from .plant import Plant


def refusal(plant: Plant, outcome: Outcome) -> Exception:
    if outcome.reason is StopReason.CANCELLED:
        return CancelledError()
    nearest, assumed = plant.schedule_of(outcome.nearest.plan) if outcome.nearest else None, [*assumptions(plant)]
    if (hopeless := _beyond_mending(plant, nearest)).breaches:
        advice = tr(
            "No schedule can meet the limits. Check the pumps' curves, the demands and the elevations, or ease the "
            "limits."
        )
        return hopeless.refusal(" ".join([advice, *assumed, tr("Even with every pump on whenever it may run:")]))
    if outcome.draws:
        advice = tr(
            "None of the {count} random draws was feasible. Use the method 'auto', which searches with the hydraulics.",
            count=fixed(outcome.draws, 0),
        )
    else:
        advice = tr(
            "No schedule that meets the limits was found. Allow full tanks, more starts, a shorter period or more "
            "time, or ease the limits."
        )
    model = outcome.nearest_model if nearest is None else scheduled_model(plant.problem, plant.model, nearest)
    if model is None:
        return InfeasibleError(advice)
    verdict = audit(model, plant.problem.brief)
    return verdict.refusal(" ".join([advice, *assumed, tr("In the nearest schedule:")]))


def _beyond_mending(plant: Plant, nearest: np.ndarray | None) -> Audit:
    """The audit with every pump on, keeping only the tanks and junctions that lack water whatever runs.

    A pump may also take water away, so each must lack it too with only its own feeders on, and in the nearest schedule.
    """
    problem, model = plant.problem, plant.model
    brief = replace(problem.brief, tanks=replace(problem.tank_limits, may_fill=True), pumps=None)
    audits: dict[bytes, tuple[Audit, dict[str, Finding]]] = {}

    def tried(schedule: np.ndarray) -> tuple[Audit, dict[str, Finding]]:
        if (key := schedule.tobytes()) not in audits:
            verdict = audit(scheduled_model(problem, model, schedule), brief)
            lacking = [finding for finding in verdict.breaches if finding.code in ("low pressure", "tank")]
            audits[key] = verdict, {finding.element.name: finding for finding in lacking[::-1] if finding.element}
        return audits[key]

    (all_on, lacking), zones = tried(problem.may_run), _Zones(plant)
    # A tank that gets full is not short of pumping: what it does next depends on when EPANET reopens it.
    levels = np.array(all_on.replays[0].levels[1:])
    filled = {tank.name for tank, own in zip(model.tanks, levels.T) if own.max() >= tank.max_level - touching(model)}
    kept = []
    for name, finding in reversed(lacking.items()):
        others = [problem.may_run & on for on in zones.feeders(name)] + ([] if nearest is None else [nearest])
        if name not in filled and all(name in tried(schedule)[1] for schedule in others):
            kept.append(finding)
    return replace(all_on, breaches=kept, cautions=[])


class _Zones:
    """The parts into which the scheduled pumps and the reservoirs divide the network."""

    def __init__(self, plant: Plant) -> None:
        graph, pumps = Graph(plant.model), len(plant.model.pipes) + np.array(plant.pumps)
        reservoirs = graph.junction_count + np.arange(len(plant.model.reservoirs))
        joins = ~np.isin(graph.start, reservoirs) & ~np.isin(graph.end, reservoirs)
        joins[pumps] = False
        self._index, self._zone = graph.node_index, graph.components(joins)
        self._inlets, self._outlets = self._zone[graph.start[pumps]], self._zone[graph.end[pumps]]

    def feeders(self, node: str) -> list[np.ndarray]:
        """Which pumps lead to a node: with those that begin and end in one zone, and without."""
        upstream = [self._zone[self._index[node]]]
        for _ in self._inlets:
            feeding = np.isin(self._outlets, upstream)
            upstream = [upstream[0], *self._inlets[feeding]]
        return [feeding, feeding & (self._inlets != self._outlets)]
