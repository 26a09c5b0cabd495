"""Makes the files of the example town, which is invented: scripts/python examples/make_town.py"""

import array
import json
import math
import random
import tempfile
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
#: Litres a day of one person, times both peak factors.
PEAK_USE = 150 * 1.2 * 1.5
#: The bores and ratings are those of NBR 5647, NBR 7665 and ISO 2531. The prices are invented.
CATALOG = """code,description,material,class,nominal_diameter,diameter,roughness,pressure_rating,unit_cost
101,PVC pipe PBA class 12 DN 50,PVC,PBA 12,50,54.6,140,60,34
102,PVC pipe PBA class 12 DN 75,PVC,PBA 12,75,77.2,140,60,49
103,PVC pipe PBA class 12 DN 100,PVC,PBA 12,100,100.0,140,60,69
111,PVC pipe PBA class 15 DN 50,PVC,PBA 15,50,53.4,140,75,38
112,PVC pipe PBA class 15 DN 75,PVC,PBA 15,75,75.6,140,75,55
113,PVC pipe PBA class 15 DN 100,PVC,PBA 15,100,97.8,140,75,78
201,PVC pipe DEFoFo DN 150,PVC,DEFoFo,150,156.4,140,100,139
202,PVC pipe DEFoFo DN 200,PVC,DEFoFo,200,204.2,140,100,212
203,PVC pipe DEFoFo DN 250,PVC,DEFoFo,250,252.0,140,100,305
204,PVC pipe DEFoFo DN 300,PVC,DEFoFo,300,299.8,140,100,418
301,Ductile iron pipe C30 DN 350,ductile iron,C30,350,355.2,130,300,690
"""
#: From south to north, and from west to east. The avenue carries the town's main.
ROWS = ("Rua do Córrego", "Rua das Olarias", "Rua da Estação", "Avenida Central", "Rua da Capela")
COLUMNS = tuple(f"Rua {tree}" for tree in ("Ipê", "Jacarandá", "Aroeira", "Jatobá", "Buriti", "Cedro", "Paineira"))
TRUNK, ASCENT, RING, LANE = "Estrada da Serra", "Ladeira do Mirante", "Rua do Mirante", "Travessa do Cruzeiro"
#: Census areas, by their west, south, east and north edges.
AREAS = {
    "Baixada": (-60, -60, 520, 300),
    "Estação": (520, -60, 1320, 300),
    "Capela": (-60, 300, 520, 830),
    "Centro": (520, 300, 1320, 830),
    "Mirante": (1550, 530, 2120, 990),
}


def ground(x, y):
    """A valley between the ridge of the water tower in the west and a hill in the east."""

    def hill(east, north, height, width):
        return height * math.exp(-((x - east) ** 2 + (y - north) ** 2) / (2 * width**2))

    large = hill(*TANK_SITE, 20, 420) + hill(1900, 800, 19.5, 330) + hill(420, 760, 7, 230)
    # These lie between street corners, where a model without high and low points misses them.
    small = hill(-590, 815, 5, 70) + hill(810, 290, 5, 55) - hill(1380, 565, 7, 60) - hill(255, 475, 4, 50)
    return 898 + 0.004 * y + large + small


def streets():
    """Junctions by name, and mains as (start, end, bends, street)."""
    chance = random.Random(7)
    grid = [(column, row) for row in range(5) for column in range(7) if (column, row) not in ((0, 0), (6, 0), (5, 0))]
    name = {cell: f"J{number}" for number, cell in enumerate(grid, 1)}
    points = {
        name[column, row]: (BLOCK * column + 22 * row + chance.randint(-28, 28), BLOCK * row + chance.randint(-28, 28))
        for column, row in grid
    }
    mains = [("R1", name[0, 3], [(-760, 930), (-420, 700)], TRUNK)]
    for column, row in grid:
        for other in ((column + 1, row), (column, row + 1)):
            if other in name and (row == 3 or other[0] == column or chance.random() < 0.6):
                mains.append((name[column, row], name[other], [], COLUMNS[column] if other[0] == column else ROWS[row]))
    points |= {"H1": (1620, 660), "H2": (1790, 590), "H3": (1960, 650), "H4": (1880, 820), "H5": (1690, 860)}
    points |= {"H6": (2050, 930), "R1": TANK_SITE}
    mains.append((name[6, 3], "H1", [(1420, 560)], ASCENT))
    mains += [(f"H{start}", f"H{end}", [], RING) for start, end in ((1, 2), (2, 3), (3, 4), (4, 5), (5, 1))]
    mains.append(("H4", "H6", [], LANE))
    return points, mains


