"""Field measurements, from a table or from EPANET's calibration file."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace

from ..conditions.demand import cycle_times
from ..errors import InputError
from ..network.elements import Point
from ..network.inp_lines import split_words
from ..network.model import Network
from ..tables.common import known_name
from ..tables.records import Record, missing_value
from ..tables.table import Row, Table
from ..tables.times import DAY, elapsed_times, has_hour, is_clock_time, is_undated_clock_time, parse_time
from ..tables.unit_names import converted, unit_factor
from ..text import clipped, clock, folded, tr
from .logger_sheet import QUANTITIES
from .places import Places
from .readings_table import LOCATION, QUANTITY_OF, reading_records

_YES = ("1", "true", "yes", "y", "x", "sim", "s", "si", "verdadeiro", "verdadero")
_NO = ("", "0", "false", "no", "n", "nao", "falso")


@dataclass(frozen=True)
class Observation:
    """`name` is a link for a flow and else a node. `extra` is a junction and what it draws meanwhile."""

    name: str
    quantity: str
    value: float
    time: int = 0
    weight: float = 1.0
    extra: tuple[str, float] | None = None
    held_out: bool = False
    origin: str = field(default="", compare=False)
    #: Whether its row gave no hour, so that `time` is assumed.
    untimed: bool = field(default=False, compare=False)


def cycle(network: Network) -> int:
    """The whole days, in seconds, after which the patterns repeat; 0 if nothing follows a pattern or the clock."""
    if len(cycle_times(network)) == 1:
        return 0
    step = network.time("PATTERN TIMESTEP") or 3600
    lengths = (len(pattern.multipliers) for pattern in network.patterns.values() if len(set(pattern.multipliers)) > 1)
    return math.lcm(DAY, *(step * length for length in lengths))


def read_observations(
    table: Table, network: Network, quantity: str = "pressure", by_clock: bool = False, places: Places | None = None
) -> tuple[Observation, ...]:
    """`quantity` is that of values that don't name theirs. With `places`, loggers are matched by position."""
    records = reading_records(_with_header(table), network, quantity, places.loggers if places else ())
    filled = [record for record in records if any(record[name] is not None for name in ("value", *QUANTITIES))]
    if not filled:
        raise InputError(
            tr(
                "{file} has no readings. It needs name, and a column pressure, head, flow, level or value; or a "
                "column for each logger, named as in the model or in LOGGERS.",
                file=table.source,
            )
        )
    if len(filled) < len(records):
        table.notes.append(
            tr("{file}: {count} empty readings were skipped.", file=table.source, count=len(records) - len(filled))
        )
    if not by_clock and _passes_midnight(filled):
        by_clock = True
        table.notes.append(tr("{file}: its times pass midnight, so they were read as clock times.", file=table.source))
    start, repeat = network.time("START CLOCKTIME"), cycle(network)
    if (
        start
        and (network.duration or repeat)
        and not by_clock
        and any(":" in r["time"] and not is_clock_time(r["time"]) for r in filled)
    ):
        note = tr(
            "{file}: times were counted from the start of the run, at {start}. If they are clock times, set "
            "TIME_FORMAT to 'clock'."
        )
        table.notes.append(note.format(file=table.source, start=clock(start)))
    if network.duration and not repeat and (untimed := sum(not record["time"] for record in filled)):
        table.notes.append(
            tr(
                "{file}: {count} readings have no time and were taken at the start of the run.",
                file=table.source,
                count=untimed,
            )
        )
    reader = _Reader(network, quantity, places)
    times = elapsed_times(filled, start, network.duration, by_clock, 0 if network.duration else repeat)
    found = [reader.observations(record, time) for record, time in zip(filled, times)]
    if network.duration >= DAY:
        undated = [pair for pair in zip(filled, found) if is_undated_clock_time(pair[0]["time"], by_clock)]
        _refuse_repeats(undated)
        if undated and network.duration > DAY:
            note = tr("{file}: clock times without a date were taken in the first 24 hours of the run.")
            table.notes.append(note.format(file=table.source))
    return tuple(observation for of_row in found for observation in of_row)


def _passes_midnight(records: list[Record]) -> bool:
    """Whether a logger's times rise, fall back once from the evening to the small hours, and rise again."""
    series: dict[str, list[int]] = {}
    for record in records:
        if not re.fullmatch(r"([01]?\d|2[0-3])[:h][0-5]\d(:[0-5]\d)?", record["time"]):
            return False
        series.setdefault(record["name"], []).append(parse_time(record["time"]))
    falls = [[a - b for a, b in zip(times, times[1:]) if b < a] for times in series.values() if len(set(times)) > 2]
    return any(falls) and all(len(own) <= 1 and all(fall >= 0.75 * DAY for fall in own) for own in falls)


def _refuse_repeats(rows: list[tuple[Record, list[Observation]]]) -> None:
    """A logger that comes round to a clock time again, after others, has gone on into another day."""
    seen: dict[tuple[object, ...], list[int]] = {}
    for record, observations in rows:
        for reading in observations:
            times = seen.setdefault((record["name"], reading.name, reading.quantity, reading.extra), [])
            if reading.time in times and reading.time != times[-1]:
                raise record.fault(
                    tr("the clock time '{text}' comes round again. Add the dates.", text=clipped(record["time"]))
                )
            times.append(reading.time)


