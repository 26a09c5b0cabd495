"""Readings and their times, as people write them."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from surveys import tank_town

from waterwright.core.calibration import CalibrationProblem, Observation, read_observations
from waterwright.core.errors import InputError
from waterwright.core.tables.table import Table
from waterwright.core.tables.times import parse_time

#: It starts at 10 PM and lasts two days.
TOWN = tank_town("48:00")


def read(text, **options):
    return CalibrationProblem(TOWN, read_observations(Table("log.csv", text), TOWN, **options)).observations


def at(*times):
    return "name;time;pressure\n" + "".join(f"A;{time};40\n" for time in times)


@pytest.mark.parametrize(
    ("times", "by_clock", "hours"),
    [
        (["1.5", "1,5", "1:30", "1h30", "90 min", "30:00"], False, [1.5] * 5 + [30]),
        (["22:00", "23:30", "24:00", "1:15"], True, [0, 1.5, 2, 3.25]),
        (["11 PM", "12:30 a.m."], False, [1, 2.5]),
        (["2026-03-31T23:00:00-03:00", "2026-04-02 01:00"], False, [1, 27]),
        (["31/03/2026 23:00", "01/04/2026 01:00"], False, [1, 3]),
        (["04/01/2026 11:00 PM", "04/02/2026 1:00 AM"], False, [1, 3]),
    ],
)
def test_times_count_from_the_start_of_the_run(times, by_clock, hours):
    assert [o.time / 3600 for o in read(at(*times), by_clock=by_clock)] == hours


def test_long_and_wide_tables_give_the_same_readings():
    wide = read("name,pressure (kPa),flow,level,weight\nA,98.0665,,,2\n1,,30,,\nT,,,3,\n")
    long = read("ponto;grandeza;valor;peso\nA;pressão;10,0;2\n1;vazão;30;\nT;nível;3;\n")
    assert [(o.name, o.quantity, o.weight) for o in wide] == [(o.name, o.quantity, o.weight) for o in long]
    assert [o.value for o in wide] == pytest.approx([o.value for o in long], rel=1e-3)


def test_a_dat_file_names_each_location_once():
    assert read(";Location Time Value\n1 0 30.5\n 1:30 31 ;noon\n2\t2.5\t-4\n", quantity="flow") == (
        Observation("1", "flow", 30.5),
        Observation("1", "flow", 31, 5400),
        Observation("2", "flow", -4, 9000),
    )


def test_hydrants_and_held_out_rows_are_read():
    found = read("name,pressure,extra_demand,extra_node,hold_out\nA,40,5,D,yes\nB,41,6,,no\nC,42,,,\n")
    assert [(o.extra, o.held_out) for o in found] == [(("D", 5), True), (("B", 6), False), (None, False)]


def test_empty_readings_are_skipped_and_counted():
    table = Table("log.csv", "name,time,pressure\nA,0,40\nB,0,\nC,0,NaN\n")
    assert len(read_observations(table, TOWN)) == 1
    assert table.notes == ["log.csv: 2 empty readings were skipped."]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,pressure\nA,40\nZ,40", "row 3: There is no node 'Z'"),
        ("name,level\nA,4", "row 2: There is no tank"),
        ("name,pressure\n,40", "row 2: its name is missing"),
        ("name,pressure\nA,high", "row 2.*not a number"),
        ("name,pressure\nA,", "has no readings"),
        ("name,quantity,value\nA,colour,4", "row 2: 'colour'"),
        ("name,pressure,weight\nA,40,-1", "row 2: its weight"),
        ("name,pressure,hold_out\nA,40,later", "row 2: 'later'"),
        ("name,pressure,hold_out\nA,40,yes", "No reading is left"),
        ("name,pressure,flow\nA,40,12", "row 2.*extra_demand"),
        ("name,pressure,extra_node\nA,40,D", "row 2.*no extra_demand"),
        ("name,pressure,extra_demand,extra_node\nA,40,5,T", "row 2: There is no junction 'T'"),
        ("name,pressure,extra_demand\nA,40,1e300", "row 2.*absurdly"),
        ("A 0 40\nB 0 41 42", "row 2: it needs a location"),
        (at("1", "49"), "row 3.*outside the run"),
        (at("1:75"), "row 2: '1:75' is not a time"),
        (at("2026-02-30 23:00"), "row 2: dates"),
        (at("2026-03-01 25:00"), "row 2.*not a time of day"),
        (at("2026-03-01 23:00Z", "2026-03-01 23:00-03:00"), "row 3: its time zone"),
        (at("11 PM", "11 AM", "11 PM"), "row 4.*Add the dates"),
    ],
)
def test_bad_readings_are_refused_with_their_row(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@given(st.integers(0, 999), st.integers(0, 59), st.integers(0, 59))
def test_any_elapsed_time_is_read_exactly(hours, minutes, seconds):
    assert parse_time(f"{hours}:{minutes:02}:{seconds:02}") == 3600 * hours + 60 * minutes + seconds
    assert parse_time(f"{hours}h{minutes:02}") == 3600 * hours + 60 * minutes


PIECES = ["1", "0", "31", "2026", "99999", ":", "-", "/", ".", ",", " ", "T", "Z", "h", "pm", "min", "²", "e"]
CELLS = st.lists(st.sampled_from(PIECES), max_size=10).map("".join) | st.sampled_from("ABT") | st.text(max_size=5)


@given(st.lists(CELLS, max_size=3), st.booleans())
def test_any_times_are_read_or_refused(times, by_clock):
    with suppress(InputError):
        assert all(0 <= o.time <= TOWN.duration for o in read(at(*times), by_clock=by_clock))


@given(
    st.sampled_from(["", "name;time;value", "name;pressure;extra_demand", "name;date;level", "map_x;map_y;flow"]),
    st.sampled_from("; "),
    st.lists(st.lists(CELLS, min_size=2, max_size=3), max_size=3),
)
def test_any_table_is_read_or_refused(header, separator, rows):
    with suppress(InputError):
        assert read("\n".join([header, *map(separator.join, rows)]))
