import pytest
from gis import CATALOG, memory_layer, run, series_layers, values

ROSA, LIMA = "Rua Veríssimo Rosa", 'Av. Lima; "Sul"'


def lines(fields, *rows):
    return memory_layer("LineString", fields, *((f"LINESTRING({line})", *rest) for line, *rest in rows), crs="")


def points(fields, *rows):
    return memory_layer("Point", fields, *((f"POINT({at})", *rest) for at, *rest in rows), crs="")


def build(folder, mains, **more):
    given = {"MAINS": mains, "SOURCES": points("head", ("0 0", 50)), "ELEVATION": "0", "LOAD_LAYERS": False}
    return run("buildnetwork", OUTPUT=folder / "built.gpkg", **given | more)


def sized(folder, catalog=CATALOG, **given):
    (folder / "catalog.csv").write_text(catalog)
    limits = {"CATALOG": folder / "catalog.csv", "MIN_PRESSURE": 10, "METHOD": "gradient"}
    return run("sizepipes", OUTPUT_LINKS="memory:", **limits | given)["OUTPUT_LINKS"]


def column(layer, field):
    return [value or None for value in values(layer, field).values()]


@pytest.mark.parametrize(
    ("field", "more"), [("name", {}), ("NOME", {}), ("Logradouro", {}), ("eixo", {"STREET": "eixo"})]
)
def test_streets_and_other_fields_reach_the_sized_links(tmp_path, field, more):
    rows = ("0 0, 100 0", ROSA, 1975, "iron", "north"), ("40 0, 40 30", LIMA, 1990, "iron", "south")
    built = build(tmp_path, lines(f"{field} year material zone", *rows), TOTAL_DEMAND=1, **more)
    links = sized(tmp_path, "diameter,unit_cost,material\n100,10,PVC\n", NETWORK=built["OUTPUT"])
    assert column(links, "street") == [ROSA, ROSA, LIMA]
    assert column(links, "year") == [1975, 1975, 1990]
    assert column(links, "zone") == ["north", "north", "south"]
    assert (column(links, "material"), column(links, "old_material")) == (["PVC"] * 3, ["iron"] * 3)


def test_codes_name_pipes_and_are_no_streets(tmp_path):
    built = build(tmp_path, lines("name", ("0 0, 100 0", "T1"), ("100 0, 200 0", "T2")), TOTAL_DEMAND=1)
    links = sized(tmp_path, NETWORK=built["OUTPUT"])
    assert list(values(links, "name")) == ["T1", "T2"]
    assert "street" not in links.fields().names()


def test_the_fields_of_any_layer_of_pipes_reach_the_results_but_old_results_do_not(tmp_path):
    rows = ("LINESTRING(0 0, 1000 0)", 200, 130, ROSA, 1975), ("LINESTRING(1000 0, 2000 0)", 200, 130, LIMA, None)
    layers = series_layers() | {"PIPES": memory_layer("LineString", "diameter roughness rua ano", *rows)}
    links = sized(tmp_path, **layers)
    assert (column(links, "street"), column(links, "ano")) == ([ROSA, LIMA], [1975, None])
    again = run("simulate", OUTPUT_LINKS="memory:", **layers | {"PIPES": links})["OUTPUT_LINKS"]
    assert column(again, "street") == [ROSA, LIMA]
    assert not {"cost", "old_flow"} & set(again.fields().names())


def test_streets_survive_an_inp_file(tmp_path):
    streets = [LIMA, "Улица <50%> " * 20 + "1"]
    mains = lines("street", ("0 0, 100 0", streets[0]), ("100 0, 200 0", streets[1]))
    sized(tmp_path, NETWORK=build(tmp_path, mains, TOTAL_DEMAND=1)["OUTPUT"], OUTPUT_INP=tmp_path / "sized.inp")
    assert (tmp_path / "sized.inp").read_bytes().isascii()
    assert column(sized(tmp_path, NETWORK=tmp_path / "sized.inp"), "street") == streets
