"""What the readings at each possible site would depend on, in units of their error."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..calibration import CalibrationProblem, Observation
from ..calibration.judge import Judge
from ..calibration.solve import conditions_of, require_sound
from ..conditions.demand import run_times, total_demand
from ..conditions.model import Conditions
from ..conditions.timeline import Timeline
from ..errors import InputError
from ..faults.trials import Trials
from ..search import Progress
from ..tables.times import DAY
from ..text import tr
from .problem import LEAKS, PlacementProblem

#: A day of a logger is taken as so many independent readings, with this noise in usual errors: 0.05 m.
MOMENTS, _NOISE = 8, 0.1
#: The most numbers that are held for all sites, and the most sites where each costs a run or a trial of all leaks.
_MOST_NUMBERS, _MOST_COSTLY_SITES = 8_000_000, 300
#: So many junctions stand for all the places where a leak could be.
_MOST_LEAKS = 150


class Prospects(NamedTuple):
    """The columns are the groups, for a change by their usual spread, or the `leaks`, for a unit of flow."""

    #: The rows of the loggers that are there.
    existing: np.ndarray
    sites: list[str]
    #: For each site, its rows.
    blocks: np.ndarray
    leaks: np.ndarray
    survey: CalibrationProblem
    conditions: Conditions
    #: When hydrants are tested.
    peak: int


def _spread_over(items: list, most: int) -> list:
    return [items[i] for i in np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def prospects(problem: PlacementProblem, progress: Progress) -> Prospects:
    network, flow, for_leaks = problem.network, problem.hydrant_flow, problem.purpose == LEAKS

    def survey_of(planned: list[Observation]) -> CalibrationProblem:
        groups = None if for_leaks else problem.groups
        return CalibrationProblem(network, tuple(planned), groups, logger_accuracy=problem.logger_accuracy)

    day = (every := run_times(network))[every < DAY]
    peak = int(day[total_demand(network, day).argmax()])
    times = sorted({peak, *_spread_over(day.tolist(), MOMENTS - 1)})
    existing = [Observation(name, quantity, 0.0, time) for name, quantity in problem.existing for time in times]
    first = survey_of([*existing, Observation(problem.sites[0], "pressure", 0.0, times[-1])])
    conditions = conditions_of(first)
    with closing(Judge(first, conditions.model)) as judge:
        usual = require_sound(conditions.model, judge.judge(None)).computed
    # A meter's error is a share of its flow.
    existing = [replace(reading, value=float(value)) for reading, value in zip(existing, usual)]

    most = _MOST_COSTLY_SITES if flow or for_leaks else _MOST_NUMBERS // (len(times) * len(first.members))
    sites = _spread_over(problem.sites, max(most, 2 * problem.count))
    if flow:
        sites = _able_to_draw(problem, conditions, sites, peak)
        at_peak = [reading for reading in existing if reading.time == peak]
        planned = [
            replace(reading, extra=(site, flow))
            for site in sites
            for reading in (Observation(site, "pressure", 0.0, peak), *at_peak)
        ]
    else:
        planned = [Observation(site, "pressure", 0.0, time) for site in sites for time in times]
    progress.check()
    survey = survey_of([*existing, *planned])
    leaks = np.array(_spread_over(list(range(len(network.junctions))), _MOST_LEAKS))
    with closing(Trials(survey, conditions.model)) as trials:
        # As in a calibration, a group's pipes share one roughness.
        judge, fit = trials.judge, trials.fit if for_leaks else trials.judge.judge(survey.present)
        require_sound(trials.model, judge.without_outlets(fit))
        if for_leaks:
            rows = trials.signatures([]).leaks[:, leaks]
        else:
            rows = judge.sensitivities(survey.present, fit, wary=True) * (survey.scale[:, None] * survey.spread)
    known, blocks = np.split(rows, [len(existing)])
    known, blocks = known.reshape(-1, len(times), rows.shape[1]), blocks.reshape(len(sites), -1, rows.shape[1])
    blocks = blocks / np.hypot(_NOISE, survey.offset) if flow else _whitened(blocks, survey.offset)
    return Prospects(
        _whitened(known, survey.offset).reshape(-1, rows.shape[1]), sites, blocks, leaks, survey, conditions, peak
    )


def _whitened(loggers: np.ndarray, offset: float) -> np.ndarray:
    """As `Offsets.whitened`, for loggers with equally many readings."""
    share = 1 - (1 + loggers.shape[1] * (offset / _NOISE) ** 2) ** -0.5
    return (loggers - share * loggers.mean(axis=1, keepdims=True)) / _NOISE


def _able_to_draw(problem: PlacementProblem, conditions: Conditions, sites: list[str], time: int) -> list[str]:
    """The sites at which a test would take no junction's pressure below zero."""
    count, able = len(problem.network.junctions), []
    with closing(Timeline(conditions.model, sites, time)) as timeline:
        positive = timeline.at(time).pressure[:count] >= 0
        for site in sites:
            state = timeline.drawing({site: problem.hydrant_flow or 0.0})
            if state.sound and positive[timeline.solver.graph.node_index[site]]:
                able += [site] * bool(state.pressure[:count][positive].min() >= 0)
    if len(able) < problem.count:
        text = tr(
            "Only {count} junctions can give HYDRANT_FLOW at the peak with no pressure below zero. Lower it, or COUNT."
        )
        raise InputError(text.format(count=len(able)))
    return able
