"""A plain run of a model, steady or over time."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from .audit.brief import Brief
from .audit.replay import Replay
from .audit.result import Result
from .audit.verdict import Audit, examine
from .conditions.loading import Loading
from .conditions.model import Conditions
from .errors import EpanetError, InputError
from .hydraulics.solver import Solver
from .hydraulics.state import Condition, State
from .hydraulics.troubles import Troubles, describe_state
from .network.checks import screen
from .network.model import Network
from .network.schema import Field
from .search import Progress
from .sheets import LINK_RESULTS, NODE_RESULTS, STATIC_PRESSURE, Results, Sheet
from .text import clock, tr

_STATISTICS = ("min", "max", "mean")


@dataclass
class Simulation(Result):
    """`state` is the one in force at the chosen time.

    Over time, the sheets also have each quantity's least, greatest and time-weighted mean value, as
    `min_pressure`, `max_pressure`, `mean_pressure` and so on.
    """

    network: Network
    state: State
    nodes: Sheet
    links: Sheet
    #: For each step: the time, the least and greatest junction pressure, and the total demand.
    course: np.ndarray
    #: Each tank's level at each step.
    levels: np.ndarray
    #: Whether every step converged with every customer connected.
    sound: bool
    warnings: list[str]
    #: What a second solver made of the model, if one was asked.
    second_opinion: str = ""
    audit: Audit = field(default_factory=Audit)


class _Statistics:
    """Least, greatest and mean, gathered step by step so that a long run takes no more memory."""

    def __init__(self, first: np.ndarray) -> None:
        self._least, self._greatest, self._last = first.copy(), first.copy(), first
        self._total = np.zeros_like(first)
        self._time = 0

    def add(self, time: int, values: np.ndarray) -> None:
        np.minimum(self._least, values, out=self._least)
        np.maximum(self._greatest, values, out=self._greatest)
        self._total += (time - self._time) * self._last
        self._time, self._last = time, values

    def write(self, sheet: Sheet, fields: tuple[Field, ...]) -> None:
        mean = self._total / self._time if self._time else self._last
        for place, column in enumerate(fields):
            for prefix, values in zip(_STATISTICS, (self._least, self._greatest, mean)):
                sheet.add(statistic_of(column, prefix), values[place])


def statistic_of(field: Field, prefix: str) -> Field:
    titles = {"min": tr("{quantity}, least"), "max": tr("{quantity}, greatest"), "mean": tr("{quantity}, mean")}
    return replace(field, name=f"{prefix}_{field.name}", title=titles[prefix].format(quantity=tr(field.title)))


def simulate(network: Network, time: int = 0, progress: Progress | None = None) -> Simulation:
    """Run the model with its own options. `time` is in seconds from its start."""
    progress = progress or Progress()
    warnings, doubts = screen(network)
    if not 0 <= time <= network.duration:
        raise InputError(
            tr(
                "The time {time} is outside the run, which lasts {duration}. Choose an earlier one.",
                time=clock(time),
                duration=clock(network.duration),
            )
        )
    results, troubles = Results(network), Troubles(network)
    junctions, bottoms = len(network.junctions), np.array([tank.elevation for tank in network.tanks])
    course: list[tuple[float, ...]] = []
    levels, replay = [], Replay(network, Loading(tr("base")), keep_states=False)
    with Solver(network) as solver:
        for state in solver.run():
            progress.check()
            progress.advance(state.time / (network.duration or 1))
            if not course:
                _require_start(network, state)
                nodes, links = _Statistics(results.of_nodes(state)), _Statistics(results.of_links(state))
            troubles.note(state)
            replay.add(state, solver)
            if state.condition is Condition.UNSOLVABLE:
                break
            if state.time <= time:
                chosen = state
            nodes.add(state.time, results.of_nodes(state))
            links.add(state.time, results.of_links(state))
            pressure = state.pressure[:junctions]
            course.append((state.time, pressure.min(), pressure.max(), state.demand[:junctions].sum()))
            levels.append(state.head[len(state.head) - len(bottoms) :] - bottoms)
    if course[-1][0] < time:
        raise EpanetError(" ".join([tr("There are no results for {time}.", time=clock(time)), *troubles.warnings()]))
    if chosen.time != time:
        warnings.append(
            tr(
                "The results shown are those of the step at {step}, in force at {time}.",
                step=clock(chosen.time),
                time=clock(time),
            )
        )
    node_sheet, link_sheet = results.sheets(chosen)
    if network.duration:
        nodes.write(node_sheet, NODE_RESULTS)
        links.write(link_sheet, LINK_RESULTS)
    audit = examine(network, Brief(Conditions(network, accuracy=None), doubts=tuple(doubts)), [replay])
    node_sheet.add(STATIC_PRESSURE, audit.static_pressure)
    simulation = Simulation(
        network, chosen, node_sheet, link_sheet, np.array(course), np.array(levels), troubles.sound, [], audit=audit
    )
    simulation.tell([*warnings, *troubles.warnings()])
    return simulation


def _require_start(network: Network, state: State) -> None:
    if state.condition in (Condition.UNSOLVABLE, Condition.UNBALANCED):
        raise EpanetError(
            tr(
                "{file} has no result: {what}. Check its diameters, valve settings and pump curves, or allow more "
                "trials.",
                file=network.source,
                what=describe_state(network, state),
            ),
            state.condition,
        )
