"""The report of a simulation."""

from __future__ import annotations

from collections.abc import Mapping

from ..network.schema import Field
from ..network.units import Quantity
from ..sheets import LINK_PROPERTIES, LINK_RESULTS, NODE_RESULTS, Sheet
from ..simulation import Simulation
from ..text import clock, fixed, tr
from .charts import BLUE, GREEN, ORANGE, chart, legend, plain
from .common import closing, network_summary, static_card, verdict
from .page import Page


def simulation_report(simulation: Simulation, settings: Mapping[str, str]) -> str:
    network = simulation.network
    page = Page(tr("Simulation"), network_summary(network))
    verdict(page, simulation, tr("EPANET solved every step."))
    page.cards(static_card(simulation))
    if simulation.second_opinion:
        page.paragraph(simulation.second_opinion)
    page.heading(tr("Least and greatest values"))
    rows = [
        _extremes(simulation.nodes, NODE_RESULTS[2], "junction"),
        *(_extremes(simulation.links, field, "pipe") for field in (LINK_RESULTS[1], LINK_RESULTS[3]) if network.pipes),
    ]
    page.table(["", tr("Least"), tr("Where"), tr("Greatest"), tr("Where")], rows, (0, 2, 4))
    if network.duration:
        _course(page, simulation)
    page.heading(tr("Results at {time}", time=clock(simulation.state.time)))
    _listing(page, simulation.nodes, ["name", "elevation", *(field.name for field in NODE_RESULTS)], tr("Nodes"))
    _listing(
        page, simulation.links, ["name", *(field.name for field in (*LINK_PROPERTIES[2:], *LINK_RESULTS))], tr("Links")
    )
    return closing(page, simulation, settings)


def _extremes(sheet: Sheet, field: Field, kind: str) -> list[str]:
    cells = [field.alias(sheet.units)]
    for prefix, pick in (("min", min), ("max", max)):
        values = sheet[f"{prefix}_{field.name}" if f"{prefix}_{field.name}" in sheet else field.name]
        value, name = pick(
            (value, name) for value, name, its in zip(values, sheet["name"], sheet["type"]) if its == kind
        )
        cells += [fixed(value), name]
    return cells


def _course(page: Page, simulation: Simulation) -> None:
    network, units = simulation.network, simulation.network.units
    seconds, least, greatest, demand = simulation.course.T
    hours, panels = seconds / 3600, 3 if network.tanks else 2
    page.heading(tr("Over time"))
    with chart(page, tr("Pressures, demand and tank levels over time"), 2.0 * panels, panels, sharex=True) as axes:
        axes[0].step(hours, greatest, where="post", color=BLUE, label=tr("Greatest"))
        axes[0].step(hours, least, where="post", color=ORANGE, label=tr("Least"))
        axes[0].set_ylabel(units.titled(tr("Pressure"), Quantity.PRESSURE))
        legend(axes[0])
        axes[1].step(hours, demand, where="post", color=GREEN)
        axes[1].set_ylabel(units.titled(tr("Demand"), Quantity.FLOW))
        for tank, levels in zip(network.tanks[:10], simulation.levels.T):
            axes[2].plot(hours, levels, label=" " + plain(tank.name))
        if network.tanks:
            axes[2].set_ylabel(units.titled(tr("Tank level"), Quantity.LENGTH))
            legend(axes[2])
        axes[-1].set_xlabel(tr("Hours"))


def _listing(page: Page, sheet: Sheet, names: list[str], caption: str) -> None:
    fields = [field for field in sheet.columns if field.name in names]
    columns = [
        [cell if isinstance(cell, str) else "" if cell is None else fixed(cell, 3) for cell in sheet.columns[field]]
        for field in fields
    ]
    page.table([field.alias(sheet.units) for field in fields], zip(*columns), folded=caption)
