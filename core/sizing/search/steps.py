"""What `auto` does, in order: an opening, then a round of steps that suits what governs the network, over and over."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

import numpy as np

from ..evaluate.constraints import Limit
from ..evaluate.judge import Verdict
from ..evaluate.space import Space
from . import tasks
from .settings import Settings


class Start(Enum):
    AFRESH = "from no design"
    INCUMBENT = "from the best design"
    ELITE = "from one of the best basins, the better the likelier"
    EITHER = "from the best design or an elite basin"
    FIRST_LINE = "from where the first independent line of hops stands"
    SECOND_LINE = "from where the second stands"


LINES = (Start.FIRST_LINE, Start.SECOND_LINE)


class Step(NamedTuple):
    heuristic: str
    task: tasks.Task
    start: Start


PRICE = Step("prices", tasks.price, Start.AFRESH)
REPRICE = Step("prices", tasks.price, Start.INCUMBENT)
ROUTE = Step("rerouting", tasks.reroute, Start.AFRESH)
REROUTE = Step("rerouting", tasks.reroute, Start.INCUMBENT)
KICK = Step("kicks", tasks.kick_mains, Start.INCUMBENT)
DESCEND = Step("descent", tasks.take_sizes_off, Start.INCUMBENT)
HOP = Step("programs", tasks.hop, Start.FIRST_LINE)
HOP_AGAIN = Step("programs", tasks.hop, Start.SECOND_LINE)
HOP_FROM_ELITE = Step("programs", tasks.hop, Start.ELITE)
POLISH = Step("polishing", tasks.polish, Start.EITHER)
POLISH_BEST = Step("polishing", tasks.polish, Start.INCUMBENT)
WINDOWS = Step("windows", tasks.polish_windows, Start.INCUMBENT)
GRADIENT = Step("gradient", tasks.grow_by_gradient, Start.AFRESH)

OPENING = (PRICE, ROUTE)
OPENING_WITH_TANKS = (DESCEND, PRICE)

WHERE_PRESSURE_GOVERNS = (HOP, HOP_AGAIN, WINDOWS, POLISH, HOP, HOP_AGAIN, WINDOWS, HOP_FROM_ELITE, WINDOWS)
SMALL_WHERE_PRESSURE_GOVERNS = (HOP, HOP_AGAIN, POLISH, POLISH, HOP, HOP_AGAIN, HOP_FROM_ELITE, POLISH)
WHERE_FLOWS_GOVERN = (KICK, REROUTE, KICK, KICK, KICK, ROUTE)
WHERE_BOTH_GOVERN = (KICK, HOP, KICK, POLISH, REROUTE)
WITH_TANKS = (DESCEND, DESCEND, POLISH_BEST, DESCEND, DESCEND, POLISH_BEST, DESCEND, DESCEND, REPRICE)
SMALL_WITH_TANKS = (DESCEND, HOP, POLISH, DESCEND, HOP_AGAIN, POLISH)
LARGE_WITH_TANKS = (DESCEND, DESCEND, REPRICE)
TOO_LARGE_FOR_PROGRAMS = (DESCEND, WINDOWS, REROUTE, WINDOWS, REPRICE, WINDOWS)
WITHOUT_A_DESIGN = (HOP, HOP_AGAIN, POLISH, PRICE)

#: What `Settings.left_out` may name: the steps above, and three parts of them.
HEURISTICS = (
    *("prices", "rerouting", "kicks", "descent", "programs", "polishing", "windows"),
    *("shrinking", "hops", "pairs"),
)


def opening(space: Space) -> tuple[Step, ...]:
    return OPENING_WITH_TANKS if space.has_storage else OPENING


def seeking(space: Space, settings: Settings) -> tuple[Step, ...]:
    """The round while no design meets the limits."""
    return WITHOUT_A_DESIGN if space.choices.count <= settings.program_groups else OPENING


def improving(space: Space, incumbent: Verdict, settings: Settings) -> tuple[Step, ...]:
    """The round that suits what holds the incumbent's cost up."""
    suits_programs = space.choices.count <= settings.program_groups
    if space.has_storage and not suits_programs:
        return LARGE_WITH_TANKS
    if space.has_storage:
        return WITH_TANKS if space.choices.count > settings.few_groups_with_tanks else SMALL_WITH_TANKS
    if space.constraints.flow_blocks and space.choices.count <= settings.few_groups:
        return WHERE_BOTH_GOVERN
    if _share_held_by_flows(space, incumbent) <= settings.governing_share:
        if space.choices.count <= settings.paired_groups:
            return SMALL_WHERE_PRESSURE_GOVERNS
        return WHERE_PRESSURE_GOVERNS if suits_programs else TOO_LARGE_FOR_PROGRAMS
    metre = space.units.pressure_per_head / space.units.metres_per_length
    spare = incumbent.least_slack[space.constraints.blocks[Limit.MIN_PRESSURE]].min() > metre
    return WHERE_FLOWS_GOVERN if spare or not suits_programs else WHERE_BOTH_GOVERN


def _share_held_by_flows(space: Space, verdict: Verdict) -> float:
    """Of what a size less would save in each pipe, the share that a headloss or velocity limit forbids."""
    choices, position = space.choices, verdict.design.position
    smaller = np.maximum(position - 1, 0)
    saving = np.maximum(choices.cost[choices.groups, position] - choices.cost[choices.groups, smaller], 0.0)
    return float(saving[~space.constraints.carries(smaller, verdict.greatest_flow)].sum() / (saving.sum() or 1.0))
