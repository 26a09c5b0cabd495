"""The report of a checked design, laid out as a design memorandum: data, criteria, method and results."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal

import numpy as np

from ..checking.budget import budget_of, budget_remarks
from ..checking.calculation import node_sheet, pipe_sheet
from ..checking.compliance import compliance
from ..checking.result import CheckResult
from ..network.elements import Link, Node
from ..network.units import Quantity
from ..pricelists.names import Product
from ..sheets import Sheet, middle, shapes
from ..text import fixed, listing, short, tr
from .basis import criteria_section, data_section, method_section
from .charts import BLUE, ORANGE, RED, network_map, size_classes
from .checking import budget_headers, compliance_headers, decimals_of, moment_shown, verdict_text
from .common import closing, network_summary, static_card
from .grade_line import draw_grade_line
from .outages import closures_section, fires_section
from .page import Page
from .pumping import economics_paragraphs, station_table

#: The columns that fit a page. The workbook has the rest.
_PIPE_COLUMNS = ("name", "upstream", "downstream", "length", "nominal_diameter", "pipe_class", "flow", "velocity")
_NODE_COLUMNS = ("name", "demand", "ground", "head", "pressure", "static_pressure")


def memorandum(result: CheckResult, settings: Mapping[str, str]) -> str:
    page = Page(tr("Design memorandum"), network_summary(result.network))
    page.paragraph(verdict_text(result), "good" if result.audit.sound else "verdict")
    page.warnings([*_worst_violations(result), *result.audit.caution_texts])
    _summary(page, result)
    data_section(page, result)
    criteria_section(page, result)
    method_section(page, result)
    page.heading(tr("Results"))
    _map(page, result)
    _compliance(page, result)
    _hydraulics(page, result)
    if result.closures:
        closures_section(page, result.closures)
    if result.fire_flows:
        fires_section(page, result.fire_flows, result.problem.pressure_in_a_fire)
    _budget(page, result)
    if result.stations and (economics := result.problem.economics):
        station_table(page, result.stations, economics, result.network.units)
        economics_paragraphs(page, economics)
    closing(page, result, settings)
    page.heading(tr("Responsibility"))
    page.paragraph(tr("Engineer, registration, date and signature:"))
    page.paragraph("_" * 60)
    return page.html()


def _worst_violations(result: CheckResult) -> Iterator[str]:
    kinds: dict[str, list[str]] = {}
    for finding in result.violations:
        kinds.setdefault(finding.code, []).append(f"{finding.problem} {finding.remedy}")
    for first, *others in kinds.values():
        yield f"{first} {tr('Others of this kind: {count}.', count=fixed(len(others), 0))}" if others else first


def _summary(page: Page, result: CheckResult) -> None:
    network, node, currency = result.network, result.critical_node, result.problem.prices.currency
    laid = sum(pipe.length for pipe, size in zip(network.pipes, result.sizes) if size)
    figures = {
        tr("Total cost") + f" ({currency})" * bool(currency): fixed(result.total_cost),
        tr("Pipe to lay"): f"{fixed(laid, 0)} {network.units.label(Quantity.LENGTH)}",
    }
    if math.isfinite(result.margin[node]):
        pressure = result.case.amount(result.margin[node] + result.required_pressure[node], Quantity.PRESSURE)
        figures[tr("Critical junction, {name}", name=network.junctions[node].name)] = pressure
    page.cards(figures | static_card(result))


def _map(page: Page, result: CheckResult) -> None:
    network, graph = result.network, result.case.graph
    points, lines = shapes(network)
    built = np.flatnonzero(result.built).tolist()
    products = {pipe: Product.of(result.sizes[pipe] or network.pipes[pipe]) for pipe in built}
    elements = [finding.element for finding in result.violations]
    broken = {points[graph.node_index[node.name]][0] for node in elements if isinstance(node, Node)}
    broken |= {middle(lines[graph.link_index[link.name]]) for link in elements if isinstance(link, Link)}
    marks = [
        (tr("Limits broken"), ".", RED, sorted(broken)),
        (tr("Source"), "s", BLUE, [point for (point,) in points[graph.junction_count :]]),
        (tr("Pump"), "^", ORANGE, [line[0] for line in lines[len(network.pipes) :][: len(network.pumps)]]),
        (tr("Critical junction"), "D", RED, points[result.critical_node]),
    ]
    network_map(page, lines, size_classes(products, network.units), marks)


def _number(value: float | Decimal | None, decimals: int | None = 2) -> str:
    return "" if value is None else short(float(value)) if decimals is None else fixed(float(value), decimals)


def _compliance(page: Page, result: CheckResult) -> None:
    page.heading(tr("Compliance"))
    rows = [
        [one.title, one.unit, _number(one.limit), _number(one.value), one.where, fixed(one.failures, 0), one.verdict]
        for one in compliance(result)
    ]
    page.table(compliance_headers(), rows, (0, 1, 4, 6))
    if result.violations:
        page.table([tr("Problem")], ([f.problem] for f in result.violations), folded=tr("Limits broken"))
    if slow := [result.network.pipes[pipe].name for pipe in result.slow_pipes]:
        page.table([tr("Pipes")], [[listing(slow, 3000)]], folded=tr("Below the minimum velocity"))


def _hydraulics(page: Page, result: CheckResult) -> None:
    page.heading(tr("Hydraulic grade line"))
    if text := moment_shown(result):
        page.paragraph(text, "remark")
    required = result.case.pressure_bounds(result.case.base.loading)[0]
    state, graph = result.state, result.case.graph
    # The critical junction can be on a hill beside the source, whose line shows little of the network.
    for node in dict.fromkeys([(state.pressure - required).argmin(), state.head[: graph.junction_count].argmin()]):
        draw_grade_line(page, result.network, graph, state, required, int(node))
    _folded(page, tr("Calculation sheet"), pipe_sheet(result), (*_PIPE_COLUMNS, "unit_headloss"))
    _folded(page, tr("Pressures at the nodes"), node_sheet(result), _NODE_COLUMNS)


def _folded(page: Page, title: str, sheet: Sheet, names: tuple[str, ...]) -> None:
    fields = [field for field in sheet.columns if field.name in names]
    columns = []
    for field in fields:
        decimals, values = decimals_of(field, sheet), sheet.columns[field]
        columns.append(values if field.type is str else [_number(value, decimals) for value in values])
    texts = [place for place, field in enumerate(fields) if field.type is str]
    page.table([field.alias(sheet.units) for field in fields], zip(*columns), texts, folded=title)


def _budget(page: Page, result: CheckResult) -> None:
    budget, rows = budget_of(result), []
    for item in budget.items:
        price = _number(item.price, 2 if item.price is None or item.price == round(item.price, 2) else 4)
        rows.append(
            [item.code, item.description, item.unit, _number(item.quantity), price, price and _number(item.amount)]
        )
    if budget.overhead_rate:
        rate = f"{tr('Overhead, BDI')} ({short(float(budget.overhead_rate))}%)"
        rows += [
            ["", tr("Subtotal"), "", "", "", _number(budget.subtotal)],
            ["", rate, "", "", "", _number(budget.overhead)],
        ]
    page.heading(tr("Budget"))
    total = ["", tr("Total"), "", "", "", _number(budget.total)]
    page.table(budget_headers(result.problem.prices.currency), rows, (0, 1, 2), total)
    page.paragraph(" ".join(budget_remarks(budget, result)), "remark")
