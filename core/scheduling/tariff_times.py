"""When each row of a tariff holds: clock times, bands, or the numbered hours of a market's day."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..errors import InputError
from ..tables.records import Record, missing_value
from ..tables.times import DAY, UTC, day_numbers, split_date
from ..tables.words import words_of
from ..text import clock, tr
from .hours import clock_span, clock_time, split_spans
from .tariff_columns import TIME, TariffColumns

_NUMBERED = re.compile(
    r"(h|he|hora|hour|q|qh|sp)? ?(\d{1,3})(?:[.,]0+)? ?(?:h|hs|[ªº°])?(?: ?q([1-4]))?", re.IGNORECASE
)
#: Hours, half-hours and quarter-hours, in seconds.
_STEPS = (3600, 1800, 900)
#: When the clocks change in most of Europe and North America.
_CHANGE = 7200
_OTHER_HOURS = {"other", "others", "otherwise", "rest", "remaining", "demais", "outras", "outros", "resto"}
_OTHER_HOURS |= {"restante", "restantes", "demas", "otras"}


class Band(NamedTuple):
    """Without an `end`, it lasts until the next begins."""

    start: int
    end: int | None
    price: float
    record: Record


class TariffTimes:
    """Reads records that have a `time`, `end`, `date` and `price`. `duration` is that of the run."""

    def __init__(self, columns: TariffColumns, duration: int) -> None:
        self._columns, self._layout, self._duration = columns, columns.layout, duration

    def days(self, records: list[Record]) -> list[list[Band]]:
        """The bands of each day in turn. Rows without dates are one day."""
        dates: dict[int, tuple[int, ...]] = {}
        for place, record in enumerate(records):
            date, record.values["time"], zone = split_date(record["time"])
            record.values["end"] = split_date(record["end"])[1]
            if date := date or split_date(record["date"])[0] or dates.get(place - 1, ()):
                dates[place] = date
                record.values["time"] = record["time"] or "0:00"
            if not record["time"]:
                raise record.fault(missing_value(TIME))
            if self._columns.in_utc or zone in UTC:
                text = tr("{file}: its times are in UTC, and were taken as the model's clock times.")
                self._layout.caution("tariff", text, tr("If local time differs, write them in local time."))
        if len(set(dates.values())) < 2:
            return [self._day(records, bool(dates))]
        readings = [day_numbers(dates, day_first) for day_first in (True, False)]
        numbers = next((r for r in readings if r and max(r.values()) - min(r.values()) < len(set(r.values()))), {})
        if len(numbers) < len(records):
            raise self._refusal(tr("{file}: its dates are not days in a row. Keep one day, or give every day."))
        times = [record["time"] for record in records]
        if len(set(numbers.values())) == 2 and len(set(times)) == len(times):  # 24 hours that span a midnight
            return [self._day(records, True)]
        by_day: dict[int, list[Record]] = {}
        for place, record in enumerate(records):
            ends_day = self._columns.marks == "end" and re.fullmatch("0?0(:00)*", record["time"])
            by_day.setdefault(numbers[place] - bool(ends_day), []).append(record)
        days = [self._day(by_day[number], True) for number in sorted(by_day)]
        if len(days) == 2 and len(days[1]) == 1 < len(days[0]) and not days[1][0].start and days[1][0].end is None:
            return days[:1]  # The midnight that closes the day.
        for first, *_ in days:
            if first.start and first.end is None:
                raise first.record.fault(tr("its day does not start at 0:00. Give whole days."))
        return days

    def _day(self, records: list[Record], dated: bool) -> list[Band]:
        bands = self._numbered(records, dated) or self._inclusive(records) or self._by_clock(records, dated)
        return sorted(bands, key=lambda band: band.start)

    def _numbered(self, records: list[Record], dated: bool) -> list[Band]:
        """Nothing, unless the rows count the periods of a day."""
        found = [match for record in records if (match := _NUMBERED.fullmatch(record["time"])) and not record["end"]]
        if len(found) < max(len(records), 2):
            return []
        numbers = [4 * int(match[2]) - 4 + int(match[3]) if match[3] else int(match[2]) for match in found]
        first, count = min(numbers), len(numbers)
        if first > 1 or sorted(numbers) != list(range(first, first + count)) or (not first and count <= 25):
            if first and max(numbers) > 24 and count > 24:
                raise self._refusal(tr("{file}: its numbered periods skip or repeat a number. Give each one row."))
            if not first and count == 24 == max(numbers) + 1:  # H0 to H23
                return [Band(3600 * number, None, row["price"], row) for number, row in zip(numbers, records)]
            return []
        if self._columns.marks == "start" and count <= 24:
            return []
        step = next((step for step in _STEPS if abs(count * step - DAY) in (0, 3600)), 0)
        extra = count * step - DAY
        if not step or (extra < 0 and not dated):
            text = tr(
                "{file} numbers {count} periods, but a day has 24, 48 or 96. Add those that are missing, or give "
                "clock times such as 18:00."
            )
            raise self._refusal(text, count=count)
        if step < 3600 and self._columns.in_hours and not dated and self._duration > DAY:
            text = tr("{file}: its {count} rows could be one day or several. Give clock times, with dates if several.")
            raise self._refusal(text, count=count)
        text = tr("{file}: its rows number the periods of the day, so number {first} is from 0:00 to {end}.")
        self._layout.note(text, first=first, end=clock(step))
        if extra:
            self._clocks_change()
        bands = []
        for number, record in zip(numbers, records):
            start = (number - first) * step
            if not _CHANGE + 3600 <= start < _CHANGE + 3600 + extra:
                bands.append(Band(start - extra * (start >= _CHANGE + max(extra, 0)), None, record["price"], record))
        return bands

    def _inclusive(self, records: list[Record]) -> list[Band]:
        """Nothing, unless ranges such as 1-6, 7-17 and 18-24 name each hour of the day once."""
        texts = [f"{record['time']}-{record['end']}" if record["end"] else record["time"] for record in records]
        spans = [(ends, record) for text, record in zip(texts, records) for ends in split_spans(text) or [(text, text)]]
        if not all(re.fullmatch(r"[0-9]{1,2}", end) for ends, _ in spans for end in ends):
            return []
        hours = sorted(hour for (low, high), _ in spans for hour in range(int(low), int(high) + 1))
        rising = all(int(low) <= int(high) for (low, high), _ in spans)
        if not rising or len(spans) == 24 or hours not in (list(range(24)), list(range(1, 25))):
            return []
        text = tr("{file}: its rows number the periods of the day, so number {first} is from 0:00 to {end}.")
        self._layout.note(text, first=hours[0], end=clock(3600))
        return [Band(3600 * (int(low) - hours[0]), None, record["price"], record) for (low, _), record in spans]

    def _by_clock(self, records: list[Record], dated: bool) -> list[Band]:
        others = [record for record in records if _is_the_rest(record["time"])][:1]
        bands = []
        for record in (record for record in records if record not in others):
            spans = split_spans(record["time"]) or ([(record["time"], record["end"])] if record["end"] else [])
            try:
                for start, end in (clock_span(*span) for span in spans):
                    bands.append(Band(_rounded(start) % DAY, _rounded(end) % DAY, record["price"], record))
                if not spans:
                    bands.append(Band(clock_time(record["time"]), None, record["price"], record))
            except ValueError as error:
                raise record.fault(f"{error}.") from error
        if others:
            return bands + _between(bands, others[0])
        times = [band.start for band in bands]
        if dated and len(times) > 24 and len(times) - len(set(times)) == len(set(times)) / 24 and times[-1]:
            once = [
                band for place, band in enumerate(bands) if band.start not in times[:place] or band.start > 4 * 3600
            ]
            if len(once) < len(bands):
                self._clocks_change()
                bands = [band._replace(end=None) for band in once]
        return bands if any(band.end is not None for band in bands) else self._starts(bands)

    def _starts(self, bands: list[Band]) -> list[Band]:
        """For rows with one time each, which may be when their price ends."""
        times, marks = [band.start for band in bands], self._columns.marks
        if len(times) > 1 and 0 < max(times) <= 3600 and not any(":" in band.record["time"] for band in bands):
            raise self._refusal(tr("{file}: its times look like fractions of a day. Format them as 18:00."))
        step = DAY // len(times)
        regular = step <= 3600 and sorted(time or DAY for time in times) == list(range(step, DAY + 1, step))
        if marks == "end" or (not marks and regular and DAY in times):
            self._layout.note(
                tr("{file}: each time was taken as the end of its price, so the first price starts at 0:00.")
            )
            bands = sorted(bands, key=lambda band: band.start or DAY)
            starts = [bands[-1].start, *(band.start for band in bands)]
            return [band._replace(start=start % DAY) for band, start in zip(bands, starts)]
        closes_day = (DAY in times and 0 not in times) or (regular and times[0] == step and not times[-1])
        if not marks and closes_day and len(times) > 1:
            text = tr(
                "{file}: its times run up to midnight, so they could be when each price starts or when it ends. "
                "Check that no row is missing, and call the column start or end."
            )
            raise self._refusal(text)
        ordered = sorted({time % DAY for time in times})
        gaps = [(later - time, time) for time, later in zip(ordered, [*ordered[1:], ordered[0] + DAY])]
        usual, (longest, time) = min(gaps)[0], max(gaps)
        if longest > usual and len(gaps) >= 12 and sum(gap > usual for gap, _ in gaps) <= 2:
            text = tr("{file}: rows seem to be missing after {time}, whose price was kept until {end}.")
            self._layout.caution(
                "tariff", text, tr("Add them, or an end column."), time=clock(time), end=clock((time + longest) % DAY)
            )
        return [band._replace(start=band.start % DAY) for band in bands]

    def _clocks_change(self) -> None:
        text = tr("{file} has a day of 23 or 25 hours. It was fitted to 24, as if the clocks changed at about 2:00.")
        self._layout.caution("tariff", text, tr("Check the prices of the night, or give an ordinary day."))

    def _refusal(self, text: str, **values: object) -> InputError:
        return InputError(text.format(file=self._layout.table.source, **values))


def _is_the_rest(text: str) -> bool:
    return bool(words_of(text) & _OTHER_HOURS) and not re.search(r"\d|d[aií][ay]s", text.lower())


def _between(bands: list[Band], record: Record) -> list[Band]:
    """The hours that the bands leave, for a row such as "all other hours"."""
    if not bands or any(band.end is None for band in bands):
        raise record.fault(tr("its hours are those left by the other rows, so give each of those a start and an end."))
    ordered = sorted(bands, key=lambda band: band.start)
    pairs = zip(ordered, [*ordered[1:], ordered[0]])
    return [Band(a.end or 0, b.start, record["price"], record) for a, b in pairs if a.end != b.start]


def _rounded(time: int) -> int:
    """Bands that are written to end at 17:59, or to start at 18:01, meet at 18:00."""
    nearest = round(time / 900) * 900
    return nearest if abs(time - nearest) <= 60 else time
