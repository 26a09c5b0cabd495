"""What EPANET 2.0 and 2.2 refuse in a written model, or read otherwise.

The engines' behaviour is from their input1.c and input3.c. The desktop program reads a file by itself before it hands
it to the engine; its behaviour is from Uimport.pas of 2.2.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from ..text import clipped, clock, listing, short, tr
from .controls import statement_words
from .elements import Element, Link
from .findings import Finding, warning
from .model import Network
from .portable import STEPS_IN_HYDRAULIC_STEP, hydraulic_step, idle_options, without_disabled
from .units import Quantity, Units

_ENGINE_ONLY_OPTIONS = ("HTOL", "QTOL", "RQTOL", "HYDRAULICS", "VERIFY")


def desktop_warnings(network: Network) -> list[str]:
    """Each reason why `portable(network)`, once written, may not give the same results there."""
    return [
        *map(str, _pressure_unit(network)),
        *_specific_gravity(network),
        *_needs_2_3(network),
        *_needs_2_2(network),
        *_dropped_by_desktop(network),
        *_names_in_desktop(network),
    ]


def other_readings(network: Network) -> Iterator[Finding]:
    """Where the author of a model, working in an older EPANET, may have seen other results than those given here."""
    yield from _pressure_unit(network)
    if any(map(statement_words, network.texts.get("ROUGHNESS", []))):
        problem = tr(
            "The model has a [ROUGHNESS] section, which desktop EPANET obeys and its engine does not. Here the pipes' "
            "own roughness is used, and written models have that section as comments."
        )
        yield warning("roughness section", None, problem, tr("If its values are meant, give them to the pipes."))
    for pump in network.pumps:
        if pump.head_curve and pump.power:
            problem = tr(
                "It has both a head curve and a power. EPANET 2.0 and 2.2 follow the power. Here the curve is used, "
                "and the power is left out of OUTPUT_INP."
            )
            yield warning("curve and power", pump, problem, tr("Clear the one that is not meant."))


def _pressure_unit(network: Network) -> Iterator[Finding]:
    units = network.units
    own, usual = units.label(Quantity.PRESSURE), Units(units.flow).label(Quantity.PRESSURE)
    if own != usual:
        problem = tr(
            "The model's pressures are in {own}. Desktop EPANET 2.0 and 2.2 ignore its PRESSURE option: they take the "
            "pressures of valves, controls and demands as {usual}, and show results in {usual}.",
            own=own,
            usual=usual,
        )
        remedy = tr("To use it there, convert those values and remove the option.")
        yield warning("pressure unit", None, problem, remedy)


def _specific_gravity(network: Network) -> Iterator[str]:
    units = network.units
    if units.si and units.specific_gravity != 1:
        yield tr(
            "EPANET 2.0 and 2.2 multiply pressures in metres by the specific gravity, {value}, and 2.3 does not. They "
            "will show other pressures, and other heads wherever a valve, emitter or control follows a pressure. "
            "For water, set it to 1.",
            value=short(units.specific_gravity),
        )


def _needs_2_3(network: Network) -> Iterator[str]:
    found = []
    if network.units.flow == "CMS":
        found.append("UNITS CMS")
    if "BACKFLOW ALLOWED" not in idle_options(network):
        found.append("BACKFLOW ALLOWED NO")
    if leaking := _names(pipe for pipe in network.pipes if pipe.leak_area or pipe.leak_expansion):
        found.append(f"[LEAKAGE] ({leaking})")
    if positional := _names(valve for valve in network.valves if valve.type == "PCV"):
        found.append(f"PCV ({positional})")
    if found:
        yield tr(
            "Open the written model in EPANET 2.3. EPANET 2.0 and 2.2 refuse or misread it, since they lack: {what}.",
            what="; ".join(found),
        )


def _needs_2_2(network: Network) -> Iterator[str]:
    idle = idle_options(network)
    found = [f"{key} {network.option(key)}" for key in ("DEMAND MODEL", "HEADERROR", "FLOWCHANGE") if key not in idle]
    if overflowing := _names(tank for tank in network.tanks if tank.overflow == "YES"):
        found.append(tr("tanks that overflow ({names})", names=overflowing))
    if found:
        yield tr(
            "EPANET 2.0 refuses or misreads the written model, since it lacks: {what}. Use a later version.",
            what="; ".join(found),
        )


def _dropped_by_desktop(network: Network) -> Iterator[str]:
    if options := [keyword for keyword in _ENGINE_ONLY_OPTIONS if network.option(keyword)]:
        yield tr(
            "Desktop EPANET 2.0 and 2.2 report these options as errors and run without them: {options}.",
            options=", ".join(options),
        )
    if network.option("HYDRAULICS").upper().startswith("USE"):
        yield tr(
            "The option HYDRAULICS USE makes EPANET's engine show saved results in place of this model's. Remove it."
        )
    step, own = hydraulic_step(network), network.time("RULE TIMESTEP")
    usual = step // STEPS_IN_HYDRAULIC_STEP
    if network.duration and any(map(statement_words, without_disabled(network).texts["RULES"])):
        if not usual:
            yield tr(
                "Desktop EPANET 2.0 and 2.2 ignore RULE TIMESTEP, and crash on rules with a time step under 10 s. "
                "Lengthen the steps before you run the model there."
            )
        elif own and min(own, step) != usual:
            yield tr(
                "Desktop EPANET 2.0 and 2.2 ignore RULE TIMESTEP and test rules every {usual}, so rules may act at "
                "other times there.",
                usual=clock(usual),
            )


def _names_in_desktop(network: Network) -> Iterator[str]:
    groups = ([node.name for node in network.nodes], [link.name for link in network.links])
    alike = []
    for names in (*groups, network.patterns, network.curves):
        first: dict[str, str] = {}
        alike += [f"{other}/{name}" for name in names if (other := first.setdefault(name.lower(), name)) != name]
    if alike:
        yield tr(
            "Desktop EPANET 2.0 and 2.2 confuse names that differ only in case: {names}. Rename one of each pair.",
            names=listing(map(clipped, alike), 5),
        )
    listed: list[Link] = [pump for pump in network.pumps if pump.status != "OPEN"]
    listed += [valve for valve in network.valves if valve.status != "ACTIVE"]
    if padded := _names(link for link in listed if re.fullmatch(r"0+[1-9][0-9]{0,8}", link.name)):
        yield tr(
            "Desktop EPANET 2.0 and 2.2 drop the leading zeros of a name in [STATUS], so these links lose their "
            "status there: {names}. Rename them.",
            names=padded,
        )


def _names(elements: Iterable[Element]) -> str:
    return listing((clipped(element.name) for element in elements), 5)
