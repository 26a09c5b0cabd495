"""A search for faults: the model that is taken as right, and the readings that may say otherwise."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ..calibration import CalibrationProblem, Observation
from ..errors import InputError
from ..network.model import Network
from ..text import tr

#: One logger gives a fault's size, a second its place, and only a third can say that the two are wrong.
_FEWEST_LOGGERS = 3


@dataclass(frozen=True)
class FaultProblem:
    """Raises `InputError` on creation if its parts don't fit together."""

    network: Network
    observations: tuple[Observation, ...]
    #: As for calibration.
    logger_accuracy: float | None = None
    max_faults: int = 3

    def __post_init__(self) -> None:
        if self.max_faults < 1:
            raise InputError(tr("MAX_FAULTS must be at least 1."))
        used = {(o.name, o.quantity == "flow") for o, fitted in zip(self.observations, self.survey.fitted) if fitted}
        if len(used) < _FEWEST_LOGGERS:
            text = tr(
                "There are too few readings to tell faults apart: they come from {count} places, and at least {least} "
                "are needed. Add loggers; 'Place loggers' says where."
            )
            raise InputError(text.format(count=len(used), least=_FEWEST_LOGGERS))

    @cached_property
    def survey(self) -> CalibrationProblem:
        """The readings, checked and weighted as for a calibration."""
        return CalibrationProblem(self.network, self.observations, logger_accuracy=self.logger_accuracy)
