"""The part of a design's report that shows how its pumping was costed."""

from __future__ import annotations

from collections.abc import Sequence

from ..network.units import Quantity, Units
from ..sizing.economics import Economics
from ..sizing.result import Duty, SizingResult
from ..text import fixed, short, tr
from .page import Page


def pumping_section(page: Page, result: SizingResult) -> None:
    economics, units = result.problem.economics, result.space.units
    if economics is None or not (result.duties or result.problem.counts_own_pumps):
        return
    own = result.verdict.own_energy_cost if result.problem.counts_own_pumps else None
    station_table(page, result.duties, economics, units, own)
    economics_paragraphs(page, economics)


def station_table(
    page: Page, duties: Sequence[Duty], economics: Economics, units: Units, own_energy: float | None = None
) -> None:
    page.heading(tr("Pumping"))
    headers = [
        tr("Pump"),
        units.titled(tr("Flow"), Quantity.FLOW),
        units.titled(tr("Pump head"), Quantity.LENGTH),
        tr("Power (kW)"),
        units.titled("Ge", Quantity.UNIT_COST),
        tr("Energy, present cost"),
        tr("Station"),
    ]
    rows = [
        [
            duty.name,
            *(fixed(value) for value in (duty.flow, duty.head, duty.kilowatts)),
            fixed(economics.energy_gradient(duty.mean_flow, units), 1),
            fixed(duty.energy_cost),
            fixed(duty.station_cost) if duty.is_booster else "",
        ]
        for duty in duties
    ]
    if own_energy is not None:
        rows.append([tr("The model's own pumps"), "", "", "", "", fixed(own_energy), ""])
    page.table(headers, rows)


def economics_paragraphs(page: Page, economics: Economics) -> None:
    page.paragraph(
        tr(
            "With interest i = {interest}%, energy prices rising by e = {growth}% a year, and n = {years} years, "
            "a yearly cost is worth Fa = ((1 + e)ⁿ − (1 + i)ⁿ) / ((e − i) · (1 + i)ⁿ) = {factor} times itself today. "
            "Where e = i, Fa = n / (1 + i).",
            interest=short(economics.interest_rate),
            growth=short(economics.energy_price_growth),
            years=short(economics.years),
            factor=fixed(economics.present_worth_factor, 5),
        )
    )
    page.paragraph(
        tr(
            "A metre of pump head then costs Ge = 9.81 · Q / {efficiency} kW × {price} a kWh × {hours} h a year × "
            "{factor}, "
            "where Q is that pump's own mean flow in m³/s. Its energy costs Ge times its head.",
            efficiency=short(economics.efficiency / 100),
            price=short(economics.energy_price),
            hours=fixed(economics.hours_a_year, 0),
            factor=fixed(economics.present_worth_factor, 5),
        )
    )
