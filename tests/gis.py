"""Runs the algorithms through real Processing, and makes the layers and files that they read."""

import sys
from pathlib import Path

import pytest
from old_epanets import assert_alike_or_warned
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)

from waterwright import classFactory

PLUGIN = classFactory(None)
#: Were it collected with a test's traceback, PyQt would cut the connection that pytest-qgis undoes at the end.
HELD_PROJECT = QgsProject.instance()
# Processing is itself a plugin.
sys.path.append(str(Path(QgsApplication.pkgDataPath(), "python", "plugins")))

#: Two pipes in series. By Hazen-Williams (h = 10.667 L Q^1.852 / C^1.852 D^4.871), P1 loses 68.8, 9.55 and 2.35 m
#: at 100, 150 and 200 mm, and P2 loses 19.06, 2.64 and 0.65 m. So the cheapest design that keeps 20 m is
#: 150 and 100 mm: 30,000, which leaves B at about 21 m.
SERIES = """[JUNCTIONS]
A 50 10
B 50 10
[RESERVOIRS]
R 100
[PIPES]
P1 R A 1000 200 130
P2 A B 1000 200 130
[OPTIONS]
UNITS LPS
[COORDINATES]
R 0 0
A 1000 0
B 2000 0
"""
CATALOG = "diameter,unit_cost\n100,10\n150,20\n200,40\n"
LEAST_COST = 30_000


def series(folder):
    """The parameters of `sizepipes` for SERIES, with its files written into the folder."""
    (folder / "series.inp").write_text(SERIES)
    (folder / "catalog.csv").write_text(CATALOG)
    return {"NETWORK": folder / "series.inp", "CATALOG": folder / "catalog.csv", "MIN_PRESSURE": 20}


def series_layers():
    return {
        "JUNCTIONS": memory_layer(
            "Point", "name elevation demand", ("POINT(1000 0)", "A", 50.0, 10.0), ("POINT(2000 0)", "B", 50.0, 10.0)
        ),
        "RESERVOIRS": memory_layer("Point", "name head", ("POINT(0 0)", "R", 100.0)),
        "PIPES": memory_layer(
            "LineString",
            "name length diameter roughness",
            ("LINESTRING(0 0, 1000 0)", "P1", 1000.0, 200.0, 130.0),
            ("LINESTRING(1000 0, 2000 0)", "P2", 1000.0, 200.0, 130.0),
        ),
    }


def memory_layer(geometry, fields, *rows, crs="EPSG:31983", name="layer"):
    """A row is WKT (None in a table, whose geometry is "None") and then a value for each of the spaced `fields`."""
    declared = "".join(
        f"&field={field}:{'string' if any(isinstance(row[place], str) for row in rows) else 'double'}"
        for place, field in enumerate(fields.split(), 1)
    )
    layer = QgsVectorLayer(f"{geometry}?crs={crs}{declared}", name, "memory")
    for wkt, *values in rows:
        feature = QgsFeature(layer.fields())
        feature.setAttributes(values)
        if wkt:
            feature.setGeometry(QgsGeometry.fromWkt(wkt))
        assert layer.dataProvider().addFeature(feature)
    layer.updateExtents()
    return layer


def new_context():
    PLUGIN.initProcessing()
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return context


def algorithm(name):
    PLUGIN.initProcessing()
    return QgsApplication.processingRegistry().createAlgorithmById(f"waterwright:{name}")


def plain(parameters):
    return {name: str(value) if hasattr(value, "__fspath__") else value for name, value in parameters.items()}


def run(algorithm_name, feedback=None, **parameters):
    """The results, with "memory:" outputs as layers. Paths may be `Path`s. Older EPANETs try each written model."""
    import processing

    feedback = feedback or QgsProcessingFeedback()
    results = processing.run(algorithm(algorithm_name), plain(parameters), feedback=feedback, context=new_context())
    if results.get("OUTPUT_INP"):
        assert_alike_or_warned(results["OUTPUT_INP"], feedback.textLog())
    return results


def run_and_load(name_or_model, **parameters):
    """As the toolbox does it. Gives the project's layers by name; see `opened`."""
    from processing.gui import Postprocessing

    Postprocessing.iface = None  # There is no window.
    chosen = algorithm(name_or_model) if isinstance(name_or_model, str) else name_or_model
    context, feedback = new_context(), QgsProcessingFeedback()
    results, _ = chosen.run(plain(parameters), context, feedback, {}, False)
    assert Postprocessing.handleAlgorithmResults(chosen, context, feedback, parameters=results)
    return project_layers()


def opened(destination="TEMPORARY_OUTPUT"):
    """An output with "Open output file after running algorithm" ticked."""
    return QgsProcessingOutputLayerDefinition(str(destination), QgsProject.instance())


def project_layers():
    return {layer.name(): layer for layer in QgsProject.instance().mapLayers().values()}


def refusal(algorithm_name, **parameters):
    """The message of a run that must fail, and without a traceback."""
    with pytest.raises(QgsProcessingException) as caught:
        run(algorithm_name, **parameters)
    assert "Traceback" not in str(caught.value)
    return str(caught.value)


def values(layer, field):
    """By name, from a layer or its source."""
    layer = layer if isinstance(layer, QgsVectorLayer) else QgsVectorLayer(str(layer))
    return {feature["name"]: feature[field] for feature in layer.getFeatures()}


def legend(layer):
    return [item.label() for item in layer.renderer().legendSymbolItems()]


def contents(folder):
    return {path.name: path.read_bytes() if path.is_file() else None for path in folder.iterdir()}
