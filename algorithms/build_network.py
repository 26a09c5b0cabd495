"""Makes a network from a drawing of mains."""

from __future__ import annotations

import math
from typing import Any

from ..core.errors import InputError
from ..core.network.elements import Pipe, Pump, Reservoir, Valve
from ..core.network.model import Network
from ..core.network.naming import unused_name
from ..core.network.schema import Field, field_of
from ..core.network.units import NEW_PIPE_ROUGHNESS
from ..core.sheets import Sheet
from ..core.text import short, tr
from ..plugin.compat import LINE_SOURCE, POINT_SOURCE
from ..plugin.drawing.builder import Built, Main, build_network
from ..plugin.drawing.demands import Supply
from ..plugin.drawing.drawing import Drawing, plane_crs
from ..plugin.drawing.fittings import add_devices, add_hydrants
from ..plugin.reading.bores import take_bores
from ..plugin.reading.features import Frame
from ..plugin.reading.layer_reader import MappedNetwork
from ..plugin.reading.unused import unused_fields
from ..plugin.styles.model import unconnected_mains
from .base import Algorithm
from .check_network import check_before_sizing, declare_findings, write_findings
from .drawn_demand import TOTAL_DEMAND, add_demand, declare_demand, refuse_two_demands
from .drawn_ground import DEM, DEM_UNITS, ELEVATION, ELEVATION_POINTS, HIGH_POINTS, add_elevations
from .form import Form
from .geopackage_output import declare_geopackage, write_model_geopackage
from .job import Job

MAINS, SOURCES, SOURCE_HEAD, SOURCE_REACH, TOLERANCE = "MAINS", "SOURCES", "SOURCE_HEAD", "SOURCE_REACH", "TOLERANCE"
DIAMETER, ROUGHNESS, STREET = "DIAMETER", "ROUGHNESS", "STREET"
JOIN_CROSSINGS, SERVING_MAINS = "JOIN_CROSSINGS", "SERVING_MAINS"
HYDRANTS, VALVES, PUMPS = "HYDRANTS", "VALVES", "PUMPS"
OUTPUT_UNCONNECTED, OUTPUT_PROBLEMS = "OUTPUT_UNCONNECTED", "OUTPUT_PROBLEMS"


