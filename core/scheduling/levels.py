"""Switching by tank level: which tank each pump follows, the bands of its day, and the rules that EPANET runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_matrix

from ..audit.brief import Brief
from ..errors import InputError
from ..network.carrying import can_carry
from ..network.controls import statement_words
from ..network.graph import Graph
from ..network.model import Network
from ..network.naming import unused_name
from ..network.portable import STEPS_IN_HYDRAULIC_STEP, hydraulic_step
from ..tables.times import DAY
from ..text import clock, exact, tr
from .charges import DemandCharges
from .models import epanet_time
from .pricing import price_table
from .problem import SchedulingProblem

#: Levels must hold for so long, as operators leave them set.
WEEK = 7 * DAY
#: A tariff with more bands than an operator would set has its most alike neighbours joined.
_MOST_BANDS = 5
#: Farther than any pipe is long: a tank behind another pump is followed only if there is no other.
_PAST_A_PUMP = 1e7


class LevelSetting(NamedTuple):
    """From `start` to `end` by the clock, a pump starts below the level `on` of its tank and stops above `off`."""

    pump: str
    tank: str
    start: int
    end: int
    #: Where the band's price lies between the pump's cheapest, 0, and its dearest, 1.
    dearness: float = 0.0
    #: Both are None in hours off.
    on: float | None = 0.0
    off: float | None = 0.0

    def covers(self, time: int) -> bool:
        return (time - self.start) % DAY < ((self.end - self.start) % DAY or DAY)


def for_a_week(model: Network) -> Network:
    return model.with_settings("TIMES", {"DURATION": clock(max(WEEK, model.duration))})


def week_brief(problem: SchedulingProblem) -> Brief:
    """The limits without the tanks' recovery. Where the run is a day, its limit of starts holds for each day."""
    limits = (problem.max_daily_starts, problem.max_starts if problem.horizon == DAY else None)
    daily = min((limit for limit in limits if limit is not None), default=None)
    pumps = replace(problem.pump_limits, max_starts=None, max_daily_starts=daily, repeats=False)
    return replace(problem.brief, tanks=replace(problem.tank_limits, must_recover=False), pumps=pumps, loadings=())


def todays_levels(network: Network) -> dict[str, tuple[str, dict[str, float]]]:
    """For each link that simple controls work by a tank's level: the tank, and the levels BELOW and ABOVE."""
    tanks, found = {tank.name for tank in network.tanks}, {}  # type: ignore[var-annotated]
    for words in map(statement_words, network.texts.get("CONTROLS", [])):
        if len(words) == 8 and words[5] in tanks:
            found.setdefault(words[1], (words[5], {}))[1][words[6].upper()] = float(words[7])
    return found


def fed_tanks(problem: SchedulingProblem) -> list[str]:
    """For each pump, the tank that switches it today, or else the nearest that its water reaches. Empty if none."""
    network, graph = problem.network, Graph(problem.network)
    one_way = [pipe.status == "CV" for pipe in network.pipes] + [True] * len(network.pumps)
    one_way += [valve.type in ("PRV", "PSV") for valve in network.valves]
    lengths = np.array(
        [pipe.length for pipe in network.pipes] + [_PAST_A_PUMP] * len(network.pumps) + [1.0] * len(network.valves)
    )
    able = can_carry(network, opened=problem.pump_limits.pumps)
    inlets, outlets = np.append(graph.start, graph.end), np.append(graph.end, graph.start)
    used = np.append(able, able & ~np.array(one_way)) & (inlets < graph.junction_count)
    ways = csr_matrix((np.tile(lengths, 2)[used], (inlets[used], outlets[used])), (graph.node_count,) * 2)
    today, found = todays_levels(network), []
    for pump in problem.pumps:
        distances = csgraph.dijkstra(ways, indices=graph.node_index[pump.end_node])
        fed = {tank.name: distances[graph.node_index[tank.name]] for tank in network.tanks if tank.diameter}
        fed = {name: distance for name, distance in fed.items() if distance < np.inf and name != pump.start_node}
        followed = today[pump.name][0] if pump.name in today else ""
        found.append(followed if followed in fed else min(fed, key=fed.__getitem__, default=""))
    return found


