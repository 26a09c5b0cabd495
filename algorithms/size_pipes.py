"""Finds the cheapest pipe diameters."""

from __future__ import annotations

from typing import Any

from ..core.errors import InputError
from ..core.network.model import Network
from ..core.reports.sizing import sizing_report
from ..core.sheets import Sheet
from ..core.sizing import (
    METHODS,
    Economics,
    Limits,
    Loading,
    SizingProblem,
    SizingResult,
    fire_flows,
    read_catalog,
    read_scenarios,
    size_pipes,
    with_existing,
)
from ..core.sizing.sheets import design_sheets
from ..core.tables.common import read_groups, read_node_limits
from ..core.text import tr
from ..plugin.compat import LINE_SOURCE
from ..plugin.styles.results import links_by_diameter, nodes_by_least_pressure
from .base import Algorithm
from .form import OUTPUT_LINKS, OUTPUT_LOG, OUTPUT_NODES, Form
from .job import Job

CATALOG, NODE_LIMITS, DEMAND_ONLY = "CATALOG", "NODE_LIMITS", "DEMAND_NODES_ONLY"
MIN_PRESSURE, MAX_PRESSURE = "MIN_PRESSURE", "MAX_PRESSURE"
MIN_VELOCITY, MAX_VELOCITY, MAX_UNIT_HEADLOSS = "MIN_VELOCITY", "MAX_VELOCITY", "MAX_UNIT_HEADLOSS"
PIPE_NAMES, PIPE_SELECTION, PIPE_EXPRESSION = "PIPE_NAMES", "PIPE_SELECTION", "PIPE_EXPRESSION"
GROUPS, SCENARIOS, TANK_RECOVERY = "GROUPS", "SCENARIOS", "TANK_RECOVERY"
EXISTING_PIPES, EXISTING_EXPRESSION, EXISTING_OPTIONS = "EXISTING_PIPES", "EXISTING_EXPRESSION", "EXISTING_OPTIONS"
FIRE_NODES, FIRE_FLOW, FIRE_MIN_PRESSURE = "FIRE_NODES", "FIRE_FLOW", "FIRE_MIN_PRESSURE"
PUMPED_SOURCES, ENERGY_PRICE, EFFICIENCY = "PUMPED_SOURCES", "ENERGY_PRICE", "EFFICIENCY"
HOURS_PER_DAY, YEARS, COUNT_OWN_PUMPS = "HOURS_PER_DAY", "YEARS", "COUNT_OWN_PUMPS"
INTEREST_RATE, ENERGY_PRICE_GROWTH = "INTEREST_RATE", "ENERGY_PRICE_GROWTH"


