import numpy as np
import pytest
from gis import memory_layer, run, values
from osgeo import gdal, osr
from qgis.core import QgsFeature, QgsGeometry, QgsProject, QgsVectorLayer

from networks import reference
from waterwright.core.audit.crests import low_crests
from waterwright.core.network.inp_reader import read_inp
from waterwright.plugin.reading.layer_reader import MappedNetwork
from waterwright.plugin.writing.finding_layer import finding_sheet

CRS, EAST, NORTH = "EPSG:31983", 500_000, 7_400_000


def wkt(kind, *points):
    return f"{kind}({', '.join(f'{EAST + x} {NORTH + y}' for x, y in points)})"


def ridge(x, _):
    """A plain at 10, and a ridge whose top of 50 is at x = 300."""
    return 10 + 40 * np.exp(-(((x - 300) / 120) ** 2))


def dem(folder, ground, shift=0):
    """Cells of 20 m. `shift` gives it a CRS of its own, whose eastings are that much greater."""
    x, y = np.meshgrid(np.arange(-100, 1101, 20), np.arange(300, -301, -20))
    raster = gdal.GetDriverByName("GTiff").Create(str(folder / "dem.tif"), *x.shape[::-1], 1, gdal.GDT_Float32)
    raster.SetGeoTransform((EAST + shift - 110, 20, 0, NORTH + 310, 0, -20))
    crs = osr.SpatialReference()
    crs.ImportFromProj4(f"+proj=tmerc +lon_0=-45 +k=0.9996 +x_0={500_000 + shift} +y_0=10000000 +ellps=GRS80")
    raster.SetProjection(crs.ExportToWkt())
    raster.GetRasterBand(1).SetNoDataValue(9999)
    raster.GetRasterBand(1).WriteArray(ground(x, y))
    raster.FlushCache()
    return str(folder / "dem.tif")


def build(folder, line=((0, 0), (1000, 0)), name="built", **more):
    given = {
        "MAINS": memory_layer("LineString", "diameter", (wkt("LINESTRING", *line), 100), crs=CRS),
        "SOURCES": memory_layer("Point", "head", (wkt("POINT", line[0]), 45), crs=CRS),
        "TOTAL_DEMAND": 5,
    }
    return run("buildnetwork", OUTPUT=folder / f"{name}.gpkg", LOAD_LAYERS=False, **given | more)["OUTPUT"]


def exported(package, folder):
    run("exportinp", NETWORK=package, OUTPUT_INP=folder / "model.inp")
    return read_inp(folder / "model.inp")


def top(pipe):
    point = max(pipe.high_points, key=lambda point: point.level)
    return point.share, point.level


def editing(package, name):
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(f"{package}|layername={name}", name))
    layer.startEditing()
    return layer


def redraw(layer, feature, *points):
    feature.setGeometry(QgsGeometry.fromWkt(wkt("LINESTRING", *points)))
    for field in ("start_node", "end_node", "length"):
        feature[field] = None
    assert layer.updateFeature(feature)


def checks(package):
    return list(values(run("checknetwork", NETWORK=package, OUTPUT="memory:")["OUTPUT"], "check").values())


@pytest.fixture(autouse=True)
def empty_project():
    yield
    QgsProject.instance().clear()


@pytest.mark.parametrize("shift", [0, 70_000])
def test_a_vacuum_on_a_hill_is_found_and_mapped(tmp_path, shift):
    network = exported(build(tmp_path, DEM=dem(tmp_path, ridge, shift)), tmp_path)
    with reference((tmp_path / "model.inp").read_bytes()) as epanet:
        far, source = epanet.history()[0]
    x = np.arange(1001)
    pressure = source + (far - source) * x / 1000 - ridge(x, 0)
    (found,) = low_crests(network, [far, source], [20, -np.inf])
    assert f"{pressure.min():.1f} m" in found.problem
    (place,) = finding_sheet(MappedNetwork.of(network), [found]).shapes[0]
    assert place == pytest.approx((EAST + pressure.argmin(), NORTH), abs=10)


def test_levels_are_in_the_models_unit(tmp_path):
    (pipe,) = exported(build(tmp_path, DEM=dem(tmp_path, ridge), FLOW_UNITS="GPM"), tmp_path).pipes
    assert top(pipe) == pytest.approx((0.3, 50 / 0.3048), abs=0.01)


@pytest.mark.parametrize("ground", [lambda x, y: 0.2 * x + 0.3 * y, lambda x, y: 60 - ridge(x, y)])
def test_a_steep_even_slope_and_a_valley_have_no_high_points(tmp_path, ground):
    package = build(tmp_path, ((-47, -133), (951, 208)), DEM=dem(tmp_path, ground))
    assert exported(package, tmp_path).pipes[0].high_points == ()


def test_a_hole_in_the_dem_is_no_hill(tmp_path):
    holed = dem(tmp_path, lambda x, y: np.where(abs(x - 700) < 50, 9999, ridge(x, y)))
    assert top(exported(build(tmp_path, DEM=holed), tmp_path).pipes[0]) == pytest.approx((0.3, 50), abs=0.01)


