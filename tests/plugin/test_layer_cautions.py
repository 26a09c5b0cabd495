"""Bores, fields that go unused, and lengths that the drawing has left behind."""

from pathlib import Path

import pytest
from gis import SERIES, memory_layer, run, series, series_layers, values
from qgis.core import QgsVectorLayer

TOWN = Path(__file__).parents[2] / "examples" / "town"
LINES = ("LINESTRING(0 0, 1000 0)", "LINESTRING(1000 0, 2000 0)")


def problems(algorithm="checknetwork", output="OUTPUT", **parameters):
    found = run(algorithm, **{output: "memory:"}, **parameters)[output]
    return [(row["check"], row["name"] or "", row["problem"]) for row in found.getFeatures()]


def with_pipes(fields, *rows):
    rows = [(line, f"P{number}", 130, *row) for number, (line, row) in enumerate(zip(LINES, rows), 1)]
    return {**series_layers(), "PIPES": memory_layer("LineString", f"name roughness {fields}", *rows)}


@pytest.mark.parametrize(
    ("fields", "row"),
    [
        ("DN DI", (200, 176.2)),
        ("diametro diam_int", (200, 176.2)),
        ("diameter_mm inner_diam", (200, 176.2)),
        ("DIAMETRO_N DIAMETRO_I", (200, "176,2")),
        ("DN DE espessura", (200, 200, 11.9)),
        ("diameter OD e_mm", (200, 200, 11.9)),
        ("DE SDR", (200, 200 / 11.9)),
        ("DN DI DE PARA", (200, 176.2, 1, 2)),
        ("Ø Øint", (200, 176.2)),
        ("DN ID_mm", (200, 176.2)),
        ("diam_nom DI_m", (200, 0.1762)),
        ("diam_ext parede", (200, 11.9)),
        ("DE RDE", (200, 200 / 11.9)),
        ("bitola diam_real", (200, 176.2)),
        ("DN DIAM_INT_M", (200, 176.2)),
        ("DN DIAM_INT_M", (200, 0.1762)),
        ("DIAMETRO_M", (176.2,)),
        ("diameter ID pipe_id real", (176.2, 150, 151, 1)),
        ("diametro material status", (176.2, "PEAD", "Ativo")),
    ],
)
def test_the_bore_goes_before_the_nominal_size(fields, row):
    found = run("simulate", OUTPUT_LINKS="memory:", **with_pipes(fields, row, row))
    assert values(found["OUTPUT_LINKS"], "diameter") == pytest.approx({"P1": 176.2, "P2": 176.2})
    assert found["CAUTIONS"] == 0


@pytest.mark.parametrize(("bore", "check"), [(None, "assumed bore"), (120, "odd bore")])
def test_a_bore_that_is_missing_or_far_from_its_size_is_a_caution(bore, check):
    assert [found[0] for found in problems(**with_pipes("DN DI", (200, 176.2), (200, bore)))] == [check]


@pytest.mark.parametrize(
    ("fields", "row", "check"),
    [
        ("DN", (200,), "assumed bore"),
        ("diam_nom", (200,), "assumed bore"),
        ("bitola", (200,), "assumed bore"),
        ("diametro material", (200, "PEAD"), "assumed bore"),
        ("diam material", (315, "PVC"), "assumed bore"),
        ("diametro espessura", (200, 11.9), "assumed bore"),
        ("DN DIAM_IN", (200, 176.2), "odd bore"),
        ("diameter LIFECYCLES", (200, "Abandoned"), "unused field"),
        ("diameter ACTIVEFLAG", (200, 0), "unused field"),
        ("DE DI", (176, 200), "odd bore"),
        ("diameter DE", (200, 200), "odd bore"),
    ],
)
def test_a_diameter_that_may_be_no_bore_is_a_caution(fields, row, check):
    assert [found[0] for found in problems("simulate", "OUTPUT_FINDINGS", **with_pipes(fields, row, row))] == [check]


def test_nominal_sizes_that_are_all_replaced_are_no_caution_but_no_demand_is(tmp_path):
    layers = {**series(tmp_path), "NETWORK": None, **with_pipes("DN", (200,), (200,))}
    assert problems("sizepipes", "OUTPUT_FINDINGS", **layers) == []
    layers["JUNCTIONS"] = memory_layer("Point", "name cota", ("POINT(1000 0)", "A", 50), ("POINT(2000 0)", "B", 50))
    assert [found[0] for found in problems("sizepipes", "OUTPUT_FINDINGS", **layers)] == ["no demand"]


@pytest.mark.parametrize(
    ("field", "harmless", "telling"),
    [
        ("situacao", "em operação", "Fechada"),
        ("ESTADO", "bueno", "cerrado"),
        ("OperStat", "Open", "CV"),
        ("situacao", "existente", "manobrada"),
        ("tipo_estado", 0, "cerrado"),
        ("aberto", "S", "N"),
        ("is_closed", 0, 1),
        ("bitola", 200, 150),
        ("consumo", 0, 1.5),
        ("PN", None, 10),
        ("classe", "rede", "CL-12"),
    ],
)
def test_an_unused_field_of_pipes_is_a_caution_where_its_values_matter(field, harmless, telling):
    assert problems(**with_pipes(f"diameter {field}", (200, harmless), (200, harmless))) == []
    layers = with_pipes(f"diameter {field}", (200, harmless), (200, telling))
    ((check, name, problem),) = problems("simulate", "OUTPUT_FINDINGS", **layers)
    assert (check, name, f"'{field}'" in problem) == ("unused field", "P2", True)


