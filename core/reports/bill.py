"""The bill of quantities of a design."""

from __future__ import annotations

from ..network.units import Quantity
from ..pricelists.names import Product, product_names
from ..sizing.evaluate.choices import KEPT, UNBUILT
from ..sizing.result import SizingResult
from ..text import fixed, short, tr
from .page import Page


def bill_section(page: Page, result: SizingResult) -> None:
    units, bill = result.space.units, result.bill
    sizes = [line.size for line in bill]
    names = product_names(map(Product.of, sizes), units)
    texts = {
        tr("Size and class"): [names[Product.of(size)] for size in sizes],
        tr("Code"): [size.code for size in sizes],
        tr("Description"): [size.description for size in sizes],
        tr("Material"): [size.material for size in sizes],
    }
    if all(size.material in size.description or size.material in names[Product.of(size)] for size in sizes):
        del texts[tr("Material")]
    figures: dict[str, list[float | None]] = {
        units.titled(tr("Internal diameter"), Quantity.DIAMETER): [size.diameter for size in sizes],
        units.titled(tr("Pressure rating"), Quantity.PRESSURE): [
            size.pressure_rating and round(size.pressure_rating, 1) for size in sizes
        ],
    }
    columns = {title: cells for title, cells in texts.items() if any(cells)}
    text_columns = range(len(columns))
    for title, values in figures.items():
        if any(values) or not bill:
            columns[title] = [short(value) if value else "" for value in values]
    total = [tr("Total"), *[""] * (len(columns) - 1)]
    columns |= {
        tr("Pipes"): [fixed(line.count, 0) for line in bill],
        units.titled(tr("Length"), Quantity.LENGTH): [fixed(line.length, 1) for line in bill],
        units.titled(tr("Unit cost"), Quantity.UNIT_COST): [fixed(size.unit_cost) for size in sizes],
        tr("Cost"): [fixed(line.cost) for line in bill],
    }
    count, length = sum(line.count for line in bill), sum(line.length for line in bill)
    total += [fixed(count, 0), fixed(length, 1), "", fixed(result.verdict.pipe_cost)]
    page.heading(tr("Bill of quantities"))
    page.table(list(columns), zip(*columns.values()), text_columns or (0,), total)
    decided = list(result.sizes.values())
    others = {
        tr("Pipes not built: {count}."): decided.count(UNBUILT),
        tr("Existing pipes kept at no cost: {count}."): decided.count(KEPT),
        tr("Pipes that were not being sized: {count}."): len(result.network.pipes) - len(decided),
    }
    if remarks := [text.format(count=fixed(count, 0)) for text, count in others.items() if count]:
        page.paragraph(" ".join(remarks), "remark")
