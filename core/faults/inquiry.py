"""Adds faults one at a time while the readings ask for more, and places each again once the others are known."""

from __future__ import annotations

import math
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np

from ..calibration.judge import Fit
from ..calibration.solve import require_sound
from ..search import Budget
from .evidence import Evidence
from .ranking import Lead, Ranking
from .trials import LEAK, SEALED, Fault, Trials, with_faults

#: The logarithm of the odds at which a fault is named, and by which a faulty logger must beat it to be blamed instead.
CONVINCING, _DECISIVE = math.log(5), math.log(20)
#: An area of more than this share of the junctions and links, and more than this many, points nowhere.
_WIDE_SHARE, _WIDE_COUNT = 0.4, 8
_MOST_RESIZINGS = 4
#: An RMSE of more than this many times the loggers' accuracy, and this many usual errors, is not explained.
_UNEXPLAINED, _NOTICEABLE = 3.0, 0.4
#: The parts of the readings' span that are tried alone, and by how much a further fault must cut the squared errors.
_EARLY_SHARES, _FOR_EACH_FAULT = (0.5, 0.25, 0.1), 1.2
#: A fault may hide in a model that is a little off, but not by this many times the model's own squared errors.
_FAR_WORSE = 25.0
#: The share of the squared errors that another law of leakage may leave, to be taken.
_CLEARLY_BETTER = 0.97


