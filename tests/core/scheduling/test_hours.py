"""Hours off, as people write them."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from waterwright.core.errors import InputError
from waterwright.core.scheduling import parse_off_hours


def hours(text):
    return [(off.start / 3600, off.end / 3600) for off in parse_off_hours(text)]


@pytest.mark.parametrize(
    "text",
    [
        *("6-9 PM", "6–9pm", "6 PM-9", "6 to 9 p.m.", "from 6:00 until 9:00 PM", "between 6 and 9 pm", "1800-2100"),
        "18 a 21 hrs.",
        *("18h-21h", "das 18h00 às 21h00", "6 às 9 da noite", "de 6 a 9 p. m.", "de las 6 a las 9 de la tarde"),
    ],
)
def test_six_to_nine_in_the_evening(text):
    assert hours(text) == [(18, 21)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("11-2 PM", [(11, 14)]),
        ("10-6 AM", [(22, 6)]),
        ("12-3 PM", [(12, 15)]),
        ("22-6", [(22, 6)]),
        ("noon to midnight", [(12, 0)]),
        ("17.30-20.30", [(17.5, 20.5)]),
        ("7-9 AM and 6-9 PM", [(7, 9), (18, 21)]),
        ("6-9; 18-21", [(6, 9), (18, 21)]),
    ],
)
def test_the_half_of_the_day_follows_from_the_other_end(text, expected):
    assert hours(text) == expected


@pytest.mark.parametrize("text", ["9-5", "9-12 PM", "18.20-21", "18", "6-6", "18-25", "evenings"])
def test_doubtful_hours_are_refused(text):
    with pytest.raises(InputError, match="OFF_HOURS"):
        hours(text)


@given(st.integers(0, 23), st.integers(1, 11), st.booleans())
def test_any_span_under_twelve_hours_needs_only_one_am_or_pm(start, length, at_start):
    end = (start + length) % 24
    first, last = (f"{hour % 12 or 12}" for hour in (start, end))
    if at_start or not end % 12:
        assert hours(f"{first} {'AP'[start // 12]}M-{last}") == [(start, end)]
    else:
        assert hours(f"{first}-{last} {'AP'[end // 12]}M") == [(start, end)]


@given(st.lists(st.sampled_from(["1", "2", "0", ":", "-", ".", ",", " ", "h", "pm", "a", "²", "=", "e"])).map("".join))
def test_any_text_is_read_or_refused(text):
    with suppress(InputError):
        assert all(0 <= hour < 24 for span in hours(text) for hour in span)
