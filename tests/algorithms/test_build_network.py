import numpy as np
import pytest
from epanet import toolkit
from gis import memory_layer, refusal, run, values
from osgeo import gdal
from qgis.core import QgsVectorLayer

from networks import reference
from support import NETWORKS, TOWN, needs_shared
from waterwright.core.network.inp_reader import read_inp

TRUNK = "0 0, 100 0"


def drawing(*lines, **more):
    """Without a CRS, so that lengths are those of the plane."""
    rows = ((f"LINESTRING({line})", 4 + 2 * place, "PVC") for place, line in enumerate(lines))
    return {
        "MAINS": memory_layer("LineString", "inches material", *rows, crs=""),
        "SOURCES": points("head", (0, 0, 50)),
        "DIAMETER": "inches * 25",
        "ELEVATION": "0",
        "LOAD_LAYERS": False,
        **more,
    }


def points(field, *rows):
    return memory_layer("Point", field, *((f"POINT({x} {y})", value) for x, y, value in rows), crs="")


@pytest.fixture
def build(tmp_path):
    def built(*lines, **more):
        results = run("buildnetwork", OUTPUT=tmp_path / "built.gpkg", **drawing(*lines, **more))
        run("exportinp", NETWORK=results["OUTPUT"], OUTPUT_INP=tmp_path / "built.inp")
        return read_inp(tmp_path / "built.inp"), results

    return built


def by_place(network, field):
    return {junction.position: getattr(junction, field) for junction in network.junctions}


@pytest.mark.parametrize(
    ("other", "tolerance", "lengths", "unconnected"),
    [
        ("100.5 0, 160 0", None, [100, 60], 0),
        ("103 0, 160 0", None, [100], 1),
        ("103 0, 160 0", 5, [100, 60], 0),
        ("40 0, 40 30", None, [40, 60, 30], 0),
        ("40 -30, 40 30", None, [100], 1),
        ("40 -30, 40 0, 40 30", None, [100], 1),
        ("100 0, 110 0, 110 10, 100 10, 100 0", None, [100, 20, 20], 0),
        ("100 0, 150 0, 150 10, 140 10, 140 0", None, [100, 40, 20, 20], 0),
        ("100 0, 100.2 0", None, [100], 0),
    ],
    ids=["snap", "gap", "wide tolerance", "T", "crossing", "crossing at a bend", "ring", "lasso", "stub"],
)
def test_mains_join_at_ends_and_tees_but_not_at_crossings(build, other, tolerance, lengths, unconnected):
    network, results = build(TRUNK, other, TOLERANCE=tolerance, OUTPUT_UNCONNECTED="memory:")
    assert [pipe.length for pipe in network.pipes] == pytest.approx(lengths)
    assert results["UNCONNECTED"] == results["OUTPUT_UNCONNECTED"].featureCount() == unconnected


def test_pieces_take_their_mains_values_and_a_total_is_spread_by_length(build):
    roughness = "if(material = 'PVC', 150, 100)"
    network, results = build(TRUNK, "40 0, 40 30", ROUGHNESS=roughness, TOTAL_DEMAND=13)
    assert [(pipe.diameter, pipe.roughness) for pipe in network.pipes] == [(100, 150), (100, 150), (150, 150)]
    assert set(values(results["PIPES"], "material").values()) == {"PVC"}
    assert by_place(network, "demand") == pytest.approx({(40, 0): 4 + 3 + 1.5, (100, 0): 3, (40, 30): 1.5})


def test_a_closed_main_stays_closed(build):
    rows = ((f"LINESTRING({TRUNK})", "Open", 2), ("LINESTRING(0 0, 50 50, 100 0)", "fechado", 0))
    network, _ = build(TRUNK, MAINS=memory_layer("LineString", "status minor_loss", *rows, crs=""), DIAMETER="100")
    assert [(pipe.status, pipe.minor_loss) for pipe in network.pipes] == [("OPEN", 2), ("CLOSED", 0)]


@pytest.mark.parametrize(
    ("more", "scale"), [({}, 1), ({"CUSTOMER_DEMAND": "demand * 2"}, 2), ({"TOTAL_DEMAND": 15}, 3)]
)
def test_customers_draw_from_both_ends_of_the_nearest_pipe(build, more, scale):
    network, _ = build(TRUNK, "100 0, 200 0", CUSTOMERS=points("demand", (125, 9, 4), (10, -5, 1)), **more)
    assert by_place(network, "demand") == pytest.approx({(100, 0): 4 * scale, (200, 0): scale})


def test_elevations_come_from_the_nearest_point(build):
    levels = points("cota", (90, 9, 12.5), (230, 0, 7))
    network, _ = build(TRUNK, "100 0, 200 0", ELEVATION_POINTS=levels, ELEVATION=None)
    assert by_place(network, "elevation") == {(100, 0): 12.5, (200, 0): 7}


