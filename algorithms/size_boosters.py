"""Finds whether boosters pay, and where."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..core.boosters import BoosterProblem, size_boosters
from ..core.boosters.sheets import boosted_sheets
from ..core.reports.boosters import booster_report
from ..core.text import tr
from ..plugin.compat import LINE_SOURCE, POINT_SOURCE
from ..plugin.styles.results import boosters_by_duty
from .design_form import tell_standard
from .form import Form
from .job import Job
from .size_pipes import SizePipes

BOOSTER_PIPES, BOOSTER_SELECTION, MAX_BOOSTERS = "BOOSTER_PIPES", "BOOSTER_SELECTION", "MAX_BOOSTERS"
BOOSTER_FIXED_COST, BOOSTER_COST_PER_KW = "BOOSTER_FIXED_COST", "BOOSTER_COST_PER_KW"
OUTPUT_BOOSTERS = "OUTPUT_BOOSTERS"


class SizeBoosters(SizePipes):
    ID = "sizeboosters"
    NEEDS_PRICE, MINDS_RESILIENCE = True, False

    def displayName(self) -> str:
        return tr("Size pipes and boosters")

    def help(self) -> list[str]:
        return [
            tr("Finds whether a booster pump pays, and where, and sizes the pipes to suit."),
            tr(
                "It sizes the network without boosters and with them, counts pipes, stations and a lifetime of "
                "energy, and recommends the cheaper. Heads are in m or ft, rates in percent, and the price is for a "
                "kWh."
            ),
            tr(
                "Example: choose the example town and its catalogue, a minimum pressure of 10, an energy price of 0.7 "
                "and a station at 60000."
            ),
        ]

    def declare(self, form: Form) -> None:
        super().declare(form)
        form.number(BOOSTER_FIXED_COST, tr("Cost of a booster station"), tr("For each pump, whatever its size."), 0.0)
        more = form.advanced
        more.number(BOOSTER_COST_PER_KW, tr("Cost of a station for each kW"), tr("Of the power that it draws."), 0.0)
        more.number(
            MAX_BOOSTERS,
            tr("Most boosters"),
            tr("The pumps on the several pipes of one zone count as one."),
            1,
            whole=True,
        )
        more.text(
            BOOSTER_PIPES,
            tr("Candidate pipes, by name"),
            tr(
                "Separated by commas. By default, every pipe that alone feeds a zone. For a zone with several feeds, "
                "name them all."
            ),
        )
        more.layer(
            BOOSTER_SELECTION,
            tr("Candidate pipes, selected in a layer"),
            tr("Its selected pipes or, if none is selected, all of its pipes."),
            [LINE_SOURCE],
        )
        form.sink(
            OUTPUT_BOOSTERS, tr("Boosters"), tr("Each booster with its flow, head, power and cost."), POINT_SOURCE
        )
        form.returns("BOOSTER_COUNT", tr("Boosters"))
        form.returns("BOOSTER_HEAD", tr("Head of the boosters"))
        form.returns("COST_WITHOUT_BOOSTERS", tr("Cost without boosters"))
        form.returns("SAVING", tr("Saving"))

    def perform(self, job: Job) -> dict[str, Any]:
        sizing = replace(
            self.read_problem(job),
            booster_fixed_cost=job.number(BOOSTER_FIXED_COST),
            booster_cost_per_kw=job.number(BOOSTER_COST_PER_KW),
        )
        problem = BoosterProblem(sizing, job.chosen_pipes(BOOSTER_PIPES, BOOSTER_SELECTION), job.whole(MAX_BOOSTERS))
        result = size_boosters(problem, job.search(), job.progress)
        nodes, links, boosters = boosted_sheets(result.recommended)
        tell_standard(job, result.recommended)
        job.write_report(booster_report, result)
        job.write_layer(OUTPUT_BOOSTERS, boosters, boosters_by_duty)
        return {
            **self.write_design(job, result.recommended, nodes, links),
            "BOOSTER_COUNT": len(boosters),
            "BOOSTER_HEAD": result.recommended.greatest_head(boosters=True),
            "COST_WITHOUT_BOOSTERS": result.without and result.without.total_cost,
            "SAVING": result.saving,
        }
