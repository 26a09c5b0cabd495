"""Puts the layers of a sizing run into a QGIS project, and says where everything is."""

import json
import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsProject, QgsReferencedRectangle, QgsVectorLayer


def main(result_file, project_file):
    results = json.loads(Path(result_file).read_text())["results"]
    project = QgsProject.instance()
    links = project.addMapLayer(QgsVectorLayer(results["OUTPUT_LINKS"], "Diameters"))
    project.addMapLayer(QgsVectorLayer(results["OUTPUT_NODES"], "Pressures"))
    project.setCrs(links.crs())
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(links.extent().buffered(100), links.crs()))
    if not project.write(project_file):
        sys.exit(f"Can't write {project_file}: {project.error()}")
    project.clear()
    print(f"The example town is sized: its pipes cost {results['TOTAL_COST']:,.2f}.")
    print(f"  QGIS project  {project_file}")
    print(f"  Map layers    {results['OUTPUT_LINKS']}\n                {results['OUTPUT_NODES']}")
    print(f"  Report        {results['OUTPUT_REPORT']}")
    print(f"  EPANET model  {results['OUTPUT_INP']}")


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    main(*sys.argv[1:])
    application.exitQgis()