def _with_header(table: Table) -> Table:
    """EPANET's calibration file has no header: location, time and value, with the location given once."""
    lines = [(number, split_words(line.partition(";")[0])) for number, line in enumerate(table.text.split("\n"), 1)]
    filled = [(number, words) for number, words in lines if words]
    if (
        not filled
        or len(filled[0][1]) != 3
        or not all(re.fullmatch(r"[-+0-9.,:eE]+", word) for word in filled[0][1][1:])
    ):
        return table
    rows: list[Row] = [(0, ["name", "time", "value"])]
    for number, words in filled:
        if len(words) not in (2, 3):
            raise InputError(
                tr("{file}, row {row}: it needs a location, a time and a value.", file=table.source, row=number)
            )
        rows.append((number, words if len(words) == 3 else [rows[-1][1][0], *words]))
    return replace(table, text="", cells=rows, mark=".")


class _Reader:
    def __init__(self, network: Network, quantity: str, places: Places | None) -> None:
        self._network, self._quantity, self._places = network, quantity, places
        self._junctions = {junction.name for junction in network.junctions}
        nodes = ({node.name for node in network.nodes}, tr("There is no node '{name}'."))
        self._known = {
            "pressure": nodes,
            "head": nodes,
            "flow": ({link.name for link in network.links}, tr("There is no link '{name}'.")),
            "level": ({tank.name for tank in network.tanks}, tr("There is no tank '{name}'.")),
        }

    def observations(self, record: Record, time: int) -> list[Observation]:
        readings = [(name, self._measured(record, name)) for name in QUANTITIES if record[name] is not None]
        if record["value"] is not None:
            readings.append(self._value(record))
        if folded(record["hold_out"]) not in _YES + _NO:
            raise record.fault(
                tr("'{word}' is not one of {choices}", word=clipped(record["hold_out"]), choices="yes, no") + "."
            )
        # Nodes and links often share names, so a hydrant's flow would pass for that of a pipe elsewhere.
        if len({quantity == "flow" for quantity, _ in readings}) > 1 and not self._point(record):
            raise record.fault(
                tr(
                    "one name can't be both a link with a flow and a node. Give the flow a row of its own or, if it "
                    "is a hydrant's, call its column extra_demand."
                )
            )
        weight = 1.0 if record["weight"] is None else record["weight"]
        found = []
        for quantity, value in readings:
            name = self._location(record, quantity)
            held_out = folded(record["hold_out"]) in _YES
            extra, untimed = self._extra(record, name), not has_hour(record["time"])
            found.append(Observation(name, quantity, value, time, weight, extra, held_out, record.where, untimed))
        return found

    def _value(self, record: Record) -> tuple[str, float]:
        quantity = QUANTITY_OF.get(folded(record["quantity"]) or self._quantity)
        if quantity is None:
            raise record.fault(
                tr("'{word}' is not one of {choices}", word=clipped(record["quantity"]), choices=", ".join(QUANTITIES))
                + "."
            )
        return quantity, self._converted(record, record["value"], quantity, record.units["value"] or record["unit"])

    def _measured(self, record: Record, quantity: str) -> float:
        """A unit in the header or the cell has been converted already."""
        return self._converted(record, record[quantity], quantity, "" if record.units.get(quantity) else record["unit"])

    def _converted(self, record: Record, value: float, quantity: str, unit: str) -> float:
        units = self._network.units
        if (factor := unit_factor(unit, QUANTITIES[quantity], units)) is None:
            text = tr("'{unit}' is not a known unit for {field}. Give it in {wanted}.")
            raise record.fault(
                text.format(unit=clipped(unit), field=quantity, wanted=units.label(QUANTITIES[quantity]))
            )
        return converted(value, factor)

    def _point(self, record: Record) -> Point | None:
        if not self._places:
            return None
        own = (record["map_x"], record["map_y"])
        return self._places.loggers.get(record["name"]) if None in own else own

    def _location(self, record: Record, quantity: str) -> str:
        if self._places and (point := self._point(record)):
            return self._places.nearest(point, quantity, record)
        if not record["name"]:
            raise record.fault(missing_value(LOCATION))
        return known_name(record, "name", *self._known[quantity])

    def _extra(self, record: Record, name: str) -> tuple[str, float] | None:
        if record["extra_node"] and record["extra_demand"] is None:
            raise record.fault(tr("it names a hydrant but no extra_demand. Give its flow, or 0 if it was shut."))
        if not record["extra_demand"]:
            return None
        if not record["extra_node"] and name not in self._junctions:
            raise record.fault(tr("it has an extra demand but no node. Name the junction."))
        node = (
            known_name(record, "extra_node", self._junctions, tr("There is no junction '{name}'."))
            if record["extra_node"]
            else name
        )
        return node, record["extra_demand"]
