"""The report of a front of cost and resilience."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..network.units import Quantity
from ..outages import Closures
from ..packages import require
from ..text import fixed, listing, tr
from ..tradeoff import FrontDesign, TradeoffResult
from .charts import BLUE, ORANGE, chart
from .common import closing, network_summary, verdict
from .outages import closures_section
from .page import Page
from .sizing import details, summary

#: Costs that span more than this factor are drawn on a logarithmic axis.
_WIDE = 3


def tradeoff_report(result: TradeoffResult, settings: Mapping[str, str]) -> str:
    best, designs = result.recommended, result.designs
    page = Page(tr("Cost and resilience"), network_summary(best.problem.network))
    verdict(page, best, tr("Design {number}, at the knee, meets every limit.", number=result.knee.number))
    if doubtful := [str(design.number) for design in designs if design.cautions > result.knee.cautions]:
        text = tr("The audit has more cautions for these designs, which 'Check design' spells out: {numbers}.")
        page.paragraph(text.format(numbers=listing(doubtful)), "warning")
    page.heading(tr("What more money buys"))
    page.paragraph(
        tr(
            "Designs that meet every limit: {count}. Resilience is Prasad and Park's index, from 0 to 1, at the peak: "
            "the share of the spare hydraulic power that reaches the customers, with each junction counted by how "
            "alike its pipes are. Beyond the knee, each percent of cost buys less of it than the average.",
            count=len(designs),
        )
    )
    _front_chart(page, result)
    compared = [design for design in designs if design.number in result.compared]
    columns = [_figures(result, design) for design in compared]
    headers = [tr("Design"), *(_title(result, design) for design in compared)]
    page.table(headers, ([name, *(column[name] for column in columns)] for name in columns[0]))
    for number, closures in sorted(result.closures.items()):
        if number != result.knee.number and not closures.failure:
            page.warnings(f"{tr('Design {number}', number=number)}: {text}" for text in closures.warnings)
    if _has_closures(result):
        text = tr("The demand lost is with one pipe closed at a time. 'Check design' works it out for any design.")
        page.paragraph(text, "remark")
    rows = ([str(each.number), fixed(each.cost), fixed(each.resilience, 4), str(each.cautions)] for each in designs)
    page.table([tr("Design"), tr("Cost"), tr("Resilience"), tr("Cautions")], rows, (), folded=tr("All designs"))
    page.heading(tr("Design {number}, at the knee", number=result.knee.number))
    summary(page, best)
    details(page, best, is_cheapest=False)
    if result.knee.number in result.closures:
        closures_section(page, result.closures[result.knee.number])
    return closing(page, best, settings)


def _title(result: TradeoffResult, design: FrontDesign) -> str:
    roles = {len(result.designs): tr("most resilient"), 1: tr("cheapest"), result.knee.number: tr("knee")}
    return f"{design.number}, {roles[design.number]}" if design.number in roles else str(design.number)


def _front_chart(page: Page, result: TradeoffResult) -> None:
    costs, values = zip(*((design.cost, design.resilience) for design in result.designs))
    with chart(page, tr("Resilience against cost"), 3.8) as axes:
        axes.step(costs, values, ".-", where="post", color=BLUE, linewidth=1, markersize=3)
        for design in (design for design in result.designs if design.number in result.compared):
            is_knee, point = design is result.knee, (design.cost, design.resilience)
            axes.plot(*point, "o", color=ORANGE if is_knee else BLUE, markersize=10 if is_knee else 6)
            # Nothing lies above and to the left of a front.
            place = {"xytext": (-6, 6), "textcoords": "offset points", "ha": "right"}
            axes.annotate(_title(result, design) if is_knee else str(design.number), point, **place)
        ticks, is_wide = require("matplotlib.ticker"), costs[-1] > _WIDE * costs[0] > 0
        if is_wide:
            axes.set_xscale("log")
            span = costs[-1] / costs[0]
            steps = (1, 1.5, 2, 3, 5, 7) if span < 15 else (1, 2, 5) if span < 300 else (1,)
            axes.xaxis.set_major_locator(ticks.LogLocator(subs=steps))
            axes.xaxis.set_minor_formatter(ticks.NullFormatter())
        axes.xaxis.set_major_formatter(lambda value, _: fixed(value, 0))
        axes.margins(0.06, 0.1)
        axes.yaxis.set_major_locator(ticks.MaxNLocator(8, steps=(1, 2, 5, 10)))
        axes.yaxis.set_major_formatter(lambda value, _: fixed(value, 2 if values[-1] > values[0] + 0.1 else 4))
        axes.set(xlabel=tr("Cost, on a logarithmic scale") if is_wide else tr("Cost"), ylabel=tr("Resilience"))


def _figures(result: TradeoffResult, design: FrontDesign) -> dict[str, str]:
    full, least = result.compared[design.number], result.designs[0].cost
    units, junctions = full.space.units, full.own_junctions
    return {
        tr("Total cost"): fixed(design.cost, 0),
        tr("Above the cheapest (%)"): fixed(100 * (design.cost / least - 1), 1) if least > 0 else "–",
        tr("Resilience"): fixed(design.resilience, 3),
        units.titled(tr("Least pressure"), Quantity.PRESSURE): fixed(
            full.extreme(Quantity.PRESSURE, False).value[junctions].min()
        ),
        units.titled(tr("Mean pressure"), Quantity.PRESSURE): fixed(full.base_state.pressure[junctions].mean()),
        units.titled(tr("Greatest velocity"), Quantity.VELOCITY): fixed(
            full.extreme(Quantity.VELOCITY, True).value[: len(full.network.pipes)].max()
        ),
        **(_losses(result.closures.get(design.number)) if _has_closures(result) else {}),
        tr("Cautions"): str(design.cautions),
    }


def _has_closures(result: TradeoffResult) -> bool:
    return any(closures.worst_pipe is not None for closures in result.closures.values())


def _losses(closures: Closures | None) -> dict[str, str]:
    titles = (
        tr("Mean demand lost (%)"),
        tr("Most demand lost (%)"),
        tr("Pipe that loses the most"),
        tr("Most lost in a loop (%)"),
    )
    if closures is None or (worst := closures.worst_pipe) is None:
        return dict.fromkeys(titles, "–")
    name = closures.network.pipes[worst].name if closures.greatest else "–"
    # No size changes what a sole feed loses, and that is often the most.
    looped = [share for share in np.delete(closures.lost, closures.sole_feeds).tolist() if share >= 0]
    in_a_loop = fixed(max(looped)) if looped else "–"
    return dict(zip(titles, (fixed(closures.mean or 0.0), fixed(closures.lost[worst]), name, in_a_loop)))
