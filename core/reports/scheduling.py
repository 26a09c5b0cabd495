"""The report of a pump schedule."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..network.units import Quantity
from ..scheduling import ScheduleResult
from ..scheduling.operation import Operation
from ..scheduling.pricing import price_table
from ..scheduling.timetable import spells
from ..tables.times import DAY
from ..text import clock, fixed, listing, short, tr
from .charts import BLUE, GREY, ORANGE, RED, chart, legend, plain
from .common import closing, network_summary, search_section, static_card, verdict
from .operating import operators_sheet, other_demands
from .page import Page

_MOST_TANKS, _MOST_BANDS = 12, 6


def schedule_report(result: ScheduleResult, settings: Mapping[str, str]) -> str:
    operation, present = result.operation, result.present
    page = Page(tr("Pump schedule"), network_summary(result.network))
    verdict(page, result, tr("The schedule meets every limit."))
    figures = {
        tr("Cost of the schedule"): fixed(operation.cost),
        tr("Cost of today's operation"): fixed(present.cost) if present.complete else "–",
    }
    if saving := result.saving:
        share = "" if saving.percent is None else f" ({fixed(saving.percent, 0)}%)"
        figures[tr("Saving for the same water pumped")] = fixed(saving.amount) + share
    page.cards({**figures, **static_card(result)})
    page.paragraph(tr("All figures come from solving its model afresh in EPANET."))
    for text in result.present_faults:
        page.paragraph(text)
    page.heading(tr("Schedule"))
    _gantt(page, result)
    _speeds(page, result)
    _costs(page, result)
    _tanks(page, result)
    other_demands(page, result)
    operators_sheet(page, result)
    if result.replaced:
        page.heading(tr("What the schedule replaces"))
        page.table([tr("Control, rule or pattern")], ([line] for line in result.replaced))
    search_section(page, result, result.history, tr("Best cost"))
    if result.outcome.draws:
        page.paragraph(
            tr(
                "{count} of the {draws} draws were feasible.",
                count=fixed(len(result.outcome.log), 0),
                draws=fixed(result.outcome.draws, 0),
            )
        )
    return closing(page, result, settings)


def _clock_axis(axes: Any, result: ScheduleResult, ticks: int) -> None:
    hours, start = result.problem.horizon / 3600, result.network.time("START CLOCKTIME")
    every = next((step for step in (1, 2, 3, 6, 12, 24) if hours / step <= ticks), 24 * math.ceil(hours / 24 / ticks))
    marks = np.arange(0, hours + 1e-9, every)
    axes.set_xlim(0, hours)
    axes.set_xticks(marks, [clock((start + 3600 * mark) % DAY) for mark in marks])


def _gantt(page: Page, result: ScheduleResult) -> None:
    problem, network = result.problem, result.network
    names = [pump.name for pump in network.pumps]
    prices = price_table(network)[:-1, [names.index(pump.name) for pump in problem.pumps]]
    step, period, bands = network.time("PATTERN TIMESTEP") / 3600, problem.grain / 3600, np.unique(prices)
    with chart(page, tr("When each pump runs, over the prices of energy"), 1.5 + 0.4 * len(problem.pumps)) as axes:
        shades = axes.pcolormesh(
            step * np.arange(len(prices) + 1),
            np.arange(len(problem.pumps) + 1) - 0.5,
            prices.T,
            cmap="Oranges",
            edgecolors="face",
            linewidth=0.3,
            vmin=bands[0] - 1e-9,
            vmax=bands[0] + 2.2 * np.ptp(bands) + 1e-6,
        )
        for row, states in enumerate(result.schedule.T):
            edges = np.flatnonzero(np.diff(states.astype(int), prepend=0, append=0)).reshape(-1, 2) * period
            axes.broken_barh([(on, off - on) for on, off in edges], (row - 0.28, 0.56), color=BLUE)
        axes.bar(0, 0, 0, color=BLUE, label=tr("Running"))
        for price in bands[np.unique(np.linspace(0, len(bands) - 1, _MOST_BANDS).astype(int))]:
            axes.bar(
                0, 0, 0, color=shades.to_rgba(price), edgecolor=GREY, label=tr("{price} a kWh", price=short(price))
            )
        axes.set_yticks(range(len(problem.pumps)), [plain(pump.name) for pump in problem.pumps])
        axes.set(ylim=(len(problem.pumps) - 0.5, -0.5), xlabel=tr("Clock time"))
        _clock_axis(axes, result, 12)
        legend(axes)


def _speeds(page: Page, result: ScheduleResult) -> None:
    operation, names = result.operation, result.problem.variable_speed
    if not names:
        return
    with chart(page, tr("Relative speed"), 2.2) as axes:
        for pump, speeds in zip(result.network.pumps, operation.settings_at(operation.times).T):
            if pump.name in names:
                running = np.where(speeds > 0, speeds, np.nan)[:-1]
                axes.stairs(running, operation.times / 3600, baseline=None, linewidth=1.5, label=plain(pump.name))
        axes.set(xlabel=tr("Clock time"), ylabel=tr("Relative speed"))
        _clock_axis(axes, result, 12)
        legend(axes)


def _costs(page: Page, result: ScheduleResult) -> None:
    operation, present = result.operation, result.present
    hours = operation.hours @ (operation.kilowatts > 0)
    columns = (hours, operation.energy, operation.costs)

    def today(cost: float) -> str:
        return fixed(cost) if present.complete else "–"

    rows = [
        [pump.name, str(starts), *(fixed(column[place]) for column in columns), today(present.costs[place])]
        for place, (pump, starts) in enumerate(zip(result.network.pumps, result.starts))
    ]
    for band, (rate, peak, now) in enumerate(zip(operation.charges.rates, operation.peaks, present.peaks)):
        text = tr("Demand charge: {peak} kW at {rate}", peak=fixed(peak, 1), rate=short(rate))
        rows.append([text + _band_name(operation, band), "", "", "", fixed(rate * peak), today(rate * now)])
    page.heading(tr("Costs over {duration}", duration=clock(result.problem.horizon)))
    headers = [tr("Pump"), tr("Starts"), tr("Hours running"), tr("Energy (kWh)"), tr("Cost"), tr("Cost today")]
    page.table(
        headers,
        rows,
        total=[tr("Total"), "", "", fixed(operation.energy.sum()), fixed(operation.cost), today(present.cost)],
    )
    if result.problem.horizon != DAY and not result.problem.demand_charges:
        page.paragraph(
            tr(
                "That is {cost} a day, which is what EPANET's energy report gives.",
                cost=fixed(operation.cost * DAY / result.problem.horizon),
            )
        )
    if result.network.tanks:
        page.paragraph(_storage(tr("With the schedule"), operation))
        if present.complete:
            page.paragraph(_storage(tr("With today's operation"), present))
    if not (saving := result.saving):
        page.paragraph(tr("No saving is given, because EPANET's run of today's operation can't be trusted to its end."))
    elif result.network.tanks or result.problem.conditions.required_pressure is not None:
        text = tr(
            "With every demand delivered, and the change in storage priced at what it costs to pump water into each "
            "tank, the schedule costs {schedule} and today's operation {today}. The saving is the difference."
        )
        page.paragraph(text.format(schedule=fixed(saving.schedule), today=fixed(saving.today)))


def _band_name(operation: Operation, band: int) -> str:
    """Its pumps and its hours on the first day, in brackets, where it does not have them all."""
    model, charges = operation.model, operation.charges
    step, start = model.time("PATTERN TIMESTEP"), model.time("START CLOCKTIME")
    in_force = charges.in_force[:-1, band][: DAY // step]
    metered = [pump.name for pump, counts in zip(model.pumps, charges.metered[:, band]) if counts]
    hours = [
        f"{clock((start + first * step) % DAY)}–{clock((start + (first + length) * step) % DAY)}"
        for first, length in spells(in_force if model.duration >= DAY else np.append(in_force, False))
    ]
    parts = metered * (len(metered) < len(model.pumps)) + hours * (not in_force.all())
    return f" ({listing(parts)})" if parts else ""


def _storage(case: str, operation: Operation) -> str:
    text = (
        tr("{case}, the tanks end with {volume} {unit} less than they began with. That water is not in its cost.")
        if operation.water_used > 0.05
        else tr("{case}, the tanks end with {volume} {unit} more than they began with. That water is in its cost.")
    )
    unit = operation.model.units.label(Quantity.VOLUME)
    return text.format(case=case, volume=fixed(abs(operation.water_used), 1), unit=unit)


def _tanks(page: Page, result: ScheduleResult) -> None:
    tanks, units = result.network.tanks[:_MOST_TANKS], result.network.units
    if not tanks:
        return
    page.heading(units.titled(tr("Tank level"), Quantity.LENGTH))
    across = min(len(tanks), 2)
    down = math.ceil(len(tanks) / across)

    def curve(axes: Any, operation: Operation, place: int, **style: Any) -> None:
        axes.plot(operation.times / 3600, operation.levels[:, place], **style)

    with chart(page, tr("Tank levels against their limits"), 1.9 * down + 0.3, down, across, squeeze=False) as grid:
        for place, (axes, tank) in enumerate(zip(grid.flat, tanks)):
            curve(axes, result.present, place, color=GREY, linewidth=0.9, label=tr("Today"))
            curve(axes, result.operation, place, color=BLUE, label=tr("Schedule"))
            axes.hlines(
                [tank.min_level, tank.max_level],
                0,
                result.problem.horizon / 3600,
                colors=RED,
                linestyles="dashed",
                label=tr("Limits"),
                linewidth=0.8,
            )
            axes.axhline(tank.initial_level, color=GREY, linestyle="dotted", linewidth=0.8, label=tr("Initial level"))
            if result.problem.reserve:
                axes.axhline(
                    result.problem.level_limits[0][place],
                    color=ORANGE,
                    linestyle="dashed",
                    linewidth=0.8,
                    label=tr("Reserve"),
                )
            axes.set_title(plain(tank.name), fontsize=9, y=1.0)
            _clock_axis(axes, result, 4)
        for axes in grid.flat[len(tanks) :]:
            axes.set_axis_off()
        legend(grid[0, -1])
