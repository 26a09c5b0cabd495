"""The report of a calibration."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ..calibration.acceptance import METRES, SHARES, acceptance
from ..calibration.grouping import suggested_groupings
from ..calibration.observations import QUANTITIES
from ..calibration.result import DETERMINED, ON_BOUND, UNDETERMINED, CalibrationResult
from ..network.units import Quantity
from ..text import fixed, listing, tr
from .charts import BLUE, GREY, ORANGE, chart, legend, plain
from .common import closing, network_summary, search_section, static_card, verdict
from .page import Page

_MOST_SERIES = 24


def calibration_report(result: CalibrationResult, settings: Mapping[str, str]) -> str:
    problem, page = result.problem, Page(tr("Roughness calibration"), network_summary(result.problem.network))
    kinds = list(dict.fromkeys(quantity for _, quantity in problem.loggers))
    unit = problem.network.units.label(QUANTITIES[kinds[0]] if len(kinds) == 1 else Quantity.PRESSURE)
    figures = {
        tr("RMSE before"): result.rmse_before,
        tr("RMSE after"): result.rmse,
        tr("RMSE of the held-out readings"): result.rmse_held_out,
        tr("RMSE less the offsets"): result.rmse_less_offsets,
    }
    determined = sum(estimate.verdict == DETERMINED for estimate in result.estimates)
    accepted = sum(acceptance(result, logger).met for logger in result.loggers)
    verdict(page, result, tr("The model fits the readings, and they determine every roughness that was fitted."))
    page.cards(
        {name: f"{fixed(value, 3)} {unit}" for name, value in figures.items() if value is not None}
        | {
            tr("Groups determined"): f"{determined} / {len(result.estimates)}",
            tr("Loggers that meet the criteria"): f"{accepted} / {len(result.loggers)}",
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
    _suggestions(page, result, unit)
    _adjustments(page, result)
    page.heading(tr("Observed against computed"))
    for kind in kinds:
        _fit(page, result, kind)
    _criteria(page, result)
    _loggers(page, result)
    # Where the first descent found the fit, the chart would show only rounding.
    history = result.history if any(rmse > 1.01 * result.rmse for _, rmse in result.history) else []
    search_section(page, result, history, tr("RMSE"))
    return closing(page, result, settings)


def _title(kind: str) -> str:
    return {"pressure": tr("Pressure"), "head": tr("Head"), "flow": tr("Flow"), "level": tr("Tank level")}[kind]


def _verdict(word: str) -> str:
    return {DETERMINED: tr("determined"), UNDETERMINED: tr("not determined"), ON_BOUND: tr("on a bound")}[word]


def _groups(page: Page, result: CalibrationResult) -> None:
    units = result.network.units
    decimals = 1 if units.headloss == "H-W" else 4
    rows = [
        [
            e.group,
            str(len(e.pipes)),
            fixed(e.before, decimals),
            fixed(e.roughness, decimals),
            f"{fixed(e.low, decimals)} – {fixed(e.high, decimals)}",
            _verdict(e.verdict),
        ]
        for e in result.estimates
    ]
    page.heading(units.titled(tr("Roughness"), Quantity.ROUGHNESS))
    headers = [tr("Group"), tr("Pipes"), tr("Before"), tr("After"), tr("95% interval"), tr("Verdict")]
    page.table(headers, rows, (0, 5), folded=tr("All groups") if len(rows) > 40 else "")
    page.paragraph(
        tr(
            "The intervals allow for an offset of {size} in each logger (LOGGER_ACCURACY, a standard deviation), or "
            "more if the errors show more. They hold if what was not fitted, such as diameters, is right.",
            size=f"{fixed(result.problem.accuracy)} {units.label(Quantity.PRESSURE)}",
        ),
        "remark",
    )


def _suggestions(page: Page, result: CalibrationResult, unit: str) -> None:
    if not (groupings := suggested_groupings(result)):
        if result.problem.groups is None and any(estimate.verdict != DETERMINED for estimate in result.estimates):
            page.paragraph(tr("No groups are suggested: these readings would not determine even one for all pipes."))
        return
    bases = {"material": tr("By material"), "size": tr("By size"), "place": tr("By place")}
    rows = [
        [bases[found.basis], listing(sorted(set(found.groups.values()))), f"{fixed(found.rmse, 3)} {unit}"]
        for found in groupings
    ]
    page.heading(tr("Suggested groups"))
    page.paragraph(tr("The readings should determine these groups. OUTPUT_GROUPS has the first, to give as GROUPS."))
    page.table(["", tr("Groups"), tr("Expected RMSE")], rows, (0, 1))


def _adjustments(page: Page, result: CalibrationResult) -> None:
    for title, found, decimals in (
        (tr("Demand factors"), result.demand_factors, 3),
        (tr("Loss coefficients of valves"), result.throttled_valves, 1),
    ):
        rows = [
            [
                item.name,
                *(fixed(value, decimals) for value in (item.before, item.value)),
                f"{fixed(item.low, decimals)} – {fixed(item.high, decimals)}",
                _verdict(item.verdict),
            ]
            for item in found
        ]
        if rows:
            page.heading(title)
            headers = [tr("Name"), tr("Before"), tr("After"), tr("95% interval"), tr("Verdict")]
            page.table(headers, rows, (0, 4), folded=tr("All groups") if len(rows) > 40 else "")
    if rest := len(result.problem.valves) - len(result.throttled_valves):
        page.paragraph(tr("Valves left as they were, since the readings don't ask for more loss: {count}.", count=rest))


def _criteria(page: Page, result: CalibrationResult) -> None:
    page.heading(tr("Acceptance criteria"))
    for kind in dict.fromkeys(logger.quantity for logger in result.loggers):
        judged = [(logger.name, acceptance(result, logger)) for logger in result.loggers if logger.quantity == kind]
        rows = [
            [name, *(f"{share:.0%}" for share in found.within), tr("met") if found.met else tr("not met")]
            for name, found in sorted(judged, key=lambda pair: (pair[1].met, pair[1].within))
        ]
        page.table([_title(kind), *_limit_names(result, kind), tr("Criteria")], rows, (0, 4))
    page.paragraph(
        tr(
            "The usual limits (your own standard may differ): 85% of a logger's readings "
            "within 0.5 m, 95% within 0.75 m and all within 2 m; 85% of a meter's within 5%, or 10% for flows "
            "under a tenth of the demand."
        ),
        "remark",
    )


def _per_metre(result: CalibrationResult, kind: str) -> float:
    units = result.network.units
    return (units.pressure_per_head if kind == "pressure" else 1.0) / units.metres_per_length


def _limit_names(result: CalibrationResult, kind: str) -> list[str]:
    unit = result.network.units.label(QUANTITIES[kind])
    lengths = [f"{fixed(metres * _per_metre(result, kind))} {unit}" for metres in METRES]
    return [tr("Within {limit}", limit=name) for name in ([f"{s:.0%}" for s in SHARES] if kind == "flow" else lengths)]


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
    limits = (
        [share * np.abs(observed) for share in SHARES]
        if kind == "flow"
        else [np.full(len(observed), metres * _per_metre(result, kind)) for metres in METRES]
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
            *_limit_names(result, kind),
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
            *(["" if logger.offset is None else fixed(logger.offset, 3)] * bool(result.fitted_offsets)),
            ", ".join([tr("suspect")] * logger.suspect + [tr("held out")] * logger.held_out),
        ]
        for logger in loggers
    ]
    headers = [tr("Location"), tr("Quantity"), tr("Readings"), tr("RMSE before"), tr("RMSE after"), tr("Mean error")]
    headers += [tr("Fitted offset")] * bool(result.fitted_offsets)
    page.table([*headers, ""], rows, (0, 1, len(headers)))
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
