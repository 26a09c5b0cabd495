"""The model as it is solved: its demand model, its duration and its accuracy."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from ..hydraulics.solver import Solver
from ..hydraulics.state import Condition
from ..network.model import Network
from ..text import clock, exact, tr

FINEST_ACCURACY = 1e-5
_COARSER = (1e-4, 1e-3, 1e-2)
#: Pressures below this come from diameters that are only placeholders, which say nothing of the designs to come.
_ABSURD_PRESSURE = -1e4


@dataclass(frozen=True)
class Conditions:
    """`network` is the model as its user gave it."""

    network: Network
    #: Whether every demand is drawn in full. Otherwise a search could save by starving customers.
    full_demand: bool = False
    #: The seconds for which a model without a duration is run.
    horizon: int = 0
    #: EPANET's ACCURACY; None leaves the model's own.
    accuracy: float | None = FINEST_ACCURACY

    @cached_property
    def model(self) -> Network:
        """What searches solve, and what answers are written into."""
        model = self.network
        if self.accuracy is not None:
            model = model.precise()
            if self.accuracy > FINEST_ACCURACY:
                model = model.with_settings("OPTIONS", {"ACCURACY": f"{self.accuracy:g}"})
        if self.full_demand and self.required_pressure is not None:
            model = model.with_settings("OPTIONS", {"DEMAND MODEL": "DDA"})
        if self.horizon and not model.duration:
            model = model.with_settings("TIMES", {"DURATION": clock(self.horizon)})
        return model

    @property
    def required_pressure(self) -> float | None:
        """The pressure under which the user's model gives customers less than they want; None if it never does."""
        network = self.network
        if network.option("DEMAND MODEL") != "PDA":
            return None
        return float(network.option("REQUIRED PRESSURE", "0")) or float(network.option("MINIMUM PRESSURE", "0")) + 0.1

    def reachable(self) -> Conditions:
        """At the finest accuracy that the model as it stands converges to, but never coarser than its own."""
        own = float(self.network.option("ACCURACY", "0.001"))
        if self.accuracy is None or own <= self.accuracy or self._converges():
            return self
        coarser = (replace(self, accuracy=value) for value in sorted({min(value, own) for value in _COARSER}))
        return next(filter(Conditions._converges, coarser), self)

    def _converges(self) -> bool:
        with Solver(self.model) as solver:
            for state in solver.run():
                if state.condition in (Condition.UNBALANCED, Condition.UNSTABLE):
                    return bool(state.pressure.min() < _ABSURD_PRESSURE)
        return True

    @property
    def assumptions(self) -> list[str]:
        found = []
        if self.accuracy is not None and self.accuracy > FINEST_ACCURACY:
            text = tr(
                "EPANET can't converge on this model at its finest accuracy, so it is solved, and written, with "
                "ACCURACY {value}."
            )
            found.append(text.format(value=exact(self.accuracy)))
        if self.full_demand and self.required_pressure is not None:
            found.append(
                tr(
                    "The model's demands depend on pressure. The answer delivers them in full, so its model is "
                    "demand-driven."
                )
            )
        if self.horizon and not self.network.duration:
            text = tr("The model has no duration, so it was run, and is written, with one of {duration}.")
            found.append(text.format(duration=clock(self.horizon)))
        return found
