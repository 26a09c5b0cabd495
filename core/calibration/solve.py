"""Runs a calibration method, replays its answer, and says what to beware of."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

import numpy as np

from ..errors import EpanetError, InfeasibleError
from ..hydraulics.troubles import Troubles, describe_state
from ..network.inp_reader import reread
from ..network.model import Network
from ..parallel import Pool
from ..search import Budget, CancelledError, Progress, Search, StopReason
from ..text import clock, fixed, listing, tr
from .auto import auto
from .judge import Fit, Judge
from .problem import CalibrationProblem
from .random_search import random_search
from .result import DETERMINED, ON_BOUND, CalibrationResult
from .statistics import LEAST_NOISE
from .unit_doubts import doubt_units

METHODS = {"auto": auto, "random": random_search}
#: A group is unseen if its usual spread moves no reading by this much of a usual error: 0.05 mm of head.
_UNSEEN = 1e-4


def calibrate(
    problem: CalibrationProblem, search: Search | None = None, progress: Progress | None = None
) -> CalibrationResult:
    search = search or Search()
    method, budget = search.pick(METHODS), Budget(search.time_limit, progress or Progress())
    model, before = _as_it_is(problem)
    with closing(Pool(lambda: Judge(problem, model))) as judges:
        with judges.borrow() as judge:
            doubt = doubt_units(judge, before)
        outcome = method(judges, search, budget)
    if outcome.values is None:
        raise (
            CancelledError
            if budget.progress.cancelled
            else InfeasibleError(tr("EPANET could solve the model for no roughness that was tried. Check the bounds."))
        )
    seconds, values = budget.elapsed, np.array([float(f"{value:.7g}") for value in outcome.values])
    values = np.clip(values, *problem.bounds)
    written = _applied(problem, model, values, np.zeros(len(values), dtype=bool))
    with closing(Judge(problem, written)) as judge:
        after = _sound(written, judge.judge(None))
        sensitivities = judge.sensitivities(values, after, wary=True)
    unseen = np.abs(sensitivities * problem.scale[:, None]).max(axis=0) * problem.spread < _UNSEEN
    if unseen.any():
        restored = _applied(problem, model, values, unseen)
        with closing(Judge(problem, restored)) as judge:
            fit = judge.judge(None)
        # A slope can be nil at the fit and not at the model's own roughness.
        if np.abs((fit.computed - after.computed) * problem.scale).max() < LEAST_NOISE:
            written, after, values = restored, fit, np.where(unseen, problem.present, values)
        else:
            unseen[:] = False
    result = CalibrationResult(
        problem, search, written, values, unseen, before, after, sensitivities, outcome, budget.history, seconds, []
    )
    result.warnings = [*_cautions(result), *problem.warnings]
    if doubt:
        errors = after.computed - problem.observed
        result.warnings[:0] = doubt.warnings(errors, len(values), best_fit=outcome.reason is StopReason.STALLED)
    return result


def _applied(problem: CalibrationProblem, model: Network, values: np.ndarray, kept: np.ndarray) -> Network:
    """The model as it is written, with each group's value unless the group is `kept` as it was."""
    pipes = list(model.pipes)
    for members, value, keep in zip(problem.members.values(), values.tolist(), kept):
        for index in () if keep else members:
            pipes[index] = replace(pipes[index], roughness=value)
    return reread(replace(model, pipes=pipes))


def _as_it_is(problem: CalibrationProblem) -> tuple[Network, Fit]:
    """The model at EPANET's finest accuracy or, if it does not converge to that, at its own."""
    for model in (problem.network.precise(), problem.network):
        with closing(Judge(problem, model)) as judge:
            fit = judge.judge(None)
        if not fit.failure:
            break
    return model, _sound(model, fit)


def _sound(model: Network, fit: Fit) -> Fit:
    if fit.failure:
        text = tr("The model can't be calibrated: at {time}, {what}. Mend it until it simulates cleanly.")
        raise EpanetError(text.format(time=clock(fit.failure.time), what=describe_state(model, fit.failure)))
    return fit


def _cautions(result: CalibrationResult) -> list[str]:
    problem, estimates, found = result.problem, result.estimates, []
    if loose := [estimate.group for estimate in estimates if estimate.verdict != DETERMINED]:
        text = tr(
            "The {total} roughness values are not all determined: the readings don't fix {count} of them ({names}). "
            "Other values fit as well, so a close fit is no proof. Group the pipes, or add hydrant tests."
        )
        found.append(text.format(total=fixed(len(estimates), 0), count=fixed(len(loose), 0), names=listing(loose)))
    if bound := [estimate.group for estimate in estimates if estimate.verdict == ON_BOUND]:
        found.append(
            tr(
                "These end on a bound, which often means a closed valve, or a wrong diameter, demand or elevation: "
                "{names}.",
                names=listing(bound),
            )
        )
    if suspects := [logger.name for logger in result.loggers if logger.suspect]:
        found.append(
            tr(
                "These loggers disagree with the rest; check their elevation and calibration: {names}.",
                names=listing(suspects),
            )
        )
    if backward := [
        name
        for (name, quantity), places in problem.loggers.items()
        if quantity == "flow" and problem.observed[places] @ result.before.computed[places] < 0
    ]:
        text = tr(
            "These flows run against the model's: {names}. A flow is positive from its link's start node to its end "
            "node; check their signs."
        )
        found.append(text.format(names=listing(backward)))
    errors = ((result.after.computed - problem.observed) / problem.usual_error)[problem.fitted]
    if np.mean(np.abs(errors) > 1.5) > 0.15:
        found.append(
            tr("The fit is poor, so something other than roughness is wrong, and the intervals are not to be trusted.")
        )
    if result.rmse > result.rmse_before:
        found.append(tr("The fit is worse than the model's own. Keep the model, or use more groups or wider bounds."))
    found += Troubles(result.network, result.after.states).conditions()
    if result.spread.noise_assumed:
        found.append(tr("Too few readings are spare to show their noise, so the intervals assume 0.1 m."))
    return found