class SizePipes(Algorithm):
    ID = "sizepipes"
    NEEDS_PRICE = False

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
        form.table(
            CATALOG,
            tr("Pipe catalogue"),
            tr("A layer or a CSV, XLSX or ODS file: a price list, or just diameter (internal) and unit_cost."),
            required=True,
        )
        form.number(
            MIN_PRESSURE,
            tr("Minimum pressure (in the model's unit)"),
            tr("At every junction, at every time. The unit is m or psi, unless the model sets kPa, bar or ft."),
            required=True,
        )
        self._declare_limits(form.advanced)
        self._declare_choice(form.advanced)
        self._declare_loadings(form.advanced)
        self._declare_pumping(form.advanced, form if self.NEEDS_PRICE else form.advanced)
        form.search(list(METHODS))
        form.results()
        form.returns("TOTAL_COST", tr("Total cost"))
        form.returns("PIPE_COST", tr("Cost of the pipes"))
        form.returns("ENERGY_COST", tr("Energy, present cost"))
        form.returns("PUMP_HEAD", tr("Pump head"))

    def _declare_limits(self, form: Form) -> None:
        form.number(
            MAX_PRESSURE,
            tr("Maximum pressure (in the model's unit)"),
            tr("Under the model's demands. A static pressure above it is a caution."),
        )
        form.flag(
            DEMAND_ONLY,
            tr("Pressure limits only at junctions with demand"),
            tr("Leaves out junctions such as a pump's inlet."),
        )
        form.table(
            NODE_LIMITS,
            tr("Limits by junction"),
            tr("A table with name, and min_pressure or max_pressure. It overrides the general limits."),
        )
        form.flag(
            TANK_RECOVERY,
            tr("Tanks must end no lower than they start"),
            tr("Where no design can refill a tank, the run still succeeds, with a caution."),
            True,
        )
        form.number(
            MIN_VELOCITY,
            tr("Minimum velocity (m/s or ft/s)"),
            tr("To be reached at least once. Pipes that can't reach it are listed."),
        )
        form.number(MAX_VELOCITY, tr("Maximum velocity (m/s or ft/s)"), tr("In every pipe, at every time."))
        form.number(MAX_UNIT_HEADLOSS, tr("Greatest headloss (m/km or ft/kft)"), tr("In every pipe, at every time."))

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

    def _declare_loadings(self, form: Form) -> None:
        tip = tr(
            "A table with scenario, and any of demand_multiplier, node, extra_demand, min_pressure and closed_pipe."
        )
        form.table(SCENARIOS, tr("Scenarios"), tip)
        form.text(FIRE_NODES, tr("Junctions with a fire, one at a time"), tr("Separated by commas, or * for all."))
        form.number(FIRE_FLOW, tr("Fire flow (flow units)"), tr("Drawn on top of the peak demand."))
        form.number(
            FIRE_MIN_PRESSURE,
            tr("Minimum pressure during a fire (in the model's unit)"),
            tr("By default, the general minimum."),
        )
        form.duration()

    def _declare_pumping(self, form: Form, for_price: Form) -> None:
        usual = Economics(1.0)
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
        form.flag(
            COUNT_OWN_PUMPS,
            tr("Count the energy of the model's own pumps"),
            tr("Narrow pipes make them work harder. It needs the price of a kWh."),
        )
        form.number(
            EFFICIENCY,
            tr("Efficiency of the pumps (%)"),
            tr("Of pump and motor together: 75, not 0.75."),
            usual.efficiency,
        )
        form.number(HOURS_PER_DAY, tr("Hours of pumping a day"), tr("At the model's flow."), usual.hours_per_day)
        form.number(YEARS, tr("Life of the scheme (years)"), tr("The years for which energy is counted."), usual.years)
        form.number(
            INTEREST_RATE, tr("Interest rate (% a year)"), tr("It discounts future energy bills."), usual.interest_rate
        )
        form.number(
            ENERGY_PRICE_GROWTH,
            tr("Growth of the energy price (% a year)"),
            tr("In the same terms as the interest rate, real or nominal."),
            usual.energy_price_growth,
        )

    def perform(self, job: Job) -> dict[str, Any]:
        result = size_pipes(self.read_problem(job), job.search(), job.progress)
        job.write_report(sizing_report, result)
        return self.write_design(job, result, *design_sheets(result))

    def read_problem(self, job: Job) -> SizingProblem:
        network = job.network()
        limits = Limits(
            job.number(MIN_PRESSURE),
            job.optional_number(MAX_PRESSURE),
            job.optional_number(MIN_VELOCITY),
            job.optional_number(MAX_VELOCITY),
            job.optional_number(MAX_UNIT_HEADLOSS),
            by_node=job.table(NODE_LIMITS, lambda table: read_node_limits(table, network), {}),
            demand_only=job.flag(DEMAND_ONLY),
        )
        catalog = job.table(CATALOG, lambda table: read_catalog(table, network.units), ())
        rest = map(job.number, (EFFICIENCY, HOURS_PER_DAY, YEARS, INTEREST_RATE, ENERGY_PRICE_GROWTH))
        problem = SizingProblem(
            network,
            catalog,
            limits,
            job.chosen_pipes(PIPE_NAMES, PIPE_SELECTION, PIPE_EXPRESSION),
            groups=job.table(GROUPS, lambda table: read_groups(table, network), {}),
            scenarios=(
                *job.table(SCENARIOS, lambda table: read_scenarios(table, network), ()),
                *self._fires(job, network),
            ),
            pumped_sources=job.names(PUMPED_SOURCES),
            economics=Economics(job.number(ENERGY_PRICE), *rest) if job.given(ENERGY_PRICE) else None,
            tank_recovery=job.flag(TANK_RECOVERY),
            counts_own_pumps=job.flag(COUNT_OWN_PUMPS),
        )
        existing, options = job.chosen_pipes(EXISTING_PIPES, "", EXISTING_EXPRESSION), job.choice(EXISTING_OPTIONS)
        return with_existing(problem, existing, options != "parallel", options != "replace") if existing else problem

    def _fires(self, job: Job, network: Network) -> tuple[Loading, ...]:
        names = job.names(FIRE_NODES)
        if not names and job.given(FIRE_FLOW):
            raise InputError(tr("A fire flow is given, but no junction for it. Name some in FIRE_NODES."))
        nodes = [junction.name for junction in network.junctions] if names == ("*",) else names
        return (
            fire_flows(network, nodes, job.optional_number(FIRE_FLOW) or 0.0, job.optional_number(FIRE_MIN_PRESSURE))
            if names
            else ()
        )

    def write_design(self, job: Job, result: SizingResult, nodes: Sheet, links: Sheet) -> dict[str, Any]:
        outcome, verdict = result.outcome, result.verdict
        audited = job.write_audit(result)
        job.write_layer(OUTPUT_LINKS, links, links_by_diameter, job.marked(tr("Diameters"), outcome.reason))
        job.write_layer(OUTPUT_NODES, nodes, nodes_by_least_pressure, job.marked(tr("Pressures"), outcome.reason))
        job.write_layer(OUTPUT_LOG, Sheet.of_rows(nodes.units, outcome.log_fields, outcome.log))
        job.write_model(result.network, outcome.reason)
        return {
            **audited,
            "TOTAL_COST": verdict.cost,
            "PIPE_COST": verdict.pipe_cost,
            "ENERGY_COST": verdict.energy_cost,
            "PUMP_HEAD": result.greatest_head(boosters=False),
            **job.ending(outcome.reason, outcome.solves),
        }
