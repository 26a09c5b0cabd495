"""The parameters that calibration, fault location and logger placement share: readings, and groups of pipes."""

from __future__ import annotations

from ..core.calibration import Observation, read_observations
from ..core.calibration.observations import QUANTITIES
from ..core.calibration.places import Places
from ..core.errors import InputError
from ..core.network.model import Network
from ..core.tables.common import read_groups
from ..core.tables.records import cell_text
from ..core.tables.table import Table
from ..core.text import tr
from ..plugin.compat import POINT_SOURCE
from ..plugin.reading.expressions import evaluate_on_pipes
from ..plugin.reading.loggers import LoggerMap
from ..plugin.reading.table_reader import is_table_file
from .form import Form
from .job import Job

OBSERVATIONS, QUANTITY, TIME_FORMAT = "OBSERVATIONS", "QUANTITY", "TIME_FORMAT"
LOGGERS, MATCH_DISTANCE, LOGGER_ACCURACY = "LOGGERS", "MATCH_DISTANCE", "LOGGER_ACCURACY"
GROUPS, GROUP_EXPRESSION, OUTPUT_LOGGERS = "GROUPS", "GROUP_EXPRESSION", "OUTPUT_LOGGERS"


def declare_readings(form: Form, required: bool = True) -> None:
    more = form.advanced
    form.table(
        OBSERVATIONS,
        tr("Readings"),
        tr("A table, an EPANET calibration file (.dat), or a point layer of loggers."),
        required,
    )
    more.number(
        LOGGER_ACCURACY,
        tr("Accuracy of the loggers (m or psi)"),
        tr("The standard deviation of a logger's offset, the error in its height included. By default 0.1 m."),
    )
    more.choice(
        QUANTITY,
        tr("Quantity of unnamed values"),
        tr("For a .dat file, a column called value, or a logger's column that shows no quantity."),
        list(QUANTITIES),
    )
    more.choice(
        TIME_FORMAT,
        tr("Meaning of times such as 7:30"),
        tr("'elapsed' since the start of the run, or by the 'clock'."),
        ("elapsed", "clock"),
    )
    more.layer(
        LOGGERS,
        tr("Loggers"),
        tr("Points that place the names used in the readings. Each is matched to the nearest node."),
        [POINT_SOURCE],
    )
    more.number(MATCH_DISTANCE, tr("Reach of a logger (m or ft)"), tr("How far a logger may be from its node."), 50.0)
    more.duration()


def declare_groups(form: Form) -> None:
    form.expression(
        GROUP_EXPRESSION,
        tr("Groups of pipes, by expression"),
        tr('Pipes with the same value share a roughness, as with "material". By default each pipe has its own.'),
        "PIPES",
    )
    form.advanced.table(
        GROUPS,
        tr("Groups of pipes"),
        tr("A table with name and group. Pipes that it leaves out keep their roughness."),
    )


def _logger_map(job: Job) -> LoggerMap:
    return LoggerMap(job.mapped, job.context.transformContext(), job.progress)


def _places(job: Job) -> Places:
    return _logger_map(job).places(job.number(MATCH_DISTANCE), job.source(LOGGERS))


def readings(job: Job, network: Network) -> tuple[Observation, ...]:
    places = _places(job)
    layer = None if is_table_file(job.parameters.get(OBSERVATIONS)) else job.layer(OBSERVATIONS)

    def read(table: Table) -> tuple[Observation, ...]:
        return read_observations(table, network, job.choice(QUANTITY), job.choice(TIME_FORMAT) == "clock", places)

    points = _logger_map(job).table(layer) if layer is not None and layer.isSpatial() else None
    return job.table(OBSERVATIONS, read, (), points)


def mapped_gauges(job: Job, network: Network) -> tuple[Observation, ...]:
    """A blank reading of pressure for each point of LOGGERS."""
    places = _places(job)
    rows = list(enumerate([["name", "pressure"], *([name, 0.0] for name in places.loggers)]))
    return read_observations(Table(LOGGERS, cells=rows), network, places=places) if places.loggers else ()  # type: ignore[arg-type]


def pipe_groups(job: Job, network: Network) -> dict[str, str] | None:
    is_table = is_table_file(job.parameters.get(GROUPS)) or job.layer(GROUPS) is not None
    if job.given(GROUPS) and job.text(GROUP_EXPRESSION):
        raise InputError(tr("Give the groups either as a table or as an expression, not both."))
    if is_table:
        return job.table(GROUPS, lambda table: read_groups(table, network), None)
    if expression := job.text(GROUP_EXPRESSION) or job.text(GROUPS):
        return {
            name: cell_text(value)
            for name, value in evaluate_on_pipes(expression, job.mapped, job.expression_context()).items()
        }
    return None
