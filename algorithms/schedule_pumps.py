"""Finds the cheapest pump schedule."""

from __future__ import annotations

from typing import Any

from ..core.reports.scheduling import schedule_report
from ..core.scheduling import METHODS, ScheduleResult, SchedulingProblem, parse_off_hours, read_tariffs, schedule_pumps
from ..core.scheduling.instructions import level_sheet, switch_sheet
from ..core.scheduling.outcome import LOG_FIELDS
from ..core.scheduling.problem import SWITCHINGS
from ..core.scheduling.sheets import over_time, schedule_sheets, schedule_table
from ..core.sheets import Sheet
from ..core.tables.common import read_node_limits
from ..core.text import tr
from ..plugin.compat import LINE_SOURCE, POINT_SOURCE, TABLE_SOURCE
from ..plugin.styles.schedules import played_over_time, pumps_by_cost, tanks_by_range
from .base import Algorithm
from .form import OUTPUT_LINKS, OUTPUT_LOG, OUTPUT_NODES, Form
from .job import Job

PUMP_NAMES, TARIFFS, MAX_STARTS, PERIOD = "PUMP_NAMES", "TARIFFS", "MAX_STARTS", "PERIOD"
MIN_PRESSURE, NODE_LIMITS = "MIN_PRESSURE", "NODE_LIMITS"
ALLOW_FULL_TANKS, RESERVE, OFF_HOURS = "ALLOW_FULL_TANKS", "RESERVE", "OFF_HOURS"
OUTPUT_SCHEDULE, OUTPUT_TIMED_NODES, OUTPUT_TIMED_LINKS = "OUTPUT_SCHEDULE", "OUTPUT_TIMED_NODES", "OUTPUT_TIMED_LINKS"
SWITCHING, MIN_RUN_TIME, MAX_DAILY_STARTS = "SWITCHING", "MIN_RUN_TIME", "MAX_DAILY_STARTS"
VARIABLE_SPEED_PUMPS, MIN_SPEED, DEMAND_MARGIN = "VARIABLE_SPEED_PUMPS", "MIN_SPEED", "DEMAND_MARGIN"
OUTPUT_SWITCHES, OUTPUT_LEVELS = "OUTPUT_SWITCHES", "OUTPUT_LEVELS"


