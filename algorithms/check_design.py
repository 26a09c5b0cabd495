"""Checks and prices a design, and writes the documents to hand in."""

from __future__ import annotations

from typing import Any

from ..core.checking import CheckProblem, CheckResult, Prices, check_design
from ..core.checking.design_fields import checked_design
from ..core.checking.sheets import check_sheets
from ..core.checking.sizes import with_sizes
from ..core.errors import InputError
from ..core.reports.memorandum import memorandum
from ..core.reports.workbook import design_workbook
from ..core.text import bullets, tr
from ..plugin.styles.outages import links_by_loss, nodes_by_fire_flow
from ..plugin.styles.results import links_by_diameter, nodes_by_least_pressure
from . import design_form
from .base import Algorithm
from .closures_form import CLOSURES, declare_closures, tell_closures
from .form import OUTPUT_LINKS, OUTPUT_NODES, Form
from .geopackage_output import declare_design, write_design_geopackage
from .job import Job
from .plan_outputs import declare_plan, require_drawable, write_plan
from .size_boosters import BOOSTER_COST_PER_KW, BOOSTER_FIXED_COST
from .size_pipes import EXISTING_EXPRESSION, EXISTING_PIPES, PIPE_EXPRESSION, PIPE_NAMES, PUMPED_SOURCES

PUMP_HEAD, PRV_COST, BOUNDARY_VALVE_COST = "PUMP_HEAD", "PRV_COST", "BOUNDARY_VALVE_COST"
CURRENCY, OVERHEAD_RATE, TRENCH_WIDTH, TRENCH_DEPTH = "CURRENCY", "OVERHEAD_RATE", "TRENCH_WIDTH", "TRENCH_DEPTH"
SIZES, DESIGN, FIRE_FLOWS = "SIZES", "DESIGN", "FIRE_FLOWS"
OUTPUT_WORKBOOK = "OUTPUT_WORKBOOK"


