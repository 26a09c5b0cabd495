"""Finds the cheapest pipe diameters."""

from __future__ import annotations

from typing import Any

from ..core.checking.design_fields import sized_design
from ..core.reports.sizing import sizing_report
from ..core.sheets import Sheet
from ..core.sizing import (
    METHODS,
    SizingProblem,
    SizingResult,
    size_pipes,
    with_existing,
)
from ..core.sizing.sheets import design_sheets
from ..core.tables.common import read_groups
from ..core.text import tr
from ..plugin.compat import LINE_SOURCE
from ..plugin.styles.results import links_by_diameter, nodes_by_least_pressure
from . import design_form
from .base import Algorithm
from .design_form import COUNT_OWN_PUMPS, ENERGY_PRICE
from .form import OUTPUT_LINKS, OUTPUT_LOG, OUTPUT_NODES, Form
from .geopackage_output import declare_design, write_design_geopackage
from .job import Job

PIPE_NAMES, PIPE_SELECTION, PIPE_EXPRESSION = "PIPE_NAMES", "PIPE_SELECTION", "PIPE_EXPRESSION"
GROUPS, TANK_RECOVERY, PUMPED_SOURCES = "GROUPS", "TANK_RECOVERY", "PUMPED_SOURCES"
EXISTING_PIPES, EXISTING_EXPRESSION, EXISTING_OPTIONS = "EXISTING_PIPES", "EXISTING_EXPRESSION", "EXISTING_OPTIONS"


class SizePipes(Algorithm):
    ID = "sizepipes"
    NEEDS_PRICE, NEEDS_CATALOG, MINDS_RESILIENCE = False, True, True

    def displayName(self) -> str:
        return tr("Size pipes")

    def help(self) -> list[str]:
        return [
            tr("Finds the cheapest diameters from a catalogue that meet your pressure and velocity limits."),
            tr(
                "The catalogue is a table with diameter and unit_cost, and optionally roughness, material and "
                "max_velocity. "
                "Diameter 0 means \"don't build\". Numbers are in the model's units: m, mm and m/s, or ft, in, ft/s "
                "and psi."
            ),
            tr(
                "Every design is audited in a fresh run of EPANET before it is reported. Cancelling keeps the best "
                "one found "
                "so far."
            ),
            tr(
                "Example: choose the junctions, reservoirs and pipes of the example town, its catalogue, and a "
                "minimum pressure of 10."
            ),
        ]

    def declare(self, form: Form) -> None:
        form.network()
        design_form.declare_criteria(form, self.NEEDS_CATALOG)
        if self.MINDS_RESILIENCE:
            design_form.declare_resilience(form)
        form.advanced.flag(
            TANK_RECOVERY,
            tr("Tanks must end no lower than they start"),
            tr("Where no design can refill a tank, the run still succeeds, with a caution."),
            True,
        )
        self._declare_choice(form.advanced)
        design_form.declare_loadings(form.advanced)
        self._declare_pumping(form.advanced, form if self.NEEDS_PRICE else form.advanced)
        form.search(list(METHODS))
        form.results()
        declare_design(form, by_default=True)
        form.returns("TOTAL_COST", tr("Total cost"))
        form.returns("PIPE_COST", tr("Cost of the pipes"))
        form.returns("ENERGY_COST", tr("Energy, present cost"))
        form.returns("PUMP_HEAD", tr("Pump head"))

    def _declare_choice(self, form: Form) -> None:
        form.text(
            PIPE_NAMES,
            tr("Pipes to size, by name"),
            tr("Separated by commas. By default all are sized; the rest stay and cost nothing."),
        )
        form.layer(
            PIPE_SELECTION,
            tr("Pipes to size, selected in a layer"),
            tr("Its selected pipes or, if none is selected, all of its pipes."),
            [LINE_SOURCE],
        )
        form.expression(
            PIPE_EXPRESSION, tr("Pipes to size, by expression"), tr('For example: "diameter" < 100'), "PIPES"
        )
        form.table(GROUPS, tr("Groups of pipes"), tr("A table with name and group. The pipes of a group get one size."))
        form.text(
            EXISTING_PIPES,
            tr("Existing pipes, by name"),
            tr("Separated by commas. They may stay as they are at no cost."),
        )
        form.expression(EXISTING_EXPRESSION, tr("Existing pipes, by expression"), tr("TRUE chooses all."), "PIPES")
        form.choice(
            EXISTING_OPTIONS,
            tr("What may be done to existing pipes"),
            tr("'replace' them, lay a 'parallel' pipe, or 'both'."),
            ("both", "replace", "parallel"),
        )

    def _declare_pumping(self, form: Form, for_price: Form) -> None:
        form.text(
            PUMPED_SOURCES,
            tr("Pumped sources"),
            tr(
                "Reservoirs, separated by commas, whose head is chosen and paid for. Their head in the model is the "
                "level pumped from."
            ),
        )
        for_price.number(
            ENERGY_PRICE, tr("Price of a kWh"), tr("In the currency of the catalogue."), required=self.NEEDS_PRICE
        )
        design_form.declare_economics(form)

    def perform(self, job: Job) -> dict[str, Any]:
        result = size_pipes(self.read_problem(job), job.search(), job.progress)
        design_form.tell_standard(job, result)
        job.write_report(sizing_report, result)
        return self.write_design(job, result, *design_sheets(result))

    def read_problem(self, job: Job) -> SizingProblem:
        network = job.network()
        criteria = design_form.read_criteria(job, network)
        problem = SizingProblem(
            network,
            criteria.sizes_allowed(network),
            criteria.limits,
            job.chosen_pipes(PIPE_NAMES, PIPE_SELECTION, PIPE_EXPRESSION),
            groups=job.table(GROUPS, lambda table: read_groups(table, network), {}),
            scenarios=design_form.read_loadings(job, network),
            pumped_sources=job.names(PUMPED_SOURCES),
            economics=design_form.read_economics(job),
            tank_recovery=job.flag(TANK_RECOVERY),
            counts_own_pumps=job.flag(COUNT_OWN_PUMPS),
        )
        existing, options = job.chosen_pipes(EXISTING_PIPES, "", EXISTING_EXPRESSION), job.choice(EXISTING_OPTIONS)
        return with_existing(problem, existing, options != "parallel", options != "replace") if existing else problem

    def write_design(self, job: Job, result: SizingResult, nodes: Sheet, links: Sheet) -> dict[str, Any]:
        outcome, verdict = result.outcome, result.verdict
        audited = job.write_audit(result)
        job.write_layer(OUTPUT_LINKS, links, links_by_diameter, job.marked(tr("Diameters"), outcome.reason))
        job.write_layer(OUTPUT_NODES, nodes, nodes_by_least_pressure, job.marked(tr("Pressures"), outcome.reason))
        job.write_layer(OUTPUT_LOG, Sheet.of_rows(nodes.units, outcome.log_fields, outcome.log))
        job.write_model(result.network, outcome.reason)
        write_design_geopackage(job, sized_design(result, links))
        return {
            **audited,
            "TOTAL_COST": verdict.cost,
            "PIPE_COST": verdict.pipe_cost,
            "ENERGY_COST": verdict.energy_cost,
            "PUMP_HEAD": result.greatest_head(boosters=False),
            **({"RESILIENCE": design_form.resilience_of(result)} if self.MINDS_RESILIENCE else {}),
            **job.ending(outcome.reason, outcome.solves),
        }
