"""Runs every check on a written model, and gives the verdict."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from ..conditions.demand import design_times, peak_time
from ..conditions.loading import Loading
from ..errors import InfeasibleError
from ..hydraulics import known_bugs
from ..network.findings import Finding
from ..network.inp_reader import reread
from ..network.model import Network
from ..network.prv_sites import valve_junctions
from ..text import bullets, clock, tr
from . import cavitation, design, ratings, service
from .breaches import breaches
from .brief import Brief
from .case import Case, sentence
from .replay import Replay, replays

#: A new check is one function, and its name here. The cautions are reported in this order.
_CHECKS = (
    service.vacuum,
    service.crests,
    service.demand_delivered,
    service.tank_balance,
    service.endless_tanks,
    service.static_pressure,
    service.pump_duties,
    service.valve_duties,
    cavitation.new_prvs,
    service.slow_pipes,
)
_DESIGN_CHECKS = (
    design.other_hours,
    design.fires_at_other_hours,
    design.own_pumps,
    design.idle_sources,
    design.starting_point,
)
#: Of each kind, only so many cautions are spelt out. The layer of findings has them all.
_MOST_SPELT_OUT = 3


@dataclass
class Audit:
    """`network` is the model as anyone who opens its INP file gets it, and `replays` are its runs."""

    network: Network = field(default_factory=Network)
    replays: list[Replay] = field(default_factory=list)
    #: The limits that the user set and the model breaks.
    breaches: list[Finding] = field(default_factory=list)
    #: What an engineer must look at before using the answer.
    cautions: list[Finding] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    #: Of each node; NaN where no water reaches.
    static_pressure: np.ndarray = field(default_factory=lambda: np.zeros(0))
    #: The greatest in each pipe, in any loading or at rest.
    pipe_pressure: np.ndarray = field(default_factory=lambda: np.zeros(0))
    #: A design's network resilience, in the base case at the peak.
    resilience: float = np.nan

    @property
    def sound(self) -> bool:
        return bool(self.replays) and not self.breaches and not self.cautions

    @property
    def greatest_static(self) -> tuple[str, float]:
        """The junction with the greatest static pressure, and that pressure. A new PRV's own junction is left out."""
        junctions, joints = self.network.junctions, valve_junctions(self.network)
        own = np.where([node.name in joints for node in junctions], np.nan, self.static_pressure[: len(junctions)])
        node = int(np.nan_to_num(own, nan=-np.inf).argmax())
        return junctions[node].name, float(self.static_pressure[node])

    @property
    def caution_texts(self) -> list[str]:
        seen: Counter[str] = Counter()
        texts = []
        for finding in self.cautions:
            seen[finding.code] += 1
            if seen[finding.code] <= _MOST_SPELT_OUT:
                named = finding.element is not None and f"'{finding.element.name}'" in finding.problem
                text = str(replace(finding, element=None) if named else finding)
                texts.append(text[:1].upper() + text[1:])
        if rest := len(self.cautions) - len(texts):
            texts.append(tr("{count} more cautions of these kinds are in the layer of findings.", count=rest))
        return texts

    def refusal(self, heading: str) -> InfeasibleError:
        """The error for a run that must fail, with the findings that show where."""
        lines = [finding.problem for finding in self.breaches] or self.caution_texts
        findings = [replace(finding, problem=sentence(finding.problem)) for finding in self.breaches]
        return InfeasibleError(bullets(heading, lines) if lines else heading, self.network, [*findings, *self.cautions])


def audit(model: Network, brief: Brief, times: Collection[int] = ()) -> Audit:
    """Writes the model as text, reads it back, and runs it from cold under every loading.

    `times` are those at which to solve a model without a duration, where they are not the usual ones.
    """
    written = reread(model)
    for element in (*written.nodes, *written.links):
        element.origin = ""  # The lines of that text mean nothing to users.
    times = times or (design_times(written) if brief.design else (0,))
    return examine(written, brief, replays(written, [Loading(tr("base")), *brief.loadings], times))


def examine(network: Network, brief: Brief, runs: list[Replay]) -> Audit:
    """The verdict on runs that were made already. Only a plain simulation, which has no search, may give them."""
    case = Case(network, brief, runs)
    broken = breaches(case, runs)
    cautions = [finding for check in _CHECKS for finding in check(case)]
    if brief.limits is None:
        cautions[:0] = [replace(finding, is_error=False, problem=sentence(finding.problem)) for finding in broken]
        broken = []
    if brief.design and not broken:
        cautions += [finding for check in _DESIGN_CHECKS for finding in check(case)]
    assumptions = [*brief.conditions.assumptions, *_assumptions(case), *brief.assumptions, *known_bugs.remarks(network)]
    pressures = case.static_pressure, ratings.greatest_by_pipe(case)
    return Audit(network, runs, broken, [*cautions, *brief.doubts], assumptions, *pressures, case.resilience)


def _assumptions(case: Case) -> Iterable[str]:
    network = case.network
    if case.brief.design and len(design_times(network)) > 1:
        yield tr(
            "The model has patterns but no duration, so the design is also sized for the hour of greatest demand, "
            "{peak}, and that of least. Its model is written without a duration, as it came.",
            peak=clock(peak_time(network)),
        )
    if case.brief.design and network.tanks and not network.duration:
        yield tr("The model is steady, so its tanks supply water at their initial level for ever.")
    if any(not pump.head_curve for pump in network.pumps):
        yield tr(
            "A pump of constant power has no shut-off head, so static pressure counts its greatest head in service."
        )