class CheckDesign(Algorithm):
    ID = "checkdesign"

    def displayName(self) -> str:
        return tr("Check design")

    def help(self) -> list[str]:
        return [
            tr("Checks a network against your limits, prices it, and writes the documents to hand in."),
            tr(
                "It changes nothing. A broken limit is a finding, not a failure. In the network that sizing "
                "writes, you can first edit a pipe's diameter, nominal diameter, class or code on the map."
            ),
            tr("Example: choose the network that 'Size pipes' wrote, with its catalogue and the standard NBR 12218."),
        ]

    def declare(self, form: Form) -> None:
        form.network()
        tip = tr("The sizes from 'Trade cost against resilience', or any table with name and diameter.")
        form.table(SIZES, tr("Sizes to lay on the network"), tip)
        form.number(DESIGN, tr("Design in that table"), tr("Its number, if the table has several."), whole=True)
        design_form.declare_criteria(form)
        design_form.declare_resilience(form)
        design_form.declare_loadings(form.advanced)
        self._declare_reserves(form)
        self._declare_budget(form)
        self._declare_scope(form.advanced)
        form.results(log=False)
        tip = tr("The calculation sheet, the nodes, compliance limit by limit, and the budget.")
        form.file(OUTPUT_WORKBOOK, tr("Workbook"), tip, "XLSX (*.xlsx)")
        declare_design(form)
        declare_plan(form)
        form.returns("TOTAL_COST", tr("Total cost"))
        form.returns("PIPE_COST", tr("Cost of the pipes"))
        form.returns("VALVE_COST", tr("Cost of the valves"))
        form.returns("ENERGY_COST", tr("Energy, present cost"))
        form.returns("VIOLATIONS", tr("Limits broken"))

    def _declare_reserves(self, form: Form) -> None:
        declare_closures(form, False)
        tip = tr("The most that it can give at the peak while all keep the minimum pressure of a fire.")
        form.flag(FIRE_FLOWS, tr("Map the fire flow of each junction"), tip)
        form.returns("LEAST_FIRE_FLOW", tr("Least fire flow"))

    def _declare_budget(self, form: Form) -> None:
        form.text(CURRENCY, tr("Currency"), tr("That of the catalogue, such as R$. It only labels the budget."))
        form.number(OVERHEAD_RATE, tr("Overhead, BDI (%)"), tr("Added in the budget, but not to TOTAL_COST."), 0.0)
        more, trench = form.advanced, tr("With a width and a depth, the budget has the volume to dig.")
        more.number(TRENCH_WIDTH, tr("Width of the trench (m or ft)"), trench)
        more.number(TRENCH_DEPTH, tr("Depth of the trench (m or ft)"), trench)
        more.number(PRV_COST, tr("Cost of a PRV"), tr("For each new pressure-reducing valve."), 0.0)
        more.number(BOUNDARY_VALVE_COST, tr("Cost of a boundary valve"), tr("For each new pipe that is closed."), 0.0)
        more.number(BOOSTER_FIXED_COST, tr("Cost of a booster station"), tr("For each pump, whatever its size."), 0.0)
        more.number(BOOSTER_COST_PER_KW, tr("Cost of a station for each kW"), tr("Of the power that it draws."), 0.0)
        more.number(design_form.ENERGY_PRICE, tr("Price of a kWh"), tr("In the currency of the catalogue."))
        design_form.declare_economics(more)

    def _declare_scope(self, form: Form) -> None:
        known = tr("The network that sizing writes knows this already.")
        form.text(PIPE_NAMES, tr("Pipes to price, by name"), f"{tr('By default, all.')} {known}")
        form.expression(PIPE_EXPRESSION, tr("Pipes to price, by expression"), known, "PIPES")
        form.text(EXISTING_PIPES, tr("Existing pipes, by name"), f"{tr('They cost nothing.')} {known}")
        form.expression(EXISTING_EXPRESSION, tr("Existing pipes, by expression"), known, "PIPES")
        form.text(PUMPED_SOURCES, tr("Pumped sources"), known)
        form.number(PUMP_HEAD, tr("Pump head"), f"{tr('The part of their head that is paid for.')} {known}")

    def perform(self, job: Job) -> dict[str, Any]:
        result = check_design(self.read_problem(job), job.progress)
        nodes, links = check_sheets(result)
        closures, fires = result.closures, result.fire_flows
        if closures and not closures.failure:
            job.write_layer(OUTPUT_LINKS, links, links_by_loss, tr("Demand lost"))
        else:
            job.write_layer(OUTPUT_LINKS, links, links_by_diameter, tr("Diameters"))
        if fires and not fires.failure:
            job.write_layer(OUTPUT_NODES, nodes, nodes_by_fire_flow, tr("Available fire flow"))
        else:
            job.write_layer(OUTPUT_NODES, nodes, nodes_by_least_pressure, tr("Pressures"))
        job.warn(fires.warnings if fires else [])
        job.write_model(result.network)
        job.write_report(memorandum, result)
        if job.outputs.wants(OUTPUT_WORKBOOK):
            job.outputs.draft(OUTPUT_WORKBOOK).write_bytes(design_workbook(result))
        write_design_geopackage(job, checked_design(result))
        write_plan(job, result)
        return {
            **self._write_verdict(job, result),
            "TOTAL_COST": result.total_cost,
            "PIPE_COST": result.pipe_cost,
            "VALVE_COST": result.valve_cost,
            "ENERGY_COST": result.energy_cost,
            "RESILIENCE": design_form.resilience_of(result),
            **tell_closures(job, closures),
            "LEAST_FIRE_FLOW": fires.least if fires else None,
        }

    def read_problem(self, job: Job) -> CheckProblem:
        network = job.network()
        require_drawable(job, network)
        criteria = design_form.read_criteria(job, network)
        names = (PRV_COST, BOUNDARY_VALVE_COST, BOOSTER_FIXED_COST, BOOSTER_COST_PER_KW, OVERHEAD_RATE)
        amounts = {name.lower(): job.number(name) for name in (*names, TRENCH_WIDTH, TRENCH_DEPTH)}
        problem = CheckProblem(
            network,
            criteria.catalog,
            criteria.limits,
            design_form.read_loadings(job, network),
            job.mapped.records,
            pipe_names=job.chosen_pipes(PIPE_NAMES, "", PIPE_EXPRESSION),
            existing=job.chosen_pipes(EXISTING_PIPES, "", EXISTING_EXPRESSION) or (),
            pumped_sources=job.names(PUMPED_SOURCES),
            pump_head=job.optional_number(PUMP_HEAD),
            economics=design_form.read_economics(job),
            prices=Prices(**amounts, currency=job.text(CURRENCY)),
            standard=criteria.standard,
            min_diameter=criteria.min_diameter,
            counts_own_pumps=job.flag(design_form.COUNT_OWN_PUMPS),
            closures=job.flag(CLOSURES),
            fire_flows=job.flag(FIRE_FLOWS),
            fire_min_pressure=job.optional_number(design_form.FIRE_MIN_PRESSURE),
        )
        if job.given(DESIGN) and not job.given(SIZES):
            raise InputError(tr("DESIGN is given, but no table of sizes. Give SIZES, or clear DESIGN."))
        if (number := job.optional_number(DESIGN)) is not None and not number.is_integer():
            raise InputError(tr("DESIGN must be a whole number."))
        design = None if number is None else int(number)
        return job.table(SIZES, lambda table: with_sizes(problem, table, design), problem)

    def _write_verdict(self, job: Job, result: CheckResult) -> dict[str, Any]:
        if broken := result.violations:
            job.warn([bullets(tr("Limits broken: {count}.", count=len(broken)), (f.problem for f in broken))])
        return {**job.write_audit(result), "VIOLATIONS": len(broken)}
