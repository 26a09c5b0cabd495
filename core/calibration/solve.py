"""Runs a calibration method, replays its answer, and has it audited."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

import numpy as np

from ..audit.brief import Brief
from ..audit.verdict import Audit, audit
from ..blas import one_thread
from ..conditions.model import Conditions
from ..errors import EpanetError, InfeasibleError, InputError
from ..hydraulics.troubles import Troubles, describe_state
from ..network.elements import Tank
from ..network.findings import Finding
from ..network.inp_reader import reread
from ..network.model import Network
from ..parallel import Pool
from ..search import Budget, CancelledError, Progress, Search, StopReason
from ..text import clock, tr
from .auto import auto
from .cautions import assumptions, cautions
from .judge import Fit, Judge
from .problem import CalibrationProblem
from .random_search import random_search
from .result import CalibrationResult
from .statistics import LEAST_NOISE
from .unit_doubts import doubt_units
from .unknowns import with_demand_factors, with_loss_coefficients

METHODS = {"auto": auto, "random": random_search}
#: A group is unseen if its usual spread moves no reading by this much of a usual error: 0.05 mm of head.
_UNSEEN = 1e-4
#: A run up to this many times as long as the readings is audited whole. A longer one could outlast the search.
_AUDITED_WHOLE = 2
#: A tank this near its least level (m or ft) is dry.
_DRY = 1e-3


@one_thread()
def calibrate(
    problem: CalibrationProblem, search: Search | None = None, progress: Progress | None = None
) -> CalibrationResult:
    search = search or Search()
    method, budget = search.pick(METHODS), Budget(search.time_limit, progress or Progress())
    if problem.also_fit and method is not auto:
        raise InputError(tr("Only the method 'auto' fits more than roughness. Choose it, or clear ALSO_FIT."))
    conditions = conditions_of(problem)
    model = conditions.model
    with closing(Pool(lambda: Judge(problem, model))) as judges:
        with judges.borrow() as judge:
            before = require_sound(model, judge.without_outlets(judge.judge(None)))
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
    others = problem.start[len(values) :] if outcome.others is None else outcome.others
    model = _adjusted(problem, model, others)
    written = _applied(problem, model, values, np.zeros(len(values), dtype=bool))
    with closing(Judge(problem, written)) as judge:
        fit = judge.judge(None)
        after = require_sound(written, judge.without_outlets(fit))
        sensitivities = judge.sensitivities(values, fit, wary=True)
    unseen = np.abs(sensitivities[:, : len(values)] * problem.scale[:, None]).max(axis=0) * problem.spread < _UNSEEN
    if unseen.any():
        restored = _applied(problem, model, values, unseen)
        with closing(Judge(problem, restored)) as judge:
            fit = judge.without_outlets(judge.judge(None))
        # A slope can be nil at the fit and not at the model's own roughness.
        if np.abs((fit.computed - after.computed) * problem.scale).max() < LEAST_NOISE:
            written, after, values = restored, fit, np.where(unseen, problem.present, values)
        else:
            unseen[:] = False
    result = CalibrationResult(
        problem, search, written, values, unseen, before, after, sensitivities, outcome, budget.history, seconds, []
    )
    result.others = others
    errors, stalled = after.computed - problem.observed, outcome.reason is StopReason.STALLED
    doubts = [
        *(doubt.cautions(errors, result.slopes.shape[1], stalled) if doubt else ()),
        *cautions(result),
        *problem.doubts,
    ]
    brief = Brief(conditions, doubts=tuple(doubts), assumptions=tuple(assumptions(result)))
    result.audit = audited(written, brief, problem.last_time)
    result.tell([*Troubles(written, after.states).conditions(), *problem.warnings])
    return result


def conditions_of(problem: CalibrationProblem) -> Conditions:
    """At the finest accuracy that the model reaches as far as it is read."""
    return replace(Conditions(_ending_at(problem.network, problem.last_time)).reachable(), network=problem.network)


def _ending_at(network: Network, time: int) -> Network:
    return network.with_settings("TIMES", {"DURATION": f"{time} SEC"})


def audited(written: Network, brief: Brief, last_time: int) -> Audit:
    if written.duration <= _AUDITED_WHOLE * last_time:
        return audit(written, brief)
    text = tr(
        "The model was audited only up to the last reading, at {time} of {duration}. Simulate it to check the rest.",
        time=clock(last_time),
        duration=clock(written.duration),
    )
    found = audit(_ending_at(written, last_time), replace(brief, assumptions=(*brief.assumptions, text)))
    lowest = dict(zip((tank.name for tank in written.tanks), np.min(found.replays[0].levels or [[]], axis=0)))

    def stands(finding: Finding) -> bool:
        """Part of a run shows whether a tank runs dry, but not whether it recovers."""
        tank = finding.element
        return finding.code != "tank balance" or (isinstance(tank, Tank) and lowest[tank.name] < tank.min_level + _DRY)

    return replace(found, network=written, cautions=list(filter(stands, found.cautions)))


def _adjusted(problem: CalibrationProblem, model: Network, others: np.ndarray) -> Network:
    """The model with the fitted demands and valves."""
    factors, losses = np.split(others, [len(problem.demand_names)])
    links, own = model.links, problem.start[problem.is_valve]
    changed = {
        links[link].name: float(f"{new:.6g}") for link, new, old in zip(problem.valves, losses, own) if new != old
    }
    model = with_demand_factors(model, problem.demand_groups, dict(zip(problem.demand_names, factors.tolist())))
    return with_loss_coefficients(model, changed)


def _applied(problem: CalibrationProblem, model: Network, values: np.ndarray, kept: np.ndarray) -> Network:
    """The model as it is written, with each group's value unless the group is `kept` as it was."""
    pipes = list(model.pipes)
    for members, value, keep in zip(problem.members.values(), values.tolist(), kept):
        for index in () if keep else members:
            pipes[index] = replace(pipes[index], roughness=value)
    return reread(replace(model, pipes=pipes))


def require_sound(model: Network, fit: Fit) -> Fit:
    if fit.failure:
        text = tr("The model can't be calibrated: at {time}, {what}. Mend it until it simulates cleanly.")
        raise EpanetError(text.format(time=clock(fit.failure.time), what=describe_state(model, fit.failure)))
    return fit
