"""The report of a design."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ..network.units import Quantity
from ..pricelists.names import Product
from ..search import StopReason
from ..sheets import shapes
from ..sizing.evaluate.constraints import Limit
from ..sizing.result import SizingResult
from ..text import clock, fixed, short, tr
from .bill import bill_section
from .charts import BLUE, ORANGE, RED, network_map, size_classes
from .common import closing, network_summary, search_section, static_card, verdict
from .grade_line import grade_line
from .page import Page
from .pumping import pumping_section


def sizing_report(result: SizingResult, settings: Mapping[str, str]) -> str:
    page = Page(tr("Pipe sizing"), network_summary(result.problem.network))
    verdict(page, result, tr("The design meets every limit."))
    summary(page, result)
    details(page, result)
    return closing(page, result, settings)


def summary(page: Page, result: SizingResult) -> None:
    costs, units, node = result.verdict, result.space.units, result.critical_node
    figures = {tr("Total cost"): fixed(costs.cost)}
    if result.duties or result.problem.counts_own_pumps:
        figures |= {tr("Pipes"): fixed(costs.pipe_cost), tr("Energy, present cost"): fixed(costs.energy_cost)}
    if costs.station_cost:
        figures[tr("Booster stations")] = fixed(costs.station_cost)
    figures[tr("Pipe to lay")] = f"{fixed(sum(line.length for line in result.bill), 0)} {units.label(Quantity.LENGTH)}"
    if math.isfinite(result.margin.value[node]):
        pressure = fixed(result.governing_state(node).pressure[node])
        figures[tr("Critical junction, {name}", name=result.network.junctions[node].name)] = (
            f"{pressure} {units.label(Quantity.PRESSURE)}"
        )
    page.cards(figures | static_card(result))
    page.paragraph(tr("All figures come from solving its model afresh in EPANET."), "remark")


def details(page: Page, result: SizingResult, ends: list[int] | None = None, is_cheapest: bool = True) -> None:
    """`ends` are the junctions to which grade lines are drawn: by default, the critical ones."""
    _map(page, result)
    bill_section(page, result)
    pumping_section(page, result)
    _hydraulics(page, result)
    if result.problem.scenarios:
        _scenarios(page, result)
    page.heading(tr("Hydraulic grade line"))
    for node in ends or result.zone_critical_nodes:
        grade_line(page, result, node)
    outcome = result.outcome
    search_section(page, result, result.history, tr("Best cost"))
    if result.search.method == "random":
        page.paragraph(tr("{count} draws were feasible.", count=fixed(len(outcome.log), 0)))
    if is_cheapest and outcome.reason is not StopReason.OPTIMAL:
        page.paragraph(tr("This is the cheapest design found; a cheaper one may exist."), "remark")


def _map(page: Page, result: SizingResult) -> None:
    network, graph = result.network, result.space.graph
    points, lines = shapes(network)
    built = np.setdiff1d(np.arange(len(network.pipes)), result.verdict.unbuilt).tolist()
    products = {index: Product.of(result.size_of(index) or network.pipes[index]) for index in built}
    classes = size_classes(products, network.units)
    marks = [
        (tr("Source"), "s", BLUE, [point for (point,) in points[graph.junction_count :]]),
        (tr("Pump"), "^", ORANGE, [line[0] for line in lines[len(network.pipes) :][: len(network.pumps)]]),
        (tr("Critical junction"), "o", RED, points[result.critical_node]),
    ]
    network_map(page, lines, classes, marks)


def _hydraulics(page: Page, result: SizingResult) -> None:
    network, limits, units = result.network, result.problem.limits, result.space.units
    is_open = np.any([state.is_open for state in result.verdict.runs[0].states], axis=0)
    flowing = np.flatnonzero(is_open[: len(network.pipes)])

    def row(title: str, quantity: Quantity, greatest: bool, limit: float | None) -> list[str]:
        found, unit = result.extreme(quantity, greatest), units.label(quantity)
        among = result.own_junctions if quantity is Quantity.PRESSURE else flowing
        place = among[(-found.value if greatest else found.value)[among].argmin()]
        where = [(network.nodes if quantity is Quantity.PRESSURE else network.links)[place].name]
        where += [result.problem.loadings[found.loading[place]].name] * bool(result.problem.scenarios)
        where += [clock(found.time[place])] * bool(network.duration or len(result.space.times) > 1)
        general = "" if limit is None else f"{short(limit)} {unit}"
        return [title, f"{fixed(found.value[place])} {unit}", ", ".join(where), general]

    rows = [
        row(tr("Least pressure"), Quantity.PRESSURE, False, limits.min_pressure),
        row(tr("Greatest pressure"), Quantity.PRESSURE, True, limits.max_pressure),
    ]
    name, static = result.audit.greatest_static
    rows.append([tr("Greatest static pressure"), f"{fixed(static)} {units.label(Quantity.PRESSURE)}", name, ""])
    if len(flowing):
        rows += [
            row(tr("Least velocity"), Quantity.VELOCITY, False, limits.min_velocity),
            row(tr("Greatest velocity"), Quantity.VELOCITY, True, limits.max_velocity),
            row(tr("Greatest headloss"), Quantity.UNIT_HEADLOSS, True, limits.max_unit_headloss),
        ]
    page.heading(tr("Pressures and velocities"))
    page.table(["", tr("Value"), tr("Where"), tr("General limit")], rows, (0, 2))
    if limits.by_node:
        page.paragraph(tr("{count} junctions have limits of their own.", count=len(limits.by_node)), "remark")
    if limits.demand_only:
        page.paragraph(tr("The general pressure limits hold only at junctions with demand."), "remark")
    if math.isfinite(result.resilience + result.audit.resilience):
        text = tr(
            "Todini's index is {todini}: the share of the spare hydraulic power that reaches the customers and is not "
            "lost in the pipes. The resilience, which also counts how alike the pipes at each junction are, is {value}."
        )
        page.paragraph(text.format(todini=fixed(result.resilience, 3), value=fixed(result.audit.resilience, 3)))


def _scenarios(page: Page, result: SizingResult) -> None:
    block, network = result.space.constraints.blocks[Limit.MIN_PRESSURE], result.network
    governed = np.bincount(result.margin.loading[np.isfinite(result.margin.value)], minlength=len(result.verdict.runs))
    rows = []
    for run in result.verdict.runs:
        node = int(run.least_slack[block].argmin())
        pressure = min(state.pressure[node] for state in run.states)
        required = result.space.constraints.least_pressure[run.loading][node]
        fastest = max(state.velocity[: len(network.pipes)].max() for state in run.states)
        name = result.problem.loadings[run.loading].name
        rows.append(
            [
                name,
                network.nodes[node].name,
                fixed(pressure),
                fixed(required),
                fixed(fastest),
                str(governed[run.loading]),
            ]
        )
    units = result.space.units
    headers = [
        tr("Scenario"),
        tr("Critical junction"),
        units.titled(tr("Pressure"), Quantity.PRESSURE),
        units.titled(tr("Required pressure"), Quantity.PRESSURE),
        units.titled(tr("Greatest velocity"), Quantity.VELOCITY),
        tr("Junctions governed"),
    ]
    page.heading(tr("Scenarios"))
    page.table(headers, rows, (0, 1))
