import pytest
from gis import run, series

from support import BENCHMARKS, needs_shared

INPUTS = BENCHMARKS.parent / "faults" / "inputs"


def sized(catalog, network="town.inp", least=15):
    found = run("sizepipes", NETWORK=INPUTS / network, CATALOG=INPUTS / f"{catalog}.csv", MIN_PRESSURE=least)
    return found["TOTAL_COST"], found["CAUTIONS"]


@needs_shared
@pytest.mark.parametrize("catalog", ["nominal-and-bore", "price-per-length", "giswater"])
def test_a_price_list_gives_the_design_of_the_clean_catalogue(catalog):
    assert sized(catalog) == (pytest.approx(339_800), 0)


@needs_shared
def test_sizes_in_descriptions_give_the_design_of_their_bores():
    assert sized("sinapi") == sized("sinapi-with-bore")


@needs_shared
def test_bores_that_were_assumed_reach_the_cautions():
    assert sized("two-diameters", "line.inp", 20)[0] == 132_000
    assert sized("nominal-only", "line.inp", 20) == (64_000, 1)


@pytest.mark.parametrize("text", ["DN,price\n160,10\n200,20", "DN,DI,price\n200,176,20\n500,200,30"])
def test_doubts_about_a_catalogues_bores_hold_when_every_pipe_is_sized(tmp_path, text):
    (path := tmp_path / "prices.csv").write_text(text)
    found = run("sizepipes", OUTPUT_FINDINGS="memory:", **{**series(tmp_path), "CATALOG": path})
    assert ["catalogue bore" in row["check"] for row in found["OUTPUT_FINDINGS"].getFeatures()] == [True]
