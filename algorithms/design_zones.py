"""Divides a network into pressure zones."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..core.errors import InputError
from ..core.reports.retrofit import retrofit_report
from ..core.reports.zones import zone_report
from ..core.sheets import Sheet
from ..core.text import tr
from ..core.zones import ZoneProblem, design_zones
from ..core.zones.retrofit import RetrofitProblem, lower_pressure
from ..core.zones.retrofit.sheets import retrofit_design, retrofit_sheets, stage_sheet
from ..core.zones.sheets import valve_sheet, zone_sheet, zoned_design_sheets
from ..core.zones.zoning import Zoning
from ..plugin.compat import LINE_SOURCE, POINT_SOURCE, POLYGON_SOURCE
from ..plugin.styles.results import links_by_velocity, nodes_by_least_pressure
from ..plugin.styles.zones import valves_by_kind, zones_by_head
from .check_design import BOUNDARY_VALVE_COST, PRV_COST
from .design_form import CATALOG, read_criteria, read_loadings, tell_standard
from .form import OUTPUT_LINKS, OUTPUT_LOG, OUTPUT_NODES, Form
from .geopackage_output import write_design_geopackage
from .job import Job
from .size_pipes import (
    EXISTING_EXPRESSION,
    EXISTING_PIPES,
    GROUPS,
    PIPE_EXPRESSION,
    PIPE_NAMES,
    PIPE_SELECTION,
    PUMPED_SOURCES,
    SizePipes,
)

MAX_PRVS, FORBIDDEN_PIPES, FORBIDDEN_SELECTION = "MAX_PRVS", "FORBIDDEN_PIPES", "FORBIDDEN_SELECTION"
OUTPUT_ZONES, OUTPUT_VALVES = "OUTPUT_ZONES", "OUTPUT_VALVES"
_FOR_SIZING = (PIPE_NAMES, PIPE_SELECTION, PIPE_EXPRESSION, GROUPS, EXISTING_PIPES, EXISTING_EXPRESSION, PUMPED_SOURCES)


class DesignZones(SizePipes):
    ID = "designzones"
    NEEDS_CATALOG = MINDS_RESILIENCE = False

    def displayName(self) -> str:
        return tr("Design pressure zones")

    def help(self) -> list[str]:
        return [
            tr("Divides hilly ground into pressure zones, places and sets their valves, and sizes the pipes to suit."),
            tr(
                "The band is from the minimum pressure to the maximum static pressure. Pipes, pressure-reducing "
                "valves (PRVs) and closed borders are chosen together, for the least total cost."
            ),
            tr(
                "For a network that is already built, give no catalogue, and the most new PRVs: they are placed and "
                "set to lower its mean pressure, and so its leakage."
            ),
            tr(
                "Example: choose the example town and its catalogue, pressures from 10 to 30, a PRV at 30000 and a "
                "boundary valve at 1500."
            ),
        ]

    def declare(self, form: Form) -> None:
        super().declare(form)
        form.number(PRV_COST, tr("Cost of a PRV"), tr("For each new pressure-reducing valve."))
        form.number(BOUNDARY_VALVE_COST, tr("Cost of a boundary valve"), tr("For each pipe closed between two zones."))
        form.number(
            MAX_PRVS,
            tr("Most new PRVs"),
            tr("Required for a built network. Otherwise, as many as pay by default."),
            whole=True,
        )
        tip = tr("They get no PRV, and are not closed.")
        form.advanced.text(FORBIDDEN_PIPES, tr("Pipes without valves, by name"), f"{tr('Separated by commas.')} {tip}")
        form.advanced.layer(FORBIDDEN_SELECTION, tr("Pipes without valves, selected in a layer"), tip, [LINE_SOURCE])
        form.sink(OUTPUT_ZONES, tr("Zones"), tr("Each zone's area, with its ground and pressures."), POLYGON_SOURCE)
        tip = tr("Each PRV with its setting, flow and inlet pressure, and each closed border.")
        form.sink(OUTPUT_VALVES, tr("Valves"), tip, POINT_SOURCE)
        form.returns("VALVE_COST", tr("Cost of the valves"))
        form.returns("PRV_COUNT", tr("New PRVs"))
        form.returns("ZONE_COUNT", tr("Zones"))
        form.returns("MEAN_PRESSURE", tr("Mean pressure"))
        form.returns("MEAN_PRESSURE_BEFORE", tr("Mean pressure before"))
        form.returns("LEAKAGE_SAVED", tr("Leakage saved"))

    def perform(self, job: Job) -> dict[str, Any]:
        return self._design(job) if job.given(CATALOG) else self._retrofit(job)

    def _design(self, job: Job) -> dict[str, Any]:
        for name in (PRV_COST, BOUNDARY_VALVE_COST):
            if not job.given(name):
                raise InputError(tr("{name} is required: valves are weighed against pipes. Give a price.", name=name))
        problem = ZoneProblem(self.read_problem(job), job.number(PRV_COST), job.number(BOUNDARY_VALVE_COST))
        result = design_zones(replace(problem, **self._read_sites(job)), job.search(), job.progress)
        nodes, links = zoned_design_sheets(result)
        tell_standard(job, result.recommended)
        job.write_report(zone_report, result)
        zones = self._write_zones(job, result.zoning, links)
        return {**self.write_design(job, result.recommended, nodes, links), **zones, "TOTAL_COST": result.total_cost}

    def _retrofit(self, job: Job) -> dict[str, Any]:
        if not job.given(MAX_PRVS):
            raise InputError(tr("Give a CATALOG to size the pipes or, for a network that is built already, MAX_PRVS."))
        for name in filter(job.given, _FOR_SIZING):
            raise InputError(tr("{name} is for sizing pipes. Give a CATALOG too, or clear it.", name=name))
        network = job.network()
        problem = RetrofitProblem(
            network,
            read_criteria(job, network).limits,
            scenarios=read_loadings(job, network),
            prv_cost=job.optional_number(PRV_COST) or 0.0,
            boundary_valve_cost=job.optional_number(BOUNDARY_VALVE_COST) or 0.0,
            **self._read_sites(job),
        )
        result = lower_pressure(problem, job.search(), job.progress)
        (nodes, links), reason = retrofit_sheets(result), result.outcome.reason
        tell_standard(job, result)
        job.write_report(retrofit_report, result)
        zones = self._write_zones(job, result.zoning, links)
        job.write_layer(OUTPUT_LINKS, links, links_by_velocity)
        job.write_layer(OUTPUT_NODES, nodes, nodes_by_least_pressure, job.marked(tr("Pressures"), reason))
        job.write_layer(OUTPUT_LOG, stage_sheet(result))
        job.write_model(result.network, reason)
        write_design_geopackage(job, retrofit_design(result))
        return {
            **job.write_audit(result),
            **zones,
            "TOTAL_COST": zones["VALVE_COST"],
            "PIPE_COST": 0.0,
            "MEAN_PRESSURE": result.stages[-1].day.mean_pressure,
            "MEAN_PRESSURE_BEFORE": result.stages[0].day.mean_pressure,
            "LEAKAGE_SAVED": result.leakage_saved,
            **job.ending(reason, result.outcome.solves),
        }

    def _read_sites(self, job: Job) -> dict[str, Any]:
        return {
            "forbidden": frozenset(job.chosen_pipes(FORBIDDEN_PIPES, FORBIDDEN_SELECTION) or ()),
            "max_prvs": job.whole(MAX_PRVS) if job.given(MAX_PRVS) else None,
        }

    def _write_zones(self, job: Job, zoning: Zoning, links: Sheet) -> dict[str, Any]:
        if job.outputs.wants(OUTPUT_ZONES):
            job.write_layer(OUTPUT_ZONES, zone_sheet(zoning, links), zones_by_head)
        job.write_layer(OUTPUT_VALVES, valve_sheet(zoning, links), valves_by_kind)
        return {
            "VALVE_COST": zoning.layout.cost(zoning.prv_cost, zoning.boundary_valve_cost),
            "PRV_COUNT": len(zoning.layout.prvs),
            "ZONE_COUNT": len(zoning.zones),
        }
