"""Brings i18n/*.po up to date with the code, and compiles them: scripts/python scripts/translations.py"""

import ast
import dataclasses
import importlib
from pathlib import Path

import polib

from waterwright.core.network.schema import Field, fields_of

ROOT = Path(__file__).resolve().parents[1]
LANGUAGES = ("pt_BR", "es")


def sources():
    return sorted(file for folder in ("core", "plugin", "algorithms") for file in (ROOT / folder).rglob("*.py"))


def messages():
    """Every text given to `tr`, and the title of every declared field."""
    found = {}
    for file in sources():
        module = importlib.import_module(".".join(("waterwright", *file.relative_to(ROOT).with_suffix("").parts)))
        calls = [node for node in ast.walk(ast.parse(file.read_text("utf-8"))) if isinstance(node, ast.Call)]
        for call in sorted(calls, key=lambda node: node.lineno):
            if getattr(call.func, "id", "") in ("tr", "_local") and isinstance(call.args[0], ast.Constant):
                found[call.args[0].value] = None
        found.update(dict.fromkeys(titles(vars(module).values())))
    return list(found)


def titles(values):
    for value in values:
        if isinstance(value, Field) and value.title != value.name and len(value.title) > 1:
            yield value.title
        elif isinstance(value, (tuple, dict)) and value is not __builtins__:
            yield from titles(value.values() if isinstance(value, dict) else value)
        elif isinstance(value, type) and dataclasses.is_dataclass(value):
            yield from titles(fields_of(value))


def update(language):
    path = ROOT / "i18n" / f"{language}.po"
    known = {entry.msgid: entry.msgstr for entry in polib.pofile(str(path))} if path.exists() else {}
    catalogue = polib.POFile(wrapwidth=0)
    catalogue.header = "Waterwright's texts. The translations are model-written."
    catalogue.metadata = {"Language": language, "Content-Type": "text/plain; charset=UTF-8"}
    for message in messages():
        catalogue.append(polib.POEntry(msgid=message, msgstr=known.get(message, "")))
    catalogue.save(str(path))
    catalogue.save_as_mofile(str(path.with_suffix(".mo")))
    print(f"{path.name}: {len(catalogue.untranslated_entries())} of {len(catalogue)} texts lack a translation")


if __name__ == "__main__":
    for name in LANGUAGES:
        update(name)
