"""Maps, legends and bills name pipes by nominal size and class."""

import base64
import re

import pytest
from gis import PLUGIN, legend, run, series
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import QgsExpression, QgsExpressionContext, QgsVectorLayer

from waterwright.core.network.units import Units
from waterwright.core.pricelists.names import Product, product_names
from waterwright.plugin.desktop.main import speak

PBA = """material,nominal_diameter,diameter,unit_cost
PVC PBA class 15,100,97.8,10
PVC DEFoFo,150,156.4,20
PVC DEFoFo,200,204.2,40
"""


def labels(layer):
    expression, context, found = QgsExpression(layer.labeling().settings().fieldName), QgsExpressionContext(), {}
    for feature in layer.getFeatures():
        context.setFeature(feature)
        found[feature["name"]] = expression.evaluate(context)
    return found


def sized(folder, catalog, links="links.gpkg"):
    parameters = series(folder)
    parameters["CATALOG"].write_text(catalog)
    outputs = {"OUTPUT_LINKS": folder / links, "OUTPUT_NODES": "memory:", "OUTPUT_REPORT": folder / "report.html"}
    found = run("sizepipes", **parameters, **outputs)
    return QgsVectorLayer(found["OUTPUT_LINKS"]), found["OUTPUT_NODES"], outputs["OUTPUT_REPORT"].read_text("utf-8")


@pytest.mark.parametrize("file", ["links.gpkg", "links.shp"])
def test_the_layer_the_map_and_the_bill_give_nominal_size_and_class(tmp_path, file):
    links, _, report = sized(tmp_path, PBA, file)
    assert legend(links) == ["DN 100 PBA 15", "DN 150 DEFoFo"]
    assert labels(links) == {"P1": "DN 150 DEFoFo", "P2": "DN 100 PBA 15"}
    assert "DN 100 PBA 15</td>" in report
    assert b"DN 100 PBA 15</text>" in base64.b64decode(re.search(r'base64,([^"]+)', report)[1])


def test_a_material_stays_text(tmp_path):
    links, _, _ = sized(tmp_path, "diameter,unit_cost,material\n100,10,d'água $1\n150,20,\n")
    assert labels(links) == {"P1": "150 mm", "P2": "100 mm d'água $1"}


def test_labels_have_the_decimal_mark_of_the_language(tmp_path):
    PLUGIN.initProcessing()
    speak("pt_BR")
    try:
        links, nodes, _ = sized(tmp_path, "diameter,unit_cost\n100,10\n156.4,20\n")
    finally:
        speak("en")
    assert labels(links) == {"P1": "156,4 mm", "P2": "100 mm"}
    assert labels(nodes)["B"].startswith("B: 23,")


def test_outer_diameters_and_inches_are_not_called_dn():
    outer, inches = Product(55.4, None, 63, None, "SDR 17"), Product(7.98, 8, 9.05, 235, "DR 18")
    assert product_names([outer], Units("LPS")) == {outer: "OD 63 SDR 17"}
    assert product_names([inches], Units("GPM")) == {inches: "8 in DR 18"}


@given(
    st.sets(
        st.builds(
            Product,
            st.sampled_from([53.4, 54.6]),
            st.just(50),
            st.none(),
            st.sampled_from([None, 60, 75]),
            st.sampled_from([None, "PN 10"]),
            st.sampled_from([None, "PVC", "PE"]),
        )
    )
)
def test_different_products_never_share_a_name(products):
    assert len(set(product_names(products, Units()).values())) == len(products)
