"""Checks of each element by itself: its name, its values, and what it refers to."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator
from typing import Any

from ..text import clipped, exact, listing, tr
from .controls import references, statement_words
from .elements import ELEMENT_KINDS, Element, Pump, Tank
from .findings import Finding, error, warning
from .model import Network
from .schema import Field, fields_of

MOST_NAME_BYTES = 31
_UNFIT_FOR_NAME = re.compile(r'^["\[]|[ ;\x00-\x1f\x7f\x85\u2028\u2029]')
#: No quantity of a water network comes near this, and EPANET's powers of it stay finite.
_HUGE = 1e12
#: But modellers shut a link with a loss coefficient as great as they like, and lift a valve's limit likewise.
_HUGE_FOR = {"setting": 1e40, "minor_loss": 1e40}
#: What is usual for roughness under each formula.
_USUAL_ROUGHNESS = {"H-W": (20, 200), "D-W": (0, 50), "C-M": (0.005, 0.1)}


def name_fault(name: str) -> str:
    """Why EPANET can't take a name; empty if it can."""
    if not name:
        return tr("It has no name.")
    if _UNFIT_FOR_NAME.search(name):
        return tr("EPANET takes no name with a space or semicolon, or that starts with a quote or bracket.")
    if len(name.encode("utf-8", "replace")) > MOST_NAME_BYTES:
        return tr("EPANET takes names of up to 31 bytes, and an accented letter takes two.")
    return ""


def roughness_doubt(roughness: float, formula: str) -> str:
    low, high = _USUAL_ROUGHNESS[formula]
    if low <= roughness <= high:
        return ""
    return tr("A roughness of {value} does not suit the {formula} formula.", value=exact(roughness), formula=formula)


def diameter_doubt(diameter: float, si: bool) -> str:
    if si and diameter < 12.5:
        return tr("A diameter of {value} mm looks like inches or metres.", value=exact(diameter))
    if not si and diameter > 250:
        return tr("A diameter of {value} in looks like millimetres.", value=exact(diameter))
    return ""


def check_values(network: Network, unsized: Collection[str]) -> Iterator[Finding]:
    """`unsized` pipes are about to be given a diameter, so their present one does not matter."""
    for kind in ELEMENT_KINDS:
        elements = network.elements(kind)
        for field in fields_of(kind):
            sizing = kind.kind == "pipe" and field.name == "diameter"
            chosen = [element for element in elements if element.name not in unsized] if sizing else elements
            if sizing and len(lacking := [pipe for pipe in chosen if math.isnan(pipe.diameter)]) > 1:
                problem = tr(
                    "{count} pipes have no diameter: {names}.",
                    count=len(lacking),
                    names=listing((clipped(pipe.name) for pipe in lacking), 5),
                )
                yield error("missing value", None, problem, tr("Size them first, or fill in their diameters."))
                chosen = [pipe for pipe in chosen if not math.isnan(pipe.diameter)]
            yield from _check_field(network, field, chosen)
    for pump in network.pumps:
        yield from _check_pump(network, pump)
    for tank in network.tanks:
        yield from _check_tank(network, tank)
    for valve in network.valves:
        if (not valve.curve) if valve.type == "GPV" else valve.setting is None and valve.status == "ACTIVE":
            yield error("missing value", valve, tr("It has no setting."), tr("Give it one; a GPV takes a curve."))
        elif valve.type == "GPV" and valve.curve in network.curves and len(network.curves[valve.curve].points) < 2:
            yield error("bad value", valve, tr("Its headloss curve has a single point."), tr("Correct the curve."))
    yield from _check_plausible(network, unsized)
    yield from _check_tables(network)
    yield from _check_statements(network)


def _check_field(network: Network, field: Field, elements: list[Any]) -> Iterator[Finding]:
    for element in elements:
        value = getattr(element, field.name)
        if value is None or (value == "" and not field.required):
            continue
        if field.type is float:
            if not (0 < value < _HUGE or (value == 0 and not field.required and field.sign != "positive")):
                yield from _check_number(element, field, value)
        elif field.name == "name":
            if fault := name_fault(value):
                yield error("bad name", element, fault, tr("Rename it."))
        elif field.choices and value not in field.choices:
            problem = tr("Its {field} is '{value}'.", field=field.name, value=clipped(value))
            yield error("bad value", element, problem, tr("Use one of: {choices}.", choices=", ".join(field.choices)))
        elif field.refers_to and value not in (network.curves if field.refers_to == "curve" else network.patterns):
            problem = tr("Its {field} '{value}' is not in the model.", field=field.name, value=clipped(value))
            yield error("unknown reference", element, problem, tr("Add it to the model, or clear the field."))
        elif field.name == "tag" and (";" in value or '"' in value):
            yield error("bad name", element, tr("EPANET takes no tag with a semicolon or quote."), tr("Change it."))


def _check_number(element: Element, field: Field, value: float) -> Iterator[Finding]:
    if math.isnan(value):
        yield error("missing value", element, tr("Its {field} is missing.", field=field.name), tr("Fill it in."))
        return
    problem = tr("Its {field} is {value}.", field=field.name, value=exact(value))
    if abs(value) >= _HUGE_FOR.get(field.name, _HUGE):
        yield error("bad value", element, problem, tr("Correct it: no network has such a value."))
    elif field.sign == "positive" and value <= 0:
        yield error("bad value", element, problem, tr("It must be above zero."))
    elif field.sign and value < 0:
        yield error("bad value", element, problem, tr("It can't be negative."))