class BuildNetwork(Algorithm):
    ID = "buildnetwork"
    IS_ANALYSIS = False

    def displayName(self) -> str:
        return tr("Build network from a drawing")

    def help(self) -> list[str]:
        return [
            tr("Makes a network that can be sized from lines of streets or mains, a source, terrain and population."),
            tr(
                "It snaps ends, splits mains at T-junctions, and names the junctions. Mains that no source reaches "
                "are left out and shown. Lengths, heads and elevations are in m for SI flow units, and in ft for US "
                "ones."
            ),
            tr(
                "Example: choose the streets, reservoirs, terrain and population of the example town, and 150 L a "
                "person. Join the crossings, and add high points."
            ),
        ]

    def declare(self, form: Form) -> None:
        more = form.advanced
        form.layer(
            MAINS, tr("Streets or mains"), tr("Lines. They need neither names nor nodes."), [LINE_SOURCE], required=True
        )
        form.layer(
            SOURCES, tr("Sources"), tr("Points, each of which becomes a reservoir."), [POINT_SOURCE], required=True
        )
        form.expression(
            SOURCE_HEAD,
            tr("Water level of the sources (m or ft)"),
            tr("A field or a value. By default, the field 'head'."),
            SOURCES,
        )
        form.raster(
            DEM,
            tr("Elevation raster (DEM)"),
            tr("Each junction takes the value of the cell under it, and each pipe keeps its high points."),
        )
        form.flag(
            JOIN_CROSSINGS,
            tr("Join lines that cross at a shared vertex"),
            tr("As streets do. Otherwise such crossings are listed among the problems."),
        )
        form.flag(
            HIGH_POINTS,
            tr("Add junctions at high and low points"),
            tr("So that the pressure limits hold on the ground between street corners too."),
        )
        declare_demand(form)
        form.units()
        more.expression(
            SERVING_MAINS,
            tr("Mains that have customers"),
            tr("An expression that is false for trunk mains, which then take no demand. By default, all."),
            MAINS,
        )
        more.layer(HYDRANTS, tr("Hydrants"), tr("Points. Each becomes a junction on the nearest main."), [POINT_SOURCE])
        more.layer(
            VALVES,
            tr("Valves"),
            tr("Points on the mains, with type and setting, or else shut-off valves."),
            [POINT_SOURCE],
        )
        more.layer(PUMPS, tr("Pumps"), tr("Points on the mains, with a head_curve or a power."), [POINT_SOURCE])
        more.choice(DEM_UNITS, tr("Unit of the DEM"), tr("What the raster's values are in."), ("m", "ft"))
        more.layer(
            ELEVATION_POINTS,
            tr("Elevation points"),
            tr("In place of a DEM: each junction takes the nearest point's elevation."),
            [POINT_SOURCE],
        )
        more.expression(
            ELEVATION,
            tr("Elevation field or value"),
            tr("Of the elevation points if they are given, else of the mains. 0 is flat ground."),
            MAINS,
        )
        more.expression(
            DIAMETER,
            tr("Diameter (mm or in)"),
            tr("A field or an expression. By default, the field 'diameter'; without one, sizing chooses it."),
            MAINS,
        )
        more.expression(
            ROUGHNESS,
            tr("Roughness"),
            tr("A field or an expression. By default, the field 'roughness', or else that of new pipe."),
            MAINS,
        )
        more.expression(
            STREET,
            tr("Name of the street"),
            tr("A field or an expression. By default, a field such as 'street', or 'name' if it holds streets."),
            MAINS,
        )
        more.number(
            TOLERANCE,
            tr("Snapping tolerance (m or ft)"),
            tr("An end this near another end, or a main, joins it. By default 1 m, or 3.3 ft."),
        )
        more.number(
            SOURCE_REACH,
            tr("Reach of a source (m or ft)"),
            tr("A source this near a main is joined to it by a new pipe."),
            200.0,
        )
        declare_geopackage(form)
        form.sink(OUTPUT_UNCONNECTED, tr("Unconnected mains"), tr("The mains that no source reaches."), LINE_SOURCE)
        declare_findings(form, OUTPUT_PROBLEMS)
        form.returns("UNCONNECTED", tr("Unconnected mains"))
        form.returns("DEMAND", tr("Total demand"))

    def perform(self, job: Job) -> dict[str, Any]:
        if any((job.optional_number(name) or 0) < 0 for name in (TOLERANCE, SOURCE_REACH, TOTAL_DEMAND)):
            raise InputError(tr("The tolerance, the reach and the total demand can't be negative."))
        refuse_two_demands(job)
        crs, base = plane_crs(job.source(MAINS)), job.empty_network(job.source(MAINS).sourceName())
        frame = Frame(crs, job.context.transformContext(), base.units.metres_per_length)
        if not crs.isValid():
            base.notes.append(
                tr(
                    "The layers have no CRS, so missing lengths were measured with one map unit as one {unit}.",
                    unit="m" if base.units.si else "ft",
                )
            )

        def drawing(name: str) -> Drawing:
            return Drawing(job.source(name), frame, base.units, job.expression_context(), base.notes, job.progress)

        mains = drawing(MAINS)
        serving = mains.truths(job.text(SERVING_MAINS), SERVING_MAINS) if job.text(SERVING_MAINS) else None
        tolerance = job.number(TOLERANCE) if job.given(TOLERANCE) else 1 / base.units.metres_per_length
        built = build_network(
            base,
            _mains(job, mains, base),
            _sources(job, drawing(SOURCES)),
            frame,
            tolerance,
            job.number(SOURCE_REACH),
            job.progress,
            job.flag(JOIN_CROSSINGS),
        )
        network = built.network
        if not network.junctions:
            raise InputError(tr("No main is left once the ends are snapped. Lower the tolerance, or check the CRS."))
        network.crs, job.mapped = crs.authid(), MappedNetwork(network, crs)
        for name, kind in ((VALVES, Valve), (PUMPS, Pump)):
            if job.given(name):
                add_devices(built, drawing(name), kind, frame, tolerance)
        if job.given(HYDRANTS):
            add_hydrants(built, drawing(HYDRANTS), frame, tolerance)
        add_elevations(job, built, mains, drawing, frame)
        add_demand(job, network, Supply(network, _serves(built, serving), frame, job.progress), drawing)
        _write_unconnected(job, built)
        findings = [*check_before_sizing(job, network), *network.cautions, *built.findings]
        return {
            **write_model_geopackage(job, network, {}),
            **write_findings(job, OUTPUT_PROBLEMS, sorted(findings, key=lambda finding: not finding.is_error)),
            "DEMAND": math.fsum(junction.demand for junction in network.junctions),
            "UNCONNECTED": len(built.unconnected),
        }


