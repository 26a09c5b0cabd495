"""Finds designs from the cheapest to the most resilient."""

from __future__ import annotations

from typing import Any

from ..core.outages.sheets import add_closures, closures_sheet
from ..core.reports.tradeoff import tradeoff_report
from ..core.sizing.sheets import design_sheets
from ..core.text import tr
from ..core.tradeoff import size_tradeoff, with_closures
from ..core.tradeoff.sheets import designs_sheet, sizes_sheet
from ..core.tradeoff.solve import MOST_DESIGNS
from ..plugin.compat import LINE_SOURCE, TABLE_SOURCE
from ..plugin.styles.outages import links_by_loss
from .closures_form import CLOSURES, declare_closures, tell_closures
from .design_form import tell_standard
from .form import Form
from .job import Job
from .size_pipes import SizePipes

DESIGNS, OUTPUT_DESIGNS, OUTPUT_SIZES = "DESIGNS", "OUTPUT_DESIGNS", "OUTPUT_SIZES"
OUTPUT_CLOSURES = "OUTPUT_CLOSURES"


class SizeTradeoff(SizePipes):
    ID = "sizetradeoff"

    def displayName(self) -> str:
        return tr("Trade cost against resilience")

    def help(self) -> list[str]:
        return [
            tr("Shows what a little more money would buy: designs from the cheapest to the most resilient."),
            tr(
                "Resilience is an index from 0 to 1. It rises with the pressure in reserve, and where the pipes at a "
                "junction are alike. Every design meets your limits and is audited."
            ),
            tr(
                "The map shows the design at the knee of the curve. For another, give 'Check design' the network and "
                "the table of sizes from this run, and that design's number."
            ),
            tr("Example: choose the example town and its catalogue, and a minimum pressure of 10."),
        ]

    def declare(self, form: Form) -> None:
        super().declare(form)
        tip = tr("They are spread along the front, from one end to the other.")
        form.advanced.number(DESIGNS, tr("Most designs"), tip, MOST_DESIGNS, whole=True)
        declare_closures(form.advanced, True)
        tip = tr("The pipes of the knee's design, by the share of all demand that is lost without each.")
        form.sink(OUTPUT_CLOSURES, tr("Demand lost"), tip, LINE_SOURCE)
        form.sink(OUTPUT_DESIGNS, tr("Designs"), tr("Each design with its cost and resilience."), TABLE_SOURCE)
        form.sink(OUTPUT_SIZES, tr("Sizes"), tr("The diameter of each pipe in each design."), TABLE_SOURCE)
        form.returns("DESIGN_COUNT", tr("Designs"))
        form.returns("KNEE", tr("Design at the knee"))

    def perform(self, job: Job) -> dict[str, Any]:
        problem, search = self.read_problem(job), job.search()
        result = size_tradeoff(problem, search, job.progress, job.whole(DESIGNS))
        if job.flag(CLOSURES):
            result = with_closures(result, search.time_limit, job.progress)
        tell_standard(job, result.recommended)
        job.write_report(tradeoff_report, result)
        job.write_layer(OUTPUT_DESIGNS, designs_sheet(result))
        if job.outputs.wants(OUTPUT_SIZES):
            job.write_layer(OUTPUT_SIZES, sizes_sheet(result))
        nodes, links = design_sheets(result.recommended)
        if (closures := result.closures.get(result.knee.number)) and not closures.failure:
            add_closures(links, closures)
            job.write_layer(OUTPUT_CLOSURES, closures_sheet(closures), links_by_loss)
        return {
            **self.write_design(job, result.recommended, nodes, links),
            **tell_closures(job, closures),
            "DESIGN_COUNT": len(result.designs),
            "KNEE": result.knee.number,
        }
