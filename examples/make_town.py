"""Makes the files of the example town, which is invented: scripts/python examples/make_town.py"""

import array
import json
import math
import random
import tempfile
import warnings
from pathlib import Path

from epanet import toolkit
from osgeo import gdal

FOLDER = Path(__file__).parent / "town"
#: SIRGAS 2000 / UTM zone 23S, in the hills of Minas Gerais.
CRS, ORIGIN = "urn:ogc:def:crs:EPSG::31983", (612_000, 7_668_000)
BLOCK = 190
TANK_SITE, WATER_LEVEL = (-1150, 980), 936.0
#: The Hazen-Williams coefficients behind the simulated readings. The town's own pipes all say 130.
TRUE_ROUGHNESS = {"cast iron": 115.0, "asbestos cement": 125.0, "PVC": 145.0}
LOGGERS = ("J1", "J4", "J7", "J11", "J15", "J19", "J24", "J26", "J30", "J32")
#: The junction of each hydrant test, its flow in L/s, and the gauges that were read meanwhile.
HYDRANT_TESTS = (("J2", 4.0, ("J2", "J1", "J7")), ("J10", 4.0, ("J10", "J4", "J11")), ("J5", 6.0, ("J5", "J12")))
NOISE = 0.1  # m
CATALOG = """diameter,unit_cost,roughness,material
53.4,38,140,PVC DN 50
75.6,55,140,PVC DN 75
97.8,78,140,PVC DN 100
156.4,139,140,PVC DN 150
204.2,212,140,PVC DN 200
252,305,140,PVC DN 250
299.8,418,140,PVC DN 300
366.2,690,130,ductile iron DN 350
"""


def ground(x, y):
    """A valley between the reservoir's ridge in the west and a hill in the east."""

    def hill(east, north, height, width):
        return height * math.exp(-((x - east) ** 2 + (y - north) ** 2) / (2 * width**2))

    return 889 + hill(*TANK_SITE, 44, 520) + hill(1900, 800, 29.5, 380) + hill(420, 760, 9, 230) + 0.004 * y


def streets():
    """Junctions by name, and mains as (start, end, bends)."""
    chance = random.Random(7)
    grid = [(column, row) for row in range(5) for column in range(7) if (column, row) not in ((0, 0), (6, 0), (5, 0))]
    name = {cell: f"J{number}" for number, cell in enumerate(grid, 1)}
    points = {
        name[column, row]: (BLOCK * column + 22 * row + chance.randint(-28, 28), BLOCK * row + chance.randint(-28, 28))
        for column, row in grid
    }
    mains = [("R1", name[0, 3], [(-760, 930), (-420, 700)])]
    for column, row in grid:
        for other in ((column + 1, row), (column, row + 1)):
            if other in name and (row == 3 or other[0] == column or chance.random() < 0.6):
                mains.append((name[column, row], name[other], []))
    points |= {"H1": (1620, 660), "H2": (1790, 590), "H3": (1960, 650), "H4": (1880, 820), "H5": (1690, 860)}
    points |= {"H6": (2050, 930), "R1": TANK_SITE}
    mains.append((name[6, 3], "H1", [(1420, 560)]))
    mains += [(f"H{start}", f"H{end}", []) for start, end in ((1, 2), (2, 3), (3, 4), (4, 5), (5, 1), (4, 6))]
    return points, mains


def write_layer(name, features):
    """`features` are (properties, points); one feature a line keeps the file easy to compare."""
    rows = []
    for properties, points in features:
        placed = [[round(ORIGIN[0] + x, 2), round(ORIGIN[1] + y, 2)] for x, y in points]
        kind, coordinates = ("Point", placed[0]) if len(placed) == 1 else ("LineString", placed)
        geometry = {"type": kind, "coordinates": coordinates}
        rows.append(json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}))
    head = json.dumps({"type": "FeatureCollection", "name": name, "crs": {"type": "name", "properties": {"name": CRS}}})
    (FOLDER / f"{name}.geojson").write_text(head[:-1] + ', "features": [\n' + ",\n".join(rows) + "\n]}\n")