@pytest.mark.parametrize("field", ["vazao_ls", "Q", "DEM_MED", "caudal", "AvgDemand"])
def test_an_unused_demand_is_a_caution(field):
    rows = (("POINT(1000 0)", "A", 50, 0), ("POINT(2000 0)", "B", 50, 2.5))
    layers = {**series_layers(), "JUNCTIONS": memory_layer("Point", f"name cota {field}", *rows)}
    assert [found[:2] for found in problems(**layers)] == [("unused field", "B")]


def test_a_drawing_gives_its_bores_and_its_cautions(tmp_path):
    layers = with_pipes("DN DI situacao", (200, 176.2, "aberta"), (200, 176.2, "fechada"))
    drawing = {"MAINS": layers["PIPES"], "SOURCES": layers["RESERVOIRS"], "ELEVATION": "0", "TOTAL_DEMAND": 5}
    found = problems("buildnetwork", "OUTPUT_PROBLEMS", OUTPUT=tmp_path / "n.gpkg", LOAD_LAYERS=False, **drawing)
    assert [problem[:2] for problem in found] == [("unused field", "P2")]
    assert values(f"{tmp_path / 'n.gpkg'}|layername=pipes", "diameter") == {"P1": 176.2, "P2": 176.2}


def chain(*pipes):
    """Each pipe is the length of its line and that of its field."""
    ends = [sum(drawn for drawn, _ in pipes[:count]) for count in range(len(pipes) + 1)]
    rows = [
        (f"LINESTRING({500_000 + ends[n]} 0, {500_000 + ends[n + 1]} 0)", f"P{n}", given, 200, 130)
        for n, (_, given) in enumerate(pipes)
    ]
    return {
        "RESERVOIRS": memory_layer("Point", "head", ("POINT(500000 0)", 50)),
        "JUNCTIONS": memory_layer("Point", "elevation", *((f"POINT({500_000 + x} 0)", 0) for x in ends[1:])),
        "PIPES": memory_layer("LineString", "name length diameter roughness", *rows),
    }


@pytest.mark.parametrize(
    ("pipes", "stale"),
    [
        ([(200, 200), (450, 500), (50, 500)], "P1 P2"),
        ([(300, 600), (300, 600)], "P0 P1"),
        ([(300, 620), (300, 620)], "P0 P1"),
        ([(200, 200), (300, 301), (400, 400), (500, 250)], "P3"),
        ([(200, 200), (300, 300), (400, 430), (4, 1), (100, 100), (90, 90), (80, 80)], ""),
        ([(100, 100), (100, 700), (100, 350), (100, 1200)], ""),
        ([(500, 1000), (500, 1000), (40, 1000), (70, 300)], ""),
    ],
)
def test_stale_lengths_are_named_in_a_drawing_to_scale(pipes, stale):
    found = problems(**chain(*pipes))
    named = [f"P{n}" for n in range(len(pipes)) for _, name, problem in found if f"P{n}" in name + problem]
    assert named == stale.split()


def test_an_imported_model_keeps_its_lengths_until_a_pipe_is_split(tmp_path):
    more = "[JUNCTIONS]\nC 0\nD 0\n[PIPES]\nP3 B C 50 99 130\nP4 C D 700 99 130\n[COORDINATES]\nC 2050 0\nD 2150 0\n"
    (tmp_path / "n.inp").write_text(SERIES + more)
    sources = run("importinp", NETWORK=tmp_path / "n.inp", OUTPUT=tmp_path / "n.gpkg", LOAD_LAYERS=False)
    assert problems(NETWORK=tmp_path / "n.gpkg") == []
    pipes = QgsVectorLayer(sources["PIPES"])
    pipes.startEditing()
    ids = {feature["name"]: feature.id() for feature in pipes.getFeatures()}
    for name in ("P3", "P4"):
        pipes.changeAttributeValue(ids[name], pipes.fields().lookupField("length"), 150)
    assert [found[:2] for found in problems(PIPES=pipes)] == [("stale length", "P3")]
    pipes.rollBack()


def test_the_example_town_and_our_own_results_give_none(tmp_path):
    town = {name.upper(): TOWN / f"{name}.geojson" for name in ("junctions", "reservoirs", "pipes")}
    assert {check for check, *_ in problems(**town)} <= {"hydraulics"}  # Its pipes are yet to be sized.
    rated = series(tmp_path)
    rated["CATALOG"].write_text("diameter,unit_cost,nominal_diameter,class,pressure_rating\n150,20,160,PN 10,100\n")
    for algorithm, more in (("sizepipes", rated), ("simulate", {"NETWORK": tmp_path / "series.inp"})):
        found = run(algorithm, OUTPUT_NODES="memory:", OUTPUT_LINKS="memory:", DURATION="2", **more)
        found["OUTPUT_NODES"].setSubsetString("type = 'junction'")
        layers = {"JUNCTIONS": found["OUTPUT_NODES"], "PIPES": found["OUTPUT_LINKS"]}
        reservoirs = memory_layer("Point", "name head", ("POINT(0 0)", "R", 100), crs="")
        assert problems(RESERVOIRS=reservoirs, **layers) == []
