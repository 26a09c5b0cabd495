"""Columns and tables that several analyses share."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from unicodedata import normalize

from ..errors import InputError
from ..network.model import Network
from ..network.schema import Field
from ..network.units import Quantity
from ..text import clipped, listing, tr
from .records import Record, read_records
from .table import Table

NODE_NAMES = ("node", "junction", "no", "nudo", "nodo", "juncao")
PIPE_NAMES = ("pipe", "link", "trecho", "tubo", "tubulacao", "tuberia", "tramo")
ANY_NAMES = ("nome", "nombre", "id", "codigo")
MIN_PRESSURE = Field(
    "min_pressure",
    "Minimum pressure",
    quantity=Quantity.PRESSURE,
    synonyms=("pressure_min", "pmin", "pressao_minima", "pressao_min", "presion_minima", "presion_min"),
)
MAX_PRESSURE = Field(
    "max_pressure",
    "Maximum pressure",
    quantity=Quantity.PRESSURE,
    synonyms=("pressure_max", "pmax", "pressao_maxima", "pressao_max", "presion_maxima", "presion_max"),
)
NODE_LIMIT_FIELDS = (
    Field("name", "Junction", str, required=True, synonyms=(*NODE_NAMES, "node_id", *ANY_NAMES)),
    MIN_PRESSURE,
    MAX_PRESSURE,
)
GROUP_FIELDS = (
    Field("name", "Pipe", str, required=True, synonyms=(*PIPE_NAMES, "pipe_id", *ANY_NAMES)),
    Field("group", "Group", str, required=True, synonyms=("grupo",)),
)

#: The least and greatest pressure by junction; None leaves the general limit.
NodeLimits = dict[str, tuple["float | None", "float | None"]]


def unknown_name(name: str, known: Collection[str], complaint: str) -> str:
    """`complaint` has a {name} field. The nearest known name is suggested."""
    alike = [other for other in known if other.lower().lstrip("0") == name.lower().lstrip("0")]
    alike = alike or get_close_matches(name, list(known)[:5000], 1, 0.8)
    hint = tr("Did you mean '{name}'?", name=alike[0]) if alike else tr("Check its spelling.")
    return f"{complaint.format(name=clipped(name))} {hint}"


def require_names(names: Iterable[str], known: Collection[str], complaint: str) -> None:
    if unknown := [unknown_name(name, known, complaint) for name in [n for n in names if n not in known][:5]]:
        raise InputError(listing(unknown, separator=" "))


def known_name(record: Record, column: str, known: Collection[str], complaint: str) -> str:
    """An accent may be stored with its letter or after it, and both look the same."""
    for name in (record[column], normalize("NFC", record[column]), normalize("NFD", record[column])):
        if name in known:
            return name
    raise record.fault(unknown_name(record[column], known, complaint))


def read_node_limits(table: Table, network: Network) -> NodeLimits:
    junctions = {junction.name for junction in network.junctions}
    limits: NodeLimits = {}
    for record in read_records(table, NODE_LIMIT_FIELDS, network.units):
        name = known_name(record, "name", junctions, tr("There is no junction '{name}'."))
        pairs = list(zip(limits.get(name, (None, None)), (record["min_pressure"], record["max_pressure"])))
        if any(None not in pair and pair[0] != pair[1] for pair in pairs):
            raise record.fault(tr("'{name}' has another limit in an earlier row. Keep one.", name=name))
        least, most = (earlier if given is None else given for earlier, given in pairs)
        if least is not None and most is not None and least > most:
            raise record.fault(tr("its minimum pressure is above its maximum. Correct one."))
        limits[name] = (least, most)
    if all(pair == (None, None) for pair in limits.values()):
        raise InputError(tr("{file} gives no limit. Add a column min_pressure or max_pressure.", file=table.source))
    return limits


def read_groups(table: Table, network: Network) -> dict[str, str]:
    """The group of each pipe that the table names."""
    return _groups(
        table, network, GROUP_FIELDS, {pipe.name for pipe in network.pipes}, tr("There is no pipe '{name}'.")
    )


def read_junction_groups(table: Table, network: Network) -> dict[str, str]:
    fields, junctions = (NODE_LIMIT_FIELDS[0], GROUP_FIELDS[1]), {junction.name for junction in network.junctions}
    return _groups(table, network, fields, junctions, tr("There is no junction '{name}'."))


def _groups(
    table: Table, network: Network, fields: tuple[Field, ...], known: set[str], complaint: str
) -> dict[str, str]:
    groups: dict[str, str] = {}
    for record in read_records(table, fields, network.units):
        name = known_name(record, "name", known, complaint)
        if groups.setdefault(name, record["group"]) != record["group"]:
            raise record.fault(tr("'{name}' is in another group in an earlier row. Keep one.", name=name))
    return groups
