"""What happens by the clock: the prices of energy, and the hours in which a pump must be off."""

from __future__ import annotations

import re

from ..audit.switching import OffHours
from ..errors import InputError
from ..network.model import Network
from ..network.schema import Field
from ..tables.common import known_name
from ..tables.records import Record, read_records
from ..tables.table import Table
from ..tables.times import DAY, parse_time
from ..tables.unit_names import plain_unit
from ..text import clipped, clock, tr

TARIFF_FIELDS = (
    Field(
        "time",
        "Start time",
        str,
        required=True,
        synonyms=("start", "from", "hour", "hora", "horario", "inicio", "desde"),
    ),
    Field("end", "End time", str, synonyms=("to", "until", "fim", "fin", "ate", "hasta")),
    Field(
        "price",
        "Price of a kWh",
        required=True,
        synonyms=("tariff", "rate", "cost", "preco", "precio", "tarifa", "valor", "custo"),
    ),
    Field("pump", "Pump", str, synonyms=("bomba",)),
)
_DASH = re.compile(r"\s*(?:–|(?<![0-9]{4})-(?![0-9]{2}[T ])|\bto\b|\bàs\b|\ba\b(?!\.?m))\s*")
#: Clock times in seconds, rising, each with the price that holds until the next. The last holds past midnight.
Tariff = tuple[tuple[int, float], ...]


def _clock_time(text: str) -> int:
    time = parse_time(text)
    if time > DAY:
        raise ValueError(tr("'{word}' is not a time of day", word=clipped(text)))
    return time % DAY


def parse_off_hours(text: str) -> tuple[OffHours, ...]:
    """From text such as "18:00-21:00; P2=6-7"."""
    found = []
    for part in filter(None, map(str.strip, re.split("[;,]", text))):
        pump, _, hours = part.rpartition("=")
        try:
            start, end = map(_clock_time, _DASH.split(hours.strip()))
        except ValueError as error:
            raise InputError(
                tr(
                    "OFF_HOURS has '{text}'. Write hours as 18:00-21:00, or P2=18:00-21:00 for one pump.",
                    text=clipped(part),
                )
            ) from error
        if start == end and len(set(map(parse_time, _DASH.split(hours.strip())))) == 1:
            text = tr("OFF_HOURS has '{text}', which ends when it starts. Write 0:00-24:00 for the whole day.")
            raise InputError(text.format(text=clipped(part)))
        found.append(OffHours(pump.strip(), start, end))
    return tuple(found)


def read_tariffs(table: Table, network: Network) -> dict[str, Tariff]:
    """By pump; the key "" is for the pumps that have none of their own."""
    pumps = {pump.name for pump in network.pumps}
    bands: dict[str, list[tuple[int, int | None, float, Record]]] = {}
    for record in read_records(table, TARIFF_FIELDS, network.units):
        pump = known_name(record, "pump", pumps, tr("There is no pump '{name}'.")) if record["pump"] else ""
        first, *rest = _DASH.split(record["time"], 1)
        try:
            start, *end = map(_clock_time, [first, *(rest or filter(None, [record["end"]]))])
        except ValueError as error:
            raise record.fault(f"{error}.") from error
        if not 0 <= record["price"] < 1e9:
            raise record.fault(tr("its price is negative or absurdly large. Correct it."))
        per_kwh = record["price"] / (1000 if plain_unit(record.units["price"]).endswith("mwh") else 1)
        # A band that is written to end at 17:59 ends when 18:00 begins.
        until = (end[0] + 59 + (end[0] % 3600 == 3540)) // 60 * 60 % DAY if end else None
        bands.setdefault(pump, []).append((start, until, per_kwh, record))
    return {pump: _whole_day(sorted(rows, key=lambda row: row[0])) for pump, rows in bands.items()}


def _whole_day(bands: list[tuple[int, int | None, float, Record]]) -> Tariff:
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
    return tuple((start, price) for start, _, price, _ in bands)


def price_at(tariff: Tariff, time: int) -> float:
    return next((price for start, price in reversed(tariff) if start <= time % DAY), tariff[-1][1])
