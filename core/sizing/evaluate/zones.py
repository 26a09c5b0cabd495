"""Pressure zones, and the pump head that each needs for given pipes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...network.carrying import can_carry
from .constraints import Limit
from .judge import Judge, Verdict
from .space import Space

_MOST_LIFT = 1e7
#: Heads are set this far above what is needed, to be clear of rounding.
_MARGIN = 1e-6


class Zone(NamedTuple):
    """The nodes that one set of pumps lifts together."""

    #: Indices of `Design.lift`; none for a zone that is fed by gravity.
    lifts: np.ndarray
    nodes: np.ndarray
    groups: np.ndarray


def pressure_zones(space: Space) -> list[Zone]:
    """The main zone first, then each boosted zone after the one that feeds it."""
    graph, pumps, choices = space.graph, space.constraints.boosters, space.choices
    is_open = can_carry(space.network, space.problem.buildable)
    is_open[pumps] = False
    labels = graph.components(is_open)
    behind = labels[graph.end[pumps]]
    masks, lifts = [~np.isin(labels, behind)], [np.arange(len(space.constraints.sources))]
    for _ in pumps:
        placed = np.any(masks, axis=0)
        for label in np.unique(behind[placed[graph.start[pumps]] & ~placed[graph.end[pumps]]]):
            masks.append(labels == label)
            lifts.append(len(lifts[0]) + np.flatnonzero(behind == label))
    node_of_group = graph.start[choices.pipes[choices.first]]
    return [Zone(lift, mask, mask[node_of_group]) for lift, mask in zip(lifts, masks)]


def pressure_margin(space: Space, verdict: Verdict, zone: Zone) -> tuple[float, int, int]:
    """The zone's least pressure above its minimum, with the place of its run and its node."""
    block = space.constraints.blocks[Limit.MIN_PRESSURE]
    margins = np.where(zone.nodes, [run.least_slack[block] for run in verdict.runs], np.inf)
    run, node = np.unravel_index(margins.argmin(), margins.shape)
    return float(margins[run, node]), int(run), int(node)


def give_head(judge: Judge, verdict: Verdict, zone: Zone) -> Verdict:
    """The same pipes with the zone's pumps at the one head that puts its critical node at its minimum.

    The head is never negative. The secant method finds it, in one step where the zone has no other source.
    """
    space = judge.space
    per_head = slope = space.units.pressure_per_head
    before, most = None, space.most_lift[zone.lifts].min(initial=_MOST_LIFT)
    for _ in range(25 if len(zone.lifts) else 0):
        margin = pressure_margin(space, verdict, zone)[0] if verdict.sound else np.inf
        head, least = verdict.design.lift[zone.lifts[0]], space.least_lift[zone.lifts[0]]
        if not np.isfinite(margin) or (margin >= 0 and (margin < 10 * _MARGIN or head == least)):
            break
        if before and head != before[0]:
            slope = (margin - before[1]) / (head - before[0])
            if slope < 1e-4 * per_head:  # These pumps don't reach that node.
                break
        before = (head, margin)
        lift = verdict.design.lift.copy()
        lift[zone.lifts] = np.clip(head + (2 * _MARGIN - margin) / slope, least, most)
        if lift[zone.lifts[0]] == head:
            break
        verdict = judge.judge(verdict.design._replace(lift=lift))
    return verdict
