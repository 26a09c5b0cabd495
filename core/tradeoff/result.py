"""A front of audited designs, and those of them that are set side by side."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..outages import Closures
from ..sizing.front.front import cost_scale
from ..sizing.result import SizingResult

#: Beside the ends and the knee, what these multiples of the least cost buy is shown.
_A_LITTLE_MORE = (1.05, 1.2)


class FrontDesign(NamedTuple):
    """Its figures are the audit's. Designs are numbered from 1, the cheapest."""

    number: int
    cost: float
    resilience: float
    cautions: int
    #: The rung of each group of pipes.
    position: np.ndarray


@dataclass
class TradeoffResult:
    designs: list[FrontDesign]
    knee: FrontDesign
    #: In full, by number: the two ends, the knee, and what a little more than the least cost buys.
    compared: dict[int, SizingResult]
    #: Of those, by number, if `with_closures` was asked and not cancelled.
    closures: dict[int, Closures] = field(default_factory=dict)

    @property
    def recommended(self) -> SizingResult:
        return self.compared[self.knee.number]


def knee_of(designs: list[FrontDesign]) -> FrontDesign:
    """The design furthest above the line between the ends, with costs weighed by their ratio.

    Beyond it, one percent more money buys less resilience than it does over the whole front.
    """
    costs = cost_scale(np.array([design.cost for design in designs]))
    values = np.array([design.resilience for design in designs])
    lead = (values - values[0]) * (costs[-1] - costs[0]) - (costs - costs[0]) * (values[-1] - values[0])
    return designs[int(lead.argmax())]


def worth_comparing(designs: list[FrontDesign]) -> list[FrontDesign]:
    within = [[design for design in designs if design.cost <= share * designs[0].cost][-1] for share in _A_LITTLE_MORE]
    numbers = {design.number for design in (designs[0], *within, knee_of(designs), designs[-1])}
    return [design for design in designs if design.number in numbers]
