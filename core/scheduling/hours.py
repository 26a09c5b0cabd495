"""Times of day and spans of them as people write them, and the hours in which a pump must be off."""

from __future__ import annotations

import re

from ..audit.switching import OffHours
from ..errors import InputError
from ..tables.times import DAY, parse_time
from ..tables.words import plain_text
from ..text import clipped, tr

_NOON = DAY // 2
_SPELT = (
    (r"(?:12 )?(?:noon|midday|meio[- ]dia|mediodia)", "12:00"),
    (r"(?:12 )?(?:midnight|meia[- ]noite|medianoche)", "0:00"),
    (r"^(?:all day|(?:todo o|o dia todo|todo el)(?: dia)?)$", "0:00-24:00"),
    (r"\b12 ?h? (?:da noite|de la noche)", "0:00"),
    (r"(?<![a-z])([ap])\.? ?m\b\.?", r"\1m"),
    (r"(?:da|de la) (?:manha|manana|madrugada)", "am"),
    (r"(?:da|de la) (?:tarde|noite|noche)", "pm"),
    (r"(?:between|entre)(?: as| las)? (.+?) (?:and|e|y) ", r"\1-"),
    (r"(?<=[hs])\.$", ""),
    (r"\b(?:from|das|da|de|desde|las|la)\b", ""),
)
_DASH = re.compile(r"\s*(?:[-–—−~]|\b(?:to|until|till|ate as|ate a|ate|as|ao|a|hasta)\b)\s*")
_AND = re.compile(r"[;&+]|,(?![0-9]{1,2}\s*(?:-|$))|\b(?:and|e|y)\b")
_HALF = re.compile(r"(.*?) ?([ap])m")


class AmbiguousHoursError(ValueError):
    """Its message says how to write them."""


def _plain(text: str) -> str:
    plain = " ".join(plain_text(text[:200]).split())
    for pattern, meaning in _SPELT:
        plain = re.sub(pattern, meaning, plain)
    return plain.strip()


def clock_time(text: str) -> int:
    """Seconds from midnight, up to a whole day for 24:00. Raises ValueError with the cause."""
    plain = re.sub(r"^(\d\d)(\d\d)(?= ?h?$)", r"\1:\2", _plain(text))
    plain = re.sub(r"(?<=\d) ?h ?(?=[ap]m$)", "", re.sub(r"^(\d+) ?h ?(\d\d)(?:m|min)?\b", r"\1:\2", plain))
    # 18.30 is half past six, though 18.5 and 18.75 are decimal hours.
    plain = re.sub(r"^(\d+)[.,](15|29|30|45|59)(?!\d)", r"\1:\2", plain)
    if re.match(r"\d+[.,](?!00|25|50)[0-5]\d(?!\d)", plain):
        raise AmbiguousHoursError(
            tr("'{word}' could be minutes or a fraction of an hour. Write it as 18:20", word=clipped(text))
        )
    try:
        time = parse_time(plain)
    except ValueError:
        raise ValueError(tr("'{word}' is not a time such as 6, 6:30 or 6:30 PM", word=clipped(text))) from None
    if time > DAY:
        raise ValueError(tr("'{word}' is not a time of day", word=clipped(text)))
    return time


def clock_span(first: str, last: str) -> tuple[int, int]:
    """Where only one of them says AM or PM, the other is the nearest that fits: 6-9 PM, 11-2 PM."""
    start, end = clock_time(first), clock_time(last)
    says_start, says_end = (bool(_HALF.fullmatch(_plain(text))) for text in (first, last))
    if says_start == says_end or not 3600 <= (start if says_end else end) < _NOON + 3600:
        return start, end
    if says_start:
        return start, (start + ((end - start) % _NOON or _NOON)) % DAY
    if not end % _NOON:  # Many write 12 PM for midnight, and 12 AM for noon.
        text = tr("'{word}' could be in the morning or the evening. Write it by the 24-hour clock, as 21:00-24:00")
        raise AmbiguousHoursError(text.format(word=clipped(f"{first}-{last}")))
    return (end - ((end - start) % _NOON or _NOON)) % DAY, end


def split_spans(text: str) -> list[tuple[str, str]]:
    """The ends of each span in "10-14 y 18-22". Empty unless the text is all spans."""
    parts = [_DASH.split(part.strip()) for part in _AND.split(_plain(text))]
    spans = [(part[0], part[1]) for part in parts if len(part) == 2 and all(part)]
    if len(spans) < len(parts) and "," in text:  # The commas may part spans such as 0-6,22-24.
        return split_spans(text.replace(",", ";"))
    return spans if len(spans) == len(parts) else []


def parse_off_hours(text: str) -> tuple[OffHours, ...]:
    """From text such as "18:00-21:00; P2=6-9 PM"."""
    found = []
    for part in filter(None, map(str.strip, re.split("[;,]", text))):
        pump, _, hours = part.rpartition("=")
        try:
            spans = [_off_span(*ends) for ends in split_spans(hours)]
        except AmbiguousHoursError as error:
            raise InputError(f"OFF_HOURS: {error}.") from error
        except ValueError:
            spans = []
        if not spans:
            problem = tr("OFF_HOURS has '{text}'. Write hours as 18:00-21:00, or P2=18:00-21:00 for one pump.")
            raise InputError(problem.format(text=clipped(part)))
        if any(start == end for start, end in spans):
            problem = tr("OFF_HOURS has '{text}', which ends when it starts. Write 0:00-24:00 for the whole day.")
            raise InputError(problem.format(text=clipped(part)))
        found += [OffHours(pump.strip(), start % DAY, end % DAY) for start, end in spans]
    return tuple(found)


def _off_span(first: str, last: str) -> tuple[int, int]:
    start, end = clock_span(first, last)
    if end < start < _NOON + 3600 and all(re.fullmatch(r"[1-9]\d?(:\d\d)?", text) for text in (first, last)):
        text = tr("'{word}' could end the same day or the next. Add AM and PM, or write it as 09:00-17:00")
        raise AmbiguousHoursError(text.format(word=clipped(f"{first}-{last}")))
    return start, end
