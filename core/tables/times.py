"""Times as people write them: elapsed hours, clock times, and dates with times."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta

from ..network.settings import seconds
from ..text import clipped, tr
from .records import Record
from .words import plain_text, words_of

DAY = 86400
#: The ways in which a time stamp says that it is in UTC.
UTC = ("Z", "+00", "+0000", "+00:00")
_DATE = r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"
_DATED = re.compile(r"(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4})(?:[T ,]+(.*?)(Z|[+-]\d\d(?::?\d\d)?)?)?")
_DATED_SPAN = re.compile(rf"({_DATE} [\d:]+) [-–] ({_DATE} [\d:]+)(?: \(\w+\))?")
#: The days that spreadsheets put before a bare time.
_NO_DATE = re.compile(r"^(1899[-/]12[-/]3[01]|1900[-/]01[-/]01)[T ]")
_MONTHS = "jan|ene feb|fev mar apr|abr may|mai jun jul aug|ago sep|set oct|out nov dec|dez|dic"
_SPELT_DATE = re.compile(
    r"(?:(?P<day>\d\d?)(?: de |[-/ ]))?(?P<month>[^\W\d]{3,10})\.?(?(day)| (?P<later_day>\d\d?),?)"
    r"(?: de |[-/ ])(?P<year>\d{4}|\d\d)(?![\d:])"
)
_TIME_WORDS = {
    "time",
    "datetime",
    "timestamp",
    "hour",
    "hours",
    "hora",
    "horas",
    "horario",
    "tempo",
    "tiempo",
    "instante",
}
DATE_WORDS = {"date", "data", "fecha", "day", "dia"}
_TIME_UNITS = {
    "sec": {"s", "sec", "seg", "seconds", "segundos"},
    "min": {"min", "minute", "minutes", "minuto", "minutos"},
    "hours": {"h", "hr", "hrs", "hh"},
    "days": {"d", "days", "dias"},
}


def time_unit(header: str) -> str:
    """That of a header such as "time (min)", as EPANET spells it; "" if it names none, or several as in h:min."""
    words = words_of(header)
    found = [unit for unit, names in _TIME_UNITS.items() if words & names]
    return found[0] if len(found) == 1 else ""


def is_time_header(header: str) -> bool:
    """True of "Data e hora", "Elapsed (min)" and "t (h)"."""
    brief = re.fullmatch(r"t ?[(\[](?:h|min|s)[)\]]|t_(?:min|s)|minut[eo]s?|se(?:conds|gundos)", plain_text(header))
    return bool(brief or header == "t" or words_of(header) & {*_TIME_WORDS, "elapsed"})


def from_serials(texts: Sequence[str], header: str = "") -> list[str]:
    """Dates in place of a spreadsheet's day numbers, such as 45673.5. As hours, those would be years into a run."""
    if time_unit(header) or not all(re.fullmatch(r"[45]\d{4}([.,]\d+)?", text) for text in texts if text):
        return list(texts)
    moments = (timedelta(seconds=round(float(text.replace(",", ".") or 0) * DAY)) for text in texts)
    return [text and str(datetime(1899, 12, 30) + moment) for text, moment in zip(texts, moments)]


def _in_figures(text: str) -> str:
    """With 31-Mar-26 as 2026-3-31, and without the day that a spreadsheet puts before a bare time."""
    if spelt := _SPELT_DATE.match(text):
        for month, names in enumerate(_MONTHS.split(), 1):
            if re.match(names, spelt["month"].lower()):
                year = int(spelt["year"]) + 2000 * (len(spelt["year"]) == 2)
                return f"{year}-{month}-{spelt['day'] or spelt['later_day']}{text[spelt.end() :]}"
    return _NO_DATE.sub("", text)


def parse_time(text: str) -> int:
    """Seconds, from 6, 6.5, 6,5, 6:30, 6h30, 390 min or 6:30 PM. Raises ValueError with the cause."""
    plain = re.sub(r"([ap])\.? ?m\.?$", r" \1m", _NO_DATE.sub("", text.strip()).lower().replace(",", "."))
    plain = re.sub(r"^(\d+) ?h ?(\d+)(?: ?min)?$", r"\1:\2", plain)
    plain = re.sub(r"(?<=\d) ?(h|hs|hr|hrs|horas?)$", "", plain)
    plain = re.sub(r"(?<=\d)(?=min|sec)", " ", plain)
    if any(part.replace(".", "", 1).isdecimal() and float(part) >= 60 for part in plain.split(" ")[0].split(":")[1:]):
        raise ValueError(tr("'{word}' is not a time such as 6, 6:30 or 6:30 PM", word=clipped(text)))
    return seconds(plain)


