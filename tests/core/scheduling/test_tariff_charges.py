"""A tariff's demand charges, as what a kW costs a day."""

import pytest
from schedules import PUMPED

from waterwright.core.errors import InputError
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.scheduling import read_tariffs
from waterwright.core.tables.table import read_table


def charges(folder, header, peak, other):
    (folder / "tariff.csv").write_text(f"time;price;{header}\n18:00;2;{peak}\n21:00;1;{other}\n", encoding="utf-8")
    tariffs = read_tariffs(read_table(folder / "tariff.csv"), parse_inp(PUMPED, "model"))
    return [rate for _, rate in tariffs.demand_charges[""]]


@pytest.mark.parametrize(
    "column",
    [
        ("demand_charge", "R$ 1,50", "-"),
        ("Demanda (R$/kW.mês)", "45", ""),
        ("demand_charge", "45 R$/kW/month", "0"),
        ("Potencia (€/kW año)", "547,5", "0"),
        ("Demand charge ($/MW-day)", "1500", "0"),
    ],
)
def test_a_charge_is_spread_over_its_term(tmp_path, column):
    assert charges(tmp_path, *column) == pytest.approx([1.5, 0])


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (("demand_charge (/day)", "45 R$/kW/month", "0"), "more than one unit"),
        (("demand_charge ($/kVA)", "4", "0"), "each kW"),
        (("demand_charge (/hp/month)", "4", "0"), "each kW"),
        (("demand_charge (/quarter)", "4", "0"), "for a day, a month or a year"),
        (("demand_charge", "4 R$/kW/semana", "0"), "for a day, a month or a year"),
    ],
)
def test_an_unclear_charge_is_refused(tmp_path, column, cause):
    with pytest.raises(InputError, match=cause):
        charges(tmp_path, *column)
