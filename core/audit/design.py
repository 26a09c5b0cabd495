"""Cautions about a design: the hours and costs that it was not sized for, and a search that got nowhere."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..conditions.demand import cycle_times, design_times, run_times, total_demand
from ..network.findings import Finding, warning
from ..text import clock, fixed, tr
from .breaches import breaches
from .case import Case, sentence
from .replay import Replay, replays

#: A tenth more energy, or more demand, is beyond what the model's own errors explain.
_CLEARLY_MORE = 1.1
#: Beyond its first day, a run is taken on for about this many links solved: under a second.
_MOST_SOLVED = 500_000


def other_hours(case: Case) -> Iterator[Finding]:
    """The hours that the run leaves out."""
    network, times = case.network, cycle_times(case.network)
    if network.duration:
        totals = total_demand(network, times)
        if totals.max() > _CLEARLY_MORE * total_demand(network, run_times(network)).max():
            text = tr("The run ends at {end}, before the patterns' greatest demand at {peak}.")
            problem = text.format(end=clock(network.duration), peak=clock(times[totals.argmax()]))
            yield warning("other hours", None, problem, tr("Give a DURATION that takes it in."))
            return
        affordable = network.duration * (1 + _MOST_SOLVED // (len(case.base.times) * len(network.links)))
        times = times[times <= max(affordable, 86400)]
        if times[-1] <= network.duration:
            return
        network = network.with_settings("TIMES", {"DURATION": clock(int(times[-1]))})
    elif len(times) <= len(design_times(network)):
        return
    whole_runs = [replay.loading for replay in case.replays if replay.loading.moment is None]
    for breach in breaches(case, replays(network, whole_runs, times.tolist()))[:1]:
        remedy = tr("The design was not sized for that hour. Give a DURATION that takes it in.")
        yield warning("other hours", breach.element, sentence(breach.problem), remedy)


def fires_at_other_hours(case: Case) -> Iterator[Finding]:
    """A fire is sized for at the peak, but a stopped pump or a low tank can make another hour worse."""
    index, base, fires = case.graph.node_index, case.base, []
    if not case.network.duration and any(loading.moment is not None for loading in case.brief.loadings):
        base = replays(case.network, [base.loading], cycle_times(case.network).tolist())[0]
    for loading in case.brief.loadings:
        if loading.moment is not None and loading.extra_demand:
            node = index[next(iter(loading.extra_demand))]
            hours = {int(base.least_pressure.time[node]), *_hours_of_least_supply(case, base)} - {loading.moment}
            fires += [replace(loading, moment=hour) for hour in hours]
    fires.sort(key=lambda loading: loading.moment or 0)
    for breach in breaches(case, replays(case.network, fires))[:1]:
        remedy = tr("Fires were sized for at the hour of greatest demand. For every hour, add this one to SCENARIOS.")
        yield warning("other hours", breach.element, sentence(breach.problem), remedy)


def _hours_of_least_supply(case: Case, base: Replay) -> list[int]:
    """When the tanks are lowest, and when the fewest pumps run."""
    found: list[int] = []
    if case.network.tanks and case.network.duration:
        found.append(base.times[int(np.sum(base.levels, axis=1).argmin())])
    if case.network.pumps:
        running, load = np.count_nonzero(base.pump_gains, axis=1), np.minimum(base.inflows, 0).sum(axis=1)
        found.append(base.times[np.lexsort((load, running))[0]])
    return found


def own_pumps(case: Case) -> Iterator[Finding]:
    design = case.brief.design
    if design is None or design.before is None or not design.before.pumps or design.counts_own_pumps:
        return
    before = replays(design.before, [case.base.loading], design_times(design.before))[0]
    # Diameters that are only placeholders leave no pressure, and give nothing to compare with.
    if before.failure or before.least_joined_pressure.value.min() < -case.pressure_of(100.0):
        return
    was, now = before.mean_kilowatts, case.base.mean_kilowatts[: len(design.before.pumps)]
    if now.sum() > _CLEARLY_MORE * was.sum() > 0:
        problem = tr(
            "The model's own pumps use {share}% more energy than before: {now} kWh a day against {was}.",
            share=fixed(100 * (now.sum() / was.sum() - 1), 0),
            now=fixed(24 * now.sum(), 0),
            was=fixed(24 * was.sum(), 0),
        )
        remedy = tr("That energy is not in the cost. To count it, give ENERGY_PRICE and set COUNT_OWN_PUMPS.")
        yield warning("pump energy", case.network.pumps[int((now - was).argmax())], problem, remedy)


def idle_sources(case: Case) -> Iterator[Finding]:
    design, inflows = case.brief.design, np.abs(case.base.inflows)
    for reservoir, inflow in zip(case.network.reservoirs, inflows.T):
        if design and reservoir.name in design.pumped_sources and inflow.max() < 1e-3 * inflows.max():
            problem = tr(
                "The pumped source '{name}' supplies nothing: its head only keeps it from taking water in.",
                name=reservoir.name,
            )
            yield warning("idle source", reservoir, problem, tr("Consider closing it."))


def starting_point(case: Case) -> Iterator[Finding]:
    design = case.brief.design
    if design and design.is_largest:
        problem = tr("Every pipe is at its largest size.")
        yield warning(
            "starting point",
            None,
            problem,
            tr("Check the limits and the catalogue or, if the search was cut short, allow more time."),
        )
    elif design and design.is_start:
        problem = tr("The search found nothing cheaper than its starting design: the sizes nearest to the model's own.")
        yield warning("starting point", None, problem, tr("Unless those were optimised already, allow more time."))
