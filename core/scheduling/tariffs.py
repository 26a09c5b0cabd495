"""The prices of energy by the clock."""

from __future__ import annotations

import math
from bisect import bisect_right

from ..network.findings import warning
from ..network.model import Network
from ..tables.common import known_name
from ..tables.records import Record, empty_records
from ..tables.table import Table
from ..tables.times import DAY
from ..text import clock, tr
from .hours import parse_off_hours
from .tariff_charges import DEMAND_CHARGE
from .tariff_columns import DATE, END, PUMP, TIME, tariff_columns
from .tariff_prices import PRICE
from .tariff_times import Band, TariffTimes

__all__ = ["TARIFF_FIELDS", "Tariff", "Tariffs", "parse_off_hours", "price_at", "read_tariffs", "tariff_cycle"]

TARIFF_FIELDS = (TIME, END, PRICE, PUMP, DATE, DEMAND_CHARGE)
#: Seconds from the midnight before the run, rising, each with the price that holds until the next. It repeats after
#: the day of its last time, whose price holds past midnight.
Tariff = tuple[tuple[int, float], ...]


class Tariffs(dict[str, Tariff]):
    """The prices of a kWh. `demand_charges` has, in the same form, what a kW of each band's peak costs a day."""

    def __init__(self, prices: dict[str, Tariff], demand_charges: dict[str, Tariff] | None = None) -> None:
        super().__init__(prices)
        self.demand_charges = demand_charges or {}


def read_tariffs(table: Table, network: Network) -> Tariffs:
    """By pump; the key "" is for the pumps that have none of their own."""
    columns, pumps = tariff_columns(table, network.units), {pump.name for pump in network.pumps}
    rows: dict[str, list[Record]] = {}
    cells = zip(columns.times, columns.ends, columns.prices, columns.pumps, columns.dates, columns.charges)
    for record, values in zip(empty_records(columns.layout), cells):
        record.values.update(zip((field.name for field in TARIFF_FIELDS), values))
        pump = known_name(record, "pump", pumps, tr("There is no pump '{name}'.")) if record["pump"] else ""
        rows.setdefault(pump, []).append(record)
    times = TariffTimes(columns, network.duration)
    bands = {pump: times.days(records) for pump, records in rows.items()}
    days, charges = (
        {pump: [_whole_day(day, field.name) for day in own] for pump, own in bands.items()}
        for field in (PRICE, DEMAND_CHARGE)
    )
    needed = math.ceil((network.time("START CLOCKTIME") + (network.duration or DAY)) / DAY)
    for count in sorted({len(own) for own in days.values() if len(set(own)) > 1}):
        text = tr("{file} has prices for {count} days, and the run touches {needed}. It starts on the first date.")
        text = text.format(file=table.source, count=count, needed=needed)
        if count == needed:
            table.notes.append(text)
        else:
            table.cautions.append(warning("tariff", None, text, tr("Give the days of the run, and no others.")))
    by_pump = (days, charges) if any(columns.charges) else (days,)
    return Tariffs(*({pump: _in_turn(own[:needed]) for pump, own in kind.items()} for kind in by_pump))


def _in_turn(days: list[Tariff]) -> Tariff:
    if len(set(days)) == 1:
        return days[0]
    return tuple(
        (number * DAY + start, price)
        for number, day in enumerate(days)
        for start, price in {0: price_at(day, 0), **dict(day)}.items()
    )


def _whole_day(bands: list[Band], field: str) -> Tariff:
    if len(bands) > 1 and bands[0][:3] == bands[1][:3] and bands[0][1] is None:  # 24:00 repeats 0:00
        bands = bands[1:]
    for (start, end, _, record), (following, *_, other) in zip(bands, [*bands[1:], bands[0]]):
        room = (following - start) % DAY or DAY * (other is record)
        length = room if end is None else (end - start) % DAY or DAY
        if length > room or not room:
            raise record.fault(
                tr("it overlaps the band that starts at {time}. Give each hour one price.", time=clock(following))
            )
        if length < room:
            raise record.fault(
                tr(
                    "the tariff has a gap from {start} to {end}. Give each hour a price.",
                    start=clock(end or 0),
                    end=clock(following),
                )
            )
    return tuple((band.start, band.record[field]) for band in bands)


def tariff_cycle(tariff: Tariff) -> int:
    """The whole days, in seconds, after which it repeats."""
    return (tariff[-1][0] // DAY + 1) * DAY


def price_at(tariff: Tariff, time: int) -> float:
    return tariff[bisect_right(tariff, (time % tariff_cycle(tariff), math.inf)) - 1][1]