def blank_settings(problem: SchedulingProblem, freed: Network) -> list[LevelSetting]:
    """One for each pump and band of its day, with the levels still to be chosen."""
    week, settings = for_a_week(freed), []
    charges, names = DemandCharges.of(week, problem.demand_charges), [pump.name for pump in freed.pumps]
    # By minute of the clock, over the days of the week. A demand charge weighs as if the pump ran all day.
    prices = price_table(week) + charges.in_force * charges.rates / (week.duration / 3600) @ charges.metered.T
    prices = prices[np.arange(0, WEEK, 60) // week.time("PATTERN TIMESTEP")].reshape(7, DAY // 60, -1).mean(axis=0)
    prices = np.roll(prices, week.time("START CLOCKTIME") // 60, axis=0)
    for pump, tank in zip(problem.pumps, fed_tanks(problem)):
        if not tank:
            text = tr(
                "Pump '{name}' feeds no tank, so no level can switch it. Leave it out of PUMP_NAMES, or choose "
                "another SWITCHING."
            )
            raise InputError(text.format(name=pump.name))
        own = _banded(prices[:, names.index(pump.name)].round(9))
        dearness = (own - own.min()) / (np.ptp(own) or 1.0)
        allowed = [problem.pump_limits.may_run(pump.name, time, 60) for time in range(0, DAY, 60)]
        kinds = np.where(allowed, dearness, np.inf)
        firsts = np.flatnonzero(kinds != np.roll(kinds, 1)).tolist() or [0]
        for first, last in zip(firsts, [*firsts[1:], firsts[0]]):
            level = 0.0 if allowed[first] else None
            settings.append(LevelSetting(pump.name, tank, 60 * first, 60 * last or DAY, dearness[first], level, level))
    return settings


def _banded(prices: np.ndarray) -> np.ndarray:
    """Joins the two neighbouring bands that differ least, by Ward's criterion, until there are few enough."""
    prices = prices.copy()
    while len(firsts := np.flatnonzero(prices != np.roll(prices, 1))) > _MOST_BANDS:
        lengths, own = np.diff(firsts, append=firsts[0] + len(prices)), prices[firsts]
        joined = lengths + np.roll(lengths, -1)
        band = (lengths * np.roll(lengths, -1) / joined * (own - np.roll(own, -1)) ** 2).argmin()
        minutes = np.arange(firsts[band], firsts[band] + joined[band]) % len(prices)
        prices[minutes] = prices[minutes].mean()
    return prices


def starts_on(model: Network, settings: Sequence[LevelSetting]) -> set[str]:
    """The pumps that run at the start. EPANET first looks at its rules one rule step later."""
    levels, start = {tank.name: tank.initial_level for tank in model.tanks}, model.time("START CLOCKTIME")
    return {own.pump for own in settings if own.covers(start) and own.on is not None and levels[own.tank] < own.on}


def clock_conditions(setting: LevelSetting) -> list[str]:
    """In EPANET's rules OR binds before AND."""
    after = [f"SYSTEM CLOCKTIME >= {epanet_time(setting.start)}"] * (setting.start > 0)
    before = [f"SYSTEM CLOCKTIME < {epanet_time(setting.end)}"] * (setting.end < DAY)
    joint = "AND" if setting.start < setting.end else "OR"
    return [f"{word} {condition}" for word, condition in zip(("IF", joint), after + before)]


def ruled_model(freed: Network, settings: Sequence[LevelSetting]) -> Network:
    """After the model's own rules, two for each setting, on and then off, or one for hours off."""
    lines, speeds = list(freed.texts.get("RULES", [])), {pump.name: pump.speed for pump in freed.pumps}
    taken = {words[1] for words in map(statement_words, lines) if len(words) == 2}
    for setting in settings:
        speed, when = speeds[setting.pump], clock_conditions(setting)
        start = "STATUS IS OPEN" if speed == 1 else f"SETTING IS {exact(speed)}"
        for word, side, level, action in (
            ("on", "BELOW", setting.on, start),
            ("off", "ABOVE", setting.off, "STATUS IS CLOSED"),
        ):
            if level is None and word == "on":
                continue
            name = unused_name(f"{setting.pump}_{word}_{clock(setting.start).replace(':', 'h')}", taken)
            taken.add(name)
            watch = (
                [] if level is None else [f"{'AND' if when else 'IF'} TANK {setting.tank} LEVEL {side} {exact(level)}"]
            )
            lines += [f"RULE {name}", *(when + watch or ["IF SYSTEM TIME >= 0"]), f"THEN PUMP {setting.pump} {action}"]
    stopped = {setting.pump for setting in settings} - starts_on(freed, settings)
    # EPANET 2.2 ignores a rule that sets the speed which a closed pump already has.
    pumps = [
        replace(pump, status="CLOSED", speed=float(pump.speed == 1)) if pump.name in stopped else pump
        for pump in freed.pumps
    ]
    own_step = freed.time("RULE TIMESTEP") or hydraulic_step(freed) // STEPS_IN_HYDRAULIC_STEP or 1
    # A band begins on the minute, and so must the rules be looked at.
    step = math.gcd(60, freed.time("START CLOCKTIME"), own_step if own_step < 60 else 0)
    model = replace(freed, pumps=pumps, texts={**freed.texts, "RULES": lines})
    return model.with_settings("TIMES", {"RULE TIMESTEP": clock(step)})