def _mains(job: Job, mains: Drawing, base: Network) -> list[Main]:
    features, usual = mains.features, NEW_PIPE_ROUGHNESS[base.units.headloss]
    if not job.text(DIAMETER):
        take_bores(features, base)
    diameter = mains.numbers(field_of(Pipe, "diameter"), job.text(DIAMETER), complete=False) or [math.nan] * len(
        features.rows
    )
    roughness = mains.numbers(field_of(Pipe, "roughness"), job.text(ROUGHNESS))
    if roughness is None:
        roughness = [usual] * len(features.rows)
        base.notes.append(tr("No roughness was given, so every pipe has {value}.", value=short(usual)))
    status = mains.keywords(field_of(Pipe, "status"))
    pipes = [
        Pipe(name, origin=features.origin(row), diameter=diameter[row], roughness=roughness[row], status=status[row])
        for row, name in enumerate(mains.names())
    ]
    losses = mains.numbers(field_of(Pipe, "minor_loss"), "", complete=False)
    for pipe, loss in zip(pipes, losses or ()):
        pipe.minor_loss = 0.0 if math.isnan(loss) else loss
    base.cautions += unused_fields(features, pipes)
    mains.describe(pipes, job.text(STREET))
    found = [
        Main(points, pipe, row)
        for row, pipe in enumerate(pipes)
        for points in features.parts[row]
        if len(set(points)) > 1
    ]
    if not found:
        raise InputError(tr("The layer {layer} has nothing drawn in it.", layer=features.source))
    return found


def _sources(job: Job, drawn: Drawing) -> list[Reservoir]:
    heads, names = drawn.needed(field_of(Reservoir, "head"), job.text(SOURCE_HEAD), SOURCE_HEAD), drawn.names()
    return [
        Reservoir(
            names[row] or unused_name(f"R{row + 1}", names),
            origin=drawn.features.origin(row),
            position=parts[0][0],
            head=heads[row],
        )
        for row, parts in enumerate(drawn.features.parts)
        if parts
    ]


def _serves(built: Built, serving: list[bool] | None) -> list[bool]:
    """Whether each pipe has customers. `serving` says so of each feature."""
    if serving is None:
        return [True] * len(built.rows)
    serves = [serving[row] and not is_feed for row, is_feed in zip(built.rows, built.feeds)]
    if not any(serves):
        raise InputError(tr("SERVING_MAINS is true for no main that was built. Correct it, or clear it."))
    return serves


def _write_unconnected(job: Job, built: Built) -> None:
    sheet = Sheet(built.network.units, [points for _, points in built.unconnected], True)
    sheet.add(Field("origin", "Found in", str), (origin for origin, _ in built.unconnected))
    job.write_layer(OUTPUT_UNCONNECTED, sheet, unconnected_mains)
    if built.unconnected:
        job.warn(
            [
                tr(
                    "{count} mains reach no source and were left out. Join them, or raise the tolerance.",
                    count=len(sheet),
                )
            ]
        )
