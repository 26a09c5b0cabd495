"""Runs the search for faults, says what stays in doubt, and has the model with its suspects audited."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, closing

import numpy as np

from ..audit.brief import Brief
from ..blas import one_thread
from ..calibration.cautions import reading_cautions, timing_assumptions
from ..calibration.judge import Fit
from ..calibration.solve import audited, conditions_of, require_sound
from ..calibration.unit_doubts import doubt_units
from ..network.findings import Finding, warning
from ..network.units import Quantity
from ..search import Budget, Progress, Search, StopReason
from ..text import fixed, tr
from .inquiry import CONVINCING, Inquiry
from .problem import FaultProblem
from .ranking import Lead
from .result import FaultResult, Suspect
from .trials import LEAK, Fault, Trials, mean_of, with_faults


@one_thread()
def locate_faults(problem: FaultProblem, search: Search | None = None, progress: Progress | None = None) -> FaultResult:
    """Of `search`, only the time limit counts."""
    survey, budget = problem.survey, Budget((search or Search()).time_limit, progress or Progress())
    conditions = conditions_of(survey)
    with ExitStack() as stack:
        trials = stack.enter_context(closing(Trials(survey, conditions.model)))
        before = require_sound(trials.model, trials.judge.without_outlets(trials.fit))
        doubt = doubt_units(trials.judge, before)
        whole = Inquiry(trials, budget, stack)
        whole.conduct(problem.max_faults)
        inquiry = whole.reconsidered(problem.max_faults)
        findings = list(_cautions(inquiry))
        trials, reason = inquiry.trials, budget.reason(StopReason.FINISHED)
        leads = [lead for lead in inquiry.leads if not inquiry.is_vague(lead)]
        faults = [lead.fault for lead in leads]
        after = trials.run(faults)
        suspects = sorted((_suspect(trials, lead, faults, after) for lead in leads), key=lambda one: -one.explained)
        network, solves = with_faults(trials.model, faults, trials.steady), whole.solves
        result = FaultResult(problem, suspects, network, before, trials.judge.without_outlets(after), reason, solves)
    doubts = [
        *(doubt.cautions(after.computed - survey.observed, len(faults), False) if doubt else ()),
        *findings,
        *(
            []
            if reason is StopReason.FINISHED
            else [warning("unfinished", None, reason.explained(), tr("Raise TIME_LIMIT."))]
        ),
        *reading_cautions(survey, after),
        *survey.doubts,
    ]
    assumed = tr(
        "The model was taken as right, but for the suspects and a few percent in all its demands and roughness. Each "
        "logger may have an offset of about {size} (LOGGER_ACCURACY).",
        size=f"{fixed(survey.accuracy)} {network.units.label(Quantity.PRESSURE)}",
    )
    brief = Brief(conditions, doubts=tuple(doubts), assumptions=(assumed, *timing_assumptions(survey)))
    result.audit = audited(network, brief, survey.last_time)
    result.tell(survey.warnings)
    return result


def _suspect(trials: Trials, lead: Lead, faults: list[Fault], after: Fit) -> Suspect:
    (kind, place, value), junctions, links = lead.fault, trials.model.junctions, trials.model.links
    without = trials.run([fault for fault in faults if fault != lead.fault])
    without = trials.fit if without.failure else without

    def name(kind: str, place: int) -> str:
        return (junctions[place] if kind == LEAK else links[place]).name

    lost = value * trials.mean_drive(after) if kind == LEAK else mean_of(without, "flow") - mean_of(after, "flow")
    return Suspect(
        kind,
        name(kind, place),
        float(lost[place]),
        None if kind == LEAK or lead.fault.is_shut else float(value),
        float(np.clip((without.misfit - after.misfit) / max(trials.fit.misfit, without.misfit), 0, 1)),
        {(key[0], name(*key)): chance for key, chance in lead.area.items()},
    )


def _cautions(inquiry: Inquiry) -> Iterator[Finding]:
    survey, keys = inquiry.trials.survey, inquiry.trials.judge.offsets.keys
    check = tr("Check the logger's elevation and calibration.")
    for logger in inquiry.doubted:
        yield warning("suspect logger", survey.element(*keys[logger]), tr("Its logger disagrees with the rest."), check)
    if inquiry.blames_roughness:
        text = tr("Errors in the pipes' roughness would explain some of the readings as well as a fault does.")
        yield warning("rough model", None, text, tr("Calibrate the model on readings from before the fault."))
    for lead in inquiry.leads:
        if inquiry.is_vague(lead):
            text = tr("The readings show a fault, but are too few to tell where, so no suspect is named for it.")
            yield warning("vague fault", None, text, tr("Add loggers; 'Place loggers' says where."))
        elif lead.logger_log_odds > lead.log_odds - CONVINCING:
            text = tr("An offset in its logger would explain the readings as well as a suspect does.")
            yield warning("suspect logger", survey.element(*keys[lead.logger]), text, check)
    if not inquiry.is_explained:
        text = tr("More is wrong than was found, so the suspects may be wrong too, or some may be missing.")
        remedy = tr("Calibrate the model on readings from before the fault, or raise MAX_FAULTS.")
        yield warning("poor fit", None, text, remedy)