def test_only_the_elevation_points_beside_a_pipe_count(tmp_path):
    levels = {(0, 0): 10, (400, 4): 48, (600, 60): 90, (1000, 0): 10}
    points = memory_layer("Point", "elevation", *((wkt("POINT", at), z) for at, z in levels.items()), crs=CRS)
    (pipe,) = exported(build(tmp_path, ELEVATION_POINTS=points), tmp_path).pipes
    assert pipe.high_points == ((pytest.approx(0.4), 48, (EAST + 400, NORTH)),)


def test_high_points_survive_an_inp_file_and_a_second_build(tmp_path):
    package = build(tmp_path, DEM=dem(tmp_path, ridge))
    first = exported(package, tmp_path).pipes[0].high_points
    run("importinp", NETWORK=tmp_path / "model.inp", OUTPUT=tmp_path / "again.gpkg", LOAD_LAYERS=False)
    assert exported(tmp_path / "again.gpkg", tmp_path).pipes[0].high_points == first != ()
    flat = build(tmp_path, name="flat", MAINS=f"{package}|layername=pipes", ELEVATION="0")
    assert exported(flat, tmp_path).pipes[0].high_points == ()


def test_high_points_follow_a_pipe_that_is_split_and_reversed(tmp_path):
    package = build(tmp_path, DEM=dem(tmp_path, ridge))
    pipes, junctions = editing(package, "pipes"), editing(package, "junctions")
    first, node = next(pipes.getFeatures()), next(junctions.getFeatures())
    second = QgsFeature(first)
    node.setGeometry(QgsGeometry.fromWkt(wkt("POINT", (750, 0))))
    second.setGeometry(QgsGeometry.fromWkt(wkt("LINESTRING", (750, 0), (1000, 0))))
    node["fid"] = second["fid"] = second["start_node"] = second["length"] = None
    node["name"] = second["name"] = "new"
    assert junctions.addFeature(node)
    assert pipes.addFeature(second)
    redraw(pipes, first, (750, 0), (0, 0))
    over, beyond = exported(package, tmp_path).pipes
    assert (top(over), beyond.high_points) == (pytest.approx((0.6, 50), abs=0.01), ())
    assert "stale high points" not in checks(package)


def test_a_pipe_that_is_moved_or_mistyped_is_warned_of(tmp_path):
    package = build(tmp_path, DEM=dem(tmp_path, ridge))
    pipes = editing(package, "pipes")
    feature = next(pipes.getFeatures())
    redraw(pipes, feature, (0, 0), (300, 250), (1000, 0))
    assert (checks(package), exported(package, tmp_path).pipes[0].high_points) == (["stale high points"], ())
    feature["high_points"] = "two hills"
    assert pipes.updateFeature(feature)
    assert checks(package) == ["bad high points"]


def hill_and_dale(x, y):
    return ridge(x, y) - 8 * np.exp(-(((x - 700) / 80) ** 2))


def test_junctions_at_high_and_low_points_leave_no_ground_above_a_pipe(tmp_path):
    network = exported(build(tmp_path, DEM=dem(tmp_path, hill_and_dale), HIGH_POINTS=True), tmp_path)
    marked = {node.tag: (node.position[0] - EAST, node.elevation) for node in network.junctions}
    assert (*marked["high_point"], *marked["low_point"]) == pytest.approx((300, 50, 700, 2), abs=0.1)
    places, levels = zip(*sorted((node.position[0] - EAST, node.elevation) for node in network.junctions))
    x = np.arange(places[0], 1000)
    assert (hill_and_dale(x, 0) - np.interp(x, places, levels)).max() < 1.5
    assert not any(pipe.high_points for pipe in network.pipes)
    assert sum(pipe.length for pipe in network.pipes) == pytest.approx(1000.4, abs=0.1)
    assert sum(node.demand for node in network.junctions) == pytest.approx(5)


def test_an_even_slope_gets_no_junction(tmp_path):
    package = build(tmp_path, ((-47, -133), (951, 208)), DEM=dem(tmp_path, lambda x, y: 0.2 * x), HIGH_POINTS=True)
    assert len(exported(package, tmp_path).pipes) == 1


def test_a_surveyed_summit_gets_a_junction_on_the_bent_line(tmp_path):
    levels = {(0, 0): 10, (300, 104): 30, (600, 100): 10}
    points = memory_layer("Point", "elevation", *((wkt("POINT", at), z) for at, z in levels.items()), crs=CRS)
    network = exported(
        build(tmp_path, ((0, 0), (0, 100), (600, 100)), ELEVATION_POINTS=points, HIGH_POINTS=True), tmp_path
    )
    assert (*network.junctions[1].position, network.junctions[1].elevation) == pytest.approx(
        (EAST + 300, NORTH + 100, 30)
    )
    assert [pipe.vertices for pipe in network.pipes] == [((EAST, NORTH + 100),), ()]
