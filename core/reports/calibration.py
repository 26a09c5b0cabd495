"""The report of a calibration."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ..calibration.observations import QUANTITIES
from ..calibration.result import DETERMINED, ON_BOUND, UNDETERMINED, CalibrationResult
from ..network.units import Quantity
from ..text import fixed, tr
from .charts import BLUE, GREY, ORANGE, chart, legend, plain
from .common import closing, network_summary, search_section, static_card, verdict
from .page import Page

#: The usual criteria: metres for pressure, head and level, and shares of the reading for flow.
_METRES, _SHARES = (0.5, 0.75, 2.0), (0.05, 0.10, 0.20)
_MOST_SERIES = 24


def calibration_report(result: CalibrationResult, settings: Mapping[str, str]) -> str:
    problem, page = result.problem, Page(tr("Roughness calibration"), network_summary(result.problem.network))
    kinds = list(dict.fromkeys(quantity for _, quantity in problem.loggers))
    unit = problem.network.units.label(QUANTITIES[kinds[0]] if len(kinds) == 1 else Quantity.PRESSURE)
    figures = {
        tr("RMSE before"): result.rmse_before,
        tr("RMSE after"): result.rmse,
        tr("RMSE of the held-out readings"): result.rmse_held_out,
    }
    determined = sum(estimate.verdict == DETERMINED for estimate in result.estimates)
    verdict(page, result, tr("The model fits the readings, and they determine every roughness that was fitted."))
    page.cards(
        {name: f"{fixed(value, 3)} {unit}" for name, value in figures.items() if value is not None}
        | {
            tr("Groups determined"): f"{determined} / {len(result.estimates)}",
            tr("Readings fitted"): fixed(problem.fitted.sum(), 0),
        }
        | static_card(result)
    )
    if len(kinds) > 1:
        page.paragraph(
            tr(
                "Quantities are mixed by counting 0.5 m of pressure or head, 0.25 m of level and 5% of a meter's mean "
                "flow alike."
            ),
            "remark",
        )
    _groups(page, result)
    page.heading(tr("Observed against computed"))
    for kind in kinds:
        _fit(page, result, kind)
    _loggers(page, result)
    # Where the first descent found the fit, the chart would show only rounding.
    history = result.history if any(rmse > 1.01 * result.rmse for _, rmse in result.history) else []
    search_section(page, result, history, tr("RMSE"))
    return closing(page, result, settings)


def _title(kind: str) -> str:
    return {"pressure": tr("Pressure"), "head": tr("Head"), "flow": tr("Flow"), "level": tr("Tank level")}[kind]


def _groups(page: Page, result: CalibrationResult) -> None:
    units = result.network.units
    decimals = 1 if units.headloss == "H-W" else 4
    verdicts = {DETERMINED: tr("determined"), UNDETERMINED: tr("not determined"), ON_BOUND: tr("on a bound")}
    rows = [
        [
            e.group,
            str(len(e.pipes)),
            fixed(e.before, decimals),
            fixed(e.roughness, decimals),
            f"{fixed(e.low, decimals)} – {fixed(e.high, decimals)}",
            verdicts[e.verdict],
        ]
        for e in result.estimates
    ]
    page.heading(units.titled(tr("Roughness"), Quantity.ROUGHNESS))
    headers = [tr("Group"), tr("Pipes"), tr("Before"), tr("After"), tr("95% interval"), tr("Verdict")]
    page.table(headers, rows, (0, 5), folded=tr("All groups") if len(rows) > 40 else "")
    page.paragraph(
        tr(
            "The intervals hold if the loggers err independently of each other, and the model's demands, diameters "
            "and elevations are right."
        ),
        "remark",
    )


def _fit(page: Page, result: CalibrationResult, kind: str) -> None:
    problem, units = result.problem, result.network.units
    own, observed = np.array([o.quantity == kind for o in problem.observations]), problem.observed
    label = units.titled(_title(kind), QUANTITIES[kind])
    sets = [
        (tr("Before"), result.before.computed, own & problem.fitted, GREY),
        (tr("After"), result.after.computed, own & problem.fitted, BLUE),
        (tr("Held out"), result.after.computed, own & result.held_out, ORANGE),
    ]
    sets = [entry for entry in sets if entry[2].any()]
    with chart(page, label, 3.2, columns=2) as (scatter, errors):
        for name, computed, chosen, colour in sets:
            dots = {"color": colour, "markersize": 3.5, "rasterized": chosen.sum() > 2000}
            scatter.plot(observed[chosen], computed[chosen], "o", **dots)
            errors.plot(observed[chosen], (computed - observed)[chosen], "o", label=name, **dots)
        scatter.axline((observed[own].mean(),) * 2, slope=1, color="black", linewidth=0.6)
        errors.axhline(0, color="black", linewidth=0.6)
        scatter.set(xlabel=f"{tr('Observed')}: {label}", ylabel=tr("Computed"))
        errors.set(xlabel=f"{tr('Observed')}: {label}", ylabel=tr("Computed minus observed"))
        legend(errors)
    per_metre = (units.pressure_per_head if kind == "pressure" else 1.0) / units.metres_per_length
    limits = (
        [share * np.abs(observed) for share in _SHARES]
        if kind == "flow"
        else [np.full(len(observed), m * per_metre) for m in _METRES]
    )
    names = (
        [f"{share:.0%}" for share in _SHARES]
        if kind == "flow"
        else [f"{fixed(metres * per_metre)} {units.label(QUANTITIES[kind])}" for metres in _METRES]
    )
    rows = []
    for name, computed, chosen, _ in sets:
        error = (computed - observed)[chosen]
        figures = (np.sqrt(np.mean(error**2)), error.mean(), np.abs(error).max())
        rows.append(
            [
                name,
                *(fixed(value, 3) for value in figures),
                *(f"{np.mean(np.abs(error) <= limit[chosen]):.0%}" for limit in limits),
            ]
        )
    page.table(
        [
            label,
            tr("RMSE"),
            tr("Mean error"),
            tr("Greatest error"),
            *(tr("Within {limit}", limit=name) for name in names),
        ],
        rows,
    )


def _loggers(page: Page, result: CalibrationResult) -> None:
    problem, units = result.problem, result.network.units
    loggers = sorted(result.loggers, key=lambda logger: -logger.rmse / problem.usual_error[logger.readings[0]])
    page.heading(tr("Loggers, worst first"))
    rows = [
        [
            logger.name,
            units.titled(_title(logger.quantity), QUANTITIES[logger.quantity]),
            str(len(logger.readings)),
            *(fixed(value, 3) for value in (logger.rmse_before, logger.rmse, logger.mean_error)),
            ", ".join([tr("suspect")] * logger.suspect + [tr("held out")] * logger.held_out),
        ]
        for logger in loggers
    ]
    page.table(
        [tr("Location"), tr("Quantity"), tr("Readings"), tr("RMSE before"), tr("RMSE after"), tr("Mean error"), ""],
        rows,
        (0, 1, 6),
    )
    hours = np.array([observation.time for observation in problem.observations]) / 3600
    series = [logger for logger in loggers if np.ptp(hours[logger.readings]) > 0]
    if not series:
        return
    if len(series) > _MOST_SERIES:
        page.paragraph(tr("The worst {count} loggers are drawn.", count=_MOST_SERIES), "remark")
    series, tested = series[:_MOST_SERIES], np.array([bool(o.extra) for o in problem.observations])
    count = math.ceil(len(series) / 3)
    with chart(page, tr("Readings over time"), 1.6 * count + 0.6, count, 3, squeeze=False) as grid:
        for axes, logger in zip(grid.flat, series):
            order = logger.readings[np.argsort(hours[logger.readings])]
            usual, tests = order[~tested[order]], order[tested[order]]
            for name, fit, colour, width in (
                (tr("Before"), result.before, GREY, 0.8),
                (tr("After"), result.after, BLUE, 1.5),
            ):
                axes.plot(hours[usual], fit.computed[usual], color=colour, linewidth=width, label=name)
                axes.plot(hours[tests], fit.computed[tests], "_", color=colour, markersize=9)
            axes.plot(hours[order], problem.observed[order], ".", color=ORANGE, markersize=4, label=tr("Observed"))
            axes.set_title(units.titled(plain(logger.name), QUANTITIES[logger.quantity]), fontsize=9, y=1.0)
            axes.locator_params(nbins=4)
        for axes in grid.flat[len(series) :]:
            axes.set_axis_off()
        grid[-1, 0].set_xlabel(tr("Hours"))
        grid[0, 0].figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="lower right", ncol=3)
