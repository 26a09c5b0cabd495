"""Proposes layouts, sizes the promising ones quickly and the best in full, and hands that to the audit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..search import Budget, Progress, Search
from ..sizing.solve import METHODS, size_pipes
from .ground import Ground
from .layout import Layout
from .problem import ZoneProblem
from .refusal import refuse_the_unservable
from .result import ZoneResult
from .search.feeds import heads_at_rest
from .search.lines import propose
from .trials import FEW_LINKS, Trials

#: Shares of the time that is left: for proposing layouts, and then for sizing them quickly.
_PROPOSING, _APPRAISING = 0.55, 0.4
#: Kept back for the audit and the outputs: seconds for each link, but at most this share of the limit.
_SECONDS_A_LINK, _CLOSING = 1.5e-3, 0.08
#: The layouts that are sized quickly have at most this many links between them, and are at least two.
_APPRAISED_LINKS = 4_000


def design_zones(problem: ZoneProblem, search: Search | None = None, progress: Progress | None = None) -> ZoneResult:
    """The cheapest zones and pipes found. Raises `InfeasibleError` if no layout meets the limits."""
    search, progress = search or Search(), progress or Progress()
    search.pick(METHODS)
    closing = min(_CLOSING * search.time_limit, _SECONDS_A_LINK * len(problem.sizing.network.links))
    budget = Budget(search.time_limit - closing, progress)
    problem = replace(problem, sizing=problem.sizing.reachable())
    ground = Ground(problem)
    refuse_the_unservable(ground)
    heads, pumped = heads_at_rest(ground, Layout()), problem.sizing.pumped_sources
    # A valve can pay only by keeping the band, or by letting a pipe be of a weaker class.
    if (heads <= np.minimum(ground.ceiling, ground.elevation + ground.ratings[0]) + 1e-9).all() and not pumped:
        return ZoneResult(problem, Layout(), size_pipes(problem.sizing, search, progress))
    trials = Trials(ground, search, budget)
    proposals, trials.hurried = propose(ground, search.seed, budget.share(_PROPOSING))
    appraising, links = budget.share(_APPRAISING), int(ground.level.sum())
    layouts = [proposal.layout for proposal in proposals][: max(_APPRAISED_LINKS // max(links, 1), 2)]
    for layout in [*layouts[:1], *[Layout()] * bool((heads <= ground.cap + 1e-9).all()), *layouts[1:]]:
        trials.appraise(layout, appraising)
    if links <= FEW_LINKS:
        trials.enumerate(budget.share(0.6))
        trials.refine(budget.share(0.9))
    return trials.finish()
