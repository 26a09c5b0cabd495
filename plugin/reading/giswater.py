"""Giswater's views of a water network, whose values come from the user's own field or else from its catalogue's."""

from __future__ import annotations

from typing import Any

from ...core.network.elements import Element
from ...core.network.findings import warning
from ...core.network.model import Network
from ...core.network.units import NEW_PIPE_ROUGHNESS
from ...core.tables.records import cell_text
from ...core.text import exact, listing, tr
from .features import Features

#: Before Giswater 4, a valve's setting had a field for each type.
_SETTINGS = {"PRV": "pressure", "PSV": "pressure", "PBV": "pressure", "FCV": "flow", "TCV": "coef_loss"}
_MARKS = ("arccat_id", "nodecat_id", "state_type", "custom_dint", "cat_dint", "custom_roughness", "top_elev", "to_arc")


def is_giswater(features: Features) -> bool:
    return features.has("arc_id", "node_id") and features.has(*_MARKS)


def translate_giswater(features: Features, kind: type[Element], network: Network) -> None:
    """Adds fields of our own names."""
    features.put("name", features.take("arc_id", "node_id"))
    if features.has("custom_top_elev", "top_elev", "elevation"):
        ground = features.take("custom_top_elev", "top_elev", "elevation")
        features.put("elevation", [_less(top, depth) for top, depth in zip(ground, features.take("depth"))])
    if kind.kind == "reservoir":
        features.put("head", features.take("head", "elevation"))
    elif kind.kind == "pipe":
        features.put("length", features.take("custom_length", "length"))
        _roughness(features, network)
        if features.has("custom_dint", "cat_dint", "dint"):
            bores = features.take("custom_dint", "cat_dint", "dint")
            features.put("cat_dint", bores)
            features.hide("dint")
    elif kind.kind == "valve":
        _valves(features, network)
    elif kind.kind == "pump":
        types = map(cell_text, features.take("pump_type"))
        if held := [features.origin(row) for row, name in enumerate(types) if name in ("PRESSPUMP", "HEADPUMP")]:
            text = tr("Giswater holds the outlet pressure of these pumps, but here they follow their curves: {pumps}.")
            problem = text.format(pumps=listing(held, 5, "; "))
            network.cautions.append(warning("pump type", None, problem, tr("Add a PRV after each.")))


def _less(level: Any, depth: Any) -> Any:
    """What is no number is left for the reader of elevations to report."""
    try:
        return float(cell_text(level).replace(",", ".")) - float(cell_text(depth).replace(",", ".") or 0)
    except ValueError:
        return level


def _roughness(features: Features, network: Network) -> None:
    """Giswater looks it up by material and age, in a table that its views leave out."""
    given = features.take("custom_roughness", "cat_roughness", "roughness")
    usual = NEW_PIPE_ROUGHNESS[network.units.headloss]
    features.put("roughness", [usual if value is None else value for value in given])
    if lacking := [features.origin(row) for row, value in enumerate(given) if value is None]:
        text = tr("These pipes have no roughness of their own, so that of new pipe, {value}, was taken: {pipes}.")
        problem = text.format(value=exact(usual), pipes=listing(lacking, 5, "; "))
        network.cautions.append(warning("assumed roughness", None, problem, tr("Fill in their custom_roughness.")))


def _valves(features: Features, network: Network) -> None:
    """One without a type is what Giswater calls a short pipe: a shut-off or check valve."""
    types = [cell_text(name).upper() or "SOV" for name in features.take("valve_type", "valv_type", "type")]
    by_type = {name: features.take("setting", name) for name in (*_SETTINGS.values(), "setting")}
    features.put("setting", [by_type[_SETTINGS.get(name, "setting")][row] for row, name in enumerate(types)])
    features.put("type", types)
    features.put("diameter", features.take("custom_dint", "diameter", "cat_dint"))
    states = zip(features.take("status"), features.take("to_arc"))
    if drawn := [features.origin(row) for row, (status, outlet) in enumerate(states) if status == "CV" and not outlet]:
        text = tr("These check valves have no to_arc, so they let water pass the way their pipes are drawn: {valves}.")
        remedy = tr("Name the outlet pipe of each in a field to_arc.")
        network.cautions.append(warning("assumed direction", None, text.format(valves=listing(drawn, 5, "; ")), remedy))