def _check_pump(network: Network, pump: Pump) -> Iterator[Finding]:
    if not pump.head_curve and pump.power is None:
        yield error("missing value", pump, tr("It has neither a head curve nor a power."), tr("Give it one of them."))
    elif pump.head_curve in network.curves:
        heads = [head for _, head in network.curves[pump.head_curve].points]
        if any(later >= earlier for earlier, later in zip(heads, heads[1:])):
            problem = tr("The heads of its curve '{name}' don't fall as the flow rises.", name=pump.head_curve)
            yield error("bad value", pump, problem, tr("Correct the curve."))


def _check_tank(network: Network, tank: Tank) -> Iterator[Finding]:
    if tank.diameter and (tank.initial_level < tank.min_level or tank.initial_level > tank.max_level):
        problem = tr("Its initial level is not between its minimum and maximum.")
        yield error("bad value", tank, problem, tr("Give levels as depths above the tank's bottom."))
    if tank.diameter and tank.volume_curve in network.curves and len(network.curves[tank.volume_curve].points) < 2:
        yield error("bad value", tank, tr("Its volume curve has a single point."), tr("Correct the curve."))


def _check_plausible(network: Network, unsized: Collection[str]) -> Iterator[Finding]:
    units = network.units
    for pipe in network.pipes:
        if pipe.name not in unsized and pipe.diameter > 0 and (doubt := diameter_doubt(pipe.diameter, units.si)):
            yield warning("diameter unit", pipe, doubt, tr("Check its unit against the model's flow units."))
        if pipe.roughness > 0 and (doubt := roughness_doubt(pipe.roughness, units.headloss)):
            yield warning("odd roughness", pipe, doubt, tr("Check the model's headloss formula."))
        if pipe.length * units.metres_per_length > 200_000:
            yield warning("odd length", pipe, tr("It is more than 200 km long."), tr("Check its length."))
    drawn = [pipe for pipe in network.pipes if pipe.name not in unsized]
    if not units.si and drawn and all(pipe.diameter >= 50 and pipe.diameter % 25 == 0 for pipe in drawn):
        problem = tr("A diameter of {value} in looks like millimetres.", value=exact(drawn[0].diameter))
        yield warning("diameter unit", drawn[0], problem, tr("Check its unit against the model's flow units."))
    for junction in network.junctions:
        if junction.elevation * units.metres_per_length < -500 or junction.elevation * units.metres_per_length > 9000:
            problem = tr("Its elevation is {value}, which no land has.", value=exact(junction.elevation))
            yield warning("odd elevation", junction, problem, tr("Check it: it may mark missing data."))


def _check_tables(network: Network) -> Iterator[Finding]:
    for name in (*network.patterns, *network.curves):
        if fault := name_fault(name):
            yield error(
                "bad name", None, tr("Pattern or curve '{name}':", name=clipped(name)) + f" {fault}", tr("Rename it.")
            )
    for name, curve in network.curves.items():
        if any(later[0] <= earlier[0] for earlier, later in zip(curve.points, curve.points[1:])):
            problem = tr("The x values of curve '{name}' don't rise.", name=clipped(name))
            yield error("bad value", None, problem, tr("Put its points in order."))
    junctions = {junction.name for junction in network.junctions}
    for demand in network.demands:
        if demand.junction not in junctions:
            problem = tr("A demand is given for '{name}', which is no junction.", name=clipped(demand.junction))
            yield error("unknown reference", None, problem, tr("Remove its row from the demands table."))
        elif demand.pattern and demand.pattern not in network.patterns:
            problem = tr(
                "A demand of '{name}' follows pattern '{pattern}', which is not in the model.",
                name=demand.junction,
                pattern=clipped(demand.pattern),
            )
            yield error("unknown reference", None, problem, tr("Add it to the model, or clear the field."))


def _check_statements(network: Network) -> Iterator[Finding]:
    nodes, links = {node.name for node in network.nodes}, {link.name for link in network.links}
    for reference in references(network):
        if reference.name not in (nodes if reference.is_node else links):
            problem = tr(
                "'{statement}' names '{name}', which is not in the model.",
                statement=clipped(reference.statement, 120),
                name=clipped(reference.name),
            )
            yield error("unknown reference", None, problem, tr("Correct or remove that control or rule."))
    for words in map(statement_words, network.texts.get("REPORT", [])):
        known = {"NODE": nodes, "LINK": links}.get(words[0].upper()[:4]) if words else None
        if (
            known
            and words[-1].upper() not in ("ALL", "NONE")
            and (gone := [name for name in words[1:] if name not in known])
        ):
            problem = tr("The [REPORT] section names '{name}', which is not in the model.", name=clipped(gone[0]))
            yield error("unknown reference", None, problem, tr("Correct or remove that line."))
    # These would overrun buffers in EPANET's parser, which also reads a priority without looking that it is there.
    settings = [
        value for keyword, value in network.settings.get("OPTIONS", {}).items() if keyword in ("QUALITY", "UNBALANCED")
    ]
    for line in (*network.texts.get("CONTROLS", []), *network.texts.get("RULES", []), *settings):
        words = statement_words(line)
        too_long = len(" ".join(words).encode("utf-8", "replace")) > 150 or len(words) > 20
        too_short = len(words) == 1 and words[0].upper().startswith("PRIO")
        if (
            too_long
            or too_short
            or any(word.count(":") > 2 and word not in nodes and word not in links for word in words)
        ):
            problem = tr("EPANET can't read '{statement}'.", statement=clipped(line))
            yield error("bad value", None, problem, tr("Correct or remove that control or rule."))
