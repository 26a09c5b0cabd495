"""Small drawings for `buildnetwork`. They have no CRS, so that lengths are those of the plane."""

from gis import memory_layer, refusal, run

from waterwright.core.network.inp_reader import read_inp


def _layer(kind, wkt, fields, rows):
    return memory_layer(kind, fields, *((wkt.format(shape), *rest) for shape, *rest in rows), crs="")


def lines(fields, *rows):
    return _layer("LineString", "LINESTRING({})", fields, rows)


def points(fields, *rows):
    return _layer("Point", "POINT({})", fields, rows)


def polygons(fields, *rows):
    return _layer("Polygon", "POLYGON(({}))", fields, rows)


def _given(folder, mains, more):
    outputs = {"OUTPUT": folder / "built.gpkg", "OUTPUT_PROBLEMS": "memory:", "LOAD_LAYERS": False}
    return {"MAINS": mains, "SOURCES": points("head", ("0 0", 50)), "ELEVATION": "0", **outputs, **more}


def build(folder, mains, **more):
    return run("buildnetwork", **_given(folder, mains, more))


def refused(folder, mains, **more):
    return refusal("buildnetwork", **_given(folder, mains, more))


def model(folder, mains, **more):
    """The built network, as its INP file has it."""
    built = build(folder, mains, **{"DIAMETER": "100", **more})
    run("exportinp", NETWORK=built["OUTPUT"], OUTPUT_INP=folder / "built.inp")
    return read_inp(folder / "built.inp")


def problems(results):
    """Each one's check and place."""
    found = results["OUTPUT_PROBLEMS"].getFeatures()
    return [(row["check"], *(row.geometry().asPoint() if row.hasGeometry() else ())) for row in found]