class SchedulePumps(Algorithm):
    ID = "schedulepumps"

    def displayName(self) -> str:
        return tr("Schedule pumps")

    def help(self) -> list[str]:
        return [
            tr("Finds when to switch each pump on and off so that its energy costs least."),
            tr(
                "No tank may empty or fill, each must end at or above its starting level, and pressures must hold. "
                "Prices are for a kWh, from the model or from a table of clock times. The saving on today's operation "
                "is for the same water pumped."
            ),
            tr("Example: choose the example town's pumped.inp and tariff.csv, and at most 3 starts."),
        ]

    def declare(self, form: Form) -> None:
        more = form.advanced
        form.network()
        form.table(
            TARIFFS,
            tr("Tariff"),
            tr("A table with time and price, and optionally end, pump and demand_charge. By default, the model's."),
        )
        form.choice(
            SWITCHING,
            tr("Switching"),
            tr("periods: at the start of a period. free: at any minute. levels: at tank levels, by tariff band."),
            SWITCHINGS,
        )
        form.number(
            MAX_STARTS,
            tr("Most starts of each pump"),
            tr("Counted around the clock. By default there is no limit."),
            whole=True,
        )
        form.flag(ALLOW_FULL_TANKS, tr("Tanks may fill and shut off"), tr("As those with a float valve do."))
        more.text(
            PUMP_NAMES,
            tr("Pumps to schedule"),
            tr("Separated by commas. By default all; the rest keep their controls."),
        )
        more.number(MIN_PRESSURE, tr("Minimum pressure (in the model's unit)"), tr("At junctions with demand."), 0.0)
        more.table(
            NODE_LIMITS,
            tr("Limits by junction"),
            tr("A table with name, and min_pressure or max_pressure. It overrides the general limits."),
        )
        more.number(
            RESERVE,
            tr("Reserve of the tanks (%)"),
            tr("The share of its range of level that each tank must keep."),
            0.0,
        )
        more.text(
            OFF_HOURS,
            tr("Hours off"),
            tr("By the clock: 18:00-21:00 or 6-9 PM for all pumps, P2=18:00-21:00 for one. Separate by commas."),
        )
        more.number(
            MIN_RUN_TIME, tr("Least run (minutes)"), tr("A pump that starts runs at least so long."), whole=True
        )
        more.number(
            MAX_DAILY_STARTS, tr("Most starts of each pump a day"), tr("In each 24 hours of a longer run."), whole=True
        )
        more.text(
            VARIABLE_SPEED_PUMPS,
            tr("Pumps of variable speed"),
            tr("Separated by commas. Each gets a speed for each period."),
        )
        more.number(MIN_SPEED, tr("Least relative speed"), tr("As a share of full speed. By default 0.7."))
        more.number(
            DEMAND_MARGIN,
            tr("Margin on demand (%)"),
            tr("The limits must also hold with demand so much higher and lower, though tanks may then end lower."),
            0.0,
        )
        more.number(
            PERIOD, tr("Period (minutes)"), tr("For switching by periods, and for changes of speed."), 60, whole=True
        )
        more.duration()
        form.search(list(METHODS))
        form.sink(OUTPUT_SCHEDULE, tr("Schedule"), tr("Whether each pump runs, from each time on."), TABLE_SOURCE)
        form.results()
        form.sink(
            OUTPUT_SWITCHES, tr("Operator's sheet"), tr("What to switch and when, by the clock."), TABLE_SOURCE, False
        )
        form.sink(
            OUTPUT_LEVELS,
            tr("Switching levels"),
            tr("With switching by levels: those of each pump and band."),
            TABLE_SOURCE,
            False,
        )
        form.sink(OUTPUT_TIMED_LINKS, tr("Links over time"), tr("For QGIS's temporal controller."), LINE_SOURCE, False)
        form.sink(OUTPUT_TIMED_NODES, tr("Nodes over time"), tr("For QGIS's temporal controller."), POINT_SOURCE, False)
        form.returns("ENERGY_COST", tr("Cost of the schedule"))
        form.returns("CURRENT_COST", tr("Cost of today's operation"))
        form.returns("SAVING", tr("Saving for the same water pumped"))
        form.returns("SAVING_PERCENT", tr("Saving for the same water pumped (%)"))

    def perform(self, job: Job) -> dict[str, Any]:
        result = schedule_pumps(self._read_problem(job), job.search(), job.progress)
        self._write(job, result)
        return {
            **job.write_audit(result),
            "ENERGY_COST": result.operation.cost,
            "CURRENT_COST": result.present.cost if result.present.complete else None,
            "SAVING": result.saving.amount if result.saving else None,
            "SAVING_PERCENT": result.saving.percent if result.saving else None,
            **job.ending(result.outcome.reason, result.outcome.solves),
        }

    def _read_problem(self, job: Job) -> SchedulingProblem:
        network = job.network()
        return SchedulingProblem(
            network,
            job.names(PUMP_NAMES) or None,
            job.table(TARIFFS, lambda table: read_tariffs(table, network), {}),
            job.whole(MAX_STARTS) if job.given(MAX_STARTS) else None,
            job.number(MIN_PRESSURE),
            job.table(NODE_LIMITS, lambda table: read_node_limits(table, network), {}),
            job.flag(ALLOW_FULL_TANKS),
            job.number(RESERVE),
            parse_off_hours(job.text(OFF_HOURS)),
            60 * job.whole(PERIOD),
            switching=job.choice(SWITCHING),
            variable_speed=job.names(VARIABLE_SPEED_PUMPS),
            min_speed=job.optional_number(MIN_SPEED),
            min_run=60 * job.whole(MIN_RUN_TIME) if job.given(MIN_RUN_TIME) else 0,
            max_daily_starts=job.whole(MAX_DAILY_STARTS) if job.given(MAX_DAILY_STARTS) else None,
            demand_margin=job.number(DEMAND_MARGIN),
        )

    def _write(self, job: Job, result: ScheduleResult) -> None:
        (nodes, links), reason = schedule_sheets(result), result.outcome.reason
        job.warn(result.present_faults)
        job.write_layer(OUTPUT_SCHEDULE, schedule_table(result), None, job.marked(tr("Schedule"), reason))
        job.write_layer(OUTPUT_SWITCHES, switch_sheet(result), None, job.marked(tr("Operator's sheet"), reason))
        job.write_layer(OUTPUT_LEVELS, level_sheet(result), None, job.marked(tr("Switching levels"), reason))
        job.write_layer(OUTPUT_LINKS, links, pumps_by_cost, job.marked(tr("Pumps"), reason))
        job.write_layer(OUTPUT_NODES, nodes, tanks_by_range, job.marked(tr("Least pressure"), reason))
        for name in filter(job.outputs.wants, (OUTPUT_TIMED_LINKS, OUTPUT_TIMED_NODES)):
            job.write_layer(name, over_time(result, name == OUTPUT_TIMED_LINKS), played_over_time)
        job.write_layer(OUTPUT_LOG, Sheet.of_rows(nodes.units, LOG_FIELDS, result.outcome.log))
        job.write_model(result.network, reason)
        job.write_report(schedule_report, result)
