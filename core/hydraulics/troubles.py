"""Says in words what went wrong in a run."""

from __future__ import annotations

from collections.abc import Iterable

from ..network.model import Network
from ..text import clock, listing, tr
from .state import Condition, State


def describe_state(network: Network, state: State) -> str:
    """What the state's condition means, with the junctions concerned."""
    text = state.condition.explained()
    names = [network.junctions[index].name for index in state.cut_off]
    if state.condition is Condition.NEGATIVE_PRESSURE:
        short = (state.pressure < 0) & (state.demand > 0)
        names = [junction.name for junction, is_short in zip(network.junctions, short) if is_short]
    return f"{text} ({listing(names, 6)})" if names else text


class Troubles:
    """Gathers the conditions met in a run, each with the first time it came up."""

    def __init__(self, network: Network, states: Iterable[State] = ()) -> None:
        self._network = network
        self._first: dict[Condition, State] = {}
        self._counts: dict[Condition, int] = {}
        self._last = 0
        for state in states:
            self.note(state)

    def note(self, state: State) -> None:
        self._last = state.time
        if state.condition is not Condition.BALANCED:
            self._first.setdefault(state.condition, state)
            self._counts[state.condition] = self._counts.get(state.condition, 0) + 1

    @property
    def sound(self) -> bool:
        return all(state.sound for state in self._first.values())

    def conditions(self) -> list[str]:
        found = []
        for condition, state in self._first.items():
            what = describe_state(self._network, state)
            if self._network.duration:
                text = tr(
                    "At {count} step(s), first at {time}, {what}.",
                    count=self._counts[condition],
                    time=clock(state.time),
                    what=what,
                )
            else:
                text = tr("In this run {what}.", what=what)
            found.append(text if state.sound else f"{text} {tr('Do not rely on the results from then on.')}")
        return found

    def warnings(self) -> list[str]:
        """For a run that should have gone on to the model's duration."""
        found = self.conditions()
        if self._last < self._network.duration:
            found.append(
                tr(
                    "EPANET halted at {time} of {duration}; the results end there.",
                    time=clock(self._last),
                    duration=clock(self._network.duration),
                )
            )
        return found
