"""Writes docs/reference.md from the code: scripts/python scripts/reference.py"""

from pathlib import Path

from qgis.core import QgsApplication

from waterwright.core.boosters.sheets import BOOSTER_FIELDS, ZONE
from waterwright.core.calibration import sheets as calibration
from waterwright.core.calibration.readings_table import OBSERVATION_FIELDS
from waterwright.core.checking.records import DECISION, DESIGN_FIELDS
from waterwright.core.checking.sheets import VIOLATIONS
from waterwright.core.checking.sizes import PUMPED_HEADS, SIZES_FIELDS
from waterwright.core.faults.sheets import AREA_FIELDS, SUSPECT_FIELDS
from waterwright.core.network.elements import ELEMENT_KINDS
from waterwright.core.network.schema import fields_of
from waterwright.core.network.tables import TABLES
from waterwright.core.network.units import Units
from waterwright.core.outages.sheets import FIRE_FIELDS, LOST
from waterwright.core.placement.sheets import SITE_FIELDS
from waterwright.core.pricelists.fields import CATALOG_FIELDS
from waterwright.core.scheduling import instructions
from waterwright.core.scheduling import sheets as scheduling
from waterwright.core.scheduling.tariffs import TARIFF_FIELDS
from waterwright.core.sheets import (
    ELEVATION,
    LINK_PROPERTIES,
    LINK_RESULTS,
    NAME,
    NODE_RESULTS,
    STATIC_PRESSURE,
    STATUS,
    TYPE,
)
from waterwright.core.sizing import sheets as sizing
from waterwright.core.sizing.loadings import SCENARIO_FIELDS
from waterwright.core.tables.common import GROUP_FIELDS, NODE_LIMIT_FIELDS
from waterwright.core.tradeoff import sheets as tradeoff
from waterwright.plugin.provider import WaterwrightProvider
from waterwright.plugin.writing.finding_layer import FINDING_FIELDS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
INPUT_TABLES = {
    "CATALOG": CATALOG_FIELDS,
    "NODE_LIMITS": NODE_LIMIT_FIELDS,
    "GROUPS": GROUP_FIELDS,
    "SIZES": SIZES_FIELDS,
    "SCENARIOS": SCENARIO_FIELDS,
    "OBSERVATIONS": OBSERVATION_FIELDS,
    "TARIFFS": TARIFF_FIELDS,
}
RESULTS = {
    "Every OUTPUT_NODES": (NAME, TYPE, ELEVATION, *NODE_RESULTS, STATIC_PRESSURE),
    "Every OUTPUT_LINKS": (NAME, TYPE, *LINK_PROPERTIES, *LINK_RESULTS, STATUS),
    "Sizing adds to nodes": sizing.NODE_FIELDS,
    "Sizing adds to links": sizing.LINK_FIELDS,
    "Sizing adds, where they apply": (*sizing.PRODUCT_FIELDS, *sizing.OCCASIONAL_FIELDS, ZONE),
    "Checking adds": (VIOLATIONS,),
    "CLOSURES adds to links, and FIRE_FLOWS to nodes": (LOST, *FIRE_FIELDS),
    "OUTPUT_NETWORK adds": DESIGN_FIELDS,
    "OUTPUT_BOOSTERS": BOOSTER_FIELDS,
    "OUTPUT_DESIGNS": tradeoff.DESIGN_FIELDS,
    "OUTPUT_SIZES, with the catalogue's own": (tradeoff.DESIGN, NAME, *tradeoff.SIZE_FIELDS, DECISION, PUMPED_HEADS),
    "Calibration adds to links": calibration.LINK_FIELDS,
    "OUTPUT_LOGGERS": calibration.LOGGER_FIELDS,
    "ALSO_FIT adds to links and nodes": (calibration.LOSS_COEFFICIENT, calibration.DEMAND_FACTOR),
    "OUTPUT_SUSPECTS": SUSPECT_FIELDS,
    "OUTPUT_AREAS": AREA_FIELDS,
    "OUTPUT_LOGGERS of placeloggers": SITE_FIELDS,
    "Scheduling adds to nodes": scheduling.NODE_FIELDS,
    "Scheduling adds to links": scheduling.LINK_FIELDS,
    "OUTPUT_SCHEDULE": scheduling.SCHEDULE_FIELDS,
    "OUTPUT_SWITCHES": instructions.SWITCH_FIELDS,
    "OUTPUT_LEVELS": instructions.LEVEL_FIELDS,
    "Layers over time add": scheduling.TIME_FIELDS,
    "OUTPUT_FINDINGS and Problems": FINDING_FIELDS,
}


def table(title, headers, rows):
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (headers, ["---"] * len(headers), *rows)]
    return f"### {title}\n\n" + "\n".join(lines)


def code(names):
    return ", ".join(f"`{name}`" for name in names)


def fields(title, declared, synonyms=True):
    rows = [
        [
            code([field.name]) + " (required)" * field.required,
            field.title + (f": {code(field.choices)}" if field.choices else ""),
            ", ".join(dict.fromkeys(Units(flow).label(field.quantity) for flow in ("LPS", "GPM"))),
            *[code(field.synonyms)] * synonyms,
        ]
        for field in declared
    ]
    return table(title, ["field", "meaning", "unit (LPS, GPM)", *["also read as"] * synonyms], rows)


def parameter(definition):
    default, options = definition.defaultValue(), definition.options() if definition.type() == "enum" else ()
    optional = definition.flags() & definition.Flag.FlagOptional
    shown = "" if optional and default is None else "required" if default is None else code([default])
    return code([definition.name()]), definition.description(), shown, f"{definition.help()} {code(options)}".strip()


def algorithms():
    """Each parameter is described once, under the first algorithm that has it."""
    provider, seen = WaterwrightProvider(), set()
    provider.refreshAlgorithms()
    for algorithm in sorted(
        provider.algorithms(), key=lambda one: (one.name() != "simulate", one.name() != "sizepipes", one.name())
    ):
        rows = [parameter(definition) for definition in algorithm.parameterDefinitions()]
        title = f"`{algorithm.name()}`: {algorithm.displayName()}"
        yield table(title, ["parameter", "label", "default", "meaning"], [row for row in rows if row not in seen])
        if shared := [row[0] for row in rows if row in seen]:
            yield f"As above: {', '.join(shared)}."
        if figures := [
            output.name()
            for output in algorithm.outputDefinitions()
            if not algorithm.parameterDefinition(output.name())
        ]:
            yield f"It returns {code(figures)}."
        seen.update(rows)


def page():
    parts = [
        "# Reference",
        "Generated by `scripts/reference.py`. Algorithm ids start with `waterwright:`.",
        "## Algorithms",
        *algorithms(),
        "## Layers",
        "Names, end nodes and lengths can come from the drawing, and a pipe that is being sized needs no diameter.",
        *(fields(kind.layer, fields_of(kind)) for kind in ELEMENT_KINDS),
        "## Tables that you give",
        *(fields(*pair, synonyms=pair[0] != "CATALOG") for pair in INPUT_TABLES.items()),
        "## Tables of the GeoPackage",
        *(fields(*pair, synonyms=False) for pair in TABLES.items()),
        "## Results",
        *(fields(*pair, synonyms=False) for pair in RESULTS.items()),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    PAGE.write_text(page(), encoding="utf-8")
