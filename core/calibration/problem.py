"""A calibration problem: the measurements, the unknowns and their bounds."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..network.check_values import roughness_doubt
from ..network.checks import screen
from ..network.elements import Element
from ..network.findings import Finding
from ..network.model import Network
from ..tables.common import require_names
from ..text import clipped, clock, exact, listing, tr
from .observations import Observation, cycle
from .unknowns import DEMANDS, OFFSETS, SHUT, VALVES, demand_entries, loss_coefficient, throttle_valves

#: By formula: the usual bounds (D-W's in mm), and the spread of ln(roughness) about the model's value.
_USUAL = {"H-W": (40.0, 160.0, 0.3), "D-W": (0.001, 10.0, 1.5), "C-M": (0.008, 0.03, 0.3)}
#: Errors that count alike: 0.5 m of pressure or head, 0.25 m of level, and 5% of a meter's mean flow.
_HEAD_ERROR, _LEVEL_ERROR, _FLOW_ERROR = 0.5, 0.25, 0.05
#: Seconds to which a model without a duration is taken on. A later time is a slip, and would take long to reach.
_YEAR = 366 * 86400
#: Metres. It is 0.1% of the range of a 10 bar logger, and about as well as its height is known.
_USUAL_ACCURACY = 0.1
#: The bounds of a demand factor and of a valve's loss coefficient, and the spread of their logarithms.
_DEMAND, _VALVE = (0.2, 5.0, 0.2), (0.01, SHUT, 2.0)
#: A valve with a greater loss coefficient is throttled in the model, so by how much is fitted in any case.
_THROTTLED = 10.0


@dataclass(frozen=True)
class CalibrationProblem:
    """Raises `InputError` on creation if its parts don't fit together."""

    network: Network
    observations: tuple[Observation, ...]
    #: The group of each pipe. Pipes without one keep their roughness; None makes each pipe its own group.
    groups: dict[str, str] | None = None
    #: The pipes to calibrate; None means all.
    pipe_names: tuple[str, ...] | None = None
    min_roughness: float | None = None
    max_roughness: float | None = None
    #: Whether large errors count less (Cauchy's loss), so that a faulty logger does little harm.
    robust: bool = False
    warnings: list[str] = field(default_factory=list, init=False, compare=False)
    #: What the network's checks found that puts an answer in doubt.
    doubts: list[Finding] = field(default_factory=list, init=False, compare=False)
    #: Any of "demands", "valves" and "offsets".
    also_fit: tuple[str, ...] = ()
    #: The standard deviation of a logger's offset, as a pressure in the model's units; None means 0.1 m.
    logger_accuracy: float | None = None
    #: The group of each junction's demands; None groups them by pattern.
    demand_groups: dict[str, str] | None = None

    def __post_init__(self) -> None:
        network = self.network
        notes, cautions = screen(network)
        self.warnings.extend(notes)
        self.doubts.extend(cautions)
        require_names(
            [*(self.groups or ()), *(self.pipe_names or ())],
            {pipe.name for pipe in network.pipes},
            tr("There is no pipe '{name}'."),
        )
        if not self.members:
            raise InputError(
                tr("No pipe is chosen for calibration. Choose some, or clear the choice to calibrate all.")
            )
        low, high = self.bounds
        if not 0 < low < high < 1e6:
            text = tr(
                "MIN_ROUGHNESS ({low}) must be above zero and below MAX_ROUGHNESS ({high}). Swap or correct them."
            )
            raise InputError(text.format(low=exact(low), high=exact(high)))
        if all(
            doubts := [roughness_doubt(bound, network.units.headloss) for bound in (low, (low * high) ** 0.5, high)]
        ):
            raise InputError(f"{doubts[0]} {tr('Correct it, or the headloss formula of the model.')}")
        self._check_observations()
        self._check_other_unknowns()
        chosen = {pipe for pipes in self.members.values() for pipe in pipes}
        if self.pipe_names is None and (
            rest := [pipe.name for place, pipe in enumerate(network.pipes) if place not in chosen]
        ):
            self.warnings.append(
                tr("These pipes are in no group, and keep their roughness: {names}.", names=listing(rest))
            )

    def _check_observations(self) -> None:
        network = self.network
        nodes = {node.name for node in network.nodes}
        known = {
            "pressure": nodes,
            "head": nodes,
            "flow": {link.name for link in network.links},
            "level": {tank.name for tank in network.tanks},
        }
        latest = network.duration or (_YEAR if cycle(network) else 0)
        for observation in self.observations:
            extra = observation.extra[1] if observation.extra else 0.0
            if observation.name not in known.get(observation.quantity, ()):
                problem = tr(
                    "the model has no {quantity} at '{name}'. Correct it.",
                    quantity=observation.quantity,
                    name=observation.name,
                )
            elif not 0 <= observation.time <= latest:
                problem = tr(
                    "The time {time} is outside the run, which lasts {duration}. Choose an earlier one.",
                    time=clock(observation.time),
                    duration=clock(latest),
                )
            elif not (0 <= observation.weight < 1e12 and abs(observation.value) < 1e12 and abs(extra) < 1e12):
                problem = tr("its weight is negative, or a value is absurdly large. Correct it.")
            else:
                continue
            raise InputError(f"{observation.origin}: {problem}")
        if not self.fitted.any():
            raise InputError(tr("No reading is left to fit: all are held out or have no weight."))

    def _check_other_unknowns(self) -> None:
        known = (DEMANDS, VALVES, OFFSETS)
        for word in self.also_fit:
            if word not in known:
                text = tr("'{word}' is not one of {choices}", word=clipped(word), choices=", ".join(known))
                raise InputError(f"ALSO_FIT: {text}.")
        if not 0 <= self.offset < 1e3:
            raise InputError(tr("LOGGER_ACCURACY must be zero or a small pressure, such as 0.1 m. Correct it."))
        if OFFSETS in self.also_fit and not self.offset:
            raise InputError(tr("Offsets can't be fitted with a LOGGER_ACCURACY of zero. Raise it."))
        if self.demand_groups is not None and DEMANDS not in self.also_fit:
            raise InputError(tr("DEMAND_GROUPS is given, but demands are not fitted. Add 'demands' to ALSO_FIT."))
        junctions = {junction.name for junction in self.network.junctions}
        require_names(list(self.demand_groups or ()), junctions, tr("There is no junction '{name}'."))
        if DEMANDS in self.also_fit and not self.demand_names:
            self.warnings.append(tr("There is no demand to fit."))
        if VALVES in self.also_fit and not self.valves:
            self.warnings.append(tr("There is no valve to fit: only TCVs are, unless closed or worked by a control."))

    @cached_property
    def demand_names(self) -> list[str]:
        """The groups of demands that are fitted."""
        entries = demand_entries(self.network, self.demand_groups) if DEMANDS in self.also_fit else []
        return list(dict.fromkeys(group for _, _, group in entries if group))

    @cached_property
    def valves(self) -> list[int]:
        """The links whose loss coefficient may be fitted."""
        return throttle_valves(self.network) if VALVES in self.also_fit else []

    def _by_kind(self, roughness: float, demand: float, valve: float) -> np.ndarray:
        """The unknowns are the groups' roughness, then the demand factors, then the valves' loss coefficients."""
        return np.repeat([roughness, demand, valve], [len(self.members), len(self.demand_names), len(self.valves)])

    @cached_property
    def start(self) -> np.ndarray:
        """Every unknown as the model has it."""
        links = self.network.links
        losses = [loss_coefficient(links[link]) for link in self.valves]
        return np.concatenate([np.clip(self.present, *self.bounds), np.ones(len(self.demand_names)), losses])

    @cached_property
    def is_valve(self) -> np.ndarray:
        return self._by_kind(False, False, True)

    @cached_property
    def free(self) -> np.ndarray:
        """The unknowns that are fitted in any case. An open valve stays so until the readings say otherwise."""
        return ~self.is_valve | ((self.start > _THROTTLED) & (self.start < SHUT))

    @cached_property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        low, high = self.bounds
        return self._by_kind(low, _DEMAND[0], _VALVE[0]), self._by_kind(high, _DEMAND[1], _VALVE[1])

    @cached_property
    def spreads(self) -> np.ndarray:
        return self._by_kind(self.spread, _DEMAND[2], _VALVE[2])

    @property
    def accuracy(self) -> float:
        """`logger_accuracy`, or its default."""
        units = self.network.units
        usual = _USUAL_ACCURACY / units.metres_per_length * units.pressure_per_head
        return usual if self.logger_accuracy is None else self.logger_accuracy

    @cached_property
    def offset(self) -> float:
        """`accuracy` in usual errors. So 0.1 m of pressure goes with 0.05 m of level and 1% of a meter's mean flow."""
        return self.offset_of(self.accuracy)

    def offset_of(self, pressure: float) -> float:
        units = self.network.units
        return pressure / units.pressure_per_head * units.metres_per_length / _HEAD_ERROR

    @cached_property
    def members(self) -> dict[str, list[int]]:
        """The indices of each group's pipes."""
        found: dict[str, list[int]] = {}
        chosen = None if self.pipe_names is None else set(self.pipe_names)
        for index, pipe in enumerate(self.network.pipes):
            group = pipe.name if self.groups is None else self.groups.get(pipe.name)
            if group and (chosen is None or pipe.name in chosen):
                found.setdefault(group, []).append(index)
        return found

    @cached_property
    def bounds(self) -> tuple[float, float]:
        units = self.network.units
        scale = 1 / units.metres_per_length if units.headloss == "D-W" else 1.0
        low, high, _ = _USUAL[units.headloss]
        return (
            low * scale if self.min_roughness is None else self.min_roughness,
            high * scale if self.max_roughness is None else self.max_roughness,
        )

    @property
    def spread(self) -> float:
        return _USUAL[self.network.units.headloss][2]

    @cached_property
    def present(self) -> np.ndarray:
        """Each group's roughness in the model: the mean over its length."""
        pipes = self.network.pipes
        return np.array(
            [
                np.average([pipes[i].roughness for i in group], weights=[pipes[i].length for i in group])
                for group in self.members.values()
            ]
        )

    @cached_property
    def last_time(self) -> int:
        return max(observation.time for observation in self.observations)

    @cached_property
    def observed(self) -> np.ndarray:
        return np.array([observation.value for observation in self.observations])

    @cached_property
    def fitted(self) -> np.ndarray:
        return np.array(
            [observation.weight > 0 and not observation.held_out for observation in self.observations], dtype=bool
        )

    @cached_property
    def loggers(self) -> dict[tuple[str, str], np.ndarray]:
        """The observations of each (location, quantity)."""
        found: dict[tuple[str, str], list[int]] = {}
        for place, observation in enumerate(self.observations):
            found.setdefault((observation.name, observation.quantity), []).append(place)
        return {key: np.array(places) for key, places in found.items()}

    @cached_property
    def usual_error(self) -> np.ndarray:
        """For each observation, the error that counts as one. It lets quantities be mixed."""
        units, errors = self.network.units, np.empty(len(self.observations))
        flows = {key: np.abs(self.observed[places]).mean() for key, places in self.loggers.items() if key[1] == "flow"}
        least_flow = max(0.1 * max(flows.values(), default=0.0), 1e-3 * units.flow_per_cfs)
        metres = {"pressure": _HEAD_ERROR * units.pressure_per_head, "head": _HEAD_ERROR, "level": _LEVEL_ERROR}
        for key, places in self.loggers.items():
            errors[places] = (
                _FLOW_ERROR * max(flows[key], least_flow) if key in flows else metres[key[1]] / units.metres_per_length
            )
        return errors

    @cached_property
    def scale(self) -> np.ndarray:
        """What each error is multiplied by before it is squared. It is zero for readings that are not fitted."""
        weights = np.array([observation.weight for observation in self.observations]) * self.fitted
        return np.sqrt(weights / weights[self.fitted].mean()) / self.usual_error

    def element(self, name: str, quantity: str) -> Element:
        """Where a logger is."""
        network = self.network
        return next(item for item in (network.links if quantity == "flow" else network.nodes) if item.name == name)

    def rmse(self, computed: np.ndarray, among: np.ndarray | None = None) -> float:
        """In the readings' own unit or, where quantities are mixed, as the pressure that counts the same."""
        among = self.fitted if among is None else among
        errors = (computed - self.observed)[among]
        if len({quantity for _, quantity in self.loggers}) > 1:
            units = self.network.units
            errors = errors / self.usual_error[among] * _HEAD_ERROR / units.metres_per_length * units.pressure_per_head
        return float(np.sqrt(np.mean(errors**2)))
