"""Runs a sizing method and turns what it finds into a replayed result, or into a reason why there is none."""

from __future__ import annotations

from contextlib import closing

import numpy as np

from ..errors import InfeasibleError
from ..hydraulics.state import BEYOND_CURVE
from ..hydraulics.troubles import Troubles
from ..network.units import Quantity
from ..search import Budget, CancelledError, Progress, Search, StopReason
from ..text import bullets, fixed, listing, tr
from .accuracy import at_reachable_accuracy
from .auto import auto
from .choices import Waiver
from .finish import replay
from .gradient import gradient
from .judge import Judge
from .outcome import Outcome
from .problem import SizingProblem
from .random_search import random_search
from .result import SizingResult
from .shortfalls import refuse_the_unreachable, shortfalls
from .space import Design, Space

_SECONDS_A_LINK = 2e-4
METHODS = {"auto": auto, "gradient": gradient, "random": random_search}


def size_pipes(problem: SizingProblem, search: Search | None = None, progress: Progress | None = None) -> SizingResult:
    """The cheapest design that the method finds. Raises `InfeasibleError` if none meets the limits."""
    search = search or Search()
    # In a very large network, replaying and writing the answer take a noticeable part of the limit.
    closing_time = min(0.08 * search.time_limit, _SECONDS_A_LINK * len(problem.network.links))
    budget = Budget(search.time_limit - closing_time, progress or Progress())
    space, outcome = search_sizes(at_reachable_accuracy(problem), search, budget)
    return finished(space, outcome, search, budget)


def search_sizes(
    problem: SizingProblem, search: Search, budget: Budget, hint: Design | None = None
) -> tuple[Space, Outcome]:
    """Where the minimum velocity can't be met, searches again with more pipes let off it."""
    method = search.pick(METHODS)
    waivers = list(Waiver) if problem.limits.min_velocity else [Waiver.HOPELESS]
    solves = 0
    for waiver in waivers[-1:] if method is not auto else waivers:
        space = Space(problem, waiver, hint)
        refuse_the_unreachable(space)
        stage = budget if waiver is waivers[-1] else budget.share(0.5)
        outcome = method(space, search, stage)
        solves = outcome.solves = outcome.solves + solves
        if outcome.feasible or budget.over:
            break
    return space, outcome


def finished(space: Space, outcome: Outcome, search: Search, budget: Budget) -> SizingResult:
    if outcome.best is None or not outcome.feasible:
        raise refusal(space, outcome)
    seconds = budget.elapsed
    network, verdict = replay(space, outcome.best.design)
    result = SizingResult(space, search, network, verdict, outcome, budget.history, seconds, [])
    result.warnings = [*space.problem.warnings, *_cautions(result)]
    return result


def refusal(space: Space, outcome: Outcome) -> Exception:
    if outcome.reason is StopReason.CANCELLED:
        return CancelledError()
    if outcome.reason is StopReason.TIME_LIMIT:
        advice = tr(
            "No design that meets the limits was found within the time limit. Allow more time, or ease the limits."
        )
    else:
        advice = tr("No design that meets the limits was found. Ease the limits, or add sizes to the catalogue.")
    advice = outcome.advice if outcome.reason is StopReason.FINISHED else f"{advice} {outcome.advice}".strip()
    if outcome.best is None:
        return InfeasibleError(advice)
    with closing(Judge(space)) as judge:
        lines = shortfalls(space, judge.judge(outcome.best.design))
    return InfeasibleError(bullets(f"{advice} {tr('In the nearest design:')}", lines))


def _extrapolated_pumps(result: SizingResult) -> list[str]:
    found, loadings = [], result.problem.loadings
    for pump, link in zip(result.network.pumps, result.space.constraints.pumps):
        if names := [
            loadings[run.loading].name
            for run in result.verdict.runs
            if any(state.status[link] == BEYOND_CURVE for state in run.states)
        ]:
            text = tr(
                "Pump '{name}' runs beyond the last point of its curve ({loadings}), where EPANET extrapolates. "
                "Check that it can."
            )
            found.append(text.format(name=pump.name, loadings=listing(names)))
    return found


def _cautions(result: SizingResult) -> list[str]:
    """What an engineer should know about a design that does meet its limits."""
    space, network, base = result.space, result.network, result.verdict.runs[0].states
    found = [*Troubles(network, base).warnings(), *_extrapolated_pumps(result)]
    if slow := [network.pipes[pipe].name for pipe in result.slow_pipes]:
        found.append(
            tr(
                "The minimum velocity could not be met in these pipes; plan to flush them: {names}.",
                names=listing(slow, 50),
            )
        )
    were_closed = [pipe for pipe in result.sizes if space.network.pipes[pipe].status == "CLOSED"]
    if opened := [network.pipes[pipe].name for pipe in were_closed if network.pipes[pipe].status == "OPEN"]:
        found.append(
            tr(
                "These pipes were closed in the model, and the design builds and opens them: {names}.",
                names=listing(opened),
            )
        )
    for tank, fall in zip(network.tanks, (base[0].head - base[-1].head)[space.constraints.tanks]):
        if fall > 0.01 * (tank.max_level - tank.min_level):
            text = tr("Tank '{name}' ends the run {fall} {unit} lower than it starts. Check that it recovers.")
            found.append(text.format(name=tank.name, fall=fixed(fall), unit=space.units.label(Quantity.LENGTH)))
    if network.tanks and not network.duration:
        found.append(tr("The model is steady, so its tanks supply water at their initial level for ever."))
    for duty in result.duties:
        if not duty.is_booster and duty.mean_flow < 1e-3 * np.abs(base[0].demand).max():
            text = tr(
                "The pumped source '{name}' supplies nothing: its head only keeps it from taking water in. Consider "
                "closing it."
            )
            found.append(text.format(name=duty.name))
    return found
