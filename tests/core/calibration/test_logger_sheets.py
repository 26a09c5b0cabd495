"""Sheets with a column for each logger."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from surveys import TANK_TOWN, tank_town

from waterwright.core.calibration import read_observations
from waterwright.core.errors import InputError
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.tables.table import Table

#: It starts at 10 PM.
TOWN = tank_town("48:00")
KPA_PER_METRE = 9.80665


def read(text, network=TOWN, **options):
    table = Table("log.csv", text)
    found = read_observations(table, network, **options)
    readings = [(o.name, o.quantity, o.time / 3600, pytest.approx(o.value, rel=1e-3)) for o in found]
    return readings, " ".join(caution.problem for caution in table.cautions)


@pytest.mark.parametrize(
    ("header", "cell", "name", "quantity", "value"),
    [
        ("A", "40,5", "A", "pressure", 40.5),
        ("a", "40,5", "A", "pressure", 40.5),
        ("A (kPa)", "392,27", "A", "pressure", 40),
        ("A", "3,9227 bar", "A", "pressure", 40),
        ("A_pressure_psi", "56,89", "A", "pressure", 40),
        ("Pressão no nó A (m.c.a.)", "40", "A", "pressure", 40),
        ("Nó A", "40", "A", "pressure", 40),
        ("Presión nudo A [kg/cm²]", "4", "A", "pressure", 40),
        ("PT-A", "40", "A", "pressure", 40),
        ("Carga de pressão A (m)", "40", "A", "pressure", 40),
        ("P_A", "40", "A", "pressure", 40),
        ("Logger A - Pressure (m H2O)", "40", "A", "pressure", 40),
        ("Cota piezométrica B (m)", "55", "B", "head", 55),
        ("Head at B, ft", "100", "B", "head", 30.48),
        ("T", "3,2", "T", "level", 3.2),
        ("Nível T (cm)", "320", "T", "level", 3.2),
        ("Vazão 1 (m³/h)", "36", "1", "flow", 10),
        ("Caudal tubería 2 l/s", "-4", "2", "flow", -4),
        ("Q_3_m3_h", "36", "3", "flow", 10),
    ],
)
def test_a_header_gives_the_place_the_quantity_and_the_unit(header, cell, name, quantity, value):
    assert read(f"Hora;{header};D\n1;{cell};30") == ([(name, quantity, 1, value), ("D", "pressure", 1, 30)], "")


@pytest.mark.parametrize(
    "text",
    [
        "Timestamp;A;1\n2026-03-31 23:00:00;40;10\n2026-04-01 00:00:00;41;11",
        "Data;Hora;A;1\n31/03/2026;23:00;40;10\n01/04/2026;00:00;41;11",
        "Data;Hora;A;1\n31/03/2026;23h;40;10\n;24h;41;11",
        "Fecha y hora;A;1\n31/03/2026 11:00 p. m.;40;10\n01/04/2026 12:00 a. m.;41;11",
        "Date,A,1\n3/31/26 11:00 PM,40,10\n4/1/26 12:00 AM,41,11",
        "Date,A,1\n31-Mar-2026 23:00,40,10\n01-Apr-2026 00:00,41,11",
        "Data;A;1\n31/mar/26 23:00;40;10\n1 de abril de 2026 00:00;41;11",
        ",A,1\n2026-03-31 23:00,40,10\n2026-04-01 00:00,41,11",
        "Timestamp,A,1\n46112.958333,40,10\n46113,41,11\nExported by: field crew",
        "Data;Hora;A;1\n46112;23:00;40;10\n46113;0:00;41;11",
        "Time (min),A,1\n60,40,10\n120,41,11",
        "Elapsed time (min),A,1\n60,40,10\n120,41,11",
        "Minutos;A;1\n60;40;10\n120;41;11",
        "t (h),A,1\n1,40,10\n2,41,11",
        "Time,A,1\nmin,bar,m3/h\n60,3.9227,36\n120,4.0207,39.6",
        "Time,A,1\n,Pressure,Flow\nhh:mm,kPa,L/s\n1:00,392.27,10\n2:00,402.07,11",
        ";Pressão (kPa);Vazão (L/s)\nHora;A;1\n1;392,27;10\n2;402,07;11",
        "Hora;Pressão (kPa);Vazão (L/s)\n;A;1\n1;392,27;10\n2;402,07;11",
        "Campanha de março\n\nNº;Hora;A;1;Obs.\n1;1:00;40;10;chuva\n2;2:00;41;11;\n;Média;40,5;10,5;",
    ],
)
def test_the_same_readings_are_found_in_any_layout(text):
    expected = [("A", "pressure", 1, 40), ("1", "flow", 1, 10), ("A", "pressure", 2, 41), ("1", "flow", 2, 11)]
    assert read(text) == (expected, "")


def test_loggers_side_by_side_keep_their_own_times():
    readings, _ = read("Time;A;;Time (min);B\n1:00;40;;90;30\n2:00;41;;;")
    assert readings == [("A", "pressure", 1, 40), ("A", "pressure", 2, 41), ("B", "pressure", 1.5, 30)]


@pytest.mark.parametrize("title", ["Pressures in kPa", "Campanha de pressões (kPa) - março", "Unidad:;kPa"])
def test_a_title_gives_the_unit(title):
    assert read(f"{title}\ntime;A;B\n1;392,27;294,2") == ([("A", "pressure", 1, 40), ("B", "pressure", 1, 30)], "")


@pytest.mark.parametrize("gap", ["", "-", "NaN", "#N/D", "s/d", "sem dados", "-9999", "ERR"])
def test_gaps_are_skipped(gap):
    assert read(f"time;A;B\n1;{gap};30\n2;40;{gap}") == ([("B", "pressure", 1, 30), ("A", "pressure", 2, 40)], "")


def test_a_column_of_numbers_that_names_nothing_is_a_caution():
    readings, caution = read("time,A,Z9 (m),Z8,Z7\n1,40,30,31,32")
    assert readings == [("A", "pressure", 1, 40)]
    assert "Z9 (m), Z8, Z7" in caution


@pytest.mark.parametrize(
    "text",
    [
        "Ponto de medição;Data e hora;Pressão medida (kPa)\nA;31/03/2026 23:00;392,27",
        'Logger ID,Reading date,Local time,Observed pressure [bar]\nA,"March 31, 2026",11 PM,3.9227',
        "nudo;tiempo (min);valor;unidad\nA;60;392,27;kPa",
        "name,time,pressure\n,min,kPa\nA,60,392.27",
        "name,time,pressure,unit\nA,1,56.89,psi",
    ],
)
def test_a_row_for_each_reading_is_understood_by_its_parts_too(text):
    assert read(text) == ([("A", "pressure", 1, 40)], "")


def test_a_second_column_of_readings_beside_a_name_is_a_caution():
    assert "Pressão 2 (mca)" in read("name;pressure;Pressão 2 (mca);Cota (m)\nA;40;41;10")[1]
    assert read("name;pressure;Cota (m)\nA;40;10")[1] == ""


def test_a_name_shared_by_a_node_and_a_link_is_settled_by_its_unit_or_is_a_caution():
    shared = parse_inp(TANK_TOWN.replace("6 C D", "D C D"))
    assert read("time,D (L/s),D (m)\n1,5,40", shared) == ([("D", "flow", 1, 5), ("D", "pressure", 1, 40)], "")
    assert "node or a link" in read("time,D\n1,40", shared)[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,A,A (m)\n1,40,41", "two columns"),
        ("time,A (L/s)\n1,40", "does not fit 'A'"),
        ("time,A,B\n1,40,high", "row 2.*B.*not a number"),
        ("time,A,B\n1,40,41\n,40,41", "row 3.*time is missing"),
        ("time,A,B\n1,40,5,41,5", "decimal commas"),
        ("time,A,B\n,furlongs,m\n1,40,41", "row 2"),
        ("time,Y,Z\n1,40,41", "column for each logger"),
        ("when,A,B\n1,40,41\n2,40,41", "their time"),
    ],
)
def test_bad_sheets_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@given(
    st.lists(st.lists(st.none() | st.integers(100, 9000), min_size=3, max_size=3), max_size=5),
    st.sampled_from([("{}", 1), ("{} (kPa)", KPA_PER_METRE), ("Presión {} bar", KPA_PER_METRE / 100)]),
    st.sampled_from([",.", ";,", "\t,", "\t."]),
)
def test_a_sheet_gives_each_of_its_readings(rows, unit, marks):
    rows, (header, factor), (separator, mark) = [[4000, 4100, 4200], *rows], unit, marks
    lines = [["time", *map(header.format, "ABC")]]
    for hour, row in enumerate(rows):
        lines.append([f"{hour}:00", *(f"{cm / 100 * factor:.5f}".replace(".", mark) if cm else "" for cm in row)])
    expected = [(n, "pressure", hour, cm / 100) for hour, row in enumerate(rows) for n, cm in zip("ABC", row) if cm]
    assert read("\n".join(map(separator.join, lines))) == (expected, "")


CELLS = st.sampled_from(["A", "T", "1", "Q 2", "kPa", "", "-", "1:00", "2026-03-01", "4,5", "time", "data", "max", "²"])


@given(st.lists(st.lists(CELLS, min_size=1, max_size=4), max_size=5))
def test_any_sheet_is_read_or_refused(rows):
    with suppress(InputError):
        assert read("\n".join(map(";".join, rows)))[0]


@pytest.mark.parametrize(
    "text", ["Hora;A\n23:00;40\n00:00;41\n01:00;42", "name,time,pressure\nA,23:00,40\nA,0:00,41\nA,1:00,42"]
)
def test_times_that_pass_midnight_are_clock_times(text):
    assert read(text) == ([("A", "pressure", 1, 40), ("A", "pressure", 2, 41), ("A", "pressure", 3, 42)], "")


def test_a_date_is_not_carried_past_midnight():
    with pytest.raises(InputError, match=r"row 3.*past midnight"):
        read("Data;Hora;A\n15/03/2026;23:00;40\n;00:00;41")


@pytest.mark.parametrize("title", ["Logger: A", "Ponto;A", "Site name:;A\nSerial number:;1"])
def test_a_loggers_own_file_names_it_in_a_title(title):
    text = f"{title}\nData;Hora;Pressão (kPa)\n15/03/2026;23:00;392,27\n15/03/2026;23:30;392,27"
    assert read(text) == ([("A", "pressure", 1, 40), ("A", "pressure", 1.5, 40)], "")


@pytest.mark.parametrize(
    ("text", "caution"),
    [
        ("Timestamp,A\n2026-03-16T02:00:00Z,40", "UTC"),
        ("Time (UTC),A\n2026-03-16 02:00,40", "UTC"),
        ("Hora;A;Status\n1:00;40;OK\n2:00;3;Falha", "whatever Status"),
        ("name,time,pressure,quality\nA,1,40,good\nA,2,3,bad", "whatever quality"),
    ],
)
def test_what_a_logger_says_against_its_readings_is_a_caution(text, caution):
    assert caution in read(text)[1]
