"""Tariffs as utilities and markets publish them."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from schedules import PUMPED

from waterwright.core.errors import InputError
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.scheduling import read_tariffs
from waterwright.core.scheduling.tariffs import price_at
from waterwright.core.tables.table import Table
from waterwright.core.text import set_translator

ONE_DAY, TWO_DAYS = parse_inp(PUMPED), parse_inp(PUMPED.replace("24:00", "48:00"))
#: For a MWh, from midnight. No two hours cost the same.
MARKET = [7 * hour % 24 * 10 - 15 for hour in range(24)]
PEAK = [2.0 if 18 <= hour < 21 else 0.5 for hour in range(24)]


def read(text, network=ONE_DAY):
    """The price of a kWh in the middle of each hour, and the cautions."""
    table = Table("tariff.csv", text)
    tariff = read_tariffs(table, network)[""]
    prices = [price_at(tariff, time) for time in range(1800, network.duration, 3600)]
    return pytest.approx(prices), " ".join(caution.problem for caution in table.cautions)


def market(header, time, prices=MARKET):
    return "\n".join([header, *(f"{time(hour)};{price},00" for hour, price in enumerate(prices))])


def twelve(hour):
    return f"{hour % 12 or 12}:00 {'AP'[hour % 24 // 12]}M"


@pytest.mark.parametrize(
    ("header", "time"),
    [
        ("Hora;Precio (EUR/MWh)", lambda h: h + 1),
        ("Hora;PLD (R$/MWh)", lambda h: h),
        ("Periodo;Precio marginal €/MWh", lambda h: f"H{h + 1}"),
        ("Período;Preço R$/MWh", lambda h: f"{h + 1}ª"),
        ("Hora;PLD_HORA", lambda h: h),
        ("Hora;Precio €/MW·h", lambda h: h + 1),
        ("Hour;Price (dollars per megawatt-hour)", lambda h: h + 1),
        ("HE;LMP ($/MWh)", lambda h: h + 1),
        ("Hour Ending;Settlement Point Price [$/MWh]", lambda h: f"{h + 1:02}:00"),
        ("HourEnding;price_usd_per_mwh", lambda h: f"HE{h + 1:02}"),
        ("hour;price_eur_mwh", lambda h: f"{h + 1}:00"),
        ("Hour beginning;Price per MWh", twelve),
        ("Hour ending;Price per MWh", lambda h: twelve(h + 1)),
        ("Hora final;Precio por MWh", lambda h: f"{(h + 1) % 24}:00"),
        ("Hora;€/MWh", lambda h: f"{h:02}-{h + 1:02}"),
        ("Hora;€/MWh", lambda h: f"{h:02}h - {(h + 1) % 24:02}h"),
        ("Horário;Valor (R$/MWh)", lambda h: f"{h}:00 às {h}:59"),
        ("Time;Rate ($/MWh)", lambda h: f"{twelve(h)} to {twelve(h + 1)}"),
        ("Hora;Precio\nh;EUR/MWh", lambda h: h + 1),
        ("Hora;Precio\n(1-24);(EUR/MWh)", lambda h: h + 1),
        ("Precios del mercado diario (EUR/MWh)\n\nHora;Precio", lambda h: h + 1),
        ("Fecha;Hora;Precio (€/MWh)", lambda h: f"05/03/2026;{h + 1}"),
        ("Año;Mes;Día;Hora;Precio (€/MWh)", lambda h: f"2026;3;5;{h + 1}"),
        ("Data/Hora;Preço (R$/MWh)", lambda h: f"05/03/2026 {h:02}:00"),
        ("datetime;value (EUR/MWh)", lambda h: f"2026-03-05T{h:02}:00:00+01:00"),
        ("Interval end;Price ($/MWh)", lambda h: f"2026-03-{5 + (h == 23):02} {(h + 1) % 24:02}:00"),
        ("Interval start;Interval end;$/MWh", lambda h: f"3/5/2026 {twelve(h)};3/{5 + h // 23}/2026 {twelve(h + 1)}"),
        ("MTU;Day-ahead [EUR/MWh]", lambda h: f"05.03.2026 {h}:00 - 0{5 + h // 23}.03.2026 {(h + 1) % 24}:00"),
        ("Hora;Periodo;Precio (€/MWh)", lambda h: f"{h + 1};{h // 8 + 1}"),
        ("Hora;Horário;Preço (R$/MWh)", lambda h: f"{h + 1};{h}:00-{h + 1}:00"),
    ],
)
def test_a_markets_hours_are_read_however_they_are_written(header, time):
    assert read(market(header, time)) == ([price / 1000 for price in MARKET], "")


@pytest.mark.parametrize(
    "text",
    [
        "Posto;Início;Fim;TE (R$/MWh);TUSD (R$/MWh)\nPonta;18:00;21:00;600,00;1.400,00\nFora;21:00;18:00;380;120",
        "Início;Fim;TE;TUSD\n;;R$/MWh;R$/MWh\n18h;20h59;600;1400\n21h;17h59;380;120",
        "Hora;TE (R$/kWh);TUSD (R$/MWh)\n18:00;0,6;1400\n21:00;0,38;120",
        "Hora;TE (R$/MWh);TUSD (R$/MWh);Total\n18:00;600;1400;2000\n21:00;380;120;500",
        "Hora;TE;TUSD;Total (R$/MWh)\n18:00;600;1400;2000\n21:00;380;120;500",
        "Hora;TE;TUSD;Tarifa\n18:00;0,6;1,4;2\n21:00;0,38;0,12;0,5",
        "Hora;TE + TUSD\n18:00;2\n21:00;0,5",
        "Hora;Tarifa de Energia;Tarifa de Uso do Sistema de Distribuição\n18:00;0,6;1,4\n21:00;0,38;0,12",
        "Hora;TE;TUSD;Bandeira\n18:00;0,6;1,3;0,1\n21:00;0,38;0,12;-",
        "Posto tarifário;Horário;Tarifa\nPonta;das 18h às 21h;R$ 2,00\nFora de ponta;demais horas;R$ 0,50",
        "Horário;Início;Término;Tarifa\nPonta;18:00;21:00;2\nFora;21:00;18:00;0,5",
        "Desde;Hasta;Energía;Peaje;Cargos\n18:00;21:00;1;0,7;0,3\n21:00;18:00;0,3;0,1;0,1",
        "Periodo;Horas;Precio (c€/kWh)\nP1;18-21;200\nP3;0-18 y 21-24;50",
        "Tramo;De;A;Término de energía (€/kWh)\nPunta;18;21;2\nValle;21;18;0,5",
        "Period,Hours,Rate (¢/kWh)\nOn-peak,6-9 PM,200\nOff-peak,9 PM - 6 PM,50",
        "Period,Hours,Rate\nOn-peak,6pm-9pm,$2.00/kWh\nOff-peak,All other hours,$0.50/kWh",
        "From,To,Unit rate (p/kWh)\n18:00,21:00,200\n21:00,18:00,50",
        "From,To,Supply charge,Delivery charge\n6 p.m.,9 p.m.,1.5,0.5\n9 p.m.,6 p.m.,0.25,0.25",
        "until,price\n18:00,0.5\n21:00,2\n24:00,0.5",
        "time,price,unit\n18:00,2000,$/MWh\n21:00,0.5,$/kWh",
        "time,price\n0:00,0.5\n18:00,2\n21:00,0.5\n24:00,0.5",
        "hours,price\n1-18,0.5\n19-21,2\n22-24,0.5",
        "from,to,price\n0,17,0.5\n18,20,2\n21,23,0.5",
        "Hora;Preço\nh;R$\n18:00;2\n21:00;0,5\nMédia;0,69\nFonte: resolução 3.341",
        "Bloque;Horario;Precio\nPunta;18-21;2\nMedia;21-18;0,5",
        "Início da vigência;Fim da vigência;Horário;Tarifa\n1/1/26;1/1/27;18h-21h;2\n1/1/26;1/1/27;21h-18h;0,5",
        "Hora;TE;TUSD;ICMS;PIS/COFINS\n;R$/MWh;R$/MWh;R$/MWh;R$/MWh\n18:00;600;1000;300;100\n21:00;300;100;80;20",
        "time,price\n18,2\n21,0.5",
        "Hora;" + ";".join(map(str, range(1, 25))) + "\nPreço (R$/kWh);" + ";".join(map(str, PEAK)),
    ],
)
def test_a_peak_from_six_to_nine_is_read_however_it_is_written(text):
    assert read(text) == (PEAK, "")


@pytest.mark.parametrize(
    ("text", "caution"),
    [
        ("time,price,TUSD\n18:00,2,1\n21:00,0.5,1", "without TUSD"),
        ("time,price,ICMS (%)\n18:00,2,18\n21:00,0.5,18", "ICMS"),
        ("time,energy,tax\n18:00,2,0.2\n21:00,0.5,0.2", "tax"),
        ("Days,Hours,Rate\nMon-Fri,6-9 PM,2\nMon-Fri,9 PM-6 PM,0.5", "every day"),
        ("time,price,Portugal\n18:00,2,2.1\n21:00,0.5,0.6", "Portugal"),
        ("time,price,Demanda (R$/kW)\n18:00,2,40\n21:00,0.5,10", "Demanda"),
        ("Hora;Tarifa (R$/kWh);Consumo (kWh);Custo total (R$)\n18:00;2;10;20\n21:00;0,5;30;15", "Custo total"),
        ("Hora;TE;TUSD;Total\n18:00;0,5;1;2\n21:00;0,2;0,2;0,5", "not the sum of TE, TUSD"),
        ("Hora;TE\n18:00;2\n21:00;0,5", "only TE"),
        ("time,price\n2026-03-05T18:00Z,2\n2026-03-05T21:00Z,0.5", "UTC"),
        ("time (UTC),price\n18:00,2\n21:00,0.5", "UTC"),
        ("time,price\n" + "".join(f"{h}:00,{PEAK[h]}\n" for h in range(24) if h != 7), "missing after 6:00"),
    ],
)
def test_what_may_change_the_price_is_a_caution(text, caution):
    prices, cautions = read(text)
    assert prices == PEAK
    assert caution in cautions


def test_prices_in_the_hundreds_without_a_unit_are_a_caution():
    assert "MWh" in read(market("Hora;Precio", lambda h: h + 1))[1]
    assert read(market("Hora;Precio (CLP/kWh)", lambda h: h + 1)) == (MARKET, "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,Weekday price,Weekend price\n0:00,1,2", "several prices"),
        ("Hora;TE ponta;TE fora ponta\n0:00;1;2", "several prices"),
        ("Hora;Energia;Energia com impostos\n0:00;1;2", "several prices"),
        ("Hora;TE;TE bandeira vermelha\n0:00;1;2", "several prices"),
        ("Hora;TE;TUSD (R$/MWh)\n0:00;380;120", "unit"),
        ("Hora;TE;TUSD\n0:00;1;\n6:00;1;2", "row 2.*TUSD is missing"),
        ("time,price\n0:00,1\n6:00,", "row 3.*missing"),
        ("time,price\n0:00,free", "row 2.*not a number"),
        ("time,price (thousand $/MWh)\n0:00,1", "unit"),
        ("time,price\n0.25,1\n0.75,2", "fractions of a day"),
        ("time,price\n6:00,1\n18:00,2\n24:00,3", "start or end"),
        ("time,price\n0-6,1\n7-24,2", "gap from 6:00"),
        ("time,price\n6-9,1\nrest,2\nrest,3", "row 4"),
        ("time,price\n2026-03-01 0:00,1\n2026-03-09 0:00,2", "days in a row"),
        (market("Hora;Precio", lambda h: h + 1, MARKET[:20]), "numbers 20 periods"),
        (market("Hora;Precio", lambda h: h + 1 + (h > 5), MARKET[:23]), "row is missing"),
        (market("Hora;Precio", lambda h: h % 24 + 1, MARKET * 2), "tariff.csv"),
    ],
)
def test_what_could_be_read_two_ways_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_layers_numbers_are_never_taken_for_thousands():
    table = Table("layer", cells=[(0, ["time", "TE", "TUSD"]), (1, [0.0, 1.234, "0,5"]), (2, [6.125, 2.345, "0,5"])])
    assert read_tariffs(table, ONE_DAY) == {"": ((0, 1.734), (22050, 2.845))}


def test_dated_days_follow_each_other():
    prices = MARKET + MARKET[::-1]
    text = market("Fecha;Hora;€/MWh", lambda h: f"0{1 + h // 24}/02/2026;{h % 24 + 1}", prices)
    assert read(text, TWO_DAYS) == ([price / 1000 for price in prices], "")
    first_day, caution = read(text)
    assert first_day == [price / 1000 for price in MARKET]
    assert "2 days" in caution


def test_the_hour_that_the_clocks_repeat_is_dropped_with_a_caution():
    prices, caution = read(market("Hora;€/MWh", lambda h: h + 1, [*MARKET[:3], 999, *MARKET[3:]]))
    assert prices == [price / 1000 for price in MARKET]
    assert "25 hours" in caution


@given(st.data(), st.sampled_from([24, 48, 96]), st.sampled_from(["number", "start", "end", "span"]))
def test_every_period_keeps_its_price_in_any_order(data, count, form):
    prices, step = data.draw(st.lists(st.integers(-500, 4000), min_size=count, max_size=count)), 1440 // count
    clocks = [f"{minute // 60}:{minute % 60:02}" for minute in range(0, 1441, step)]
    times = {"number": range(1, 97), "start": clocks, "end": clocks[1:], "span": map("-".join, zip(clocks, clocks[1:]))}
    rows = data.draw(st.permutations([f"{time},{price}" for time, price in zip(times[form], prices)]))
    header = form if form in ("start", "end") else "period"
    tariff = read_tariffs(Table("t.csv", "\n".join([f"{header},EUR/MWh", *rows])), ONE_DAY)[""]
    for offset in (0, 60 * step - 1):
        assert [1000 * price_at(tariff, 60 * step * n + offset) for n in range(count)] == pytest.approx(prices)


HEADERS = ["time", "end", "Hora", "Fecha", "period", "price", "TE", "TUSD €/MWh", "total", "pump", "unit", "x", ""]
PIECES = [
    "1",
    "0",
    "24",
    "2026-03-01",
    "9" * 20,
    ":",
    "-",
    ".",
    ",",
    " ",
    "T",
    "Z",
    "h",
    "pm",
    "²",
    "P",
    "/MWh",
    "rest",
]
CELLS = st.lists(st.sampled_from(PIECES), max_size=4).map("".join) | st.sampled_from(["0", "1", "2", "6-9"])


@given(st.lists(st.sampled_from(HEADERS), max_size=2), st.lists(st.lists(CELLS, min_size=2, max_size=4), max_size=4))
def test_any_table_is_read_or_refused(more, rows):
    with suppress(InputError):
        text = "\n".join(map(";".join, [["hour", "rate", *more], *rows]))
        for tariff in read_tariffs(Table("t.csv", text), ONE_DAY).values():
            times = [time for time, _ in tariff]
            assert times == sorted(set(times))


@pytest.mark.parametrize(
    "text",
    [
        "Horario;Precio (ctm. S/./kW.h)\n18:00 a 21:00;200\n21:00 a 18:00;50",
        "Hours,Rate (mills/kWh)\n6-9 PM,2000\n9 PM-6 PM,500",
        "Posto;Horário;Tarifa\nPonta;18h às 21h;2\nFora de ponta;;0,5",
        "Posto;Início;Fim;Tarifa\nPonta;18:00;21:00;2\nFora ponta;-;;0,5",
        "Horário;Tarifa\nPonta (18h às 21h);2\nFora de ponta;0,5",
        "Period,Rate\nPeak: 6-9 PM,2\nOff-peak,0.5",
    ],
)
def test_small_coins_and_named_bands_are_read(text):
    assert read(text) == (PEAK, "")


@pytest.mark.parametrize("hours", ["6-9 PM weekdays", "Mon-Fri 6-9 PM", "18h às 21h (seg a sex)", "18-21 dias úteis"])
def test_days_beside_the_hours_are_a_caution(hours):
    prices, cautions = read(f"Hours;Rate\n{hours};2\nAll other hours;0,5")
    assert prices == PEAK
    assert "every day" in cautions


def test_one_price_may_hold_all_day():
    assert read("Hours,Rate\nAll day,0.5") == ([0.5] * 24, "")


def test_missing_columns_are_named_in_the_users_language_and_those_names_are_read():
    set_translator(lambda text: {"Start time": "Hora de início", "Price of a kWh": "Preço do kWh"}.get(text, text))
    try:
        with pytest.raises(InputError, match=r"no column for preço do kWh.*hora de início"):
            read("Hora;Posto\n18:00;Ponta")
        with pytest.raises(InputError, match="its hora de início is missing"):
            read("Hora;Preço\n18:00;2\n;0,5")
        assert read("hora de início;preço do kWh\n18:00;2\n21:00;0,5") == (PEAK, "")
    finally:
        set_translator(str)