def write_layer(name, features, as_polygons=False):
    """`features` are (properties, points); one feature a line keeps the file easy to compare."""
    rows = []
    for properties, points in features:
        placed = [[round(ORIGIN[0] + x, 2), round(ORIGIN[1] + y, 2)] for x, y in points]
        kind, coordinates = ("Point", placed[0]) if len(placed) == 1 else ("LineString", placed)
        geometry = (
            {"type": "Polygon", "coordinates": [placed]} if as_polygons else {"type": kind, "coordinates": coordinates}
        )
        rows.append(json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}, ensure_ascii=False))
    head = json.dumps({"type": "FeatureCollection", "name": name, "crs": {"type": "name", "properties": {"name": CRS}}})
    (FOLDER / f"{name}.geojson").write_text(head[:-1] + ', "features": [\n' + ",\n".join(rows) + "\n]}\n", "utf-8")


def write_network(points, mains):
    """The town as it is today: old mains, which leave the hill short of 10 m at the peak demand, in L/s."""
    chance = random.Random(3)
    junctions = [
        ({"name": name, "elevation": round(ground(*point), 1), "demand": round(chance.uniform(0.7, 2.1), 2)}, [point])
        for name, point in points.items()
        if name != "R1"
    ]
    write_layer("junctions", junctions)
    write_layer("reservoirs", [({"name": "R1", "head": WATER_LEVEL}, [TANK_SITE])])
    pipes = []
    for number, (start, end, bends, street) in enumerate(mains, 1):
        line = [points[start], *bends, points[end]]
        diameter = {TRUNK: 299.8, ROWS[3]: 204.2, ASCENT: 156.4, RING: 97.8}.get(street, 75.6)
        material = "cast iron" if diameter > 200 else "PVC" if line[0][0] > 600 else "asbestos cement"
        pipe = {"name": f"P{number}", "diameter": diameter, "roughness": 130.0, "material": material, "street": street}
        pipes.append((pipe, line))
    write_layer("pipes", pipes)
    (FOLDER / "catalog.csv").write_text(CATALOG)
    return junctions, pipes


def write_readings(points, mains, junctions, pipes):
    """Pressures from EPANET with the true roughness, and noise, at gauges a few metres from their junctions."""
    lines = ["[JUNCTIONS]", *(f"{j['name']} {j['elevation']} {j['demand']}" for j, _ in junctions)]
    lines += ["[RESERVOIRS]", f"R1 {WATER_LEVEL}", "[OPTIONS]", "UNITS LPS", "ACCURACY 0.00001", "[PIPES]"]
    for (start, end, *_), (pipe, line) in zip(mains, pipes):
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
    with tempfile.TemporaryDirectory() as folder:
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


def write_streets(points, mains):
    """As a map of streets has them: a line runs on past its side streets, with a vertex at each."""
    lines = []
    for start, end, bends, street in mains:
        if line := next((line for name, line in lines if name == street and line[-1] == points[start]), None):
            line += [*bends, points[end]]
        else:
            lines.append((street, [points[start], *bends, points[end]]))
    kinds = {TRUNK: "trunk", ASCENT: "trunk"}
    write_layer("mains", [({"street": name, "kind": kinds.get(name, "street")}, line) for name, line in lines])


def write_population(junctions):
    """The people who draw today's demand."""
    areas = []
    for name, (west, south, east, north) in AREAS.items():
        demand = sum(node["demand"] for node, [(x, y)] in junctions if west < x <= east and south < y <= north)
        corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
        areas.append(({"name": name, "population": int(round(demand * 86_400 / PEAK_USE, -1))}, corners))
    write_layer("population", areas, as_polygons=True)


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
    junctions, pipes = write_network(*streets())
    write_readings(*streets(), junctions, pipes)
    write_streets(*streets())
    write_population(junctions)
    write_terrain()
