"""Chooses sites one at a time, and then exchanges them while that helps (Fedorov, 1972)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Union

import numpy as np
from scipy.sparse import csgraph

from ..audit.brief import Brief
from ..audit.result import Result
from ..audit.verdict import Audit
from ..blas import one_thread
from ..calibration.result import NARROW
from ..calibration.solve import audited
from ..network.findings import warning
from ..network.graph import Graph
from ..network.model import Network
from ..network.units import Quantity
from ..search import Progress
from ..text import clock, fixed, listing, tr
from .criteria import Intervals, LeakDistance
from .problem import LEAKS, PlacementProblem
from .prospects import MOMENTS, Prospects, prospects

Criterion = Union[Intervals, LeakDistance]
#: Among more sites than this, one more or less matters little, so none is exchanged.
_MOST_EXCHANGED = 30


class Site(NamedTuple):
    name: str
    #: What is left with it and those before it: see `PlacementResult.doubt_before`.
    doubt: float
    #: The share of the doubt before it that it removes.
    gain: float


@dataclass
class PlacementResult(Result):
    problem: PlacementProblem
    #: The most useful is first.
    sites: list[Site]
    #: For roughness, half the mean 95% interval, in percent. For leaks, the mean distance at which one is placed.
    doubt_before: float
    warnings: list[str] = field(default_factory=list)
    audit: Audit = field(default_factory=Audit)

    @property
    def gain(self) -> float:
        """The share of the doubt that all the sites remove."""
        return 1 - self.sites[-1].doubt / self.doubt_before if self.doubt_before else 0.0


@one_thread()
def place_loggers(problem: PlacementProblem, progress: Progress | None = None) -> PlacementResult:
    progress = progress or Progress()
    found = prospects(problem, progress)
    distances = _distances(problem.network, found.leaks) if problem.purpose == LEAKS else None

    def criterion(sites: Sequence[int] | slice) -> Criterion:
        blocks = found.blocks[sites]
        return (
            Intervals(found.existing, blocks) if distances is None else LeakDistance(found.existing, blocks, distances)
        )

    survey = criterion(slice(None))
    scale = 196 * found.survey.spread if distances is None else 1.0
    before, chosen, doubts = survey.doubt, *_chosen(survey, problem.count, progress)
    if survey.EXCHANGES and 1 < problem.count <= _MOST_EXCHANGED:
        _exchange(survey, chosen, progress)
        order, doubts = _chosen(criterion(chosen), problem.count, progress)
        chosen = [chosen[place] for place in order]
    sites = [
        Site(found.sites[site], scale * doubt, max(1 - doubt / earlier, 0.0) if earlier else 0.0)
        for site, doubt, earlier in zip(chosen, doubts, [before, *doubts])
    ]
    result, cautions = PlacementResult(problem, sites, scale * before), list(found.survey.doubts)
    variances = survey.variances if isinstance(survey, Intervals) and problem.groups is not None else ()
    if loose := [name for name, variance in zip(found.survey.members, variances) if 1.96**2 * variance >= NARROW**2]:
        text = tr("Even so, these groups would not be determined: {names}.", names=listing(loose))
        cautions.append(warning("undetermined", None, text, tr("Group the pipes, or add hydrant tests.")))
    brief = Brief(found.conditions, doubts=tuple(cautions), assumptions=tuple(_assumptions(problem, found, survey)))
    result.audit = audited(found.conditions.model, brief, found.survey.last_time)
    result.tell(found.survey.warnings)
    return result


def _best(survey: Criterion, taken: Sequence[int]) -> int:
    doubts = survey.with_each()
    doubts[list(taken)] = np.inf
    return int(doubts.argmin())


def _chosen(survey: Criterion, count: int, progress: Progress) -> tuple[list[int], list[float]]:
    chosen: list[int] = []
    doubts = []
    while len(chosen) < count:
        progress.check()
        progress.advance(len(chosen) / count)
        chosen.append(_best(survey, chosen))
        survey.change(chosen[-1], 1)
        doubts.append(survey.doubt)
    return chosen, doubts


def _exchange(survey: Criterion, chosen: list[int], progress: Progress) -> None:
    for _ in range(survey.EXCHANGES):
        earlier = list(chosen)
        for place, site in enumerate(earlier):
            progress.check()
            survey.change(site, -1)
            chosen[place] = _best(survey, chosen[:place] + chosen[place + 1 :])
            survey.change(chosen[place], 1)
        if chosen == earlier:
            return


def _distances(network: Network, junctions: np.ndarray) -> np.ndarray:
    """Along the pipes. Junctions that no pipes join are as far apart as any."""
    lengths = Graph(network).adjacency(np.array([getattr(link, "length", 1.0) for link in network.links]))
    found = csgraph.dijkstra(lengths, False, junctions)[:, junctions]
    return np.minimum(found, found[np.isfinite(found)].max())


def _assumptions(problem: PlacementProblem, found: Prospects, survey: Criterion) -> Iterator[str]:
    units = problem.network.units
    yield tr(
        "The gains are those of the model as it stands, if a logger gives up to {count} independent readings in a day, "
        "with a noise of 0.05 m and an offset of about {size} (LOGGER_ACCURACY).",
        count=MOMENTS,
        size=f"{fixed(found.survey.accuracy)} {units.label(Quantity.PRESSURE)}",
    )
    if problem.hydrant_flow:
        yield tr(
            "Each hydrant is tested at {time} of the run, with a gauge on it, and read by the loggers already there. "
            "Tests that would take a pressure below zero were left out.",
            time=clock(found.peak),
        )
    if isinstance(survey, LeakDistance):
        yield tr(
            "The distances are for a leak of {size}.", size=f"{fixed(survey.leak_flow)} {units.label(Quantity.FLOW)}"
        )
    if len(found.sites) < len(problem.sites):
        text = tr("{count} of the {total} junctions were considered. CANDIDATES chooses others.")
        yield text.format(count=len(found.sites), total=len(problem.sites))
