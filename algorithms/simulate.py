"""Runs a model in EPANET."""

from __future__ import annotations

from functools import partial
from typing import Any

from ..core.reports.simulation import simulation_report
from ..core.simulation import simulate
from ..core.text import clock, tr
from ..core.wntr_exchange import cross_check
from ..plugin.styles.results import links_by_velocity, nodes_by_pressure
from .base import Algorithm
from .form import OUTPUT_LINKS, OUTPUT_NODES, Form
from .job import Job

TIME, STATISTIC, CROSS_CHECK = "TIME", "STATISTIC", "CROSS_CHECK"


class Simulate(Algorithm):
    ID = "simulate"

    def displayName(self) -> str:
        return tr("Simulate")

    def help(self) -> list[str]:
        return [
            tr("Solves the network in EPANET, in steady state or over time, and maps its pressures and velocities."),
            tr(
                "Numbers are in the model's units. Over time, every result also has its least, greatest and mean "
                "value, in fields such as min_pressure."
            ),
            tr("Example: choose an INP file and the time 7:00 to see the morning peak."),
        ]

    def declare(self, form: Form) -> None:
        form.network()
        form.text(
            TIME,
            tr("Time (hours or H:MM)"),
            tr("The moment to report, counted from the start of the run. By default, the start."),
        )
        form.choice(
            STATISTIC,
            tr("Values to map"),
            tr("'time' maps the chosen time; the others map the least, greatest or mean value over the run."),
            ("time", "min", "max", "mean"),
        )
        form.advanced.duration()
        form.advanced.flag(
            CROSS_CHECK,
            tr("Solve again with WNTR"),
            tr("Reports the greatest difference from a second, independent solver. It is much slower."),
        )
        form.returns("WNTR_DIFFERENCE", tr("Greatest difference in head from WNTR"))
        form.results(log=False)
        form.returns("MIN_PRESSURE", tr("Least pressure"))
        form.returns("MAX_PRESSURE", tr("Greatest pressure"))

    def perform(self, job: Job) -> dict[str, Any]:
        simulation = simulate(job.network(), job.time(TIME) or 0, job.progress)
        difference = None
        if job.flag(CROSS_CHECK):
            difference, simulation.second_opinion = cross_check(simulation.network, job.progress)
            job.feedback.pushInfo(simulation.second_opinion)
        statistic = job.choice(STATISTIC) if simulation.network.duration else "time"
        prefix = "" if statistic == "time" else f"{statistic}_"
        shown = {"time": clock(simulation.state.time), "min": tr("least"), "max": tr("greatest"), "mean": tr("mean")}[
            statistic
        ]
        suffix = f", {shown}" if simulation.network.duration else ""
        job.write_layer(
            OUTPUT_LINKS,
            simulation.links,
            partial(links_by_velocity, name=f"{prefix}velocity"),
            tr("Velocity") + suffix,
        )
        job.write_layer(
            OUTPUT_NODES,
            simulation.nodes,
            partial(nodes_by_pressure, name=f"{prefix}pressure"),
            tr("Pressure") + suffix,
        )
        job.write_model(simulation.network)
        job.write_report(simulation_report, simulation)
        return {
            **job.write_audit(simulation),
            "WNTR_DIFFERENCE": difference,
            "MIN_PRESSURE": float(simulation.course[:, 1].min()),
            "MAX_PRESSURE": float(simulation.course[:, 2].max()),
        }