def split_date(text: str) -> tuple[tuple[int, ...], str, str]:
    """The three numbers of a date as they were written, what follows them, and the time zone. Any may be empty."""
    text = _in_figures(text)
    if span := _DATED_SPAN.fullmatch(text):
        date, start, zone = split_date(span[1])
        return date, f"{start}-{split_date(span[2])[1]}", zone
    if not (dated := _DATED.fullmatch(text)):
        return (), text, ""
    date, rest, zone = tuple(map(int, dated.groups()[:3])), dated[4] or "", dated[5] or ""
    # After a date, 00-01 and 17:00-18:00 are spans. A zone comes after seconds, or in ISO's form.
    if zone.startswith("-") and rest.count(":") < 2 and "T" not in text:
        return date, rest + zone, ""
    return date, rest.strip(), zone


def is_clock_time(text: str) -> bool:
    return bool(_DATED.fullmatch(_in_figures(text)) or re.search(r"[ap]\.? ?m\.?$", text.lower()))


def is_undated_clock_time(text: str, by_clock: bool) -> bool:
    return bool(text) and (by_clock or is_clock_time(text)) and not _DATED.fullmatch(_in_figures(text))


def has_hour(text: str) -> bool:
    """False of an empty cell, and of a date alone."""
    dated = _DATED.fullmatch(_in_figures(text))
    return bool(dated[4] if dated else text)


def elapsed_times(
    records: Sequence[Record], start_clock: int, duration: int, by_clock: bool, cycle: int = 0
) -> list[int]:
    """Each record's `time` in seconds from the start of the run.

    The run starts at `start_clock`, on or before the earliest date. `by_clock` takes bare times as clock times.
    A model without a duration may repeat itself every `cycle` seconds, and dates then fall within the first cycle.
    """
    timeless = not duration and not cycle
    times, dates, zones = [], {}, set()
    for place, record in enumerate(records):
        text = _in_figures(record["time"])
        if dated := _DATED.fullmatch(text):
            dates[place] = tuple(map(int, dated.groups()[:3]))
            zones |= {dated[5]} - {None}
            if len(zones) > 1 and not timeless:
                raise record.fault(tr("its time zone differs from that of an earlier row. Use the model's local time."))
        try:
            time = parse_time((dated[4] if dated else text) or "0")
        except ValueError as error:
            raise record.fault(f"{error}.") from error
        clocked = bool(text) and (by_clock or is_clock_time(text))
        if clocked and time > DAY:
            raise record.fault(tr("'{text}' is not a time of day. Correct it.", text=clipped(text)))
        # 24:00 ends a day, where 0:00 begins one.
        times.append(time if dated or not clocked else time - start_clock + DAY * (time < start_clock))
        if clocked and timeless:  # A steady model stands for whatever moment was measured.
            times[-1] = 0
    if not dates or timeless:
        return times
    readings = []
    for day_first in (True, False):
        if days := day_numbers(dates, day_first):
            moments = {place: day * DAY + times[place] - start_clock for place, day in days.items()}
            origin = min(moments.values()) // DAY * DAY
            readings.append([moments[place] - origin if place in moments else time for place, time in enumerate(times)])
    fitting = [reading for reading in readings if max(reading) <= duration] or sorted(readings, key=max)[:1]
    if not fitting or fitting[0] != fitting[-1]:
        first = records[next(iter(dates))]
        raise first.fault(
            tr(
                "dates such as '{text}' can't be read for certain. Write them as 2026-03-31 14:30.",
                text=clipped(first["time"]),
            )
        )
    return [time % cycle if cycle and place in dates else time for place, time in enumerate(fitting[0])]


def day_numbers(dates: dict[int, tuple[int, ...]], day_first: bool) -> dict[int, int]:
    """Empty if any is no date when read that way."""
    try:
        return {
            place: (
                date(a, b, c) if a > 31 else date(c + 2000 * (c < 100), *((b, a) if day_first else (a, b)))
            ).toordinal()
            for place, (a, b, c) in dates.items()
        }
    except ValueError:
        return {}