class Inquiry:
    def __init__(self, trials: Trials, budget: Budget, stack: ExitStack) -> None:
        self.trials, self._budget, self._stack = trials, budget, stack
        #: By whether their leaks are steady.
        self._by_law = {False: trials}
        self.leads: list[Lead] = []
        #: The loggers whose offset explains more than any fault does.
        self.doubted: list[int] = []
        #: Whether the readings ask for more faults than were allowed.
        self.has_more = False
        #: Whether a fault was given up because wrong roughness explains as much.
        self.blames_roughness = False
        self._solves_beside = 0
        self._loose = np.zeros(0)

    @property
    def solves(self) -> int:
        return self._solves_beside + sum(trials.judge.solves for trials in self._by_law.values())

    def conduct(self, most: int) -> None:
        self._gather(most)
        while self.leads and min(odds := [lead.wary_log_odds for lead in self.leads]) < CONVINCING:
            del self.leads[int(np.argmin(odds))]
            self.blames_roughness = True
            # Those that are left may have stood only by its help.
            self._revise(len(self.leads))

    def _gather(self, most: int) -> None:
        seen: list[set] = []
        while not (self._budget.over and self.leads):
            lead = self._next(self.leads)
            self._budget.tick((len(self.leads) + 1) / (most + 1))
            blames_logger = lead.logger_log_odds > max(lead.log_odds + _DECISIVE, CONVINCING)
            if blames_logger and lead.logger not in self.doubted and len(self.doubted) < most:
                self.doubted.append(lead.logger)
                self._revise(len(self.leads))
                continue
            if lead.log_odds < CONVINCING or not lead.fault.value:
                return
            if len(self.leads) == most:
                self.has_more = True
                return
            if not self._adopt([*self.leads, lead]):
                return
            if len(self.leads) > 1:
                self._revise(len(self.leads) + 1)
            if self._changes_law():
                self._revise(len(self.leads))
            # A revision that only undoes the last addition could go on for ever.
            if (state := {lead.fault[:2] for lead in self.leads}) in seen:
                return
            seen.append(state)

    def _next(self, leads: list[Lead]) -> Lead:
        faults, trials = [lead.fault for lead in leads], self.trials
        if not faults:
            ranking = Ranking(trials, faults, self.doubted)
            self._loose = ranking.signatures.loose.copy()
            return ranking.lead(self._budget)
        with closing(Trials(trials.survey, with_faults(trials.model, faults, trials.steady), trials.steady)) as beside:
            require_sound(beside.model, beside.judge.without_outlets(beside.fit))
            lead = Ranking(beside, faults, self.doubted).lead(self._budget)
            self._solves_beside += beside.judge.solves
        return lead

    def _revise(self, count: int) -> None:
        """Places so many again, each in turn. Two faults often look at first like one between them."""
        for _ in range(count):
            if self._budget.over or not self.leads or self.trials.run([one.fault for one in self.leads[1:]]).failure:
                return
            lead = self._next(others := self.leads[1:])
            self._adopt([*others, lead] if lead.log_odds >= CONVINCING and lead.fault.value else others)

    def _adopt(self, leads: list[Lead]) -> bool:
        """Takes these, with their sizes fitted together by Gauss-Newton steps, unless EPANET refutes them."""
        trials, faults = self.trials, [lead.fault for lead in leads]
        if not (fit := trials.run(faults)).misfit <= _FAR_WORSE * trials.fit.misfit:
            return False
        offsets, sized = trials.judge.offsets, [place for place, fault in enumerate(faults) if not fault.is_shut]
        doubted = offsets.matrix[self.doubted].T.toarray() * 100
        for _ in range(_MOST_RESIZINGS if sized else 0):
            errors = trials.errors(fit)
            larger = (trials.run(_scaled(faults, {place: 0.2})) for place in sized)
            slopes = np.nan_to_num(np.column_stack([(trials.errors(other) - errors) / 0.2 for other in larger]))
            evidence = Evidence(offsets, trials.survey.offset, errors, np.hstack([slopes, doubted]), self._loose)
            steps = np.clip(evidence.corrections[: len(sized)], -1.5, 1.5)
            if np.abs(steps).max() < 0.005 or (moved := trials.run(_scaled(faults, dict(zip(sized, steps))))).failure:
                break
            faults, fit = _scaled(faults, dict(zip(sized, steps))), moved
            if np.abs(steps).max() < 0.05 or self._budget.over:
                break
        self.leads = [lead._replace(fault=fault) for lead, fault in zip(leads, faults)]
        return True

    def _changes_law(self) -> bool:
        """Takes leaks as steady in place of emitters, or the reverse, if that follows the readings clearly better."""
        trials, leads, steady = self.trials, self.leads, not self.trials.steady
        if len(trials.fit.readings) == 1 or self._budget.over or all(lead.fault.kind != LEAK for lead in leads):
            return False
        fit, self.trials = trials.run([lead.fault for lead in leads]), self._with_law(steady)
        ratios = trials.mean_drive(fit) / np.maximum(self.trials.mean_drive(fit), 1e-9)
        faults = [f._replace(value=f.value * ratios[f.place]) if f.kind == LEAK else f for f, *_ in leads]

        def scatter(fit: Fit) -> float:
            return float(np.sum(trials.judge.offsets.without(trials.errors(fit)) ** 2))

        better = scatter(self.trials.run(faults)) < _CLEARLY_BETTER * scatter(fit)
        if better and self._adopt([lead._replace(fault=fault) for lead, fault in zip(leads, faults)]):
            return True
        self.trials = trials
        return False

    @property
    def _squares(self) -> float:
        """The mean square of the errors that are left, but for the offsets of the loggers in doubt."""
        offsets, fit = self.trials.judge.offsets, self.trials.run([lead.fault for lead in self.leads])
        errors = offsets.without(self.trials.errors(fit), np.isin(np.arange(len(offsets.keys)), self.doubted))
        return math.inf if fit.failure else float(np.mean(errors**2))

    @property
    def is_explained(self) -> bool:
        return not self.has_more and self._squares**0.5 <= max(_UNEXPLAINED * self.trials.survey.offset, _NOTICEABLE)

    def reconsidered(self, most: int) -> Inquiry:
        """This inquiry, or one on the earlier readings alone if its faults explain all of them better.

        A fault moves the times at which tanks switch pumps. From then on the errors look nothing like its column.
        """
        best, survey, model = self, self.trials.survey, self.trials.model
        first = min(reading.time for reading in survey.observations)
        for share in _EARLY_SHARES if model.tanks and model.duration and survey.last_time > first else ():
            if best.is_explained or self._budget.over:
                break
            until = first + share * (survey.last_time - first)
            readings = tuple(reading for reading in survey.observations if reading.time <= until)
            if not any(reading.weight and not reading.held_out for reading in readings):
                break
            trials = self._stack.enter_context(closing(Trials(replace(survey, observations=readings), model)))
            if trials.judge.offsets.keys != self.trials.judge.offsets.keys:
                break
            early = Inquiry(trials, self._budget, self._stack)
            early.conduct(most)
            self._solves_beside += early.solves
            early.trials = self._with_law(early.trials.steady)
            best = min(best, early, key=lambda one: one._squares * _FOR_EACH_FAULT ** len(one.leads))
        return best

    def _with_law(self, steady: bool) -> Trials:
        if steady not in self._by_law:
            trials = Trials(self.trials.survey, self.trials.model, steady)
            self._by_law[steady] = self._stack.enter_context(closing(trials))
        return self._by_law[steady]

    def is_vague(self, lead: Lead) -> bool:
        model = self.trials.model
        places = len(model.junctions) if lead.fault.kind == LEAK else len(self.trials.links)
        return sum(kind == lead.fault.kind for kind, _ in lead.area) > max(_WIDE_COUNT, _WIDE_SHARE * places)


def _scaled(faults: list[Fault], logarithms: dict[int, float]) -> list[Fault]:
    return [
        fault._replace(value=min(fault.value * math.exp(logarithms.get(place, 0.0)), SEALED))
        for place, fault in enumerate(faults)
    ]
