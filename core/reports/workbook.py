"""The workbook of a checked design: pipes, nodes, compliance and budget."""

from __future__ import annotations

from ..checking.budget import Budget, Item, budget_of, budget_remarks, rounded
from ..checking.calculation import node_sheet, pipe_sheet
from ..checking.compliance import compliance
from ..checking.result import CheckResult
from ..network.schema import Field
from ..network.units import Quantity
from ..sheets import Sheet
from ..text import tr
from .checking import budget_headers, compliance_headers, decimals_of, moment_shown, verdict_text
from .common import network_summary
from .tabs import Book, Cell, Formula, Tab

_MONEY, _PRICE = "#,##0.00", "#,##0.00##"
#: In letters.
_NUMBER_WIDTH, _WIDEST_TEXT = 12, 44


def design_workbook(result: CheckResult) -> bytes:
    book = Book(tr("Design memorandum"))
    _table(book, tr("Pipes"), tr("Calculation sheet"), pipe_sheet(result), result)
    _table(book, tr("Nodes"), tr("Pressures at the nodes"), node_sheet(result), result)
    _compliance(book, result)
    _budget(book, result)
    return book.content()


def _table(book: Book, name: str, title: str, sheet: Sheet, result: CheckResult) -> None:
    def width(field: Field) -> int:
        texts = [*sheet.columns[field], *tr(field.title).split()] if field.type is str else []
        return min(max(len(text or "") for text in texts) + 4, _WIDEST_TEXT) if texts else _NUMBER_WIDTH

    tab = Tab(book, name, [width(field) for field in sheet.columns], landscape=len(sheet.columns) > 10)
    tab.title(title)
    tab.paragraph(f"{network_summary(result.network)} {moment_shown(result)}")
    tab.header([field.alias(sheet.units) for field in sheet.columns], len(sheet))
    places = [decimals_of(field, sheet) for field in sheet.columns]
    digits = ["General" if count is None else f"#,##0.{'0' * count}" for count in places]
    not_met = tr("Not met")
    for row in zip(*sheet.columns.values()):
        tab.add(list(map(Cell, row, digits)), "broken" if row[-1].startswith(not_met) else "cell")


def _compliance(book: Book, result: CheckResult) -> None:
    tab = Tab(book, tr("Compliance"), [40, 10, 12, 12, 18, 14, 28])
    tab.title(tr("Compliance"))
    tab.paragraph(verdict_text(result), "broken" if result.violations else "remark")
    tab.header(compliance_headers())
    for one in compliance(result):
        cells: list[Cell | str] = [
            one.title,
            one.unit,
            Cell(one.limit, _MONEY),
            Cell(one.value, _MONEY),
            one.where,
            Cell(one.failures),
        ]
        tab.add([*cells, one.verdict], "broken" if one.is_broken else "cell")
    lists = {
        tr("Cautions"): [str(finding) for finding in result.cautions],
        tr("What was assumed"): result.audit.assumptions,
        tr("Limits broken"): [finding.problem for finding in result.violations],
    }
    for heading, texts in lists.items():
        if texts:
            tab.skip()
            tab.title(heading, "heading")
        for text in texts:
            tab.paragraph(text, "long")


def _budget(book: Book, result: CheckResult) -> None:
    budget, prices, units = budget_of(result), result.problem.prices, result.network.units
    tab = Tab(book, tr("Budget"), [16, 52, 8, 14, 16, 18])
    tab.title(tr("Budget"))
    tab.paragraph(tr("The shaded cells can be changed, and the amounts follow."))
    rate = _setting(tab, tr("Overhead, BDI (%)"), float(budget.overhead_rate))
    sides = {tr("Width of the trench"): prices.trench_width, tr("Depth of the trench"): prices.trench_depth}
    section = [
        _setting(tab, units.titled(title, Quantity.LENGTH), float(rounded(value, 4)))
        for title, value in sides.items()
        if budget.trench
    ]
    tab.skip()
    tab.header(budget_headers(prices.currency))
    first = tab.row
    for item in (*budget.pipes, *budget.devices):
        _item(tab, item, float(item.quantity))
    if budget.trench:
        volume = f"=ROUND(SUM(D{first}:D{first + len(budget.pipes) - 1})*{'*'.join(section)},2)"
        _item(tab, budget.trench, Formula(volume, float(budget.trench.quantity)))
    _totals(tab, budget, first, rate)
    tab.skip()
    for remark in budget_remarks(budget, result):
        tab.paragraph(remark)


def _setting(tab: Tab, title: str, value: float) -> str:
    """Returns its cell's address."""
    tab.add([None, title, None, Cell(value, _PRICE, "input")])
    return f"$D${tab.row - 1}"


def _item(tab: Tab, item: Item, quantity: float | Formula) -> None:
    amount = Formula(f"=ROUND(D{tab.row}*E{tab.row},2)", float(item.amount))
    price = Cell(None if item.price is None else float(item.price), _PRICE, "input")
    tab.add(
        [item.code, Cell(item.description, look="long"), item.unit, Cell(quantity, _MONEY), price, Cell(amount, _MONEY)]
    )


def _totals(tab: Tab, budget: Budget, first: int, rate: str) -> None:
    row = tab.row
    totals = {
        # From the header down, so that a row put in above the first item is counted.
        tr("Subtotal"): Formula(f"=SUM(F{first - 1}:F{row - 1})", float(budget.subtotal)),
        tr("Overhead, BDI"): Formula(f"=ROUND(F{row}*{rate}/100,2)", float(budget.overhead)),
        tr("Total"): Formula(f"=F{row}+F{row + 1}", float(budget.total)),
    }
    for title, formula in totals.items():
        tab.add([None, title, None, None, None, Cell(formula, _MONEY)], "total")
