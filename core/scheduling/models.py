"""The models of a scheduling problem: as it runs today with its prices, and as it runs on a schedule."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..network.controls import without_actions_on
from ..network.model import Network, Pattern
from ..network.naming import unused_name
from ..text import clock, exact, listing, tr
from .tariffs import price_at, tariff_cycle

if TYPE_CHECKING:
    from .problem import SchedulingProblem


def priced_model(problem: SchedulingProblem, full_demand: bool = True) -> Network:
    """The model over the horizon with every pump's prices, on a pattern step that fits periods and tariffs."""
    network = replace(problem.conditions, full_demand=full_demand).model
    old_step, start = network.time("PATTERN TIMESTEP") or 3600, network.time("START CLOCKTIME")
    tariffs = (*problem.tariffs.values(), *problem.demand_charges.values())
    changes = [time - start for tariff in tariffs if len(tariff) > 1 for time, _ in tariff]
    step = math.gcd(old_step, problem.period, network.time("PATTERN START"), *changes)
    if step < 60 <= old_step:
        raise InputError(tr("The period, the tariff and the model's patterns must all change on whole minutes."))
    patterns = {
        name: replace(pattern, multipliers=np.repeat(pattern.multipliers, old_step // step).tolist())
        for name, pattern in network.patterns.items()
    }
    # With a pattern start, only its reporting times make EPANET stop where the patterns change.
    report_step = math.gcd(step, network.time("REPORT TIMESTEP", 3600))
    times = {
        "PATTERN TIMESTEP": step,
        "REPORT TIMESTEP": report_step if report_step >= 60 else step,
    }
    model = replace(network, patterns=patterns).with_settings(
        "TIMES", {key: clock(value) for key, value in times.items()}
    )
    if problem.demand_charges:
        # EPANET has one charge, for all pumps at all hours.
        rates = {rate for _, rate in problem.demand_charges.get("", ())}
        single = rates.pop() if len(rates) == len(problem.demand_charges) == 1 else 0.0
        model = model.with_settings("ENERGY", {"DEMAND CHARGE": exact(single)})
    pumps, global_price = [], float(model.settings.get("ENERGY", {}).get("GLOBAL PRICE", 0))
    for pump in model.pumps:
        if tariff := problem.tariffs.get(pump.name) or problem.tariffs.get(""):
            name = _pattern_name(model, f"TE_{pump.name}", pump.name)
            patterns[name] = _pattern(
                model, [price_at(tariff, start + time) for time in range(0, math.lcm(step, tariff_cycle(tariff)), step)]
            )
            pump = replace(pump, energy_price=1.0, price_pattern=name)
        elif not (pump.energy_price or (pump.price_pattern and global_price)) and f"TE_{pump.name}" in patterns:
            pump = replace(pump, energy_price=1.0, price_pattern=f"TE_{pump.name}")
        pumps.append(pump)
    model = replace(model, pumps=pumps)
    free = [pump.name for pump, prices in zip(pumps, price_table(model).T) if not prices.any()]
    if all(pump.name in free for pump in problem.pumps):
        text = tr(
            "These pumps have no price of energy: {names}. Give TARIFFS, or prices in the model's [ENERGY] section, "
            "or patterns named TE_<pump>."
        )
        raise InputError(text.format(names=listing(free)))
    if free:
        model.notes = [
            *model.notes,
            tr("These pumps have no price of energy, and were counted as free: {names}.", names=listing(free)),
        ]
    return model


def price_table(model: Network) -> np.ndarray:
    """The price of a kWh for each pattern step of the run and each pump, as EPANET works it out."""
    energy, step = model.settings.get("ENERGY", {}), model.time("PATTERN TIMESTEP")
    steps = np.arange(model.duration // step + 1) + model.time("PATTERN START") // step
    columns = []
    for pump in model.pumps:
        pattern = model.patterns.get(pump.price_pattern or energy.get("GLOBAL PATTERN", ""), Pattern([1.0]))
        columns.append(
            (pump.energy_price or float(energy.get("GLOBAL PRICE", 0)))
            * np.take(pattern.multipliers, steps, mode="wrap")
        )
    return np.array(columns).T


def freed_model(problem: SchedulingProblem, priced: Network, speeds: dict[str, float]) -> tuple[Network, list[str]]:
    """The model with nothing left to work the scheduled pumps, and a list of what was taken away."""
    names = {pump.name for pump in problem.pumps}
    model, removed = without_actions_on(priced, names)
    removed += [
        tr("pattern '{pattern}' of pump '{name}'", pattern=pump.pattern, name=pump.name)
        for pump in problem.pumps
        if pump.pattern
    ]
    pumps = [
        replace(pump, pattern="", status="OPEN", speed=speeds[pump.name]) if pump.name in names else pump
        for pump in model.pumps
    ]
    return replace(model, pumps=pumps), removed


def scheduled_model(problem: SchedulingProblem, freed: Network, schedule: np.ndarray) -> Network:
    """`schedule` says whether each pump runs in each period. It goes into patterns named p_<pump>."""
    speeds = {pump.name: pump.speed for pump in freed.pumps}
    return _patterned_model(problem, freed, schedule * [speeds[pump.name] for pump in problem.pumps])


def timed_model(problem: SchedulingProblem, freed: Network, settings: np.ndarray) -> Network:
    """`settings` has each pump's speed, or zero, in each minute. Free switching is written as time controls."""
    if problem.switching == "periods":
        return _patterned_model(problem, freed, settings[:: problem.period // 60])
    controls, repeated = list(freed.texts.get("CONTROLS", [])), np.vstack([settings, settings[:1]])
    for pump, speeds in zip(problem.pumps, repeated.T):
        for minute in np.flatnonzero(np.diff(speeds, prepend=-1.0)).tolist():
            action = {0.0: "CLOSED", 1.0: "OPEN"}.get(speeds[minute]) or exact(speeds[minute])
            time, remark = epanet_time(60 * minute), clock(60 * minute)
            controls.append(f"LINK {pump.name} {action} AT TIME {time}" + f" ;{remark}" * (time != remark))
    return replace(freed, texts={**freed.texts, "CONTROLS": controls})


def epanet_time(seconds: int) -> str:
    """EPANET turns H:MM into hours and then cuts those to whole seconds, which makes some times a second early."""
    hours, minutes = divmod(seconds // 60, 60)
    return clock(seconds) if int(3600.0 * (hours + minutes / 60.0)) == seconds else f"{(seconds + 0.01) / 3600:.6f}"


def _patterned_model(problem: SchedulingProblem, freed: Network, settings: np.ndarray) -> Network:
    states = dict(zip((pump.name for pump in problem.pumps), settings.T))
    model = replace(freed, patterns=dict(freed.patterns), pumps=list(freed.pumps))
    for place, pump in enumerate(freed.pumps):
        if pump.name in states:
            name = _pattern_name(model, f"p_{pump.name}", pump.name)
            speeds = np.repeat(states[pump.name], problem.period // model.time("PATTERN TIMESTEP"))
            model.patterns[name] = _pattern(model, speeds.tolist())
            model.pumps[place] = replace(pump, pattern=name)
    return model


def _pattern(model: Network, values: list[float]) -> Pattern:
    """A pattern that gives these values from the start of the run, wherever the model's patterns start."""
    return Pattern(np.roll(values, model.time("PATTERN START") // model.time("PATTERN TIMESTEP")).tolist())


def _pattern_name(model: Network, wanted: str, pump: str) -> str:
    """`wanted` itself, unless something other than that pump follows a pattern of that name."""
    others = [
        element
        for element in (*model.nodes, *model.pumps, *model.demands)
        if getattr(element, "name", "") != pump or element not in model.pumps
    ]
    used = {
        getattr(element, field, "") for element in others for field in ("pattern", "price_pattern", "source_pattern")
    }
    used |= {model.option("PATTERN", "1"), model.settings.get("ENERGY", {}).get("GLOBAL PATTERN", "")}
    name = unused_name(wanted, ())
    return name if name == wanted and name not in used else unused_name(wanted, model.patterns)
