"""Puts a tariff into a model, and reads a model's prices as EPANET does."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..network.model import Network, Pattern
from ..network.naming import unused_name
from ..text import clock, exact, listing, tr
from .tariffs import Tariff, price_at, tariff_cycle


def priced_model(
    network: Network, pump_names: Collection[str], period: int, tariffs: dict[str, Tariff], charges: dict[str, Tariff]
) -> Network:
    """The model with every pump's prices, on a pattern step that fits periods and tariffs."""
    old_step, start = network.time("PATTERN TIMESTEP") or 3600, network.time("START CLOCKTIME")
    changes = [
        time - start for tariff in (*tariffs.values(), *charges.values()) if len(tariff) > 1 for time, _ in tariff
    ]
    step = math.gcd(old_step, period, network.time("PATTERN START"), *changes)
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
    if charges:
        # EPANET has one charge, for all pumps at all hours.
        rates = {rate for _, rate in charges.get("", ())}
        single = rates.pop() if len(rates) == len(charges) == 1 else 0.0
        model = model.with_settings("ENERGY", {"DEMAND CHARGE": exact(single)})
    pumps, global_price = [], float(model.settings.get("ENERGY", {}).get("GLOBAL PRICE", 0))
    for pump in model.pumps:
        if tariff := tariffs.get(pump.name) or tariffs.get(""):
            name = pattern_name(model, f"TE_{pump.name}", pump.name)
            patterns[name] = pattern_from_start(
                model, [price_at(tariff, start + time) for time in range(0, math.lcm(step, tariff_cycle(tariff)), step)]
            )
            pump = replace(pump, energy_price=1.0, price_pattern=name)
        elif not (pump.energy_price or (pump.price_pattern and global_price)) and f"TE_{pump.name}" in patterns:
            pump = replace(pump, energy_price=1.0, price_pattern=f"TE_{pump.name}")
        pumps.append(pump)
    model = replace(model, pumps=pumps)
    free = [pump.name for pump, prices in zip(pumps, price_table(model).T) if not prices.any()]
    if all(name in free for name in pump_names):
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


def pattern_from_start(model: Network, values: list[float]) -> Pattern:
    """A pattern that gives these values from the start of the run, wherever the model's patterns start."""
    return Pattern(np.roll(values, model.time("PATTERN START") // model.time("PATTERN TIMESTEP")).tolist())


def pattern_name(model: Network, wanted: str, pump: str) -> str:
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