def write_network(points, mains):
    """The town as it is today: old mains, too small for its peak demand in L/s."""
    chance = random.Random(3)
    junctions = [
        ({"name": name, "elevation": round(ground(*point), 1), "demand": round(chance.uniform(0.7, 2.1), 2)}, [point])
        for name, point in points.items()
        if name != "R1"
    ]
    write_layer("junctions", junctions)
    write_layer("reservoirs", [({"name": "R1", "head": WATER_LEVEL}, [TANK_SITE])])
    pipes = []
    for number, (start, end, bends) in enumerate(mains, 1):
        line = [points[start], *bends, points[end]]
        trunk = all(480 < y < 660 for _, y in line)
        diameter = 252.0 if start == "R1" else 156.4 if trunk else 75.6
        material = "cast iron" if start == "R1" or trunk else "PVC" if line[0][0] > 600 else "asbestos cement"
        pipes.append(({"name": f"P{number}", "diameter": diameter, "roughness": 130.0, "material": material}, line))
    write_layer("pipes", pipes)
    (FOLDER / "catalog.csv").write_text(CATALOG)
    return junctions, pipes


def write_readings(points, mains, junctions, pipes):
    """Pressures from EPANET with the true roughness, and noise, at gauges a few metres from their junctions."""
    lines = ["[JUNCTIONS]", *(f"{j['name']} {j['elevation']} {j['demand']}" for j, _ in junctions)]
    lines += ["[RESERVOIRS]", f"R1 {WATER_LEVEL}", "[OPTIONS]", "UNITS LPS", "ACCURACY 0.00001", "[PIPES]"]
    for (start, end, _), (pipe, line) in zip(mains, pipes):
        length = sum(map(math.dist, line, line[1:]))
        lines.append(f"{pipe['name']} {start} {end} {length} {pipe['diameter']} {TRUE_ROUGHNESS[pipe['material']]}")
    chance, readings = random.Random(11), []
    for hydrant, flow, gauges in ((None, None, LOGGERS), *HYDRANT_TESTS):
        for gauge, pressure in zip(gauges, pressures(lines, gauges, hydrant, flow)):
            reading = {"name": f"simulated gauge at {gauge}", "pressure": round(pressure + chance.gauss(0, NOISE), 2)}
            reading |= {"extra_node": hydrant, "extra_demand": flow}
            readings.append((reading, [(points[gauge][0] + 4, points[gauge][1] - 3)]))
    write_layer("simulated_readings", readings)


def pressures(lines, names, hydrant, flow):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The hill, where there is no gauge, has negative pressures.
        model, project = Path(folder, "town.inp"), toolkit.createproject()
        model.write_text("\n".join(lines))
        toolkit.open(project, str(model), str(model.with_suffix(".rpt")), "")
        if hydrant:
            toolkit.adddemand(project, toolkit.getnodeindex(project, hydrant), flow, "", "")
        toolkit.openH(project)
        toolkit.initH(project, 0)
        toolkit.runH(project)
        found = [toolkit.getnodevalue(project, toolkit.getnodeindex(project, name), toolkit.PRESSURE) for name in names]
        toolkit.deleteproject(project)
    return found


def write_drawing(points, mains):
    """The same streets as a draughtsman leaves them: no names or nodes, and ends that miss by a little."""
    chance, lines = random.Random(5), []
    for start, end, bends in mains:
        previous = next((line for line in lines if line[-1] == points[start] and start[0] == "J"), None)
        if previous and abs(previous[-2][1] - points[end][1]) > 300 and abs(previous[-2][0] - points[end][0]) < 150:
            previous += [*bends, points[end]]  # one line along the street, past its side streets
        else:
            lines.append([points[start], *bends, points[end]])
    missed = [[*line[:-1], tuple(value + chance.uniform(-0.1, 0.1) for value in line[-1])] for line in lines]
    write_layer("mains", [({"year": chance.choice((1975, 1990, 2012))}, line) for line in missed])


def write_terrain(cell=25, west=-1300, south=-150, columns=142, rows=52):
    """A DEM in metres."""
    dem = gdal.GetDriverByName("GTiff").Create(
        str(FOLDER / "dem.tif"), columns, rows, 1, gdal.GDT_Float32, ["COMPRESS=DEFLATE", "PREDICTOR=3"]
    )
    dem.SetGeoTransform((ORIGIN[0] + west, cell, 0, ORIGIN[1] + south + rows * cell, 0, -cell))
    dem.SetProjection("EPSG:31983")
    levels = [
        round(ground(west + cell * (column + 0.5), south + cell * (rows - row - 0.5)), 1)
        for row in range(rows)
        for column in range(columns)
    ]
    dem.WriteRaster(0, 0, columns, rows, array.array("f", levels).tobytes())


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    write_readings(*streets(), *write_network(*streets()))
    write_drawing(*streets())
    write_terrain()
