"""The conditions under which a design must meet its limits: the base case, scenarios and fire flows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..conditions.demand import peak_time
from ..conditions.loading import Loading
from ..errors import InputError
from ..network.model import Network
from ..network.schema import Field
from ..network.units import Quantity
from ..tables.common import MIN_PRESSURE, NODE_NAMES, known_name
from ..tables.records import read_records
from ..tables.table import Table
from ..text import tr

SCENARIO_FIELDS = (
    Field("scenario", "Scenario", str, required=True, synonyms=("cenario", "escenario", "name", "nome", "nombre")),
    Field(
        "demand_multiplier",
        "Demand multiplier",
        synonyms=(
            "multiplier",
            "multiplicador",
            "multiplicador_demanda",
            "fator_demanda",
            "factor_demanda",
            "fator",
            "factor",
        ),
    ),
    Field("node", "Junction", str, synonyms=NODE_NAMES),
    Field(
        "extra_demand",
        "Extra demand",
        quantity=Quantity.FLOW,
        synonyms=("fire_flow", "demanda_extra", "demanda_adicional", "vazao_extra", "caudal_extra"),
    ),
    MIN_PRESSURE,
    Field(
        "closed_pipe",
        "Closed pipe",
        str,
        synonyms=("trecho_fechado", "tubo_fechado", "tuberia_cerrada", "tramo_cerrado"),
    ),
)


def read_scenarios(table: Table, network: Network) -> tuple[Loading, ...]:
    junctions, pipes = {node.name for node in network.junctions}, {pipe.name for pipe in network.pipes}
    singles: dict[str, dict[str, float]] = {}
    found: dict[str, Loading] = {}
    for record in read_records(table, SCENARIO_FIELDS, network.units):
        name = record["scenario"]
        loading = found.setdefault(name, Loading(name))
        for column in ("demand_multiplier", "min_pressure"):
            value = record[column]
            if value is not None and singles.setdefault(name, {}).setdefault(column, value) != value:
                raise record.fault(
                    tr("scenario '{name}' has another {field} in an earlier row. Keep one.", name=name, field=column)
                )
        if not 0 <= (record["demand_multiplier"] or 0) <= 100:
            raise record.fault(tr("its demand_multiplier must be between 0 and 100."))
        if record["node"]:
            node = known_name(record, "node", junctions, tr("There is no junction '{name}'."))
            loading.extra_demand[node] = loading.extra_demand.get(node, 0.0) + (record["extra_demand"] or 0.0)
        elif record["extra_demand"]:
            raise record.fault(tr("it has an extra demand but no node. Name the junction."))
        if record["closed_pipe"]:
            pipe = known_name(record, "closed_pipe", pipes, tr("There is no pipe '{name}'."))
            found[name] = replace(loading, closed_pipes=loading.closed_pipes | {pipe})
    return tuple(replace(loading, **singles.get(name, {})) for name, loading in found.items())  # type: ignore[arg-type]


def fire_flows(network: Network, nodes: Sequence[str], flow: float, min_pressure: float | None) -> tuple[Loading, ...]:
    """A fire at each node in turn, at the hour of the greatest demand."""
    if not 0 < flow < 1e12:
        raise InputError(tr("Give the fire flow, above zero, or clear the fire nodes."))
    moment = peak_time(network)
    return tuple(
        Loading(tr("fire at {name}", name=node), extra_demand={node: flow}, min_pressure=min_pressure, moment=moment)
        for node in dict.fromkeys(nodes)
    )
