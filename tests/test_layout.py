"""Imports run one way: algorithms → plugin → core, and analyses → audit → conditions → hydraulics → network."""

import ast

from support import ROOT

FILES = [path for folder in ("algorithms", "plugin", "core") for path in sorted((ROOT / folder).rglob("*.py"))]
FOUNDATION = ("core.errors", "core.text", "core.files", "core.packages")


def imports():
    """(importer, imported, whether relative), with names counted from the package's root."""
    for path in [ROOT / "__init__.py", *FILES]:
        parts = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, (ast.Import, ast.ImportFrom)):
                level, module = getattr(node, "level", 0), getattr(node, "module", None)
                start = [*(parts[:-level] if level else ()), *([module] if module else ())]
                yield from ((".".join(parts), ".".join([*start, alias.name]), level > 0) for alias in node.names)


INSIDE = [(importer, imported) for importer, imported, relative in imports() if relative]
OUTSIDE = [(importer, imported.partition(".")[0]) for importer, imported, relative in imports() if not relative]


def strays(package, *allowed):
    return [pair for pair in INSIDE if pair[0].startswith(package) and not pair[1].startswith((package, *allowed))]


def test_core_imports_nothing_above_it():
    assert strays("core.") == []


def test_only_the_provider_imports_algorithms():
    assert {importer for importer, _ in strays("plugin.", "core.")} == {"plugin.provider"}


def test_the_network_and_hydraulics_know_no_analysis():
    assert strays("core.network.", *FOUNDATION) == []
    assert strays("core.hydraulics.", "core.network.", *FOUNDATION) == []


def test_the_conditions_and_the_audit_know_no_analysis():
    below = ("core.hydraulics.", "core.network.", *FOUNDATION)
    assert strays("core.conditions.", *below) == []
    assert strays("core.audit.", "core.conditions.", "core.tables.", "core.search.", *below) == []
    assert any(importer.startswith("core.audit.") for importer, _ in INSIDE)


def test_core_never_imports_qgis():
    assert [pair for pair in OUTSIDE if pair[0].startswith("core.") and pair[1] in ("qgis", "processing")] == []


def test_qt_is_never_imported_directly():
    assert [pair for pair in OUTSIDE if pair[1].startswith("PyQt")] == []


def test_imports_inside_the_package_are_relative():
    assert [pair for pair in OUTSIDE if pair[1] in ("waterwright", "core", "plugin", "algorithms")] == []
