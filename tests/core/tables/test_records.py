from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from networks import LINE
from support import BENCHMARKS, NETWORKS, needs_shared
from waterwright.core.errors import InputError
from waterwright.core.files import decode
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.network.units import Units
from waterwright.core.sizing import read_catalog
from waterwright.core.tables.common import read_node_limits
from waterwright.core.tables.table import Table, read_table
from waterwright.core.text import set_translator


def prices(table, flow="LPS"):
    table = Table("prices.csv", table) if isinstance(table, str) else table
    return [(size.diameter, size.unit_cost) for size in read_catalog(table, Units(flow))]


@pytest.mark.parametrize(
    "text",
    [
        "diameter,unit_cost\n101.6,12.5\n254,1250",
        "UNIT COST|Diameter\n1250|254\n\n12.5|101.6",
        "diameter\tcost\n101,6\t12,5\n254\t1 250",
        "diameter (mm)  cost ($/m)\n101.6  12.5\n254  1250",
        'diameter,price\n101.6,$12.50\n254,"$1,250.00"',
        'diameter,price\n"101,6","12,5"\n254,1250',
        "Lista de preços, 2024;\n;\nDiâmetro (mm);Custo (R$/m)\n101,6;R$ 12,50\n254;R$ 1.250,00",
        "Diámetro interior;Precio unitario\n101,6;12,5 €\n254;1.250 €",
        "diameter (in),cost per km\n4,12500\n10,1250000",
        "Diameter in mm,Cost in USD\n101.6,US$ 12.5\n254,1250 USD",
        "Diameter in in,Custo (em R$/m)\n4,12.5\n10,1250",
        "Diameter in,cost (2000 $/m)\n4,12.5\n10,1250",
        "diameter_m,cost\n0.1016,12.5\n0.254,1250",
        "diameter;cost\n4 in;12,5\n10 pol;1250",
        "DN,Internal diameter,cost\n110,101.6,12.5\n280,254,1250",
        "sep=;\ndiameter;cost\n101.6;12.5\n254;1'250",
    ],
)
def test_a_price_list_is_read_as_people_write_it(text):
    assert prices(text) == [(101.6, 12.5), (254, 1250)]


def test_a_cost_a_foot_is_not_taken_for_a_cost_a_metre():
    assert prices("diameter,cost ($ a foot)\n100,3.048") == [(100, 10)]


def test_units_in_headers_become_the_models_and_that_is_said():
    table = Table("prices.csv", "diameter (mm),cost ($/m)\n152.4,100")
    assert prices(table, "GPM") == [(6, 30.48)]
    assert sum("converted" in note for note in table.notes) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("diameter\tcost\n100\t1.250", "row 2.*could be 1.250 or 1250"),
        ("diameter;cost\n100;1.250", "could be"),
        ("diameter,cost\n100,12,5", "row 2.*3 values"),
        ("diameter,cost\n100,ask", "row 2.*not a number"),
        ("diameter,cost\n100,12k", "not a number"),
        ("diameter,cost\n100,1.2.3", "not a number"),
        ("diameter,cost\n1 1/0,5", "not a number"),
        ("diameter,cost\n100,", "row 2.*missing"),
        ("diameter (kg),cost\n100,5", "not a known unit"),
        ("diameter,cost (R$/kg)\n100,5", "not a known unit"),
        ("diameter,cost (thousand $)\n100,5", "scales"),
        ("diameter,cost (k€/km)\n100,5", "scales"),
        ("diameter,custo (R$ x 1000)\n100,5", "scales"),
        ("diameter,cost\n100,$5\n150,€7", "row 3.*one currency"),
        ("diameter,cost,cost\n100,5,6", "two columns"),
        ("diameter,weight\n100,5", "no column for unit_cost"),
        ("diameter,cost", "no rows"),
        ("", "no column"),
    ],
)
def test_what_cannot_be_known_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        prices(text)


@pytest.mark.parametrize(
    "text",
    [
        "diameter;cost\n100;950\n150;1,250",
        "diameter,cost\n100,950\n150,1.250",
        "diameter;cost\n101.6;950\n152.4;1.250",
    ],
)
def test_a_mark_that_the_column_does_not_show_is_never_assumed_in_silence(text):
    table = Table("prices.csv", text)
    assert prices(table)[1][1] == 1.25
    assert "read as 1.25" in table.notes[0]


def test_names_stay_text():
    network = parse_inp(LINE.replace("A ", "007 "))
    assert read_node_limits(Table("limits", "Nó;Pressão mínima (mca)\n007;12,5"), network) == {"007": (12.5, None)}
    with pytest.raises(InputError, match=r"no junction '7'.*'007'"):
        read_node_limits(Table("limits", "name,min_pressure\n7,12"), network)


def test_an_accent_matches_however_it_is_stored():
    network = parse_inp(LINE.replace("A ", "S\u00e3o "))
    assert list(read_node_limits(Table("limits", "name,min_pressure\nSa\u0303o,12"), network)) == ["São"]


def test_a_row_of_units_under_the_header_is_read():
    limits = read_node_limits(Table("limits", "name,min_pressure,max_pressure\n-,(bar),MPa\nA,1,0.5"), parse_inp(LINE))
    assert limits["A"] == pytest.approx((10.197, 50.99), rel=1e-3)


def test_messages_name_columns_in_the_users_language_and_those_names_are_read():
    set_translator(lambda text: {"Junction": "Knoten"}.get(text, text))
    try:
        with pytest.raises(InputError, match="no column for knoten"):
            read_node_limits(Table("limits", "x,min_pressure\nA,1"), parse_inp(LINE))
        assert list(read_node_limits(Table("limits", "knoten,min_pressure\nA,1"), parse_inp(LINE))) == ["A"]
    finally:
        set_translator(str)


def test_pressures_are_converted():
    limits = read_node_limits(Table("limits", "name,min_pressure (bar),max_pressure (psi)\nA,1,100"), parse_inp(LINE))
    assert limits["A"] == pytest.approx((10.197, 70.307), rel=1e-3)


@needs_shared
@pytest.mark.parametrize(("name", "case"), [("balerma-catalog.txt", "balerma"), ("two-loop-catalogo.csv", "two-loop")])
def test_real_catalogues_equal_the_clean_ones(name, case):
    assert prices(read_table(NETWORKS / "tables" / name)) == prices(read_table(BENCHMARKS / case / "catalog.csv"))


@settings(max_examples=200)
@given(
    st.sampled_from([b"", b"diameter,cost\n", b"diameter;cost (/m)\n1;", b"diameter cost\n"]),
    st.binary() | st.lists(st.sampled_from(b"019.,; \n\"'-e$m/"), max_size=15).map(bytes),
)
def test_any_bytes_give_a_result_or_a_message(start, data):
    with suppress(InputError):
        prices(decode(start + data, "prices.csv", []))
