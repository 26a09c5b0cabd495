"""Bores and ratings are those of makers' tables. PE 100 SDR 17 of 110 mm has a wall of 6.6 mm and bears 10 bar."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import BENCHMARKS, needs_shared
from waterwright.core.errors import InputError
from waterwright.core.network.units import Units
from waterwright.core.pricelists.series import standard_pipes
from waterwright.core.sizing import read_catalog
from waterwright.core.sizing.catalog import check_catalog
from waterwright.core.tables.table import Table, read_table

BAR = 10.2


def read(text, flow="LPS"):
    """The sizes, and the codes of the cautions."""
    table = Table("prices.csv", text.replace(" | ", "\n"))
    sizes = read_catalog(table, Units(flow))
    check_catalog(sizes, Units(flow))
    return sizes, [caution.code for caution in table.cautions]


def prices(text):
    sizes, cautions = read(text)
    return [(round(size.diameter, 6), round(size.unit_cost, 6)) for size in sizes], cautions


@pytest.mark.parametrize(
    "bore",
    [
        *("DI", "D.I. (mm)", "Di mm", "Ø int.", "Øint", "⌀ interno", "Diam. Int. (mm)", "Diâmetro (interno)", "dint"),
        *("D_INT", "ID", "I.D.", "ID (mm)", "Avg. ID", "Bore", "Inside Dia.", "InnerDiameter", "diametro_i", "Øi"),
        *("Diámetro interior [mm]", "DIAMETRO INTERNO DO TUBO", "Diâmetro útil", "internal_d", "diamint", "Int. Ø"),
    ],
)
@pytest.mark.parametrize("other", ["DN", "Ø ext.", "Diâmetro", "DE (mm)", "Nominal bore", "O.D.", "Bitola", "DN/OD"])
def test_the_bore_is_told_from_the_other_diameters(bore, other):
    assert prices(f"{other};{bore};Preço | 63;55,4;28 | 110;96,8;83") == ([(55.4, 28), (96.8, 83)], [])


@pytest.mark.parametrize(
    "text",
    [
        "DE;e;Preço | 63;3,8;28 | 110;6,6;83",
        "OD (mm),Wall (mm),Price | 63,3.8,28 | 110,6.6,83",
        "OD,Min. wall thickness,Weight (kg/m),Price | 63,3.8,0.7,28 | 110,6.6,2.2,83",
        "Diámetro;Espesor;Precio | 63;3,8;28 | 110;6,6;83",
        "DN;Esp. (mm);R$/m | 63;3,8;28 | 110;6,6;83",
        "DN;DE;e mín.;Preço | 50;63;3,8;28 | 100;110;6,6;83",
        "outer_diameter,wall_thickness,unit_cost | 63,3.8,28 | 110,6.6,83",
        "Diameter,OD,price | 55.4,63,28 | 96.8,110,83",
        "DN,diameter,price | 63,55.4,28 | 110,96.8,83",
        "DN,diameter,price | 2,55.4,28 | 4,96.8,83",
        "ID,price | 55.4,28 | 96.8,83",
        "ID,Diam.,Cost | 1,55.4,28 | 2,96.8,83",
        "ID,Diam.,Cost | 1001,55.4,28 | 1040,96.8,83",
        "DN,DI (mm),price | 2,55.4,28 | 4,96.8,83",
        "DI (in),DI (mm),price | 2.18,55.4,28 | 3.81,96.8,83",
        'DN (pol);DN (mm);DI;Preço | 2";63;55,4;28 | 4";110;96,8;83',
        "DE x e;Preço | 63 x 3,8;28 | 110 x 6,6;83",
        "DN;SDR;Preço | 63;17;28 | 110;17;83",
        "Material;Diâmetro;PN;Preço | PEAD PE100;63;10;28 | PEAD PE100;110;10;83",
        "Tubos PEAD PE 100 SDR 17;; | DE;Preço; | 63;28; | 110;83;",
        "DN;DI;Preço | mm;cm;R$/m | 63;5,54;28 | 110;9,68;83",
        "DI,Price | (m),($/km) | 0.0554,28000 | 0.0968,83000",
        "Diâmetro;;Preço | Externo;Interno; | mm;mm;R$/barra 6 m | 63;55,4;168 | 110;96,8;498",
        "DI;Preço (barra 6 m) | 55,4;168 | 96,8;498",
        "DI;Precio por tubo de 6m | 55,4;168 | 96,8;498",
        "DI;Preço barra 6 m R$ | 55,4;168 | 96,8;498",
        "DI;Precio tira x 5,8 mts | 55,4;162,4 | 96,8;481,4",
        "DI;Preço rolo 100 m | 55,4;2800 | 96,8;8300",
        "ID (mm),Price per 20 ft length | 55.4,170.688 | 96.8,505.968",
        "ID (mm),Cost ($/LF) | 55.4,8.5344 | 96.8,25.2984",
        "ID (mm),Price per 100 ft | 55.4,853.44 | 96.8,2529.84",
        "DI;Precio (€/ml) | 55,4;28 | 96,8;83",
        "DI;Preço c/ BDI | 55,4;28 | 96,8;83",
        "DI;Comprimento (m);Preço por barra | 55,4;6;168 | 96,8;12;996",
        "DI;Barra (m);Preço (R$/m) | 55,4;6;28 | 96,8;12;83",
        "DI;Preço barra;Preço/m | 55,4;168;28 | 96,8;498;83",
        "DI;Unidade;Preço unit. | 55,4;m;28 | 96,8;barra 6 m;498",
        "DI;Ud.;Longitud;Precio | 55,4;ML;100;28 | 96,8;pza;6;498",
        "DI;Descrição;Un;Valor | 55,4;Tubo, rolo de 50 m;RL;1400 | 96,8;Tubo L = 6,00 m;PÇ;498",
        "DI;Un;Quantidade;Preço unitário;Preço total | 55,4;m;10;28;280 | 96,8;m;20;83;1660",
        "Preços por barra de 6 m; | DI;Preço | 55,4;168 | 96,8;498",
        "DI;Preço | -;por barra de 6 m | 55,4;168 | 96,8;498",
        "DN (in),OD (mm),Wall,price | 2,63,3.8,28 | 4,110,6.6,83",
        "diameter,id,unit_cost | 55.4,60,28 | 96.8,101,83",
        "dint,cost,m2bottom_cost | 55.4,28,1 | 96.8,83,1",
        "id,dnom,dint,cost_unit,cost | a,63,55.4,m,28 | b,110,96.8,m,83",
        "Descrição;DI;Preço | Tubo;55,4;28 | Curva 90;55,4;5 | Tubo;96,8;83",
    ],
)
def test_one_list_written_in_many_ways_is_read_alike(text):
    assert prices(text) == ([(55.4, 28), (96.8, 83)], [])


@pytest.mark.parametrize(
    ("description", "bore", "rating"),
    [
        ("TUBO PVC PBA JEI, CLASSE 15, DN 75 MM, PARA REDE DE AGUA (NBR 5647)", 75.6, 75),
        ("Tubo PBA CL20 JE DN100/DE110", 94.4, 100),
        ("Tubo PVC PBA 0,6 MPa 60mm", 54.6, 0.6 * 10 * BAR),
        ("PVC PBA class 12 DN 50", 54.6, 60),
        ("TUBO DE PVC PBA CL-15 DE 110 MM COM ANEL", 97.8, 75),
        ("TUBO PVC DEFOFO, JEI, 1 MPA, DN 300 MM, PARA REDE DE AGUA (NBR 7665)", 299.8, 10 * BAR),
        ("Fornecimento e assentamento de tubo DEFoFo Ø 250", 252, 100),
        ("TUBO PVC, SOLDAVEL, DE 50 MM, AGUA FRIA (NBR-5648)", 44, 75),
        (
            "TUBO DE POLIETILENO, PEAD, PE-80, DE= 160 MM X 14,6 MM PAREDE, (SDR 11 - PN 12,5 ) PARA AGUA OU ESGOTO",
            130.8,
            12.5 * BAR,
        ),
        ("Tubería PEAD PE100 Ø110 mm PN-16", 90, 16 * BAR),
        ("HDPE pipe 90mm PE 80 PN10", 76.6, 10 * BAR),
        ("PE100 SDR11 OD 63", 51.4, 16 * BAR),
        ("Tubo PEAD SDR 17 DN 200", 176.2, 8 * BAR),
        ("Tubo PE 100 SDR 17 DE 800 mm PN 10", 800 * 15 / 17, 10 * BAR),
        ("Tubo de ferro fundido dúctil K-9 JGS DN 300", 305.6, 48 * BAR),
        ("Ductile iron pipe DN200 K7 PN16", 205.2, 16 * BAR),
        ("Tubería PVC 110x4,2 mm 10 atm", 101.6, 103.4),
    ],
)
def test_a_description_gives_the_bore_and_the_rating(description, bore, rating):
    (size,), cautions = read(f"Código;Descrição;Unidade;Preço | 007;{description};M;10")
    assert (size.diameter, size.pressure_rating) == pytest.approx((bore, rating), rel=5e-4)
    assert (size.code, size.description, cautions) == ("007", description, [])


@pytest.mark.parametrize(
    "text",
    [
        "DI;Preço | 55,4;168 | 96,8;498 | Obs.: preços por barra de 6 m;",
        "DI;Preço | Preço por rolo de 100 m; | 55,4;2800 | Preço por barra de 6 m; | 96,8;498",
        "DI;Preço | 55,4;28 | 96,8;83 | Total;111",
        "DI;Qtd;Preço;Total | 55,4;10;28;280 | 96,8;10;83;830",
        "DI;Material (R$/m);Mão de obra (R$/m);Total (R$/m) | 55,4;20;8;28 | 96,8;70;13;83",
        "DI;Precio (100 m) | 55,4;$ 2.800 | 96,8;$ 8.300",
        'ID,Price per 100 m | 55.4,"$2,800" | 96.8,"$8,300"',
        "Material;DE;Preço | PEAD PE100 PN10;63;28 | ;110;83",
        "Silva Irrigação Ltda | Material;DE;Preço | PEAD SDR 17;63;28 | PEAD SDR 17;110;83",
        "Item;Preço | Tubo PEAD SDR 17 63 mm;28 | Tubo PEAD SDR 17 110 mm;83 | Tubo de revestimento de poço DN 150;9",
        "Item,Price | HDPE pipe SDR 17 63 mm,28 | HDPE pipe SDR 17 110 mm,83 | Remove existing pipe DN 300,5",
    ],
)
def test_footnotes_totals_and_merged_cells_are_understood(text):
    assert prices(text) == ([(55.4, 28), (96.8, 83)], [])


@pytest.mark.parametrize("price", ["sob consulta", "a consultar", "Call", "-", "0,00", "R$ 0,00"])
def test_a_pipe_without_a_price_is_left_out_and_not_free(price):
    assert prices(f"DI;Preço | 0;0 | 55,4;28 | 96,8;{price}") == ([(0, 0), (55.4, 28)], ["unread pipe"])


@pytest.mark.parametrize(
    "text",
    [
        "ID,List price per C | 6.09,1250",
        "ID,$/CFT | 6.09,1250",
        "ID,UOM,Price | 6.09,CLF,1250",
        "ID,UOM,Price | 6.09,L.F.,12.5",
        "ID,Description,UOM,Price | 6.09,C900 DR18 PVC PIPE 20',EA,250",
    ],
)
def test_us_units_of_sale_give_the_price_of_a_foot(text):
    (size,), cautions = read(text, "GPM")
    assert (size.diameter, size.unit_cost, size.nominal_diameter) == (6.09, 12.5, None)
    assert set(cautions) <= {"no rating"}


@pytest.mark.parametrize(
    "text",
    [
        "Tubería PE100 | DN;PN10;PN16 | mm;€/m;€/m | 63;3;4,5 | 110;9;-",
        "Tubo PEAD PE 100 - preço por barra de 6 m | DE;SDR 17;SDR 11 | 63;18;27 | 110;54;",
        "Material,OD,Price PN 10,Price PN 16 | PE100,63,3,4.5 | PE100,110,9,",
        "PE 100 | Ø ext.;10 bar;16 bar | 63;3,00 €;4,50 € | 110;9,00 €;",
    ],
)
def test_each_class_may_have_its_column_of_prices(text):
    assert prices(text) == ([(51.4, 4.5), (55.4, 3), (96.8, 9)], [])


def test_a_table_of_walls_by_class_is_not_taken_for_prices():
    with pytest.raises(InputError, match="no column for unit_cost"):
        read("PE 100 | DE;SDR 17;SDR 11 | 63;3,8;5,8")


def test_iron_of_a_pressure_class_has_its_rating_but_no_known_bore():
    (size,), cautions = read("Descripción;Precio | Tubería de fundición dúctil C40 DN 100;9")
    assert (size.diameter, size.pressure_rating, cautions) == (
        100,
        pytest.approx(40 * BAR, 1e-3),
        ["assumed catalogue bore"],
    )


def test_a_note_names_the_series():
    table = Table("prices.csv", "Insumo;Preço\nTubo PEAD SDR 11 DN 63;9")
    read_catalog(table, Units())
    assert table.notes == ["prices.csv, row 2: the bores and ratings are those of the standard series PE 80 SDR 11."]


def test_only_water_pipes_are_taken_from_a_list_of_all_supplies():
    others = (
        "CURVA PVC PBA, JE, PB, 90 GRAUS, DN 50 / DE 60 MM;UN",
        "ANEL BORRACHA, PARA TUBO PVC DEFOFO, DN 100 MM;UN",
        "TUBO PVC SERIE NORMAL, DN 100 MM, PARA ESGOTO PREDIAL;M",
        "ASSENTAMENTO DE TUBO DE PVC PBA, DN 50 MM (NÃO INCLUI FORNECIMENTO);M",
        "ACO CA-50, 10,0 MM, VERGALHAO;KG",
        "FORRO DE PVC, ESPESSURA DE 8 MM;M2",
        "SUPORTE PARA TUBO DE 100 MM;UN",
    )
    rows = " | ".join(f"{other};1" for other in others)
    assert prices(f"Insumo;Un;Preço | {rows} | TUBO PVC PBA CLASSE 20 DN 50;M;30") == ([(51.4, 30)], [])


@pytest.mark.parametrize(
    "text",
    [
        "Material;Classe;DN;Preço | PVC PBA;12;50;20 | PVC PBA;20;50;30",
        "Classe;DN/DE;Preço | 12;50/60;20 | 20;50/60;30",
        "Tubo;Preço | PVC PBA CLASSE 12; | DN 50;20 | PVC PBA CLASSE 20; | DN 50;30",
        "Diâmetro (mm);Material;Preço | 50;PBA 12;20 | 50;PBA 20;30",
    ],
)
def test_each_class_of_a_nominal_size_is_kept(text):
    sizes, cautions = read(text)
    assert [(size.nominal, size.diameter, size.pressure_rating) for size in sizes] == [(50, 51.4, 100), (50, 54.6, 60)]
    assert cautions == []


@pytest.mark.parametrize(
    ("header", "cell", "metres"),
    [
        *(("pressure_rating", "60", 60), ("Pressão de serviço (m.c.a.)", "75", 75), ("Pressão máx. (m)", "75", 75)),
        *(("PN", "10", 102), ("PN (bar)", "12,5", 127.5), ("Presión nominal", "16", 163.2), ("PN", "PN 10", 102)),
        *(
            ("PN", "80", 80),
            ("PN (MPa)", "0,75", 76.5),
            ("Working pressure (kPa)", "1000", 102),
            ("PFA", "40 bar", 408),
        ),
        *(("Rating, psi", "200", 140.7), ("Classe de pressão (mca)", "60", 60), ("Classe", "PN10", 102)),
        *(("Clase", "7,5", 75), ("Class", "150", 105.5), ("Presión de trabajo (kg/cm²)", "10", 100)),
    ],
)
def test_ratings_become_the_models_unit(header, cell, metres):
    (size,), cautions = read(f"DI;{header};Preço | 100;{cell};10")
    assert (size.pressure_rating, cautions) == (pytest.approx(metres, rel=1e-3), [])


def test_dimensions_without_a_unit_follow_a_nominal_size_in_inches():
    assert (
        prices('Size,OD,Wall,Price/m | 4",4.8,0.25,9') == prices("NPS (in),ID,Price | 4,4.3,9") == ([(109.22, 9)], [])
    )


def test_a_bore_and_a_class_give_the_rating():
    (size,), _ = read("diameter,material,unit_cost | 53.4,PVC PBA class 15,20")
    assert (size.nominal_diameter, size.pressure_rating) == (50, 75)


def test_a_metric_list_serves_a_model_in_feet():
    (size,), _ = read("Descrição;Preço (R$/m) | Tubo PEAD PE100 PN10 DE 110;100", "GPM")
    assert (size.diameter, size.unit_cost, size.pressure_rating) == pytest.approx((96.8 / 25.4, 30.48, 145.04), 1e-4)


@pytest.mark.parametrize("cell", ['1 1/2"', "1.1/2”", "1-1/2 in", "1½″", "1 1/2", "11/2''", '1,5"', "1,5 pulg"])
def test_inches_have_fractions(cell):
    assert prices(f"DI;Preço | {cell};5 | 2;7")[0] == [(38.1, 5), (50.8, 7)]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("DN,price | 63,12 | 90,22", "assumed catalogue bore"),
        ("Produto;Preço | PRFV DN 300;90", "assumed catalogue bore"),
        ("OD,price | 63,12 | 90,22", "assumed catalogue bore"),
        ("Ø;Preço | 63;12 | 90;22", "assumed catalogue bore"),
        ("DN;DI;Preço | 63;55,4;12 | 90;;22", "assumed catalogue bore"),
        ("DN;Material;PN;Preço | 63;PEAD;10;12", "assumed catalogue bore"),
        ("DN;Material;Clase;Precio | 75;PVC;15;12", "assumed catalogue bore"),
        ('Descripción;Precio | Tubo PVC RDE 21 2 1/2";12', "assumed catalogue bore"),
        ("diameter,material,unit_cost | 63,PE 100 SDR 17,9 | 75,PE 100 SDR 17,12", "assumed catalogue bore"),
        ("D;d;Preço | 63;55,4;12 | 90;79,2;22", "assumed catalogue bore"),
        ("DN;DI;Preço | 63;5,54;12 | 90;79,2;22", "odd catalogue bore"),
        ("DI;Diâmetro interno revestido;Preço | 100;94;12", "unused column"),
        ("DI;Pressão a 40 graus;Preço | 100;43;12", "unused column"),
        ("DI;Preço;Custo de instalação | 100;43;12", "unused column"),
        ("Diâmetro;Furo;Preço | 100;94,4;2 | 150;141;3", "unused column"),
        ("Diámetro (pulg);Precio | 2;3 | 3;5", "assumed catalogue bore"),
        ("DI;Precio;Venta en | 54,6;120;Tira de 6 m", "price basis"),
        ("Diámetro;Precio | 75;12 | 110;22", "assumed catalogue bore"),
        ("DI;Qtd (m);Valor | 55,4;100;2800", "price basis"),
        ("ID,Qty,Total cost | 55.4,100,2800", "price basis"),
        ("DI;Preço por fardo | 55,4;2800", "price basis"),
        ("DI;PVP;Dto. (%) | 55,4;28;40", "unused column"),
        ("Produto;Preço | Tubo CPVC soldável 75 mm;30", "assumed catalogue bore"),
        ("Produto;Preço | Tubo PVC soldável para irrigação DN 75;30", "assumed catalogue bore"),
        ("Produto;Preço | Tubo PVC-O DEFoFo DN 150;30", "assumed catalogue bore"),
        ("Produto;Preço | Linha de irrigação DEFoFo; | Tubo DN 150;30", "assumed catalogue bore"),
        ("DI;Class;Preço | 100;B;12", "no rating"),
        ("DI;PN;Preço | 100;10;12 | 150;;20", "no rating"),
        ("DI;Comprimento;Preço | 100;6;12", "price basis"),
        ("Insumo;Preço | Tubo PBA classe 12 DN 50;9 | Tubo PBA especial;12", "unread pipe"),
    ],
)
def test_what_had_to_be_assumed_is_a_caution(text, code):
    assert read(text)[1] == [code]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DE;DI;Preço | 55,4;63;12", "row 2.*above its outer diameter"),
        ("DE;Espessura;Preço | 63;38;12", "no bore"),
        ("DI;Preço por barra | 100;12", "unknown length"),
        ("DI;L;R$/barra | 100;6000;12", "so long"),
        ("DI;Un;Preço | 100;UN;12", "unknown length"),
        ("DI;Un;Preço | 100;kg;12", "not a known unit"),
        ("DI;Preço PN10;Preço PN16 | 100;12;15", "two columns"),
        ("DI;Diâmetro interno;Preço | 100;90;15", "two columns"),
        ("DI;Pressão;Preço | 100;10;15", "unit of 'Pressão' is in doubt"),
        ("DI;PN;Preço | 100;alta;15", "not a number"),
        ("Descrição;Preço | Areia;15", "no column for diameter"),
    ],
)
def test_what_cannot_be_known_is_asked(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_series_agree_with_the_formulas_of_their_standards():
    """The hoop stress at the rating is 8 MPa in PE 100, 6.3 in PBA and 12 in DEFoFo, but for rounded walls."""
    stresses = {"SDR": 8.0, "PBA": 6.3, "DEFoFo": 12.0}
    for pipe in standard_pipes():
        if stress := stresses.get(pipe.pipe_class.split()[0]):
            assert 0.85 * stress < pipe.rating / 10 * (pipe.outer - pipe.wall) / (2 * pipe.wall) < 1.03 * stress, pipe
        if pipe.material == "PE" and pipe.outer > 100:
            assert pipe.outer / pipe.wall == pytest.approx(float(pipe.pipe_class.split()[1]), rel=0.025), pipe


@needs_shared
def test_the_series_give_the_bores_and_ratings_of_a_real_catalogue():
    full = read_catalog(read_table(BENCHMARKS / "porto-alegre" / "catalog.csv"), Units())
    rows = " | ".join(f"{size.material},{size.nominal},{size.unit_cost}" for size in full)
    found, cautions = read(f"material,DN,price | {rows}")
    assert [(s.diameter, s.pressure_rating) for s in found] == [(s.diameter, s.pressure_rating) for s in full]
    assert cautions == []


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(20, 900), st.integers(1, 9999)), min_size=1, max_size=5, unique_by=lambda r: r[0]),
    st.permutations(range(5)),
    st.sampled_from([1, 6, 12]),
    st.sampled_from([(";", ","), (",", "."), ("\t", ",")]),
)
def test_the_order_of_columns_the_marks_and_the_length_sold_change_nothing(rows, order, length, marks):
    table = [("Cód.", "DE", "Espessura", f"Preço ({length} m)", "Peso")]
    table += [
        (f"T{outer}", f"{outer}", f"{outer / 20:.2f}", f"{price * length / 100:.2f}", "3") for outer, price in rows
    ]
    lines = [
        marks[0].join(row[place].replace(".", marks[1] if row[0] != "Cód." else ".") for place in order)
        for row in table
    ]
    assert prices("\n".join(lines)) == ([(round(0.9 * outer, 6), price / 100) for outer, price in sorted(rows)], [])


HEADERS = [
    "DN",
    "DI",
    "DE",
    "e",
    "ID",
    "Ø",
    "Diâmetro (pol)",
    "PN",
    "Pressão",
    "Classe",
    "SDR",
    "Material",
    "Descrição",
    "Un",
    "Barra",
    "Preço",
    "Preço/barra",
    "",
]
CELLS = [
    "",
    "0",
    "-1",
    "6",
    "17",
    "110",
    "96,8",
    "1e300",
    "1/2",
    '0/2"',
    "m",
    "UN",
    "0 m",
    "PE",
    "PBA",
    "K9",
    "DN 0",
    "SDR 0",
    "SDR 1",
    "0x0",
    "50/60",
    "Tubo PEAD PN 0 110 mm",
]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(HEADERS), *[st.sampled_from(CELLS)] * 2), max_size=5))
def test_any_mixture_gives_possible_pipes_or_a_message(columns):
    with suppress(InputError):
        for size in read("\n".join(map(";".join, zip(("Custo", "1", "2"), *columns))))[0]:
            assert 0 <= size.diameter <= (size.outer_diameter or 1e5) + 0.01


EARLIER_HEADERS = {
    "diameter": "internal_diameter inner_diameter inside_diameter diametro_interno diametro_interior diam_interno di "
    "diametro diam d size dn nominal_diameter diametro_nominal inside_dia nominal_di",
    "unit_cost": "unit_price custo_unitario preco_unitario costo_unitario coste_unitario precio_unitario cost price "
    "custo preco costo coste precio valor_unitario valor unitcost custo_unit precio_uni valor_unit",
    "roughness": "rugosidade rugosidad c coeficiente_c hazen_williams c_hw hazen_will",
    "max_velocity": "vmax velocidade_maxima velocidade_max velocidad_maxima velocidad_max max_veloci",
}


@pytest.mark.parametrize("field", EARLIER_HEADERS)
def test_the_headers_of_the_first_release_are_still_read(field):
    for name in EARLIER_HEADERS[field].split():
        (size,), _ = read(",".join(name if one == field else one for one in EARLIER_HEADERS) + " | 101,9,140,2")
        assert (size.diameter, size.unit_cost, size.roughness, size.max_velocity) == (101, 9, 140, 2), name