def test_a_dem_is_converted_to_the_models_unit_and_its_holes_are_refused(build, tmp_path):
    dem = gdal.GetDriverByName("GTiff").Create(str(path := tmp_path / "dem.tif"), 3, 1, 1, gdal.GDT_Float32)
    dem.SetGeoTransform((-50, 100, 0, 50, 0, -100))
    dem.GetRasterBand(1).SetNoDataValue(-9999)
    dem.GetRasterBand(1).WriteRaster(0, 0, 3, 1, np.float32([1, 3.048, -9999]).tobytes())
    del dem
    assert by_place(build(TRUNK, DEM=path, FLOW_UNITS="GPM")[0], "elevation") == {(100, 0): 10}
    assert "no value under 1" in refusal("buildnetwork", OUTPUT=tmp_path / "x.gpkg", **drawing("0 0, 200 0", DEM=path))


def test_a_source_beside_a_main_is_joined_to_it(build):
    network, results = build(TRUNK, SOURCES=points("head", (30, 20, 50)))
    assert sorted(pipe.length for pipe in network.pipes) == pytest.approx([20, 30, 70])
    assert results["WARNINGS"] == 1


def test_a_drawing_in_degrees_is_snapped_in_metres(build):
    lines = (("LINESTRING(0 0, 0.01 0)",), ("LINESTRING(0.010004 0, 0.02 0)",), ("LINESTRING(0.0201 0, 0.03 0)",))
    network, _ = build(
        TRUNK,
        MAINS=memory_layer("LineString", "", *lines, crs="EPSG:4326"),
        SOURCES=memory_layer("Point", "head", ("POINT(0 0)", 50), crs="EPSG:3857"),
        DIAMETER="100",
    )
    assert [pipe.length for pipe in network.pipes] == pytest.approx([1113.195] * 2, abs=0.01)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"ELEVATION": None}, "no elevations"),
        ({"DIAMETER": "bore"}, "'bore', which is no field"),
        ({"DIAMETER": "material"}, "'PVC', is not a number"),
        ({"ROUGHNESS": "NULL"}, "roughness is missing"),
        ({"TOLERANCE": -1}, "negative"),
        ({"TOLERANCE": 500}, "tolerance"),
        ({"SOURCES": [(0, 900, 50)]}, "900.0 m from the nearest main"),
        ({"SOURCES": [(0, 0, 50), (0, 0, 60)]}, "at one point"),
    ],
)
def test_what_cannot_be_built_is_refused(tmp_path, more, message):
    more = {name: points("head", *value) if name == "SOURCES" else value for name, value in more.items()}
    assert message in refusal("buildnetwork", OUTPUT=tmp_path / "built.gpkg", **drawing(TRUNK, **more))


@needs_shared
def test_micropolis_keeps_nearly_all_its_mains_and_solves(tmp_path):
    mains = NETWORKS / "micropolis-gis" / "watermains_v0.shp"
    results = run(
        "buildnetwork",
        MAINS=mains,
        SOURCES=mains.with_name("watertower_v1.shp"),
        OUTPUT=tmp_path / "built.gpkg",
        FLOW_UNITS="GPM",
        SOURCE_HEAD="150",
        ELEVATION="0",
        TOTAL_DEMAND=500,
        LOAD_LAYERS=False,
    )
    drawn = sum(feature.geometry().length() for feature in QgsVectorLayer(str(mains)).getFeatures())
    assert sum(values(results["PIPES"], "length").values()) == pytest.approx(drawn, rel=0.03)
    run("exportinp", NETWORK=results["OUTPUT"], OUTPUT_INP=tmp_path / "built.inp")
    with reference((tmp_path / "built.inp").read_bytes()) as epanet:
        assert epanet.solve().of_nodes(toolkit.DEMAND)[-1] == pytest.approx(-500, abs=0.1)
        assert epanet.of_nodes(toolkit.PRESSURE)[:-1].min() > 0


def test_the_town_is_built_from_its_drawing_and_sized(tmp_path):
    built = run(
        "buildnetwork",
        MAINS=TOWN / "mains.geojson",
        SOURCES=TOWN / "reservoirs.geojson",
        DEM=TOWN / "dem.tif",
        OUTPUT=tmp_path / "town.gpkg",
        CUSTOMERS=TOWN / "population.geojson",
        PER_CAPITA=150,
        JOIN_CROSSINGS=True,
        HIGH_POINTS=True,
        LOAD_LAYERS=False,
    )
    assert (built["UNCONNECTED"], built["ERRORS"], built["WARNINGS"]) == (0, 0, 0)
    assert built["DEMAND"] == pytest.approx(sum(values(TOWN / "junctions.geojson", "demand").values()), abs=0.1)
    sized = tmp_path / "sized.inp"
    limits = {"STANDARD": "NBR 12218", "METHOD": "gradient"}
    found = run("sizepipes", NETWORK=built["OUTPUT"], CATALOG=TOWN / "catalog.csv", OUTPUT_INP=sized, **limits)
    assert found["CAUTIONS"] == 0
    with reference(sized.read_bytes()) as epanet:
        assert epanet.solve().of_nodes(toolkit.PRESSURE)[:-1].min() > 9.999
